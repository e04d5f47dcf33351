import json

import pytest
from blocks import arrivals, build, plain_block

from support import command, need_tool

SDC = "create_clock -name clk -period {} [get_ports clk]\n"


def sign_off(tmp_path, sdc):
    need_tool("sta")
    (tmp_path / "signoff.sdc").write_text(sdc)
    done = command(
        "signoff", "--tech", "demo", "--sdc", tmp_path / "signoff.sdc", "--from", tmp_path / "out", "--json"
    )
    return done.returncode, json.loads(done.stdout)["corners"]["default"]


def test_slack_moves_by_the_skew_between_launch_and_capture(tmp_path):
    block = plain_block(0)
    block.cell("launch", "DFF_X1", 10, 10, CK="clk", Q="data")
    block.cell("capture", "DFF_X1", 30, 10, CK="clk", D="data", Q="enable")
    block.cell("gate", "ICG_X4", 50, 10, CK="clk", E="enable", Y="gated")
    block.cell("behind", "DFF_X1", 70, 10, CK="gated")
    times = arrivals(
        build(tmp_path, block, settings={"pins.offsets": {"capture": "60ps"}, "effort": "normal"})
    )
    lead = times["capture/CK"] - times["launch/CK"]
    status, found = sign_off(tmp_path, SDC.format(1000))
    ideal, real = found["ideal"], found["propagated"]
    assert lead == pytest.approx(60, abs=5)
    # The clock's real slew also slows the launching flip-flop, by less than 20 ps.
    assert 0 <= ideal["setup"]["registers_ps"] + lead - real["setup"]["registers_ps"] < 20
    assert real["hold"]["registers_ps"] < ideal["hold"]["registers_ps"] - 40
    assert real["setup"]["gate_enables_ps"] < ideal["setup"]["gate_enables_ps"] - 60
    assert (
        status == int(real["hold"]["all_ps"] < 0)
        and 0 < abs(found["duty_cycle"]["clk"]["distortion_ps"]) < 30
    )
    status, fast = sign_off(tmp_path, SDC.format(100))
    assert status == 1 and fast["ideal"]["setup"]["registers_ps"] == pytest.approx(
        ideal["setup"]["registers_ps"] - 900, abs=0.1
    )


def test_the_sdc_stays_confined_inside_opensta(tmp_path):
    build(tmp_path, plain_block(4))
    _, found = sign_off(tmp_path, SDC.format(1000) + f"report_checks > {tmp_path}/made\n")
    assert found["sdc_skipped"] == {"report_checks is left out": 1} and not (tmp_path / "made").exists()


def test_a_folder_without_a_run_or_a_missing_opensta_is_named(tmp_path):
    assert "there is no design.def here" in command("signoff", "tiny", "--from", tmp_path).stderr
    build(tmp_path, plain_block(4))
    done = command("signoff", "tiny", "--from", tmp_path / "out", "--sta", "no-such-sta")
    assert done.returncode == 2 and "install OpenSTA" in done.stderr
