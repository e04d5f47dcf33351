"""DEF names in other formats. In DEF, `a\\[3\\]` is a plain name and `a[3]` a bit of a bus."""

import re
from collections.abc import Collection

_ESCAPE = re.compile(r"\\(.)")


def plain_name(name: str) -> str:
    """A DEF name without its escapes, as users type it."""
    if "\\\\" in name or name.endswith("\\"):
        return _ESCAPE.sub(r"\1", name)
    return name.replace("\\", "")  # the same, many times as fast


def plain_names(names: Collection[str]) -> list[str]:
    """`plain_name` of each, many times as fast. A name holds no white space."""
    text = "\n".join([*names, ""])
    if "\\\\" in text or "\\\n" in text:
        return list(map(plain_name, names))
    return text.replace("\\", "").split("\n")[:-1]


def bus_bit(name: str, bus_chars: str = "[]") -> tuple[str, int] | None:
    """The bus and index, if the name is a bus bit."""
    if not name.endswith(bus_chars[1]):
        return None
    bus, _, index = name[:-1].rpartition(bus_chars[0])
    return (
        (bus, int(index)) if bus and not bus.endswith("\\") and index.isascii() and index.isdigit() else None
    )
