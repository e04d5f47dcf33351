"""Working on a large tree in pieces: its subtrees side by side, or its top with the subtrees folded away."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from ..db.cells import Array
from ..db.sites import SiteGrid, find_site, mark_sites
from ..kernels import kernel
from . import edits
from .circuit import Circuit, net_figures, net_stretch, net_window, stand_for, time_all
from .edits import Journal, Shape
from .incremental import IncrementalTimer

TOP = 0  # the owner of the nets that are in no subtree
_SMALLEST = 1 / 12  # of a subtree's largest size
_SAME_PLACE = 1e-3  # µm


class NoRoom(Exception):
    """Two subtrees took the same sites, and there are no others. The timer is of no more use."""


class Split(NamedTuple):
    owner: Array  # by net: `TOP`, or its subtree's number from 1
    above: Array  # by net: the one net that feeds it, or -1
    nets: list[Array]  # by owner, each after those that feed it


class Workplace(NamedTuple):
    """The timer's own arrays, with the scratch space, sites and spare buffers of one subtree."""

    circuit: Circuit
    shape: Shape
    journal: Journal


def _owned(owner: Array, order: Array) -> list[Array]:
    nets = order[np.argsort(owner[order], kind="stable")]
    return np.split(nets, np.cumsum(np.bincount(owner[order]))[:-1])


def split_tree(timer: IncrementalTimer, most_pins: int) -> Split:
    """The largest subtrees of up to so many pins. What leads to a cell with several clock inputs stays in the top."""
    circuit, order, size = timer.circuit, timer.order(), timer.shape.fanout.astype(float)
    net_of_link = np.repeat(np.arange(len(size)), np.diff(circuit.nets.links))[circuit.link_pin >= 0]
    feeding = circuit.pins.net[circuit.link_pin[circuit.link_pin >= 0]]
    shared, above = np.bincount(net_of_link, minlength=len(size))[net_of_link] > 1, np.full(len(size), -1)
    above[net_of_link[~shared]], size[feeding[shared]] = feeding[~shared], np.inf
    # A last entry answers for the net -1.
    sizes, parents, owners, count = [*size.tolist(), 0.0], above.tolist(), [TOP] * (len(size) + 1), 0
    for net in order[::-1].tolist():
        sizes[parents[net]] += sizes[net]
    for net in order.tolist():
        begins = owners[parents[net]] == TOP and _SMALLEST * most_pins <= sizes[net] <= most_pins
        count += begins
        owners[net] = count if begins else owners[parents[net]]
    owner = np.array(owners[:-1])
    return Split(owner, above, _owned(owner, order))


@kernel
def _fold(circuit: Circuit, head: int, nets: Array, energy: Array) -> None:
    groups, state = circuit.slot_group[circuit.nets.tree[head]], circuit.nets.state
    for view in range(len(energy)):
        for net in nets[1:]:
            energy[view] += net_figures(state[net, view])[2]
        for slot in range(len(groups)):
            earliest, latest, worst = np.inf, -np.inf, 0.0
            for net in nets:
                for own in range(len(groups) if groups[slot] >= 0 else 0):
                    early, late = net_window(state[net, view], own)
                    if circuit.slot_group[circuit.nets.tree[net], own] == groups[slot] and late > -np.inf:
                        stretch = net_stretch(state[net, view], own)
                        earliest, latest = min(earliest, early), max(latest, late)
                        worst = stretch if abs(stretch) > abs(worst) else worst
            if latest > -np.inf:
                stand_for(state[head, view], slot, earliest, latest, worst)


class Folded(NamedTuple):
    circuit: Circuit  # in which timing stops at the folded nets
    owner: Array  # `TOP` for the nets that may be edited
    open: Array  # those, in order
    shown: Array  # and after them the folded ones
    energy: Array  # by view, of what lies behind the folded nets


def time_nets(circuit: Circuit, nets: Array) -> None:
    """Time these nets afresh, each after those that feed it."""
    time_all(circuit, nets, True)


def fold_subtrees(timer: IncrementalTimer, split: Split) -> Folded:
    """Each net just below a subtree's first stands for all behind it. Time the subtrees afresh afterwards."""
    circuit, order, parents = timer.circuit, np.concatenate(split.nets), split.above.tolist()
    firsts, branches, count = {int(nets[0]) for nets in split.nets[1:]}, [TOP] * (len(parents) + 1), 0
    for net in order.tolist():
        count += parents[net] in firsts
        branches[net] = count if parents[net] in firsts else branches[parents[net]]
    owner, energy = np.array(branches[:-1]), np.zeros(len(circuit.view_corner))
    top, *hidden = _owned(owner, order)
    for nets in hidden:
        _fold(circuit, nets[0], nets, energy)
    pins, heads = circuit.pins, np.array([nets[0] for nets in hidden], np.int64)
    stops, counts = np.append(owner, TOP)[pins.net] != TOP, np.diff(pins.feeds)
    fed = pins.fed[pins.feeds[0] :][np.repeat(~stops, counts)]
    pins = pins._replace(feeds=np.append(0, np.cumsum(counts * ~stops)), fed=fed)
    return Folded(circuit._replace(pins=pins), owner, top, np.append(top, heads), energy)


