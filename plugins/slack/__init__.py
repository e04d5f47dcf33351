"""Useful skew: the data paths' slacks, and a schedule of clock arrivals that gains from them."""

from clockwright import flow


@flow.hookimpl
def clockwright_stage_kinds() -> "list[flow.StageKind]":
    needs = ("embedding", "layout", "legal")
    return [
        flow.StageKind("paths", needs, ("data paths",), may_change=("data paths",)),
        flow.StageKind("schedule", needs, may_change=("offset", "data paths")),
    ]


@flow.hookimpl
def clockwright_stages() -> "list[type[flow.Stage]]":
    from .scheduling import SkewSchedule
    from .timing import TimePaths

    return [TimePaths, SkewSchedule]


@flow.hookimpl
def clockwright_path_providers() -> "list[flow.PathProvider]":
    from .opensta import OPENSTA
    from .path_file import FILE

    return [OPENSTA, FILE]


@flow.hookimpl
def clockwright_writers() -> "list[flow.Writer]":
    from .latency import LATENCY
    from .path_file import PATHS

    return [LATENCY, PATHS]


@flow.hookimpl
def clockwright_report_sections() -> "list[flow.ReportSection]":
    from .section import SECTION

    return [SECTION]


@flow.hookimpl
def clockwright_objective_terms() -> "list[flow.Term]":
    from .terms import TERMS

    return TERMS
