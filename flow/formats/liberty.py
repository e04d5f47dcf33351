"""Liberty: pins, delay and slew tables, and internal energy, in ps, fF and fJ."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice, product
from pathlib import Path

import numpy as np

from ..db.cells import FALL, RISE, Arc, Array, Cell, CellPin, Corner, Table, Thresholds
from ..errors import InputError
from ..units import parse_quantity
from .liberty_syntax import Excerpt, Group, open_braces, without_comments
from .text import LazyMap, finite, line_at, looks_like, read_text

_LIBRARY = re.compile(r"\s*library\s*\([^)]*\)\s*\{")
_CELL = re.compile(r'cell\s*\(\s*"?([^")\s]+)"?\s*\)\s*\{')
_CLOCKED = re.compile(r'clock\s*:\s*"?true')
_PIN = re.compile(r"pin(?<!\wpin)\s*\(")
_SEPARATORS = str.maketrans('",\\', "   ")
_SPECIAL = ("pad_cell", "is_level_shifter", "is_isolation_cell", "always_on", "is_macro_cell")


class _Header:
    """A library's units, defaults and table templates."""

    def __init__(self, excerpt: Excerpt) -> None:
        top = excerpt.parse()
        self.attributes = get = top.attributes
        self.templates = {group.name: group for group in top.groups if group.kind.endswith("_template")}
        try:
            self.ps = parse_quantity(get.get("time_unit", "1ns"), "ps")
            self.ff = parse_quantity(re.sub(r'[",\s]', "", get.get("capacitive_load_unit", "1pf")), "fF")
            self.ohm = parse_quantity(get.get("pulling_resistance_unit", "1kohm"), "ohm")
            volt = parse_quantity(get.get("voltage_unit", "1V"), "V")
            self.fj = self.ff * volt**2
            conditions = [g.attributes.get("voltage") for g in top.each("operating_conditions")]
            self.volts = finite(get.get("nom_voltage") or next(filter(None, conditions), "1")) * volt
            self.temperature = finite(get["nom_temperature"]) if get.get("nom_temperature") else None
            self.thresholds = Thresholds(
                finite(get.get("slew_lower_threshold_pct_rise", "20")) / 100,
                finite(get.get("output_threshold_pct_rise", "50")) / 100,
                finite(get.get("slew_upper_threshold_pct_rise", "80")) / 100,
                finite(get.get("slew_derate_from_library", "1")),
            )
            low, middle, high, derate = self.thresholds
            if not (0 < low < middle < high < 1 and min(derate, self.ps, self.ff, self.volts) > 0):
                raise ValueError("its units, voltage or slew thresholds are impossible")
        except ValueError as error:
            raise excerpt.error(f"in the library's header, {error}", 0) from None


def _numbers(text: str) -> Array:
    return np.array([finite(word) for word in text.translate(_SEPARATORS).split()])


