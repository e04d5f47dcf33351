"""The wire model on layers, against closed forms; and its script, against a stand-in for the router."""

import re
import subprocess

import networkx as nx
import numpy as np
import pytest
import shapely
from blocks import arrivals, build, plain_block, written

from clockwright.designs.builder import Block
from clockwright.flow.timing import IncrementalTimer
from clockwright.plugins.global_routes.models import GuidedWires, LayeredWires
from support import need_tool

KEPT = {"keep.nets": ["clk"], "limits.source_fanout": 100}
# The demo technology's m2 is vertical and m3 horizontal: Ω/µm, and the Ω of the vias up to each.
M2, M3, M5, TO_M2, TO_M3, TO_M5 = 1.8, 0.9, 0.2, 4, 8, 12.5


def blocked(text, *rectangles):
    rows = "".join(f"- LAYER {on} RECT ( {a} {b} ) ( {c} {d} ) ;\n" for on, a, b, c, d in rectangles)
    return re.sub(
        r"^SPECIALNETS", f"BLOCKAGES {len(rectangles)} ;\n{rows}END BLOCKAGES\nSPECIALNETS", text, flags=re.M
    )


def one_far_sink(width=400):
    block = Block("top", width, 54)
    block.port("clk", 0, 27)
    block.cell("r", "DFF_X1", width - 10, 27, CK="clk")
    return block


def runs(wiring):
    """Each wire between gcells, as its level and its line."""
    for point, above in enumerate(wiring.parent):
        if above > 0 and wiring.length[point] > 0 and wiring.level[point] > 0:
            yield (
                wiring.level[point],
                shapely.LineString([(wiring.x[k], wiring.y[k]) for k in (above, point)]),
            )


def test_a_leaf_left_to_the_router_is_on_the_lowest_layers_and_ours_climbs(tmp_path):
    design = build(tmp_path, one_far_sink(), settings=KEPT).design
    alone, ours = (
        LayeredWires(design).draw(design.trees[0], 1),
        GuidedWires(design).global_routes(design.trees[0]),
    )
    for wiring, level, per_um, vias in ((alone, 2, M3, TO_M3), (ours, 4, M5, TO_M5)):
        along = sum(line.length for on, line in runs(wiring) if on == level)
        assert along == pytest.approx(390, abs=2 * GuidedWires(design).stack.tile)
        rest = wiring.length.sum() - along
        assert wiring.r.sum() == pytest.approx(along * per_um + 2 * vias + rest * M2, rel=0.02)


@pytest.mark.parametrize(
    ("layers", "levels", "least", "most"),
    [(["m5"], {2}, 380, 400), (["m3"], {4}, 380, 400), (["m3", "m5"], None, 415, 440)],
)
def test_a_route_takes_another_layer_or_goes_round_a_blockage(tmp_path, layers, levels, least, most):
    text = blocked(one_far_sink().text(), *((layer, 100_000, 10_000, 200_000, 44_000) for layer in layers))
    design = build(tmp_path, text, settings=KEPT).design
    found = list(runs(GuidedWires(design).global_routes(design.trees[0])))
    names = [layer.name for layer in design.library.routing_layers]
    assert not [
        line for on, line in found if names[on] in layers and line.intersects(shapely.box(100, 10, 200, 44))
    ]
    assert least < sum(line.length for _, line in found) < most
    assert not levels or {on for on, line in found if line.length > 100} == levels


def test_a_net_with_no_free_way_is_left_to_the_router(tmp_path):
    text = blocked(one_far_sink().text(), *((layer, 100_000, 0, 200_000, 54_000) for layer in ("m3", "m5")))
    script = (build(tmp_path, text, settings=KEPT).out / "after_global_route.tcl").read_text()
    assert "\n::clockwright::plan_route" not in script


def test_the_search_s_timer_agrees_with_the_full_one_in_every_drawing(tmp_path):
    result = build(tmp_path, plain_block(150, 160, 108))
    timer, (tree,) = IncrementalTimer(result.design, GuidedWires(result.design)), result.design.trees
    pins = [timer.pin_of(tree, node) for node in tree.sinks]
    for view in range(2):
        assert timer.arrivals()[view, pins, 0] == pytest.approx(
            [*arrivals(result, view=view).values()], abs=1e-6
        )
    assert result.metrics["likely_skew_ps"] > result.metrics["skew_ps"]


