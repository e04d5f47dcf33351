"""The incremental timer's kernels: edits that keep the placement legal, timing them, and keeping or undoing them.

A move is some edits, `retime` for each view that is wanted, `restore` for those views if it is given up, and `finish`.
"""

from typing import NamedTuple

import numpy as np

from ..db.cells import Array
from ..db.sites import SiteGrid, find_site, mark_sites, site_centre
from ..kernels import subkernel
from .circuit import Circuit, redraw_net, time_net

LOG_SIZE = 4096  # edits of each sort in one move
LARGEST_NET = 400  # loads; a net that an edit adds to must stay within it
# Places in `Journal.counts`.
DIRTY, TOUCHED, REHUNG, CHANGED, WORK, SPARE, COUNTS = range(7)


class Cells(NamedTuple):
    """By repeater."""

    width: Array
    offsets: Array
    caps: Array
    inverts: Array
    kind: Array  # of the rows that take it


class Shape(NamedTuple):
    """The network's structure beyond what the circuit holds. Buffer b drives net `roots + b`, and is pin b."""

    roots: int
    buffers: int
    place: Array  # [buffer, x or y or orientation]
    polarity: Array  # by net
    fanout: Array
    rule: Array  # by net
    new_net: Array  # [tree, rule or r or c]
    spare: Array  # unused buffers
    cells: Cells
    grid: SiteGrid  # with no rows, cells go anywhere outside `blocked`
    blocked: Array


class Journal(NamedTuple):
    """What it takes to undo the move in hand."""

    counts: Array
    dirty: Array  # nets whose wires or cell changed
    touched: Array  # nets whose timing changed
    marks: Array  # [net, dirty or touched or queued]
    queue: Array
    old_state: Array
    old_elmore: Array
    rehung: Array  # [edit, pin or old net]
    changed: Array  # [edit, buffer or old cell or old x, y and orientation]


@subkernel
def cell_of(circuit: Circuit, shape: Shape, buffer: int) -> int:
    """Its index among the repeaters; -1 for a spare buffer."""
    return int(circuit.link_model[circuit.nets.links[shape.roots + buffer]])


@subkernel
def _mark_dirty(journal: Journal, net: int) -> None:
    if net >= 0 and not journal.marks[net, 0]:
        journal.marks[net, 0], journal.dirty[journal.counts[DIRTY]] = True, net
        journal.counts[DIRTY] += 1


@subkernel
def _hang(circuit: Circuit, shape: Shape, pin: int, net: int) -> None:
    first, following, old = circuit.nets.first, circuit.pins.next, circuit.pins.net[pin]
    if old >= 0:
        shape.fanout[old] -= 1
        if first[old] == pin:
            first[old] = following[pin]
        else:
            before = first[old]
            while following[before] != pin:
                before = following[before]
            following[before] = following[pin]
    circuit.pins.net[pin] = net
    if net >= 0:
        # Terminals, then buffers, as the finished tree will list them: the order breaks ties in a drawing.
        shape.fanout[net] += 1
        count, before, after = len(following), -1, first[net]
        while after >= 0 and (after + count - shape.buffers) % count < (pin + count - shape.buffers) % count:
            before, after = after, following[after]
        following[pin] = after
        if before < 0:
            first[net] = pin
        else:
            following[before] = pin


@subkernel
def rehang(circuit: Circuit, shape: Shape, journal: Journal, pin: int, net: int) -> None:
    """Put a pin on another net, or on none with -1."""
    old, at = circuit.pins.net[pin], journal.counts[REHUNG]
    journal.rehung[at, 0], journal.rehung[at, 1], journal.counts[REHUNG] = pin, old, at + 1
    _mark_dirty(journal, old)
    _mark_dirty(journal, net)
    _hang(circuit, shape, pin, net)


