"""`clockwright plot`"""

from pathlib import Path
from typing import Annotated

import typer

from clockwright.flow import InputError


def plot(
    source: Annotated[
        Path, typer.Argument(metavar="DIR", help="A run's folder, or its report.html or tree.json.")
    ],
    out: Annotated[Path, typer.Option("--out", metavar="F", help="The image: a .png or an .svg.")],
) -> None:
    """Draw a finished run's tree as a PNG or an SVG."""
    if out.suffix.lower() not in (".png", ".svg"):
        raise InputError("the image's name must end in .png or .svg", out)
    from .plot import plot_scene, read_scene

    plot_scene(read_scene(source), out)
    print(f"Wrote {out}")
