import numpy as np
import pytest
from scipy.spatial.distance import cdist

from clockwright.flow.toolkit.neighbours import nearest


@pytest.mark.parametrize("count", [1, 2, 50, 900])
def test_neighbours_are_those_of_all_pairs(count):
    points = np.random.default_rng(count).integers(0, 40, (count, 2)).astype(float)
    gaps, near = nearest(points, 4)
    every = cdist(points, points, "cityblock") + np.diag(np.full(count, np.inf))
    wanted = np.sort(every, axis=1)[:, : min(4, count - 1)]
    assert (
        gaps == pytest.approx(wanted, abs=1e-5) and (np.take_along_axis(every, near, axis=1) == wanted).all()
    )


def test_points_at_one_place_do_not_all_name_the_same_few():
    assert len(np.unique(nearest(np.zeros((200, 2)), 2)[1])) > 150
