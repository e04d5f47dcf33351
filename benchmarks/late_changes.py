"""The `eco` recipe against a fresh tree, after 5% of a design's sinks are moved or added.

python benchmarks/late_changes.py CASES [NAME...]
"""

import argparse
import json
import re
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import clockwright
from clockwright.flow import Result
from clockwright.flow.db import ORIENTATIONS

_SHARE = 0.05


def changed_def(built: Result, how: str, seed: int = 0) -> str:
    """Sinks go to free sites at random. New ones hang on the clock's own net, as a netlist edit leaves them."""
    design, text, rng = built.design, (built.out / "design.def").read_text(), np.random.default_rng(seed)
    layout, sites, tree = design.layout, design.sites(), max(design.trees, key=len)
    assert layout and sites
    (left, bottom, right, top), added, pins = layout.die.bounds, "", ""
    for node in rng.choice(tree.sinks, round(_SHARE * len(tree.sinks)), replace=False):
        pin = tree.pins[node]
        master = layout.instances[pin.instance].master
        spot = sites.place(rng.uniform(left, right), rng.uniform(bottom, top), master.width, np.inf)
        assert spot
        x, y = (
            round((spot[0] - master.width / 2) * layout.dbu),
            round((spot[1] - master.height / 2) * layout.dbu),
        )
        place = f"( {x} {y} ) {ORIENTATIONS[spot[2]]}"
        if how == "moved":
            statement = rf"(- {re.escape(pin.instance)} {master.name}[^;]*?PLACED\s+)\([^)]*\) \w+"
            text = re.sub(statement, rf"\g<1>{place}", text, count=1)
        else:
            added, pins = (
                f"{added}- late{node} {master.name} + PLACED {place} ;\n",
                f"{pins} ( late{node} {pin.name} )",
            )
    text = re.sub(
        r"COMPONENTS (\d+) ;",
        lambda m: f"COMPONENTS {int(m[1]) + added.count(';')} ;\n{added}",
        text,
        count=1,
    )
    head, mark, nets = text.partition("\nNETS ")
    return head + mark + re.sub(rf"- {re.escape(tree.name)}(?=\s+\()", lambda m: m[0] + pins, nets, count=1)


def _timed(recipe: str, out: Path, **inputs: Any) -> tuple[Result, float]:
    start = time.process_time()
    return clockwright.run(recipe, out, skip=["report"], **inputs), time.process_time() - start


def measure(cases: Path, name: str, folder: Path) -> None:
    case = json.loads((cases / "designs" / name / "case.json").read_text())
    inputs = {key: [cases / path for path in case[key]] for key in ("lef", "lib")}
    inputs |= {"tech": case["tech"], "sdc": cases / "designs" / name / "clocks.sdc"}
    for how in ("moved", "added"):
        built = clockwright.run("default", folder / "built", def_=cases / case["def"], resume=True, **inputs)
        (late := folder / "late.def").write_text(changed_def(built, how))
        _timed("eco", folder / "eco", def_=late, **inputs)  # so that start-up is not counted
        fresh, fresh_s = _timed("default", folder / "fresh", def_=late, **inputs)
        mended, mended_s = _timed("eco", folder / "eco", def_=late, **inputs)
        again, _ = _timed("eco", folder / "again", def_=mended.out / "design.def", **inputs)
        found = next(stage for stage in mended.metrics["stages"] if stage["id"] == "adoption")
        same = (again.out / "design.def").read_bytes() == (mended.out / "design.def").read_bytes()
        print(
            f"{name}, {how}: skew {found['after']['skew_ps']:.1f} -> {mended.metrics['skew_ps']:.1f} ps "
            f"(fresh {fresh.metrics['skew_ps']:.1f}), "
            f"latency {mended.metrics['latency_ps'] / built.metrics['latency_ps']:.2f} of the old, "
            f"CPU {mended_s / fresh_s:.2f} of a fresh run's, "
            f"limits {'met' if mended.limits_met else 'MISSED'}, a second run changes {'nothing' if same else 'IT'}; "
            f"{found['metrics']['summary']}",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", type=Path, help="holds designs/ and pdk/")
    parser.add_argument("names", nargs="*", default=["ng45_aes", "sky_picorv32"])
    arguments = parser.parse_args()
    for each in arguments.names:
        with tempfile.TemporaryDirectory() as scratch:
            measure(arguments.cases, each, Path(scratch))
