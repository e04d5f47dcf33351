"""`clockwright compile` must leave no built-in stage a kernel to compile."""

import importlib
import subprocess
import sys
from pathlib import Path

from numba.core.dispatcher import Dispatcher

import clockwright

PACKAGE = Path(clockwright.__file__).parent
# Only other people's stages edit through the incremental timer's Python methods.
FOR_PLUGINS = {"_update", "_keep_if_cheaper"}
RUN_ALL = """
import gc
from pathlib import Path
from numba.core.dispatcher import Dispatcher
from clockwright.flow.cli.app import make_app
from clockwright.plugins.kit import compiling

compiling._write_inputs(Path())
for what, words in (compiling._BUFFERED | compiling._UNBUFFERED).items():
    assert make_app()([*words, "--out", what], standalone_mode=False) in (0, 1)
used = (each.py_func for each in gc.get_objects() if isinstance(each, Dispatcher) and each.overloads)
Path("used").write_text(" ".join(f"{each.__module__}:{each.__name__}" for each in used))
"""


def kernels():
    for file in (file for part in ("flow", "plugins") for file in (PACKAGE / part).rglob("*.py")):
        if "kernel\n" in file.read_text():
            module = importlib.import_module(".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts))
            yield from (each.py_func for each in vars(module).values() if isinstance(each, Dispatcher))


def test_its_runs_reach_every_kernel(tmp_path):
    subprocess.run([sys.executable, "-c", RUN_ALL], cwd=tmp_path, check=True, capture_output=True)
    every, used = set(kernels()), (tmp_path / "used").read_text().split()
    reached = [each for each in every if f"{each.__module__}:{each.__name__}" in used]
    for caller in reached:
        named = (caller.__globals__.get(name) for name in caller.__code__.co_names)
        callees = (getattr(each, "py_func", each) for each in named if callable(each))
        reached += [each for each in callees if hasattr(each, "__code__") and each not in reached]
    assert {each.__name__ for each in every.difference(reached)} == FOR_PLUGINS
