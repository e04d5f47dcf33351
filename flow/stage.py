"""What plugins offer, and what a stage is given."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from .options import Options as BaseOptions

if TYPE_CHECKING:
    from .db import ClockNetlist, Design, SinkSet, Tree
    from .registry import Registry
    from .timing import LimitCheck, Timing, WireModel

Effort = Literal["low", "normal", "high"]
LEVEL_KINDS = ("topology", "embedding", "buffering")
OBSERVING_KINDS = ("write", "verify", "report", "analysis")  # these never change the design
# What a stage of each kind needs and provides, unless it says otherwise.
KINDS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "topology": ((), ("topology",)),
    "embedding": (("topology",), ("embedding",)),
    "buffering": (("embedding", "cells"), ("buffers",)),
    "sizing": (("embedding",), ()),
    "shielding": (("embedding",), ()),
    "legalization": (("embedding",), ("legal",)),
    "balancing": (("embedding",), ()),
    "routing": (("embedding", "legal"), ("routes",)),
    "analysis": (("embedding",), ()),
    "write": (("embedding",), ("files",)),
    "verify": (("files",), ()),
    "report": (("embedding",), ()),
}


class Stage(ABC):
    """One step of a flow. The first line of its docstring is its help."""

    name: ClassVar[str]  # what a recipe writes after `use`
    kind: ClassVar[str]  # one of KINDS
    needs: ClassVar[tuple[str, ...]] = ()  # beyond what its kind needs
    provides: ClassVar[tuple[str, ...]] = ()
    files: ClassVar[tuple[str, ...]] = ()  # that it writes, so that one in the way is found before any work
    Options: ClassVar[type[BaseOptions]] = BaseOptions
    options: Any

    def __init__(self, options: BaseOptions | None = None) -> None:
        self.options = options or self.Options()

    def picks(self) -> Mapping[str, list[str]]:
        """Offers that its options name, by hook, such as {"writers": ["def"]}: checked before any work."""
        return {}

    def signoff_model(self) -> "DelayModel | None":
        """A timer that takes the place of the recipe's, for this stage and all after it."""
        return None

    def conclude(
        self, design: "Design", context: "Context", metrics: dict[str, Any]
    ) -> "Iterable[LimitCheck]":
        """Its own limits, checked on the final tree. `metrics` are its own, and a verdict in them may be renewed."""
        return ()

    @abstractmethod
    def run(self, design: "Design", context: "Context") -> None: ...


@dataclass(frozen=True)
class Reader:
    """A format of sink files. `recognises` gets the start of the text."""

    name: str
    recognises: Callable[[str], bool]
    read: "Callable[[Path], SinkSet]"


@dataclass(frozen=True)
class Writer:
    """An output file. `text` returns None if the format does not apply to the design."""

    name: str
    file: str
    text: "Callable[[Design, Context], str | None]"
    needs_layout: bool = False  # it hands on a placed design, and a list of sinks has no such file


@dataclass(frozen=True)
class DelayModel:
    name: str
    time: "Callable[[Design, WireModel], Timing]"
    times_cells: bool = True  # or else bare wires only


@dataclass(frozen=True)
class ReportSection:
    """`html` returns the section's body, with all names escaped."""

    name: str
    title: str
    html: "Callable[[Design, Context], str]"


@dataclass
class Context:
    """The run around a stage. The pipeline makes it."""

    _design: "Design"
    _registry: "Registry"
    _delay_model: DelayModel
    wires: "WireModel"
    folder: Path  # for output files; it is published once the last stage has passed
    recipe: Mapping[str, Any]  # resolved, as it would be written in YAML
    effort: Effort = "normal"
    seed: int = 0
    trees: "list[Tree]" = field(default_factory=list)  # those to work on: one level's, or else all
    later_kinds: tuple[str, ...] = ()  # of the stages still to come
    metrics: dict[str, Any] = field(default_factory=dict)  # this stage's own, for `metrics.json`
    progress: Callable[[float], None] = lambda share: None  # call it with the share that is done
    _stages: list[dict[str, Any]] = field(default_factory=list)
    _cache: dict[str, tuple[object, Any]] = field(default_factory=dict)
    _concluding: list[tuple[Stage, dict[str, Any]]] = field(default_factory=list)
    _router: "WireModel | None" = None  # it will draw the nets of the files, whatever wires were planned

    def _cached(self, name: str, make: Callable[[], Any]) -> Any:
        design = self._design
        key = [tree._fingerprint() for tree in design.trees], list(design.rules), design.technology.clock_wire
        if name not in self._cache or self._cache[name][0] != (key, design.routes):
            self._cache[name] = (key, design.routes), make()
        return self._cache[name][1]

    def _time_with(self, model: DelayModel) -> None:
        if model is not self._delay_model:
            self._delay_model = model
            self._cache.clear()

    def _leave_wires_to(self, router: "WireModel") -> None:
        self._router = router
        self._cache.clear()

    @property
    def timed_wires(self) -> "WireModel":
        """`wires`, until files are written that lack the planned wires; from then on, a router's estimate."""
        return self._router or self.wires

    def timing(self) -> "Timing":
        """The design as it stands, by the recipe's delay model. It is timed again only after an edit."""
        timing: Timing = self._cached(
            "timing", lambda: self._delay_model.time(self._design, self.timed_wires)
        )
        return timing

    def netlist(self) -> "ClockNetlist":
        """The cells and nets that the trees stand for."""
        from .db import derive_netlist

        netlist: ClockNetlist = self._cached("netlist", lambda: derive_netlist(self._design))
        return netlist

    def summary(self) -> dict[str, Any]:
        """What `metrics.json` would hold now."""
        from .metrics import summarise
        from .verdicts import final_checks

        design, timing = self._design, self.timing()
        checks = self._cached("checks", lambda: final_checks(design, timing, self.timed_wires))
        own = [
            check for stage, metrics in self._concluding for check in stage.conclude(design, self, metrics)
        ]
        return summarise(design, timing, [*checks, *own], self._stages)

    def offered(self, hook: str, name: str) -> Any:
        """What a plugin offers under this name through `clockwright_<hook>`."""
        return self._registry.pick(hook, name)