class _CellReader:
    def __init__(self, header: _Header, excerpt: Excerpt) -> None:
        self.header, self.excerpt = header, excerpt
        self.at = 0

    def table(self, group: Group, scale: float) -> Table:
        self.at = group.offset
        template = self.header.templates.get(group.name)
        if template is None and group.name != "scalar":
            raise ValueError(f"{group.kind} uses the template '{group.name}', which is not defined")
        merged = (template.attributes if template else {}) | group.attributes
        axes: list[tuple[str, Array]] = [
            (merged[f"variable_{k}"], _numbers(merged.get(f"index_{k}", "")))
            for k in "123"
            if f"variable_{k}" in merged
        ]
        values = _numbers(merged.get("values", "")) * scale
        if len(values) != np.prod([len(index) for _, index in axes]) or not len(values):
            raise ValueError(f"{group.kind} has {len(values)} values, which does not fit its indices")
        if any((np.diff(index) <= 0).any() for _, index in axes):
            raise ValueError(f"an index of {group.kind} does not rise")
        values = values.reshape([len(index) for _, index in axes])
        found = []
        for words, unit in (
            ("input_net_transition input_transition_time", self.header.ps),
            ("total_output_net_capacitance", self.header.ff),
        ):
            axis = next((k for k, (variable, _) in enumerate(axes) if variable in words.split()), None)
            if axis is None:
                axis, values = values.ndim, values[..., None]
            found.append((axis, axes[axis][1] * unit if axis < len(axes) else np.zeros(1)))
        values = np.moveaxis(values, [found[0][0], found[1][0]], [0, 1])
        # A third variable, such as another output's load, is taken at its least.
        return Table(found[0][1], found[1][1], values.reshape(*values.shape[:2], -1)[:, :, 0])

    def pin(self, group: Group, inherited: dict[str, str]) -> CellPin:
        self.at = group.offset
        own, defaults, header = inherited | group.attributes, self.header.attributes, self.header
        direction = own.get("direction", "")

        def limit(key: str, unit: float) -> float:
            value = own.get(key) or defaults.get(f"default_{key}")
            return (finite(value) * unit if value else 0) or np.inf

        edges = [finite(own[key]) for key in ("rise_capacitance", "fall_capacitance") if key in own]
        cap = finite(
            own.get("capacitance")
            or str(max(edges, default=0) or defaults.get(f"default_{direction}_pin_cap", 0))
        )
        rise, fall = (
            finite(own.get(f"{edge}_capacitance", str(cap))) * header.ff for edge in ("rise", "fall")
        )
        if min(cap, rise, fall) < 0:
            raise ValueError(f"pin {group.name} has a negative capacitance")
        pin = CellPin(direction, cap * header.ff, (rise, fall), is_clock=own.get("clock") == "true")
        ranges = (_numbers(own.get(f"{edge}_capacitance_range", "")) * header.ff for edge in ("rise", "fall"))
        least_rise, least_fall = (
            float(span.min(initial=most)) for span, most in zip(ranges, (rise, fall), strict=True)
        )
        pin.least_edge_caps = max(least_rise, 0), max(least_fall, 0)
        pin.max_load, pin.max_slew = limit("max_capacitance", header.ff), limit("max_transition", header.ps)
        pin.max_fanout = limit("max_fanout", 1) / (finite(defaults.get("default_fanout_load", "1")) or 1)
        pin.function = own.get("function", "")
        return pin

    def arcs(self, timing: Group, target: str, cell: Cell, is_latch: bool) -> Iterator[Arc]:
        kind = timing.attributes.get("timing_type", "combinational")
        tables = {table.kind: table for table in timing.groups}
        if kind == "max_clock_tree_path" and "cell_rise" in tables:
            cell.pins[target].inner_latency = self.table(tables["cell_rise"], self.header.ps)
        clocked = {"rising_edge": RISE, "falling_edge": FALL}.get(kind)
        if clocked is None and not kind.startswith("combinational"):
            return
        for source, out_edge in product(timing.attributes.get("related_pin", "").split(), (RISE, FALL)):
            if source not in cell.pins:
                continue
            cell.pins[source].is_clock |= clocked is not None
            edge = ("rise", "fall")[out_edge]
            if f"cell_{edge}" not in tables or cell.pins[target].direction not in ("output", "inout"):
                continue
            function = re.sub(r"[()\s]", "", cell.pins[target].function)
            implied = {
                source: "positive_unate",
                f"!{source}": "negative_unate",
                f"{source}'": "negative_unate",
            }
            sense = timing.attributes.get("timing_sense") or implied.get(function, "")
            in_edges = {"positive_unate": [out_edge], "negative_unate": [1 - out_edge]}.get(
                sense, [RISE, FALL]
            )
            delay = self.table(tables[f"cell_{edge}"], self.header.ps)
            slew = delay._replace(values=0 * delay.values)
            if f"{edge}_transition" in tables:
                slew = self.table(tables[f"{edge}_transition"], self.header.ps)
            for in_edge in in_edges if clocked is None else [clocked]:
                registered = clocked is not None or is_latch
                yield Arc(
                    source,
                    target,
                    in_edge,
                    out_edge,
                    registered,
                    delay,
                    slew,
                    timing.attributes.get("when", ""),
                )

    def cell(self) -> Cell:
        group, header = self.excerpt.parse().groups[0], self.header
        get = group.attributes
        cell = Cell(group.name, {}, [], volts=header.volts, thresholds=header.thresholds)
        try:
            cell.area, cell.footprint = finite(get.get("area", "0")), get.get("cell_footprint", "")
            cell.gate_kind = get.get("clock_gating_integrated_cell", "")
            cell.dont_use = get.get("dont_use") == "true"
            cell.special = any(get.get(key) == "true" for key in _SPECIAL)
            bodies = []
            for holder in (group, *group.each("bus", "bundle")):
                for body in (*holder.each("pin"), *([holder] if holder.kind == "bus" else [])):
                    for name in body.name.replace(",", " ").split():
                        cell.pins[name] = self.pin(body, holder.attributes if holder is not group else {})
                        bodies.append((name, body))
            is_latch = bool(group.each("latch", "latch_bank")) and "clock_gating_integrated_cell" not in get
            for name, body in bodies:
                for timing in body.each("timing"):
                    cell.arcs += self.arcs(timing, name, cell, is_latch)
            if cell.is_repeater:
                powers = [power for _, body in bodies for power in body.each("internal_power")]
                cell.energy = [
                    self.table(t, header.fj) for p in powers for t in p.each("rise_power", "fall_power")
                ]
        except ValueError as error:
            raise self.excerpt.error(f"in cell {cell.name}, {error}", self.at) from None
        return cell


