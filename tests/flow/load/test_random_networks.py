"""Seeded random clock networks: whatever the structure, every pin keeps its clock."""

import random

import pytest
from blocks import build, origin, parse_def

from clockwright.designs.builder import Block


def random_design(seed):
    rng = random.Random(seed)
    block = Block("top", rng.choice([120, 200, 500]), rng.choice([90, 144]), seed)
    if rng.random() < 0.4:
        block.macro("ram", 20, 18, CK="clk")
    block.port("clk", 0, 5)
    block.port("alt", 9, 0)
    block.register("seed", 1, "clk")
    nets, sdc = ["clk", "alt"], "create_clock -period 1000 clk\ncreate_clock -period 3000 alt\n"
    for k in range(rng.randrange(1, 14)):
        source, net, place = rng.choice(nets), f"n{k}", block.anywhere()
        kind = rng.choice(
            ["BUF_X2", "INV_X1", "INV_X4", "DLY_X1", "AND2_X2", "NAND2_X1", "MUX2_X2", "ICG_X4", "DFF_X1"]
        )
        pins = {"A": source, "Y": net} | (
            {"B": rng.choice([*nets, "seed_q0", "seed_q0"])} if "2_" in kind else {}
        )
        if kind in ("ICG_X4", "DFF_X1"):
            pins = {"CK": source, "Y" if kind == "ICG_X4" else "Q": net}
        if kind == "DFF_X1":
            sdc += f"create_generated_clock -name g{k} -source c{k}/CK -divide_by 2 c{k}/Q\n"
        block.cell(f"c{k}", kind, *place, rng.choice(["PLACED"] * 5 + ["FIXED"]), **pins)
        nets.append(net)
    for k, net in enumerate(nets):
        block.register(
            f"r{k}",
            rng.choice([0, 0, 1, 2, 9, 40]),
            net,
            master=rng.choice(["DFF_X1", "DFFN_X1", "LATCH_X1"]),
        )
        if rng.random() < 0.15:
            block.port(f"out{k}", 40 + k, 0, "OUTPUT", net=net)
        if rng.random() < 0.15:
            block.cell(f"as_data{k}", "DFF_X1", *block.anywhere(), D=net, CK="clk")
    settings = {"limits.fanout": rng.choice([None, None, 3, 10]), "cells.inverters": rng.random() < 0.7}
    settings |= {
        "replace.topology": rng.choice(["bipartition", "matching"]),
        "gates.clone": rng.choice([None, None, None, 8]),
    }
    return (
        block.text(list_supply_pins=rng.random() < 0.5),
        sdc + rng.choice(["", "set_driving_cell -lib_cell BUF_X1 clk"]),
        settings,
    )


@pytest.mark.parametrize("seed", [*range(20), 60, 133])
def test_every_pin_keeps_its_clock_and_the_limits_hold(tmp_path, seed):
    text, sdc, settings = random_design(seed)
    result = build(tmp_path, text, sdc, settings)
    written, gates = (result.out / "design.def").read_text(), result.design.new_gates
    for pin in (
        pin
        for pins in parse_def(text)[1].values()
        for pin in pins
        if pin[1] in ("CK", "G") or pin[1].startswith("out")
    ):
        (owner, name), inverted = origin(written, pin)
        assert ((gates[owner].original if owner in gates else owner, name), inverted) == origin(text, pin)
    if not any(tree.frozen for tree in result.design.trees):
        assert result.limits_met, result.metrics["limits"]
