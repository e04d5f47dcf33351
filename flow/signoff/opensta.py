"""Running OpenSTA on a written design, with the clock ideal and then propagated."""

import shutil
import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..db.design import Design
from ..db.layout import Layout, Pin
from ..db.tree import Kind
from ..errors import FlowError, InputError
from ..formats.names import plain_name
from ..formats.text import read_text, write_text
from ..settings import Settings
from .signal_wires import signal_spef_lines

VERSION = 1
_SCRIPT = Path(__file__).with_name("signoff.tcl")
_PS = 1e12


def _pin_lists(design: Design, layout: Layout) -> dict[str, Iterable[Pin]]:
    on_clock = {pin: kind for tree in design.trees for pin, kind in zip(tree.pins, tree.kind, strict=False)}

    def other_inputs(kind: Kind) -> Iterable[Pin]:
        for pin in (pin for pin, found in on_clock.items() if found == kind):
            pins = layout.instances[pin.instance].master.pins
            inputs = (
                Pin(pin.instance, name)
                for name, facts in pins.items()
                if facts.direction == "INPUT" and not facts.is_supply
            )
            yield from (other for other in inputs if other not in on_clock)

    sinks = [pin for pin, kind in on_clock.items() if kind == Kind.SINK]
    return {"sinks": sinks, "data": other_inputs(Kind.SINK), "enables": other_inputs(Kind.GATE)}


def _recipe_clocks(design: Design, settings: Settings) -> Iterable[str]:
    for given in settings.clocks:
        clock = design.constraints.clocks[given.name or given.source]
        if clock.period is None:
            raise InputError(f"slack needs a period: give the clock '{clock.name}' one in the recipe")
        period = clock.period / design.library.corners[0].time_unit
        yield from (clock.name, f"{period:.9g}", plain_name(str(clock.sources[0])))


def _prepare(
    folder: Path, design: Design, layout: Layout, settings: Settings, results: Path, corner: int
) -> None:
    libraries = {f"{k}.lib": path for k, path in enumerate(design.library.corners[corner].files)}
    for name, path in (libraries | {"design.v": results / "design.v"}).items():
        write_text(folder / name, read_text(path))
    write_text(
        folder / "design.spef",
        read_text(results / "clock.spef") + "\n".join([*signal_spef_lines(design, layout), ""]),
    )
    lists: dict[str, Iterable[str]] = {
        name: (plain_name(str(p)) for p in pins) for name, pins in _pin_lists(design, layout).items()
    }
    lists |= {
        "libraries": libraries,
        "top": [plain_name(layout.name)],
        "clocks": _recipe_clocks(design, settings),
    }
    lists["environment"] = (word.replace("\n", " ") or " " for pair in settings.env.items() for word in pair)
    lists["sdc"] = [str(settings.inputs.sdc.absolute())] if settings.inputs.sdc else []
    for name, lines in lists.items():
        write_text(folder / f"{name}.txt", "\n".join(lines))


def _gather(output: str) -> dict[str, Any]:
    found: dict[str, Any] = {
        "ideal": {"setup": {}, "hold": {}},
        "propagated": {"setup": {}, "hold": {}},
        "duty_cycle": {},
    }
    skipped: Counter[str] = Counter()
    for kind, _, rest in (line[2:].partition(" ") for line in output.splitlines() if line.startswith("@ ")):
        words = rest.split()
        if kind == "slack":
            found[words[0]][words[1]][f"{words[2]}_ps"] = float(words[3]) * _PS
        elif kind == "total":
            found[words[0]][words[1]]["total_negative_ps"] = float(words[2]) * _PS
        elif kind == "duty":
            shift, worst = float(words[0]), found["duty_cycle"].get(words[2], {"distortion_ps": 0})
            if abs(shift) * _PS >= abs(worst["distortion_ps"]):
                found["duty_cycle"][words[2]] = {
                    "distortion_ps": shift * _PS,
                    "percent_of_period": 100 * shift / float(words[1]),
                }
        elif kind == "skipped":
            skipped[rest] += 1
    return found | {"sdc_skipped": dict(skipped)}


def sign_off(design: Design, settings: Settings, results: Path, program: str) -> dict[str, Any]:
    """`design` is the written one, read again. Each corner is a run of its own."""
    if not (sta := shutil.which(program)):
        raise InputError(
            f"'{program}' is not on the PATH: install OpenSTA (Debian: opensta), or name it with --sta"
        )
    assert design.layout
    corners = {}
    for k, corner in enumerate(design.library.corners):
        with tempfile.TemporaryDirectory() as folder:
            _prepare(Path(folder), design, design.layout, settings, results, k)
            done = subprocess.run(
                [str(Path(sta).absolute()), "-no_splash", "-no_init", "-exit", str(_SCRIPT)],
                cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace", check=False,
            )  # fmt: skip
        if "@ done" not in done.stdout:
            raise FlowError(f"OpenSTA stopped early:\n{done.stdout[-1000:]}{done.stderr[-1000:]}")
        corners[corner.name] = _gather(done.stdout)
    return {"version": VERSION, "design": design.name, "corners": corners}
