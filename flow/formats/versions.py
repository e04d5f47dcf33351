"""Every stored format, with the migrations that bring its older versions up to date."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..errors import InputError

Content = dict[str, Any]


def _checkpoint_1(header: Content) -> Content:
    """Its digests of our own classes differ between releases, and one default has changed since."""
    lost = ("the release", "the constraints", "the delay model", "stage '", "the options of")
    then = {
        label: d
        for label, d in header["depends_on"].items()
        if not label.startswith(lost) and label != "the technology"
    }
    if then.get("limits.source_fanout") == hashlib.sha256(b'["4"]').hexdigest()[:24]:
        del then["limits.source_fanout"]
    header["state"]["as_read"] = ["serial", "on_fall"]
    return {"read": {}} | header | {"depends_on": then, "release": None}


def _checkpoint_2(header: Content) -> Content:
    """No stage could edit the layout's cells and nets."""
    return header | {"state": header["state"] | {"edits": None}}


# The first migration takes version 1 to 2, and so on.
MIGRATIONS: dict[str, list[Callable[[Content], Content]]] = {
    "recipe": [],
    "technology": [],
    "checkpoint": [_checkpoint_1, _checkpoint_2],
    "tree": [],
    "metrics": [],
    "diff": [],
    "scene": [dict],  # 2 only adds keys, and sparse arrays
    "paths": [],
    "repair": [],
    "sweep": [],
    "sweep-point": [],
}


def stamp(name: str) -> Content:
    """The keys that mark what is written today."""
    return {"format": f"clockwright-{name}", "version": len(MIGRATIONS[name]) + 1}


def upgraded(name: str, content: Any, path: Path | str, line: int | None = None) -> Any:
    """In today's version. One that states none is of the first."""
    version, latest = content.get("version", 1) if isinstance(content, dict) else 1, stamp(name)["version"]
    if type(version) is int and not 1 <= version <= latest:
        raise InputError(
            f"its version is {version}, and this release reads a {name} up to version {latest}", path, line
        )
    for migrate in MIGRATIONS[name][version - 1 :] if type(version) is int else ():
        content = migrate(content) | {"version": latest}
    return content
