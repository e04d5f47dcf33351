"""Reading a recipe's inputs into the design database."""

from pathlib import Path

import numpy as np
import shapely

from .controls import check_controls, control_sink_list, read_controls
from .db.cells import Library
from .db.constraints import Clock
from .db.design import ALL_LAYERS, Design, SinkSet
from .db.layout import ORIENTATIONS, PORT, Layout, Pin
from .db.technology import Technology
from .db.trace import trace_clocks
from .db.tree import Kind, Tree
from .errors import InputError
from .formats.def_reader import read_def
from .formats.layer_rc import read_layer_rc
from .formats.lef import read_lef
from .formats.liberty import read_liberty
from .formats.sdc import read_sdc
from .formats.technology import read_technology, recognise_technology, technology_from_lef
from .formats.text import read_text
from .formats.verilog import check_distinct_names
from .gates import rework_gates
from .limits_in_force import settle_limits
from .recipe import Recipe, blaming
from .repeaters import choose_repeaters
from .suspects import find_suspects


def _read_sinks(recipe: Recipe, path: Path) -> SinkSet:
    name = recipe.settings.inputs.format
    if name is None:
        head, readers = read_text(path)[:20_000], recipe.registry.all("readers")
        # Ours come first, so that installing a plugin cannot change how a file is read.
        ours_first = sorted(
            readers, key=lambda n: (not readers[n].read.__module__.startswith("clockwright.plugins."), n)
        )
        name = next((name for name in ours_first if readers[name].recognises(head)), "csv")
    with blaming(recipe.origin("inputs", "format")):
        reader = recipe.registry.pick("readers", name)
    sinks: SinkSet = reader.read(path)
    return sinks


def _read_library(recipe: Recipe, technology: Technology | None) -> Library:
    inputs = recipe.settings.inputs
    library = read_lef(inputs.lef or (technology.lef if technology else []))
    corners = {
        "default": inputs.lib or (technology.lib if technology and not recipe.settings.corners else [])
    }
    library.corners = [
        read_liberty(paths, name) for name, paths in (corners | recipe.settings.corners).items() if paths
    ]
    return library


def _sink_tree(sinks: SinkSet, source: tuple[float, float] | None) -> Tree:
    pins = [Pin(PORT, name) for name in (sinks.source_name, *sinks.names)]
    tree = Tree("clk", pins, clocks=["clk"], sources=["clk"])
    for column, values in (
        (tree.x, sinks.x),
        (tree.y, sinks.y),
        (tree.cap, sinks.cap),
        (tree.late, sinks.delay),
    ):
        column[1:] = 0.0 if values is None else np.fromiter(values, float)
    tree.early[:], tree.served[1:] = tree.late, np.maximum(tree.cap[1:], 1e-3)
    tree.free_root, tree.frozen = source is None, not sinks.names
    tree.x[0], tree.y[0] = source or ((tree.x[1:].mean(), tree.y[1:].mean()) if sinks.names else (0, 0))
    return tree


def _take_own_cells(design: Design, sinks: SinkSet) -> None:
    assert sinks.corners is not None
    design.library.corners, tree = sinks.corners(), design.trees[0]
    if drive := sinks.drive:
        design.constraints.drives[sinks.source_name] = drive
        tree.inverted[1:] = drive.cell is not None and design.library.cells[drive.cell].inverts


def _add_obstacles(design: Design, recipe: Recipe, placement: list[shapely.Polygon]) -> None:
    routing: dict[str, list[shapely.Polygon]] = {}
    if layout := design.layout:
        placement = [*layout.macros.values(), *layout.blockages]
        routing = {layer: list(shapes) for layer, shapes in layout.routing_blockages.items()}
        for instance in (layout.instances[name] for name in layout.macros):
            dx, dy = instance.master.width / 2, instance.master.height / 2
            for layer, (x1, y1, x2, y2) in instance.master.obstructions:
                corners = [layout.to_die(instance, x - dx, y - dy) for x, y in ((x1, y1), (x2, y2))]
                routing.setdefault(layer, []).append(
                    shapely.box(*np.min(corners, axis=0), *np.max(corners, axis=0))
                )
    for obstacle in recipe.settings.obstacles:
        shape = shapely.box(*obstacle.box) if obstacle.box else shapely.Polygon(obstacle.polygon)
        placement.append(shape)  # where no wire may run, none could reach a cell
        if obstacle.blocks != "placement":
            routing.setdefault(ALL_LAYERS, []).append(shape)
    design.placement_obstacles = shapely.union_all(placement)
    design.routing_obstacles = {layer: shapely.union_all(shapes) for layer, shapes in routing.items()}


def _check_rows(design: Design, layout: Layout) -> None:
    if all(tree.frozen for tree in design.trees) or any(row.orient < 4 for row in layout.rows):
        return
    cause = (
        f"its rows are rotated ({ORIENTATIONS[layout.rows[0].orient]}), and buffers go only on rows in N, FN, S or "
        "FS; turn the floorplan so that its rows are horizontal"
        if layout.rows
        else "this DEF has no ROW, so no buffer can be placed; write it again after floorplanning, with its rows"
    )
    raise InputError(cause, layout.path)


