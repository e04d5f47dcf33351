"""Getting started: a first recipe, its schema, the examples, compiling, and a first plugin."""

from collections.abc import Callable

from clockwright.flow import hookimpl


@hookimpl
def clockwright_commands() -> dict[str, Callable[..., None]]:
    from .compiling import compile_kernels
    from .examples import example
    from .package import new_plugin
    from .starter import init, schema

    return {
        "init": init,
        "schema": schema,
        "new-plugin": new_plugin,
        "example": example,
        "compile": compile_kernels,
    }
