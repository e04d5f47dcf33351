import pytest

from clockwright.flow import parse_quantity


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("80ps", "ps", 80),
        ("0.08 ns", "ps", 80),
        ("80PS", "ps", 80),
        ("6pF", "fF", 6000),
        ("1.5kΩ", "ohm", 1500),
        ("2µm", "um", 2),
        ("3mm", "um", 3000),
        ("1m", "um", 1e6),
        ("600ohm/mm", "ohm/um", 0.6),
        ("2e-4pF/um", "fF/um", 0.2),
        ("40MHz", "MHz", 40),
        ("40mhz", "MHz", 40),
        ("230uW", "uW", 230),
        (0, "ps", 0),
        ("-5ps", "ps", -5),
        ("1F", "fF", 1e15),
    ],
)
def test_conversion(text, unit, value):
    assert parse_quantity(text, unit) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (80, "needs a unit"),
        ("80fF", "does not convert"),
        ("0,08ns", "comma"),
        ("infps", "finite"),
        ("1e999ps", "finite"),
        (True, "finite"),
    ],
)
def test_refusal(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_quantity(text, "ps")
