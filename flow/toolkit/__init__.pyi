from . import markup as markup
from .clearance import nearest_clear as nearest_clear
from .linear import Linear as Linear, Program as Program, hypot as hypot
from .linear_cells import (
    edge_tables as edge_tables,
    fit_repeater as fit_repeater,
    straight_line as straight_line,
)
from .menu import (
    Menu as Menu,
    Prices as Prices,
    load_grid as load_grid,
    make_menu as make_menu,
    make_prices as make_prices,
    most_stages as most_stages,
    repeater_spacing as repeater_spacing,
    worst_slews as worst_slews,
)
from .neighbours import nearest_others as nearest_others
from .obstacles import (
    KeepOut as KeepOut,
    buffer_keep_out as buffer_keep_out,
    keep_out as keep_out,
    longest_free_piece as longest_free_piece,
    nearest_edge_point as nearest_edge_point,
)
from .rc_network import RCForest as RCForest, flatten as flatten
from .sink_checks import check_sinks as check_sinks
