"""Offsets, skew groups and exclusions, from where they are given down to the sinks of the traced trees."""

from ..db.design import Design
from ..db.tree import Kind, Tree


def _latency_at(design: Design, tree: Tree, node: int) -> float | None:
    given = design.constraints.latencies.get(tree.pins[node], {})
    found = {given.get(clock, given.get(None)) for clock in tree.clocks} - {None}
    if len(found) > 1:
        design.warnings.append(
            f"the clocks at {tree.pins[node]} are given different latencies there; the greatest is taken"
        )
    return max((value for value in found if value is not None), default=None)


def _offset_by_latencies(design: Design) -> None:
    """The SDC's latency at a pin replaces the one above it, so the offset is their difference."""
    rules, in_force = design.constraints, list[list[float]]()
    for tree in design.trees:
        estimates = (rules.clocks[name].expected_latency for name in (*tree.clocks, *tree.sources))
        above = next((estimate for estimate in estimates if estimate is not None), 0.0)
        above = in_force[tree.feeds[0].tree][tree.feeds[0].node] if tree.feeds else above
        at_root = above if (given := _latency_at(design, tree, 0)) is None else given
        above = above if tree.feeds else at_root  # at a source it moves all sinks alike
        own = (_latency_at(design, tree, node) for node in tree.terminals.tolist())
        in_force.append([at_root, *(at_root if latency is None else latency for latency in own)])
        for node in (node for node in tree.terminals.tolist() if tree.pins[node] not in rules.offsets):
            tree.offset[node] = in_force[-1][node] - above


def push_down_controls(design: Design) -> None:
    """An offset, skew group or exclusion on a gate's input holds for every sink behind it."""
    excluded = design.constraints.excluded_pins
    if design.constraints.latencies:
        _offset_by_latencies(design)
    for tree in design.trees:
        for feed in tree.feeds[:1]:
            above = design.trees[feed.tree]
            tree.offset[1:] += above.offset[feed.node]
            tree.group[tree.group == 0] = above.group[feed.node]
        gates = [design.trees[feed.tree].pins[feed.node] for feed in tree.feeds]
        if gates and all(pin in excluded for pin in gates):
            excluded.update(tree.pins[1:])
            tree.served[:], tree.kind[tree.kind == Kind.SINK] = 0, Kind.STOP
    # By tree, the sources that reach a sink. Where `set_sense` stops one further on, it waits for nothing there.
    clocking = [set(tree.sources if len(tree.sinks) else ()) for tree in design.trees]
    for tree in reversed(design.trees):
        tree.offset[tree.kind == Kind.GATE] = 0
        for feed in tree.feeds:
            above = design.trees[feed.tree]
            passing = clocking[tree.index].intersection(above.sources)
            if above.pins[feed.node] in excluded or not passing:
                continue
            clocking[feed.tree] |= passing
            above.served[feed.node] += tree.served.sum()
            if above.kind[feed.node] == Kind.GATE:
                above.group[feed.node] = tree.group[tree.served.argmax()]
