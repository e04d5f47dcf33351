"""Whether `tree.ispd`, read as the contest reads it, is the tree that was timed."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import shapely

from clockwright.flow import Context
from clockwright.flow.db import Design

from .cells import cell_name
from .records import NM, by_name, read_records

_FORMS = {
    "sourcenode": "NODE SOURCE",
    "num node": "NODE X Y",
    "num sinknode": "NODE SINK",
    "num wire": "NODE NODE TYPE",
    "num buffer": "NODE NODE TYPE",
}
_ROUNDING = 5 / NM  # that each of the tree's wires may lose or gain


def result_faults(design: Design, context: Context, path: Path) -> Iterator[str]:
    tree = context.wires.as_built(design.trees[0])
    found, repeaters = read_records(path, _FORMS), {each.name: each for each in design.repeaters}
    sinks = {pin.name: node for node, pin in enumerate(tree.pins) if node}
    source, places = found["sourcenode"][0].words[0], dict[str, tuple[float, ...]]()
    for name, record in by_name(found["num node"], "node").items():
        places[name] = tuple(number / NM for number in record.numbers(1))
    places[source], ends = (tree.x[0], tree.y[0]), dict[str, int]()
    for record in by_name(found["num sinknode"], "node").values():
        name, sink = record.words
        if (node := sinks.pop(sink, None)) is None:
            raise record.error(f"sink {sink} is unknown, or is listed twice")
        places[name], ends[name] = (tree.x[node], tree.y[node]), node
    yield from (f"sink {sink} is missing from tree.ispd" for sink in sinks)
    for record in (*found["num wire"], *found["num buffer"]):
        if not places.keys() >= set(record.words[:2]):
            raise record.error("it names a node that is not listed")

    below, lengths = defaultdict(list), defaultdict[str, float](float)
    for above, end, kind in (record.words for record in found["num wire"]):
        below[above].append((end, False))
        lengths[kind] += sum(abs(a - b) for a, b in zip(places[above], places[end], strict=True))
    for kind, width in design.technology.type_widths().items():
        wires = tree.length[1:][abs(tree.width[1:] - width) < 1e-9]
        if abs(lengths.pop(kind, 0.0) - wires.sum()) > _ROUNDING * len(wires):
            yield f"the wires of type {kind} in tree.ispd are not as long as those that were timed"
    yield from (f"tree.ispd has the unknown wire type {kind}" for kind in lengths)

    cells = Counter(design.repeaters[cell].name for cell in tree.cell[tree.buffers])
    for (above, end, kind), copies in Counter(tuple(each.words) for each in found["num buffer"]).items():
        cells[name := cell_name(kind, copies)] -= 1
        below[above].append((end, name in repeaters and repeaters[name].inverts))
        x, y = places[above]
        if math.dist(places[end], (x, y)):
            yield f"the buffer at ({x:g}, {y:g}) has its output elsewhere"
        if shapely.intersects_xy(design.placement_obstacles, x, y):
            yield f"the buffer at ({x:g}, {y:g}) is on a blockage, or on its edge"
    if any(cells.values()):
        yield "the buffers in tree.ispd are not those that were timed"

    pending, seen = [(source, False)], set()
    while pending:
        above, inverted = pending.pop()
        if above in seen:
            yield f"node {above} of tree.ispd is reached twice"
        seen.add(above)
        if (node := ends.pop(above, None)) is not None and inverted != tree.inverted[node]:
            yield f"sink {tree.pins[node].name} has another polarity in tree.ispd"
        pending += [(end, inverted != flips) for end, flips in below.pop(above, ())]
    yield from (f"no wire in tree.ispd reaches sink {tree.pins[node].name}" for node in ends.values())
