from . import flags as flags
from .app import main as main
from .flags import parse_settings as parse_settings
from .run import run_to_the_end as run_to_the_end
