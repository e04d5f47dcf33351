"""For plugins' tests: small designs, and a check of the contract of each kind of stage."""

import json
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from .designs.builder import Block
from .flow.db.design import Design
from .flow.db.transaction import Transaction, tree_parts
from .flow.errors import ClockwrightError
from .flow.formats.technology import read_technology
from .flow.recipe.declarations import StageKind
from .flow.recipe.layers import Recipe, load_recipe, override
from .flow.run.context import Context
from .flow.run.kinds import clockwright_stage_kinds
from .flow.run.pipeline import Observer
from .flow.run.registry import Registry
from .flow.run.result import Result
from .flow.run.session import execute
from .flow.run.stage import Stage
from .flow.timing.limits import check_limits

__all__ = ["SMALL_DESIGNS", "check_stage", "small_design"]


def _flat(count: int = 40) -> Block:
    block = Block("flat", 60, 45, seed=1)
    block.port("clk", 0, 20)
    block.register("count", count, "clk")
    return block


def _gated() -> Block:
    block = Block("gated", 200, 108, seed=2)
    block.port("clk", 0, 50)
    block.macro("ram", 60, 27, CK="clk", D="free_q0")
    block.blockage(150, 0, 170, 36)
    block.register("free", 30, "clk")
    block.cell("gate", "ICG_X4", 170, 80, CK="clk", E="free_q1", Y="bank_clk")
    block.register("bank", 24, "bank_clk", (140, 60, 198, 106))
    block.cell("flip", "INV_X4", 20, 20, A="clk", Y="clk_n")
    block.register("falling", 4, "clk_n", (2, 2, 40, 40))
    return block


def _crowded() -> str:
    places = [(10, 10)] * 3 + [(20 + 15 * k, 40) for k in range(6)] + [(50, 25), (50, 55)]
    return "name,x,y,cap\n" + "".join(f"ff{k},{x},{y},{1 + k % 3}\n" for k, (x, y) in enumerate(places))


_MAKERS: dict[str, Callable[[], Block | str]] = {
    "single": lambda: _flat(1),
    "flat": _flat,
    "gated": _gated,
    "crowded": _crowded,
}
SMALL_DESIGNS = tuple(_MAKERS)


def small_design(name: str, folder: str | Path) -> Path:
    """Write one of SMALL_DESIGNS into the folder, and return its recipe. None needs Tcl or a PDK.

    `single`: one flip-flop. `flat`: forty. `gated`: a gate, an inverted branch, a macro and a blockage.
    `crowded`: a bare list of sinks, some at one place and some in a line.
    """
    made, folder = _MAKERS[name](), Path(folder)
    recipe: dict[str, Any] = {"extends": "default", "technology": "demo", "effort": "low"}
    if isinstance(made, Block):
        file, text = f"{name}.def", made.text()
        recipe |= {"inputs": {"def": file}, "clocks": [{"source": "clk", "period": "1ns"}]}
    else:
        file, text = f"{name}.csv", made
        recipe |= {"inputs": {"sinks": file}, "source": ["0um", "30um"]}
    folder.mkdir(parents=True, exist_ok=True)
    (folder / file).write_text(text, encoding="utf-8")
    (folder / f"{name}.yaml").write_text(yaml.safe_dump(recipe, sort_keys=False), encoding="utf-8")
    return folder / f"{name}.yaml"


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise AssertionError(fault)


def _missed(design: Design, context: Context) -> set[str]:
    return {check.name for check in check_limits(design, context.timing()) if not check.met}


def _check_edits(kind: StageKind, design: Design, context: Context, run: Callable[[], None]) -> None:
    transaction, before = Transaction(design), {tree: tree.copy() for tree in design.trees}
    run()
    (changed, of_trees), allowed = transaction.commit(), set(kind.may_change)
    moved = "placement" in changed
    _require(not moved or "placement" in allowed, "it moves the design's cells")
    beyond = changed - {"instances", "nets", "input", "clock pins"} - allowed  # the pipeline names those
    _require(not beyond, f"it changes the {', '.join(sorted(beyond))}")
    moved |= "instances" in changed
    taken_along = {"x", "y", "length", "paths"} | ({"cap"} if "instances" in changed else set())
    for tree, parts in of_trees.items():
        # A pushed cell takes its pin along, on whichever tree that is.
        own = (allowed if tree in context.trees else set()) | (taken_along if moved else set())
        old, forbidden = before[tree], ", ".join(sorted(parts - own))
        _require(not forbidden, f"it changes {forbidden} of tree {tree.name}, which is not its to change")
        _require("cell" in own or len(old.buffers) == len(tree.buffers), "it adds or removes buffers")
        fixed = slice(int(tree.free_root), len(tree.pins))
        stayed = np.array_equal(old.x[fixed], tree.x[fixed]) and np.array_equal(old.y[fixed], tree.y[fixed])
        _require(
            stayed or moved or "gates" in changed, f"it moves a pin of tree {tree.name} away from its cell"
        )


def _watch(stage: Stage) -> None:
    """Make this instance check, each time it runs, what it did."""
    run = stage.run

    def watched(design: Design, context: Context) -> None:
        files = set(context.folder.iterdir())
        if stage.kind == "balancing":
            figures, missed = context.timing().overall, _missed(design, context)
        _check_edits(
            context.offered("stage_kinds", stage.kind), design, context, partial(run, design, context)
        )
        if stage.kind in ("write", "report"):
            _require(set(context.folder.iterdir()) > files, "it writes no file into context.folder")
        if stage.kind == "balancing":
            broken, now = _missed(design, context) - missed, context.timing().overall
            _require(not broken, f"it breaks the limit on {', '.join(sorted(broken))}, which was met")
            gained = any(now[key] < figures[key] for key in ("latency_ps", "energy_fj", "slew_ps"))
            _require(now["skew_ps"] <= figures["skew_ps"] + 1e-6 or gained, "it adds skew and gains nothing")

    vars(stage)["run"] = watched


