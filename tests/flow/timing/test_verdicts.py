"""The figures and verdicts of a run are those of the files that it wrote."""

import pytest
import shapely
from blocks import DEMO, ONE_RC, build, limit_row, plain_block, real_case, written

from clockwright.flow import InputError
from support import command, need_tool

U_SHAPE = [[20, 10, 26, 44], [20, 10, 60, 16], [54, 10, 60, 44]]


@pytest.mark.parametrize(("settings", "most"), [({}, 1), ({"limits.source_fanout": 4}, 4)])
def test_an_ideal_port_drives_one_cell_unless_more_are_allowed(tmp_path, settings, most):
    loads = len(written(build(tmp_path, plain_block(150, 160, 108), settings=settings))[1]["clk"]) - 1
    assert loads <= most and (loads > 1) == (most > 1)


def test_a_run_warns_of_what_check_calls_suspect(tmp_path):
    block = plain_block(8)
    block.components += [f"- astray{k} INV_X1 + PLACED ( {k}000 900 ) N ;" for k in (1, 3)]
    assert sum("2 cells are not on a row" in line for line in build(tmp_path, block).metrics["warnings"]) == 1


def test_registers_without_a_clock_are_no_success(tmp_path):
    block = plain_block(8)
    block.port("reset", 0, 3)
    block.cell("invert", "NAND2_X1", 9, 9, A="reset")
    result = build(tmp_path, block, settings={"clocks": [{"source": "reset"}], "limits.skew": "10ps"})
    assert not result.limits_met and limit_row(result, "unclocked")["value"] == 8
    assert "skew" not in [row["name"] for row in result.metrics["limits"]]


@pytest.mark.parametrize("recipe", ["default", "sized"])
def test_electromigration_is_judged_on_the_final_tree(tmp_path, recipe):
    def run(name, density):
        limit = f"TYPE ROUTING ;\n  ACCURRENTDENSITY RMS {density} ;"
        (lef := tmp_path / f"{name}.lef").write_text(DEMO.lef[0].read_text().replace("TYPE ROUTING ;", limit))
        settings = {"clocks": [{"source": "clk", "period": "1ns"}]}
        return build(tmp_path / name, plain_block(), recipe=recipe, lef=[lef], settings=settings)

    assert limit_row(run("ample", 50), "electromigration")["met"]
    tight = run("tight", 0.01)
    assert not limit_row(tight, "electromigration")["met"] and not tight.limits_met


def test_wires_that_the_def_lacks_earn_no_figures(tmp_path):
    first = build(
        tmp_path / "a",
        plain_block(60, 300, 108),
        settings={"wires": "planned", "replace.balancing": "rebalance"},
    )
    again = build(
        tmp_path / "b",
        (first.out / "design.def").read_text(),
        settings={**ONE_RC, "keep.existing_tree": True},
    )
    for key in ("skew_ps", "latency_ps", "slew_ps"):
        assert first.metrics[key] == pytest.approx(again.metrics[key], abs=0.01)


def test_a_routing_obstacle_is_refused_where_the_router_draws_the_wires(tmp_path):
    with pytest.raises(InputError, match="routing"):
        build(
            tmp_path, plain_block(), settings={"obstacles": [{"box": [20, 10, 26, 44], "blocks": "routing"}]}
        )


@pytest.mark.parametrize("seed", range(3))
def test_the_mission_s_pipeline_runs_round_a_u(tmp_path, seed):
    block = plain_block(0, seed=seed)
    for name, box in (("in", (30, 20, 48, 44)), ("left", (0, 0, 13, 54)), ("right", (63, 0, 76, 54))):
        block.register(name, 15, "clk", box)
    stages = ["matching", "dme", "van_ginneken", "nearest_site", "files", "read_back"]
    (recipe := tmp_path / "recipe.yaml").write_text(f"wires: planned\nstages: [{', '.join(stages)}]\n")
    settings = {"obstacles": [{"box": box, "blocks": "routing"} for box in U_SHAPE], "limits.fanout": 4}
    (tree,) = build(tmp_path, block, recipe=recipe, settings=settings, skip=[]).design.trees
    inside = shapely.union_all([shapely.box(*box) for box in U_SHAPE]).buffer(-1e-3)
    assert len(tree.buffers) > 8 and not shapely.contains_xy(inside, tree.x, tree.y).any()


def test_a_technology_has_a_slew_limit_and_the_run_prints_it(tmp_path):
    need_tool("tclsh")
    case = real_case("sky_gcd")
    flags = [f"--{key.rstrip('_')}={path}" for key in ("def_", "sdc", "tech") for path in [case[key]]]
    flags += [f"--{key}={path}" for key in ("lef", "lib") for path in case[key]]
    done = command("run", "default", *flags, "--out", tmp_path, "--set", "effort=low", "--skip", "report")
    assert done.returncode == 0 and "slew 300 ps (from the technology's default)" in done.stdout


@pytest.mark.parametrize(("settings", "met"), [({}, True), ({"limits.slew": "90ps"}, False)])
def test_our_default_slew_is_no_verdict_on_the_designer_s_own_driver(tmp_path, settings, met):
    block = plain_block(4)
    block.port("clk_out", 80, 9, "OUTPUT", net="leaving")
    block.cell("driver", "BUF_X1", 9, 9, A="clk", Y="leaving")
    sdc = "create_clock -period 2000 clk\nset_load 30 clk_out"
    result = build(tmp_path, block, sdc, settings)
    assert result.metrics["slew_ps"] > 100 and result.limits_met == met


def test_each_row_is_the_worst_case_and_says_where(tmp_path):
    result = build(tmp_path, plain_block(150, 160, 108), settings={"limits.fanout": 40})
    row, nets = limit_row(result, "fanout"), written(result)[1]
    clock_nets = {name: len(pins) - 1 for name, pins in nets.items() if name == "clk" or "cw_" in name}
    assert row["value"] == max(clock_nets.values()) and all(row["where"] for row in result.metrics["limits"])


@pytest.mark.parametrize(
    ("settings", "recipe", "cause"),
    [
        (
            {"insert": [{"use": "trunk_shields", "id": "late", "after": "routing"}]},
            "routed",
            "after.*routing",
        ),
        ({"delay_model": "elmore"}, "default", "elmore"),
        ({"weights.skew": True}, "default", "weights.skew"),
    ],
)
def test_the_recipe_check_refuses_what_cannot_work(tmp_path, settings, recipe, cause):
    with pytest.raises(InputError, match=cause):
        build(tmp_path, plain_block(4), settings=settings, recipe=recipe)
    assert not list(tmp_path.glob("out/checkpoints/*"))
