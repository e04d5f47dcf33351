from .cores import usable_cores as usable_cores
from .errors import (
    ClockwrightError as ClockwrightError,
    FlowError as FlowError,
    InputError as InputError,
    did_you_mean as did_you_mean,
    some_of as some_of,
)
from .hookspecs import hookimpl as hookimpl
from .kernel_cache import PORTABLE as PORTABLE
from .kernels import allocating_kernel as allocating_kernel, kernel as kernel, subkernel as subkernel
from .load.adoption import adopt_trees as adopt_trees
from .load.sinks import Reader as Reader
from .options import Options as Options, RecipePath as RecipePath
from .recipe.declarations import StageKind as StageKind
from .run.checkpoints import remove_checkpoints as remove_checkpoints
from .run.context import Context as Context
from .run.metrics import rounded as rounded
from .run.notices import counted_warnings as counted_warnings
from .run.providers import PathProvider as PathProvider, PathQuery as PathQuery, TimedPair as TimedPair
from .run.publishing import ResultFolder as ResultFolder
from .run.result import Result as Result
from .run.session import (
    liberty_files as liberty_files,
    read_built as read_built,
    recipe_digest as recipe_digest,
    recipe_schema as recipe_schema,
)
from .run.stage import Check as Check, ReportSection as ReportSection, Stage as Stage, Writer as Writer
from .timing.timer import DelayModel as DelayModel
from .toolkit.objective import Costs as Costs, Term as Term
from .units import (
    Capacitance as Capacitance,
    Length as Length,
    Resistance as Resistance,
    Time as Time,
    parse_quantity as parse_quantity,
)
