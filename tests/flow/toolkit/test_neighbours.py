import numpy as np
import pytest
from scipy.spatial.distance import cdist

from clockwright.flow.toolkit.neighbours import nearest, nearest_among


@pytest.mark.parametrize("few", [0, 1000])
@pytest.mark.parametrize("count", [1, 2, 50, 900])
@pytest.mark.parametrize("axes", [2, 3])
def test_neighbours_are_those_of_all_pairs(axes, count, few, monkeypatch):
    monkeypatch.setattr("clockwright.flow.toolkit.neighbours._FEW", few)
    points = np.random.default_rng(count).integers(0, 40, (count, axes)).astype(float)
    gaps, near = nearest(points, 4)
    every = cdist(points, points, "cityblock") + np.diag(np.full(count, np.inf))
    wanted = np.sort(every, axis=1)[:, : min(4, count - 1)]
    assert (
        gaps == pytest.approx(wanted, abs=1e-5) and (np.take_along_axis(every, near, axis=1) == wanted).all()
    )


def test_points_at_one_place_do_not_all_name_the_same_few():
    assert len(np.unique(nearest(np.zeros((200, 2)), 2)[1])) > 150


def test_of_equally_near_points_the_first_is_named():
    points, asked = (np.random.default_rng(count).integers(0, 9, (count, 2)) for count in (300, 40))
    wanted = np.argsort(cdist(asked, points, "cityblock"), axis=1, kind="stable")[:, :7]
    assert (nearest_among(points, asked, 7)[1] == wanted).all()
