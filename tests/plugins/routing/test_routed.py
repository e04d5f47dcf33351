"""The routed recipe, judged from its files by KLayout, OpenSTA and shapely."""

import re
from collections import defaultdict
from typing import NamedTuple

import klayout.db as kdb
import pytest
import shapely
from blocks import DEMO, arrivals, build, opensta, plain_block, real_case
from openroad_support import read_database

import clockwright
from clockwright.designs.builder import Block
from clockwright.flow import InputError
from clockwright.flow.db.netlist import derive_netlist
from clockwright.flow.formats import read_def
from clockwright.flow.run.pipeline import Observer
from clockwright.flow.run.session import execute, prepare
from clockwright.plugins.routing.stage import TrackRouter
from clockwright.plugins.verification.wiring import wiring_faults
from clockwright.testing import check_stage
from support import need_tool

# Width, spacing and area in nm, for the metals and cuts from the bottom up, as the LEFs give them.
DEMO_RULES = {
    "m1": (100, 100, 0), "v1": (100, 100, 0), "m2": (100, 100, 0), "v2": (100, 100, 0), "m3": (140, 140, 0),
    "v3": (100, 100, 0), "m4": (140, 140, 0), "v4": (100, 100, 0), "m5": (400, 400, 0),
}  # fmt: skip
SKY_RULES = {
    "li1": (170, 170, 56_100), "mcon": (170, 190, 0), "met1": (140, 140, 83_000), "via": (150, 170, 0),
    "met2": (140, 140, 67_600), "via2": (200, 200, 0), "met3": (300, 300, 240_000), "via3": (200, 200, 0),
    "met4": (300, 300, 240_000),
}  # fmt: skip
PITCH = {"m2": 200, "m3": 280, "m4": 280, "m5": 800}


class Wire(NamedTuple):
    layer: str
    tapered: bool
    line: shapely.LineString


def with_grid(block):
    """Ground rails, a power strap, a routing blockage and a signal that is routed already."""
    text = block.text()
    width, height = map(int, re.search(r"DIEAREA \( 0 0 \) \( (\d+) (\d+) \)", text).groups())
    rows = [int(y) for y in re.findall(r"ROW \S+ core 0 (\d+) N", text)][1:]
    rails = " NEW ".join(f"m1 200 + SHAPE FOLLOWPIN ( 0 {y} ) ( {width} * )" for y in rows)
    text = text.replace("+ USE GROUND", f"+ USE GROUND + ROUTED {rails}")
    text = text.replace("+ USE POWER", f"+ USE POWER + ROUTED m4 3000 ( 40000 0 ) ( * {height} )")
    signal = "- old + USE SIGNAL + ROUTED m3 ( 10000 30100 ) ( 100100 * ) via3 ( * 60000 ) ;\nEND NETS"
    text = re.sub(r"^NETS (\d+)", lambda m: f"NETS {int(m[1]) + 1}", text, flags=re.M)
    blockages = "".join(f"- LAYER {on} RECT ( 60000 20000 ) ( 64000 60000 ) ;\n" for on in ("m4", "m5"))
    text = text.replace("END NETS", signal)
    return text.replace("\nSPECIALNETS", f"\nBLOCKAGES 2 ;\n{blockages}END BLOCKAGES\nSPECIALNETS")


def busy_block():
    block = Block("top", 200, 120, 1)
    block.port("clk", 0, 60)
    block.macro("ram", 120, 50, CK="clk")
    block.register("r", 220, "clk")
    return block


@pytest.fixture(scope="module")
def routed(tmp_path_factory):
    return build(
        tmp_path_factory.mktemp("routed"),
        with_grid(busy_block()),
        settings={"limits.fanout": 20},
        recipe="routed",
    )


def routing_metrics(result):
    return next(stage["metrics"] for stage in result.metrics["stages"] if stage["id"] == "routing")


