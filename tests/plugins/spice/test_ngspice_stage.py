import re
import subprocess
from pathlib import Path

import pytest
from blocks import arrivals, build, plain_block, written
from spice_support import contest_input, demo_netlists

import clockwright
from clockwright.flow import InputError
from support import command, need_tool


def simulating(options, **more):
    return {"insert": [{"use": "ngspice", "before": "write", "options": options}], **more}


def gated_block():
    block = plain_block(20)
    block.cell("gate", "ICG_X4", 60, 39.6, CK="clk", E="r_q0", Y="gated")
    block.register("g", 10, "gated")
    block.cell("nand", "NAND2_X1", 20, 19.8, A="r_q1", B="gated", Y="inverted")
    block.register("n", 3, "inverted")
    block.cell("mux", "MUX2_X2", 40, 9, A="r_q2", B="clk", S="r_q3", Y="chosen")
    block.register("m", 3, "chosen")
    return block


def from_the_written_files(result, options):
    """Each flip-flop's arrival after the rising edge, by a deck made of design.def and clock.spef alone."""
    spef, (cells, _, _) = (result.out / "clock.spef").read_text(), written(result)
    ports = dict(re.findall(r"SUBCKT (\S+) (.*)", Path(options["netlists"][0]).read_text()))
    pins, flops = re.findall(r"^\*I (\S+)", spef, re.M), {}

    def node(name):
        return re.sub(r"\W", "_", name)

    deck = ["*", *(f".include {file}" for file in options["models"] + options["netlists"])]
    deck += ["Vdd vdd 0 1.2", "Vclk clk 0 PWL(0 0 100p 0 101p 1.2)", ".tran 0.2p 400p"]
    for k, (a, value) in enumerate(re.findall(r"^\d+ (\S+) ([\d.]+)$", spef, re.M)):
        deck.append(f"C{k} {node(a)} 0 {value}f")
    for k, (a, b, value) in enumerate(re.findall(r"^\d+ (\S+) (\S+) ([\d.]+)$", spef, re.M)):
        deck.append(f"R{k} {node(a)} {node(b)} {float(value) + 1e-3}")
    for name, (cell, *_) in cells.items():
        if cell.startswith("DFF"):
            flops[at := node(f"{name}:CK")] = name.replace("\\", "") + "/CK"
            deck += [f"C{at} {at} 0 0.99f", f".measure tran {at} when v({at})=0.6 cross=1"]
        else:
            nodes = (
                node(pin) if (pin := f"{name}:{port}") in pins else "vdd" for port in ports[cell].split()
            )
            deck.append(f"X{name} {' '.join(nodes)} vdd 0 {cell}")
    log = subprocess.run(["ngspice", "-b"], input="\n".join([*deck, ".end"]), capture_output=True, text=True)
    return {
        name: float(re.search(rf"^{at}\s*=\s*(\S+)", log.stdout, re.M | re.I)[1]) * 1e12 - 100.5
        for at, name in flops.items()
    }


def test_a_bare_wire_has_the_delay_of_a_distributed_line(tmp_path):
    """A step into an open RC line takes 0.379 RC to the half."""
    need_tool("ngspice")
    (tmp_path / "sinks.csv").write_text("name,x,y,cap\nfar,5000,0,0.001\n")
    settings = simulating({}, source=["0um", "0um"])
    result = clockwright.run(
        "dme", tmp_path / "out", sinks=tmp_path / "sinks.csv", tech="demo", settings=settings, skip=["report"]
    )
    r, c = result.design.wire_rc()
    assert result.metrics["latency_ps"] == pytest.approx(0.379 * r * c * 5000**2 / 1000, rel=0.01)


def test_a_placed_tree_with_gates_is_signed_off_at_every_sink(tmp_path):
    tables = build(tmp_path / "tables", gated_block())
    options = demo_netlists(tmp_path) | {"step": "0.5ps"}
    simulated = build(tmp_path / "spice", gated_block(), settings=simulating(options))
    (stage,) = (stage["metrics"] for stage in simulated.metrics["stages"] if stage["use"] == "ngspice")
    assert stage["tables"]["latency_ps"] == pytest.approx(tables.metrics["latency_ps"], abs=0.01)
    assert stage["simulated"]["latency_ps"] == simulated.metrics["latency_ps"] != tables.metrics["latency_ps"]
    expected = from_the_written_files(simulated, options)
    assert len(expected) == 36 and arrivals(simulated) == pytest.approx(expected, abs=0.3)
    assert (tables.out / "design.def").read_text() == (simulated.out / "design.def").read_text()


def test_a_limit_goes_by_the_simulation(tmp_path):
    options = demo_netlists(tmp_path)
    weak = tmp_path / "weak.pm"
    weak.write_text(Path(options["models"][0]).read_text().replace("00u", "0u"))
    settings = simulating(options | {"models": {"default": [str(weak)]}}, **{"limits.slew": "60ps"})
    result = build(tmp_path, plain_block(), settings=settings)
    assert [check["name"] for check in result.metrics["limits"] if not check["met"]] == ["slew"]


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        (".SUBCKT ICG_X4", ".SUBCKT OTHER", r"cell ICG_X4 is on the clock and has no subcircuit.*`netlists`"),
        ("ICG_X4 CK E Y", "ICG_X4 CK EN Y", r"cells\.sp: port EN of subcircuit ICG_X4 is neither"),
        ("X0 CK E m", "X0 VDD E m", r"cells\.sp: no steady values .* ICG_X4 let the clock pass"),
        ("nand s=2\n.ENDS", "nand s=2", r"cells\.sp:\d+: subcircuit MUX2_X2 has no \.ends"),
        ("vss n l=", "vss unknown l=", r"cells\.sp: ngspice could not simulate it: .*unknown"),
    ],
)
def test_a_bad_netlist_is_named(tmp_path, old, new, complaint):
    options, path = demo_netlists(tmp_path), tmp_path / "cells.sp"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=complaint):
        build(tmp_path, gated_block(), settings=simulating(options), skip=["balancing", "report"])


@pytest.mark.parametrize(
    ("models", "complaint"),
    [(["gone.pm"], r"no file .*gone\.pm"), ({"slow": []}, "names no files for the corner 'default'")],
)
def test_bad_models_are_named(tmp_path, models, complaint):
    with pytest.raises(InputError, match=complaint):
        build(tmp_path, plain_block(), settings=simulating(demo_netlists(tmp_path) | {"models": models}))


def test_without_ngspice_the_message_says_how_to_install_it(tmp_path, monkeypatch):
    path = contest_input(tmp_path)
    monkeypatch.setenv("PATH", "")
    done = command("run", "ispd09", "--sinks", path, "--out", tmp_path / "out")
    assert done.returncode == 2 and "apt install ngspice" in done.stderr and "Traceback" not in done.stderr
    assert not (tmp_path / "out").exists()
