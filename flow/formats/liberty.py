"""Liberty: pins, delay and slew tables, and internal energy, in ps, fF and fJ."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import fields, is_dataclass
from itertools import islice, product
from pathlib import Path
from typing import Any

import numpy as np

from ..db.cells import FALL, RISE, Arc, Array, Cell, CellPin, Corner, Table, Thresholds
from ..errors import InputError
from ..units import parse_quantity
from .liberty_syntax import Excerpt, Group, open_braces, without_comments
from .text import LazyMap, finite, line_at, looks_like, read_text

_LIBRARY = re.compile(r"library(?<!\wlibrary)\s*\([^)]*\)\s*\{")
_SUPPLY = re.compile(r'voltage_map\s*\(\s*"?([^",\s]+)"?\s*,\s*"?([^")\s]+)')
_CELL = re.compile(r'cell\s*\(\s*"?([^")\s]+)"?\s*\)\s*\{')
_TEMPLATE = re.compile(r"_template\s*\([^)]*\)\s*\{\s*variable_1")
_CLOCKED = re.compile(r'clock\s*:\s*"?true')
_SIGNS_OF_A_CLOCK = ("ing_edge", "setup_", "hold_", "minimum_period", "clock_tree_path")
_CHECKS = ("setup_rising", "setup_falling", "hold_rising", "hold_falling")
_ARC_AXES = "input_net_transition input_transition_time", "total_output_net_capacitance"
_CHECK_AXES = "related_pin_transition input_net_transition", "constrained_pin_transition"
_POSITIVE, _NEGATIVE = "positive_unate", "negative_unate"
_PIN = re.compile(r"pin(?<!\wpin)\s*\(")
_SEPARATORS = str.maketrans('",\\', "   ")
_SPECIAL = ("pad_cell", "is_level_shifter", "is_isolation_cell", "always_on", "is_macro_cell")


def _templates(holder: Group) -> dict[str, Group]:
    return {group.name: group for group in holder.groups if group.kind.endswith("_template")}


class _Header:
    """A library's units, defaults and table templates."""

    def __init__(self, excerpt: Excerpt) -> None:
        top = excerpt.parse()
        self.attributes = get = top.attributes
        self.templates = _templates(top)
        try:
            self.ps = parse_quantity(get.get("time_unit", "1ns"), "ps")
            self.ff = parse_quantity(re.sub(r'[",\s]', "", get.get("capacitive_load_unit", "1pf")), "fF")
            self.ohm = parse_quantity(get.get("pulling_resistance_unit", "1kohm"), "ohm")
            volt = parse_quantity(get.get("voltage_unit", "1V"), "V")
            self.fj = self.ff * volt**2
            conditions = [g.attributes.get("voltage") for g in top.each("operating_conditions")]
            nominal = get.get("nom_voltage") or next(filter(None, conditions), None)
            self.nominal = finite(nominal) * volt if nominal else None
            self.supplies = {name: finite(value) * volt for name, value in _SUPPLY.findall(excerpt.text)}
            self.volts = (
                max(self.supplies.values(), default=0) or 1.0 if self.nominal is None else self.nominal
            )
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

    def table(self, group: Group, scale: float, of_check: bool = False) -> Table:
        """Over slew and load, or for a check over the slews of its related and its constrained pin."""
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
        units = self.header.ps, self.header.ps if of_check else self.header.ff
        for words, unit in zip(_CHECK_AXES if of_check else _ARC_AXES, units, strict=True):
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
        pin.function, pin.floats_when = own.get("function", ""), own.get("three_state", "")
        for edge in (RISE, FALL):
            pin.min_pulse_widths[edge].extend(self.pulse_widths(group, own, edge))
        return pin

    def pulse_widths(self, pin: Group, own: dict[str, str], edge: int) -> list[Table]:
        """One table for each `when`. As in OpenSTA, the plain attribute counts only where there is none."""
        checks = (t for t in pin.each("timing") if t.attributes.get("timing_type") == "min_pulse_width")
        groups = [
            table for check in checks for table in check.each(("rise_constraint", "fall_constraint")[edge])
        ]
        if groups or not (plain := own.get(("min_pulse_width_high", "min_pulse_width_low")[edge])):
            return [self.table(group, self.header.ps, of_check=True) for group in groups]
        self.at = pin.offset
        return [Table(np.zeros(1), np.zeros(1), np.array([[finite(plain) * self.header.ps]]))]

    def arcs(self, timing: Group, target: str, cell: Cell) -> Iterator[Arc]:
        kind = timing.attributes.get("timing_type", "combinational")
        tables = {table.kind: table for table in timing.groups}
        if kind == "max_clock_tree_path" and "cell_rise" in tables:
            cell.pins[target].inner_latency = self.table(tables["cell_rise"], self.header.ps)
        related = [name for name in timing.attributes.get("related_pin", "").split() if name in cell.pins]
        cell.pins[target].is_clock |= kind in ("max_clock_tree_path", "minimum_period")
        for source in related:
            if kind in _CHECKS:
                cell.pins[source].is_clock, cell.pins[target].checked_against = True, source
            cell.pins[source].is_asynchronous |= kind in ("clear", "preset")
        clocked = {"rising_edge": RISE, "falling_edge": FALL}.get(kind)
        if clocked is None and not kind.startswith("combinational"):
            return
        registered, when = clocked is not None or cell.is_latch, timing.attributes.get("when", "")
        for source, out_edge in product(related, (RISE, FALL)):
            cell.pins[source].is_clock |= clocked is not None
            edge = ("rise", "fall")[out_edge]
            if f"cell_{edge}" not in tables or cell.pins[target].direction not in ("output", "inout"):
                continue
            function = re.sub(r"[()\s]", "", cell.pins[target].function)
            implied = {source: _POSITIVE, f"!{source}": _NEGATIVE, f"{source}'": _NEGATIVE}
            sense = timing.attributes.get("timing_sense") or implied.get(function, "")
            in_edges = {_POSITIVE: [out_edge], _NEGATIVE: [1 - out_edge]}.get(sense, [RISE, FALL])
            delay = self.table(tables[f"cell_{edge}"], self.header.ps)
            slew = delay._replace(values=0 * delay.values)
            if f"{edge}_transition" in tables:
                slew = self.table(tables[f"{edge}_transition"], self.header.ps)
            for in_edge in in_edges if clocked is None else [clocked]:
                yield Arc(source, target, in_edge, out_edge, registered, delay, slew, when)

    def cell(self) -> Cell:
        group, header = self.excerpt.parse().groups[0], self.header
        get = group.attributes
        cell = Cell(group.name, {}, [], volts=header.volts, thresholds=header.thresholds)
        try:
            cell.area, cell.footprint = finite(get.get("area", "0")), get.get("cell_footprint", "")
            usual = header.attributes.get("default_threshold_voltage_group", "")
            cell.threshold_group = get.get("threshold_voltage_group", usual)
            cell.gate_kind = get.get("clock_gating_integrated_cell", "")
            supplies = (pin.attributes for pin in group.each("pg_pin"))
            powers = [
                pin.get("voltage_name", "") for pin in supplies if pin.get("pg_type") == "primary_power"
            ]
            if header.nominal is None and powers:
                cell.volts = header.supplies.get(powers[0]) or cell.volts
            cell.dont_use = get.get("dont_use") == "true"
            cell.special = any(get.get(key) == "true" for key in _SPECIAL)
            bodies = []
            for holder in (group, *group.each("bus", "bundle")):
                for body in (*holder.each("pin"), *([holder] if holder.kind == "bus" else [])):
                    for name in body.name.replace(",", " ").split():
                        cell.pins[name] = self.pin(body, holder.attributes if holder is not group else {})
                        bodies.append((name, body))
            cell.is_latch = (
                bool(group.each("latch", "latch_bank")) and "clock_gating_integrated_cell" not in get
            )
            for name, body in bodies:
                for timing in body.each("timing"):
                    cell.arcs += self.arcs(timing, name, cell)
            if cell.is_repeater:
                inner = [power for _, body in bodies for power in body.each("internal_power")]
                cell.energy = [
                    self.table(t, header.fj) for p in inner for t in p.each("rise_power", "fall_power")
                ]
        except ValueError as error:
            raise self.excerpt.error(f"in cell {cell.name}, {error}", self.at) from None
        return cell


