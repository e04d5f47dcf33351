"""LEF: layers, sites and macros."""

import re
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from ..db.cells import Layer, Library, Master, MasterPin, RuleLayers, Shape
from ..errors import InputError, some_of
from .text import LazyMap, finite, line_at, looks_like, read_text

_WORD = re.compile(r'"[^"]*"|#[^\n]*|[^\s;()]+|;')
_PLAIN_REST = re.compile(r'([^;"#()]*+);')
_PLAIN_RECT = re.compile(r"\s++RECT" + r"\s++(-?[0-9]{1,9}+(?:\.[0-9]*+)?)" * 4 + r"\s*+;")
_NAMED_BLOCKS = ("LAYER", "VIA", "VIARULE", "SITE", "MACRO", "NONDEFAULTRULE", "ARRAY")
_KEYWORD_BLOCKS = ("UNITS", "PROPERTYDEFINITIONS", "SPACING", "IRDROP", "NOISETABLE", "CORRECTIONTABLE")
_STATEMENTS = re.compile(
    "VERSION|NAMESCASESENSITIVE|BUSBITCHARS|DIVIDERCHAR|MANUFACTURINGGRID|USEMINSPACING|CLEARANCEMEASURE|"
    "MAXVIASTACK|FIXEDMASK|NOWIREEXTENSIONATPIN|MINFEATURE|DIELECTRIC|UNIVERSALNOISEMARGIN|EDGERATE.*|"
    "(INPUT|OUTPUT|INOUT)PINANTENNASIZE|ANTENNA.*|PROPERTY|&DEFINES?|&ALIAS"
)


class _Words:
    """The words of one stretch of a file. A complaint raised while reading them gets its line."""

    def __init__(self, path: Path, text: str, start: int, end: int) -> None:
        self.path, self.text, self.at, self.end = path, text, start, end

    def next(self) -> str:
        while match := _WORD.search(self.text, self.at, self.end):
            self.at = match.end()
            if match[0][0] != "#":
                return match[0]
        return ""

    def until_semicolon(self) -> list[str]:
        if plain := _PLAIN_REST.match(self.text, self.at, self.end):
            self.at = plain.end()
            return plain[1].split()
        words = []
        while (word := self.next()) != ";":
            if not word:
                raise ValueError("a statement has no closing ';'")
            words.append(word)
        return words

    def statements(self, last: str = "", openers: Container[str] = ()) -> Iterator[tuple[str, list[str]]]:
        """Each keyword in capitals with the words after it, up to `last`. The caller reads on after an opener."""
        while (key := self.next().upper()) != last:
            yield key, [] if key == ";" or key in openers else self.until_semicolon()

    def skip_past(self, last: str) -> None:
        while self.next().upper() not in (last, ""):
            pass

    @contextmanager
    def located(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, IndexError) as error:
            cause = str(error) if isinstance(error, ValueError) else "a statement is too short"
            raise InputError(cause, self.path, line_at(self.text, self.at)) from None


def _read_layer(name: str, words: _Words) -> Layer:
    layer, in_table = Layer(name), ""
    for key, rest in words.statements():
        first = rest[0].upper() if rest else ""
        if key in ("ACCURRENTDENSITY", "DCCURRENTDENSITY"):
            in_table = first if rest[1][0].isalpha() else ""
            if first == "RMS" and not in_table:
                layer.rms_current = finite(rest[1])
        elif in_table:
            if key == "TABLEENTRIES":
                layer.rms_current = min(map(finite, rest)) if in_table == "RMS" else layer.rms_current
                in_table = ""
        elif key == "TYPE":
            layer.kind = first
        elif key == "DIRECTION":
            layer.direction = first
        elif key == "PITCH":
            layer.pitch = min(map(finite, rest))
        elif key in ("WIDTH", "SPACING", "THICKNESS") and len(rest) == 1:
            setattr(layer, key.lower(), getattr(layer, key.lower()) or finite(first))
        elif key == "SPACINGTABLE" and first == "PARALLELRUNLENGTH":
            layer.spacing = finite(rest[[word.upper() for word in rest].index("WIDTH") + 2])
        elif key == "RESISTANCE" and "PWL" not in rest:
            layer.resistance = finite(rest[-1])
        elif key == "CAPACITANCE" and "PWL" not in rest:
            layer.area_cap = finite(rest[-1]) * 1000
        elif key == "EDGECAPACITANCE":
            layer.edge_cap = finite(first) * 1000
    return layer


def _read_shapes(words: _Words) -> list[Shape]:
    shapes, layer = [], ""
    for key, rest in words.statements("END"):
        if key == "LAYER":
            layer = rest[0]
            while rect := _PLAIN_RECT.match(words.text, words.at, words.end):  # most of a LEF is these
                (x1, y1, x2, y2), words.at = map(float, rect.groups()), rect.end()
                shapes.append(Shape(layer, (min(x1, x2), min(y1, y2), max(x1, x2), max(y1, y2))))
        elif key in ("RECT", "POLYGON", "PATH"):
            rest = rest[2:] if rest[0].upper() == "MASK" else rest
            rest = rest[1:-7] if rest[0].upper() == "ITERATE" else rest
            numbers = [finite(word) for word in rest]
            xs, ys = numbers[::2], numbers[1::2]
            if len(xs) != len(ys) or (key == "RECT" and len(xs) != 2):
                raise ValueError(f"a {key} has {len(numbers)} numbers")
            shapes.append(Shape(layer, (min(xs), min(ys), max(xs), max(ys))))
    return shapes


