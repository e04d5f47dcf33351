"""Names as words of the Tcl scripts that we write."""

import re

_is_bare = re.compile(r"[\w/.:+-]+", re.A).fullmatch
_fits_braces = re.compile(r"[!-z|~]*(?<!\\)").fullmatch
_SPECIAL = re.compile(r"\W", re.A)


def _escape(special: re.Match[str]) -> str:
    letter = special[0]
    if "!" <= letter <= "~":
        return f"\\{letter}"
    units = letter.encode("utf-16-be", "surrogatepass").hex()
    return "".join(f"\\u{units[k : k + 4]}" for k in range(0, len(units), 4))


def tcl_word(name: str) -> str:
    """One element of a Tcl list, in ASCII, that stands for exactly this name."""
    if _is_bare(name):
        return name
    return f"{{{name}}}" if _fits_braces(name) else _SPECIAL.sub(_escape, name)
