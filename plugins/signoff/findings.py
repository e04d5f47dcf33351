"""What OpenSTA printed for one corner, as figures."""

import math
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

_PS = 1e12
_ARRIVAL = re.compile(r"\s*\((.*) ([v^])\) r \S+:(\S+) f \S+:(\S+)")
_COMPLAINT = re.compile(r"\W*(warning|error|critical)\b", re.I)


def _name(word: str) -> str:
    return bytes.fromhex(word[1:]).decode("utf-8", "replace")


@dataclass
class Findings:
    slacks: dict[str, dict[str, dict[str, float]]] = field(
        default_factory=lambda: {mode: {"setup": {}, "hold": {}} for mode in ("ideal", "propagated")}
    )
    _missed: list[tuple[dict[str, Any], str]] = field(default_factory=list)  # each with its launching edge
    clocks: dict[str, list[float]] = field(default_factory=dict)  # period, and the times of its edges
    arrivals: dict[str, dict[tuple[str, str], float]] = field(default_factory=dict)  # pin -> clock and edge
    bare_nets: list[str] = field(default_factory=list)  # clock nets with no parasitics
    refused: Counter[str] = field(default_factory=Counter)
    warnings: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))  # by phase
    errors: list[str] = field(default_factory=list)

    def duty_cycle(self) -> dict[str, dict[str, float]]:
        """How much later each clock's falling edge arrives than its rising one, at the sink where that is most."""
        found = {}
        for clock, (period, rise, fall) in self.clocks.items():
            both = (at for at in self.arrivals.values() if (clock, "^") in at and (clock, "v") in at)
            if shifts := [(at[clock, "v"] - fall) - (at[clock, "^"] - rise) for at in both]:
                shift = max(shifts, key=abs)
                found[clock] = {"distortion_ps": shift, "percent_of_period": 100 * shift / period}
        return found

    def worst_paths(self) -> list[dict[str, Any]]:
        """Those that miss a check, with how long after the clock's edge each end is clocked."""
        return [path | {"start_clock_ps": self._launch(path["start"], tag)} for path, tag in self._missed]

    def _launch(self, start: str, tag: str) -> float | None:
        owner = start.rpartition("/")[0]  # some releases start a path at the register's output
        pins = (
            [start] if start in self.arrivals else [p for p in self.arrivals if p.rpartition("/")[0] == owner]
        )
        delays = (
            time - self.clocks[clock][1 if edge == "^" else 2]
            for pin in pins
            for (clock, edge), time in self.arrivals[pin].items()
            if clock in self.clocks and f" {clock} {edge}" in tag
        )
        return max(delays, default=None)

    def _take(self, kind: str, words: list[str]) -> None:
        if kind in ("slack", "total"):
            key = f"{words[2]}_ps" if kind == "slack" else "total_negative_ps"
            self.slacks[words[0]][words[1]][key] = float(words[-1]) * _PS
        elif kind == "path":
            slack, capture = (float(word) * _PS for word in words[3:5])
            path = {"check": words[0], "start": _name(words[1]), "end": _name(words[2]), "slack_ps": slack}
            path["end_clock_ps"] = None if math.isnan(capture) else capture
            self._missed.append((path, _name(words[5])))
        elif kind == "clock":
            self.clocks[_name(words[0])] = [float(word) * _PS for word in [*words[1:], "0", "0"][:3]]
        elif kind == "bare":
            self.bare_nets.append(_name(words[0]))
        elif kind == "refused":
            self.refused[_name(words[0])] += 1


def read_findings(output: str) -> Findings:
    found, phase, at_pin = Findings(), "", dict[tuple[str, str], float]()
    for line in output.splitlines():
        if line.startswith("@ "):
            kind, *words = line[2:].split()
            phase = words[0] if kind == "phase" else phase
            if kind == "pin":
                at_pin = found.arrivals.setdefault(_name(words[0]), {})
            found._take(kind, words)
        elif arrival := _ARRIVAL.match(line):
            if times := [float(time) for time in arrival.groups()[2:] if time != "---"]:
                at_pin[arrival[1], arrival[2]] = max(times)
        elif complaint := _COMPLAINT.match(line):
            kept = found.warnings[phase] if complaint[1].lower() == "warning" else found.errors
            kept.append(line.strip())
    return found
