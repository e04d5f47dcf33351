"""`tree.ispd`, the contest's result. A wire is as long as its ends are apart, so snakes need nodes."""

import math
from collections.abc import Iterator
from itertools import count, pairwise

import numpy as np

from clockwright.flow import Context, InputError, Writer
from clockwright.flow.db import Array, Design, Kind, Tree

from .checking import result_faults
from .records import NM

_Point = tuple[int, int]


def _snake(start: _Point, end: _Point, extra: int, box: Array) -> Iterator[_Point]:
    """Turning points that add this much length. They stay in the box, which holds both ends."""
    # Leave the span by the side with the most room, and come back.
    room, axis, sign = max(
        (int(space), axis, sign)
        for axis in (0, 1)
        for sign, space in ((-1, end[axis] - box[axis]), (1, box[2 + axis] - end[axis]))
    )
    trips = math.ceil(extra / 2 / max(room, 1))
    for trip in range(trips):
        turn = list(end)
        turn[axis] += sign * (extra // 2 // trips + (trip < extra // 2 % trips))
        yield from (end, (turn[0], turn[1])) if trip or start != end else ((turn[0], turn[1]),)


def _wire_type(design: Design, tree: Tree, node: int) -> str:
    for name, width in design.technology.type_widths().items():
        if math.isclose(width, tree.width[node]):
            return name
    raise InputError(
        f"tree.ispd has no wire type of width {tree.width[node]:g}; leave out the stage that set it"
    )


def _text(design: Design, context: Context) -> str | None:
    if design.layout or not design.technology.wire_types:
        return None
    tree = context.wires.as_built(design.trees[0])
    if (tree.rule != 0).any():
        raise InputError("tree.ispd cannot hold wire rules; leave out the stage that set them")
    places = [(x, y) for x, y in np.round(np.stack([tree.x, tree.y], axis=1) * NM).astype(int).tolist()]
    box = np.concatenate([np.min(places, axis=0), np.max(places, axis=0)])
    numbers, nodes, wires, buffers = count(len(tree)), [], [], []
    outputs = list(range(len(tree)))

    def new_node(place: _Point, number: int | None = None) -> int:
        number = next(numbers) if number is None else number
        nodes.append(f"{number} {place[0]} {place[1]}")
        return number

    for node in tree.order()[1:].tolist():
        above, kind = tree.parent[node], _wire_type(design, tree, node)
        if node >= len(tree.pins):
            new_node(places[node], node)
        if tree.kind[node] == Kind.BUFFER:
            cell = design.repeaters[tree.cell[node]].cell
            if cell.subcircuit is None:
                raise InputError(
                    f"tree.ispd cannot hold {cell.name}, which is not one of the input's buffers"
                )
            outputs[node] = new_node(places[node])
            buffers += [f"{node} {outputs[node]} {cell.footprint}"] * cell.subcircuit.copies
        bends = np.round(tree.paths[node][1:-1] * NM).astype(int).tolist() if node in tree.paths else []
        way = [places[above], *((x, y) for x, y in bends), places[node]]
        extra = round(tree.length[node] * NM) - int(np.abs(np.diff(way, axis=0)).sum())
        turns = [*way[1:-1], *(_snake(way[-2], way[-1], extra, box) if extra > 3 else ())]
        stops = [outputs[above], *map(new_node, turns), node]
        wires += [f"{a} {b} {kind}" for a, b in pairwise(stops)]
    sinks = [f"{node} {pin.name}" for node, pin in enumerate(tree.pins) if node]
    lists = {"node": nodes, "sinknode": sinks, "wire": wires, "buffer": buffers}
    lines = [line for name, rows in lists.items() for line in (f"num {name} {len(rows)}", *rows)]
    return "\n".join([f"sourcenode 0 {tree.pins[0].name}", *lines, ""])


TREE = Writer("ispd", "tree.ispd", _text, check=result_faults)
