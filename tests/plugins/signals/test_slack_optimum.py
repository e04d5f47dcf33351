"""Van Ginneken's program against brute force and against the mixed-integer program."""

from itertools import product

import numpy as np
import pytest
from pytest import approx

from clockwright.plugins.signals import van_ginneken
from clockwright.plugins.signals.exact import mip_cells
from clockwright.plugins.signals.problem import Drivers, Net, slack_of
from clockwright.plugins.signals.van_ginneken import best_slack, slack_front

seeds = pytest.mark.parametrize("seed", range(25))


def random_net(seed, inner=5, inverted=0.2):
    """Cell 1 is an inverter. Some cells have no site at some nodes, and the others' sites are off the wire."""
    rng = np.random.default_rng(seed)
    parent = [-1, *(int(rng.integers(max(node - 2, 0), node)) for node in range(1, inner + 1))]
    parent += [*np.setdiff1d(np.arange(1, inner + 1), parent), *rng.integers(1, inner + 1, 2)]
    count, size, free = len(parent), np.append(rng.uniform(1, 8, 3), 2), np.full(4, np.inf)
    is_sink, r = np.arange(count) > inner, rng.uniform(2, 3, 4) / size
    drivers = Drivers(
        size * 0.8,
        r,
        rng.uniform(4, 20, 4),
        2 * r,
        rng.uniform(3, 9, 4),
        2 * size,
        np.array([0.0, 1, 0, 0]),
        free,
        free,
    )
    stub = np.where(rng.random((count, 3)) < 0.2, np.inf, rng.uniform(0, 20, (count, 3)))
    stub[0], stub[is_sink] = np.inf, np.inf
    required, flipped = (
        np.where(is_sink, rng.uniform(0, 150, count), np.inf),
        is_sink & (rng.random(count) < inverted),
    )
    return Net(
        np.array(parent),
        rng.uniform(10, 300, count),
        is_sink * rng.uniform(1, 20, count),
        required,
        flipped,
        stub,
        1.5e-3,
        0.15,
        drivers,
    )


def simulate(net, cells):
    """Slack, energy, worst slew and greatest fan-out, timed forwards. None if a sink has the wrong polarity."""
    d, count = net.drivers, len(cells)
    stub = [net.stub[node, k] if k >= 0 else 0.0 for node, k in enumerate(cells)]
    below, shown, pins = list(net.load), [0.0] * count, [float(time < np.inf) for time in net.required]
    for node in range(count - 1, 0, -1):
        shown[node] = d.c[cells[node]] + net.c * stub[node] if cells[node] >= 0 else below[node]
        below[net.parent[node]] += shown[node] + net.c * net.length[node]
        pins[net.parent[node]] += 1 if cells[node] >= 0 else pins[node]

    def elmore(length, load):
        return net.r * length * (net.c * length / 2 + load)

    # Below each node: the arrival, the driver's slew, the wire delay since that driver, and the polarity.
    state = [(d.delay[-1] + d.r[-1] * below[0], d.slew[-1] + d.slew_r[-1] * below[0], 0.0, False)]
    slack, energy, slew = np.inf, 0.0, 0.0
    for node, k in list(enumerate(cells))[1:]:
        time, edge, wire, flipped = state[net.parent[node]]
        step = elmore(net.length[node], shown[node]) + (elmore(stub[node], d.c[k]) if k >= 0 else 0)
        time, wire = time + step, wire + step
        slew = max(slew, np.hypot(edge, net.wire_slew * wire))
        if k >= 0:
            load, wire = below[node] + net.c * stub[node], elmore(stub[node], below[node])
            time, edge = time + d.delay[k] + d.r[k] * load + wire, d.slew[k] + d.slew_r[k] * load
            flipped, energy = flipped != bool(d.inverts[k]), energy + d.energy[k] + 2 * net.c * stub[node]
        state.append((time, edge, wire, flipped))
        if net.required[node] < np.inf and flipped != net.inverted[node]:
            return None
        slack = min(slack, net.required[node] - time)
    return slack, energy, slew, max(pins[node] for node in range(count) if cells[node] >= 0 or not node)


def brute_force(net):
    options = [[-1, *np.flatnonzero(np.isfinite(row))] for row in net.stub]
    return np.array([found for cells in product(*options) if (found := simulate(net, cells))]).reshape(-1, 4)


@seeds
def test_it_equals_brute_force_and_the_mip(seed):
    net = random_net(seed)
    every, found, exact = brute_force(net), best_slack(net), mip_cells(net)
    if not len(every):
        assert found is None and exact is None
        return
    slacks = [found.slack, slack_of(net, found.cell), simulate(net, found.cell)[0], simulate(net, exact)[0]]
    assert slacks == approx([every[:, 0].max()] * 4)


def test_the_seeds_cover_inverters_and_impossible_polarities():
    found = [best_slack(random_net(seed)) for seed in range(25)]
    assert 3 <= sum(best is None for best in found) <= 15
    assert sum(1 in best.cell for best in found if best) >= 5


@pytest.mark.parametrize("seed", range(6))
def test_the_short_merge_is_exact_on_larger_nets(seed, monkeypatch):
    monkeypatch.setattr(van_ginneken, "_ALL_PAIRS_UP_TO", 0)
    monkeypatch.setattr(van_ginneken, "_LIGHTEST", 0)
    net = random_net(seed, inner=14, inverted=0)
    assert best_slack(net).slack == approx(simulate(net, mip_cells(net))[0])


@seeds
def test_the_front_equals_brute_force(seed):
    net = random_net(seed, inverted=0)
    every, (front, thinned) = brute_force(net), slack_front(net, 10_000)
    slacks, energies = np.round(every[:, :2], 7).T
    wanted = [
        (s, e)
        for s, e in zip(slacks, energies, strict=True)
        if not ((slacks >= s) & (energies <= e) & ((slacks > s) | (energies < e))).any()
    ]
    assert not thinned
    assert np.array([point[:2] for point in front]) == approx(np.unique(np.round(wanted, 7), axis=0))
    assert all(simulate(net, point.cell)[:2] == approx(point[:2]) for point in front)


def test_a_thinned_front_keeps_both_ends_and_true_figures():
    net = random_net(3, inner=40, inverted=0)
    front, thinned = slack_front(net, 50)
    assert thinned and len(front) > 5
    assert (front[0].energy, front[-1].slack) == (0, approx(best_slack(net).slack))
    assert all(simulate(net, point.cell)[:2] == approx(point[:2]) for point in front)


def test_under_a_slew_limit_it_is_legal_and_the_gap_is_small():
    gaps = []
    for seed in range(40):
        net = random_net(seed, inverted=0)
        every = brute_force(net)
        limit = (every[:, 2].min() + every[every[:, 0].argmax(), 2]) / 2 + 1e-9
        slack, _, slew, _ = simulate(net, best_slack(net._replace(slew_limit=limit)).cell)
        assert slew <= limit
        assert best_slack(net._replace(slew_limit=0.999 * every[:, 2].min())) is None
        if (allowed := every[every[:, 2] <= limit, 0].max()) < every[:, 0].max():
            gaps.append(allowed - slack)
    assert len(gaps) >= 10
    assert min(gaps) > -1e-9 and np.mean(gaps) < 1


@seeds
def test_a_fan_out_limit_is_met_where_it_can_be(seed):
    net = random_net(seed, inverted=0)
    most = brute_force(net)[:, 3].min()
    found = best_slack(net._replace(drivers=net.drivers._replace(max_fanout=np.full(4, most))))
    assert simulate(net, found.cell)[3] == most
