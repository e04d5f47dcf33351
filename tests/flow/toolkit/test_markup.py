from itertools import combinations

import numpy as np

from clockwright.flow.toolkit import markup


def test_labels_of_crowded_points_do_not_overprint():
    points = [(0.0, 0.0)] * 8 + [(1.0, 1.0), *map(tuple, np.random.default_rng(0).normal(0.5, 0.02, (31, 2)))]
    with markup.drawing(4.2, 3.7) as figure:
        axes = figure.subplots()
        axes.scatter(*np.transpose(points))
        markup.label_points(axes, ((str(number), point) for number, point in enumerate(points)))
        figure.draw_without_rendering()
        boxes, frame = [text.get_window_extent() for text in axes.texts], axes.get_window_extent()
        assert len(boxes) == 40
        assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
        assert not any(box.count_contains(axes.transData.transform(points)) for box in boxes)
        assert all(frame.count_contains(box.corners()) == 4 for box in boxes)
