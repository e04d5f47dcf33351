from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.colors import to_rgb

from clockwright.plugins.reporting.bars import histogram, named_bars, round_steps
from clockwright.plugins.reporting.palette import COLOURS, SERIES_COLOURS, arrival_colours

NASTY = '<b x="1">&\udcff'


def boxes(svg, colour):
    """As x, width and height."""
    rects = ElementTree.fromstring(svg).findall(f"rect[@fill='{colour}']")
    return np.array([[float(rect.get(key)) for key in ("x", "width", "height")] for rect in rects])


def places(svg):
    return {text.text: float(text.get("x")) for text in ElementTree.fromstring(svg).findall("text")}


def test_bars_stand_at_their_values_and_are_as_tall_as_their_counts():
    svg = histogram({"a": np.repeat([100.0, 120.0, 150.0], [8, 2, 4])}, "Slew", "Pins", limit=160)
    at, (x, width, height) = places(svg), boxes(svg, SERIES_COLOURS[0])[1:].T
    assert height / height[0] == pytest.approx([1, 0.25, 0.5], abs=0.01)
    assert x[:2] == pytest.approx([at["100"], at["120"]], abs=0.1)
    assert x[2] + width[2] == pytest.approx((at["140"] + at["160"]) / 2, abs=0.2)
    assert boxes(svg, COLOURS["buffer"])[1, 0] == pytest.approx(at["160"], abs=1.1)


def test_series_are_stacked():
    svg = histogram({"a": np.zeros(3), "b": np.zeros(1), "none": np.zeros(0)}, "Arrival", "Sinks", limit=90)
    lower, both = (boxes(svg, colour)[1, 2] for colour in SERIES_COLOURS[:2])
    assert lower / both == pytest.approx(0.75) and not {"none", "limit"} & places(svg).keys()


def test_named_bars_are_as_long_as_their_values():
    svg = named_bars(["one", "two"], {"Skew": [8.0, 2.0], "Nothing": [0, 0]}, "Stages")
    lengths = boxes(svg, SERIES_COLOURS[0])[:, 1]
    assert lengths / lengths[0] == pytest.approx([1, 0.25, 0, 0], abs=0.01)


def test_names_stay_text():
    for svg in (histogram({NASTY: np.ones(1)}, NASTY, NASTY), named_bars([NASTY], {NASTY: [1]}, NASTY)):
        assert '<b x="1">&?' in places(svg)


@pytest.mark.parametrize("seed", range(20))
def test_steps_are_few_and_within_the_range(seed):
    low, span = 10.0 ** np.random.default_rng(seed).uniform(-1, 5, 2)
    steps = round_steps(low, low + span)
    assert 2 <= len(steps) <= 6 and low <= steps[0] and steps[-1] <= low + span


def test_the_ramp_is_viridis():
    wanted = colormaps["viridis"](np.linspace(0, 1, 32))[:, :3]
    assert np.array([to_rgb(colour) for colour in arrival_colours(32)]) == pytest.approx(wanted, abs=0.07)
