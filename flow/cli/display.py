"""Progress on standard error, and the closing summary on standard output."""

import math
import sys
import time
from collections.abc import Iterable
from typing import Any, Self

from numba.core import event

from ..db.design import Design
from ..run.pipeline import Observer
from ..run.result import Result

_LOG_EVERY_S = 5.0


def _figures(values: dict[str, Any]) -> str:
    return (
        f"skew {values['skew_ps']:.2f} ps, latency {values['latency_ps']:.1f} ps, slew {values['slew_ps']:.1f} ps"
        + (f", energy {values['energy_fj']:.0f} fJ" if "energy_fj" in values else "")
        + (f", power {values['power_mw']:.4g} mW" if values.get("power_mw") is not None else "")
    )


def _log(line: str) -> None:
    print(f"  {line}", file=sys.stderr, flush=True)


class _CompileNotice(event.Listener):
    """Says that kernels are being compiled, and now and then how far that has come."""

    def __init__(self) -> None:
        self._count, self._logged = 0, time.monotonic()

    def on_start(self, _: object) -> None:
        if not self._count:
            _log("compiling, this once; `clockwright compile` does it ahead of time")
            self._logged = time.monotonic()
        elif time.monotonic() - self._logged > 3 * _LOG_EVERY_S:
            _log(f"compiling: {self._count} functions so far")
            self._logged = time.monotonic()
        self._count += 1

    def on_end(self, _: object) -> None: ...


class ProgressDisplay(Observer):
    """A line for each stage. Within a stage: a bar on a terminal, and a line now and then in a log."""

    def __init__(self) -> None:
        self._label, self._logged = "", time.monotonic()
        self._bar = None
        self._notice = _CompileNotice()
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

            columns = TextColumn("  {task.description}", markup=False), BarColumn(), TimeElapsedColumn()
            self._bar = Progress(*columns, console=Console(stderr=True), transient=True)

    def __enter__(self) -> Self:
        event.register("numba:compile", self._notice)  # type: ignore[no-untyped-call]
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, *failure: object) -> None:
        event.unregister("numba:compile", self._notice)  # type: ignore[no-untyped-call]
        if self._bar:
            self._bar.stop()

    def started(self, label: str) -> None:
        self._label, self._logged = label, time.monotonic()
        if self._bar:
            for task in self._bar.task_ids:
                self._bar.remove_task(task)
            self._bar.add_task(label, total=None)

    def resumed(self, after: str) -> None:
        _log(f"resuming after {after}")

    def advanced(self, share: float) -> None:
        if self._bar:
            self._bar.update(self._bar.task_ids[0], total=1, completed=share)
        elif time.monotonic() - self._logged > _LOG_EVERY_S:
            self._logged = time.monotonic()
            _log(f"{self._label}: {share:.0%}")

    def finished(self, record: dict[str, Any]) -> None:
        after = f"  {_figures(record['after'])}" if "after" in record else ""
        if record.get("start", 1) > 1:
            _log(f"start {record['start']} was best; the figures above are the first start's")
        _log(f"{record['id']:<14}{record['seconds']:6.1f} s{after}")


def limits_line(design: Design) -> str:
    units = {
        "fanout": "",
        "source_fanout": "",
        "load": " fF",
        "capacitance": " fF",
        "power": " mW",
        "area": " um2",
    }
    units["slew"] = f" ps (from {design.slew_origin})"
    stated = {key: value for key, value in vars(design.limits).items() if key != "target_latency"}
    stated |= {f"latency of {clock} at": ps for clock, ps in design.limits.target_latency.items()}
    given = (
        f"{key} {value:g}{units.get(key, ' ps')}"
        for key, value in stated.items()
        if value is not None and math.isfinite(value)
    )
    return f"limits: {', '.join(given) or 'none'}"


def _print_tree(result: Result) -> None:
    metrics = result.metrics
    print(
        f"{metrics['design']}: {metrics['sinks']} sinks, {metrics['buffers']} buffers, "
        f"{metrics['wire_um']:.0f} um of wire"
    )
    print(f"  {_figures(metrics)}")
    if metrics["likely_skew_ps"] > metrics["skew_ps"] + 0.005:
        print(f"  likely skew after detailed routing {metrics['likely_skew_ps']:.2f} ps")
    print(f"  {limits_line(result.design)}")
    for name, clock in metrics["clocks"].items():
        estimates = {what: clock[f"sdc_{what}_ps"] for what in ("latency", "slew")}
        expected = " and ".join(f"a {what} of {ps:g} ps" for what, ps in estimates.items() if ps is not None)
        if "skew_ps" in clock and (len(metrics["clocks"]) > 1 or expected):
            note = f" (the SDC expects {expected})" if expected else ""
            print(f"  clock {name}: {clock['sinks']} sinks, {_figures(clock)}{note}")
    for name, corner in metrics["corners"].items() if len(metrics["corners"]) > 1 else ():
        print(f"  corner {name}: {_figures(corner)}")
    if result.design.weights.range or result.design.limits.capacitance:
        print(
            f"  latency range {metrics['latency_range_ps']:.3g} ps, capacitance {metrics['capacitance_ff']:.0f} fF"
        )


def print_summary(result: Result, notes: Iterable[str] = ()) -> None:
    metrics = result.metrics
    for warning in metrics["warnings"]:
        print(f"warning: {warning}", file=sys.stderr)
    if result.builds_tree:
        _print_tree(result)
    else:
        print(f"{metrics['design']}: no clock tree is built")
    for check in (check for check in metrics["limits"] if not check["met"]):
        unit, where = f" {check['unit']}".rstrip(), f" at {check['where']}" if check["where"] else ""
        print(
            f"  MISSED: {check['name']} is {check['value']:.4g}{unit}{where}, over its limit of "
            f"{check['limit']:.4g}{unit}"
        )
    own = (stage["metrics"].get("summary") for stage in metrics["stages"])
    for note in (*filter(None, own), *notes):
        print(f"  {note}")
    print(f"Wrote {', '.join([*metrics['outputs'], 'metrics.json'])} to {result.out}")
