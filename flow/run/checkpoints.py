"""A run's checkpoints: saving one after each stage, and choosing one to resume from.

A checkpoint's name holds a digest of all that it depends on, so a run never overwrites one that another
recipe or input could use. Those are deleted only once new results are published.
"""

import re
from collections.abc import Container, Iterator, Mapping
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from typing import Any

from ... import __version__
from ..db.design import Design
from ..errors import InputError
from ..formats.provenance import Digests, changed_files
from ..recipe.layers import Recipe, reserved_by
from .checkpoint_file import read_header, restore_checkpoint, write_checkpoint
from .fingerprint import default_digests, digest, fingerprint, stage_digest

FOLDER = "checkpoints"
_RECIPES = Path(str(files("clockwright"))) / "plugins" / "recipes"
_NAME = re.compile(r"\d\d+-.+-[0-9a-f]{12}\.npz")
_UNCHECKED = "; a change to the technology, the constraints or the earlier stages' options would go unnoticed"
_RESERVED = "the room that later stages reserve"
_LATER_OPTIONS = "the options of a later stage, which an earlier one reads"


def _stored(folder: Path, pattern: str = "*") -> dict[Path, dict[str, Any]]:
    """Each checkpoint's header. A file that only has such a name is not ours."""
    found = {}
    for path in sorted(path for path in folder.glob(f"{pattern}.npz") if _NAME.fullmatch(path.name)):
        with suppress(InputError):
            found[path] = read_header(path)
    return found


def remove_checkpoints(out: Path, keep: Container[Path | None] = ()) -> None:
    """Delete the checkpoints in a run's folder, and nothing else."""
    with suppress(OSError):
        for path in (path for path in _stored(out / FOLDER) if path not in keep):
            path.unlink()
        (out / FOLDER).rmdir()


class WatchedRecipe(Mapping[str, Any]):
    """Notes whether a stage looked at the stages, since its result may then depend on those after it."""

    def __init__(self, resolved: dict[str, Any]) -> None:
        self._resolved, self.stages_read = resolved, False

    def __getitem__(self, key: str) -> Any:
        self.stages_read |= key == "stages"
        return self._resolved[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._resolved)

    def __len__(self) -> int:
        return len(self._resolved)


class Checkpoints:
    """Make it straight after reading the design. Positions count the recipe's stages from 0."""

    def __init__(self, recipe: Recipe, design: Design, out: Path, scratch: Path) -> None:
        self.recipe = WatchedRecipe(recipe.resolved())
        self._design, self._folder, self._scratch = design, out / FOLDER, scratch
        self._steps, self._shared = recipe.steps, fingerprint(recipe, design)
        self._ids, self._stages = [s.id for s in recipe.steps], [stage_digest(s.stage) for s in recipe.steps]
        self._builds_tree = recipe.builds_tree
        self._restored: Path | None = None
        # Where a built-in recipe has changed since an earlier release, the user has changed nothing.
        written = ((key, recipe.written(*key.split("."))) for key in self._shared)
        self._built_in = {
            key for key, by in written if tuple(key.split(".")) in by.lines and by.folder == _RECIPES
        }

    def begin(self) -> None:
        """What was done until now is done by every run."""
        self._warnings_at_start = len(self._design.warnings)

    def _name(self, position: int) -> str:
        return re.sub(r"[^\w-]", "_", self._ids[position])[:80]

    def _depends_on(self, position: int, later_options: bool) -> dict[str, str]:
        later = [k for k in range(position + 1, len(self._ids)) if self._steps[k].kind.may_change]
        facts = self._shared | {f"stage '{self._ids[k]}'": self._stages[k] for k in range(position + 1)}
        built = [step.id for step in self._steps[: position + 1] if step.kind.runs != "first"]
        # Stages plan for the kinds still to come, as a topology does for buffering.
        facts["the list of stages"] = digest(built, [self._steps[k].kind.name for k in later])
        if reserved := reserved_by(self._steps[position + 1 :]):
            facts[_RESERVED] = digest(reserved)
        if later_options:
            facts[_LATER_OPTIONS] = digest([self._stages[k] for k in later])
        return facts

    def save(self, position: int, records: list[dict[str, Any]], read: Digests) -> None:
        """`read` holds the files that the stages so far have read, and their plugins' other modules."""
        depends_on = self._depends_on(position, self.recipe.stages_read)
        header = {
            "release": __version__,
            "depends_on": depends_on,
            # Without run times the file is repeatable, and a resumed run spends none on these stages.
            "records": [record | {"seconds": 0.0} for record in records],
            "warnings": self._design.warnings[self._warnings_at_start :],
            "read": dict(sorted(read.items())),
        }
        draft = self._scratch / ".checkpoint"
        try:
            write_checkpoint(draft, self._design, header, self._scratch)
            self._folder.mkdir(exist_ok=True)
            draft.replace(
                self._folder / f"{position + 1:02}-{self._name(position)}-{digest(depends_on)[:12]}.npz"
            )
        finally:
            draft.unlink(missing_ok=True)

    def _changes(self, position: int, unchecked: bool = True) -> dict[Path, list[str]]:
        """For each stored checkpoint after this stage, what has changed since. Version 1 leaves some `unchecked`."""
        changes, name = {}, self._name(position)
        for path, header in _stored(self._folder, f"*-{name}-*").items():
            if path.stem[:-13].partition("-")[2] == name and (header["release"] or unchecked):
                then = header["depends_on"]
                now = self._depends_on(position, _LATER_OPTIONS in then)
                # A key that its release did not have was at its default.
                then = (dict.fromkeys(now) | default_digests() if header["release"] else {}) | then
                ours = self._built_in if header["release"] != __version__ else ()
                changes[path] = [
                    label for label in then if then[label] != now.get(label) and label not in ours
                ]
                changes[path] += changed_files(header["read"])
        return changes

    def find(self, position: int, unchecked: bool = False) -> Path | None:
        """The checkpoint after this stage, if there is one of the same inputs and recipe."""
        return next(
            (path for path, changed in self._changes(position, unchecked).items() if not changed), None
        )

    def why_none(self, position: int) -> str:
        if not (changes := self._changes(position)):
            return f"there is no checkpoint after stage '{self._ids[position]}'"
        fewest = min(changes.values(), key=len)
        return f"changed since the checkpoint after '{self._ids[position]}': {', '.join(fewest)}"

    def restore(self, path: Path) -> tuple[list[dict[str, Any]], Digests]:
        """Returns the records of the stages that had run, and what they had read."""
        header = read_header(path)
        restore_checkpoint(path, self._design, self._scratch, self._builds_tree)
        self._restored = path
        try:
            self._design.warnings[self._warnings_at_start :] = header["warnings"]
            if header["release"] != __version__:
                unseen = "" if header["release"] else _UNCHECKED
                self._design.warnings.append(
                    f"{path.name} is from another release, so a fresh run may give another tree{unseen}"
                )
            self.recipe.stages_read = _LATER_OPTIONS in header["depends_on"]
            return list(header["records"]), dict(header["read"])
        except (KeyError, TypeError):
            raise InputError("this checkpoint is damaged; delete it, or run afresh", path) from None

    def prune(self) -> None:
        """Delete the checkpoints of other inputs and recipes."""
        remove_checkpoints(self._folder.parent, {self._restored, *map(self.find, range(len(self._ids)))})
