"""`tree.json`: every clock tree as a list of nodes. docs/outputs.md describes it."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, islice
from pathlib import Path
from typing import Any

from ..db.design import Design
from ..db.netlist import ClockNetlist
from ..db.tree import Kind, Tree
from ..errors import InputError
from .text import read_text
from .versions import stamp, upgraded

_LINES_AT_ONCE = 1000  # millions of separate strings would take half as much memory again


def _nodes(design: Design, tree: Tree, netlist: ClockNetlist, firsts: list[int]) -> Iterator[dict[str, Any]]:
    first = firsts[tree.index]
    planned = iter(design.trees[tree.index].buffers.tolist())  # drawing renumbers them, in the same order
    kinds = {int(kind): kind.name.lower() for kind in Kind}
    diodes = defaultdict(list)
    for rider, host in tree.riders.items():
        diodes[str(host)].append(str(rider))
    columns = (tree.kind, tree.parent, tree.x, tree.y, tree.length, tree.cell, tree.width)
    rows = zip(*(column.tolist() for column in columns), strict=True)
    for node, (kind, parent, x, y, length, cell, width) in enumerate(rows):
        pin = str(tree.pins[node]) if node < len(tree.pins) else None
        entry = {"id": first + node, "parent": first + parent if node else None, "x": x, "y": y}
        entry |= {"length": length, "sink": pin if kind == Kind.SINK else None, "kind": kinds[kind]}
        entry["cell"] = design.repeaters[cell].name if kind == Kind.BUFFER else None
        entry["path"] = tree.paths[node].tolist() if node in tree.paths else None
        if kind == Kind.BUFFER:
            entry["instance"] = netlist.names[tree.index, next(planned)]
        elif pin and kind != Kind.SINK:
            entry["pin"] = pin
        if pin and pin in diodes:
            entry["diodes"] = diodes[pin]
        if width != 1:
            entry["width"] = width
        if node == 0:
            feeds = [firsts[feed.tree] + feed.node for feed in tree.feeds]
            entry |= {"net": tree.name, "clocks": tree.clocks, "fed_by": feeds}
        yield entry


def tree_json_text(design: Design, trees: Sequence[Tree], netlist: ClockNetlist) -> str:
    """`trees` are the design's, as its wire model draws them."""
    firsts = list(accumulate(map(len, trees), initial=0))
    encode = json.JSONEncoder(allow_nan=False, separators=(",", ":")).encode
    lines = (encode(node) for tree in trees for node in _nodes(design, tree, netlist, firsts))
    nodes = ",\n".join(iter(lambda: ",\n".join(islice(lines, _LINES_AT_ONCE)), ""))
    head = stamp("tree") | {"design": design.name}
    return f'{encode(head)[:-1]},"nodes":[\n{nodes}\n]}}\n'


def read_tree_json(path: Path, node: Callable[[dict[str, Any]], Any] = dict) -> dict[str, Any]:
    """The file's content, in the current version of the format. `node` converts each node as it is read."""
    try:
        document = json.loads(
            read_text(path), object_hook=lambda found: node(found) if "parent" in found else found
        )
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", path, error.lineno) from None
    if not isinstance(document, dict) or document.get("format") != "clockwright-tree":
        raise InputError("this is not a clockwright tree", path, 1)
    return dict(upgraded("tree", document, path, 1))
