"""DEF: everything that a clock tree depends on, and where in the text each thing stands."""

import re
from collections.abc import Callable
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import cast

import shapely

from ..db.cells import Library
from ..db.layout import PORT, TURNS, Fence, Group, Instance, Layout, Net, Pin, Port, Row, Span
from ..errors import InputError, did_you_mean
from .def_bulk import ORIENT, connections_are_plain, plain_components, plain_nets, read_net_clauses
from .text import line_at, looks_like, rare_collections, read_text

_COMMENT = re.compile(r'"[^"\n]*"|(?<![^\s\ufeff])#[^\n]*')
_STATEMENT = re.compile(
    r"[\s\ufeff]*+((?i:END)\s++\w++|(?i:PROPERTYDEFINITIONS)\b|(?i:BEGINEXT)\s(?s:.*?)\s(?i:ENDEXT)|"
    r'(?:[^;"\\]++|\\.|(?<=\s)"[^"]*+"|"|(?<=\S);(?=\S))*+;)'
)
_WORD = re.compile(r'"[^"]*"|\S+')
_CONNECTIONS = re.compile(r"-\s+(\S+)((?:\s+\(\s+\S+\s+\S+(?:\s+\+\s+\w+)?\s+\))*+)")
_AFTER_PINS = re.compile(r"\s*[+;]")
_CONNECTION = re.compile(r"\(\s+(\S+)\s+(\S+)(?:\s+\+\s+\w+)?\s+\)")
_PLACED = ("PLACED", "FIXED", "COVER")
_SECTIONS = {
    "VIAS", "STYLES", "NONDEFAULTRULES", "REGIONS", "COMPONENTS", "PINS", "PINPROPERTIES", "BLOCKAGES",
    "SLOTS", "FILLS", "SPECIALNETS", "NETS", "SCANCHAINS", "GROUPS", "PROPERTYDEFINITIONS",
}  # fmt: skip
_IGNORED = {
    "VERSION", "NAMESCASESENSITIVE", "DIVIDERCHAR", "TECHNOLOGY", "HISTORY", "TRACKS", "GCELLGRID",
    "COMPONENTMASKSHIFT", "BEGINEXT", "ARRAY", "FLOORPLAN", "CANPLACE", "CANNOTOCCUPY",
}  # fmt: skip


def blank_comments(text: str) -> str:
    """Spaces in place of comments, so that offsets stay as they are."""
    if "#" not in text:
        return text
    end = text.find("\n", text.rfind("#")) % (len(text) + 1)
    return _COMMENT.sub(lambda m: m[0] if m[0][0] == '"' else " " * len(m[0]), text[:end]) + text[end:]


def _integer(word: str) -> int:
    if not re.fullmatch(r"[-+]?[0-9]{1,10}(\.0*)?", word):
        raise ValueError(f"'{word[:40]}' is not a whole number of database units")
    return int(word.partition(".")[0])


def _orientation(word: str) -> int:
    if word.upper() not in ORIENT:
        raise ValueError(f"'{word[:40]}' is not an orientation")
    return ORIENT[word.upper()]


def _clauses(words: list[str]) -> list[list[str]]:
    """A statement cut at each '+', with each later clause's keyword in capitals."""
    clauses: list[list[str]] = [[]]
    for word in words:
        if word == "+":
            clauses.append([])
        else:
            clauses[-1].append(word if clauses[-1] or len(clauses) == 1 else word.upper())
    return clauses


def _port_parts(words: list[str]) -> list[list[list[str]]]:
    """A pin's clauses, cut at each PORT: every part has its own shapes and place."""
    runs = groupby(_clauses(words)[1:], lambda clause: clause[0] == "PORT")
    return [list(clauses) for is_cut, clauses in runs if not is_cut]


def _points(words: list[str]) -> list[tuple[int, int]]:
    points: list[tuple[int, int]] = []
    for at in (k for k, word in enumerate(words) if word == "("):
        x, y = (points[-1][k] if words[at + 1 + k] == "*" else _integer(words[at + 1 + k]) for k in (0, 1))
        points.append((x, y))
    return points