def _split(path: Path) -> tuple[_Header, dict[str, Excerpt]]:
    text = without_comments(read_text(path))
    opening = _LIBRARY.match(text)
    if not opening:
        raise InputError(f"a Liberty file starts with 'library (name) {{'{looks_like(text)}", path, 1)
    if surplus := open_braces(text):
        cause = (
            "a closing brace is missing: is the file cut off?" if surplus > 0 else "a brace closes nothing"
        )
        raise InputError(cause, path, line_at(text, len(text.rstrip())))
    starts = [m for m in _CELL.finditer(text) if text[m.start() - 1] in " \t\r\n;{}"]
    if not starts:
        raise InputError("this library has no cells", path, 1)
    line = line_at(text, opening.end())
    head = Excerpt(path, text[opening.end() : starts[0].start()], line)
    excerpts, previous = {}, head
    for match, end in zip(starts, [*(m.start() for m in starts[1:]), len(text)], strict=True):
        line += previous.text.count("\n")
        excerpts[match[1]] = previous = Excerpt(path, text[match.start() : end], line)
    header = _Header(head)
    for excerpt in excerpts.values():  # templates may also stand between cells
        if re.search(r"_template\s*\([^)]*\)\s*\{\s*variable_1", excerpt.text):
            header.templates |= {g.name: g for g in excerpt.parse().groups if g.kind.endswith("_template")}
    return header, excerpts


def read_liberty(paths: Iterable[Path], name: str = "default") -> Corner:
    """One corner's files, each in its own units. Of two cells with one name, the first counts."""
    corner = Corner(name, {}, list(paths))
    makers: dict[str, Callable[[], Cell]] = {}
    clocked, small = set(), set()
    for number, path in enumerate(corner.files):
        header, excerpts = _split(path)
        if number == 0:
            corner.volts, corner.temperature = header.volts, header.temperature
            corner.time_unit, corner.cap_unit, corner.resistance_unit = header.ps, header.ff, header.ohm
        for cell, excerpt in excerpts.items():
            makers.setdefault(cell, partial(_CellReader.cell, _CellReader(header, excerpt)))
            if "ing_edge" in excerpt.text or _CLOCKED.search(excerpt.text):
                clocked.add(cell)
            if len(list(islice(_PIN.finditer(excerpt.text), 3))) == 2:
                small.add(cell)
    corner.cells, corner.clocked, corner.small = LazyMap(makers), frozenset(clocked), frozenset(small)
    return corner