def _warn_unheeded(design: Design) -> None:
    pins = {pin for tree in design.trees for pin in tree.pins} if design.constraints.unheeded else set()
    nets = design.replaced_nets | {tree.name for tree in design.trees}
    unheeded = design.constraints.unheeded
    design.warnings += dict.fromkeys(
        what for item, what in unheeded if item.value in (nets if item.kind == "net" else pins)
    )


def _read_placed(design: Design, layout: Layout, recipe: Recipe) -> None:
    inputs, rules = recipe.settings.inputs, design.constraints
    if not (inputs.sdc or recipe.settings.clocks or recipe.settings.signal_nets):
        raise InputError("no clock is given: use --sdc, or `clocks` in the recipe")
    check_distinct_names(layout)
    if inputs.sdc:
        read_sdc(inputs.sdc, design, recipe.settings.env)
    used = read_controls(design, recipe, [])
    trace_clocks(design)
    check_controls(design, used)
    _warn_unheeded(design)
    if not any(clock.sources for clock in rules.clocks.values()):
        design.warnings.append("the constraints have no real clock, so the design is written unchanged")
    for name in (name for name, clock in rules.clocks.items() if clock.sources and not clock.generated):
        if not any(name in tree.sources and (tree.kind == Kind.SINK).any() for tree in design.trees):
            design.warnings.append(f"clock {name} reaches no sink")
    _check_rows(design, layout)


def input_files(recipe: Recipe) -> list[Path]:
    settings, inputs = recipe.settings, recipe.settings.inputs
    corners = [path for paths in settings.corners.values() for path in paths]
    single = filter(None, (inputs.def_, inputs.sdc, inputs.sinks, settings.pins.offsets_file))
    return [
        *inputs.lef,
        *inputs.lib,
        *corners,
        *single,
        *(Path(document.name) for document in recipe.documents),
        *recipe.registry.files,
    ]


def load_design(recipe: Recipe) -> Design:
    """The design with its clocks traced, and no tree built."""
    settings, inputs, notes = recipe.settings, recipe.settings.inputs, []
    if bool(inputs.def_) == bool(inputs.sinks):
        raise InputError(
            "give either a placed design (--def, with --lef, --lib and --sdc) or a list of sinks (--sinks)"
        )
    if settings.signal_nets and not inputs.def_:
        raise recipe.origin("signal_nets").error("signal_nets names nets of a placed design (--def)")
    technology, is_tcl = None, (settings.technology or "").lower().endswith(".tcl")
    if settings.technology and not is_tcl:
        with blaming(recipe.origin("technology")):
            technology = read_technology(settings.technology)
    library = _read_library(recipe, technology)
    if inputs.def_ and not (library.masters and library.corners):
        raise InputError("a placed design needs the LEF of its cells (--lef) and their Liberty (--lib)")
    sinks = _read_sinks(recipe, inputs.sinks) if inputs.sinks else None
    if is_tcl:
        technology = read_layer_rc(Path(settings.technology or ""), library, settings.env)
        technology.clock_slew = known.clock_slew if (known := recognise_technology(library)) else None
    elif technology is None and sinks and sinks.wire:
        technology = Technology("from the sinks", sinks.wire, wire_types=sinks.wire_types)
    elif technology is None and (technology := recognise_technology(library)):
        notes.append(f"with no technology given, the LEF is taken to be {technology.name}, with its wire RC")
    elif technology is None:
        technology, layer = technology_from_lef(library)
        wire = technology.clock_wire
        notes.append(
            f"with no technology given, wire RC is from the LEF: {layer}, {wire.r:.3g} Ω/µm and "
            f"{wire.c:.3g} fF/µm without coupling"
        )
    if library.layers and technology.layers and not technology.layers.keys() & library.layers.keys():
        cause = (
            f"technology {technology.name} has none of the LEF's layers "
            f"({', '.join(layer.name for layer in library.routing_layers)})"
        )
        raise recipe.origin("technology").error(cause)
    notes += [*library.warnings, *(warning for corner in library.corners for warning in corner.warnings)]
    design = Design("", technology, library, padding=settings.cells.padding, warnings=notes)
    if inputs.def_:
        design.layout = layout = read_def(inputs.def_, library)
        design.name = layout.name
        _read_placed(design, layout, recipe)
    elif sinks and inputs.sinks:
        design.name, design.trees = (
            inputs.sinks.name.partition(".")[0],
            [_sink_tree(sinks, settings.source or sinks.source)],
        )
        design.constraints.clocks["clk"] = Clock("clk", None, design.trees[0].pins[:1])
        design.warnings += [] if sinks.names else [f"{inputs.sinks.name} lists no sink"]
        buffered = any(stage.kind == "buffering" for stage in recipe.stages)
        if buffered or not sinks.corners:  # limits that come with cells cannot be met without any
            design.constraints.limits = sinks.limits
        if buffered and sinks.corners and not library.corners:
            _take_own_cells(design, sinks)
        read_controls(design, recipe, sinks.names)
        control_sink_list(design)
    _add_obstacles(design, recipe, list(sinks.placement_obstacles) if sinks else [])
    design.repeaters = choose_repeaters(design, recipe)
    settle_limits(design, recipe)
    design.warnings += find_suspects(design)
    rework_gates(design, settings.gates, settings.cells.dont_use)
    return design
