"""The sizing problem in plain arrays: Elmore delay, area and current at any widths and spacings."""

from typing import NamedTuple

import numpy as np

from clockwright.flow.db import Array, sum_above, sum_below

TOLERANCE = 1 + 1e-9


class Sizes(NamedTuple):
    """Multiples of the layer's least width and spacing, one for each group of segments that must match."""

    width: Array
    spacing: Array


class Problem(NamedTuple):
    """A forest of points, each with the segment that leads to it. What is above a point comes before it.

    A driver's segment is its cell: it has a delay and a resistance, and hides its load from what is above.
    """

    above: Array  # -1 at a source
    is_driver: Array
    delay: Array  # ps that no size changes
    fixed_r: Array  # kΩ
    wire_r: Array  # kΩ at width 1
    c: Array  # [point, 4]: the factors of 1, w, 1/s and w/s
    load: Array
    tail: Array  # what a sink adds to its arrival; -inf where there is no sink
    length: Array
    width_group: Array
    spacing_group: Array
    width_per_ff: Array  # the width that electromigration asks for each fF charged through the segment
    least: Sizes
    most: Sizes
    widths: Array  # the legal ones, ascending
    spacings: Array
    metal_share: float  # of a track at minimum pitch
    max_pitch: float  # in tracks

    @property
    def within_net(self) -> Array:
        return np.where(self.is_driver, -1, self.above)

    def rc(self, sizes: Sizes) -> tuple[Array, Array]:
        w, s = sizes.width[self.width_group], sizes.spacing[self.spacing_group]
        return self.fixed_r + self.wire_r / w, capacitance(self.c, w, s)

    def pitch(self, sizes: Sizes) -> Array:
        """The tracks that each segment takes. Extra spacing is kept on both sides."""
        w, s = sizes.width[self.width_group], sizes.spacing[self.spacing_group]
        return np.asarray(self.metal_share * w + (1 - self.metal_share) * (2 * s - 1))

    def too_wide(self, sizes: Sizes) -> Array:
        """Segments over the pitch limit. One that was over it from the start may stay as it was."""
        allowed = np.maximum(self.max_pitch, self.pitch(self.least))
        return np.asarray((self.pitch(sizes) > allowed * TOLERANCE) & (self.length > 0))

    def area(self, sizes: Sizes) -> float:
        """µm of track."""
        return float(self.length @ self.pitch(sizes))

    def times(self, sizes: Sizes) -> tuple[Array, Array]:
        """Each point's arrival, and the capacitance at and below it."""
        r, c = self.rc(sizes)
        below = sum_below(self.within_net, self.load + c) - c
        return sum_above(self.above, self.delay + r * (c / 2 + below)), below

    def latency(self, sizes: Sizes) -> float:
        return float((self.times(sizes)[0] + self.tail).max())

    def needed_widths(self, sizes: Sizes) -> Array:
        """The floor that electromigration puts on each group's width, at these sizes."""
        needed = np.zeros(len(sizes.width))
        if self.width_per_ff.any():
            charged = self.times(sizes)[1] + self.rc(sizes)[1]
            np.maximum.at(needed, self.width_group, self.width_per_ff * charged)
        return needed

    def overloaded(self, sizes: Sizes) -> Array:
        return np.asarray(self.needed_widths(sizes) > sizes.width * TOLERANCE)

    def allows(self, sizes: Sizes, max_area: float, excused: Array) -> bool:
        """Whether pitch, current and area are within their limits. The `excused` groups may be overloaded."""
        broken = self.too_wide(sizes).any() or (self.overloaded(sizes) & ~excused).any()
        return not broken and self.area(sizes) <= max_area * TOLERANCE

    def carrying(self, sizes: Sizes) -> Sizes:
        """Widen until every group carries its current, or is as wide as the limits allow."""
        while (short := self.overloaded(sizes)).any():
            wider = np.where(short, step_up(sizes.width, self.widths, self.most.width), sizes.width)
            stuck = self.width_group[self.too_wide(sizes._replace(width=wider))]
            wider[stuck] = sizes.width[stuck]
            if (wider == sizes.width).all():
                break
            sizes = sizes._replace(width=wider)
        return sizes


def capacitance(factors: Array, w: Array, s: Array) -> Array:
    """`factors` are as `Problem.c`."""
    return np.asarray(factors[:, 0] + factors[:, 1] * w + (factors[:, 2] + factors[:, 3] * w) / s)


def step_up(values: Array, legal: Array, most: Array) -> Array:
    """The next legal value, where there is one."""
    larger = np.append(legal, np.inf)[np.searchsorted(legal, values * TOLERANCE, "right")]
    return np.where(larger <= most * TOLERANCE, larger, values)
