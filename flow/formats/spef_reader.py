"""Reading SPEF (IEEE 1481). The nets are only indexed, and one is parsed when it is asked for."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from ..errors import InputError
from ..timing.rc_graph import Branch, RCGraph
from .names import plain_name
from .text import finite, line_at, looks_like, read_text

_COMMENT = re.compile(r'\\.|"(?:[^"\\\n]|\\.)*"|(//[^\n]*|/\*(?s:.*?)\*/)')
_WORD = re.compile(r'"(?:[^"\\\n]|\\.)*"|\S+')
_NET = re.compile(r"\*([DR]_P?NET)\s+(\S+)")
_END = re.compile(r"\*END\b")
_CONNECTION = re.compile(r"\*[IP]\s+(\S+)")
_MAPPED = re.compile(r'(\*\d+)\s+("(?:[^"\\\n]|\\.)*"|\S+)')
_KEYWORD = re.compile(r"\*[A-Z]")
_NUMBER = re.compile(r"[-+]?[\d.]+(?:[eE][-+]?\d+)?(?::[-+.\deE]+){0,2}")
_UNITS = {"C": {"FF": 1.0, "PF": 1e3, "NF": 1e6, "UF": 1e9, "F": 1e15}, "R": {"OHM": 1.0, "KOHM": 1e3}}

Node = tuple[str, str]  # an instance and its pin, a net and a number, or a port and ""


@dataclass
class SpefNet:
    name: str
    at: int  # where it starts in the text
    pins: dict[Node, str] = field(default_factory=dict)  # with the cell's name, where it is given
    graph: RCGraph = field(default_factory=RCGraph)
    lumped: bool = False  # it has no resistors


class Spef:
    """Names are given without escapes, with `/` between levels and `[]` round a bus's index."""

    def __init__(self, path: Path) -> None:
        self.path, text = path, read_text(path)
        if "//" in text or "/*" in text:  # offsets and lines stay as they are
            text = _COMMENT.sub(lambda m: re.sub(r"[^\n]", " ", m[0]) if m[1] else m[0], text)
        self._text = text
        if not re.match(r"\s*\*SPEF\b", text):
            raise InputError(f"a SPEF starts with *SPEF, and this does not{looks_like(text)}", path, 1)
        starts = list(_NET.finditer(text))
        if not starts:
            raise self.error("there is no *D_NET: is the file cut off?", len(text.rstrip()))
        self._head = text[: starts[0].start()]
        self.design = self._header("DESIGN", "").strip('"')
        self.has_pin_caps = bool(re.search(r'"PIN_CAP\s+INPUT_(OUTPUT|ONLY)"', self._head))
        self._delimiter, bus = self._header("DELIMITER", ":"), self._header("BUS_DELIMITER", "[")[0]
        closing = {"[": "]", "<": ">", "(": ")", "{": "}"}
        brackets = {bus: "[", closing[bus]: "]"} if bus in closing else {}
        self._spelling = str.maketrans({self._header("DIVIDER", "/")[0]: "/", **brackets})
        self._farad, self._ohm = self._unit("C"), self._unit("R")
        self._names = dict(_MAPPED.findall(self._name_map()))
        self._nets: dict[str, tuple[int, int]] = {}
        for start, stop in zip(starts, [*(s.start() for s in starts[1:]), len(text)], strict=True):
            with self._located(start.start()):
                self._index(start, stop)

    def error(self, cause: str, at: int) -> InputError:
        return InputError(cause, self.path, line_at(self._text, at))

    @contextmanager
    def _located(self, at: int) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise self.error(str(error), at) from None

    def _header(self, key: str, default: str) -> str:
        found = re.search(rf"\*{key}\s+({_WORD.pattern})", self._head)
        return found[1] if found else default

    def _unit(self, letter: str) -> float:
        if not (found := re.search(rf"\*{letter}_UNIT\s+(\S+)\s+(\S+)", self._head)):
            raise InputError(f"the header has no *{letter}_UNIT", self.path, 1)
        with self._located(found.start()):
            if found[2].upper() not in _UNITS[letter] or finite(found[1]) <= 0:
                known = ", ".join(_UNITS[letter])
                raise ValueError(f"*{letter}_UNIT takes a positive number and one of {known}")
            return finite(found[1]) * _UNITS[letter][found[2].upper()]

    def _name_map(self) -> str:
        entries = self._head.partition("*NAME_MAP")[2]
        end = re.search(r"\s\*[A-Z]", entries)
        return entries[: end.start() if end else None]

    def _index(self, start: re.Match[str], stop: int) -> None:
        if not (end := _END.search(self._text, start.end(), stop)):
            if stop == len(self._text):
                raise self.error("the last net has no *END: the file is cut off", len(self._text.rstrip()))
            raise ValueError(f"net {self._name(start[2])} has no *END")
        if not start[1].endswith("PNET"):
            if (name := self._name(start[2])) in self._nets:
                raise ValueError(f"net {name} is given twice")
            self._nets[name] = start.start(), end.start()

    def spelt(self, name: str) -> str:
        """A DEF's name as the names here are given."""
        return plain_name(name).translate(self._spelling)

    def _name(self, word: str) -> str:
        if word.startswith("*"):
            if word not in self._names:
                raise ValueError(f"{word[:40]} is not in the name map")
            word = self._names[word]
        return self.spelt(plain_name(word[1:-1]) if word.startswith('"') else word)

    def _node(self, word: str) -> Node:
        owner, _, last = word.rpartition(self._delimiter)
        if not owner or (len(owner) - len(owner.rstrip("\\"))) % 2:
            return self._name(word), ""
        return self._name(owner), self._name(last)

    @cached_property
    def _net_of(self) -> dict[Node, str]:
        found: dict[Node, str] = {}
        for name, (start, end) in self._nets.items():
            with self._located(start):
                found |= {self._node(word): name for word in _CONNECTION.findall(self._text, start, end)}
        return found

    def find(self, name: str, pin: Node) -> str | None:
        """The net of this name, or else the one on this pin, as writers rename nets."""
        return name if name in self._nets else self._net_of.get(pin)

    def _value(self, word: str) -> float:
        """Of a triplet, the typical one."""
        parts = word.split(":")
        if (value := finite(parts[1] if len(parts) == 3 else word)) < 0:
            raise ValueError(f"the value {word} is negative")
        return value

    def _entries(self, words: list[re.Match[str]]) -> Iterator[tuple[str, list[str], int]]:
        """Each pin, capacitor and resistor: its section, its words and its place. Line ends mean nothing."""
        section, k, texts = "", 0, [word[0] for word in words]
        while k < len(texts):
            word, size = texts[k], 1
            if _KEYWORD.match(word):
                section, size = (section, 2) if word == "*SC" else (word, 1)
                if word in ("*I", "*P", "*D"):
                    yield word, texts[k + 1 : k + 2], words[k].start()
            elif section in ("*CAP", "*RES") and word.isdigit():
                size = 3 if section == "*CAP" and _NUMBER.fullmatch("".join(texts[k + 2 : k + 3])) else 4
                if len(entry := texts[k + 1 : k + size]) < size - 1 or any(map(_KEYWORD.match, entry)):
                    raise self.error(f"this entry of {section} is too short", words[k].start())
                yield section, entry, words[k].start()
            elif section in ("*CAP", "*RES") and not _NUMBER.fullmatch(word.replace(":", "")):
                raise self.error(f"'{word[:40]}' starts no entry of {section}", words[k].start())
            k += size

    def net(self, name: str, coupling: float = 1.0) -> SpefNet:
        """A capacitor to another net counts `coupling` times, to ground. Inductors are left out."""
        start, end = self._nets[name]
        net, words = SpefNet(name, start), list(_WORD.finditer(self._text, start, end))
        with self._located(start):
            if words[0][0] == "*R_NET":
                raise ValueError(f"net {name} is reduced (*R_NET); write the SPEF with detailed nets")
            total = self._value(words[2][0] if len(words) > 2 else "") * self._farad
        graph, caps = net.graph, list[tuple[list[Node], float]]()
        for section, entry, at in self._entries(words[3:]):
            with self._located(at):
                if section == "*CAP":
                    caps.append((list(map(self._node, entry[:-1])), self._value(entry[-1]) * self._farad))
                elif section == "*RES":
                    one, other = (graph.node(self._node(word)) for word in entry[:2])
                    graph.branches.append(Branch(one, other, self._value(entry[2]) * self._ohm))
                elif entry and section != "*D":
                    net.pins[self._node(entry[0])] = ""
                elif entry and net.pins:
                    net.pins[next(reversed(net.pins))] = self._name(entry[0])
        pins = [graph.node(pin) for pin in net.pins] or [graph.node((name, ""))]
        if not graph.branches:
            net.lumped = True
            graph.branches += [Branch(pins[0], pin, 0.0) for pin in pins[1:]]
        for nodes, value in caps or [([(name, "")], total)]:
            own = [node for node in nodes if node in graph.nodes or node[0] == name]
            if len(own) < 2:  # both plates of one within the net move together
                at = graph.nodes.get(own[0], pins[0]) if own else pins[0]
                graph.caps[at] += value * (coupling if len(nodes) > 1 else 1.0)
        return net
