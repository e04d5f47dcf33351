"""What `diff` needs of a `metrics.json`, of any release."""

import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from clockwright.flow import InputError, ResultFolder
from clockwright.flow.formats import read_text, upgraded


class Figures(BaseModel):
    """None where a release did not write it, or it is unknown."""

    sinks: int | None = None
    skew_ps: float | None = None
    latency_ps: float | None = None
    slew_ps: float | None = None
    power_mw: float | None = None
    energy_fj: float | None = None
    capacitance_ff: float | None = None
    wire_um: float | None = None
    buffers: int | None = None
    gates: int | None = None


class Limit(BaseModel):
    name: str
    limit: float | None
    value: float | None
    unit: str = ""
    met: bool


class StageRecord(BaseModel):
    use: str
    metrics: dict[str, Any] = {}


class Stored(Figures):
    design: str
    technology: str = ""
    wires_from: str = ""
    clocks: dict[str, Figures] = {}
    corners: dict[str, Figures] = {}
    clock_cells: dict[str, int] | None = None
    limits: list[Limit]
    stages: list[StageRecord]


def findings_of(stages: list[dict[str, Any]]) -> dict[str, str]:
    found = next((stage["metrics"].get("findings") for stage in stages if stage["use"] == "findings"), None)
    return {topic: str(text) for topic, text in found.items()} if isinstance(found, dict) else {}


def metrics_file(result: Path) -> Path:
    return result / "metrics.json" if result.is_dir() else result


def read_stored(result: Path) -> Stored:
    """A result's folder, or its metrics file under any name."""
    if result.is_dir():
        ResultFolder(result).refuse_incomplete()
    if not (path := metrics_file(result)).exists():
        raise InputError("there is no result here: give the --out of `run` or `analyze`", result)
    try:
        return Stored.model_validate(upgraded("metrics", json.loads(read_text(path, strict=True)), path))
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", path, error.lineno) from None
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"])) or "its content"
        raise InputError(f"this is no metrics.json of ours ({key}: {first['msg'].lower()})", path) from None
