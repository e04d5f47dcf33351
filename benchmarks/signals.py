"""Van Ginneken on signal nets: its speed, its gap under a slew limit, and what snapping loses.

Run `python benchmarks/signals.py`. Times are CPU seconds, with the kernels already compiled.
"""

import itertools
import time

import numpy as np

from clockwright.plugins.signals.exact import mip_cells
from clockwright.plugins.signals.problem import NO_CELL, Drivers, Net, slack_of
from clockwright.plugins.signals.van_ginneken import best_slack, slack_front


def library(cells: int) -> Drivers:
    """Buffers and inverters by turns, doubling in size, and a driver of size 2."""
    size, inverts = np.append(2.0 ** (np.arange(cells) // 2), 2), np.append(np.arange(cells) % 2, 0)
    r, free = 2.4 / size, np.full(cells + 1, np.inf)
    c, delay = size * np.where(inverts, 1.6, 0.7), np.where(inverts, 5.0, 16.0)
    return Drivers(c, r, delay, 2 * r, np.full(cells + 1, 6.0), 2.5 * size, inverts * 1.0, free, free)


def random_net(rng: np.random.Generator, sinks: int, sites: int, cells: int, wire: float = 0.0) -> Net:
    """A random tree of `wire` µm, by default 40 a site. Every inner node is a site."""
    parent = np.arange(-1, sites)
    forks = rng.choice(np.arange(2, sites + 1), min(sinks, sites) - 1, replace=False)
    parent[forks] = rng.integers(1, np.maximum(forks - 1, 2))
    parent = np.append(parent, np.setdiff1d(np.arange(1, sites + 1), parent))
    is_sink = np.arange(len(parent)) > sites
    length = rng.uniform(0.5, 1.5, len(parent)) * (wire or 40 * sites) / len(parent)
    stub = np.where(is_sink[:, None], np.inf, np.zeros((len(parent), cells)))
    stub[0] = np.inf
    required = np.where(is_sink, rng.uniform(0, 100, len(parent)), np.inf)
    load = is_sink * rng.uniform(1, 8, len(parent))
    return Net(
        parent, length, load, required, np.zeros(len(parent), bool), stub, 1.8e-3, 0.15, library(cells)
    )


def speed() -> None:
    print("10,000 sites, 8 cells")
    for sinks, wire, limit in itertools.product((1, 100, 1000), (1e4, 1e5), (np.inf, 60.0)):
        net = random_net(np.random.default_rng(0), sinks, 10_000, 8, wire)._replace(slew_limit=limit)
        start = time.process_time()
        best = best_slack(net)
        assert best is not None
        seconds, cells = time.process_time() - start, (best.cell != NO_CELL).sum()
        print(
            f"  {sinks:5} sinks, {wire / 1000:4.0f} mm, slew limit {limit:4}: {seconds:5.2f} s, {cells} cells"
        )
    net = random_net(np.random.default_rng(0), 100, 10_000, 8, 1e5)
    start = time.process_time()
    front, _ = slack_front(net, 300)
    print(f"  the front for 100 sinks, 100 mm: {time.process_time() - start:.1f} s, {len(front)} points")


def worst_slew(net: Net, cell: np.ndarray) -> float:
    load, wire, worst = net.load.copy(), np.zeros(len(cell)), 0.0
    for node in range(len(cell) - 1, -1, -1):
        if (k := cell[node]) != NO_CELL or not node:  # the net's own driver is the last
            slew = net.drivers.slew[k] + net.drivers.slew_r[k] * load[node]
            worst = max(worst, np.hypot(slew, net.wire_slew * wire[node]))
            load[node], wire[node] = net.drivers.c[k], 0.0
        if node:
            above, length = net.parent[node], net.length[node]
            wire[above] = max(wire[above], wire[node] + net.r * length * (net.c * length / 2 + load[node]))
            load[above] += load[node] + net.c * length
    return float(worst)


def slew_gap(nets: int = 150) -> None:
    gaps, missed = [], 0
    for seed in range(nets):
        rng = np.random.default_rng(seed)
        net = random_net(rng, 4, 7, 3, 1200.0)
        choices = [
            np.array([NO_CELL, *cells, *[NO_CELL] * (len(net.load) - 8)])
            for cells in itertools.product((-1, 0, 2), repeat=7)
        ]
        net.stub[:, 1] = np.inf
        figures = np.array([(slack_of(net, cell), worst_slew(net, cell)) for cell in choices])
        # A limit that binds, and can be met.
        limit = rng.uniform(figures[:, 1].min(), figures[figures[:, 0].argmax(), 1]) + 1e-9
        if found := best_slack(net._replace(slew_limit=limit)):
            assert worst_slew(net, found.cell) <= limit
            gaps.append(figures[figures[:, 1] <= limit, 0].max() - found.slack)
        missed += found is None
    exact = sum(gap < 1e-6 for gap in gaps)
    print(f"slew limit, {nets} nets against brute force: {exact} optimal, {missed} with no answer,")
    print(f"  gap {np.mean(gaps):.3f} ps on the mean and {max(gaps):.2f} ps at worst")


def snapping(nets: int = 100) -> None:
    """Lines of 3 mm, a stretch of which is over a macro. A snapped cell slides to the nearest free site."""
    losses = []
    for seed in range(nets):
        rng = np.random.default_rng(seed)
        anywhere = random_net(rng, 1, 150, 8, 3000.0)
        along = np.cumsum(anywhere.length)
        blocked = np.abs(along - rng.uniform(800, 2200)) < rng.uniform(200, 600)
        net = anywhere._replace(stub=np.where(blocked[:, None], np.inf, anywhere.stub))
        best, ideal = best_slack(net), best_slack(anywhere)
        assert best is not None and ideal is not None
        snapped, free = np.where(blocked, NO_CELL, ideal.cell), np.isfinite(net.stub[:, 0])
        for node in np.flatnonzero(blocked & (ideal.cell != NO_CELL)):
            snapped[np.argmin(np.where(free & (snapped == NO_CELL), np.abs(along - along[node]), np.inf))] = (
                ideal.cell[node]
            )
        losses.append(100 * (best.slack - slack_of(net, snapped)) / (net.required.min() - best.slack))
    print(
        f"snapping, {nets} lines: {np.mean(losses):.1f}% more delay on the mean, {max(losses):.1f}% at worst"
    )


def against_mip(nets: int = 100) -> None:
    differences = []
    for seed in range(nets):
        net = random_net(np.random.default_rng(seed), 3, 10, 4, 1500.0)
        exact, found = mip_cells(net), best_slack(net)
        assert exact is not None and found is not None
        differences.append(abs(slack_of(net, exact) - found.slack))
    print(f"the MIP, {nets} nets of 10 sites and 4 cells: differs by {max(differences):.1e} ps at most")


if __name__ == "__main__":
    slack_front(random_net(np.random.default_rng(0), 2, 5, 2), 10)
    speed()
    slew_gap()
    snapping()
    against_mip()
