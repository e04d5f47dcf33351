"""Slicing shapes into boxes, against shapely's own geometry."""

import numpy as np
import pytest
import shapely

from clockwright.flow.formats import rectangles


@pytest.mark.parametrize("seed", range(20))
def test_a_rectilinear_shape_with_holes_is_tiled_exactly(seed):
    rng = np.random.default_rng(seed)
    corners = rng.integers(0, 15, (25, 2))
    shape = shapely.union_all(shapely.box(*corners.T, *(corners + rng.integers(1, 6, (25, 2))).T))
    boxes = shapely.box(*np.transpose(rectangles(shape)))
    assert shapely.union_all(boxes).equals(shape) and shapely.area(boxes).sum() == shape.area


def test_slanted_and_self_crossing_outlines_are_covered_within_their_bounds():
    for corners in np.random.default_rng(0).integers(0, 20, (200, 6, 2)):
        shape = shapely.make_valid(shapely.Polygon(corners))
        cover = shapely.union_all(shapely.box(*np.transpose(rectangles(shape))))
        assert shape.difference(cover).area < 1e-9 and shape.envelope.buffer(1e-9).covers(cover)


def test_what_has_no_area_has_no_boxes():
    assert rectangles(shapely.Polygon()) == rectangles(shapely.LineString([(0, 0), (1, 1)])) == []
