"""Transistors for tests: contest inputs round the example's inverters, and netlists for the demo cells."""

import re
import shutil
import subprocess
from itertools import pairwise
from pathlib import Path

import numpy as np

import clockwright
from support import need_tool

EXAMPLE = Path(clockwright.__file__).parent / "designs/contest"
TEXT = (EXAMPLE / "contest.txt").read_text()


def contest_input(folder, text=TEXT):
    need_tool("ngspice")
    folder.mkdir(exist_ok=True)
    for name in ("large.subckt", "small.subckt", "square_law.pm"):
        shutil.copy(EXAMPLE / name, folder)
    (folder / "input").write_bytes(text.encode())
    return folder / "input"


def run_contest(folder, text=TEXT, skip=(), **settings):
    sinks, settings = contest_input(folder, text), {"effort": "low"} | settings
    return clockwright.run("ispd09", folder / "out", sinks=sinks, settings=settings, skip=["report", *skip])


def with_list(text, name, rows):
    """The input with one of its lists replaced."""
    count = re.search(rf"num {name} (\d+)\n", text)
    lines = text[count.end() :].splitlines(keepends=True)[int(count[1]) :]
    return "".join([text[: count.start()], f"num {name} {len(rows)}\n", *(f"{r}\n" for r in rows), *lines])


def _lists(path):
    rows, found = [line.split() for line in path.read_text().splitlines()], {}
    for at, row in enumerate(rows):
        if row[0] == "num":
            found[row[1]] = rows[at + 1 : at + 1 + int(row[2])]
        elif row[0] in ("source", "sourcenode", "simulation"):
            found[row[0]] = row[1:]
    return found


def judge(folder):
    """The contest's figures from the two files alone, by a deck and `.measure` cards that share no product code."""
    given, result = _lists(folder / "input"), _lists(folder / "out/tree.ispd")
    sinks, wires, cells = ({row[0]: row[1:] for row in given[key]} for key in ("sink", "wirelib", "buflib"))
    place = {name: rest for name, *rest in result["node"]} | {n: sinks[s][:2] for n, s in result["sinknode"]}
    place[root := result["sourcenode"][0]] = given["source"][1:3]
    place = {name: np.array(xy, float) for name, xy in place.items()}
    cards = [f".include {name}" for name in ("square_law.pm", *(cell[0] for cell in cells.values()))]
    cards += [f"Cs{node} n{node} 0 {sinks[name][2]}f" for node, name in result["sinknode"]]
    cap = sum(float(sink[2]) for sink in sinks.values())
    for k, (a, b, kind) in enumerate(result["wire"]):
        length = np.abs(place[a] - place[b]).sum()
        pieces = int(length // 500_000) + 1  # the contest's rule
        r, c = np.array(wires[kind], float) * length / pieces
        for j, ends in enumerate(pairwise([f"n{a}", *(f"m{k}_{j}" for j in range(1, pieces)), f"n{b}"])):
            cards.append(f"R{k}_{j} {ends[0]} {ends[1]} {r + 1e-3}")
            cards += [f"C{k}_{j}_{end} {end} 0 {c / 2}f" for end in ends]
        cap += c * pieces
    for k, (a, b, kind) in enumerate([("in", root, given["source"][3]), *result["buffer"]]):
        cards.append(f"X{k} n{a} n{b} vdd {kind}")
        cap += float(cells[kind][2]) + float(cells[kind][3])
    arrivals, slews = [], []
    for volts in map(float, given["simulation"][1:]):
        deck = [*cards, f"Vdd vdd 0 {volts}", f"Vin nin 0 PULSE(0 {volts} 200p 125p 125p 1375p 1)"]
        for node in {row[0] for row in result["sinknode"] + result["buffer"]}:
            for edge in ("rise", "fall"):
                start, middle, low, high = (
                    f"v(n{at}) val={share * volts} {edge}=1"
                    for at, share in (("in", 0.5), (node, 0.5), (node, 0.1), (node, 0.9))
                )
                deck.append(f".measure tran slew_{edge}_{node} trig {low} targ {high}")
                if node in dict(result["sinknode"]):
                    deck.append(f".measure tran time_{edge}_{node} trig {start} targ {middle}")
        (folder / "judge.sp").write_text("\n".join(["*", *deck, ".temp 75", ".tran 2p 3n", ".end\n"]))
        (folder / ".spiceinit").write_text("set num_threads=1\n")
        log = subprocess.run(["ngspice", "-b", "judge.sp"], cwd=folder, capture_output=True, text=True).stdout
        for key, found in (("time", arrivals), ("slew", slews)):
            found += [float(value) * 1e12 for value in re.findall(rf"^{key}_\w+\s*=\s*(\S+)", log, re.M)]
    assert len(arrivals) == 2 * len(sinks) * len(given["simulation"][1:])
    return {
        "latency_range_ps": np.ptp(arrivals),
        "latency_ps": max(arrivals),
        "fastest_ps": min(arrivals),
        "slew_ps": np.abs(slews).max(),
        "capacitance_ff": cap,
        "buffers": [place[row[0]] for row in result["buffer"]],
    }


def demo_netlists(folder):
    """The options of the `ngspice` stage for the demo cells, at about their tables' strength."""
    need_tool("ngspice")
    cells = [
        ".subckt inv a y vdd vss params: s=1",
        "mp y a vdd vdd p l=0.05u w={0.22u*s}",
        "mn y a vss vss n l=0.05u w={0.17u*s}",
        ".ends",
        ".subckt nand a b y vdd vss params: s=1",
        "mp1 y a vdd vdd p l=0.05u w={0.22u*s}",
        "mp2 y b vdd vdd p l=0.05u w={0.22u*s}",
        "mn1 y a m vss n l=0.05u w={0.3u*s}",
        "mn2 m b vss vss n l=0.05u w={0.3u*s}",
        ".ends",
    ]
    bodies = {"NAND2_X1 A B Y": ["nand A B Y 1"], "AND2_X2 A B Y": ["nand A B m 0.8", "inv m Y 2"]}
    for size in (1, 2, 4, 8, 16):
        bodies[f"INV_X{size} A Y"] = [f"inv A Y {size}"]
        bodies[f"BUF_X{size} Y A"] = [f"inv A m {max(0.7, size / 3.5)}", f"inv m Y {size}"]
        bodies[f"ICG_X{size} CK E Y"] = ["nand CK E m 1", f"inv m Y {size}"]
    bodies["MUX2_X2 A B S Y"] = ["inv S t 1", "nand A t u 1", "nand B S v 1", "nand u v Y 2"]
    for head, body in bodies.items():
        cells += [f".SUBCKT {head}", "* the rails", "+ VDD VSS"]
        for k, (kind, *nodes, size) in enumerate(map(str.split, body)):
            cells.append(f"X{k} {' '.join(nodes)} VDD VSS {kind} s={size}")
        cells.append(".ENDS")
    folder.mkdir(exist_ok=True)
    (folder / "cells.sp").write_text("\n".join(cells) + "\n")
    return {"netlists": [str(folder / "cells.sp")], "models": [str(EXAMPLE / "square_law.pm")]}