@subkernel
def turn(circuit: Circuit, shape: Shape, buffer: int, orient: int) -> None:
    """Give a buffer that was just `put` this orientation, which says where its pins are."""
    place, offsets = shape.place[buffer], shape.cells.offsets[cell_of(circuit, shape, buffer)]
    across, up = (1 - 2 * (orient & 1), 1 - (orient & 2)) if orient >= 0 else (0, 0)
    place[2], net = orient, shape.roots + buffer
    circuit.pins.x[buffer] = place[0] + across * offsets[0, 0]
    circuit.pins.y[buffer] = place[1] + up * offsets[0, 1]
    circuit.nets.x[net] = place[0] + across * offsets[1, 0]
    circuit.nets.y[net] = place[1] + up * offsets[1, 1]


@subkernel
def _set_buffer(
    circuit: Circuit, shape: Shape, buffer: int, cell: int, x: float, y: float, orient: int
) -> None:
    """A cell of -1 takes the buffer off the rows."""
    place, cells, old = shape.place[buffer], shape.cells, cell_of(circuit, shape, buffer)
    if old >= 0:
        mark_sites(shape.grid, place[0], place[1], cells.width[old], False)
    circuit.link_model[circuit.nets.links[shape.roots + buffer]], place[0], place[1] = cell, x, y
    if cell >= 0:
        mark_sites(shape.grid, x, y, cells.width[cell], True)
        turn(circuit, shape, buffer, orient)
        for corner in range(cells.caps.shape[1]):
            copy_row(cells.caps[cell, corner], circuit.pins.cap[buffer, corner])


@subkernel
def put(
    circuit: Circuit, shape: Shape, journal: Journal, buffer: int, cell: int, x: float, y: float, reach: float
) -> bool:
    """Make a buffer this cell, on the free sites nearest to (x, y); False if there are none within reach."""
    at, grid, orient = journal.counts[CHANGED], shape.grid, -1
    journal.changed[at, 0] = buffer
    journal.changed[at, 1] = cell_of(circuit, shape, buffer)
    journal.counts[CHANGED] = at + 1
    for k in range(3):
        journal.changed[at, 2 + k] = shape.place[buffer, k]
    _mark_dirty(journal, circuit.pins.net[buffer])
    _mark_dirty(journal, shape.roots + buffer)
    _set_buffer(circuit, shape, buffer, -1, x, y, -1)
    if cell < 0:
        return True
    if len(grid.y):
        row, site, _, _ = find_site(
            grid, x, y, shape.cells.width[cell], reach, np.inf, shape.cells.kind[cell]
        )
        if row < 0:
            return False
        x, y = site_centre(grid, row, site, shape.cells.width[cell])
        orient = grid.orient[row]
    else:
        for box in shape.blocked:
            if box[0] < x < box[2] and box[1] < y < box[3]:
                return False
    _set_buffer(circuit, shape, buffer, cell, x, y, orient)
    return True


@subkernel
def finish(circuit: Circuit, shape: Shape, journal: Journal, keep: bool) -> None:
    """Keep or undo the edits since the last call. Their timing is undone apart."""
    counts = journal.counts
    for at in range(counts[REHUNG] - 1, -1, -1):
        pin, old = journal.rehung[at, 0], journal.rehung[at, 1]
        if not keep:
            _hang(circuit, shape, pin, old)
        elif old < 0:  # a new buffer is always the last spare one
            counts[SPARE] -= 1
    for at in range(counts[CHANGED] - 1, -1, -1):
        was = journal.changed[at]
        if not keep:
            _set_buffer(circuit, shape, int(was[0]), int(was[1]), was[2], was[3], int(was[4]))
        elif cell_of(circuit, shape, int(was[0])) < 0:
            shape.spare[counts[SPARE]] = int(was[0])
            counts[SPARE] += 1
    for at in range(counts[DIRTY]):
        journal.marks[journal.dirty[at], 0] = False
    for at in range(counts[TOUCHED]):
        journal.marks[journal.touched[at], 1] = False
    counts[DIRTY] = counts[TOUCHED] = counts[REHUNG] = counts[CHANGED] = 0


@subkernel
def is_below(circuit: Circuit, shape: Shape, net: int, pin: int) -> bool:
    """Whether the clock passes this pin on its way to the net."""
    while net >= shape.roots:
        if net - shape.roots == pin:
            return True
        net = circuit.pins.net[net - shape.roots]
    return False


