"""The driver model beside OpenSTA, cell by cell, on libraries whose tables bend."""

import subprocess
from types import SimpleNamespace

import numpy as np
import pytest
from blocks import AS_STA, build, opensta, real_case

from clockwright.flow.db import Kind
from clockwright.flow.formats import read_liberty, read_text
from clockwright.flow.timing.driver import OPENSTA_3, OPENSTA_2019, drive, look_up
from clockwright.flow.timing.models import ModelBook, Path
from support import need_tool, real_openroad

SPEF_HEAD = [
    '*SPEF "IEEE 1481-1998"', '*DESIGN "top"', '*DATE ""', '*VENDOR ""', '*PROGRAM ""', '*VERSION ""',
    '*DESIGN_FLOW "PIN_CAP NONE"', "*DIVIDER /", "*DELIMITER :", "*BUS_DELIMITER [ ]", "*T_UNIT 1 PS",
    "*C_UNIT 1 FF", "*R_UNIT 1 KOHM", "*L_UNIT 1 HENRY",
]  # fmt: skip
REPORT = """
proc report {name} {
  set vertex [lindex [[sta::find_pin $name] vertices] 0]
  foreach edge {rise fall} {
    puts "@ [lindex [$vertex arrivals_clk $edge [sta::find_clock c] rise] end] [$vertex slew $edge max]"
  }
}
"""
REPORT_3 = r"""
proc report {name} {
  sta::redirect_string_begin
  report_arrival -digits 4 [sta::find_pin $name]
  regexp {r \S+:(\S+) f \S+:(\S+)} [sta::redirect_string_end] -> rise fall
  set vertex [lindex [[sta::find_pin $name] vertices] 0]
  foreach edge {rise fall} { puts "@ [expr {[set $edge] * 1e-12}] [$vertex slew $edge max]" }
}
"""


def stages_in_opensta(folder, libs, stages, lefs=None):
    """Each stage is a cell, its input's slew and a π load. Gives [stage, input or far end, edge, arrival or slew].

    With `lefs`, the timer is the OpenSTA 3 inside OpenROAD.
    """
    need_tool("sta")
    ports = ", ".join(f"a{k}, z{k}" for k in range(len(stages)))
    verilog, spef, script, reports = (
        [f"module top ({ports});"],
        [*SPEF_HEAD],
        [REPORT_3 if lefs else REPORT],
        [],
    )
    for k, lef in enumerate(lefs or ()):
        (folder / f"{k}.lef").write_text(read_text(lef))
        script.append(f"read_lef {k}.lef")
    for k, lib in enumerate(libs):
        (folder / f"{k}.lib").write_text(read_text(lib))
        script.append(f"read_liberty {k}.lib")
    script += ["read_verilog top.v", "link_design top", "set_cmd_units -time ps"]
    script += ["create_clock -name c -period 1e5", "set_input_delay -clock c 0 [all_inputs]"]
    for k, (cell, slew, near, r, far) in enumerate(stages):
        (source,), (target,) = cell.inputs, cell.outputs
        verilog.append(f"input a{k}; output z{k}; {cell.name} u{k} (.{source}(a{k}), .{target}(z{k}));")
        spef += [f"*D_NET z{k} {near + far:f}", "*CONN", f"*I u{k}:{target} O", f"*P z{k} O", "*CAP"]
        spef += [
            f"1 u{k}:{target} {near:f}",
            f"2 z{k} {far:f}",
            "*RES",
            f"1 u{k}:{target} z{k} {r:f}",
            "*END",
        ]
        script.append(f"set_input_transition {slew} a{k}")
        reports += [f"report u{k}/{source}", f"report z{k}"]
    script += ["read_spef top.spef", *reports, "exit"]
    for name, lines in {"top.v": [*verilog, "endmodule"], "top.spef": spef, "top.tcl": script}.items():
        (folder / name).write_text("\n".join(lines) + "\n")
    done = subprocess.run(
        [real_openroad() if lefs else "sta", "-no_splash", "-no_init", "-exit", "top.tcl"],
        cwd=folder, text=True, check=True, stdin=subprocess.DEVNULL, capture_output=True,
    )  # fmt: skip
    rows = [line.split()[1:] for line in done.stdout.splitlines() if line.startswith("@ ")]
    return np.array(rows, float).reshape(len(stages), 2, 2, 2) * 1e12


