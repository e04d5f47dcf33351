"""What stages and their kinds declare, which is all that the recipe check knows of them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, Literal, NamedTuple, Protocol

from ..options import Options as BaseOptions


class StageKind(NamedTuple):
    """A row of the table of kinds. It needs, provides and destroys facts, such as "legal"."""

    name: str
    needs: tuple[str, ...] = ()
    provides: tuple[str, ...] = ()
    destroys: tuple[str, ...] = ()
    may_change: tuple[str, ...] = ()  # as `Transaction.commit` names them; with none, it only looks
    runs: Literal["first", "by level", "by level or later", "later", "first or later"] = "later"

    @property
    def changes_trees(self) -> bool:
        """Beyond taking their pins along with the cells."""
        return not set(self.may_change) <= {"instances", "nets", "placement"}


class Declaration:
    name: ClassVar[str]  # what a recipe writes after `use`
    kind: ClassVar[str]
    needs: ClassVar[tuple[str, ...]] = ()  # beyond what its kind needs
    provides: ClassVar[tuple[str, ...]] = ()
    files: ClassVar[tuple[str, ...]] = ()  # that it writes, so that one in the way is found before any work
    reserves: ClassVar[Mapping[str, float]] = {}  # the share of a limit that earlier stages leave for it
    Options: ClassVar[type[BaseOptions]] = BaseOptions
    options: Any

    def __init__(self, options: BaseOptions | None = None) -> None:
        self.options = options or self.Options()

    def picks(self) -> Mapping[str, list[str]]:
        """Offers that its options name, by hook, such as {"writers": ["def"]}: checked before any work."""
        return {}


class Catalogue(Protocol):
    """The plugins, and what they offer through each hook `clockwright_<what>`."""

    files: list[Path]
    broken: list[str]

    def add_file(self, path: Path) -> None: ...
    def add_stage(self, stage: type[Declaration]) -> str: ...
    def register(self, plugin: object, name: str) -> None: ...
    def outside_packages(self) -> set[str]: ...
    def all(self, what: str) -> dict[str, Any]: ...
    def pick(self, what: str, name: str) -> Any: ...