def clock_wires(result):
    """Each clock net's straight wires, from the DEF's text."""
    text, found = (result.out / "design.def").read_text(), defaultdict(list)
    for statement in (s for s in text[text.index("\nNETS") :].split(";") if "USE CLOCK" in s):
        for on, taper, *ends in re.findall(r"(\w+)( TAPER)? \( (\d+) (\d+) \) \( (\d+) (\d+) \)", statement):
            line = shapely.LineString([tuple(map(int, ends[:2])), tuple(map(int, ends[2:]))])
            found[statement.split()[1]].append(Wire(on, bool(taper), line))
    return found


def klayout_metal(path, lefs):
    """All shapes of a DEF by layer, those of cells and blockages too, in nm."""
    options, layout, regions = kdb.LoadLayoutOptions(), kdb.Layout(), defaultdict(kdb.Region)
    config = options.lefdef_config
    config.lef_files, config.read_lef_with_def, config.dbu = [str(lef) for lef in lefs], False, 0.001
    config.macro_resolution_mode = 1  # cells come from the LEF, whatever they name as their GDS
    layout.read(str(path), options)
    for index in layout.layer_indexes():
        shapes = kdb.Region(layout.top_cell().begin_shapes_rec(index))
        regions[layout.get_info(index).name.split(".")[0]].insert(shapes)
    return regions


def design_rule_faults(result, lefs, rules):
    """What KLayout finds wrong at the metal that clock.gds holds. A clock net must be one island, and alone on it."""
    everything, drawn, faults = klayout_metal(result.out / "design.def", lefs), kdb.Layout(), []
    drawn.read(str(result.out / "clock.gds"))
    assert drawn.dbu == pytest.approx(0.001)
    for number, (name, (width, space, area)) in enumerate(rules.items(), 1):
        ours, metal = kdb.Region(), everything[name].merged()
        for datatype in (0, 1):
            ours.insert(drawn.top_cell().begin_shapes_rec(drawn.layer(number, datatype)))
        checks = {
            "not in the DEF": ours - metal,
            "width": metal.width_check(width, metrics=kdb.Metrics.Projection).polygons(1).interacting(ours),
            "spacing": metal.isolated_check(space).polygons(1).interacting(ours),
            "notch": metal.notch_check(space, metrics=kdb.Metrics.Projection).polygons(1).interacting(ours),
            "area": metal.with_area(0, area, False).interacting(ours),
        }
        faults += [f"{name} {what} {found[0].bbox()}" for what, found in checks.items() if found.count()]
    return faults


def test_klayout_reads_the_def_and_finds_it_clean(routed):
    assert design_rule_faults(routed, DEMO.lef, DEMO_RULES) == []
    before = klayout_metal(routed.out.parent / "in.def", DEMO.lef)
    after = klayout_metal(routed.out / "design.def", DEMO.lef)
    assert after["m4"].area() > before["m4"].area()
    for layer in ("m4", "m5"):  # straps, blockages, the macro and the old wire have gained no metal
        assert before[layer].area() > 0
        assert (after[layer].merged().interacting(before[layer]) ^ before[layer]).is_empty()


def test_a_real_design_keeps_width_spacing_and_area(tmp_path):
    need_tool("tclsh")
    case = real_case("sky_gcd")
    result = clockwright.run("routed", tmp_path, **case, settings={"limits.slew": "66ps"}, skip=["report"])
    assert design_rule_faults(result, case["lef"], SKY_RULES) == []
    assert routing_metrics(result)["shields"]["coverage"] > 0.7


def test_wires_keep_to_tracks_directions_and_clock_layers(routed):
    wires = [wire for net in clock_wires(routed).values() for wire in net]
    total, astray, low = sum(wire.line.length for wire in wires), 0, 0
    for wire in wires:
        (x1, y1), (x2, y2), pitch = *wire.line.coords, PITCH[wire.layer]
        one, other = (x1, x2) if wire.layer in ("m2", "m4") else (y1, y2)
        if one != other or one % pitch != pitch // 2:  # a step to a pin, or a serpentine's turn
            assert wire.line.length <= 8 * pitch
            astray += wire.line.length
        low += wire.line.length * (wire.layer == "m2")
    assert astray < 0.03 * total and low < 0.05 * total
    assert total / 1000 == pytest.approx(routed.metrics["wire_um"])


