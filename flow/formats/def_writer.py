"""Writing DEF by splicing edits into the text that was read: all else stays byte for byte."""

import re

from ..db.changes import Changes, find_changes
from ..db.design import Design
from ..db.layout import ORIENTATIONS, Fence, Instance, Layout, Net, Pin, Span
from ..db.netlist import ClockNet, ClockNetlist
from ..db.routes import Route
from ..errors import FlowError
from .def_reader import _CONNECTION, _WORD, blank_comments

_PLACE = re.compile(r"\+\s+(?i:PLACED)\s+(\(\s+\S+\s+\S+\s+\)\s+\w+)")
_PORT_NET = re.compile(r"\+\s+(?i:NET)\s+([^\s;]+)")
_LISTED_PIN = re.compile(rf"\s+{_CONNECTION.pattern}")
_KEPT_CLAUSE = re.compile(
    r'\+\s+(?i:SOURCE|WEIGHT|FREQUENCY|PROPERTY|XTALK|ORIGINAL|PATTERN)\s(?:"[^"]*"|[^+;"])*'
)
_WIRING_CLAUSE = re.compile(r"\s*\+\s+(?i:ROUTED|FIXED|COVER|NOSHIELD)\s[^+;]*[^+;\s]")
_UNPLACED = re.compile(r"\+\s+(?i:UNPLACED)\b")
_VERSION = re.compile(r"(?<![^\s\ufeff])VERSION\s+(\d+)\.(\d+)", re.I)
_PINS_A_LINE = 6


class _Splicer:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.text = layout, layout._text
        self.bare = blank_comments(self.text)
        self.newline = "\r\n" if "\r\n" in self.text[: self.text.find("\n") + 1] else "\n"
        self.edits: list[tuple[int, int, str]] = []

    def replace(self, span: Span, new: str) -> None:
        self.edits.append((*span, new.replace("\n", self.newline)))

    def _indent_start(self, at: int) -> int:
        start = self.text.rfind("\n", 0, at) + 1
        return at if self.text[start:at].strip() else start

    def remove(self, span: Span) -> None:
        """With its line, if it has the line to itself."""
        start, end = self._indent_start(span[0]), self.text.find("\n", span[1]) + 1
        alone = end and self.text[start - 1] == "\n" and not self.text[span[1] : end].strip()
        self.replace((start, end) if alone else span, "")

    def insert_lines(self, at: int, lines: str) -> None:
        start = self._indent_start(at)
        self.replace((start, start), lines)

    def extend_section(self, name: str, statements: list[str], removed: int = 0) -> None:
        lines, sections = "".join(f"    {statement}\n" for statement in statements), self.layout._sections
        if name in sections:
            header, end = sections[name]
            self.insert_lines(end, lines)
            count = re.compile(r"\d+").search(self.bare, *header)
            if count and len(statements) != removed:
                self.replace(count.span(), str(int(count[0]) + len(statements) - removed))
        elif statements:  # only the rules can be missing, and they precede these sections
            following = min(sections[s][0][0] for s in ("REGIONS", "COMPONENTS", "NETS") if s in sections)
            shift = re.compile(r"^[ \t]*COMPONENTMASKSHIFT", re.M).search(self.bare, 0, following)
            self.insert_lines(
                shift.start() if shift else following, f"{name} {len(statements)} ;\n{lines}END {name}\n"
            )

    def require_version(self, minor: int) -> None:
        """A file that states none is of the latest."""
        stated = _VERSION.search(self.bare, 0, min(end for _, end in self.layout._sections.values()))
        if stated and (int(stated[1]), int(stated[2])) < (5, minor):
            self.replace((stated.start(1), stated.end(2)), f"5.{minor}")

    def result(self) -> str:
        pieces, at = [], 0
        for start, end, new in sorted(self.edits, key=lambda edit: edit[:2]):
            pieces += [self.text[at:start], new]
            at = end
        return "".join([*pieces, self.text[at:]])


def _place(instance: Instance) -> str:
    return f"( {instance.x} {instance.y} ) {ORIENTATIONS[instance.orient]}"


def _connections(pins: list[Pin]) -> str:
    words = [f" ( {pin.instance} {pin.name} )" for pin in pins]
    return "\n     ".join("".join(words[k : k + _PINS_A_LINE]) for k in range(0, len(words), _PINS_A_LINE))


