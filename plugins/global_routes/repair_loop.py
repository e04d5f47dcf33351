"""One round of measuring, mending and measuring again, in OpenROAD processes of its own."""

from pathlib import Path
from typing import Any, NamedTuple

import clockwright
from clockwright.flow import FlowError, InputError, Result
from clockwright.flow.formats import read_text, run_program, tcl_word, write_text

from .script import ROUTER_STATE

_GAIN = 0.95  # of the skew; less is not worth a change


class Job(NamedTuple):
    recipe: Path
    openroad: str
    sdc: Path
    rules: Path | None  # with none, the design has only global routes
    route_flags: str
    folder: Path  # for the files in between


def _words(*words: object) -> str:
    return " ".join(tcl_word(str(word)) for word in words)


def _recalling_routes(job: Job) -> str:
    """Detailed wires are measured as they are, so their global routes need not be exact."""
    return (
        "grt::have_routes"
        if job.rules
        else ROUTER_STATE.read_text(encoding="ascii") + "::clockwright::recall_routes"
    )


def _measure(job: Job, libraries: list[Path], database: Path, name: str, edits: str = "") -> int:
    """Leaves NAME.def, NAME.spef and NAME.odb. Returns the detailed router's violations, if it ran."""
    stem = job.folder / name
    lines = [_words("read_liberty", library) for library in libraries]
    lines += [_words("read_db", database), _words("read_sdc", job.sdc), edits or _recalling_routes(job)]
    lines += [_words("write_def", f"{stem}.def"), _words("write_db", f"{stem}.odb")]
    if job.rules:
        lines += [
            "define_process_corner -ext_model_index 0 X",
            _words("extract_parasitics", "-ext_model_file", job.rules),
        ]
        lines.append(_words("write_spef", f"{stem}.spef"))
    else:
        lines.append(_words("estimate_parasitics", "-global_routing", "-spef_file", f"{stem}.spef"))
    write_text(script := stem.with_suffix(".tcl"), "\n".join([*lines, "puts @done", ""]))
    try:
        output = run_program([job.openroad, "-no_splash", "-no_init", "-exit", script]).stdout
    except OSError as error:
        raise InputError(f"cannot run {job.openroad}: {error.strerror}", "--openroad") from None
    if "@done" not in output:
        raise (FlowError if edits else InputError)(f"OpenROAD stopped early:\n{output[-1500:]}")
    counts = [
        line.split("=")[1].strip(" .") for line in output.splitlines() if "Number of violations =" in line
    ]
    return int(counts[-1]) if counts else 0


def _run(job: Job, name: str, skip: tuple[str, ...]) -> Result:
    stem, settings = job.folder / name, {"inputs.spef": job.folder / f"{name}.spef"}
    return clockwright.run(job.recipe, stem, def_=f"{stem}.def", sdc=job.sdc, settings=settings, skip=skip)


def _edits(job: Job, results: Path) -> str:
    routes = results / "after_global_route.tcl"
    lines = [
        _recalling_routes(job),
        "grt::start_incremental",
        read_text(results / "eco.tcl"),
        "grt::end_incremental",
    ]
    if job.rules:  # only the nets without wires are routed
        return "\n".join([*lines, f"detailed_route -verbose 1 {job.route_flags}", ""])
    return "\n".join([*lines, read_text(routes) if routes.exists() else ""])


def try_repair(job: Job, libraries: list[Path], database: Path) -> tuple[dict[str, Any], str | None]:
    """What happened, and the script that makes the repair if it is to be kept."""
    _measure(job, libraries, database, "before")
    mended = _run(job, "before", ("report",))
    stages = {stage["use"]: stage["metrics"] for stage in mended.metrics["stages"]}
    before, changes = stages["routed_parasitics"]["before"], stages["existing_tree"]
    record = {"before": before, "expected": mended.timing.overall, "changes": changes, "kept": False}
    if not changes["nets_changed"]:
        return record | {"why": "no change would pay"}, None
    edits = _edits(job, mended.out)
    violations = _measure(job, libraries, database, "after", edits)
    again = _run(job, "after", ("balancing", "verify", "report"))
    missed = {check["name"] for check in again.metrics["limits"] if not check["met"]}
    faults = {
        "the skew did not fall": again.timing.overall["skew_ps"] > _GAIN * before["skew_ps"],
        "it misses a limit": not missed <= set(stages["routed_parasitics"]["limits_missed"]),
        f"the router left {violations} violations": violations > 0,
    }
    why = "; ".join(fault for fault, holds in faults.items() if holds)
    return record | {"after": again.timing.overall, "kept": not why, "why": why}, None if why else edits
