"""Build hook: checks the checkout's links, and puts the compiled kernels into a wheel."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_LINKED = ("flow", "plugins", "tech_libs", "designs", "examples")


class BuildHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        source = Path(self.root, "src")
        for name in _LINKED:  # without them a checkout would silently give an empty wheel
            if not (source / "clockwright" / name).is_dir():
                raise RuntimeError(
                    f"src/clockwright/{name} must be a symlink to the top-level {name}/. "
                    "Clone again with `git clone -c core.symlinks=true`."
                )
        if (
            self.target_name == "wheel"
            and version == "standard"
            and os.environ.get("CLOCKWRIGHT_COMPILE") != "0"
        ):
            self._compile(source)
            for name in _LINKED:
                for file in (source / "clockwright" / name).rglob("*.portable.nbc"):
                    build_data["force_include"][str(file)] = str(file.relative_to(source))

    def _compile(self, source: Path) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            # The plugins are found by their entry points, as if the package were installed.
            facts = Path(scratch, f"clockwright-{self.metadata.version}.dist-info")
            facts.mkdir()
            (facts / "METADATA").write_text(f"Name: clockwright\nVersion: {self.metadata.version}\n")
            (facts / "entry_points.txt").write_text(self.build_config.builder.construct_entry_points_file())
            path = os.pathsep.join(filter(None, (str(source), scratch, os.environ.get("PYTHONPATH"))))
            launch = [sys.executable, "-B", "-c", "from clockwright.flow.cli import main; main()"]
            environment = os.environ | {"PYTHONPATH": path, "NUMBA_CACHE_DIR": ""}
            if subprocess.run([*launch, "compile"], env=environment, cwd=scratch, check=False).returncode:
                self.app.display_warning("The kernels were not compiled, so the first run will do it.")
