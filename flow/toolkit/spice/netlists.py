"""Finding subcircuits in SPICE files, and the cards that call them and wire them up."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from ...db.cells import Subcircuit
from ...errors import InputError
from ...formats.text import read_text
from .ngspice import include

LEAST_R = 1e-4  # SPICE has no resistor of 0 Ω
_COMMENT = re.compile(r"^\s*\*.*|(?:\s\$|;).*")
# The names that open libraries give their rails and wells.
_POWER = re.compile(r"[a-z]?(vdd|vcc|vpwr)\w*!?|vpb|vnw", re.I)
_GROUND = re.compile(r"[a-z]?(vss|v?gnd)\w*!?|vnb|vpw|vsubs?|0", re.I)


def _cards(path: Path) -> Iterator[tuple[int, list[str]]]:
    """Each card's first line number and its words, continuation lines included."""
    number, words = 0, list[str]()
    for at, line in enumerate(read_text(path).splitlines(), 1):
        line = _COMMENT.sub("", line).strip()
        if line.startswith("+"):
            words += line[1:].split()
        elif line:
            if words:
                yield number, words
            number, words = at, line.split()
    if words:
        yield number, words


def read_subcircuits(path: Path, needs: Iterable[Path] = ()) -> dict[str, Subcircuit]:
    """Those that the file itself defines, by their name in lower case. `needs` is included before it."""
    found, open_, files = dict[str, Subcircuit](), list[tuple[str, int]](), (*needs, path)
    for number, words in _cards(path):
        if words[0].lower() == ".subckt":
            if len(words) < 2:
                raise InputError("a .subckt needs a name", path, number)
            ports = re.split(r"(?i)\s*(?:params:|\S+\s*=)", " ".join(words[2:]))[0].split()
            if not open_:
                found.setdefault(words[1].lower(), Subcircuit(words[1], tuple(ports), files))
            open_.append((words[1], number))
        elif words[0].lower() == ".ends" and open_:
            open_.pop()
    if open_:
        raise InputError(f"subcircuit {open_[-1][0]} has no .ends: is the file cut off?", path, open_[-1][1])
    return found


def defines_models(path: Path) -> bool:
    return any(words[0].lower().startswith((".model", ".lib", ".inc")) for _, words in _cards(path))


def includes(subcircuits: Iterable[Subcircuit]) -> list[str]:
    return [include(file) for file in dict.fromkeys(file for each in subcircuits for file in each.files)]


def takes_multiplier(path: Path) -> bool:
    """An instance's `m` is far quicker than copies, but ngspice lets it replace a device's own, not scale it."""
    plain = r"(?!.*\bm\s*=)([mrc]|\.subckt|\.ends|\.model)"
    return all(re.match(plain, " ".join(words), re.I) for _, words in _cards(path))


def call(name: str, subcircuit: Subcircuit, nodes: Mapping[str, str], multiply: bool = False) -> str:
    """An instance. `nodes` has the node of each of the cell's pins; the supply is on the node `vdd`."""
    by_port, words = {pin.lower(): node for pin, node in nodes.items()}, []
    for port in subcircuit.ports:
        rail = "vdd" if _POWER.fullmatch(port) else "0" if _GROUND.fullmatch(port) else None
        if not (node := by_port.get(port.lower(), rail)):
            raise InputError(
                f"port {port} of subcircuit {subcircuit.name} is neither a supply nor one of its cell's pins "
                f"({', '.join(nodes)})",
                subcircuit.files[-1],
            )
        words.append(node)
    card, copies = f"{' '.join(words)} {subcircuit.name}", subcircuit.copies
    if copies > 1 and multiply:
        return f"X{name} {card} m={copies}"
    return "\n".join(f"X{name}_{k} {card}" for k in range(copies))


def pi_sections(name: str, start: str, end: str, r: float, c: float, pieces: int) -> list[str]:
    """A uniform line as π sections, which keep its Elmore delay exactly."""
    pieces = pieces if r * c > 0 else 1
    nodes = [start, *(f"{name}_{k}" for k in range(1, pieces)), end]
    cards = [f"R{name}_{k} {nodes[k]} {nodes[k + 1]} {max(r / pieces, LEAST_R):.8g}" for k in range(pieces)]
    shares = [0.5, *[1.0] * (pieces - 1), 0.5] if c else []
    return cards + [f"C{name}_{k} {nodes[k]} 0 {c * share / pieces:.8g}f" for k, share in enumerate(shares)]
