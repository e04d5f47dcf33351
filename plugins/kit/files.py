"""Writing new files without harming any."""

import os
from pathlib import Path

from clockwright.flow import InputError


def create_files(texts: dict[Path, str], replaceable: tuple[Path, ...] = ()) -> None:
    for path in texts:
        if os.path.lexists(path) and path not in replaceable:
            raise InputError("this is there already; remove it, or choose another --out", path)
    for path, text in texts.items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8", errors="surrogateescape")
        except OSError as error:
            raise InputError(f"cannot write it: {error.strerror}", path) from None
