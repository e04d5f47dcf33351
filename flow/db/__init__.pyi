from .cells import (
    Arc as Arc,
    Array as Array,
    Cell as Cell,
    CellPin as CellPin,
    Corner as Corner,
    Layer as Layer,
    Library as Library,
    Master as Master,
    Subcircuit as Subcircuit,
    Table as Table,
)
from .changes import Changes as Changes, find_changes as find_changes
from .constraints import (
    Command as Command,
    Drive as Drive,
    Item as Item,
    Limits as Limits,
    Variation as Variation,
)
from .design import (
    ALL_LAYERS as ALL_LAYERS,
    Design as Design,
    SinkSet as SinkSet,
    clock_periods as clock_periods,
)
from .editor import Editor as Editor
from .layout import (
    ORIENTATIONS as ORIENTATIONS,
    Instance as Instance,
    Layout as Layout,
    Net as Net,
    Pin as Pin,
    Row as Row,
)
from .lookup import NameIndex as NameIndex, pins_of_kind as pins_of_kind
from .mesh import mesh_elmore as mesh_elmore
from .netlist import (
    ClockNet as ClockNet,
    ClockNetlist as ClockNetlist,
    derive_netlist as derive_netlist,
    unused_name as unused_name,
)
from .network import Network as Network, joined as joined
from .paths import Paths as Paths, SlackFigures as SlackFigures
from .pulse_widths import least_pulse_widths as least_pulse_widths
from .routes import Route as Route, RoutePoint as RoutePoint, Routes as Routes
from .rows import Sites as Sites
from .sites import SiteGrid as SiteGrid, find_site as find_site, mark_sites as mark_sites
from .sums import elmore_delays as elmore_delays, sum_above as sum_above, sum_below as sum_below
from .technology import (
    AREA_SHARE as AREA_SHARE,
    Technology as Technology,
    WireCorner as WireCorner,
    WireRC as WireRC,
    WireRule as WireRule,
)
from .transaction import NewGate as NewGate
from .tree import Feed as Feed, Geometry as Geometry, Kind as Kind, Tree as Tree
from .vacancy import Place as Place
from .waveforms import Waveform as Waveform
