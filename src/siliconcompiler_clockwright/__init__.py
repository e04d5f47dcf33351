"""Makes a SiliconCompiler flow build its clock tree with clockwright: `use_clockwright(project)`.

The task only calls the `clockwright` command, which may live in another environment, so nothing here may need
clockwright's dependencies.
"""

from collections.abc import Iterable
from importlib.resources import files
from os import PathLike
from pathlib import Path

from siliconcompiler import ASIC
from siliconcompiler.tools.openroad.clock_tree_synthesis import CTSTask
from siliconcompiler.tools.openroad.global_route import GlobalRouteTask

__all__ = ["ClockwrightTask", "use_clockwright"]
_SCRIPTS = files("clockwright") / "plugins" / "handoff"
_BEFORE_CTS = [str(_SCRIPTS / f"{name}.tcl") for name in ("bridge", "orfs_pre_cts", "siliconcompiler_cts")]
_AFTER_ROUTING = str(_SCRIPTS / "siliconcompiler_routed.tcl")
# The paths are absolute. With a second root, the user's own calls on a task would each have to name one.
_ROOT = "siliconcompiler"


class ClockwrightTask(CTSTask):
    """OpenROAD's clock-tree task, with the tree built by clockwright."""

    def __init__(self) -> None:
        super().__init__()
        self.add_parameter("clockwright_recipe", "str", "a built-in recipe", defvalue="default")
        self.add_parameter("clockwright_recipe_file", "file", "a recipe file, instead of a built-in one")
        self.add_parameter("clockwright_args", "[str]", "further flags for `clockwright run`")
        self.add_parameter("clockwright_command", "str", "the clockwright program", defvalue="clockwright")

    def task(self) -> str:
        return "clockwright"

    def setup(self) -> None:
        super().setup()
        for script in (script for script in _BEFORE_CTS if script not in self.get("prescript")):
            self.add_prescript(script, dataroot=_ROOT)
        # A change to any of these makes SiliconCompiler run the node again.
        self.add_required_key("prescript")
        for name in ("recipe", "recipe_file", "args", "command"):
            if self.get("var", f"clockwright_{name}"):
                self.add_required_key("var", f"clockwright_{name}")


def use_clockwright(
    project: ASIC,
    recipe: str | PathLike[str] = "default",
    args: Iterable[str] = (),
    command: str = "clockwright",
) -> None:
    """Put ClockwrightTask on every clock-tree node of the project's flow. Call it once the flow is set.

    `recipe` is a built-in one's name or a file, and `args` are further flags for `clockwright run`.
    """
    if isinstance(args, str):
        raise TypeError("give `args` as a list of words, such as ['--set', 'effort=high']")
    if not (name := project.option.get_flow()):
        raise ValueError("the project has no flow yet; call use_clockwright after its target or set_flow")
    flow, path = project.get_flow(name), Path(recipe)
    is_file = path.is_file() or path.suffix in (".yaml", ".yml")
    if is_file and not path.is_file():
        raise FileNotFoundError(f"there is no recipe file {path}")
    tasks = {node: flow.get_task_module(*node) for node in flow.get_nodes()}
    if not (nodes := [node for node, task in tasks.items() if issubclass(task, CTSTask)]):
        raise ValueError(f"the flow {name} has no node for OpenROAD's clock tree synthesis")
    for step, index in nodes:
        flow.node(step, ClockwrightTask(), index=index)
    ours = ClockwrightTask.find_task(project)
    ours.unset("var", "clockwright_recipe_file")
    ours.set(
        "var",
        "clockwright_recipe_file" if is_file else "clockwright_recipe",
        str(path.absolute() if is_file else path),
    )
    ours.set("var", "clockwright_args", list(args))
    ours.set("var", "clockwright_command", command)
    for task in {task for task in tasks.values() if issubclass(task, GlobalRouteTask)}:
        if _AFTER_ROUTING not in (router := task.find_task(project)).get("postscript"):
            router.add_postscript(_AFTER_ROUTING, dataroot=_ROOT)