class _Reader:
    def __init__(self, path: Path, library: Library) -> None:
        self.library = library
        self.layout = Layout("", 0, shapely.Polygon(), path=path, _text=read_text(path, keep_mark=True))
        self.layout.rules |= library.rules
        self.text = blank_comments(self.layout._text)
        self.region_of: dict[str, str] = {}  # of the components that name one
        self.master = cache(library.masters.get)

    def guess(self) -> str:
        """What kind of file this is, if it has not begun like a DEF."""
        return "" if self.layout.name else looks_like(self.text)

    def outline(self, points: list[tuple[int, int]]) -> shapely.Polygon:
        if self.layout.dbu <= 0:
            raise ValueError("UNITS DISTANCE MICRONS must come before any shape")
        scaled = [(x / self.layout.dbu, y / self.layout.dbu) for x, y in points]
        shape = (
            shapely.box(*shapely.MultiPoint(scaled).bounds) if len(scaled) == 2 else shapely.Polygon(scaled)
        )
        if shape.area > 0 and not shape.is_valid:
            raise ValueError("this polygon crosses itself")
        return shape

    def header(self, key: str, words: list[str]) -> None:
        layout = self.layout
        if key == "DESIGN":
            layout.name = words[1]
        elif key == "UNITS":
            layout.dbu = _integer(words[3])
        elif key == "BUSBITCHARS":
            layout.bus_chars = words[1][1] + words[1][2]
        elif key == "DIEAREA":
            layout.die = self.outline(_points(words))
        elif key == "ROW":
            self.row(words)
        elif key not in _IGNORED:
            raise ValueError(f"'{words[0][:40]}' starts no DEF statement{self.guess()}")

    def row(self, words: list[str]) -> None:
        site, sites = words[2], self.library.sites
        if site not in sites:
            raise ValueError(f"no LEF defines the site {site}{did_you_mean(site, sites)}")
        width, height = (round(size * self.layout.dbu) for size in sites[site])
        rest = [word.upper() for word in words[6:]]
        across, up = (_integer(rest[1]), _integer(rest[3])) if rest[:1] == ["DO"] else (1, 1)
        dx, dy = (_integer(rest[5]), _integer(rest[6])) if rest[4:5] == ["STEP"] else (0, 0)
        x, y, orient = _integer(words[3]), _integer(words[4]), _orientation(words[5])
        if min(width, height) <= 0 or (orient < 4 and ((across > 1 and 0 < dx < width) or dx > 1.9 * width)):
            raise ValueError(
                f"the row steps by {dx} units, but its site is {width} wide at {self.layout.dbu} units a micron: "
                "are the UNITS right, and is this the design's LEF?"
            )
        if not (0 < across <= 10**7 and 0 < up <= 10**5 and dx >= 0):
            raise ValueError(f"a row cannot have {across} by {up} sites in steps of {dx}")
        self.layout.rows += [
            Row(x, y + k * (dy or height), orient, across, dx or width, height, site) for k in range(up)
        ]

    def component(self, words: list[str], span: Span) -> None:
        name, kind, layout, masters = words[1], words[2], self.layout, self.library.masters
        if kind not in masters:
            raise ValueError(f"{name} is a {kind}, which no LEF defines{did_you_mean(kind, masters)}")
        if name in layout.instances:
            raise ValueError(f"component {name} is defined twice")
        if name == PORT:
            raise ValueError(
                "a component cannot be named PIN, as a net's ( PIN name ) means a port; rename it"
            )
        instance = layout.instances[name] = Instance(name, masters[kind], "UNPLACED", 0, 0, 0)
        halo: list[int] = []
        for clause in _clauses(words)[1:]:
            if clause[0] in _PLACED:
                instance.status, instance.orient = clause[0], _orientation(clause[5])
                instance.x, instance.y = _integer(clause[2]), _integer(clause[3])
            elif clause[0] == "REGION":
                instance.fenced, self.region_of[name] = True, clause[1]
            elif clause[0] == "HALO" and clause[1].upper() != "SOFT":
                halo = [_integer(clause[k]) for k in (1, 2, 3, 4)]
        instance._span, instance.as_read = span, (instance.x, instance.y, instance.orient)
        if halo and instance.status != "UNPLACED":
            x1, y1, x2, y2 = layout.boxes([instance])[0].tolist()
            corners = [(x1 - halo[0], y1 - halo[1]), (x2 + halo[2], y2 + halo[3])]
            layout.blockages.append(self.outline(corners))

    def port(self, words: list[str], span: Span) -> None:
        port = Port(words[1], words[1], _span=span)
        for clause in _clauses(words)[1:]:
            if clause[0] == "NET":
                port.net = clause[1]
            elif clause[0] in ("DIRECTION", "USE"):
                setattr(port, clause[0].lower(), clause[1].upper())
        centres = []
        for part in _port_parts(words):
            shapes = [_points(clause) for clause in part if clause[0] in ("LAYER", "POLYGON")] or [[(0, 0)]]
            for place in (clause for clause in part if clause[0] in _PLACED):
                (x, y), (a, b, c, d) = _points(place)[0], TURNS[_orientation(place[5])].tolist()
                for points in shapes:
                    u, v = ((min(values) + max(values)) / 2 for values in zip(*points, strict=True))
                    centres.append((x + a * u + b * v, y + c * u + d * v))
        if centres:
            px, py = (sum(values) / len(centres) / self.layout.dbu for values in zip(*centres, strict=True))
            port.point = px, py
        self.layout.ports[port.name] = port

    def blockage(self, words: list[str], span: Span) -> None:
        upper = [word.upper() for word in words]
        starts = [k for k, word in enumerate(upper) if word in ("RECT", "POLYGON")]
        shapes = [
            self.outline(_points(words[a:b])) for a, b in zip(starts, [*starts[1:], len(words)], strict=False)
        ]
        if upper[1] == "PLACEMENT" and not {"SOFT", "PARTIAL"} & set(upper):
            self.layout.blockages += shapes
        elif upper[1] == "LAYER" and not {"FILLS", "SLOTS"} & set(upper):
            self.layout.routing_blockages.setdefault(words[2], []).extend(shapes)

    def region(self, words: list[str], span: Span) -> None:
        if "FENCE" in (word.upper() for word in words[2:]):
            points = _points(words)
            if not points or len(points) % 2:
                raise ValueError(f"region {words[1]} needs two corners for each of its rectangles")
            boxes = [self.outline(points[k : k + 2]) for k in range(0, len(points), 2)]
            self.layout.fences.append(Fence(words[1], shapely.union_all(boxes)))

    def group(self, words: list[str], span: Span) -> None:
        first, *clauses = _clauses(words)
        region = next((clause[1] for clause in clauses if clause[0] == "REGION"), "")
        last = list(_WORD.finditer(self.text, span[0], span[1] - 1))[len(first) - 1]
        self.layout.groups.append(Group(words[1], first[2:], region, span, last.end()))

    def rule(self, words: list[str], span: Span) -> None:
        layers = self.layout.rules[words[1]] = {}
        for clause in (clause for clause in _clauses(words)[1:] if clause[0] == "LAYER"):
            sizes = {
                key.upper(): _integer(size) for key, size in zip(clause[2::2], clause[3::2], strict=False)
            }
            width, spacing = (sizes.get(key, 0) / self.layout.dbu for key in ("WIDTH", "SPACING"))
            layers[clause[1]] = width, spacing

    def net(self, section: str, span: Span) -> None:
        match = _CONNECTIONS.match(self.text, *span)
        if not match or not (match[1].endswith(";") or _AFTER_PINS.match(self.text, match.end())):
            raise ValueError("cannot read this net's list of pins")
        pins = list(map(Pin._make, _CONNECTION.findall(match[2])))
        net = Net(match[1].removesuffix(";"), pins, span, match.end())
        read_net_clauses(net, self.text)
        if section == "SPECIALNETS":
            self.layout.special_nets.append(net)
        elif net.name in self.layout.nets:
            raise ValueError(f"net {net.name} is defined twice")
        elif net.name != "MUSTJOIN":
            self.layout.nets[net.name] = net

    def read(self) -> Layout:
        readers: dict[str, Callable[[list[str], Span], None]] = {
            "COMPONENTS": self.component,
            "PINS": self.port,
            "BLOCKAGES": self.blockage,
            "REGIONS": self.region,
            "GROUPS": self.group,
            "NONDEFAULTRULES": self.rule,
        }
        at, section, opened, span = 0, "", (0, 0), (0, 0)
        try:
            while match := _STATEMENT.match(self.text, at):
                at, span = match.end(), match.span(1)
                if section in ("NETS", "SPECIALNETS") and self.text[span[0]] == "-":
                    self.net(section, span)
                    at = plain_nets(self.text, at, self.layout.nets) if section == "NETS" else at
                    continue
                body = match[1].removesuffix(";")
                words = _WORD.findall(body) if '"' in body else body.split()
                key = words[0].upper() if words else "HISTORY"
                if key == "END":
                    if words[1].upper() != (section or "DESIGN"):
                        raise ValueError(
                            f"'{body}' stands where 'END {section or 'DESIGN'}' should{self.guess()}"
                        )
                    self.layout._sections[section or "DESIGN"] = opened, span[0]
                    if not section:
                        return self.layout
                    section = ""
                elif section:
                    if key != "-" and section != "PROPERTYDEFINITIONS" and words:
                        raise ValueError(f"'{words[0][:40]}' stands where '-' or 'END {section}' should")
                    if section in ("COMPONENTS", "PINS") and "-" in words[1:]:
                        raise ValueError("this statement has no closing ';'")
                    if section in readers and words:
                        readers[section](words, span)
                    if section == "COMPONENTS":
                        at = plain_components(self.text, at, self.layout.instances, self.master)
                elif key in _SECTIONS:
                    section, opened = key, span
                else:
                    self.header(key, words)
            span = (len(self.text.rstrip()), 0)
            raise ValueError(f"there is no 'END DESIGN': is the file cut off?{self.guess()}")
        except (ValueError, IndexError, ZeroDivisionError, shapely.errors.ShapelyError) as error:
            cause = {IndexError: "this statement is too short", ZeroDivisionError: "UNITS is missing"}.get(
                type(error)
            )
            raise InputError(cause or str(error), self.layout.path, line_at(self.text, span[0])) from None