def _wiring_clause(design: Design, route: Route, has_rule: bool = False, special: bool = False) -> str:
    """What follows a net's pins. Special wiring ends flush unless told, so its extensions are spelt out."""
    assert design.layout is not None
    layers, paths = design.library.routing_layers, []
    for point in route.points[1:]:
        above = route.points[point.parent]
        if point.via:
            below = layers[min(point.level, above.level)].name
            paths.append(f"{below}{' 0' if special else ''} ( {point.x} {point.y} ) {point.via}")
        elif point[:2] != above[:2]:
            layer, reach = layers[point.level], f" {point.width // 2}" if special else ""
            tapered = has_rule and point.width == round(layer.width * design.layout.dbu)
            style = f" {point.width}" if special else " TAPER" if tapered else ""
            paths.append(f"{layer.name}{style} ( {above.x} {above.y}{reach} ) ( {point.x} {point.y}{reach} )")
    patches = []
    for level, left, bottom, right, top in route.patches:
        if special:
            patches.append(f"\n      + RECT {layers[level].name} ( {left} {bottom} ) ( {right} {top} )")
        else:
            paths.append(
                f"{layers[level].name} ( {left} {bottom} ) RECT ( 0 0 {right - left} {top - bottom} )"
            )
    return "\n      + ROUTED " + "\n      NEW ".join(paths) + "".join(patches) if paths else ""


def _wires(design: Design, net: ClockNet) -> str:
    route = design.routes.nets.get((net.tree.index, net.driver)) if design.routes else None
    return _wiring_clause(design, route, has_rule=bool(net.rule)) if route else ""


def _net_statement(design: Design, net: ClockNet, old: Net | None, bare: str, use: str) -> str:
    kept = _KEPT_CLAUSE.findall(bare, old._pins_end, old._span[1]) if old else []
    clauses = [f"+ USE {use}", *(" ".join(clause.strip().splitlines()) for clause in kept)]
    clauses += [f"+ NONDEFAULTRULE {net.rule}"] if net.rule else []
    return f"- {net.name}{_connections(net.pins)} {' '.join(clauses)}{_wires(design, net)} ;"


def _edit_pins(splicer: _Splicer, old: Net, net: Net) -> None:
    """Of a net that no tree replaces. Its other clauses stay."""
    if net.pins != old.pins:
        splicer.replace((old._span[0], old._pins_end), f"- {net.name}{_connections(net.pins)} ")
    if old.wiring and not net.wiring:
        for clause in _WIRING_CLAUSE.finditer(splicer.bare, old._pins_end, old._span[1]):
            splicer.replace(clause.span(), "")


def _edit_nets(splicer: _Splicer, design: Design, changes: Changes) -> None:
    layout, use, old_nets = splicer.layout, "SIGNAL" if design.signals else "CLOCK", changes.rebuilt
    new = {net.name: net for net in changes.clock.nets if not net.tree.frozen}
    for name, net in new.items():
        for port in (layout.ports[pin.name] for pin in net.pins if pin.is_port):
            if port.net != name and (named := _PORT_NET.search(splicer.bare, *port._span)):
                splicer.replace(named.span(1), name)
    gone = old_nets - new.keys()
    for name in sorted(old_nets):
        old = layout.nets[name]
        if name in gone:
            splicer.remove(old._span)
        else:
            splicer.replace(old._span, _net_statement(design, new.pop(name), old, splicer.bare, use))
    added = [_net_statement(design, net, None, "", use) for net in new.values()]
    for name, edited in changes.nets.items():
        if name not in layout.nets:
            added += [f"- {name}{_connections(edited.pins)} + USE SIGNAL ;"] if edited.pins else []
        elif edited.pins:
            _edit_pins(splicer, layout.nets[name], edited)
        else:
            splicer.remove(layout.nets[name]._span)
            gone.add(name)
    splicer.extend_section("NETS", added, len(gone))


def _add_wires(splicer: _Splicer, design: Design, netlist: ClockNetlist) -> None:
    """Those of nets that stay otherwise as they are: frozen ones, and the shields' ground."""
    layout, routes = splicer.layout, design.routes
    added = [
        (layout.nets[n.name], text) for n in netlist.nets if n.tree.frozen and (text := _wires(design, n))
    ]
    if routes and routes.shields:
        ground = next(net for net in layout.special_nets if net.name == routes.ground)
        shields = (_wiring_clause(design, piece, special=True) for piece in routes.shields)
        added.append((ground, "".join(shields)))
    for net, text in added:
        splicer.replace((net._span[1] - 1, net._span[1] - 1), f"{text} ")


