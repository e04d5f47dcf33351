"""The order of the work: nets, then serpentines, with the shields laid anew beside each round of them."""

import numpy as np
from shapely import Polygon

from clockwright.flow import Context, InputError
from clockwright.flow.db import Design, Route, Routes
from clockwright.flow.formats import Metal, read_lef_rules, rectangles
from clockwright.flow.timing import ExtractedWires

from .board import Board
from .figures import shield_figures, wire_figures
from .kernels import FOREIGN
from .nets import plan_nets, route_nets
from .rebalancing import rebalance
from .shields import Ground, Shields, draw_shields


def route_design(design: Design, context: Context, rounds: int) -> None:
    layout, netlist = design.layout, context.netlist()
    assert layout is not None
    if design.routes:
        raise InputError("the clock is routed already: a recipe can have only one routing stage")
    metal, wires = Metal(layout, read_lef_rules(design.library, layout.dbu)), ExtractedWires(design)
    board = Board(design, layout, metal)
    existing = {
        name: shapes for name, shapes in metal.wired_nets().items() if name not in design.replaced_nets
    }
    not_ours = existing.keys() | {net.name for net in layout.special_nets}
    left = [net.name for net in netlist.nets if net.tree.frozen and net.name in not_ours]
    if left:
        design.warnings.append(
            f"kept as they are, and timed on estimated wires: the nets {', '.join(left[:10])}"
        )
    nets = plan_nets(design, context.wires, [net for net in netlist.nets if net.name not in left])

    gone = design.replaced_instances | netlist.lost_fillers
    kept = [i for i in layout.instances.values() if i.name not in gone] + netlist.fillers
    fixed, pins = metal.fixed(kept + netlist.instances, {pin: n.owner for n in nets for pin in n.net.pins})
    board.add_fixed(fixed)
    del fixed
    boxes = np.rint(
        np.array(rectangles(design.routing_obstacles.get("*", Polygon()))).reshape(-1, 4) * layout.dbu
    )
    for plane in range(0, 2 * len(design.library.routing_layers), 2) if len(boxes) else ():
        board.add_fixed(np.insert(boxes.astype(np.int64), [0, 4], [plane, FOREIGN], axis=1))
    grids = [name for name in metal.ground_nets() if name in existing]
    name = max(grids, key=lambda name: len(existing[name]), default="")
    ground = Ground(len(nets), existing.get(name, np.zeros((0, 5), np.int64)))
    for other, shapes in existing.items():
        board.add_fixed(np.insert(shapes, 5, ground.owner if other == name else FOREIGN, axis=1))

    routes = route_nets(board, wires, nets, pins, context.progress)
    chosen, laid = [net for net in nets if design.rules[net.rule].shielded], dict[Routes, Shields]()

    def shielded(routes: dict[tuple[int, int], Route]) -> Routes:
        with board.shield_tracks_released():
            shields = draw_shields(
                board, wires, ground, [routes[n.key] for n in chosen], [n.rule for n in chosen]
            )
        laid[whole := Routes(routes, board.vias, shields.routes, name)] = shields
        return whole

    design.routes = shielded(routes)
    before, plain = context.timing().overall, wire_figures(board, routes.values())
    rebalance(board, context, wires, nets, rounds, shielded)
    routes, shields = design.routes.nets, laid[design.routes]
    if chosen and not name:
        design.warnings.append(
            "no shields were drawn: the DEF has no wired special net of USE GROUND to tie them to"
        )
    elif shields.untied:
        design.warnings.append(
            f"{len(shields.untied)} pieces of shield could not be tied to {name} and were left out; "
            "metrics.json has their places"
        )
    drawn = wire_figures(board, routes.values())
    context.metrics |= {
        "nets": len(nets),
        **drawn,
        "snaking_um": drawn["wire_um"] - plain["wire_um"],
        "skew_before_snaking_ps": before["skew_ps"],
        "shields": shield_figures(board, wires, nets, chosen, shields),
    }