@kernel
def _mark_all(grid: SiteGrid, cells: Array, taken: bool) -> None:
    for cell in cells:
        mark_sites(grid, cell[0], cell[1], cell[2], taken)


@kernel
def _take_free(grid: SiteGrid, cells: Array, done: Array) -> None:
    for k in range(len(cells)):
        x, y, width, kind = cells[k, 0], cells[k, 1], cells[k, 2], int(cells[k, 3])
        done[k] = find_site(grid, x, y, width, _SAME_PLACE, np.inf, kind)[0] >= 0
        if done[k]:
            mark_sites(grid, x, y, width, True)


def _seats(timer: IncrementalTimer, buffers: Array) -> Array:
    """[buffer, x or y or width or kind of row]; NaN for a spare one."""
    shape = timer.shape
    cell = timer.circuit.link_model[timer.circuit.nets.links[shape.roots + buffers]]
    seats = np.column_stack([shape.place[buffers, :2], shape.cells.width[cell], shape.cells.kind[cell]])
    return np.where(cell[:, None] >= 0, seats, np.nan)


def _reseat(timer: IncrementalTimer, buffers: Array, seats: Array) -> None:
    """Give these buffers their sites, or the nearest free ones."""
    circuit, shape, done = timer.circuit, timer.shape, np.zeros(len(buffers), bool)
    _take_free(shape.grid, seats, done)
    for buffer, (x, y, *_) in zip(buffers[~done].tolist(), seats[~done].tolist(), strict=True):
        cell = timer.cell(buffer)
        circuit.link_model[circuit.nets.links[shape.roots + buffer]] = -1  # it holds no sites to give back
        if not edits.put(circuit, shape, timer.journal, buffer, cell, x, y, np.inf):
            raise NoRoom
        edits.finish(circuit, shape, timer.journal, True)


def _own_workplace(timer: IncrementalTimer, moves: bool) -> Workplace:
    circuit, shape, journal, grid = timer.circuit, timer.shape, timer.journal, timer.shape.grid
    if moves:  # a large die has tens of millions of sites
        grid = grid._replace(owner=grid.owner.copy(), room=grid.room.copy())
    scratch = {name: getattr(journal, name).copy() for name in ("counts", "dirty", "touched", "queue")}
    sketch = type(circuit.sketch)(*(array.copy() for array in circuit.sketch))
    return Workplace(
        circuit._replace(sketch=sketch, work=circuit.work.copy(), point_pin=circuit.point_pin.copy()),
        shape._replace(grid=grid, spare=shape.spare.copy()),
        journal._replace(**scratch, rehung=journal.rehung.copy(), changed=journal.changed.copy()),
    )


def in_each_subtree(
    timer: IncrementalTimer,
    split: Split,
    work: Callable[[int, Workplace], None],
    jobs: int,
    efforts: Array | None = None,
    moves: bool = True,
) -> None:
    """Call `work` with each subtree's number, on several threads. It may edit only the nets that it owns.

    None sees what another does, so the result is the same for any number of threads. Cells that end on the same
    sites are parted afterwards. Those with the greatest `efforts` go first, so that no thread is left waiting.
    Without `moves` it may only time and price, and begins sooner.
    """
    shape, counts, local = timer.shape, timer.journal.counts, threading.local()
    sizes, unused = np.cumsum([len(nets) for nets in split.nets]), shape.spare[: counts[edits.SPARE]].copy()
    spares = np.split(unused, (len(unused) * sizes[:-1] / sizes[-1]).astype(int))
    for number, own in enumerate(spares):
        split.owner[shape.roots + own] = number

    def one(number: int) -> Sequence[Array]:
        """The buffers that have new seats, those seats, and the seats that were left."""
        if not hasattr(local, "place"):
            local.place = _own_workplace(timer, moves)
        place, nets = local.place, split.nets[number]
        buffers = np.append(nets[nets >= shape.roots] - shape.roots, spares[number])
        before = _seats(timer, buffers)
        place.shape.spare[: len(spares[number])] = spares[number]
        place.journal.counts[edits.SPARE] = len(spares[number])
        work(number, place)
        spares[number] = place.shape.spare[: place.journal.counts[edits.SPARE]].copy()
        after = _seats(timer, buffers)
        came, went = (
            (before != after).any(axis=1) & ~np.isnan(seats[:, 0]) & bool(len(shape.grid.y))
            for seats in (after, before)
        )
        _mark_all(place.shape.grid, after[came], False)
        _mark_all(place.shape.grid, before[went], True)
        return buffers[came], after[came], before[went]

    with ThreadPoolExecutor(jobs) as threads:
        turns = (1 + np.argsort(-(np.diff(sizes) if efforts is None else efforts))).tolist()
        done = dict(zip(turns, threads.map(one, turns), strict=True))
    changes = [done[number] for number in sorted(done)]
    unused = np.concatenate(spares)
    shape.spare[: len(unused)], counts[edits.SPARE] = unused, len(unused)
    if changes:
        buffers, seats, left = map(np.concatenate, zip(*changes, strict=True))
        _mark_all(shape.grid, left, False)
        _reseat(timer, buffers, seats)
