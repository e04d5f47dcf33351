"""Importing a recipe's own plugin files, and the modules that lie beside them."""

import hashlib
import importlib.util
import sys
from pathlib import Path
from types import ModuleType

from ..errors import InputError
from ..formats.provenance import note_read

PREFIX = "clockwright_local_"
# Each folder that we put on the path, with the modules that were loaded by then.
_FOLDERS: dict[Path, set[str]] = {}


def _modules_in(folder: Path) -> dict[str, Path]:
    """Those that were imported from the folder since it went on the path."""
    found, before = {}, _FOLDERS.get(folder, sys.modules)
    for name, module in list(sys.modules.items()):
        if name not in before and (file := getattr(module, "__file__", None)):
            top = folder / name.partition(".")[0]
            if Path(file) == top.with_suffix(".py") or Path(file).is_relative_to(top):
                found[name] = Path(file)
    return found


def forget_helpers() -> None:
    """They may have been edited since, and another recipe's may have the same names."""
    for folder in list(_FOLDERS):
        for name in _modules_in(folder):
            del sys.modules[name]
        del _FOLDERS[folder]
        if str(folder) in sys.path:
            del sys.path[len(sys.path) - 1 - sys.path[::-1].index(str(folder))]
    importlib.invalidate_caches()


def import_file(path: Path) -> ModuleType:
    name = f"{PREFIX}{hashlib.sha256(str(path).encode()).hexdigest()[:12]}"
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None or not path.is_file():
        raise InputError("a plugin must be an existing .py file", path)
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    # The folder comes first while the plugin loads, and last afterwards, so that it hides no library.
    if path.parent not in _FOLDERS:
        _FOLDERS[path.parent] = set(sys.modules)
        sys.path.append(str(path.parent))
    sys.path.insert(0, str(path.parent))
    try:
        spec.loader.exec_module(module)
    finally:
        sys.path.remove(str(path.parent))
    return module


def helper_files(module: str) -> list[Path]:
    """The other loaded modules of a plugin: those beside its file, or those of its package."""
    package, own = module.partition(".")[0], getattr(sys.modules.get(module), "__file__", None)
    if package == "clockwright" or package in sys.stdlib_module_names or not own:
        return []
    if module.startswith(PREFIX):
        return sorted(_modules_in(Path(own).parent).values())
    for folder in _FOLDERS:
        if module in (beside := _modules_in(folder)):
            return sorted(beside.values())
    loaded = (m for name, m in list(sys.modules.items()) if name.partition(".")[0] == package)
    return sorted({Path(file) for m in loaded if (file := getattr(m, "__file__", None))} - {Path(own)})


def code_files(module: str) -> list[Path]:
    """A plugin's module and its helpers. The release stands for our own."""
    own = getattr(sys.modules.get(module), "__file__", None)
    return [Path(own), *helper_files(module)] if own and not module.startswith("clockwright.") else []


def note_helpers(*offers: object) -> None:
    for path in (path for offer in offers for path in helper_files(getattr(offer, "__module__", ""))):
        note_read(path)
