"""What plugins offer, and what a stage is given."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from .options import Options as BaseOptions

if TYPE_CHECKING:
    from .db import ClockNetlist, Design, SinkSet, Tree
    from .registry import Registry
    from .timing import Timing, WireModel

Effort = Literal["low", "normal", "high"]
LEVEL_KINDS = ("topology", "embedding", "buffering")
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


@dataclass(frozen=True)
class DelayModel:
    name: str
    time: "Callable[[Design, WireModel], Timing]"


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

    def _cached(self, name: str, make: Callable[[], Any]) -> Any:
        design = self._design
        key = [tree._fingerprint() for tree in design.trees], list(design.rules), design.technology.clock_wire
        if name not in self._cache or self._cache[name][0] != (key, design.routes):
            self._cache[name] = (key, design.routes), make()
        return self._cache[name][1]

    def _time_with(self, model: DelayModel) -> None:
        if model is not self._delay_model:
            self._delay_model = model
            self._cache.pop("timing", None)

    def timing(self) -> "Timing":
        """The design as it stands, by the recipe's delay model. It is timed again only after an edit."""
        timing: Timing = self._cached("timing", lambda: self._delay_model.time(self._design, self.wires))
        return timing

    def netlist(self) -> "ClockNetlist":
        """The cells and nets that the trees stand for."""
        from .db import derive_netlist

        netlist: ClockNetlist = self._cached("netlist", lambda: derive_netlist(self._design))
        return netlist

    def summary(self) -> dict[str, Any]:
        """What `metrics.json` would hold now."""
        from .metrics import summarise

        return summarise(self._design, self.timing(), self._stages)

    def offered(self, hook: str, name: str) -> Any:
        """What a plugin offers under this name through `clockwright_<hook>`."""
        return self._registry.pick(hook, name)
