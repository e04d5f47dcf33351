"""Where the ways up from two nodes meet."""

from ...db.cells import Array
from ...kernels import kernel

LONGEST_CLIMB = 255  # a step's number fits in a byte


@kernel
def climb(parent: Array, seen: Array, trail: Array, a: int, b: int, mark: int) -> tuple[int, int, int]:
    """Climb from two nodes in turn. Returns the steps of each below where they meet, and that node, or -1.

    `trail` gets the nodes of both climbs, and its width limits them. `mark` must be two above the last call's.
    """
    steps_a = steps_b = 0
    while max(steps_a, steps_b) < trail.shape[1]:
        if a >= 0:
            if seen[a] >> 8 == mark + 1:
                return steps_a, seen[a] & 255, a
            if seen[a] >> 8 == mark:  # a loop: some subtree hangs under itself
                break
            seen[a], trail[0, steps_a], steps_a, a = mark << 8 | steps_a, a, steps_a + 1, parent[a]
        if b >= 0:
            if seen[b] >> 8 == mark:
                return seen[b] & 255, steps_b, b
            if seen[b] >> 8 == mark + 1:
                break
            seen[b], trail[1, steps_b], steps_b, b = (mark + 1) << 8 | steps_b, b, steps_b + 1, parent[b]
    return 0, 0, -1