def _libraries(path: Path) -> Iterator[Excerpt]:
    """The body of each library in the file."""
    text = without_comments(read_text(path))
    openings = list(_LIBRARY.finditer(text))
    if not openings or text[: openings[0].start()].strip():
        raise InputError(f"a Liberty file starts with 'library (name) {{'{looks_like(text)}", path, 1)
    for opening, end in zip(openings, [*(m.start() for m in openings[1:]), len(text)], strict=True):
        library = Excerpt(path, text, opening.end(), end)
        if surplus := open_braces(library) + 1:
            cause = "a brace closes nothing"
            if surplus > 0:
                cause = "a closing brace is missing: is the file cut off?"
            raise InputError(cause, path, line_at(text, len(text[:end].rstrip())))
        yield library


def _split(library: Excerpt) -> tuple[_Header, list[tuple[str, Excerpt]]]:
    path, text = library.path, library.whole
    found = _CELL.finditer(text, library.start, library.end)
    if not (starts := [match for match in found if text[match.start() - 1] in " \t\r\n;{}"]):
        raise library.error("this library has no cells", 0)
    ends = [*(match.start() for match in starts[1:]), library.end]
    excerpts = [(m[1], Excerpt(path, text, m.start(), end)) for m, end in zip(starts, ends, strict=True)]
    header = _Header(Excerpt(path, text, library.start, starts[0].start()))
    for _, excerpt in excerpts:  # templates may also stand between cells
        if text.find("variable_1", excerpt.start, excerpt.end) >= 0 and _TEMPLATE.search(excerpt.text):
            header.templates |= _templates(excerpt.parse())
    return header, excerpts


