"""The layout's rules: plugins stand alone, and use only public names."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PLUGINS = sorted(path.parent.name for path in ROOT.glob("plugins/*/__init__.py"))
# A recipe of a plugin file's own stages names no built-in plugin at all.
ALONE = """
from clockwright.flow import Costs, DelayModel, Reader, Stage, Term, hookimpl
from clockwright.flow.db import SinkSet, WireRC
from clockwright.flow.timing import PlannedWires, time_elmore

class Star(Stage):
    name, kind, provides = "star", "topology", ("embedding",)
    def run(self, design, context):
        for tree in context.trees:
            tree.connect([0] * len(tree.pins))
            tree.length[:] = tree.spans()

class Wires(PlannedWires):
    name = "mine"

def read(path):
    return SinkSet(["a", "b"], [0, 10], [5, 5], [1, 1], source=(5, 0), wire=WireRC(1, 0.2))

clockwright_stages = hookimpl(lambda: [Star])
clockwright_wire_models = hookimpl(lambda: [Wires])
clockwright_delay_models = hookimpl(lambda: [DelayModel("mine", time_elmore, False)])
clockwright_readers = hookimpl(lambda: [Reader("mine", lambda text: True, read)])
"""
SCRIPT = """
import sys, clockwright
assert clockwright.__file__.startswith(sys.argv[1])
result = clockwright.run("recipe.yaml", "out")
assert result.metrics["sinks"] and any("failed to load" in line for line in result.design.warnings)
print(*(stage["use"] for stage in result.metrics["stages"]))
"""
STAGES = {
    "topology": "bipartition",
    "embedding": "dme",
    "buffering": "van_ginneken",
    "shielding": "trunk_shields",
    "legalization": "nearest_site",
    "balancing": "local_search",
    "verification": "read_back",
    "reporting": "html_report",
}


def recipe_without(plugin):
    """The default flow, less that plugin's stage and those that need it."""
    if plugin in ("topology", "embedding", "timing", "formats", "handoff"):
        head = "plugins: alone.py\ninputs: {sinks: alone.py, format: mine}\nwires: mine\ndelay_model: mine\n"
        return head + "stages: [star]\n"
    needing = {"buffering": ["balancing"], "legalization": ["balancing", "buffering"]}.get(plugin, [])
    uses = [use for owner, use in STAGES.items() if owner not in (plugin, *needing)]
    uses.insert(sum(use not in ("read_back", "html_report") for use in uses), "files")
    formats = "options: {write: {formats: [def, tree]}}\n"
    inputs = f"technology: demo\ninputs: {{def: {ROOT}/designs/tiny/tiny.def}}\nclocks: [{{source: clk}}]\n"
    return f"{inputs}effort: low\nstages: {uses}\n{formats}"


@pytest.mark.parametrize("plugin", PLUGINS)
def test_with_one_plugin_deleted_a_recipe_that_does_not_name_it_runs(tmp_path, plugin):
    package = tmp_path / "site/clockwright"
    (package / "plugins").mkdir(parents=True)
    # Links, so that the compiled kernels are shared.
    for path in (path for path in (ROOT / "src/clockwright").iterdir() if path.name != "plugins"):
        (package / path.name).symlink_to(path)
    for path in (path for path in (ROOT / "plugins").iterdir() if path.name != plugin):
        (package / "plugins" / path.name).symlink_to(path)
    (tmp_path / "alone.py").write_text(ALONE)
    (tmp_path / "recipe.yaml").write_text(recipe_without(plugin))
    environment = os.environ | {"PYTHONPATH": str(package.parent)}
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, str(package)],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert STAGES.get(plugin) not in done.stdout.split()


@pytest.mark.parametrize(
    ("file", "line", "rule"),
    [
        ("plugins/sizing/bad.py", "from ..buffering import budget", "No plugin imports another"),
        ("plugins/sizing/bad.py", "from ...flow.run import pipeline", "Plugins import only public modules"),
        ("flow/db/bad.py", "from ...plugins import sizing", "The core imports no plugin"),
        (
            "flow/db/bad.py",
            "from ..timing import timer",
            "The core's parts import downwards, and it has no others",
        ),
    ],
)
def test_the_lint_finds_a_relative_import_that_breaks_a_rule(tmp_path, file, line, rule):
    package = tmp_path / "clockwright"
    shutil.copytree(ROOT / "src/clockwright", package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / file).write_text(line + "\n")
    lint = [Path(sys.executable).with_name("lint-imports"), "--no-cache", "--config", ROOT / "pyproject.toml"]
    done = subprocess.run(
        lint, cwd=tmp_path, env=os.environ | {"COLUMNS": "200"}, capture_output=True, text=True
    )
    assert done.returncode == 1 and f"{rule} BROKEN" in done.stdout, done.stdout


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*/*.py")), ids=lambda path: path.parent.name)
def test_an_example_plugin_is_short_and_uses_only_documented_names(path):
    text, reference = path.read_text(), (ROOT / "docs/reference.md").read_text()
    imports = [node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.ImportFrom)]
    ours = [
        (node.module, name.name) for node in imports for name in node.names if "clockwright" in node.module
    ]
    assert ours and len(text.splitlines()) < 80
    for module, name in ours:
        assert f"| `{name}`" in reference.partition(f"## `{module}`")[2].partition("\n## ")[0]