def _check_connections(layout: Layout) -> None:
    seen: dict[Pin, str] = {}
    for net in (*layout.nets.values(), *layout.special_nets):
        for pin in net.named_pins:
            owner, name = pin
            instance = layout.instances.get(owner)
            if name in layout.ports if owner == PORT else instance and name in instance.master.pins:
                if seen.setdefault(pin, net.name) == net.name:
                    continue
                cause = f"which is also on net {seen[pin]}"
            elif instance:
                master = instance.master
                if name.replace("\\", "") in master.pins:
                    continue
                cause = f"but a {master.name} has no such pin{did_you_mean(name, master.pins)}"
            else:
                cause = f"but there is no such {'port' if owner == PORT else 'component'}"
            raise layout.error(f"net {net.name} lists {pin}, {cause}", net)


def _add_unlisted_ports(layout: Layout) -> None:
    """A net may leave its ports to the PINS section."""
    net_of = cast(dict[Pin, Net], layout.net_of)
    for name, port in layout.ports.items():
        listing = net_of.get(pin := Pin(PORT, name))
        if (net := layout.nets.get(port.net)) and not (listing and layout.nets.get(listing.name) is listing):
            net.pins.append(pin)
            net_of[pin] = net


def _find_members(layout: Layout, region_of: dict[str, str]) -> None:
    fences = {fence.name: fence for fence in layout.fences}
    for name, region in region_of.items():
        if region in fences:
            fences[region].members.add(name)
    for group in layout.groups:
        members = {name for name in group.listed if name in layout.instances}
        if prefixes := tuple(name.partition("*")[0] for name in group.listed if "*" in name):
            members |= {name for name in layout.instances if name.startswith(prefixes)}
        for name in members:
            layout.instances[name].fenced = True
        if fence := fences.get(group.region):
            fence.members |= members
            fence.group = fence.group or group.name


@rare_collections()
def read_def(path: Path, library: Library) -> Layout:
    reader = _Reader(path, library)
    layout = reader.read()
    if not layout.name or layout.dbu <= 0 or layout.die.area <= 0:
        raise InputError("a DEF needs DESIGN, UNITS and a DIEAREA that is not empty", path, 1)
    if not connections_are_plain(layout):
        _check_connections(layout)
    _add_unlisted_ports(layout)
    _find_members(layout, reader.region_of)
    return layout
