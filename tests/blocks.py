"""Small placed designs on the demo technology, and independent ways to look at the results."""

import json
import re
import subprocess

import numpy as np
import shapely

import clockwright
from clockwright.designs.builder import Block
from clockwright.flow.db import Kind
from clockwright.flow.formats import plain_name, read_technology, read_text
from support import cases, need_tool

DEMO = read_technology("demo")
AS_STA = {"delay_model": "liberty_2019"}  # Debian's `sta` is of 2019
ONE_RC = {"wires": "estimated"}


def plain_block(count=40, width=80, height=54, seed=0):
    block = Block("top", width, height, seed)
    block.port("clk", 0, height / 2)
    block.register("r", count, "clk")
    return block


def build(folder, design, sdc=None, settings=None, recipe="default", **more):
    """Run on a Block or a DEF's text. With no SDC, the port `clk` is the clock."""
    folder.mkdir(exist_ok=True)
    (folder / "in.def").write_bytes((design if isinstance(design, str) else design.text()).encode())
    settings = {
        "effort": "low",
        **({"clocks": [{"source": "clk"}]} if sdc is None else {}),
        **(settings or {}),
    }
    if sdc is not None:
        need_tool("tclsh")
        more["sdc"] = folder / "in.sdc"
        more["sdc"].write_text(sdc)
    more = {"tech": "demo", "skip": ["report"], **more}
    return clockwright.run(recipe, folder / "out", def_=folder / "in.def", settings=settings, **more)


def real_case(name, sdc="clocks.sdc"):
    """The arguments of `clockwright.run` for a real design."""
    root = cases()
    case = json.loads((root / "designs" / name / "case.json").read_text())
    lef, lib = ([root / path for path in case[key]] for key in ("lef", "lib"))
    return {
        "tech": case["tech"],
        "lef": lef,
        "lib": lib,
        "def_": root / case["def"],
        "sdc": root / "designs" / name / sdc,
    }


def arrivals(result, clock=None, view=0):
    """Each sink pin's arrival by our timer."""
    found = {}
    for tree in result.design.trees:
        by_clock = result.timing.views[view].trees[tree.index].arrival
        times = by_clock.get(clock or tree.sources[0])
        for node in np.flatnonzero(tree.kind == Kind.SINK) if times is not None else ():
            found[plain_name(str(tree.pins[node]))] = float(times[node])
    return found


def limit_row(result, name):
    (row,) = (row for row in result.metrics["limits"] if row["name"] == name)
    return row


def parse_def(text):
    """Components as name -> (cell, x, y, orientation), and nets as name -> pins, without the product's reader."""

    def section(name):
        match = re.search(rf"^{name} \d+ ;(.*?)^END {name}", text, re.S | re.M)
        return [statement.split() for statement in match[1].split(";") if statement.strip()] if match else []

    def nets(name):
        return {
            w[1]: [(w[k + 1], w[k + 2]) for k, word in enumerate(w) if word == "("] for w in section(name)
        }

    cells = {
        w[1]: (w[2], int(w[w.index("(") + 1]), int(w[w.index("(") + 2]), w[w.index(")") + 1])
        for w in section("COMPONENTS")
    }
    return cells, nets("NETS"), nets("SPECIALNETS")


def written(result):
    return parse_def((result.out / "design.def").read_text())


def def_of(result):
    return (result.out / "design.def").read_text()


def new_cells(result):
    return {name: cell for name, cell in written(result)[0].items() if name.startswith("cw_buf")}


def box_of(result, cell):
    master = result.design.library.masters[cell[0]]
    return shapely.box(
        cell[1], cell[2], cell[1] + 1000 * master.width, cell[2] + 1000 * master.height
    ).buffer(-1)


def origin(text, pin):
    """Walk back from a pin through demo buffers and inverters: the driver there, and whether it is inverted."""
    cells, nets, _ = parse_def(text)
    net_of, inverted = {p: pins for pins in nets.values() for p in pins}, False
    while True:
        driver = next((p for p in net_of[pin] if p[1] in ("Y", "Q") and p[0] != "PIN"), None)
        driver = driver or next(p for p in net_of[pin] if p[0] == "PIN" and p != pin)
        if driver[0] == "PIN" or cells[driver[0]][0][:3] not in ("BUF", "INV"):
            return driver, inverted
        pin, inverted = (driver[0], "A"), inverted != cells[driver[0]][0].startswith("INV")


_REPORT = """
foreach pin [get_pins */%s] {
  set vertex [lindex [$pin vertices] 0]
  set times {}
  $vertex arrivals_clk rise [lindex [all_clocks] 0] rise ;# brings the arrivals up to date
  foreach edge {rise fall} {
    set paths [$vertex path_iterator $edge max]
    while {[$paths has_next]} {
      set path [$paths next]
      if {[string first { %s %s (clock} [$path tag]] >= 0} { lappend times [$path arrival] }
    }
  }
  puts "@ [get_full_name $pin] [$vertex slew rise max] [$vertex slew fall max] $times"
}
"""


def opensta(out, libs, top, sdc, clock, pin, edge="^"):
    """OpenSTA on our Verilog and SPEF: each such pin's arrival and slew, and what it said while reading the two."""
    need_tool("sta")
    lines = []
    for k, lib in enumerate(libs):
        (out / f"{k}.lib").write_text(read_text(lib))
        lines.append(f"read_liberty {k}.lib")
    lines += [
        "puts BEGIN",
        "read_verilog design.v",
        f"link_design {top}",
        "read_spef clock.spef",
        "puts END",
        sdc,
    ]
    lines += [
        "set_propagated_clock [all_clocks]",
        "read_spef clock.spef",
        _REPORT % (pin, clock, edge),
        "exit",
    ]
    (out / "check.tcl").write_text("\n".join(lines) + "\n")
    done = subprocess.run(
        ["sta", "-no_splash", "-no_init", "-exit", "check.tcl"], cwd=out, text=True, check=True,
        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
    )  # fmt: skip
    times, slews = {}, {}
    for _, name, rise, fall, *at in (
        line.split() for line in done.stdout.splitlines() if line.startswith("@ ")
    ):
        if at := [float(time) for time in at if abs(float(time)) < 1]:
            times[plain_name(name)], slews[plain_name(name)] = (
                max(at) * 1e12,
                max(float(rise), float(fall)) * 1e12,
            )
    return times, slews, re.search(r"BEGIN\n(.*)END", done.stdout, re.S)[1]
