import re
from pathlib import Path

import numpy as np
import pytest
from blocks import build, def_of, plain_block

import clockwright
from clockwright.plugins.shielding import leaves

DEMO = Path(clockwright.__file__).parent / "tech_libs"


def nets_with_a_rule(folder, lowest, **settings):
    """For each leaf net of the written DEF, whether it has one."""
    text = (DEMO / "demo.yaml").read_text().replace("[demo/", f"[{DEMO}/demo/")
    (folder / "tech.yaml").write_text(text.replace("min_clock_layer: m3", f"min_clock_layer: {lowest}"))
    result = build(folder, plain_block(150, 160, 108), settings=settings, tech=str(folder / "tech.yaml"))
    nets = re.findall(r"^\s*- cw_net\d+ ([^;]*);", def_of(result), re.M)
    return ["NONDEFAULTRULE" in net for net in nets if " CK )" in net]


def test_leaves_on_the_clock_layers_have_the_rule_and_so_do_those_that_balancing_adds(tmp_path):
    planned = {"options.topology.leaf_size": 50, "limits.slew": "30ps"}
    before = nets_with_a_rule(tmp_path, "m2", **planned, **{"options.balancing.work": 0})
    after = nets_with_a_rule(tmp_path, "m2", **planned)
    assert 1 < len(before) < len(after) and all(before + after)


@pytest.mark.parametrize(
    ("lowest", "settings"), [("m3", {}), ("m2", {"options.shielding.leaves": False})], ids=["below", "off"]
)
def test_other_leaves_get_none(tmp_path, lowest, settings):
    assert np.unique(nets_with_a_rule(tmp_path, lowest, **settings)).tolist() == [False]


def test_a_full_design_s_leaves_get_none(tmp_path, monkeypatch):
    monkeypatch.setattr(leaves, "_FULLEST", 0.01)
    assert np.unique(nets_with_a_rule(tmp_path, "m2")).tolist() == [False]
