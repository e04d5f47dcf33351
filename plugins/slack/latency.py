"""`latency.sdc`: the clocks that only time ports, moved to the latency that was built."""

import re

import numpy as np

from clockwright.flow import Context, Writer
from clockwright.flow.db import Design, joined
from clockwright.flow.formats import io_clocks, sdc_time_unit


def _word(name: str) -> str:
    """One Tcl word that is nothing but this text."""
    return re.sub(
        r"[^\w./]", lambda found: f"\\u{ord(found[0]):04x}" if found[0] < " " else f"\\{found[0]}", name
    )


def _text(design: Design, context: Context) -> str:
    unit, view = sdc_time_unit(design), context.timing().views[0]
    lines = [
        "# Read this after the design's SDC. It moves the clocks that only time ports to the tree's mean latency.",
        f"# Times are in units of {unit:g} ps.",
    ]
    for name, source in io_clocks(design).items():
        trees = (tree for tree in design.trees if tree.sources[:1] == [source])
        mean = np.nanmean(joined(view.trees[tree.index].arrival[source][tree.sinks] for tree in trees))
        word = _word(name)
        clock = word if word == name else f"[list {word}]"
        lines.append(f"set_clock_latency {mean / unit:.6g} [get_clocks {clock}]")
    return "\n".join([*lines, ""])


LATENCY = Writer("latency", "latency.sdc", _text, needs_layout=True)
