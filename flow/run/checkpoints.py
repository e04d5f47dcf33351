"""A run's checkpoints: saving one after each stage, and choosing one to resume from.

A checkpoint's name holds a digest of all that it depends on, so a run never overwrites one that another
recipe or input could use. Those are deleted only once new results are published.
"""

import re
from collections.abc import Container, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..db.design import Design
from ..errors import InputError
from ..formats.provenance import Digests, changed_files
from ..recipe.layers import Recipe
from .checkpoint_file import read_header, restore_checkpoint, write_checkpoint
from .fingerprint import RELEASE, digest, fingerprint, holds_across_releases, is_former_default, stage_digest

FOLDER = "checkpoints"
_NAME = re.compile(r"\d\d+-.+-[0-9a-f]{12}\.npz")
_LATER_OPTIONS = "the options of a later stage, which an earlier one reads"


def _stored(folder: Path) -> dict[Path, dict[str, Any]]:
    """Each checkpoint's header. A file that only has such a name is not ours."""
    found = {}
    for path in sorted(path for path in folder.glob("*.npz") if _NAME.fullmatch(path.name)):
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
        self._restored: Path | None = None

    def begin(self) -> None:
        """What was done until now is done by every run."""
        self._warnings_at_start = len(self._design.warnings)

    def _stem(self, position: int) -> str:
        name = re.sub(r"[^\w-]", "_", self._ids[position])[:80]
        return f"{position + 1:02}-{name}"

    def _depends_on(self, position: int, later_options: bool) -> dict[str, str]:
        later = [k for k in range(position + 1, len(self._ids)) if self._steps[k].kind.may_change]
        facts = self._shared | {f"stage '{self._ids[k]}'": self._stages[k] for k in range(position + 1)}
        built = [step.id for step in self._steps[: position + 1] if step.kind.runs != "first"]
        # Stages plan for the kinds still to come, as a topology does for buffering.
        facts["the list of stages"] = digest(built, [self._steps[k].kind.name for k in later])
        if later_options:
            facts[_LATER_OPTIONS] = digest([self._stages[k] for k in later])
        return facts

    def _path(self, position: int, later_options: bool) -> Path:
        key = digest(self._depends_on(position, later_options))[:12]
        return self._folder / f"{self._stem(position)}-{key}.npz"

    def save(self, position: int, records: list[dict[str, Any]], read: Digests) -> None:
        """`read` holds the files that the stages so far have read, and their plugins' other modules."""
        header = {
            "depends_on": self._depends_on(position, self.recipe.stages_read),
            # Without run times the file is repeatable, and a resumed run spends none on these stages.
            "records": [record | {"seconds": 0.0} for record in records],
            "warnings": self._design.warnings[self._warnings_at_start :],
            "read": dict(sorted(read.items())),
        }
        draft = self._scratch / ".checkpoint"
        try:
            write_checkpoint(draft, self._design, header, self._scratch)
            self._folder.mkdir(exist_ok=True)
            draft.replace(self._path(position, self.recipe.stages_read))
        finally:
            draft.unlink(missing_ok=True)

    def find(self, position: int) -> Path | None:
        """The checkpoint after this stage, if there is one that a fresh run would make again."""
        for path in (self._path(position, later_options) for later_options in (False, True)):
            with suppress(InputError):  # it is missing or damaged
                if not changed_files(read_header(path).get("read", {})):
                    return path
        return None

    def _changes(self, position: int) -> dict[Path, list[str]]:
        """For each stored checkpoint after this stage, what is known to have changed since."""
        changes, now = {}, self._depends_on(position, True)
        for path, header in _stored(self._folder).items():
            if path.stem[:-13].partition("-")[2] == self._stem(position).partition("-")[2]:
                then = header["depends_on"]
                labels = then if then.get(RELEASE) == now[RELEASE] else filter(holds_across_releases, then)
                changes[path] = [
                    label
                    for label in labels
                    if then[label] != now.get(label)
                    and not is_former_default(label, then[label], now.get(label))
                ] + changed_files(header.get("read", {}))
        return changes

    def find_of_another_release(self, position: int) -> Path | None:
        """One made from the same inputs and keys, as far as that can be told."""
        return next((path for path, changed in self._changes(position).items() if not changed), None)

    def why_none(self, position: int) -> str:
        if not (changes := self._changes(position)):
            return f"there is no checkpoint after stage '{self._ids[position]}'"
        fewest = min(changes.values(), key=len)
        return f"changed since the checkpoint after '{self._ids[position]}': {', '.join(fewest)}"

    def restore(self, path: Path) -> tuple[list[dict[str, Any]], Digests]:
        """Returns the records of the stages that had run, and what they had read."""
        header = read_header(path)
        restore_checkpoint(path, self._design, self._scratch)
        self._restored = path
        try:
            self._design.warnings += header["warnings"]
            if header["depends_on"].get(RELEASE) != self._shared[RELEASE]:
                self._design.warnings.append(
                    f"{path.name} is from another release, so a change since to the technology, the constraints "
                    "or the earlier stages' options would go unnoticed, and a fresh run may give another tree"
                )
            self.recipe.stages_read = _LATER_OPTIONS in header["depends_on"]
            return list(header["records"]), dict(header.get("read", {}))
        except (KeyError, TypeError):
            raise InputError("this checkpoint is damaged; delete it, or run afresh", path) from None

    def prune(self) -> None:
        """Delete the checkpoints of other inputs and recipes."""
        remove_checkpoints(self._folder.parent, {self._restored, *map(self.find, range(len(self._ids)))})
