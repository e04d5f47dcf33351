"""The command group. A command's module is imported only when it runs."""

from collections.abc import Callable
from importlib import import_module
from inspect import Parameter, Signature
from typing import Annotated, Any

import typer

from . import flags

_COMMANDS = {
    "rc": (flags.RC, "A wire's resistance and capacitance, its regime, and its electromigration floor."),
    "repeaters": (flags.REPEATERS, "The best size and count of repeaters, with or without a power budget."),
    "size": (flags.SIZE, "The best width and taper, and the best shields in a corridor."),
    "advise": (flags.ADVISE, "What makes a wire slow, and the cures ranked by delay, energy and area."),
}


def _command(module: str, table: dict[str, flags.Flag]) -> Callable[..., None]:
    def run(**values: Any) -> None:
        from .given import Given
        from .output import show

        given = Given(table, {name.replace("_", "-"): value for name, value in values.items()})
        show(import_module(f"{__package__}.{module}").answer(given), given)

    parameters = []
    for name, flag in table.items():
        # Quantities are text until their unit is read.
        kind, metavar = (str | None, f"<{flag.kind}>") if isinstance(flag.kind, str) else flag.kind
        option = typer.Option(f"--{name}", metavar=metavar, help=flag.help, show_default=False)
        default = False if flag.kind == flags.SWITCH else None
        annotation: Any = Annotated[kind, option]
        parameters.append(
            Parameter(name.replace("-", "_"), Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
        )
    run.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def make_app() -> typer.Typer:
    app = typer.Typer(
        help="Answers about one long wire. Values carry units, as in 2mm or 400fF.",
        no_args_is_help=True,
        rich_markup_mode=None,
    )
    for name, (table, summary) in _COMMANDS.items():
        app.command(name, help=summary, no_args_is_help=True)(_command(name, table))
    return app
