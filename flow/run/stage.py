"""Stages, and the other offers that work within a run."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from ..db.design import Design
from ..db.layout import Layout
from ..recipe.declarations import Declaration
from ..timing.limits import LimitCheck
from ..timing.timer import DelayModel
from ..toolkit.objective import Term
from .context import Context


class Stage(Declaration, ABC):
    """One step of a flow. The first line of its docstring is its help."""

    awaits_files: ClassVar[bool] = (
        False  # it may begin while files are still being written; see `Context.await_files`
    )

    def signoff_model(self) -> DelayModel | None:
        """A timer that takes the place of the recipe's, for this stage and all after it."""
        return None

    def ranking(self) -> Term | None:
        """A figure that takes the place of the objective's terms in ranking the rounds of a group that it is in."""
        return None

    def conclude(self, design: Design, context: Context, metrics: dict[str, Any]) -> Iterable[LimitCheck]:
        """Its own limits, checked on the final tree. `metrics` are its own, and a verdict in them may be renewed."""
        return ()

    @abstractmethod
    def run(self, design: Design, context: Context) -> None: ...


@dataclass(frozen=True)
class Writer:
    """An output file. `text` returns None if the format does not apply to the design."""

    name: str
    file: str
    text: Callable[[Design, Context], str | None]
    needs_layout: bool = False  # it hands on a placed design, and a list of sinks has no such file
    check: Callable[[Design, Context, Path], Iterable[str]] | None = None  # the faults of the written file
    aside: bool = False  # `text` changes nothing, so a copy of the process may call it


@dataclass(frozen=True)
class Check:
    """A test of the written design. One fault, and nothing is published.

    `faults` is also given the layout that was read back from `design.def`, or None if there is none.
    """

    name: str
    faults: Callable[[Design, Context, Layout | None], Iterable[str]]


@dataclass(frozen=True)
class ReportSection:
    """`html` returns the section's body, with all names escaped."""

    name: str
    title: str
    html: Callable[[Design, Context], str]
