"""Sign-off passes only what OpenSTA checked. Each test runs on `sta`, and on $OPENROAD where that is set."""

import gzip
import json
import shutil

import pytest
from blocks import build, plain_block

from support import command, need_tool, real_openroad

CLOCK = "create_clock -name clk -period {} [get_ports clk]\n"
FAST, SLOW = CLOCK.format(50), CLOCK.format(2000)


@pytest.fixture(params=["sta", "openroad"])
def sign_off(request, tmp_path):
    need_tool("tclsh")
    need_tool("sta")
    program = "sta" if request.param == "sta" else real_openroad()

    def run(out, sdc, *flags):
        if isinstance(sdc, str):
            (tmp_path / "given.sdc").write_text(sdc)
            sdc = tmp_path / "given.sdc"
        return command("signoff", "--tech", "demo", "--sdc", sdc, "--from", out, "--sta", program, *flags)

    return run


def corner(done):
    assert done.stdout.startswith("{"), done.stderr
    return json.loads(done.stdout)["corners"]["default"]


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return build(tmp_path_factory.mktemp("signoff"), plain_block(12)).out


def test_a_design_that_meets_timing_passes_and_says_what_was_checked(sign_off, out):
    done = sign_off(out, SLOW, "--json")
    found = corner(done)
    assert (done.returncode, found["faults"], found["worst_paths"]) == (0, [], [])
    assert (found["checked"]["clocks"], found["checked"]["clock_pins"]) == (1, 12)


@pytest.mark.parametrize(
    "files",
    [
        {"fast.sdc.gz": gzip.compress(FAST.encode())},
        {"größe/fast.sdc": FAST.encode()},
        {"top.sdc": b"source -echo [file dirname [info script]]/clock.sdc\n", "clock.sdc": FAST.encode()},
        {"top.sdc": b"source parts/clock.sdc\n", "parts/clock.sdc": FAST.encode()},
        {"top.sdc": f"{FAST}return\n{SLOW}".encode()},
    ],
    ids=["gzipped", "folder name", "source -echo", "relative source", "return"],
)
def test_the_sdc_is_read_as_a_run_reads_it(sign_off, out, tmp_path, files):
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(content)
    done = sign_off(out, tmp_path / next(iter(files)), "--json")
    assert done.returncode == 1
    assert corner(done)["propagated"] == corner(sign_off(out, FAST, "--json"))["propagated"]
    assert corner(done)["propagated"]["setup"]["registers_ps"] < 0


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("set_false_path -from [all_clocks]", "timed no path"),
        ("set_input_delay soon -clock clk [all_inputs]", "refused 1 constraints"),
    ],
)
def test_no_path_or_an_error_is_no_pass(sign_off, out, more, cause):
    done = sign_off(out, SLOW + more)
    assert done.returncode == 1 and cause in done.stdout and "Not passed" in done.stdout


@pytest.mark.parametrize("name", ["größe", "a\\[1\\]", "u/$x", "p:q", "1st", "m-n.o", "a\\/b"])
def test_a_name_changes_no_slack(sign_off, tmp_path, name):
    slacks = []
    for k, used in enumerate(("a" if name < "far" else "plain", name)):  # the search meets pins in name order
        block = plain_block(0, 400, 18)
        block.cell("gate", "ICG_X4", 5, 9, CK="clk", Y=f"{used}_clock")
        block.cell(used, "DFF_X1", 10, 9, CK=f"{used}_clock", Q=f"{used}_q")
        block.cell("far", "DFF_X1", 390, 9, CK=f"{used}_clock", D=f"{used}_q")
        found = corner(sign_off(build(tmp_path / str(k), block.text()).out, SLOW, "--json"))
        assert found["faults"] == [] and not [note for note in found["notes"] if "estimated" in note]
        slacks.append(found["propagated"]["setup"]["registers_ps"])
    assert slacks[0] == pytest.approx(slacks[1], abs=0.01)


def test_a_clock_s_name_may_hold_a_space(sign_off, out):
    done = sign_off(out, "create_clock -name {core clk} -period 2000 clk")
    assert "duty cycle of core clk" in done.stdout and done.returncode == 0


def test_a_file_that_was_edited_since_is_named(sign_off, out, tmp_path):
    copy = shutil.copytree(out, tmp_path / "copy")
    with (copy / "clock.spef").open("a") as file:
        file.write("\n")
    done = sign_off(copy, SLOW)
    assert done.returncode == 2 and "clock.spef: this file differs from its digest" in done.stderr


def test_a_missed_check_lists_its_paths_with_their_clock_arrivals(sign_off, out):
    found = corner(sign_off(out, FAST, "--json"))
    worst, latency = found["worst_paths"][0], json.loads((out / "metrics.json").read_text())["latency_ps"]
    assert worst["slack_ps"] == pytest.approx(found["propagated"]["setup"]["all_ps"])
    start, end = (int(worst[key].split("[")[1].split("]")[0]) for key in ("start", "end"))
    assert end == (start + 1) % 12
    assert [worst["start_clock_ps"], worst["end_clock_ps"]] == pytest.approx([latency] * 2, abs=5)


def test_an_output_port_s_load_and_a_path_with_no_capture_clock(sign_off, tmp_path):
    block = plain_block(4)
    block.port("clk_out", 80, 9, "OUTPUT", net="leaving")
    block.port("data", 80, 19, "OUTPUT", net="r_q0")
    block.cell("driver", "BUF_X4", 9, 9, A="clk", Y="leaving")
    sdc = SLOW + "set_load 20 [all_outputs]\nset_max_delay 5 -to [get_ports data]"
    done = sign_off(build(tmp_path, block).out, sdc, "--json")
    found = corner(done)
    assert (done.returncode, found["faults"]) == (1, [])
    assert [(path["end"], path["end_clock_ps"]) for path in found["worst_paths"]] == [("data", None)]


@pytest.mark.parametrize("pin", ["{r[3]/CK}", "[get_pins {r[3]/CK}]"])
def test_a_pin_s_ideal_latency_does_not_stand_in_for_the_tree(sign_off, out, pin):
    lines = ("", f"set_clock_latency 0 clk\nset_clock_latency 300 {pin}")
    plain, late = (corner(sign_off(out, SLOW + more, "--json")) for more in lines)
    assert late["propagated"] == plain["propagated"]
    assert late["ideal"]["setup"]["all_ps"] < plain["ideal"]["setup"]["all_ps"] - 250