def test_spef_describes_the_drawn_wires(routed):
    spef = (routed.out / "clock.spef").read_text()
    totals = {name: float(cap) for name, cap in re.findall(r"\*D_NET (\S+) (\S+)", spef)}
    database = read_database(routed.out / "design.def", DEMO.lef)

    def cap_per_um(net, wire):
        least = DEMO_RULES[wire.layer][0]
        width, _ = database.rules.get(
            (None if wire.tapered else database.net_rules.get(net), wire.layer), (least, 0)
        )
        return DEMO.layers[wire.layer].c * (0.75 + 0.25 * width / least)  # a quarter of it is the plate's

    drawn = {
        name: sum(wire.line.length / 1000 * cap_per_um(name, wire) for wire in wires)
        for name, wires in clock_wires(routed).items()
    }
    assert totals == pytest.approx(drawn, abs=1e-4)


def test_opensta_agrees_with_our_arrivals(routed):
    theirs, _, said = opensta(
        routed.out, DEMO.lib, "top", "create_clock -name clk -period 1000 [get_ports clk]", "clk", "CK"
    )
    ours = arrivals(routed)
    assert len(ours) == 221 and not said.strip()
    assert max(abs(theirs[pin] - ours[pin]) for pin in ours) < 0.01 * routed.metrics["latency_ps"]


def test_serpentines_close_skew(tmp_path):
    # Without the balancing stage, there is skew for them to close.
    settings, skip = {"limits.fanout": 20}, ["balancing", "report"]
    plain, snaked = (
        build(
            tmp_path / str(rounds),
            with_grid(plain_block(200, 200, 120)),
            settings=settings | {"options.routing.rounds": rounds},
            recipe="routed",
            skip=skip,
        )
        for rounds in (0, 8)
    )
    assert routing_metrics(plain)["snaking_um"] == 0
    assert snaked.metrics["skew_ps"] < 0.5 * plain.metrics["skew_ps"] and snaked.limits_met
    added = snaked.metrics["wire_um"] - plain.metrics["wire_um"]
    assert added == pytest.approx(routing_metrics(snaked)["snaking_um"]) and added > 0
    assert design_rule_faults(snaked, DEMO.lef, DEMO_RULES) == []


def test_shields_cover_what_is_reported(routed):
    figures, text = routing_metrics(routed)["shields"], (routed.out / "design.def").read_text()
    ground = defaultdict(list)
    for on, *ends in re.findall(r"(m\d) \d+ \( (\d+) (\d+) \d+ \) \( (\d+) (\d+) \d+ \)", text):
        ground[on].append([tuple(map(int, ends[:2])), tuple(map(int, ends[2:]))])
    wires, covered = [wire for name in figures["nets"] for wire in clock_wires(routed)[name]], 0
    for wire in wires:
        shields, line = shapely.MultiLineString(ground[wire.layer]), wire.line
        for side in (1, -1):
            step = [side * PITCH[wire.layer] * (wire.layer in on) for on in (("m2", "m4"), ("m3", "m5"))]
            line = line.intersection(shapely.transform(shields, lambda xy, step=step: xy + step))
        covered += line.length
    assert covered / sum(wire.line.length for wire in wires) == pytest.approx(figures["coverage"], abs=0.01)
    assert figures["coverage"] > 0.7 and figures["chosen_um"] > 0.5 * figures["trunk_um"]
    for effect in ("crosstalk_delay_ps", "crosstalk_noise"):
        assert 0 < figures[effect]["with"] < 0.5 * figures[effect]["without"]


