"""`clockwright check`"""

from collections.abc import Iterable

from . import flags

_MOST_NAMES = 20


def _print_names(title: str, names: Iterable[object]) -> None:
    if listed := sorted(map(str, names)):
        more = f", and {len(listed) - _MOST_NAMES} more" if len(listed) > _MOST_NAMES else ""
        print(f"{title} ({len(listed)}): {', '.join(listed[:_MOST_NAMES])}{more}")


@flags.with_inputs
def check(recipe: flags.RecipeName = "default", *, inputs: flags.Inputs) -> None:
    """Read and trace only: list clocks, sinks, gates and anything suspect."""
    from ..db.lookup import kept_cells, pins_of_kind
    from ..db.tree import Kind
    from ..run.notices import counted_warnings
    from ..run.session import prepare, read_and_check
    from .display import limits_line

    design = read_and_check(prepare(recipe, inputs.tech, inputs.files, flags.parse_settings(inputs.set_)))
    count = [int((tree.kind == Kind.SINK).sum()) for tree in design.trees]
    load = sum(float(tree.cap[tree.kind == Kind.SINK].sum()) for tree in design.trees)
    print(f"{design.name}: {sum(count)} sinks of {load:.6g} fF on {len(design.trees)} clock nets")
    for name, clock in design.constraints.clocks.items():
        trees = [tree for tree in design.trees if name in tree.clocks]
        what = "generated clock" if clock.generated else "clock" if clock.sources else "virtual clock"
        period = f", period {clock.period:g} ps" if clock.period else ""
        sinks = sum(count[tree.index] for tree in trees)
        reach = f" at {', '.join(map(str, clock.sources))}{period}: {sinks} sinks" if clock.sources else ""
        print(f"{what} {name}{reach}")
    roots = kept_cells(design)
    _print_names("gates", (f"{name} ({cell.name})" for name, cell in roots.items() if not cell.is_repeater))
    _print_names("buffers that stay", (name for name, cell in roots.items() if cell.is_repeater))
    _print_names("buffers to be replaced", design.replaced_instances - design.new_gates.keys())
    _print_names("nets left as they are", (tree.name for tree in design.trees if tree.frozen))
    _print_names("clocked but not balanced", pins_of_kind(design.trees, Kind.STOP))
    _print_names("clock pins that no clock reaches", design.unreached)
    _print_names("cells to choose from", (repeater.name for repeater in design.repeaters))
    print(limits_line(design))
    ignored = (f"{name} x{times}" for name, times in design.constraints.ignored.items())
    _print_names("SDC commands with no bearing on the tree", ignored)
    for warning in counted_warnings(design.warnings):
        print(f"warning: {warning}")
