"""The warning for synchronous clocks that end far apart."""

import pytest
from blocks import build, plain_block

SDC = (
    "create_clock -name a -period 1000 [get_ports clk]\ncreate_clock -name b -period 1000 [get_ports small]\n"
)
ONE_WAY = "set_false_path -from [get_clocks a] -to [get_clocks b]\n"


def gaps(folder, sdc, **settings):
    block = plain_block(40)
    block.port("small", 0, 5)
    block.register("s", 2, "small", (0, 0, 10, 10))
    result = build(folder, block, SDC + sdc, {"limits.fanout": 3, **settings})
    return [line for line in result.metrics["warnings"] if "synchronous" in line]


@pytest.mark.parametrize(
    ("sdc", "warns"),
    [
        ("", True),
        (ONE_WAY, True),
        (ONE_WAY + "set_false_path -setup -from b -to a", True),
        ("set_clock_groups -asynchronous -group {a b}", True),
        (ONE_WAY + "set_false_path -from b", False),
        ("set_clock_groups -asynchronous -group a -group b", False),
        ("set_clock_groups -logically_exclusive -group b", False),
    ],
)
def test_only_clocks_that_are_timed_against_each_other_get_it(tmp_path, sdc, warns):
    assert [line[:32] for line in gaps(tmp_path, sdc)] == ["clocks b and a are synchronous, "] * warns


def test_the_advised_skew_group_ends_it(tmp_path):
    assert not gaps(tmp_path, "", **{"pins.skew_groups": {"all": ["r*", "s*"]}})
