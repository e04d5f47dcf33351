"""Reading a recipe's inputs into the design database."""

from dataclasses import replace
from pathlib import Path

from shapely.geometry.base import BaseGeometry

from ..db.cells import Library
from ..db.constraints import Variation, Weights
from ..db.design import Design
from ..db.layout import ORIENTATIONS, Layout
from ..db.technology import Technology, WireCorner
from ..errors import InputError
from ..formats.def_reader import read_def
from ..formats.layer_rc import read_layer_rc
from ..formats.lef import read_lef
from ..formats.liberty import read_liberty
from ..formats.sdc import read_sdc
from ..formats.sdc_periods import settle_waveforms
from ..formats.technology import read_technology, recognise_technology, technology_from_lef
from ..formats.verilog import check_distinct_names
from ..options import Locate, blaming
from ..recipe.declarations import Catalogue
from ..recipe.settings import Inputs, Settings
from .controls import Controls, check_controls, control_sink_list, read_controls
from .floorplans import open_fences, survey_rows
from .limits_in_force import settle_limits
from .obstacles import placement_obstacles, routing_obstacles
from .repeaters import choose_repeaters
from .sinks import add_sinks, read_sinks
from .suspects import find_suspects
from .trace import trace_clocks
from .triggers import mark_triggers


def _read_library(inputs: Inputs, further: dict[str, list[Path]], technology: Technology | None) -> Library:
    library = read_lef(inputs.lef or (technology.lef if technology else []))
    corners = {"default": inputs.lib or (technology.lib if technology and not further else [])}
    library.corners = [read_liberty(paths, name) for name, paths in (corners | further).items() if paths]
    return library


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
    unheeded = design.constraints.unheeded
    pins = {pin for tree in design.trees for pin in tree.pins} if unheeded else set()
    nets = design.replaced_nets | {tree.name for tree in design.trees}
    design.warnings += dict.fromkeys(
        what for item, what in unheeded if item.value in (nets if item.kind == "net" else pins)
    )


def _read_placed(
    design: Design, layout: Layout, sdc: Path | None, env: dict[str, str], controls: Controls, at: Locate
) -> None:
    rules = design.constraints
    check_distinct_names(layout)
    if sdc:
        read_sdc(sdc, design, env)
    used = read_controls(design, controls, at, [])
    trace_clocks(design)
    check_controls(design, used)
    if not design.signals:
        mark_triggers(design)
    _warn_unheeded(design)
    if not any(clock.sources for clock in rules.clocks.values()):
        design.warnings.append("the constraints have no real clock, so the design is written unchanged")
    clocking = {name for tree in design.trees if len(tree.sinks) for name in tree.sources}
    for name in (name for name, clock in rules.clocks.items() if clock.sources and not clock.generated):
        if name not in clocking:
            design.warnings.append(f"clock {name} reaches no sink")


def load_design(
    settings: Settings, at: Locate, offers: Catalogue, buffered: bool, builds: bool = True
) -> Design:
    """The design with its clocks traced, and no tree built. It is `buffered` if a stage will add cells."""
    inputs, notes = settings.inputs, []
    if bool(inputs.def_) == bool(inputs.sinks):
        raise InputError(
            "give either a placed design (--def, with --lef, --lib and --sdc) or a list of sinks (--sinks)"
        )
    if settings.signal_nets and not inputs.def_:
        raise at("signal_nets").error("signal_nets names nets of a placed design (--def)")
    technology, is_tcl = None, (settings.technology or "").lower().endswith(".tcl")
    if settings.technology and not is_tcl:
        with blaming(at("technology")):
            technology = read_technology(settings.technology)
    library = _read_library(inputs, settings.corners, technology)
    if inputs.def_ and not (library.masters and library.corners):
        raise InputError("a placed design needs the LEF of its cells (--lef) and their Liberty (--lib)")
    sinks = read_sinks(inputs.sinks, inputs.format, offers, at) if inputs.sinks else None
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
        raise at("technology").error(cause)
    for name, factors in settings.wire_corners.items():
        if not library.corners:
            raise at("wire_corners").error("a wire corner needs cells: give --lib")
        technology.wire_corners[name] = WireCorner(factors.r, factors.c)
        if all(corner.name != name for corner in library.corners):
            library.corners.append(replace(library.corners[0], name=name))
    notes += [*library.warnings, *(warning for corner in library.corners for warning in corner.warnings)]
    design = Design("", technology, library, padding=settings.cells.padding, warnings=notes)
    design.variation, weights = Variation(**dict(settings.variation)), settings.weights
    design.weights = Weights(
        weights.skew, weights.latency, weights.energy, weights.range, weights.duty, weights.others
    )
    controls = Controls(settings.clocks, settings.signal_nets, settings.keep, settings.pins)
    design.layout = layout = read_def(inputs.def_, library) if inputs.def_ else None
    blocked_metal = routing_obstacles(layout, settings.obstacles, settings.threads)
    if layout:
        design.name = layout.name
        open_fences(design, layout)
        if inputs.sdc or controls.clocks or controls.signal_nets:
            _read_placed(design, layout, inputs.sdc, settings.env, controls, at)
        elif builds:
            raise InputError("no clock is given: use --sdc, or `clocks` in the recipe")
        else:
            check_distinct_names(layout)
            read_controls(design, controls, at, [])
        if builds:
            _check_rows(design, layout)
    elif sinks and inputs.sinks:
        add_sinks(design, sinks, inputs.sinks, settings.source, buffered)
        read_controls(design, controls, at, sinks.names)
        control_sink_list(design)
    listed: list[BaseGeometry] = list(sinks.placement_obstacles) if sinks else []
    design.placement_obstacles = placement_obstacles(design, settings.obstacles, listed)
    design.repeaters = choose_repeaters(design, settings.cells, at, buffered)
    if design.layout:
        survey_rows(design, design.layout)
    design.routing_obstacles = dict(blocked_metal)
    settle_waveforms(design)
    settle_limits(design, settings.limits, at, inputs.sdc or inputs.sinks, buffered)
    design.warnings += find_suspects(design)
    return design
