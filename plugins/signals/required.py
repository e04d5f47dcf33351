"""Required times, from a CSV."""

from pathlib import Path

import numpy as np

from clockwright.flow import InputError, did_you_mean
from clockwright.flow.db import Array, Design, NameIndex
from clockwright.flow.formats import plain_name, read_table


def read_required(design: Design, path: Path | None) -> list[Array]:
    """For each tree, a time for each terminal. A later row overrides an earlier one.

    A pin that no row names is as critical as the least critical pin of its net; a net with none wants all at 0.
    """
    times = [np.full(len(tree.pins) - 1, np.nan) for tree in design.trees]
    if path is None:
        return [np.nan_to_num(column) for column in times]
    pins = {
        plain_name(str(pin)): (tree.index, k) for tree in design.trees for k, pin in enumerate(tree.pins[1:])
    }
    index = NameIndex(pins)
    table, lines = read_table(path, {"pin": None, "required": "ps"}, aliases={"name": "pin", "sink": "pin"})
    for pattern, time, line in zip(map(plain_name, table["pin"]), table["required"], lines, strict=True):
        if not (found := index.match(pattern)):
            cause = f"'{pattern}' matches no load of the nets that are buffered (a kept buffer ends its net)"
            raise InputError(cause + did_you_mean(pattern, list(pins)[:5000]), path, line)
        if abs(time) > 1e9:
            raise InputError(f"a required time of {time:g} ps is out of range", path, line)
        for tree, k in map(pins.__getitem__, found):
            times[tree][k] = time
    if missing := [name for name, (tree, k) in pins.items() if np.isnan(times[tree][k])]:
        design.warnings.append(
            f"{len(missing)} pins have no required time in {path.name}: {', '.join(missing[:5])}"
        )
    return [np.nan_to_num(column, nan=max(column[~np.isnan(column)], default=0.0)) for column in times]
