"""A reader of your own, for sinks as JSON: clockwright run recipe.yaml --out out"""

import json
from pathlib import Path

from clockwright.flow import InputError, Reader, hookimpl
from clockwright.flow.db import SinkSet
from clockwright.flow.formats import read_text


def read(path: Path) -> SinkSet:
    try:
        sinks = json.loads(read_text(path))["sinks"]
        x, y, cap = ([float(sink[key]) for sink in sinks.values()] for key in ("x_um", "y_um", "cap_ff"))
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", path, error.lineno) from None
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError("`sinks` must map each name to its x_um, y_um and cap_ff", path) from None
    return SinkSet(list(sinks), x, y, cap)


@hookimpl
def clockwright_readers() -> list[Reader]:
    return [Reader("json", recognises=lambda head: head.lstrip().startswith("{"), read=read)]
