"""Build hook: without its symlinks a checkout would silently give an empty wheel."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CheckLinks(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        for name in ("flow", "plugins", "tech_libs", "designs", "examples"):
            if not (Path(self.root) / "src" / "clockwright" / name).is_dir():
                raise RuntimeError(
                    f"src/clockwright/{name} must be a symlink to the top-level {name}/. "
                    "Clone again with `git clone -c core.symlinks=true`."
                )