def test_no_grid_means_no_shields_and_a_warning(tmp_path):
    result = build(tmp_path, plain_block(), recipe="routed")
    assert any("no shields were drawn" in warning for warning in result.metrics["warnings"])
    assert routing_metrics(result)["shields"]["shield_um"] == 0


def test_a_shield_that_cannot_be_tied_is_left_out(tmp_path):
    text = plain_block().text().replace("+ USE GROUND", "+ USE GROUND + ROUTED m5 400 ( 0 400 ) ( 2000 * )")
    walls = "".join(f"- LAYER {on} RECT ( 0 0 ) ( 3000 1500 ) ;\n" for on in ("m4", "m5"))
    text = text.replace("\nSPECIALNETS", f"\nBLOCKAGES 2 ;\n{walls}END BLOCKAGES\nSPECIALNETS")
    result = build(tmp_path, text, recipe="routed")
    figures = routing_metrics(result)["shields"]
    assert figures["left_out"] and figures["pieces"] == figures["coverage"] == 0
    assert any("could not be tied to VSS" in warning for warning in result.metrics["warnings"])
    assert "( 2000 * ) ;" in (result.out / "design.def").read_text()


def test_a_wide_rule_is_drawn_wide_and_tapered_at_pins(tmp_path):
    (tmp_path / "wide.py").write_text(
        "from clockwright.flow import Stage, hookimpl\n"
        "from clockwright.flow.db import WireRule\n"
        "class Wide(Stage):\n"
        "    'Widens every net.'\n"
        "    name, kind = 'wide', 'sizing'\n"
        "    def run(self, design, context):\n"
        "        for tree in context.trees:\n"
        "            tree.rule[[0, *tree.buffers]] = design.rule_index(WireRule(width=2))\n"
        "@hookimpl\n"
        "def clockwright_stages():\n"
        "    return [Wide]\n"
    )
    recipe = tmp_path / "wide.yaml"
    recipe.write_text(
        "extends: routed\nplugins: [wide.py]\ninsert: [{use: wide, id: wide, before: shielding}]\n"
    )
    result = build(tmp_path, with_grid(plain_block(60, 120, 70)), recipe=recipe)
    assert design_rule_faults(result, DEMO.lef, DEMO_RULES) == []
    metal, wires = klayout_metal(result.out / "design.def", DEMO.lef), clock_wires(result)
    for wire in (wire for net in wires.values() for wire in net if wire.layer in ("m3", "m4")):
        if not wire.tapered:
            assert (
                kdb.Region(kdb.Box(*map(int, wire.line.bounds)).enlarged(140)) - metal[wire.layer]
            ).is_empty()
    assert (
        sum(wire.line.length for net in wires.values() for wire in net if wire.tapered)
        < 150 * result.metrics["wire_um"]
    )
    figures = routing_metrics(result)["shields"]
    assert figures["coverage"] > 0.5 and figures["nets"]
    # The rule does not widen m2, which serves within 12 tracks of a pin.
    tapered = (wire for name in figures["nets"] for wire in wires[name] if wire.tapered)
    assert all(wire.line.length <= (12 * 280 if wire.layer == "m2" else 3000) for wire in tapered)


def test_guides_cover_the_wires(routed):
    guides = dict(re.findall(r"(\S+)\n\(\n(.*?)\)\n", (routed.out / "clock.guide").read_text(), re.S))
    assert guides.keys() == clock_wires(routed).keys()
    for name, wires in clock_wires(routed).items():
        rows = [line.split() for line in guides[name].splitlines()]
        for wire in wires:
            assert any(
                row[4] == wire.layer and shapely.box(*map(int, row[:4])).covers(wire.line) for row in rows
            )


def _first_wire(text):
    return re.search(r"m3 \( (\d+) (\d+) \) \( \d+ \2 \)", text[text.rindex("USE CLOCK") :])


def _with_signal(text, dy):
    x, y = map(int, _first_wire(text).groups())
    return text.replace("- old +", f"- old + FIXED m3 ( {x} {y + dy} ) ( {x + 1} * ) +")


