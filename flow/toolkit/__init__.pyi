from . import markup as markup
from .linear import Linear as Linear, Program as Program, gathering as gathering, hypot as hypot
from .linear_cells import (
    edge_tables as edge_tables,
    fit_repeater as fit_repeater,
    straight_line as straight_line,
)
from .linear_goals import pay_for_arrivals as pay_for_arrivals, ranks_within as ranks_within
from .menu import (
    Forecast as Forecast,
    Menu as Menu,
    Prices as Prices,
    most_stages as most_stages,
    repeater_spacing as repeater_spacing,
    rough_wire as rough_wire,
    worst_slews as worst_slews,
)
from .neighbours import nearest as nearest, nearest_among as nearest_among, neighbour_pairs as neighbour_pairs
from .objective import NET_CHANGE as NET_CHANGE, Best as Best, Objective as Objective, Verdict as Verdict
from .obstacles import (
    KeepOut as KeepOut,
    buffer_keep_out as buffer_keep_out,
    keep_out as keep_out,
    longest_free_piece as longest_free_piece,
    nearest_edge_point as nearest_edge_point,
)
from .opensta import (
    OpenSta as OpenSta,
    find_opensta as find_opensta,
    hexed as hexed,
    left_out_commands as left_out_commands,
    unhexed as unhexed,
)
from .rc_network import RCForest as RCForest, flatten as flatten
from .sink_checks import check_sinks as check_sinks
from .spots import Spots as Spots, legal_spots as legal_spots, nearest_clear as nearest_clear
