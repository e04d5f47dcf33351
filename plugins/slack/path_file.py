"""`paths.json`: the pairs and their slacks at equal arrivals, so that any timer can supply them."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from clockwright.flow import Context, InputError, PathProvider, PathQuery, TimedPair, Writer, did_you_mean
from clockwright.flow.db import Design
from clockwright.flow.formats import plain_name, read_text, stamp, upgraded

from .table import node_names, without_pairs

_LONGEST = 1e15  # ps


def _text(design: Design, context: Context) -> str | None:
    if (paths := design.paths) is None:
        return None
    names = node_names(design, paths)
    columns = (paths.hold, paths.launch, paths.capture, paths.endpoints[paths.endpoint], paths.base)
    rows = (
        json.dumps(["hold" if hold else "setup", names[launch], names[capture], endpoint, round(base, 3)])
        for hold, launch, capture, endpoint, base in zip(*(c.tolist() for c in columns), strict=True)
    )
    return json.dumps(stamp("paths"))[:-1] + ', "pairs": [\n' + ",\n".join(rows) + "\n]}\n"


def _pair(row: Any, nodes: dict[str, None]) -> TimedPair:
    """Raises ValueError with the cause."""
    if not (isinstance(row, list) and len(row) == 5 and all(isinstance(word, str) for word in row[:4])):
        raise ValueError("it should be [check, launch, capture, endpoint, slack in ps]")
    if (check := row[0].strip().lower()) not in ("setup", "hold"):
        raise ValueError(f"the check should be setup or hold, not '{row[0]}'")
    if not (type(row[4]) in (int, float) and abs(row[4]) < _LONGEST):
        raise ValueError(f"the slack should be a number of ps, not {row[4]!r:.40}")
    launch, capture = (_node(name.strip(), nodes) for name in row[1:3])
    return TimedPair(check, launch, capture, plain_name(row[3].strip()), row[4])


def _node(name: str, nodes: dict[str, None]) -> str:
    if name not in nodes and (name := plain_name(name)) not in nodes:
        raise ValueError(f"'{name}' is no pin on a clock, nor a clock{did_you_mean(name, nodes)}")
    return name


def read_pairs(path: Path, names: list[str]) -> list[TimedPair]:
    try:
        content = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"this is not JSON, or it is cut off: {error.msg}", path, error.lineno) from None
    if not isinstance(content, dict) or content.get("format") != stamp("paths")["format"]:
        raise InputError('this is no file of paths: it lacks "format": "clockwright-paths"', path)
    if type(content.get("version")) is not int:
        raise InputError('it must state its "version", as a whole number', path)
    if not isinstance(rows := upgraded("paths", content, path).get("pairs"), list):
        raise InputError('it has no list of "pairs"', path)
    nodes, pairs = dict.fromkeys(names), []
    for number, row in enumerate(rows, 1):
        try:
            pairs.append(_pair(row, nodes))
        except ValueError as error:
            raise InputError(f"pair {number}: {error}", path) from None
    return pairs


@contextmanager
def _open(design: Design, context: Context, options: Any) -> Iterator[Callable[[PathQuery], list[TimedPair]]]:
    yield lambda query: read_pairs(options.file, node_names(design, without_pairs(design)))


FILE = PathProvider("file", _open, ideal=True)
PATHS = Writer("paths", "paths.json", _text, needs_layout=True)
