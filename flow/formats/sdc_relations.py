"""How the SDC's clocks stand to each other, and to the ports."""

from collections import Counter
from collections.abc import Container, Iterator
from itertools import pairwise

from ..db.constraints import Command, Item
from ..db.design import Design, clock_periods
from .sdc_arguments import stated_unit, words_of

_Word = str | tuple[Item, ...]


def _after(command: Command, flag: str) -> Iterator[_Word]:
    """The values of a flag, which may be abbreviated."""
    for word, value in pairwise(command.words):
        if isinstance(word, str) and len(word) > 1 and flag.startswith(word):
            yield value


def _clocks_in(word: _Word, clocks: Container[str]) -> set[str]:
    items = [Item("name", name) for name in words_of(word, clocks)] if isinstance(word, str) else word
    return {item.value for item in items if item.kind in ("clock", "name") and item.value in clocks}


def _false_between(design: Design) -> Iterator[tuple[set[str], set[str]]]:
    """Only a false path that covers every check from one clock to another."""
    clocks = design.constraints.clocks
    for command in (command for command in design.sdc_commands if command.name == "set_false_path"):
        flags = {word for word in command.words if isinstance(word, str) and word.startswith("-")}
        narrowed = any(flag.startswith(("-th", "-r", "-fa")) for flag in flags)
        if not narrowed and ("-setup" in flags) == ("-hold" in flags):
            ends = ([_clocks_in(word, clocks) for word in _after(command, flag)] for flag in ("-from", "-to"))
            start, end = (set[str]().union(*given) if given else set(clocks) for given in ends)
            yield start, end


class ClockRelations:
    def __init__(self, design: Design) -> None:
        self._false, self._groups = list(_false_between(design)), design.constraints.clock_groups

    def _grouped_apart(self, one: str, other: str) -> bool:
        for groups in self._groups:
            own, others = ({k for k, group in enumerate(groups) if name in group} for name in (one, other))
            if own != others and (
                len(groups) == 1 or (own and others)
            ):  # a lone group is apart from all else
                return True
        return False

    def synchronous(self, one: str, other: str) -> bool:
        """Whether a path between them, either way, would be timed."""
        cut = (
            any(a in start and b in end for start, end in self._false)
            for a, b in ((one, other), (other, one))
        )
        return not (self._grouped_apart(one, other) or all(cut))


def with_source_latency(design: Design) -> set[str]:
    """The clocks that the SDC gives a latency before their source."""
    clocks, found = design.constraints.clocks, set[str]()
    for command in (c for c in design.sdc_commands if c.name == "set_clock_latency" and "-source" in c.words):
        pins = {
            item.value
            for word in command.words
            if not isinstance(word, str)
            for item in word
            if item.kind != "query"
        }
        found.update(*(_clocks_in(word, clocks) for word in command.words))
        found.update(name for name, clock in clocks.items() if pins.intersection(clock.sources))
    return found


def io_clocks(design: Design) -> dict[str, str]:
    """Each clock that is on no tree, as a virtual one is, with the source clock whose latency it should have.

    Of the synchronous clocks, that is one of the same period if there is any, and then the one with the most sinks.
    """
    relations, periods, sinks = ClockRelations(design), clock_periods(design), Counter[tuple[str, str]]()
    for tree in (tree for tree in design.trees if tree.sources and len(tree.sinks)):
        sinks.update({(name, tree.sources[0]): len(tree.sinks) for name in tree.clocks})
    on_trees = {name for tree in design.trees if len(tree.pins) > 1 for name in tree.clocks}
    found = {}
    for name, clock in design.constraints.clocks.items():
        related = [pair for pair in sinks if relations.synchronous(name, pair[0])]
        if related and name not in on_trees and not clock.generated:
            found[name] = max(related, key=lambda p: (periods.get(p[0]) == periods.get(name), sinks[p]))[1]
    return found


def sdc_time_unit(design: Design) -> float:
    """In ps, once the SDC has run."""
    unit = design.library.corners[0].time_unit
    for command in (command for command in design.sdc_commands if command.name == "set_cmd_units"):
        for word in _after(command, "-time"):
            unit = stated_unit(str(word), "ps")
    return unit
