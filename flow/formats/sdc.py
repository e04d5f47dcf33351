"""SDC: the commands that bear on a clock tree are obeyed, and the rest are counted. All are kept for a timer."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from itertools import pairwise
from pathlib import Path

from ..db.constraints import Command, Item
from ..db.design import Design
from ..errors import some_of
from .sdc_arguments import words_of
from .sdc_objects import HANDLE, Objects
from .sdc_queries import Queries
from .sdc_rules import RuleCommands
from .tcl import TclScript
from .text import looks_like, read_text

_OBEYED = [name for name in dir(RuleCommands) if not name.startswith("_")]
_OTHER_COMMAND = re.compile(
    r"(\w+::)*(set|unset|get|all|create|remove|report|check|define|group|current|suppress|unsuppress|reset|"
    r"read|write|update|derive|sta::|utl::)_?\w*|echo"
)
_UNDOING = re.compile(r"(?:remove|reset|unset)_(\w+)")  # each timer has its own word
_PATH_POINT = re.compile(r"-(rise_|fall_)?(from|to|thr\w*)")
# These name no single cell's timing, so the buffers that they match need not outlive the tree.
_KEEPING_NOTHING = re.compile(
    r"set_(max_(transition|fanout|capacitance)|dont_touch|ideal_\w+)|(?!set_|create_|group_).*"
)


class _Sdc:
    def __init__(self, script: TclScript, design: Design) -> None:
        self.design, self.script, self.objects = design, script, Objects(design)
        self.queries, self.commands = Queries(self.objects, script.regexp), RuleCommands(self.objects)

    def _word(self, word: str) -> str | tuple[Item, ...]:
        """A module's pin becomes the pin that drives it."""
        objects = self.objects
        if not (HANDLE.search(word) or word in objects.modules.taken_as):
            return word
        items: list[Item] = []
        for part in words_of(word, objects.clocks):
            kind = "module_pin" if part in objects.modules.taken_as else "name"
            item = objects.item_of(part) or Item(kind, part)
            drivers = objects.pins_of(item) if item.kind == "module_pin" else None
            items += [item] if drivers is None else [Item("port" if p.is_port else "pin", p) for p in drivers]
        return tuple(items)

    def _keep_named_cells(self, name: str, words: list[str]) -> None:
        """A cell that a constraint names must outlive the tree. One that a query only matched need not."""
        objects, items = self.objects, []
        for before, word in pairwise(["", *words]) if not _KEEPING_NOTHING.fullmatch(name) else ():
            names_objects = _PATH_POINT.fullmatch(before) or before == "-source" or word is words[-1]
            for part in words_of(word):
                if item := objects.item_of(part):
                    items.append(item)
                elif names_objects and part not in objects.clocks:
                    items += objects.match("pin", part) or objects.match("cell", part)
        named = (item for item in items if item in objects.named and item.kind in ("cell", "pin"))
        self.design.constraints.kept_instances.update(
            i.value if i.kind == "cell" else i.value.instance for i in named
        )

    def _check_name(self, name: str) -> None:
        if close := get_close_matches(name, _OBEYED, n=1, cutoff=0.9):
            if not name.startswith(("set_min_", "unset_", "reset_", "get_")):
                raise ValueError(f"there is no command '{name}'; did you mean '{close[0]}'?")
        elif not _OTHER_COMMAND.fullmatch(name):
            kind = looks_like(read_text(self.script.path)) if not self.design.constraints.clocks else ""
            raise ValueError(f"'{name[:60]}' is not an SDC or Tcl command{'' if 'SDC' in kind else kind}")

    def handle(self, name: str, words: list[str]) -> str | list[str]:
        if (answer := self.queries.answer(name, words)) is not None:
            return answer
        if undoing := _UNDOING.fullmatch(name):
            ours = (f"{verb}_{undoing[1]}" for verb in ("unset", "delete"))
            name = next((own for own in ours if own in _OBEYED), name)
        if name in _OBEYED:
            self.commands.where = f"{Path(self.script.file).name}:{self.script.line}"
            getattr(self.commands, name)(words)
        else:
            self._check_name(name)
            self.design.constraints.ignored[name] += 1
        command = Command(name, tuple(map(self._word, words)))
        if name.startswith(("get_", "all_")):
            return self.objects.handles([Item("query", command)])
        self._keep_named_cells(name, words)
        self.design.sdc_commands.append(command)
        return ""


def read_sdc(path: Path, design: Design, environment: Mapping[str, str]) -> None:
    """Add to the constraints of a design that has its layout and library."""
    script = TclScript(path, environment)
    sdc = _Sdc(script, design)
    script.run(sdc.handle)
    if missing := list(dict.fromkeys(sdc.objects.unmatched)):
        design.warnings.append(
            f"{len(missing)} names in {path.name} match nothing in the design: {some_of(missing)}"
        )
