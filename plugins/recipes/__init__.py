"""The built-in recipes, and the examples by their folders' names."""

from pathlib import Path

from clockwright.flow import hookimpl


@hookimpl
def clockwright_recipes() -> dict[str, Path]:
    here = Path(__file__).parent
    examples = {
        path.parent.name: path for path in sorted((here.parents[1] / "designs").glob("*/recipe.yaml"))
    }
    return examples | {path.stem: path for path in sorted(here.glob("*.yaml"))}
