"""The plugin contract.

A plugin is a module with functions named as below and marked `@hookimpl`. It is found through the entry
point group `clockwright`, or named as a `.py` file under a recipe's `plugins`. Hooks only *offer* things by
name; the recipe *picks*, so installing a plugin never changes a result. No hook may change the design.
Offering a name that another plugin offers is an error once that name is picked.

Every plugin module is imported at start-up, so import heavy libraries inside the hooks.
"""

# mypy: disable-error-code="empty-body"
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    import typer

    from .. import flow

PROJECT = "clockwright"
hookimpl = pluggy.HookimplMarker(PROJECT)
_hookspec = pluggy.HookspecMarker(PROJECT)


@_hookspec
def clockwright_stages() -> "Iterable[type[flow.Stage]]":
    """Stage classes. Fires when a recipe is checked. A recipe picks one with `use`."""


@_hookspec
def clockwright_stage_kinds() -> "Iterable[flow.StageKind]":
    """Rows for the table of kinds. Fires when a recipe is checked. A stage picks one with its `kind`."""


@_hookspec
def clockwright_wire_models() -> Iterable[type]:
    """Subclasses of `WireModel`. Fires when a recipe is checked. Picked by the recipe's `wires`."""


@_hookspec
def clockwright_objective_terms() -> "Iterable[flow.Term]":
    """Figures that a better tree has less of. Fires when a recipe is checked. Picked by a key of `weights`."""


@_hookspec
def clockwright_readers() -> "Iterable[flow.Reader]":
    """Readers of sink files. Fires when `--sinks` is read. Picked by `inputs.format`, or by content."""


@_hookspec
def clockwright_writers() -> "Iterable[flow.Writer]":
    """Writers of output files. Fires when a recipe is checked. Picked by the write stage's `formats`."""


@_hookspec
def clockwright_checks() -> "Iterable[flow.Check]":
    """Tests of the written design. Fires when a recipe is checked. Picked by the verify stage's `checks`."""


@_hookspec
def clockwright_delay_models() -> "Iterable[flow.DelayModel]":
    """Timers. Fires when a recipe is checked. Picked by the recipe's `delay_model`."""


@_hookspec
def clockwright_path_providers() -> "Iterable[flow.PathProvider]":
    """Sources of data paths' slacks. Fires when a recipe is checked. Picked by `time_paths`'s `provider`."""


@_hookspec
def clockwright_report_sections() -> "Iterable[flow.ReportSection]":
    """Parts of the report. Fires when a recipe is checked. Picked by the report stage's `sections`."""


@_hookspec
def clockwright_recipes() -> Mapping[str, Path]:
    """Recipe files by name. Fires when RECIPE or `extends` is not a path."""


@_hookspec
def clockwright_commands() -> "Mapping[str, Callable[..., None] | typer.Typer]":
    """Subcommands by name, as typer functions or groups. Fires when the command line starts."""
