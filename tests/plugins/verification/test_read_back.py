"""Each check fails when the written file is spoilt in its way."""

import re

import pytest
from blocks import build, plain_block

import clockwright
from clockwright.flow import FlowError
from clockwright.plugins.handoff import files

FLOP = r"\( r\\\[0\\\] CK \)"
SPOILS = {
    "has lost its clock": ("design.def", FLOP, ""),
    "another clock source": (
        "design.def",
        r"\( (r\\\[0\\\]|g\\\[0\\\]) CK \)",
        lambda m: "( g\\[0\\] CK )" if m[1][0] == "r" else "( r\\[0\\] CK )",
    ),
    "another clock polarity": ("design.def", r"(- cw_buf0) BUF_X\d+", r"\1 INV_X1"),
    "changed its cell": ("design.def", r"(- r\\\[1\\\]) DFF_X1", r"\1 DFFN_X1"),
    "net r_q1 changed": ("design.def", r"\( r\\\[2\\\] D \)", ""),
    "not the cell that was timed": (
        "design.def",
        r"(cw_buf0 \w+ \+ SOURCE TIMING \+ PLACED \( \d+ \d+ \)) \w+",
        r"\1 E",
    ),
    "supply pin cw_buf0/VDD is on no net": ("design.def", r"\( cw_buf0 VDD \)", ""),
    "overlaps": ("design.def", r"(- r\\\[1\\\] DFF_X1 \+ PLACED) \( \d+ \d+ \) \w+", r"\1 ( 60000 39600 ) N"),
    "on a macro, a halo or a blockage": (
        "design.def",
        r"(- r\\\[1\\\] DFF_X1 \+ PLACED) \( \d+ \d+ \) \w+",
        r"\1 ( 200 0 ) N",
    ),
    "may not move": ("design.def", r"(- gate ICG_X4 \+ FIXED \( )60000", r"\g<1>60200"),
    "cannot be read back": ("design.def", "END DESIGN", ""),
    "missing from tree.json": ("tree.json", r'"sink":"g[^"]*"', '"sink":null'),
}


@pytest.mark.parametrize("fault", SPOILS)
def test_a_spoilt_file_is_caught(tmp_path, monkeypatch, fault):
    block = plain_block(0)
    block.blockage(0, 0, 10, 5)
    block.cell("gate", "ICG_X4", 60, 39.6, "FIXED", CK="clk", Y="gclk")
    block.register("r", 30, "clk")
    block.register("g", 3, "gclk")
    (name, pattern, replacement), write = SPOILS[fault], files.write_text

    def spoil(path, text):
        write(path, re.sub(pattern, replacement, text) if path.name == name else text)

    monkeypatch.setattr(files, "write_text", spoil)
    with pytest.raises(FlowError, match=fault):
        build(tmp_path, block.text(list_supply_pins=True), settings={"cells.inverters": False})
    assert not (tmp_path / "out" / "design.def").exists()


def test_a_planned_wire_across_a_routing_obstacle_is_caught(tmp_path):
    (tmp_path / "forget.py").write_text(
        "from clockwright.flow import Stage, hookimpl\n"
        "class Forget(Stage):\n"
        "    name, kind = 'forget', 'sizing'\n"
        "    def run(self, design, context): design.trees[0].paths.clear()\n"
        "clockwright_stages = hookimpl(lambda: [Forget])\n"
    )
    settings = {"plugins": [str(tmp_path / "forget.py")], "insert": [{"use": "forget", "before": "write"}]}
    with pytest.raises(FlowError, match="crosses a routing obstacle"):
        clockwright.run("obstacle", tmp_path / "out", settings=settings, skip=["report"])
