"""SDC's commands on clocks: where they start and stop, and their latencies. Each method is one command."""

from collections.abc import Iterable
from itertools import product

from ..db.cells import FALL, RISE
from ..db.constraints import Clock, Item
from ..db.layout import Pin
from ..db.waveforms import Derivation, Waveform
from ..errors import did_you_mean, some_of
from .sdc_arguments import Arguments, words_of
from .sdc_objects import Objects
from .text import finite

_GENERATED = "name source master_clock divide_by multiply_by duty_cycle edges edge_shift comment"
_GROUP_KINDS = "asynchronous logically_exclusive physically_exclusive exclusive allow_paths"


def _numbers(given: Arguments, flag: str) -> list[float]:
    return [finite(word) for word in words_of(given.get(flag))]


def _derivation(given: Arguments, ps: float) -> Derivation:
    divisor, factor = finite(given.get("divide_by", "1")), finite(given.get("multiply_by", "1"))
    duty = finite(given.get("duty_cycle")) / 100 if "duty_cycle" in given else None
    edges = _numbers(given, "edges")
    shifts = _numbers(given, "edge_shift") or [0.0] * len(edges)
    if min(divisor, factor) <= 0:
        raise ValueError("-divide_by and -multiply_by must be positive")
    if duty is not None and not 0 < duty < 1:
        raise ValueError("-duty_cycle must be between 0 and 100")
    counted = all(edge >= 1 and edge.is_integer() for edge in edges) and edges == sorted(edges)
    if "edges" in given and not (counted and len(edges) >= 3 and len(edges) % 2):
        raise ValueError("-edges takes an odd number of the master's edges, three or more, counted up from 1")
    if len(shifts) != len(edges):
        raise ValueError("-edge_shift needs one time for each of -edges")
    return Derivation(
        divisor / factor, duty, tuple(map(int, edges)), tuple(shift * ps for shift in shifts),
        "invert" in given, "preinvert" in given,
    )  # fmt: skip


