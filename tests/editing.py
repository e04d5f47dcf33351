"""Stages that edit a layout, and real OpenROAD to apply the result in."""

import subprocess

from blocks import DEMO, build, plain_block

from clockwright.flow import Stage
from clockwright.flow.formats import read_text
from support import real_openroad

WITH_FILLERS = [*DEMO.lef, DEMO.lef[0].with_name("fill.lef")]


def with_logic(prefix=""):
    block = plain_block(12)
    block.cell("gate", "ICG_X1", 60, 40, CK="clk", E="n0", Y="gated")
    block.register("g", 6, "gated")
    for k in range(8):
        block.cell(f"{prefix * (k % 2)}b{k}", "BUF_X2", *block.anywhere(), A=f"r_q{k}", Y=f"n{k}")
        block.cell(
            f"{prefix * (k < 4)}a{k}", "AND2_X2", *block.anywhere(), A=f"n{k}", B=f"r_q{k + 1}", Y=f"o{k}"
        )
    return block


def stage_of(edit, kind="editing", name="edit"):
    def run(self, design, context):
        edit(design, context.editor())

    return type("Edit", (Stage,), {"name": name, "kind": kind, "run": run, "__doc__": "Edits."})


def edited(folder, design, edit, before="write", kind="editing", **more):
    """With the default tree, or if `before` is None, with no tree."""
    stage = stage_of(edit, kind)
    stages = (
        {"insert": [{"use": stage, "before": before}]}
        if before
        else {"stages": [stage, "files", "read_back"]}
    )
    return build(
        folder, design, settings=stages | more.pop("settings", {}), skip=["report"] if before else [], **more
    )


def in_openroad(folder, lefs, libs, script):
    """What it printed."""
    program, lines = real_openroad(), []
    for kind, paths in (("lef", lefs), ("liberty", libs)):
        for k, path in enumerate(paths):
            (folder / f"{k}.{kind}").write_text(read_text(path))
            lines.append(f"read_{kind} {k}.{kind}")
    body = "\n".join([*lines, script])
    (folder / "script.tcl").write_text(
        f"if {{[catch {{\n{body}\n}}]}} {{ puts $::errorInfo }} else {{ puts DONE }}\n"
    )
    done = subprocess.run(
        [program, "-no_splash", "-no_init", "-exit", "script.tcl"], cwd=folder, text=True, check=False,
        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
    )  # fmt: skip
    assert "\nDONE\n" in f"\n{done.stdout}", done.stdout[-3000:]
    return done.stdout
