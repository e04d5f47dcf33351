"""What a LEF says of antennas: each layer's limits, and each pin's gate and diffusion area."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from clockwright.flow import InputError
from clockwright.flow.db import Library
from clockwright.flow.formats import read_text

FIRST_OXIDE = "OXIDE1"
_REMARK = re.compile(r'"[^"]*"|#[^\n]*')
# The opening of a block, which has no semicolon, or a statement on antennas.
_PART = re.compile(
    r"(?<![^\s;])(?:(MACRO|PIN|LAYER)\s+([^\s;]+)(?=\s+[A-Za-z])|(ANTENNA(?!CELL)\w+)([^;]*);)", re.I
)


@dataclass
class LayerRule:
    """One oxide's statements, by their keywords without ANTENNA. Each is a curve over the diffusion area."""

    curves: dict[str, list[list[float]]] = field(default_factory=dict)
    only_with_diffusion: set[str] = field(default_factory=set)

    def value(self, key: str, diffusion: float, otherwise: float = 0.0) -> float:
        if key not in self.curves or (key in self.only_with_diffusion and not diffusion):
            return otherwise
        areas, values = self.curves[key]
        return float(np.interp(diffusion, areas, values))


@dataclass
class AntennaRules:
    """Areas are in µm²."""

    layers: dict[tuple[str, str], LayerRule] = field(default_factory=dict)  # by layer and oxide
    gates: dict[tuple[str, str], dict[str, float]] = field(default_factory=lambda: defaultdict(dict))
    diffusion: dict[tuple[str, str], float] = field(default_factory=dict)  # by cell and pin, as the gates


def _note_rule(rule: LayerRule, key: str, words: list[str]) -> None:
    numbers = [float(word) for word in words if word not in ("PWL", "DIFFUSEONLY")]
    if key == "CUMROUTINGPLUSCUT":
        numbers = [1.0]
    if not np.isfinite(numbers).all() or (len(numbers) != 1 and (not numbers or len(numbers) % 2)):
        raise ValueError
    rule.curves[key] = [[0.0], numbers] if len(numbers) == 1 else [numbers[::2], numbers[1::2]]
    if "DIFFUSEONLY" in words:
        rule.only_with_diffusion.add(key)


def _read_file(path: Path, rules: AntennaRules, known: set[tuple[str, str]]) -> None:
    text = _REMARK.sub(lambda remark: "\n" * remark[0].count("\n"), read_text(path))
    block, name, pin, oxide = "", "", "", FIRST_OXIDE
    for part in _PART.finditer(text):
        if opened := (part[1] or "").upper():
            oxide, pin = FIRST_OXIDE, part[2]
            if opened != "PIN":  # of two with one name, the first counts
                block, name = "" if (opened, part[2]) in known else opened, part[2]
                known.add((opened, name))
            continue
        key, words = part[3].upper().removeprefix("ANTENNA"), re.findall(r"[^\s()]+", part[4].upper())
        try:
            if key == "MODEL":
                oxide = words[0]
            elif block == "LAYER":
                _note_rule(rules.layers.setdefault((name, oxide), LayerRule()), key, words)
            elif block == "MACRO" and key == "GATEAREA":
                areas = rules.gates[name, pin]
                areas[oxide] = max(areas.get(oxide, 0.0), float(words[0]))
            elif block == "MACRO" and key == "DIFFAREA":
                rules.diffusion[name, pin] = max(rules.diffusion.get((name, pin), 0.0), float(words[0]))
        except (ValueError, IndexError):
            line = text.count("\n", 0, part.start()) + 1
            raise InputError(f"{part[3]} needs a number, or pairs of them", path, line) from None


def read_antenna_rules(library: Library) -> AntennaRules:
    rules, known = AntennaRules(), set[tuple[str, str]]()
    for path in library.lef_files:
        _read_file(path, rules, known)
    return rules
