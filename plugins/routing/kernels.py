"""The router's inner loops: a binned store of rectangles, access to pins, and A* on the tracks."""

from typing import NamedTuple

from clockwright.flow import kernel, subkernel
from clockwright.flow.db import Array

# A stored rectangle's columns after its plane and corners. Wires have a lane, the coordinate of their track.
OWNER, SPACE, LANE = 5, 6, 7
NO_LANE = -(2**31) + 1
# Owners besides the nets, which count from 0. Nothing is stored as NOBODY's, so it may touch nothing.
FOREIGN, KEPT_FREE, NOBODY = -1, -2, -3
CLEAR, UNWELCOME, BLOCKED = 0, 1, 2
_DETOUR = 3.0  # the extra cost of a step that takes a shield's place, or leaves none beside it


class Bins(NamedTuple):
    rects: Array
    head: Array  # [plane, column, row] -> link, or 0
    links: Array  # rectangle, next link
    used: Array  # rectangles, links
    frame: Array  # the die's corners, and a bin's side


class Grid(NamedTuple):
    """A node is a level and an index into each axis of `coords`."""

    coords: Array  # [axis, index]: the tracks of all layers
    counts: Array  # [axis]
    along: Array  # [level] -> the axis that its wires follow
    is_track: Array  # [level, index across]
    step: Array  # [level, back or on, index along] -> the next crossing with a neighbouring level, or -1
    width: Array  # [level]
    space: Array  # [plane]
    first_via: Array  # [level]; the first is the one used between tracks
    pads: Array  # [via, lower pad or cut or upper pad, corner]
    lands: Array  # the same, with pads long enough for the least area


class Request(NamedTuple):
    sources: Array  # rows of a node and a cost
    targets: Array  # the same; with none, any node of the goal will do
    sizes: Array  # [level]: width, spacing, the room for a shield, and whether the level is open everywhere
    prices: Array  # [level]: of a unit of wire, of the via above, and of getting to the goal's levels
    zones: Array  # the goal, and two boxes in which the other levels may be used
    owner: int


class Work(NamedTuple):
    entries: Array  # level, x index, y index, entry before (or -1 - source), state
    costs: Array  # so far, and with the estimate
    heap: Array
    closed: Array  # a hash set: node, and the search that closed it
    path: Array


