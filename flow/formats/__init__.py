"""File formats. The names in `__all__` are public; its modules are not."""

from .def_metal import Metal
from .def_reader import read_def
from .def_writer import def_text, rule_layers
from .lef import read_lef
from .lef_rules import read_lef_rules, rectangles
from .liberty import read_liberty
from .names import plain_name
from .spef import spef_text
from .tables import read_table
from .technology import read_technology
from .text import read_text, write_text
from .tree_json import read_tree_json, tree_json_text
from .verilog import verilog_text

__all__ = [
    "Metal",
    "def_text",
    "plain_name",
    "read_def",
    "read_lef",
    "read_lef_rules",
    "read_liberty",
    "read_table",
    "read_technology",
    "read_text",
    "read_tree_json",
    "rectangles",
    "rule_layers",
    "spef_text",
    "tree_json_text",
    "verilog_text",
    "write_text",
]
