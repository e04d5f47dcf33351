"""Edits to the circuit that keep the placement legal, and their undoing."""

import numpy as np

from clockwright.flow import subkernel
from clockwright.flow.db import find_site, mark_sites, site_centre
from clockwright.flow.timing import Circuit

from .state import CHANGED, DIRTY, REHUNG, SPARE, TOUCHED, Cells, Journal, Shape


@subkernel
def cell_of(circuit: Circuit, shape: Shape, buffer: int) -> int:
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
def _set_buffer(
    circuit: Circuit, shape: Shape, cells: Cells, buffer: int, cell: int, x: float, y: float, orient: int
) -> None:
    """A cell of -1 takes the buffer off the rows."""
    nets, pins, net, place = circuit.nets, circuit.pins, shape.roots + buffer, shape.place[buffer]
    old = cell_of(circuit, shape, buffer)
    if old >= 0:
        mark_sites(shape.grid, place[0], place[1], cells.width[old], False)
    circuit.link_model[nets.links[net]], place[0], place[1], place[2] = cell, x, y, orient
    if cell >= 0:
        mark_sites(shape.grid, x, y, cells.width[cell], True)
        across, up = (1 - 2 * (orient & 1), 1 - (orient & 2)) if orient >= 0 else (0, 0)
        pins.x[buffer], pins.y[buffer] = (
            x + across * cells.offsets[cell, 0, 0],
            y + up * cells.offsets[cell, 0, 1],
        )
        nets.x[net], nets.y[net] = x + across * cells.offsets[cell, 1, 0], y + up * cells.offsets[cell, 1, 1]
        for corner in range(cells.caps.shape[1]):
            for kind in range(cells.caps.shape[2]):
                pins.cap[buffer, corner, kind] = cells.caps[cell, corner, kind]


@subkernel
def put(
    circuit: Circuit,
    shape: Shape,
    cells: Cells,
    journal: Journal,
    buffer: int,
    cell: int,
    x: float,
    y: float,
    reach: float,
) -> bool:
    """Make a buffer this cell, on the free sites nearest to (x, y); False if there are none within reach."""
    at, grid, orient = journal.counts[CHANGED], shape.grid, -1
    journal.changed[at, 0], journal.changed[at, 1], journal.counts[CHANGED] = (
        buffer,
        cell_of(circuit, shape, buffer),
        at + 1,
    )
    for k in range(3):
        journal.changed[at, 2 + k] = shape.place[buffer, k]
    _mark_dirty(journal, circuit.pins.net[buffer])
    _mark_dirty(journal, shape.roots + buffer)
    _set_buffer(circuit, shape, cells, buffer, -1, x, y, -1)
    if cell < 0:
        return True
    if len(grid.y):
        row, site, _, _ = find_site(grid, x, y, cells.width[cell], reach, np.inf)
        if row < 0:
            return False
        x, y = site_centre(grid, row, site, cells.width[cell])
        orient = grid.orient[row] ^ int(np.random.random() < 0.5)
    else:
        for box in shape.blocked:
            if box[0] < x < box[2] and box[1] < y < box[3]:
                return False
    _set_buffer(circuit, shape, cells, buffer, cell, x, y, orient)
    return True


@subkernel
def finish(circuit: Circuit, shape: Shape, cells: Cells, journal: Journal, keep: bool) -> None:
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
            _set_buffer(circuit, shape, cells, int(was[0]), int(was[1]), was[2], was[3], int(was[4]))
        elif cell_of(circuit, shape, int(was[0])) < 0:
            shape.spare[counts[SPARE]] = int(was[0])
            counts[SPARE] += 1
    for at in range(counts[DIRTY]):
        journal.marks[journal.dirty[at], 0] = False
    for at in range(counts[TOUCHED]):
        journal.marks[journal.touched[at], 1] = False
    counts[DIRTY] = counts[TOUCHED] = counts[REHUNG] = counts[CHANGED] = 0