def _edit_supplies(splicer: _Splicer, design: Design, changes: Changes) -> None:
    layout, added, removed = splicer.layout, dict(changes.clock.supplies), changes.removed
    for net in (*layout.special_nets, *layout.nets.values()):
        if net.name in design.replaced_nets or (
            net.name in changes.nets and layout.nets.get(net.name) is net
        ):
            continue
        if removed and any(pin.instance in removed for pin in net.pins):
            for listed in _LISTED_PIN.finditer(splicer.bare, net._span[0], net._pins_end):
                if listed[1] in removed:
                    splicer.replace(listed.span(), "")
        if pins := added.pop(net.name, None):
            splicer.replace((net._pins_end, net._pins_end), f"\n     {_connections(pins)}")


def _component(instance: Instance, fence: Fence | None) -> str:
    source = "DIST" if instance.master.is_filler else "TIMING"
    region = f" + REGION {fence.name}" if fence and not fence.group else ""
    return f"- {instance.name} {instance.master.name} + SOURCE {source} + PLACED {_place(instance)}{region} ;"


def _alter_component(splicer: _Splicer, old: Instance, instance: Instance) -> None:
    if instance.master is not old.master:
        words = list(_WORD.finditer(splicer.bare, old._span[0], old._span[1] - 1))
        splicer.replace(words[2].span(), instance.master.name)
    if instance.status != old.status:
        stated, end = _UNPLACED.search(splicer.bare, *old._span), old._span[1] - 1
        splicer.replace(stated.span() if stated else (end, end), f" + PLACED {_place(instance)} ")
    elif instance.moved:
        place = _PLACE.search(splicer.bare, *old._span)
        if not place:
            raise FlowError(f"{instance.name} was moved, but it is {instance.status}")
        splicer.replace(place.span(1), _place(instance))


def _edit_groups(splicer: _Splicer, netlist: ClockNetlist, removed: set[str]) -> None:
    for group in splicer.layout.groups:
        words = list(_WORD.finditer(splicer.bare, group._span[0], group._listed_end))
        for word in (word for word in words[2:] if word[0] in removed):
            splicer.replace((word.start() - (splicer.text[word.start() - 1] == " "), word.end()), "")
        joining = [name for name, fence in netlist.fences.items() if fence.group == group.name]
        for k in range(0, len(joining), _PINS_A_LINE):
            splicer.replace((group._listed_end,) * 2, f"\n      {' '.join(joining[k : k + _PINS_A_LINE])}")


def rule_layers(design: Design, index: int, dbu: int) -> list[tuple[str, int, int]]:
    """A wire rule as each layer's name, width and spacing, in database units.

    Every routing layer is listed, as routers require; those below the clock layers stay as they are.
    """
    rule, layers = design.rules[index], design.library.routing_layers
    names = [layer.name for layer in layers]
    first = design.technology.min_clock_layer
    lowest = names.index(first) if first in names else 1
    sizes = []
    for level, layer in enumerate(layers):
        width, spacing = round(layer.width * dbu), layer.least_spacing
        if rule.name and design.layout:
            given = design.layout.rules[rule.name].get(layer.name, (0.0, 0.0))
            width, spacing = round((given[0] or layer.width) * dbu), given[1] or spacing
        elif level >= lowest:
            width, spacing = width + 2 * round(width * (rule.width - 1) / 2), spacing * rule.spacing
        sizes.append((layer.name, width, round(spacing * dbu)))
    return sizes


def _rule_statement(design: Design, name: str, index: int, dbu: int) -> str:
    lines = (f"\n      + LAYER {n} WIDTH {w} SPACING {s}" for n, w, s in rule_layers(design, index, dbu))
    return f"- {name}{''.join(lines)} ;"


def def_text(design: Design, netlist: ClockNetlist) -> str:
    """The input DEF, with the trees and every edit."""
    changes = find_changes(design, netlist)
    layout, netlist, removed = changes.read, changes.clock, changes.removed
    splicer = _Splicer(layout)
    for name in removed:
        splicer.remove(layout.instances[name]._span)
    for instance in changes.altered:
        _alter_component(splicer, layout.instances[instance.name], instance)
    added = [_component(instance, netlist.fences.get(instance.name)) for instance in changes.added]
    splicer.extend_section("COMPONENTS", added, len(removed))
    _edit_groups(splicer, netlist, removed)
    _edit_nets(splicer, design, changes)
    _edit_supplies(splicer, design, changes)
    _add_wires(splicer, design, netlist)
    rules = [_rule_statement(design, name, index, layout.dbu) for name, index in netlist.rules.items()]
    splicer.extend_section("NONDEFAULTRULES", rules)
    routes = design.routes
    if routes and any(route.patches for route in routes.nets.values()):
        splicer.require_version(8)  # for RECT in a net's wiring
    elif rules or (routes and any(shield.patches for shield in routes.shields)):
        splicer.require_version(6)  # for NONDEFAULTRULES, and RECT in a special net
    return splicer.result()
