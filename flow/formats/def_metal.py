"""What only routing and extraction need of a DEF: all the metal that is in it."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import product
from typing import NamedTuple

import numpy as np
import shapely

from ..db.cells import Array
from ..db.layout import ORIENTATIONS, TURNS, Instance, Layout, Net, Pin
from ..errors import InputError
from .def_reader import _PLACED, _clauses, _integer, _orientation, _points, _port_parts, blank_comments
from .lef_rules import LefRules, rectangles
from .text import line_at

_WIRING = ("ROUTED", "FIXED", "COVER", "NOSHIELD", "SHIELD")
_VIA_FIGURES = {"CUTSIZE": 2, "CUTSPACING": 2, "ENCLOSURE": 4, "ROWCOL": 2, "ORIGIN": 2, "OFFSET": 4}
Rows = list[tuple[int, ...]]


class Piece(NamedTuple):
    """A straight run of wire, a via or a patch. Only a run has a width, and two different ends."""

    boxes: Rows
    start: tuple[int, int]
    end: tuple[int, int]
    width: int = 0


def _patches(boxes: Rows) -> list[Piece]:
    return [Piece([box], (box[1], box[2]), (box[1], box[2])) for box in boxes]


def _array(rows: Rows) -> Array:
    return np.array(rows, np.int64).reshape(-1, 5)


def _turned(boxes: Array, orient: int) -> Array:
    turn = TURNS[orient].reshape(2, 2).T
    one, other = boxes[:, 1:3] @ turn, boxes[:, 3:5] @ turn
    return np.hstack([boxes[:, :1], np.minimum(one, other), np.maximum(one, other)])


class Metal:
    """Shapes are rows of plane, left, bottom, right and top, in database units; see `LefRules`."""

    def __init__(self, layout: Layout, rules: LefRules) -> None:
        self.layout, self.rules, self._text = layout, rules, blank_comments(layout._text)
        self._vias = dict(rules.vias)
        self._widths = {
            name: {layer: round(width * layout.dbu) for layer, (width, _) in sizes.items()}
            for name, sizes in layout.rules.items()
        }
        self._masters: dict[tuple[str, int], tuple[Array, dict[str, slice]]] = {}
        (_, at), end = layout._sections.get("VIAS", ((0, 0), 0))
        for statement in self._text[at:end].split(";"):
            with self._located(at + len(statement)):
                if words := statement.split():
                    self._via(words)
            at += len(statement) + 1

    @contextmanager
    def _located(self, at: int) -> Iterator[None]:
        try:
            yield
        except (ValueError, LookupError) as error:
            cause = f"{error} is not defined" if isinstance(error, KeyError) else str(error)
            cause = "this statement is too short" if isinstance(error, IndexError) else cause
            raise InputError(cause, self.layout.path, line_at(self._text, at)) from None

    def _outline(self, clause: list[str]) -> Rows:
        """Of a clause that gives a layer, then the corners of a rectangle or polygon."""
        points = _points(clause)
        if clause[1] not in self.rules.planes:
            return []
        shape = shapely.MultiPoint(points).envelope if len(points) == 2 else shapely.Polygon(points)
        boxes = [shape.bounds] if len(points) == 2 else rectangles(shapely.make_valid(shape))
        return [(self.rules.planes[clause[1]], *map(round, box)) for box in boxes]

    def _via(self, words: list[str]) -> None:
        clauses = _clauses(words)[1:]
        rows = [row for c in clauses if c[0] in ("RECT", "POLYGON") for row in self._outline(c)]
        given = {clause[0]: clause[1:] for clause in clauses}
        if "VIARULE" in given:
            size, gap, enclosure, count, origin, offset = (
                np.array([_integer(word) for word in given.get(key, ["0"] * length)])
                for key, length in _VIA_FIGURES.items()
            )
            half = (np.maximum(count[::-1], 1) * (size + gap) - gap) // 2
            parts = [(enclosure[:2], offset[:2]), (0, 0), (enclosure[2:], offset[2:])]
            for layer, (more, shift) in zip(given["LAYERS"], parts, strict=True):
                if layer in self.rules.planes:
                    centre = origin + shift
                    rows.append((self.rules.planes[layer], *(centre - half - more), *(centre + half + more)))
        self._vias[words[1]] = _array(rows)

    def _placed_via(self, name: str, orient: int, places: Iterable[tuple[int, int]]) -> Rows:
        boxes = (_turned(self._vias[name], orient) if orient else self._vias[name]).tolist()
        return [(on, a + x, b + y, c + x, d + y) for x, y in places for on, a, b, c, d in boxes]

    def _via_pieces(self, name: str, orient: int, places: Iterable[tuple[int, int]]) -> list[Piece]:
        return [Piece(self._placed_via(name, orient, [place]), place, place) for place in places]

    def _path(self, words: list[str], rule: str, special: bool) -> list[Piece]:
        """One run of wires and vias: what stands between two NEWs."""
        planes, layers = self.rules.planes, self.rules.library.routing_layers
        plane, at, pieces = planes[words[0]], 1 + special, list[Piece]()
        last, jump = (0, 0, -1), True
        while at < len(words):
            word, layer, at = words[at], layers[plane // 2], at + 1
            if word == "(":
                width = (
                    _integer(words[1]) if special else self._widths[rule].get(layer.name) if rule else None
                )
                half = (round(layer.width * self.layout.dbu) if width is None else width) // 2
                x, y = (last[k] if words[at + k] == "*" else _integer(words[at + k]) for k in (0, 1))
                point = x, y, _integer(words[at + 2]) if words[at + 2] != ")" else 0 if special else half
                if not jump:
                    (x1, y1, before), (x2, y2, after) = sorted([last, point])
                    if y1 == y2:
                        box = x1 - before, y1 - half, x2 + after, y1 + half
                    elif x1 == x2:
                        box = x1 - half, y1 - before, x1 + half, y2 + after
                    else:
                        box = x1 - half, min(y1, y2) - half, x2 + half, max(y1, y2) + half
                    pieces.append(Piece([(plane, *box)], (x1, y1), (x2, y2), 2 * half))
                last, jump, at = point, False, words.index(")", at) + 1
            elif (key := word.upper()) == "RECT":
                a, b, c, d = (_integer(words[at + 1 + k]) + last[k % 2] for k in range(4))
                pieces.append(
                    Piece([(plane, min(a, c), min(b, d), max(a, c), max(b, d))], last[:2], last[:2])
                )
                at += 6
            elif key in ("TAPER", "TAPERRULE"):
                rule, at = ("", at) if key == "TAPER" else (words[at], at + 1)
            elif key in ("SHAPE", "STYLE", "MASK", "VIRTUAL"):
                jump, at = jump or key == "VIRTUAL", at + (key != "VIRTUAL")
            else:
                orient, places = 0, [last[:2]]
                if at < len(words) and words[at] in ORIENTATIONS:
                    orient, at = _orientation(words[at]), at + 1
                if at < len(words) and words[at].upper() == "DO":
                    across, up, dx, dy = (_integer(words[at + k]) for k in (1, 3, 5, 6))
                    places = [
                        (last[0] + i * dx, last[1] + j * dy) for i, j in product(range(across), range(up))
                    ]
                    at += 7
                pieces += (vias := self._via_pieces(word, orient, places))
                via = vias[0].boxes if vias else []
                plane = next((row[0] for row in via if row[0] != plane and row[0] % 2 == 0), plane)
        return pieces

    def pieces(self, net: Net, special: bool = False) -> list[Piece]:
        """The net's wires, vias and patches."""
        pieces, text = list[Piece](), self._text[net._pins_end : net._span[1] - 1]
        if "(" not in text:
            return pieces
        with self._located(net._span[0]):
            clauses = _clauses(re.sub(r"\+\s+(?i:SHAPE|STYLE|MASK)\s+\S+", "", text).split())[1:]
            rule = next((clause[1] for clause in clauses if clause[0] == "NONDEFAULTRULE"), "")
            for clause in clauses:
                if clause[0] in _WIRING and "(" in clause:
                    for path in re.split(" (?i:NEW) ", " ".join(clause[1 + (clause[0] == "SHIELD") :])):
                        pieces += self._path(path.split(), rule, special)
                elif clause[0] in ("RECT", "POLYGON"):
                    pieces += _patches(self._outline(clause))
                elif clause[0] == "VIA":
                    orient = 0 if clause[2] == "(" else _orientation(clause[2])
                    pieces += self._via_pieces(clause[1], orient, _points(clause))
        return pieces

    def wires(self, net: Net, special: bool = False) -> Array:
        """The shapes of its pieces."""
        return _array([box for piece in self.pieces(net, special) for box in piece.boxes])

    def wired_nets(self) -> dict[str, Array]:
        """The shapes of every net that has any, special wiring included."""
        found: dict[str, list[Array]] = defaultdict(list)
        for special, nets in ((True, self.layout.special_nets), (False, self.layout.nets.values())):
            for net in (net for net in nets if self._text.find("(", net._pins_end, net._span[1]) >= 0):
                found[net.name].append(self.wires(net, special))
        return {name: shapes for name, parts in found.items() if len(shapes := np.vstack(parts))}

    def ground_nets(self) -> list[str]:
        return [net.name for net in self.layout.special_nets if self.layout.use_of(net) == "GROUND"]

    def port(self, name: str) -> Array:
        start, end = self.layout.ports[name]._span
        found = [_array([])]
        with self._located(start):
            for clauses in _port_parts(self._text[start : end - 1].split()):
                rows = Rows()
                for clause in clauses:
                    rows += self._outline(clause) if clause[0] in ("LAYER", "POLYGON") else []
                    rows += self._placed_via(clause[1], 0, _points(clause)) if clause[0] == "VIA" else []
                for place in (clause for clause in clauses if clause[0] in _PLACED):
                    shift = (0, *_points(place)[0] * 2)
                    found.append(_turned(_array(rows), _orientation(place[5])) + shift)
        return np.vstack(found)

    def _master(self, instance: Instance) -> tuple[Array, dict[str, slice]]:
        """Its shapes from its lower left corner as placed, and which of them are each pin's."""
        key = instance.master.name, instance.orient
        if key not in self._masters:
            master, spans = self.rules.exact(instance.master), {}
            boxes = self.rules.boxes(master.obstructions)
            for name, pin in master.pins.items():
                first, boxes = len(boxes), np.vstack([boxes, self.rules.boxes(pin.shapes)])
                spans[name] = slice(first, len(boxes))
            width, height = (round(side * self.layout.dbu) for side in (master.width, master.height))
            corner = _turned(_array([(0, 0, 0, width, height)]), instance.orient)[0, [0, 1, 2, 1, 2]]
            self._masters[key] = _turned(boxes, instance.orient) - corner, spans
        return self._masters[key]

    def fixed(
        self, instances: Iterable[Instance], owners: Mapping[Pin, int]
    ) -> tuple[Array, dict[Pin, Array]]:
        """Cells, ports and blockages, with a last column for the owner or -1; and each owned pin's shapes."""
        groups: dict[tuple[str, int], list[Instance]] = defaultdict(list)
        for instance in (instance for instance in instances if instance.status != "UNPLACED"):
            groups[instance.master.name, instance.orient].append(instance)
        owning, pins, parts = {pin.instance for pin in owners}, {}, [np.zeros((0, 6), np.int32)]
        for group in groups.values():
            boxes, spans = self._master(group[0])
            placed = np.full((len(group), len(boxes), 6), -1, np.int32)
            placed[:, :, :5] = boxes + np.array([(0, i.x, i.y, i.x, i.y) for i in group])[:, None]
            for k, instance in enumerate(group):
                for name, span in spans.items() if instance.name in owning else ():
                    if (pin := Pin(instance.name, name)) in owners:
                        placed[k, span, 5], pins[pin] = owners[pin], placed[k, span, :5].astype(np.int64)
            parts.append(placed.reshape(-1, 6))
        for pin in (Pin("PIN", name) for name in self.layout.ports):
            shapes = self.port(pin.name)
            parts.append(np.insert(shapes, 5, owners.get(pin, -1), axis=1))
            pins |= {pin: shapes} if pin in owners else {}
        blocked = [
            (layer, box)
            for layer, outlines in self.layout.routing_blockages.items()
            for outline in outlines
            for box in rectangles(outline)
        ]
        return np.vstack([*parts, np.insert(self.rules.boxes(blocked), 5, -1, axis=1)], dtype=np.int32), pins
