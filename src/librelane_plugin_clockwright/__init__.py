"""The LibreLane step `Clockwright.CTS`, to substitute for `OpenROAD.CTS`.

LibreLane imports this at every start. It only calls the `clockwright` command, which may live in another
environment, so nothing here may need clockwright's dependencies.
"""

from importlib.resources import files
from typing import Optional

from librelane.common import Path
from librelane.config import Variable
from librelane.state import State
from librelane.steps import OpenROAD, Step

from clockwright import __version__

__all__ = ["ClockwrightCTS", "__version__"]
_SCRIPTS = files("clockwright") / "plugins" / "handoff"


@Step.factory.register()
class ClockwrightCTS(OpenROAD.CTS):
    """Builds the clock tree with clockwright, applies it to the database, and legalises the placement."""

    id = "Clockwright.CTS"
    name = "Clock Tree Synthesis (clockwright)"

    config_vars = [
        *OpenROAD.CTS.config_vars,
        *(each for each in OpenROAD.GlobalRouting.config_vars if each.name.startswith("RT_CLOCK_")),
        Variable(
            "CLOCKWRIGHT_RECIPE",
            Optional[Path],  # noqa: UP045 - LibreLane inspects these types, and knows only this spelling
            "A clockwright recipe file; without it, the recipe `default`.",
        ),
        Variable(
            "CLOCKWRIGHT_ARGS",
            Optional[list[str]],  # noqa: UP045
            "Further flags for `clockwright run`, which override the recipe and LibreLane's variables.",
        ),
        Variable("CLOCKWRIGHT_COMMAND", str, "The clockwright program.", default="clockwright"),
    ]

    def get_script_path(self) -> str:
        return str(_SCRIPTS / "librelane_cts.tcl")

    def prepare_env(self, env: dict[str, str], state: State) -> dict[str, str]:
        return super().prepare_env(env, state) | {"_CLOCKWRIGHT_BRIDGE": str(_SCRIPTS / "bridge.tcl")}
