"""Writing new files without harming any."""

import os
from pathlib import Path

from clockwright.flow import InputError
from clockwright.flow.toolkit.markup import save


def create_files(texts: dict[Path, str], replaceable: tuple[Path, ...] = ()) -> None:
    for path in texts:
        if os.path.lexists(path) and path not in replaceable:
            raise InputError("this is there already; remove it, or choose another --out", path)
    for path, text in texts.items():
        save(path, text.encode("utf-8", "surrogateescape"), make_folder=True)
