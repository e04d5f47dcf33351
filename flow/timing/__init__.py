"""Wire models and timers. The names in `__all__` are public; its modules are not."""

from .assembly import Assembly, assemble, repeater_caps
from .circuit import Circuit, net_figures, net_window, redraw_net, time_all, time_net
from .currents import check_currents, current_per_ff
from .curves import Curves, DriveLimits, drive_limits, repeater_curves, root_curves, typical_slew
from .extracted import ExtractedWires
from .limits import LimitCheck, check_limits
from .planned import LEAST_RUN, planned_rc
from .results import Timing, TreeTiming, View
from .steiner import RouterShape
from .timer import elmore_delays, time_elmore, time_liberty
from .wiring import WireModel, Wiring, pin_offsets

__all__ = [
    "LEAST_RUN",
    "Assembly",
    "Circuit",
    "Curves",
    "DriveLimits",
    "ExtractedWires",
    "LimitCheck",
    "RouterShape",
    "Timing",
    "TreeTiming",
    "View",
    "WireModel",
    "Wiring",
    "assemble",
    "check_currents",
    "check_limits",
    "current_per_ff",
    "drive_limits",
    "elmore_delays",
    "net_figures",
    "net_window",
    "pin_offsets",
    "planned_rc",
    "redraw_net",
    "repeater_caps",
    "repeater_curves",
    "root_curves",
    "time_all",
    "time_elmore",
    "time_liberty",
    "time_net",
    "typical_slew",
]
