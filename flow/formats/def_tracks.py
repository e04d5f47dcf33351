"""A DEF's routing tracks."""

import math
import re
from collections import defaultdict

import numpy as np

from ..db.cells import Array
from ..db.layout import Layout
from ..errors import InputError
from .def_reader import _integer, blank_comments
from .text import line_at

_TRACKS = re.compile(r"\bTRACKS\s+([XY])\s+(\S+)\s+DO\s+(\S+)\s+STEP\s+(\S+)([^;]*);", re.I)
_MOST_TRACKS = 10**7


def _patterns(layout: Layout) -> dict[tuple[str, str], list[range]]:
    found, cells = defaultdict(list), layout._sections.get("COMPONENTS", ((len(layout._text), 0), 0))
    text = blank_comments(layout._text[: cells[0][0]])
    for match in _TRACKS.finditer(text):
        try:
            start, count, step = map(_integer, match.groups()[1:4])
            if not 0 < count <= _MOST_TRACKS or step < 0:
                raise ValueError(f"there cannot be {count} tracks in steps of {step}")
        except ValueError as error:
            raise InputError(str(error), layout.path, line_at(text, match.start())) from None
        for layer in match[5].split():
            found[layer, match[1].upper()].append(range(start, start + (count * step or 1), step or 1))
    return found


def _coordinates(patterns: list[range]) -> Array:
    return np.unique(np.concatenate([np.arange(each.start, each.stop, each.step) for each in patterns]))


def track_pitches(layout: Layout) -> dict[tuple[str, str], int]:
    """By layer and by "X" or "Y", in database units. Of several patterns it is the mean, as OpenROAD takes it."""
    pitches = {}
    for key, patterns in _patterns(layout).items():
        tracks = _coordinates(patterns)
        pitches[key] = patterns[0].step if len(patterns) == 1 else math.ceil(np.ptp(tracks) / len(tracks))
    return pitches


def track_coordinates(layout: Layout) -> dict[tuple[str, str], Array]:
    """Sorted, by layer and by "X" or "Y"."""
    return {key: _coordinates(patterns) for key, patterns in _patterns(layout).items()}