def test_sinks_are_unmirrored_only_for_a_flow_that_will(tmp_path):
    text = re.sub(r"\) N ;", ") FN ;", plain_block(12).text())

    def mirrored(name, settings):
        return sum(
            cell[3] == "FN" for cell in written(build(tmp_path / name, text, settings=settings))[0].values()
        )

    assert mirrored("a", {}) == 0 < mirrored("b", {"cells.keep_mirroring": True})


ROUTER = """
namespace eval grt { proc have_routes {} {return 1}; proc start_incremental {} {}; proc end_incremental {} {} }
namespace eval ord { proc get_db_block {} {return block} }
proc thing {name facts} { proc $name {what args} "dict get {$facts} \\$what"; return $name }
thing die {xMin 0 yMin 0 dx 80000 dy 54000}
proc block {what args} {
    if {$what eq "findNet"} { return [thing net$args {getWire NULL getGuides {}}] }
    dict get {getName top getDieArea die getGCellTileSize %(tile)d getDbUnitsPerMicron 1000
        getMinRoutingLayer 2 getMaxRoutingLayer %(top)d getMaxLayerForClock 0} $what
}
proc grt::write_pin_locations {path} { file copy -force pins.txt $path }
proc write_global_route_segments {path} { file copy -force theirs.txt $path }
proc read_global_route_segments {path} { file copy -force $path ours.txt }
set file [open out/after_global_route.tcl]
eval [string map {"\\n::clockwright::apply_routes\\n" ""} [read $file]]
proc ::clockwright::pin_layers {net} {
    dict map {pin cell} [dict get [pin_gcells] [string range $net 3 end]] {list 0}
}
::clockwright::apply_routes
"""


def routes_by_script(result, folder, moves, top=5):
    """By net, the graph of the segments that the router is given, and its pins' gcells."""
    need_tool("tclsh")
    layout, tile = result.design.layout, round(1000 * GuidedWires(result.design).stack.tile)
    nets = {name: pins for name, pins in written(result)[1].items() if name.startswith("cw_net")}
    cells, places, lines = written(result)[0], {}, []
    for name, pins in nets.items():
        lines.append(f"{name} {len(pins)}")
        for owner, pin in pins:
            master, x, y, _ = cells[owner]
            x, y = x + 500 * result.design.library.masters[master].width + moves.get(owner, 0), y + 900
            x, y = (
                min(int(v) // tile, side // tile - 1) * tile + tile // 2
                for v, side in ((x, 80000), (y, 54000))
            )
            places.setdefault(name, set()).add((x, y, "m1"))
            lines.append(f"{owner}/{pin} {x} {y}")
    (folder / "pins.txt").write_text("\n".join(lines))
    (folder / "theirs.txt").write_text("".join(f"{name}\n(\n0 0 m1 0 0 m2\n)\n" for name in [*nets, "data"]))
    script = ROUTER % {"tile": tile, "top": top}
    (folder / "router.tcl").write_text(script)
    said = subprocess.run(["tclsh", "router.tcl"], cwd=folder, capture_output=True, text=True, check=False)
    assert said.returncode == 0 and layout, said.stderr
    graphs = {}
    for name, body in re.findall(r"^(\S+)\n\(\n(.*?)\)$", (folder / "ours.txt").read_text(), re.M | re.S):
        rows = (line.split() for line in body.splitlines())
        graphs[name] = nx.Graph(((int(a), int(b), c), (int(d), int(e), f)) for a, b, c, d, e, f in rows)
    return graphs, places, said.stdout


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return build(tmp_path_factory.mktemp("guided"), plain_block(120))


@pytest.mark.parametrize("seed", range(3))
def test_the_script_fits_a_tree_to_the_pins_as_they_now_are(built, seed):
    rng = np.random.default_rng(seed)
    moves = {name: int(rng.integers(6000)) for name in written(built)[0] if seed and rng.random() < 0.3}
    graphs, places, _ = routes_by_script(built, built.out.parent, moves)
    assert len(graphs.pop("data")) == 2 and graphs.keys() == places.keys()
    for name, graph in graphs.items():
        assert nx.is_tree(graph) and {node for node in graph if graph.degree[node] == 1} == places[name]
        for (x1, y1, one), (x2, y2, other) in graph.edges:
            assert (x1 != x2, y1 != y2) == (
                one == other and one in ("m3", "m5"),
                one == other and one in ("m2", "m4"),
            )


def test_a_net_that_would_leave_the_flow_s_layers_keeps_the_router_s_route(built):
    graphs, _, said = routes_by_script(built, built.out.parent, {}, top=3)
    assert "keep the router's routes" in said
    assert not [node for graph in graphs.values() for node in graph if node[2] in ("m4", "m5")]
