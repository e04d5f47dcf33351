"""`clockwright check`"""

from collections import Counter
from collections.abc import Iterable

from . import flags

_MOST_NAMES = 20


def _print_names(title: str, names: Iterable[object]) -> None:
    if listed := sorted(map(str, names)):
        more = f", and {len(listed) - _MOST_NAMES} more" if len(listed) > _MOST_NAMES else ""
        print(f"{title} ({len(listed)}): {', '.join(listed[:_MOST_NAMES])}{more}")


def check(
    recipe: flags.RecipeName = "default",
    tech: flags.Tech = None,
    lef: flags.Lef = None,
    lib: flags.Lib = None,
    def_: flags.Def = None,
    sdc: flags.Sdc = None,
    sinks: flags.Sinks = None,
    set_: flags.Set = None,
) -> None:
    """Read and trace only: list clocks, sinks, gates and anything suspect."""
    from ..db.tree import Kind
    from ..run.session import prepare, read_and_check
    from .display import limits_line

    inputs = {"lef": lef, "lib": lib, "def": def_, "sdc": sdc, "sinks": sinks}
    design = read_and_check(prepare(recipe, tech, inputs, flags.parse_settings(set_)))
    count = [int((tree.kind == Kind.SINK).sum()) for tree in design.trees]
    load = sum(float(tree.cap[tree.kind == Kind.SINK].sum()) for tree in design.trees)
    print(f"{design.name}: {sum(count)} sinks of {load:.6g} fF on {len(design.trees)} clock nets")
    for name, clock in design.constraints.clocks.items():
        trees = [tree for tree in design.trees if name in tree.clocks]
        what = "generated clock" if clock.generated else "clock" if clock.sources else "virtual clock"
        period = f", period {clock.period:g} ps" if clock.period else ""
        reach = (
            f" at {', '.join(map(str, clock.sources))}{period}: {sum(count[t.index] for t in trees)} sinks"
        )
        print(f"{what} {name}{reach if clock.sources else ''}")
    roots = {
        tree.pins[0].instance: cell
        for tree in design.trees
        if tree.feeds and (cell := design.cell_of(tree.pins[0]))
    }
    _print_names("gates", (f"{name} ({cell.name})" for name, cell in roots.items() if not cell.is_repeater))
    _print_names("buffers that stay", (name for name, cell in roots.items() if cell.is_repeater))
    _print_names("buffers to be replaced", design.replaced_instances - design.new_gates.keys())
    _print_names("nets left as they are", (tree.name for tree in design.trees if tree.frozen))
    stops = (
        pin
        for tree in design.trees
        for pin, kind in zip(tree.pins, tree.kind, strict=True)
        if kind == Kind.STOP
    )
    _print_names("clocked but not balanced", stops)
    _print_names("clock pins that no clock reaches", design.unreached)
    _print_names("cells to choose from", (repeater.name for repeater in design.repeaters))
    print(limits_line(design))
    ignored: Counter[str] = design.constraints.ignored
    _print_names(
        "SDC commands with no bearing on the tree", (f"{name} x{times}" for name, times in ignored.items())
    )
    for warning in dict.fromkeys(design.warnings):
        print(f"warning: {warning}")