@subkernel
def prune(circuit: Circuit, shape: Shape, journal: Journal, net: int) -> None:
    """Remove the buffers that are left driving nothing."""
    while net >= shape.roots and shape.fanout[net] == 0:
        buffer = net - shape.roots
        net = circuit.pins.net[buffer]
        put(circuit, shape, journal, buffer, -1, 0.0, 0.0, 0.0)
        rehang(circuit, shape, journal, buffer, -1)


@subkernel
def add_buffer(circuit: Circuit, shape: Shape, journal: Journal, above: int, cell: int) -> int:
    """Hang a spare buffer on a net; `put` it next. Returns it, or -1. A move can add only one."""
    if journal.counts[SPARE] == 0:
        return -1
    buffer, nets = shape.spare[journal.counts[SPARE] - 1], circuit.nets
    net = shape.roots + buffer
    nets.tree[net], shape.polarity[net] = nets.tree[above], shape.polarity[above] != shape.cells.inverts[cell]
    fresh = shape.new_net[nets.tree[net]]
    shape.rule[net], nets.r[net], nets.c[net] = int(fresh[0]), fresh[1], fresh[2]
    rehang(circuit, shape, journal, buffer, above)
    return int(buffer)


@subkernel
def copy_row(source: Array, target: Array) -> None:
    """Unlike an assignment of slices, it needs no allocation."""
    for k in range(len(source)):
        target[k] = source[k]


@subkernel
def _touch(journal: Journal, net: int) -> None:
    if not journal.marks[net, 1]:
        journal.marks[net, 1], journal.touched[journal.counts[TOUCHED]] = True, net
        journal.counts[TOUCHED] += 1


@subkernel
def retime(circuit: Circuit, shape: Shape, journal: Journal, view: int) -> None:
    """Bring one view up to date: the dirty nets exactly, and all that they feed from the tables."""
    nets = circuit.nets
    pins = circuit.pins
    counts = journal.counts
    queue = journal.queue
    marks = journal.marks
    head = tail = timed = 0
    for at in range(counts[DIRTY]):
        _touch(journal, journal.dirty[at])
    for at in range(counts[TOUCHED]):  # all that will change, unless this is the first view
        copy_row(nets.state[journal.touched[at], view], journal.old_state[journal.touched[at], view])
    for at in range(counts[DIRTY]):
        net = journal.dirty[at]
        pin = nets.first[net]
        while pin >= 0:
            copy_row(pins.elmore[pin, view], journal.old_elmore[pin, view])
            pin = pins.next[pin]
        redraw_net(circuit, net, view)
        counts[WORK] += 12 + shape.fanout[net] * (1 + shape.fanout[net] // 40)
        queue[tail], marks[net, 2], tail = net, True, tail + 1
    while head != tail:
        net, head, timed = queue[head], (head + 1) % len(queue), timed + 1
        marks[net, 2] = False
        if net >= shape.roots and cell_of(circuit, shape, net - shape.roots) < 0:
            continue
        if not marks[net, 1]:
            _touch(journal, net)
            copy_row(nets.state[net, view], journal.old_state[net, view])
        time_net(circuit, net, view, marks[net, 0])
        pin = nets.first[net]
        while pin >= 0:
            for link in range(pins.feeds[pin], pins.feeds[pin + 1]):
                if not marks[pins.fed[link], 2]:
                    queue[tail], marks[pins.fed[link], 2], tail = (
                        pins.fed[link],
                        True,
                        (tail + 1) % len(queue),
                    )
            pin = pins.next[pin]
    counts[WORK] += 2 * timed


@subkernel
def restore(circuit: Circuit, journal: Journal, view: int) -> None:
    """Bring back the timing that one view had before `retime`."""
    nets, pins = circuit.nets, circuit.pins
    for net in journal.touched[: journal.counts[TOUCHED]]:
        copy_row(journal.old_state[net, view], nets.state[net, view])
        pin = nets.first[net] if journal.marks[net, 0] else -1
        while pin >= 0:
            copy_row(journal.old_elmore[pin, view], pins.elmore[pin, view])
            pin = pins.next[pin]
