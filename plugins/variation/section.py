"""The report's section on variation."""

from typing import Any

from clockwright.flow import Context, ReportSection
from clockwright.flow.db import Design
from clockwright.flow.toolkit.markup import table

_COLUMNS = {
    "nominal": "Nominal",
    "mean": "Mean",
    "sigma": "Deviation",
    "p95": "95%",
    "p99": "99%",
    "limit": "Limit",
}


def _histogram(name: str, figures: dict[str, Any], left: int) -> str:
    counts = figures["histogram"]["counts"]
    edges = figures["histogram"]["edges_ps"]
    limit = figures["limit_ps"]
    step, parts = 360 / len(counts), []
    for k, count in enumerate(counts):
        height = 110 * count / max(counts)
        colour = "#c2452d" if limit is not None and (edges[k] + edges[k + 1]) / 2 > limit else "#3b6ea5"
        box = f'x="{left + k * step:.1f}" y="{115 - height:.1f}" width="{step - 1:.1f}" height="{height:.1f}"'
        parts.append(f'<rect {box} fill="{colour}"/>')
    for x, anchor, text in (
        (0, "start", f"{edges[0]:.4g}"),
        (180, "middle", f"{name} (ps)"),
        (360, "end", f"{edges[-1]:.4g}"),
    ):
        parts.append(f'<text x="{left + x}" y="132" font-size="12" text-anchor="{anchor}">{text}</text>')
    return "".join(parts)


def _html(design: Design, context: Context) -> str:
    runs = [stage["metrics"] for stage in context.summary()["stages"] if stage["use"] == "monte_carlo"]
    if not (runs and (found := runs[-1])):
        return ""
    rows = [
        [
            name,
            *(found[name][f"{key}_ps"] for key in _COLUMNS),
            None if (met := found[name]["yield"]) is None else f"{met:.1%}",
        ]
        for name in ("skew", "latency")
    ]
    bars = _histogram("skew", found["skew"], 10) + _histogram("latency", found["latency"], 410)
    parts = [
        f"<p>{found['samples']} dies, with the deviations under <code>variation</code> in the recipe.</p>",
        table(["ps", *_COLUMNS.values(), "Yield"], rows),
        f'<svg viewBox="0 0 780 140" role="img" aria-label="Histograms of skew and latency">{bars}</svg>',
        table(
            ["Cells on the path", "Sinks", "Jitter (ps)"],
            ([*row.values()] for row in found["jitter_by_depth"]),
        ),
    ]
    if near := found["neighbours"]:
        parts.append(
            f"<p>A sink shares {near['mean_shared']:.0%} of its delay with its nearest neighbour on the mean, and "
            f"{near['least_shared']:.0%} at the least. The skew between the two deviates by "
            f"{near['mean_sigma_ps']:.3g} ps on the mean, and by {near['max_sigma_ps']:.3g} ps at the most.</p>"
        )
    return "\n".join(parts)


SECTION = ReportSection("variation", "Variation", _html)
