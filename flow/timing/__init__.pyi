from .circuit import Circuit as Circuit
from .currents import check_currents as check_currents, current_per_ff as current_per_ff
from .curves import (
    drive_limits as drive_limits,
    drive_slopes as drive_slopes,
    root_curves as root_curves,
    typical_slew as typical_slew,
)
from .existing import ExistingWires as ExistingWires
from .extracted import ExtractedWires as ExtractedWires, metal_rc as metal_rc
from .incremental import IncrementalTimer as IncrementalTimer
from .layers import Stack as Stack
from .limits import LimitCheck as LimitCheck, check_limits as check_limits, driver_use as driver_use
from .planned import LEAST_RUN as LEAST_RUN, PlannedWires as PlannedWires, planned_rc as planned_rc
from .power import driver_energy as driver_energy, tree_frequencies as tree_frequencies
from .results import (
    Timing as Timing,
    TreeTiming as TreeTiming,
    View as View,
    farthest_stray as farthest_stray,
)
from .scenarios import Scenario as Scenario
from .steiner import AT_PINS as AT_PINS, ON_GRID as ON_GRID, RouterShape as RouterShape
from .timer import DelayModel as DelayModel, time_elmore as time_elmore, time_liberty as time_liberty
from .wiring import (
    EstimatedWires as EstimatedWires,
    WireModel as WireModel,
    Wiring as Wiring,
    pin_places as pin_places,
)