def _read_pin(name: str, words: _Words) -> MasterPin:
    pin = MasterPin()
    for key, rest in words.statements("END", openers=["PORT"]):
        if key == "PORT":
            pin.shapes += _read_shapes(words)
        elif key in ("DIRECTION", "USE"):
            setattr(pin, key.lower(), rest[0].upper())
    if words.next() != name:
        raise ValueError(f"pin {name} is not closed by 'END {name}'")
    return pin


def _read_macro(name: str, path: Path, text: str, start: int, end: int) -> Master:
    master, words, dx, dy = Master(name), _Words(path, text, start, end), 0.0, 0.0
    with words.located():
        for key, rest in words.statements(openers=["PIN", "OBS", "DENSITY"]):
            if key == "PIN":
                pin = words.next()
                master.pins[pin] = _read_pin(pin, words)
            elif key == "OBS":
                master.obstructions += _read_shapes(words)
            elif key == "DENSITY":
                list(words.statements("END"))  # of no use to us
            elif key == "CLASS":
                master.kind, master.subclass = rest[0].upper(), "".join(rest[1:2]).upper()
            elif key == "ORIGIN":
                dx, dy = finite(rest[0]), finite(rest[1])
            elif key == "SITE":
                master.site = master.site or rest[0]
            elif key == "SIZE":
                master.width, master.height = finite(rest[0]), finite(rest[2])
        if master.width <= 0 or master.height <= 0:
            raise ValueError(f"macro {name} has no positive SIZE")
    for shapes in (master.obstructions, *(pin.shapes for pin in master.pins.values())) if dx or dy else ():
        shapes[:] = [Shape(on, (x1 + dx, y1 + dy, x2 + dx, y2 + dy)) for on, (x1, y1, x2, y2) in shapes]
    return master


def _read_rule(words: _Words) -> RuleLayers:
    """Its vias name layers too, but with a semicolon."""
    found = list(iter(words.next, ""))
    layers: RuleLayers = {}
    for at in (k for k, word in enumerate(found[:-2]) if word.upper() == "LAYER" and found[k + 2] != ";"):
        body = [word.upper() for word in found[at + 2 :]]
        body = body[: body.index("END")] if "END" in body else body
        width, spacing = (
            finite(body[body.index(key) + 1]) if key in body else 0.0 for key in ("WIDTH", "SPACING")
        )
        layers[found[at + 1]] = width, spacing
    return layers


_CLOSER = re.compile(r"(?i:END)\s+\S+")


def _block_end(text: str, name: str, start: int, is_macro: bool) -> re.Match[str] | None:
    at, open_pins = start, 0
    while (at := text.find(name, at)) >= 0:
        line_start = text.rfind("\n", 0, at) + 1
        before = text[max(line_start, at - 200) : at]
        last = before.split()[-1].upper() if before.strip() and "#" not in before else ""
        whole = before[-1:].isspace() and not text[at + len(name) : at + len(name) + 1].strip()
        if whole and last == "PIN" and is_macro:  # a pin may share its macro's name
            open_pins += 1
        elif whole and last == "END":
            if not open_pins:
                return _CLOSER.match(text, at - len(before) + before.upper().rfind("END"))
            open_pins -= 1
        at += len(name)
    return None


def _read_file(path: Path, library: Library, macros: dict[str, Callable[[], Master]]) -> None:
    text, repeated = read_text(path), []
    words, blocks = _Words(path, text, 0, len(text)), 0

    def guess() -> str:
        return "" if blocks else looks_like(text)

    with words.located():
        while word := words.next():
            key = word.upper()
            if key == "END" and words.next().upper() == "LIBRARY":
                break
            if key == "BEGINEXT":
                words.skip_past("ENDEXT")
            elif key in _NAMED_BLOCKS or key in _KEYWORD_BLOCKS:
                name = words.next() if key in _NAMED_BLOCKS else word
                end = _block_end(text, name, words.at, key == "MACRO") if name else None
                if not end:
                    raise ValueError(f"{word} {name} has no 'END {name}': is the file cut off?{guess()}")
                body = _Words(path, text, words.at, end.start())
                with body.located():
                    if key == "MACRO" and name in macros:
                        repeated.append(name)
                    elif key == "MACRO":
                        macros[name] = partial(_read_macro, name, path, text, words.at, end.start())
                    elif key == "LAYER":
                        library.layers.setdefault(name, _read_layer(name, body))
                    elif key == "NONDEFAULTRULE":
                        library.rules.setdefault(name, _read_rule(body))
                    elif key == "SITE":
                        body.skip_past("SIZE")
                        size = body.until_semicolon()
                        library.sites.setdefault(name, (finite(size[0]), finite(size[2])))
                words.at, blocks = end.end(), blocks + (key in _NAMED_BLOCKS)
            elif _STATEMENTS.fullmatch(key):
                words.until_semicolon()
            elif key != ";":
                raise ValueError(f"'{word[:40]}' starts no LEF statement{guess()}")
        if not blocks:
            raise ValueError(f"this LEF defines no layer, site or macro{looks_like(text)}")
    if repeated:
        library.warnings.append(
            f"{path.name} defines {len(repeated)} macros again, and the first definitions count: {some_of(repeated)}"
        )


def read_lef(paths: Iterable[Path]) -> Library:
    """A library without timing. Of two things with one name, the first counts, as in OpenROAD."""
    library = Library(lef_files=list(paths))
    macros: dict[str, Callable[[], Master]] = {}
    for path in library.lef_files:
        _read_file(path, library, macros)
    library.masters = LazyMap(macros)
    return library
