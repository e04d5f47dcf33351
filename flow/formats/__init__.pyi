from .def_metal import Metal as Metal
from .def_reader import read_def as read_def
from .def_supplies import supply_wires as supply_wires
from .def_tracks import track_coordinates as track_coordinates, track_pitches as track_pitches
from .def_wires import def_wirings as def_wirings
from .def_writer import def_text as def_text, rule_layers as rule_layers
from .lef import read_lef as read_lef
from .lef_rules import read_lef_rules as read_lef_rules, rectangles as rectangles
from .liberty import read_liberty as read_liberty
from .names import plain_name as plain_name
from .programs import run_program as run_program
from .sdc_relations import io_clocks as io_clocks, sdc_time_unit as sdc_time_unit
from .spef import spef_text as spef_text
from .spef_estimates import whole_spef as whole_spef
from .spef_wires import WantedNet as WantedNet, spef_wirings as spef_wirings
from .tables import read_table as read_table
from .tcl_words import tcl_word as tcl_word
from .technology import read_technology as read_technology
from .text import read_text as read_text, write_text as write_text
from .tree_json import read_tree_json as read_tree_json, tree_json_text as tree_json_text
from .verilog import verilog_text as verilog_text
from .versions import stamp as stamp, upgraded as upgraded
