"""How the report's counts of sinks and cells add up."""

from collections import Counter
from itertools import pairwise

from clockwright.flow import Context
from clockwright.flow.db import Design, Kind
from clockwright.flow.toolkit.markup import table

Row = tuple[str, int, str]


def _sinks(design: Design) -> list[Row]:
    total = sum(len(tree.sinks) for tree in design.trees)
    rows = [
        ("Sinks", total, "Clock pins that are balanced. Excluded pins and the inputs of gates are not sinks.")
    ]
    by_clock, by_source = Counter[str](), Counter[str]()
    for tree in design.trees:
        by_clock.update(dict.fromkeys(tree.clocks, len(tree.sinks)))
        by_source.update(dict.fromkeys(tree.sources, len(tree.sinks)))
    if shared := sum(len(tree.sinks) for tree in design.trees if len(tree.clocks) > 1):
        why = f"They count for each, so the summary's clocks add up to {by_clock.total():,}, not {total:,}."
        rows.append(("Sinks on several clocks", shared, why))
    for source, count in by_source.items():
        if count != by_clock[source]:
            behind = (tree for tree in design.trees if source in tree.sources and source not in tree.clocks)
            generated = ", ".join(dict.fromkeys(c for tree in behind if len(tree.sinks) for c in tree.clocks))
            why = (
                f"The histogram's count: the summary's {by_clock[source]:,} for clock {source}, and "
                f"{count - by_clock[source]:,} of {generated}, which are timed and balanced with them."
            )
            rows.append((f"Sinks timed from {source}", count, why))
    return rows


def _cells(design: Design, context: Context) -> list[Row]:
    summary, built = context.summary(), sum(len(tree.buffers) for tree in design.trees)
    adopted = sum(serial in design.adopted for t in design.trees for serial in t.serial[t.buffers].tolist())
    ends = (tree.pins[node] for tree in design.trees for node in (tree.kind == Kind.STOP).nonzero()[0])
    idle = sum(1 for pin in set(ends) if (cell := design.cell_of(pin)) and cell.is_repeater)
    total, gates, removed = summary["buffers"], summary["gates"], summary["removed_buffers"]
    parts = [
        ("New buffers", built - adopted, "Added by this run, and listed under New cells."),
        (
            "Buffers taken over",
            adopted,
            "Of the input's tree. They may be changed, so New cells lists them too.",
        ),
        (
            "Buffers kept",
            total - built - idle,
            "Of the input, and left as they are. They are no new cells, and in a tree.json they are gates.",
        ),
        ("Buffers that clock no sink", idle, "Such as dummy loads. They are drawn as excluded pins."),
    ]
    present = [part for part in parts if part[1]]
    sum_ = " + ".join(f"{count:,}" for _, count, _ in present)
    why = "Buffers and inverters on the clock, as in the summary"
    rows = [("Buffers", total, f"{why}: {sum_}, below." if present[1:] else f"{why}."), *present]
    others = [
        ("Buffers removed", removed, "The input's old tree, which no other count includes."),
        ("Gates", gates, "ICGs, muxes, dividers and other cells that pass a clock on. They are not buffers."),
    ]
    rows += [row for row in others if row[1]]
    if (listed := sum(summary["clock_cells"].values())) != total:
        rows.append(
            ("Cells on the clock", listed, "Buffers and gates together, as in metrics.json's clock_cells.")
        )
    earlier = [(stage["id"], stage["after"]["buffers"]) for stage in summary["stages"] if "after" in stage]
    for (before, was), (stage, count) in pairwise(earlier):
        if count != was:
            change = f"{'added' if count > was else 'removed'} {abs(count - was):,}"
            rows.append((f"Buffers after {before}", was, f"As under Stages. Then {stage} {change}."))
    return rows


def counts(design: Design, context: Context) -> str:
    if not design.trees:
        return ""
    return f'<div class="prose">{table(["", "Count", "Meaning"], _sinks(design) + _cells(design, context))}</div>'