def _lose_a_sink(stage: Stage) -> None:
    """Make this instance find files in which a sink has lost its clock."""
    run = stage.run

    def misled(design: Design, context: Context) -> None:
        pin = design.trees[-1].pins[-1]
        for name, old, new in (
            ("design.def", f"( {pin.instance} {pin.name} )", ""),
            ("tree.json", json.dumps(str(pin)), "null"),
        ):
            if (path := context.folder / name).exists():
                path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
        run(design, context)

    vars(stage)["run"] = misled


def _flow(stage: type[Stage], options: Mapping[str, Any], registry: Registry) -> list[dict[str, Any]]:
    """The default flow, with the stage in place of that of its kind, or after it if it builds on it."""
    kinds, default = (
        registry.all("stage_kinds"),
        [step.stage for step in load_recipe(registry, "default").steps],
    )
    own, rows = kinds[stage.kind], clockwright_stage_kinds()
    order = {row.name: float(k) for k, row in enumerate(rows)}

    def when(row: StageKind) -> str:
        return row.runs.removeprefix("first or ")[:2]

    # A plugin's kind goes after the last like it that comes before routing, or if it only looks, at the end.
    like = [row for row in rows if when(row) == when(own) and "routes" not in row.provides]
    order.setdefault(
        own.name, max(order[row.name] for row in like if row.may_change or not own.may_change) + 0.5
    )
    builds_on = bool(set(stage.needs) & set(own.provides))
    dropped = {"balancing", "report"} | (set() if builds_on else {stage.kind})
    dropped |= {"verify"} if stage.kind == "write" else set()  # it reads only our own files
    entries: list[tuple[str, dict[str, Any]]] = [
        (s.kind, {"use": s.name}) for s in default if s.kind not in dropped
    ]
    entries.append((stage.kind, {"use": stage.name, "id": "checked", "options": dict(options)}))
    return [entry for _, entry in sorted(entries, key=lambda pair: order[pair[0]])]


def _run(recipe: Recipe, out: Path, rig: Callable[[Stage], None]) -> Result:
    rig(next(step.stage for step in recipe.steps if step.id == "checked"))
    result = execute(recipe, out, Observer())
    assert result is not None
    return result


def _check_design(stage: type[Stage], load: Callable[[], Recipe], folder: Path) -> None:
    first, second = (_run(load(), folder / "out", _watch) for _ in range(2))  # a script may name its folder
    same = list(map(tree_parts, first.design.trees)) == list(map(tree_parts, second.design.trees))
    # A report holds run times.
    same &= stage.kind == "report" or first.metrics["outputs"] == second.metrics["outputs"]
    _require(same, "two runs with one seed differ; draw random numbers from context.seed")
    if stage.kind == "buffering":
        missed = ", ".join(check["name"] for check in first.metrics["limits"] if not check["met"])
        _require(not missed, f"its tree misses the limit on {missed}")
    if stage.kind == "verify":
        try:
            _run(load(), folder / "misled", _lose_a_sink)
        except ClockwrightError:
            return
        raise AssertionError("it passes files in which a sink has no clock")


def check_stage(
    stage: type[Stage],
    options: Mapping[str, Any] | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    designs: Iterable[str] = SMALL_DESIGNS,
) -> None:
    """Run the stage within the default flow on each small design, and raise AssertionError at a breach.

    The stage need not be installed. `settings` maps dotted recipe keys to values. A stage that needs
    planned wires gets them, and one that needs a layout is spared the list of sinks. One that may add
    cells also finds the fillers FILL_X1 to FILL_X8, and the decoupling cells DECAP_X4 and DECAP_X8.
    """
    registry = Registry()
    with suppress(KeyError, ValueError):  # its module may offer its kind, and may be registered already
        registry.register(sys.modules[stage.__module__], stage.__module__)
    kinds = registry.all("stage_kinds")
    _require(getattr(stage, "kind", None) in kinds, f"`kind` must be one of {', '.join(kinds)}")
    _require(
        getattr(stage, "name", None) and stage.__doc__, "a stage needs a `name`, and a docstring for its help"
    )
    for option, field in stage.Options.model_fields.items():
        _require(field.description, f"option '{option}' of stage '{stage.name}' has no description")
    registry.add_stage(stage)
    keys: dict[str, Any] = {"stages": _flow(stage, options or {}, registry)}
    keys |= {"wires": "planned"} if "planned wires" in stage.needs or stage.kind == "routing" else {}
    if "instances" in kinds[stage.kind].may_change:
        (cells,) = read_technology("demo").lef
        keys["inputs.lef"] = [cells, cells.with_name("fill.lef")]
    needs = (*stage.needs, *kinds[stage.kind].needs)
    layers = [override("check_stage", key, value) for key, value in {**keys, **(settings or {})}.items()]
    for name in (name for name in designs if name != "crowded" or "layout" not in needs):
        with tempfile.TemporaryDirectory() as folder:
            path = small_design(name, folder)
            try:
                _check_design(stage, partial(load_recipe, registry, path, layers), Path(folder))
            except (ClockwrightError, AssertionError) as error:
                cause = error.__cause__ if isinstance(error.__cause__, AssertionError) else error
                raise AssertionError(
                    f"{stage.kind} stage '{stage.name}', on the design '{name}': {cause}"
                ) from error
