"""The LibreLane steps: `Clockwright.CTS`, to substitute for `OpenROAD.CTS`, and those that follow the routers.

LibreLane imports this at every start. It only calls the `clockwright` command, which may live in another
environment, so nothing here may need clockwright's dependencies.
"""

from importlib.resources import files
from typing import Optional

from librelane.common import Path
from librelane.config import Variable
from librelane.state import State
from librelane.steps import OpenROAD, Step
from librelane.steps.openroad import OpenROADStep

from clockwright import __version__

__all__ = ["ClockwrightCTS", "ClockwrightGlobalRoutes", "ClockwrightRepair", "__version__"]
_SCRIPTS = files("clockwright") / "plugins" / "handoff"
_COMMAND = Variable("CLOCKWRIGHT_COMMAND", str, "The clockwright program.", default="clockwright")


class _WithBridge(OpenROADStep):
    def prepare_env(self, env: dict[str, str], state: State) -> dict[str, str]:
        return super().prepare_env(env, state) | {"_CLOCKWRIGHT_BRIDGE": str(_SCRIPTS / "bridge.tcl")}


@Step.factory.register()
class ClockwrightCTS(_WithBridge, OpenROAD.CTS):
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
        _COMMAND,
    ]

    def get_script_path(self) -> str:
        return str(_SCRIPTS / "librelane_cts.tcl")


@Step.factory.register()
class ClockwrightGlobalRoutes(_WithBridge):
    """Gives the clock nets the global routes that the tree was timed on. It goes before detailed routing."""

    id = "Clockwright.GlobalRoutes"
    name = "Clock Routes (clockwright)"
    config_vars = [*OpenROADStep.config_vars, _COMMAND]

    def get_script_path(self) -> str:
        return str(_SCRIPTS / "librelane_after_route.tcl")


@Step.factory.register()
class ClockwrightRepair(ClockwrightGlobalRoutes):
    """Mends the skew that detailed routing has left, if the recipe asks for that. It goes after detailed routing."""

    id = "Clockwright.Repair"
    name = "Clock Repair (clockwright)"
