"""The core's output formats, offered by name."""

import ctypes

from clockwright.flow import Context, Writer
from clockwright.flow.db import Design
from clockwright.flow.formats import def_text, spef_text, tree_json_text, verilog_text


def _spef(design: Design, context: Context) -> str:
    return spef_text(design, [context.timed_wires.draw(tree) for tree in design.trees], context.netlist())


def _tree(design: Design, context: Context) -> str:
    trees, netlist = [context.wires.as_built(tree) for tree in design.trees], context.netlist()
    # glibc keeps the memory that arrays have freed, and the nodes' many small objects cannot use it.
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
    return tree_json_text(design, trees, netlist)


WRITERS = [
    Writer(
        "def", "design.def", lambda design, context: def_text(design, context.netlist()), needs_layout=True
    ),
    Writer(
        "verilog",
        "design.v",
        lambda design, context: verilog_text(design, context.netlist()),
        needs_layout=True,
        aside=True,
    ),
    Writer("spef", "clock.spef", _spef, needs_layout=True, aside=True),
    Writer("tree", "tree.json", _tree, aside=True),
]
