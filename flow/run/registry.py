"""Finding plugins, and looking up what they offer."""

import traceback
from collections.abc import Iterable, Mapping
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

import pluggy

from .. import hookspecs
from ..errors import FlowError, InputError, did_you_mean
from . import kinds
from .local_plugins import forget_helpers, import_file


class Registry:
    """Every installed plugin, and the local files that a recipe names."""

    def __init__(self) -> None:
        self._manager = pluggy.PluginManager(hookspecs.PROJECT)
        self._manager.add_hookspecs(hookspecs)
        self._offers: dict[str, dict[str, list[Any]]] = {}
        # A broken package must not stop the recipes that do not use it.
        self.broken: list[str] = []
        self.files: list[Path] = []  # the recipe's own plugins
        self.register(kinds, kinds.__name__)
        for entry in sorted(entry_points(group=hookspecs.PROJECT), key=lambda entry: entry.value):
            try:
                self.register(entry.load(), entry.value)
            except Exception as error:
                self.broken.append(f"plugin {entry.value} failed to load: {error}")

    def register(self, plugin: object, name: str) -> None:
        hooks = [hook for hook in vars(hookspecs) if hook.startswith("clockwright_")]
        for attribute in dir(plugin):
            marks = self._manager.parse_hookimpl_opts(plugin, attribute)
            if marks and not marks["optionalhook"] and (hook := marks["specname"] or attribute) not in hooks:
                raise FlowError(f"there is no hook '{hook}'{did_you_mean(hook, hooks)}")
        if not self._manager.has_plugin(name):
            self._manager.register(plugin, name)
        self._offers.clear()

    def add_stage(self, stage: type) -> str:
        """Offer a class that no plugin need offer. Returns its name."""
        if not isinstance(name := getattr(stage, "name", None), str):
            raise InputError(f"the stage {stage.__name__} needs a `name`")
        if stage not in self._offered("stages").get(name, ()):
            plugin = ModuleType(stage.__module__)
            vars(plugin)["clockwright_stages"] = hookspecs.hookimpl(lambda: [stage])
            self.register(plugin, f"the class {stage.__qualname__} at {id(stage):#x}")
        return name

    def add_file(self, path: Path) -> None:
        if path in self.files:
            return
        if not self.files:
            forget_helpers()
        self.files.append(path)
        try:
            self.register(import_file(path), str(path))
        except InputError:
            raise
        except Exception as error:
            frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
            where = f"{path}:{frames[-1].lineno}" if frames else path
            raise FlowError(f"plugin {where} failed to load: {type(error).__name__}: {error}") from error

    def _call(self, what: str, plugins: Iterable[object]) -> dict[str, list[Any]]:
        """What these plugins offer, by name."""
        left_out = self._manager.get_plugins().difference(plugins)
        found: dict[str, list[Any]] = {}
        for offers in self._manager.subset_hook_caller(f"clockwright_{what}", left_out)():
            named = offers if isinstance(offers, Mapping) else {offer.name: offer for offer in offers}
            for name, offer in named.items():
                found.setdefault(name, []).append(offer)
        return found

    def _one_by_one(self, what: str) -> dict[str, dict[str, list[Any]]]:
        """The offers of each plugin that can make them. Only a fault needs to know whose they are."""
        found = {}
        for name, plugin in self._manager.list_name_plugin():
            try:
                found[name] = self._call(what, [plugin])
            except Exception as error:
                if (note := f"plugin {name} failed to offer its {what}: {error!r}") not in self.broken:
                    self.broken.append(note)
        return found

    def _offered(self, what: str) -> dict[str, list[Any]]:
        if what not in self._offers:
            try:
                self._offers[what] = self._call(what, self._manager.get_plugins())
            except Exception:
                self._offers[what] = self._call(what, map(self._manager.get_plugin, self._one_by_one(what)))
        return self._offers[what]

    def outside_packages(self) -> set[str]:
        """The top-level modules of the plugins that are not built in."""
        names = (getattr(plugin, "__name__", "clockwright") for plugin in self._manager.get_plugins())
        return {name.partition(".")[0] for name in names} - {"clockwright"}

    def all(self, what: str) -> dict[str, Any]:
        """Everything offered through the hook `clockwright_<what>`, by name."""
        return {name: offers[0] for name, offers in self._offered(what).items()}

    def pick(self, what: str, name: str) -> Any:
        """One offer. The InputError has no place: the caller knows where the name was written."""
        offers, noun = self._offered(what), what.removesuffix("s").replace("_", " ")
        name = name if name in offers or name.lower() not in offers else name.lower()
        if name not in offers:
            notes = "".join(f"\n  note: {note}" for note in self.broken)
            raise InputError(f"no plugin offers the {noun} '{name}'{did_you_mean(name, offers)}{notes}")
        if len(offers[name]) > 1:
            plugins = " and ".join(plugin for plugin, own in self._one_by_one(what).items() if name in own)
            raise InputError(f"the {noun} '{name}' is offered by both {plugins}; rename or remove one")
        return offers[name][0]