class ClockCommands:
    def __init__(self, objects: Objects) -> None:
        self.objects, self.design, self.constraints = objects, objects.design, objects.design.constraints
        self.where = ""  # the file and line of the command
        self.port_loads: dict[str, dict[str, float]] = {}  # a port's pin and wire loads add up
        self._defined_at: dict[Pin, list[Clock]] = {}

    def _value_and_objects(self, given: Arguments, *kinds: str) -> tuple[float, list[Item]]:
        if not given.rest:
            raise ValueError("a value is missing")
        return finite(given.rest[0]), self.objects.resolve(" ".join(given.rest[1:]), *kinds)

    def _unheeded(self, objects: Iterable[Item | Pin], what: str) -> None:
        """It is a warning if one of these turns out to be on the clock."""
        items = (Item("pin", each) if isinstance(each, Pin) else each for each in objects)
        self.constraints.unheeded += [(item, f"{self.where}: {what}") for item in items]

    def _clock_pins(self, collection: str, leaving: bool) -> list[Pin]:
        """Flattening has dropped a module's pins, so the clock net that crosses the module's edge stands in."""
        objects, pins = self.objects, []
        for item in objects.resolve(collection, "port", "pin", "net"):
            if item.kind == "module_pin" and not objects.modules.named_net(item.value):
                out, into = ([net.name for net in nets] for nets in objects.modules.clock_nets(item.value))
                alike = [net for net in out + into if net.rpartition("/")[2] == item.value.rpartition("/")[2]]
                nets = alike or (out or into if leaving else into or out)
                if len(nets) != 1:
                    raise ValueError(
                        f"{item.value} is a module's pin, which a flat DEF does not have; name the net or the "
                        f"cell's pin on it{f', perhaps one of {some_of(nets)}' if nets else ''}"
                    )
                self.design.warnings.append(
                    f"{self.where}: the module's pin {item.value} is taken as net {nets[0]}"
                )
                objects.modules.taken_as[item.value] = nets[0]
            pins += objects.pins_of(item)
        return pins

    def _clocks(self, collection: str) -> list[Clock]:
        items = self.objects.resolve(collection, "clock")
        return [clock for i in items if i.kind == "clock" and (clock := self.constraints.clocks.get(i.value))]

    def _add_clock(self, given: Arguments, period: float | None) -> Clock:
        sources = self._clock_pins(given.objects, leaving=True)
        if given.rest and not sources:
            name = self.objects.unmatched[-1] if self.objects.unmatched else ""
            raise ValueError(
                f"the clock's source '{name}' is not in the design{did_you_mean(name, self.objects.layout.ports)}"
            )
        if not sources and "name" not in given:
            raise ValueError("a clock needs a source or a -name")
        clock = Clock(given.get("name") or str(sources[0]), period, sources, adds="add" in given)
        for pin in dict.fromkeys(sources):
            earlier = self._defined_at.setdefault(pin, [])
            while earlier and not clock.adds:  # without -add, the later clock takes the source over
                other = earlier.pop()
                other.sources = [own for own in other.sources if own != pin]
                if not other.sources and self.constraints.clocks.get(other.name) is other:
                    del self.constraints.clocks[other.name]
            earlier.append(clock)
        self.constraints.clocks[clock.name] = clock
        return clock

    def create_clock(self, words: list[str]) -> None:
        given = Arguments(words, "name period waveform comment", "add")
        if "period" not in given or finite(given.get("period")) <= 0:
            raise ValueError("a clock needs a positive -period")
        clock = self._add_clock(given, period := finite(given.get("period")) * self.objects.ps)
        if edges := tuple(edge * self.objects.ps for edge in _numbers(given, "waveform")):
            if len(edges) % 2 == 0 and min((waveform := Waveform(period, edges)).pulses) > 0:
                clock.waveform = waveform
            else:
                self.design.warnings.append(
                    f"{self.where}: the -waveform of clock {clock.name} is not pairs of rising and falling times "
                    "within one period, so the clock is taken to be high for half of it"
                )

    def create_generated_clock(self, words: list[str]) -> None:
        given = Arguments(words, _GENERATED, "add invert preinvert combinational")
        origin = self._clock_pins(given.get("source"), leaving=False)
        if not origin or not given.rest:
            raise ValueError("a generated clock needs a -source that is in the design, and a pin of its own")
        masters = self._clocks(given.get("master_clock"))
        clock = self._add_clock(given, None)
        clock.generated, clock.master_pin = True, origin[0]
        clock.master = masters[0].name if masters else None
        clock.derivation = how = _derivation(given, self.objects.ps)
        slower = (
            finite(given.get("divide_by", "1")) > 1
            or max(how.edges, default=0) - min(how.edges, default=0) > 2
        )
        clock.divides = slower and "combinational" not in given

    def delete_clock(self, words: list[str], only_generated: bool = False) -> None:
        given = Arguments(words, "", "all")
        for clock in self._clocks("*" if "all" in given else given.objects):
            if clock.generated or not only_generated:
                self.constraints.clocks.pop(clock.name, None)

    def delete_generated_clock(self, words: list[str]) -> None:
        self.delete_clock(words, only_generated=True)

    def _latency_clocks(self, given: Arguments) -> list[str | None]:
        return [clock.name for clock in self._clocks(given.get("clock"))] if "clock" in given else [None]

    def set_clock_latency(self, words: list[str]) -> None:
        given = Arguments(words, "clock", "source rise fall min max early late")
        latency, items = self._value_and_objects(given, "clock", "port", "pin")
        if "source" in given:  # it lies before the tree, and moves all of a clock's sinks alike
            self.constraints.ignored["set_clock_latency -source"] += 1
            return
        latest = given.covers("max", "min") and given.covers("late", "early")
        for item in items:
            if item.kind == "clock":
                if latest and given.covers("rise", "fall") and item.value in self.constraints.clocks:
                    self.constraints.clocks[item.value].expected_latency = latency * self.objects.ps
                continue
            for pin in self.objects.pins_of(item):
                cell = self.design.cell_of(pin)
                edges = ("fall", "rise") if cell and cell.trigger(pin.name) == FALL else ("rise", "fall")
                if latest and given.covers(*edges):
                    by_clock = self.constraints.latencies.setdefault(pin, {})
                    by_clock |= dict.fromkeys(self._latency_clocks(given), latency * self.objects.ps)
                else:
                    why = f"for the {edges[1]} edge" if latest else "the least one"
                    self._unheeded([pin], f"this latency moves no pin, as it is {why} only")

    def unset_clock_latency(self, words: list[str]) -> None:
        given = Arguments(words, "clock", "source")
        if "source" in given:
            return
        for item in self.objects.resolve(given.objects, "clock", "port", "pin"):
            if item.kind == "clock" and item.value in self.constraints.clocks:
                self.constraints.clocks[item.value].expected_latency = None
            for pin in self.objects.pins_of(item):
                for clock in self._latency_clocks(given):
                    self.constraints.latencies.get(pin, {}).pop(clock, None)

    def set_clock_transition(self, words: list[str]) -> None:
        given = Arguments(words, "", "rise fall min max")
        slew = self._value_and_objects(given, "clock")[0] * self.objects.ps
        for clock in self._clocks(" ".join(given.rest[1:])) if given.covers("max", "min") else ():
            clock.expected_slew = max(slew, clock.expected_slew or 0) if given.for_one_edge else slew

    def unset_clock_transition(self, words: list[str]) -> None:
        for clock in self._clocks(" ".join(words)):
            clock.expected_slew = None

    def _pulses(self, given: Arguments, objects: list[str]) -> list[tuple[Item | None, int]]:
        items = self.objects.resolve(" ".join(objects), "clock", "port", "pin", "cell")
        scopes: list[Item | None] = [] if objects else [None]
        for item in items:
            if item.kind in ("clock", "cell", "design"):
                scopes.append(None if item.kind == "design" else item)
            else:
                scopes += [Item("port" if pin.is_port else "pin", pin) for pin in self.objects.pins_of(item)]
        edges = [RISE] * given.covers("high", "low") + [FALL] * given.covers("low", "high")
        return list(product(scopes, edges))

    def set_min_pulse_width(self, words: list[str]) -> None:
        given = Arguments(words, "", "high low")
        if not given.rest or (width := finite(given.rest[0]) * self.objects.ps) < 0:
            raise ValueError("set_min_pulse_width needs a width that is not negative")
        self.constraints.min_pulse_widths |= dict.fromkeys(self._pulses(given, given.rest[1:]), width)

    def unset_min_pulse_width(self, words: list[str]) -> None:
        given = Arguments(words, "", "high low")
        for pulse in self._pulses(given, given.rest):
            self.constraints.min_pulse_widths.pop(pulse, None)

    def set_sense(self, words: list[str]) -> None:
        switches = "positive negative stop_propagation logical_stop_propagation"
        given = Arguments(words, "type clock clocks pulse", switches)
        pins = self.objects.pins(given.objects) if given.get("type", "clock") == "clock" else []
        if not given.flags.keys() & {"stop_propagation", "logical_stop_propagation"}:
            self._unheeded(pins, "the sense is not used: the slower arc is timed")
            return
        named = given.flags.get("clock", []) + given.flags.get("clocks", [])
        clocks = {clock.name for text in named for clock in self._clocks(text)} if named else {None}
        for pin in pins if clocks else ():
            self.constraints.clock_stops.setdefault(pin, set()).update(clocks)

    set_clock_sense = set_sense

    def set_clock_groups(self, words: list[str]) -> None:
        groups = Arguments(words, "name group comment", _GROUP_KINDS).flags.get("group", [])
        self.constraints.clock_groups.append([[clock.name for clock in self._clocks(g)] for g in groups])

    def set_dont_touch_network(self, words: list[str]) -> None:
        given = Arguments(words, "", "no_propagate")
        for item in self.objects.resolve(given.objects, "clock", "port", "pin"):
            clock = self.constraints.clocks.get(item.value) if item.kind == "clock" else None
            pins, net_of = clock.sources if clock else self.objects.pins_of(item), self.objects.layout.net_of
            if "no_propagate" in given:
                self.constraints.kept_nets |= {net_of[pin].name for pin in pins if pin in net_of}
            else:
                self.constraints.kept_networks.update(pins)
