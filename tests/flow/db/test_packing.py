import numpy as np
import pytest
from scipy.optimize import isotonic_regression

from clockwright.flow.db.packing import nearest_rising


@pytest.mark.parametrize("count", [1, 2, 9, 400])
def test_the_nearest_rising_values_are_scipy_s(count):
    random = np.random.default_rng(count)
    values, weights = random.integers(-20, 20, count) + np.arange(count) // 4, random.choice([1, 1e3], count)
    assert nearest_rising(values, weights) == pytest.approx(isotonic_regression(values, weights=weights).x)