class _MayBeClocked:
    """The cells whose text shows a sign of a clock pin. Only those that a design uses are searched."""

    def __init__(self, readers: dict[str, _CellReader]) -> None:
        self._readers, self._known = readers, dict[object, bool]()

    def __contains__(self, cell: object) -> bool:
        if cell not in self._known:
            text = self._readers[cell].excerpt.text if cell in self._readers else ""
            self._known[cell] = any(sign in text for sign in _SIGNS_OF_A_CLOCK) or bool(_CLOCKED.search(text))
        return self._known[cell]


def _agree(one: Any, other: Any) -> bool:
    """Of two cells, or any two of their parts, once they are in our units."""
    if is_dataclass(one) and is_dataclass(other):
        return all(_agree(getattr(one, part.name), getattr(other, part.name)) for part in fields(one))
    if isinstance(one, dict):
        return one.keys() == other.keys() and all(_agree(one[key], other[key]) for key in one)
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(_agree, one, other))
    if isinstance(one, float | np.ndarray):
        return np.shape(one) == np.shape(other) and np.allclose(one, other, rtol=1e-6, atol=0)
    return bool(one == other)


def read_liberty(paths: Iterable[Path], name: str = "default") -> Corner:
    """One corner's files, each library in its own units. Two cells of one name must agree."""
    corner = Corner(name, {}, list(paths))
    readers: dict[str, _CellReader] = {}
    small = set()
    libraries = (library for path in corner.files for library in _libraries(path))
    for number, library in enumerate(libraries):
        header, excerpts = _split(library)
        if number == 0:
            corner.volts, corner.temperature = header.volts, header.temperature
            corner.time_unit, corner.cap_unit, corner.resistance_unit = header.ps, header.ff, header.ohm
        if header.nominal is None and not header.supplies:
            corner.warnings.append(
                f"{library.path.name} states no supply voltage, so its energy is that at 1 V"
            )
        for cell, excerpt in excerpts:
            first = readers.setdefault(cell, reader := _CellReader(header, excerpt))
            if first is not reader and not _agree(first.cell(), reader.cell()):
                raise excerpt.error(
                    f"cell {cell} is also in {first.excerpt.path}:{first.excerpt.line()}, with other figures; "
                    "if these libraries are for different corners, list them under `corners` in the recipe",
                    0,
                )
            if len(list(islice(_PIN.finditer(excerpt.whole, excerpt.start, excerpt.end), 3))) == 2:
                small.add(cell)
    corner.cells = LazyMap({cell: reader.cell for cell, reader in readers.items()})
    corner.clocked, corner.small = _MayBeClocked(readers), frozenset(small)
    return corner
