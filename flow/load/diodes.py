"""Antenna diodes: which pin each one guards, and the room that they take on its net."""

from collections import Counter
from functools import partial

import numpy as np

from ..db.design import Design
from ..db.layout import Instance, Layout, Net, Pin
from ..db.tree import Tree
from ..timing.curves import drive_limits
from ..toolkit.neighbours import nearest_among

_NEIGHBOURS = 12
_ASTRAY_ROWS = 10  # a diode that is this much nearer to a replaced buffer than to any other pin guarded it


def is_diode(layout: Layout, pin: Pin) -> bool:
    return not pin.is_port and len(layout.instances[pin.instance].master.signal_pins) == 1


def _gap(layout: Layout, diode: Instance, pin: Pin) -> float:
    """A diode is placed against its cell, so a cell in the next row loses even if its pin is nearer."""
    owner = None if pin.is_port or pin.instance in layout.macros else layout.instances[pin.instance]
    centre, size = (layout.to_die(owner, 0, 0), owner.size) if owner else (layout.pin_point(pin), (0, 0))
    dx, dy = np.abs(np.subtract(layout.to_die(diode, 0, 0), np.array(centre)))
    across, up = dx - (size[0] + diode.size[0]) / 2, dy - abs(size[1] - diode.size[1]) / 2
    return round(float(max(across, 0) + max(up, 0)), 6)


def guarded_pins(design: Design, layout: Layout, net: Net, loads: set[Pin]) -> dict[Pin, Pin]:
    """Each of the `loads` that is a diode on this net, with the port or the input beside it."""
    diodes = [pin for pin in net.named_pins if pin in loads and is_diode(layout, pin)]
    placed = {pin: at for pin in net.named_pins if (at := layout.pin_point(pin))} if diodes else {}
    diodes = [pin for pin in diodes if pin in placed and not layout.drives(pin)]
    others = [pin for pin in placed if pin.is_port or not (layout.drives(pin) or is_diode(layout, pin))]
    if not (diodes and others):
        return {}
    points, places = (np.array([placed[pin] for pin in pins]) for pins in (others, diodes))
    found, gone = {}, design.replaced_instances
    for pin, row in zip(diodes, nearest_among(points, places, _NEIGHBOURS)[1], strict=True):
        diode, near = layout.instances[pin.instance], [others[k] for k in row]
        gap = partial(_gap, layout, diode)
        host = min((other for other in near if other.instance not in gone), key=gap, default=None)
        if host and gap(host) <= min(map(gap, near)) + _ASTRAY_ROWS * diode.master.height:
            found[pin] = host
    return found


def _room(tree: Tree, limit: int) -> int:
    """The terminals that fit on a net, where they have the most diodes."""
    counts = Counter(tree.riders.values())
    weight = np.array([1 + counts[pin] for pin in tree.pins[1:]])
    points = np.stack([tree.x, tree.y], axis=1)[tree.terminals]
    # A net's pins lie together, so each host's neighbours stand for all that it could share a net with.
    around = np.sort(weight[nearest_among(points, points[weight > 1], 2 * limit)[1]])[:, ::-1]
    with_buffers = np.pad(around, ((0, 0), (0, limit)), constant_values=1)
    return max(int((with_buffers.cumsum(axis=1) <= limit).sum(axis=1).min(initial=limit)), 2)


def leave_room_for_diodes(design: Design) -> None:
    """A timer counts diodes in a net's fan-out. The stages do not see them, so they plan for a lower one."""
    trees = [tree for tree in design.trees if tree.riders]
    for tree in trees:
        at_root = sum(host == tree.pins[0] for host in tree.riders.values())
        if at_root and np.isfinite(fanout := drive_limits(design, tree).fanout):
            design.constraints.planned_fanout[tree.pins[0]] = max(fanout - at_root, 1)
    if trees and (limit := design.limits.fanout):
        design.constraints.planned_fanout[None] = min(_room(tree, limit) for tree in trees)