@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        (lambda text: re.sub(r"\n +NEW m2 \( \d+ \d+ \) via2", "", text, count=1), "is open: no wire joins"),
        (lambda text: re.sub(r"\n +NEW m1 0 \( \d+ \d+ \) via1", "", text), "net VSS has a loose piece"),
        (lambda text: _with_signal(text, 0), "is shorted to other metal on m3"),
        (lambda text: _with_signal(text, 279), "is too close to other metal on m3"),
    ],
)
def test_verification_finds_opens_and_shorts(routed, tmp_path, damage, fault):
    design, text = routed.design, (routed.out / "design.def").read_text()
    nets = derive_netlist(design).nets
    (tmp_path / "damaged.def").write_text(damage(text))
    faults = wiring_faults(
        design.library, design.layout, read_def(tmp_path / "damaged.def", design.library), nets
    )
    assert any(fault in found for found in faults), faults


def test_a_net_that_cannot_be_routed_is_named_with_its_place(tmp_path):
    block = plain_block(3)
    block.blockages += [f"- LAYER m{k} RECT ( 1000 0 ) ( 2000 54000 ) ;" for k in range(1, 6)]
    with pytest.raises(InputError, match=r"net clk: no way to \S+ at \(\d+\.\d+, \d+\.\d+\) µm"):
        build(tmp_path, block, recipe="routed")
    assert not (tmp_path / "out" / "design.def").exists()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (r"TRACKS X.*\n", "", "routing needs TRACKS"),
        (r"DO \d+ STEP 280", "DO 0 STEP 280", "there cannot be 0 tracks"),
        (r"USE POWER", "USE POWER + ROUTED m3 0 ( 0 0 ) nosuch", "'nosuch' is not defined"),
    ],
)
def test_bad_input_is_explained(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        build(tmp_path, re.sub(old, new, plain_block(3).text()), recipe="routed")


def test_a_resumed_run_draws_the_same_wires(tmp_path):
    text = with_grid(plain_block(60, 120, 70))
    fresh = build(tmp_path, text, recipe="routed").out
    files = {name: (fresh / name).read_bytes() for name in ("design.def", "clock.gds", "clock.spef")}
    for name in files:
        (fresh / name).unlink()
    resumed = build(tmp_path, text, recipe="routed", resume=True)
    ran = [stage["id"] for stage in resumed.metrics["stages"] if stage["seconds"]]
    assert "write" in ran and "routing" not in ran
    assert files == {name: (fresh / name).read_bytes() for name in files}
    (fresh / "design.def").unlink()
    settings = [("effort", "low"), ("clocks", [{"source": "clk"}])]
    recipe = prepare("routed", "demo", {"def": tmp_path / "in.def"}, settings, ["report"])
    execute(recipe, fresh, Observer(), first="write")
    assert files == {name: (fresh / name).read_bytes() for name in files}


def test_our_own_output_is_routed_again(routed, tmp_path):
    again = build(tmp_path, (routed.out / "design.def").read_text(), recipe="routed")
    assert again.metrics["sinks"] == 221 and design_rule_faults(again, DEMO.lef, DEMO_RULES) == []


def test_a_kept_tree_gets_wires_and_then_keeps_them(tmp_path):
    placed = build(tmp_path / "placed", plain_block()).out / "design.def"
    settings = {"keep.existing_tree": True, "keep.nets": ["clk", "cw_net*"]}
    wired = build(tmp_path / "wired", placed.read_text(), settings=settings, recipe="routed")
    assert len(clock_wires(wired)) == wired.metrics["buffers"] + 1
    again = build(
        tmp_path / "again", (wired.out / "design.def").read_text(), settings=settings, recipe="routed"
    )
    assert (again.out / "design.def").read_text() == (wired.out / "design.def").read_text()
    assert any("timed on estimated wires" in warning for warning in again.metrics["warnings"])


def test_the_stage_keeps_the_contract_of_its_kind():
    check_stage(TrackRouter)