@subkernel
def _bin(bins: Bins, axis: int, value: int) -> int:
    return int(min(max((value - bins.frame[axis]) // bins.frame[4], 0), bins.head.shape[1 + axis] - 1))


@kernel
def insert(bins: Bins, rects: Array) -> int:
    """Returns how many there was room for."""
    for k in range(len(rects)):
        space = rects[k, SPACE]
        left, right = _bin(bins, 0, rects[k, 1] - space), _bin(bins, 0, rects[k, 3] + space) + 1
        bottom, top = _bin(bins, 1, rects[k, 2] - space), _bin(bins, 1, rects[k, 4] + space) + 1
        if bins.used[0] == len(bins.rects) or bins.used[1] + (right - left) * (top - bottom) > len(
            bins.links
        ):
            return k
        for column in range(8):
            bins.rects[bins.used[0], column] = rects[k, column]
        for i in range(left, right):
            for j in range(bottom, top):
                link = bins.used[1]
                bins.links[link, 0], bins.links[link, 1] = bins.used[0], bins.head[rects[k, 0], i, j]
                bins.head[rects[k, 0], i, j] = link
                bins.used[1] += 1
        bins.used[0] += 1
    return len(rects)


@subkernel
def _probe(
    bins: Bins, plane: int, x1: int, y1: int, x2: int, y2: int, owner: int, space: int, lane: int
) -> int:
    """A net may touch its own metal, but for a wire in another lane."""
    if x1 < bins.frame[0] or y1 < bins.frame[1] or x2 > bins.frame[2] or y2 > bins.frame[3]:
        return BLOCKED
    rects, verdict = bins.rects, 0
    for i in range(_bin(bins, 0, x1 - space), _bin(bins, 0, x2 + space) + 1):
        for j in range(_bin(bins, 1, y1 - space), _bin(bins, 1, y2 + space) + 1):
            link = bins.head[plane, i, j]
            while link:
                k, link = bins.links[link, 0], bins.links[link, 1]
                dx = max(rects[k, 1] - x2, x1 - rects[k, 3], 0)
                dy = max(rects[k, 2] - y2, y1 - rects[k, 4], 0)
                least = max(space, rects[k, SPACE], 1)
                if dx * dx + dy * dy >= least * least:
                    continue
                if rects[k, OWNER] == KEPT_FREE:
                    verdict = UNWELCOME
                elif rects[k, OWNER] != owner or (NO_LANE != lane != rects[k, LANE] != NO_LANE):
                    return BLOCKED
    return verdict


@kernel
def probe_all(bins: Bins, rects: Array, verdicts: Array) -> None:
    for k in range(len(rects)):
        r = rects[k]
        verdicts[k] = _probe(bins, r[0], r[1], r[2], r[3], r[4], r[OWNER], r[SPACE], r[LANE])


@subkernel
def _probe_pad(bins: Bins, grid: Grid, plane: int, pad: Array, x: int, y: int, owner: int) -> int:
    lane = owner * 0 + NO_LANE  # of the same type as at the other calls, which saves compiling again
    return _probe(bins, plane, x + pad[0], y + pad[1], x + pad[2], y + pad[3], owner, grid.space[plane], lane)


@subkernel
def _index(grid: Grid, axis: int, value: int) -> int:
    """Of the first coordinate that is not less, or of the last."""
    low, high = 0, grid.counts[axis] - 1
    while low < high:
        middle = (low + high) // 2
        if grid.coords[axis, middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


@subkernel
def _inside(low: int, high: int, wanted: int, pad: Array, axis: int, snap: int) -> tuple[int, int]:
    """The place nearest to `wanted` that keeps the pad within a span, and how far it still sticks out."""
    first, last = low - pad[axis], high - pad[2 + axis]
    if first <= last:
        return int(min(max(wanted, first), last)), 0
    return int((first + last) // (2 * snap) * snap), int(first - last)


@kernel
def find_accesses(bins: Bins, grid: Grid, shapes: Array, owner: int, snap: int, found: Array) -> int:
    """Ways from a node to one of the shapes: a stub of wire, then a via that lies within the shape.

    `shapes` has a last column for the node's level. A row of `found` is the node, the cost, the via, and
    the via's place and the shape's level. On the shape's own level there is no via, which is -1.
    """
    count = 0
    for shape in shapes:
        on, level = shape[0] // 2, shape[5]
        along, half, lower = grid.along[level], grid.width[level] // 2, min(on, level)
        across, side = 1 - along, 0 if on < level else 2
        track, start = _index(grid, across, shape[1 + across]), _index(grid, along, shape[1 + along])
        track -= 1
        while track > 0 and not grid.is_track[level, track]:
            track -= 1
        start = grid.step[level, 0, start] if grid.step[level, 0, start] >= 0 else grid.step[level, 1, start]
        for t in range(max(track, 0), grid.counts[across]):
            stop = start if grid.is_track[level, t] else -1
            while stop >= 0 and count < len(found):
                i, j = (stop, t) if along == 0 else (t, stop)
                x, y, best = grid.coords[0, i], grid.coords[1, j], 2**60
                for via in (
                    range(grid.first_via[lower], grid.first_via[lower + 1]) if on != level else range(1)
                ):
                    pad = grid.pads[via, side] if on != level else grid.pads[len(grid.pads) - 1 - level, 0]
                    px, out_x = _inside(shape[1], shape[3], x, pad, 0, snap)
                    py, out_y = _inside(shape[2], shape[4], y, pad, 1, snap)
                    jog = abs(py - y) if along == 0 else abs(px - x)
                    cost = abs(px - x) + abs(py - y) + 8 * (out_x + out_y) + (16 * half if jog else 0)
                    if cost >= best:
                        continue
                    left, bottom, right, top = min(x, px), min(y, py), max(x, px), max(y, py)
                    space, lane = grid.space[2 * level], owner * 0 + NO_LANE
                    verdict = _probe(
                        bins,
                        2 * level,
                        left - half,
                        bottom - half,
                        right + half,
                        top + half,
                        owner,
                        space,
                        lane,
                    )
                    for part in range(3 if on != level else 0):
                        if verdict < BLOCKED and (part != side or out_x + out_y):
                            pad = grid.pads[via, part] if part == side else grid.lands[via, part]
                            verdict = max(
                                verdict, _probe_pad(bins, grid, 2 * lower + part, pad, px, py, owner)
                            )
                    if verdict < BLOCKED:
                        best, row = cost, found[count]
                        row[0], row[1], row[2], row[3] = level, i, j, cost + 16 * half * verdict
                        row[4], row[5], row[6], row[7] = via if on != level else -1, px, py, on
                count += best < 2**60
                stop = grid.step[level, 1, stop] if grid.coords[along, stop] < shape[3 + along] else -1
            if grid.is_track[level, t] and grid.coords[across, t] >= shape[3 + across]:
                break
    return count


@subkernel
def _push(work: Work, size: int, entry: int) -> None:
    while size and work.costs[work.heap[(size - 1) // 2], 1] > work.costs[entry, 1]:
        work.heap[size], size = work.heap[(size - 1) // 2], (size - 1) // 2
    work.heap[size] = entry


@subkernel
def _pop(work: Work, size: int) -> int:
    """`size` is the heap's size afterwards."""
    heap, top, last, at = work.heap, work.heap[0], work.heap[size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and work.costs[heap[child + 1], 1] < work.costs[heap[child], 1]
        if work.costs[heap[child], 1] >= work.costs[last, 1]:
            break
        heap[at], at = heap[child], child
    heap[at] = last
    return int(top)


@subkernel
def _step_verdict(bins: Bins, grid: Grid, sizes: Array, old: Array, new: Array, owner: int) -> int:
    level, x, y, verdict = new[0], grid.coords[0, new[1]], grid.coords[1, new[2]], 0
    if level != old[0]:
        lower = min(level, old[0])
        for part in range(3):
            if verdict < BLOCKED:
                land = grid.lands[grid.first_via[lower], part]
                verdict = max(verdict, _probe_pad(bins, grid, 2 * lower + part, land, x, y, owner))
        return verdict
    half = sizes[level, 0] // 2
    flat = grid.along[level] == 0
    u = grid.coords[0, old[1]]
    v = grid.coords[1, old[2]]
    x1, y1, x2, y2 = min(x, u) - half, min(y, v) - half, max(x, u) + half, max(y, v) + half
    verdict = _probe(bins, 2 * level, x1, y1, x2, y2, owner, sizes[level, 1], y if flat else x)
    if verdict == CLEAR and sizes[level, 2]:
        dx, dy = (0, sizes[level, 2]) if flat else (sizes[level, 2], 0)
        space, lane = grid.space[2 * level], owner * 0 + NO_LANE
        if _probe(bins, 2 * level, x1 - dx, y1 - dy, x2 + dx, y2 + dy, owner, space, lane) == BLOCKED:
            return UNWELCOME
    return verdict


@kernel
def search(
    bins: Bins, grid: Grid, work: Work, request: Request, greed: float, budget: int, stamp: int
) -> tuple[int, int, int]:
    """Weighted A*, which looks for obstacles only when it takes a step off the heap.

    Returns the nodes in `work.path`, from the end, and the source and target.
    """
    sources, targets, sizes, prices, zones, owner = request
    entries, costs, mask, size, count = work.entries, work.costs, len(work.closed) - 1, 0, 0
    per_x = per_y = 1e30
    for level in range(len(sizes)):
        if sizes[level, 3]:
            per_x = min(per_x, prices[level, 0]) if grid.along[level] == 0 else per_x
            per_y = min(per_y, prices[level, 0]) if grid.along[level] == 1 else per_y
    entry, first, last = -1, 0, min(len(sources), len(entries) // 2)
    while budget > 0 and count + 8 < len(entries):
        # The first round offers the sources, and each later one the four neighbours of a closed node.
        for move in range(first, last):
            if entry < 0:
                level = sources[move, 0]
                i = sources[move, 1]
                j = sources[move, 2]
                cost = 1.0 * sources[move, 3]
            else:
                level, i, j, cost = entries[entry, 0], entries[entry, 1], entries[entry, 2], costs[entry, 0]
                along = grid.along[level]
                at = i if along == 0 else j
                if move < 2:
                    to = grid.step[level, move, at]
                    if to < 0:
                        continue
                    cost += prices[level, 0] * abs(grid.coords[along, to] - grid.coords[along, at])
                    i, j = (to, j) if along == 0 else (i, to)
                else:
                    lower, level = level + move - 3, level + 2 * move - 5
                    if (
                        not 0 <= level < len(sizes)
                        or grid.along[level] == along
                        or not grid.is_track[level, at]
                    ):
                        continue
                    if grid.first_via[lower] == grid.first_via[lower + 1]:
                        continue
                    cost += prices[lower, 1]
            x, y = grid.coords[0, i], grid.coords[1, j]
            allowed = entry < 0 or sizes[level, 3] > 0
            for k in range(1, 3):
                allowed |= zones[k, 0] <= x <= zones[k, 2] and zones[k, 1] <= y <= zones[k, 3]
            if allowed:
                ahead = per_x * max(zones[0, 0] - x, x - zones[0, 2], 0) + prices[level, 2]
                ahead += per_y * max(zones[0, 1] - y, y - zones[0, 3], 0)
                row = entries[count]
                row[0] = level
                row[1] = i
                row[2] = j
                row[3] = entry if entry >= 0 else -1 - move
                row[4] = entry < 0
                costs[count, 0], costs[count, 1] = cost, cost + greed * ahead
                _push(work, size, count)
                size, count = size + 1, count + 1
        first = last = 0
        if not size:
            break
        size -= 1
        entry = _pop(work, size)
        node = entries[entry]
        if node[4] >= 2:  # an arrival, at target `node[4] - 2`
            length, entry = 0, node[3]
            while entry >= 0:
                for k in range(3):
                    work.path[length, k] = entries[entry, k]
                length, entry = length + 1, entries[entry, 3]
            return length, -1 - entry, node[4] - 2
        key = (node[0] * grid.counts[0] + node[1]) * grid.counts[1] + node[2]
        slot = (key * 0x9E3779B1 >> 11) & mask
        while work.closed[slot, 1] == stamp and work.closed[slot, 0] != key:
            slot = (slot + 1) & mask
        if work.closed[slot, 1] == stamp:
            continue
        if not node[4]:
            node[4], verdict = 1, _step_verdict(bins, grid, sizes, entries[node[3]], node, owner)
            if verdict == UNWELCOME:
                extra = (
                    _DETOUR
                    * (costs[entry, 0] - costs[node[3], 0])
                    / (1 if node[0] == entries[node[3], 0] else 4)
                )
                costs[entry, 0] += extra
                costs[entry, 1] += extra
                _push(work, size, entry)
                size += 1
            if verdict != CLEAR:
                continue
        work.closed[slot, 0], work.closed[slot, 1], budget, last = key, stamp, budget - 1, 4
        x, y = grid.coords[0, node[1]], grid.coords[1, node[2]]
        if prices[node[0], 2] == 0 and zones[0, 0] <= x <= zones[0, 2] and zones[0, 1] <= y <= zones[0, 3]:
            best, extra = (-1, 1e30) if len(targets) else (0, 0.0)
            for k in range(len(targets)):
                same = targets[k, 0] == node[0] and targets[k, 1] == node[1] and targets[k, 2] == node[2]
                if same and targets[k, 3] < extra:
                    best, extra = k, 1.0 * targets[k, 3]
            if best >= 0:
                entries[count, 3] = entry
                entries[count, 4] = 2 + best
                costs[count, 1] = costs[entry, 0] + extra
                _push(work, size, count)
                size, count = size + 1, count + 1
    return 0, -1, -1