@pytest.mark.parametrize("release", [2019, 3])
@pytest.mark.parametrize("name", ["sky_gcd", "ng45_gcd", "ihp_digital_block", "gf180_fpga_tile", "asap7_aes"])
def test_every_repeater_has_opensta_s_delay_and_slew_across_its_table(tmp_path, name, release):
    lefs = real_case(name)["lef"] if release == 3 and real_openroad() else None
    libs, rng, stages = real_case(name)["lib"], np.random.default_rng(0), []
    corner = read_liberty(libs)
    cells = [c for c in corner.cells.values() if c.is_repeater and len(c.arcs) == 2 and not c.special]
    for cell in cells:
        table = cell.arcs[0].delay
        # OpenSTA's solver gives up once the wire resists about as much as the cell.
        cell_r = min(np.diff(arc.delay.values[1])[-1] / np.diff(arc.delay.loads)[-1] for arc in cell.arcs)
        for load in np.geomspace(table.loads[1], table.loads[-2], 20):
            slew, near = rng.uniform(table.slews[1], table.slews[-3]), rng.uniform(0.01, 0.5) * load
            stages.append((cell, slew, near, rng.uniform(0.01, 0.4) * cell_r, load - near))
    theirs = stages_in_opensta(tmp_path, libs, stages, lefs)

    book = ModelBook(SimpleNamespace(library=SimpleNamespace(corners=[corner]), repeaters=[]))
    number = {cell.name: book.number(Path(cell.name, (*cell.inputs,), *cell.outputs)) for cell in cells}
    models = book.packed()
    models = models._replace(tables=models.tables._replace(probe=OPENSTA_3 if lefs else OPENSTA_2019))
    for (cell, slew_in, near, r, far), (at_input, at_end) in zip(stages, theirs, strict=True):
        for edge in range(2):
            in_edge = edge ^ cell.inverts
            table = models.arc[number[cell.name], 0, in_edge, edge]
            effective, _, wire, slew = drive(models.tables, table, 0, slew_in, near, r, far, r * far)
            delay = look_up(models.tables, table, slew_in, effective)[0] + wire
            where = f"{cell.name} into {near + far:.1f} fF"
            # OpenSTA solves to 1% of each crossing's time. In release 3 that shows on delay cells with next to no load.
            assert slew == pytest.approx(at_end[edge, 1], rel=0.015, abs=0.9 * (release == 3)), where
            assert delay == pytest.approx(at_end[edge, 0] - at_input[in_edge, 0], rel=0.01, abs=0.2), where


def gate_and_flops(flops):
    """A sky130 DEF in which the clock passes one NAND."""
    cells = ["- gate sky130_fd_sc_hd__nand2_8 + FIXED ( 0 0 ) N ;"]
    cells += [
        f"- r{k} sky130_fd_sc_hd__dfxtp_1 + FIXED ( {9200 * (1 + k % 8)} {5440 * (k // 8)} ) N ;"
        for k in range(flops)
    ]
    rows = [
        f"ROW row{k} unithd 0 {2720 * k} {'FS' if k % 2 else 'N'} DO 200 BY 1 STEP 460 0 ;" for k in range(20)
    ]
    ports = [
        f"- {port} + NET {port} + DIRECTION INPUT + LAYER met2 ( -70 -70 ) ( 70 70 ) + PLACED ( 70 {y} ) N ;"
        for port, y in (("clk", 5000), ("enable", 9000))
    ]
    loads = " ".join(f"( r{k} CLK )" for k in range(flops))
    return "\n".join([
        "VERSION 5.8 ;", "DESIGN top ;", "UNITS DISTANCE MICRONS 1000 ;", "DIEAREA ( 0 0 ) ( 92000 54400 ) ;", *rows,
        f"COMPONENTS {len(cells)} ;", *cells, "END COMPONENTS", "PINS 2 ;", *ports, "END PINS", "NETS 3 ;",
        "- clk ( PIN clk ) ( gate A ) ;", "- enable ( PIN enable ) ( gate B ) ;", f"- gated ( gate Y ) {loads} ;",
        "END NETS", "END DESIGN\n",
    ])  # fmt: skip


@pytest.mark.parametrize("flops", [8, 16, 32])
def test_each_arc_of_a_gate_gives_the_slew_its_own_tail(tmp_path, flops):
    case = {key: value for key, value in real_case("sky_gcd").items() if key in ("tech", "lef", "lib")}
    sdc = "create_clock -name clk -period 10 [get_ports clk]\nset_input_transition 0.05 [get_ports clk]"
    result = build(tmp_path, gate_and_flops(flops), sdc, {**AS_STA, "keep.nets": ["clk", "gated"]}, **case)
    slews, tree = opensta(result.out, case["lib"], "top", sdc, "clk", "CLK")[1], result.design.trees[-1]
    ours = result.timing.views[0].trees[tree.index].slew
    ours = {str(tree.pins[node]): ours[node] for node in np.flatnonzero(tree.kind == Kind.SINK)}
    assert len(ours) == flops and ours == pytest.approx(slews, rel=0.005)
