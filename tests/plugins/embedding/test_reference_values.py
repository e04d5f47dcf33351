"""Merges whose answers are known: 0.1 Ω/µm and 0.2 fF/µm, loads of 10 and 50 fF, 1000 µm apart."""

import numpy as np
import pytest
from dme_support import Built, Wires
from scipy.optimize import brentq

PAIR = [(0, 0, 10, 0), (1000, 0, 50, 2)]
EMBEDDINGS = ["dme", "linear_program"]


def lengths(built):
    return [built.sink(k)["length"] for k in range(2)]


@pytest.mark.parametrize("embedding", EMBEDDINGS)
def test_the_merge_point(tmp_path, embedding):
    assert lengths(Built(tmp_path, PAIR, embedding=embedding)) == pytest.approx([653.846, 346.154], abs=1e-3)


@pytest.mark.parametrize("embedding", EMBEDDINGS)
def test_the_fast_side_snakes(tmp_path, embedding):
    built = Built(tmp_path, [(0, 0, 10, 0), (1000, 0, 50, 20)], embedding=embedding)
    assert lengths(built) == pytest.approx([1365.097, 0], abs=1e-3)
    assert built.stages["embedding"]["snaking_um"] == pytest.approx(365.097, abs=1e-3)


def test_a_skew_bound_spares_snaking(tmp_path):
    built = Built(tmp_path, [(0, 0, 10, 0), (1000, 0, 50, 25)], skew=5.0)
    assert lengths(built) == pytest.approx([1365.097, 0], abs=1e-3)


def test_a_detour_is_split_between_both_sides(tmp_path):
    obstacles = [{"box": [300, -100, 700, 100]}]
    built = Built(tmp_path, PAIR, obstacles=obstacles)
    built.check_wires(obstacles)
    assert lengths(built) == pytest.approx([653.846 + 92.821, 346.154 + 107.179], abs=1e-3)
    assert built.stages["embedding"]["obstacle_um"] == pytest.approx(200)


def test_a_bound_lets_the_fork_move_towards_the_source(tmp_path):
    # The difference in delay changes by r·(c·L + C1 + C2) = 0.026 ps for each µm that the fork moves.
    built = Built(tmp_path, PAIR, skew=2.6, source=["0um", "0um"])
    assert lengths(built) == pytest.approx([553.846, 446.154], abs=1e-3)


def test_an_offset_is_a_negative_delay_inside(tmp_path):
    built = Built(tmp_path, [row[:3] for row in PAIR], **{"pins.offsets": {"s0": "2ps"}})
    assert lengths(built) == pytest.approx([653.846, 346.154], abs=1e-3)


def test_path_length_meets_halfway_whatever_the_loads(tmp_path):
    built = Built(tmp_path, [row[:3] for row in PAIR], **{"options.embedding.delay": "path_length"})
    assert lengths(built) == pytest.approx([500, 500])


@pytest.mark.parametrize("via", [(0.0, 0.0), (8.0, 1.5)])
def test_a_vertical_merge_takes_its_own_layer_and_vias(tmp_path, via):
    def delay(length, load):
        r, c = 0.3 * length, 0.15 * length
        return (
            via[0] * (load + via[1] / 2) + r * (load + via[1] + c / 2) + via[0] * (load + c + 1.5 * via[1])
        ) / 1000

    split = brentq(lambda x: delay(x, 10) - 2 - delay(1000 - x, 50), 0, 1000)
    built = Built(tmp_path, [(0, 0, 10, 0), (0, 1000, 50, 2)], Wires((0.1, 0.2), (0.3, 0.15), via))
    assert lengths(built) == pytest.approx([split, 1000 - split])
    assert built.result.metrics["latency_ps"] == pytest.approx(delay(split, 10), abs=1e-5)


def test_four_corners_make_an_h(tmp_path):
    built = Built(tmp_path, [(x, y, 5) for x in (0, 100) for y in (0, 100)])
    assert built.length == pytest.approx(300)
    assert np.allclose(built.path_lengths(), 100)
