"""Finding plugins, and looking up what they offer."""

import traceback
from collections.abc import Mapping
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import pluggy

from . import hookspecs
from .errors import FlowError, InputError, did_you_mean
from .local_plugins import forget_helpers, import_file


class Registry:
    """Every installed plugin, and the local files that a recipe names."""

    def __init__(self) -> None:
        self._manager = pluggy.PluginManager(hookspecs.PROJECT)
        self._manager.add_hookspecs(hookspecs)
        self._offers: dict[str, dict[str, list[tuple[str, Any]]]] = {}
        # A broken package must not stop the recipes that do not use it.
        self.broken: list[str] = []
        self.files: list[Path] = []  # the recipe's own plugins
        for entry in sorted(entry_points(group=hookspecs.PROJECT), key=lambda entry: entry.value):
            try:
                self._register(entry.load(), entry.value)
            except Exception as error:
                self.broken.append(f"plugin {entry.value} failed to load: {error}")

    def _register(self, module: object, name: str) -> None:
        hooks = [hook for hook in vars(hookspecs) if hook.startswith("clockwright_")]
        for attribute in dir(module):
            if self._manager.parse_hookimpl_opts(module, attribute) is not None and attribute not in hooks:
                raise FlowError(f"there is no hook '{attribute}'{did_you_mean(attribute, hooks)}")
        if not self._manager.has_plugin(name):
            self._manager.register(module, name)
        self._offers.clear()

    def add_file(self, path: Path) -> None:
        if path in self.files:
            return
        if not self.files:
            forget_helpers()
        self.files.append(path)
        try:
            self._register(import_file(path), str(path))
        except InputError:
            raise
        except Exception as error:
            frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
            where = f"{path}:{frames[-1].lineno}" if frames else path
            raise FlowError(f"plugin {where} failed to load: {type(error).__name__}: {error}") from error

    def _offered(self, what: str) -> dict[str, list[tuple[str, Any]]]:
        if what not in self._offers:
            found: dict[str, list[tuple[str, Any]]] = {}
            for hook in getattr(self._manager.hook, f"clockwright_{what}").get_hookimpls():
                try:
                    offers = hook.function()
                    named = dict(offers) if isinstance(offers, Mapping) else {o.name: o for o in offers}
                except Exception as error:
                    self.broken.append(f"plugin {hook.plugin_name} failed to offer its {what}: {error!r}")
                    continue
                for name, offer in named.items():
                    found.setdefault(name, []).append((hook.plugin_name, offer))
            self._offers[what] = found
        return self._offers[what]

    def outside_packages(self) -> set[str]:
        """The top-level modules of the plugins that are not built in."""
        names = (getattr(plugin, "__name__", "clockwright") for plugin in self._manager.get_plugins())
        return {name.partition(".")[0] for name in names} - {"clockwright"}

    def all(self, what: str) -> dict[str, Any]:
        """Everything offered through the hook `clockwright_<what>`, by name."""
        return {name: offers[0][1] for name, offers in self._offered(what).items()}

    def pick(self, what: str, name: str) -> Any:
        """One offer. The InputError has no place: the caller knows where the name was written."""
        offers, noun = self._offered(what), what.removesuffix("s").replace("_", " ")
        name = name if name in offers or name.lower() not in offers else name.lower()
        if name not in offers:
            notes = "".join(f"\n  note: {note}" for note in self.broken)
            raise InputError(f"no plugin offers the {noun} '{name}'{did_you_mean(name, offers)}{notes}")
        if len(offers[name]) > 1:
            plugins = " and ".join(plugin for plugin, _ in offers[name])
            raise InputError(f"the {noun} '{name}' is offered by both {plugins}; rename or remove one")
        return offers[name][0][1]
