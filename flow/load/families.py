"""Threshold families. Cells of two drift apart over corners, so a tree is built from one."""

import re
from collections import Counter, defaultdict

import numpy as np

from ..db.cells import Cell, Repeater
from ..db.design import Design

_VT = re.compile(r"(?:[USEX]?[LH]|[RSN])VT|(?<![A-Z])VT[LHGS]", re.I)
_SUFFIX = re.compile(r"(.*)_([A-Za-z]+)")


def _suffixes(repeaters: list[Repeater]) -> set[str]:
    """Last words that tell apart cells which are otherwise alike, as R, L and SL do in ASAP7."""
    twins = defaultdict(set)
    for repeater in repeaters:
        match, master = _SUFFIX.fullmatch(repeater.name), repeater.master
        stem, suffix = match.groups() if match else (repeater.name, "")
        twins[stem, repeater.inverts, master.width, master.height, master.site].add(suffix)
    # With no digit in the stem, the last word is more likely the drive strength.
    return {
        s for (stem, *_), found in twins.items() if len(found) > 1 and re.search(r"\d", stem) for s in found
    }


def _family(cell: Cell, suffixes: set[str]) -> str:
    mark, last = _VT.search(cell.name), cell.name.rpartition("_")[2]
    return cell.threshold_group or (mark[0].upper() if mark else last if last in suffixes else "")


def _slowness(repeaters: list[Repeater]) -> float:
    """The usual delay of a cell that drives four of its like."""
    delays = [
        (r.inverts, r.cell.arcs[0].delay.at(r.cell.arcs[0].delay.slews[0], 4 * r.cap)) for r in repeaters
    ]
    return float(np.median([delay for inverts, delay in delays if not inverts] or [d for _, d in delays]))


def of_one_family(
    design: Design, repeaters: list[Repeater], named: list[str], inverted: bool
) -> list[Repeater]:
    """That of the old tree, or of most sinks, or else the slowest. Cells that are `named` exactly all stay."""
    suffixes, cells = _suffixes(repeaters), (design.cell_of(t.pins[n]) for t in design.trees for n in t.sinks)
    by_rows: dict[tuple[float, str], dict[str, list[Repeater]]] = defaultdict(lambda: defaultdict(list))
    for repeater in (repeater for repeater in repeaters if repeater.name not in named):
        by_rows[repeater.master.height, repeater.master.site][_family(repeater.cell, suffixes)].append(
            repeater
        )
    mixed = [families for families in by_rows.values() if len(families) > 1]
    sinks, dropped = Counter(_family(cell, suffixes) for cell in (cells if mixed else ()) if cell), set()
    masters = (design.instance(name).master.name for name in design.replaced_instances)
    old = Counter(_family(design.library.cells[master], suffixes) for master in masters)
    for families in mixed:
        ranks = {
            name: (not inverted or any(r.inverts for r in some), old[name], sinks[name], _slowness(some))
            for name, some in families.items()
        }
        best = max(ranks, key=ranks.__getitem__)
        dropped |= {repeater for name, some in families.items() if name != best for repeater in some}
        why = "that of the old tree" if old[best] else "that of most sinks" if sinks[best] else "the slowest"
        design.warnings.append(
            f"of the threshold families {', '.join(sorted(name or 'unmarked' for name in families))}, the tree uses "
            f"{best or 'unmarked'} (such as {families[best][0].name}), {why}; cells.allowed picks another"
        )
    return [repeater for repeater in repeaters if repeater not in dropped]
