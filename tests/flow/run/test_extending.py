"""Hooks, kinds, wire models, repeated groups, names and the transaction, as a plugin's author meets them."""

import math

import numpy as np
import pytest
from blocks import build, new_cells, plain_block

from clockwright.flow import FlowError, InputError
from clockwright.flow.db import WireRule

HEAD = "from clockwright.flow import *\nfrom clockwright.flow.timing import EstimatedWires\n"


def run(folder, code="", **settings):
    folder.mkdir(exist_ok=True)
    (folder / "mine.py").write_text(HEAD + code)
    return build(
        folder, plain_block(200, 200, 108), settings={"plugins": [str(folder / "mine.py")]} | settings
    )


def record(result, id_):
    return next(stage for stage in result.metrics["stages"] if stage["id"] == id_)


def test_a_wrapper_sees_all_offers_and_specname_works(tmp_path):
    code = """
class Idle(Stage):
    name, kind = "local_search", "balancing"
    def run(self, design, context):
        context.metrics["mine"] = True

@hookimpl(wrapper=True, specname="clockwright_stages")
def swap():
    offers = yield
    return [[Idle if stage.name == Idle.name else stage for stage in stages] for stages in offers]
"""
    assert record(run(tmp_path, code, **{"replace.balancing": "local_search"}), "balancing")["metrics"] == {
        "mine": True
    }


KIND = """
class Count(Stage):
    name, kind = "count", "census"
    def run(self, design, context):
        %s

clockwright_stages = hookimpl(lambda: [Count])
clockwright_stage_kinds = hookimpl(lambda: [StageKind("census", needs=("legal",))])
"""


def test_a_plugin_s_kind_is_checked_like_ours(tmp_path):
    counting, late = (
        KIND % "context.metrics['trees'] = len(design.trees)",
        [{"use": "count", "before": "write"}],
    )
    assert record(run(tmp_path / "a", counting, insert=late), "census")["metrics"] == {"trees": 1}
    with pytest.raises(InputError, match="needs a legalization stage before it"):
        run(tmp_path / "b", counting, insert=[{"use": "count", "after": "buffering"}])
    with pytest.raises(FlowError, match="changes width, but a stage of the kind 'census' only looks"):
        run(tmp_path / "c", KIND % "design.trees[0].width[1] = 2", insert=late)


def test_a_plugin_s_wire_model_times_the_tree(tmp_path):
    code = """
class Bare(EstimatedWires):
    name = "bare"
    def rule_rc(self):
        return super().rule_rc() * (1, 0.1)

clockwright_wire_models = hookimpl(lambda: [Bare])
"""
    usual, bare = (
        run(tmp_path / name, code, wires=name).metrics["energy_fj"] for name in ("estimated", "bare")
    )
    assert bare < 0.8 * usual


def cost(figures):
    skew, latency, energy = (figures[key] for key in ("skew_ps", "latency_ps", "energy_fj"))
    return 0.35 * math.log(skew + 0.015 * latency) + math.log(latency) + 1.2 * math.log(energy)


def test_a_repeated_build_keeps_the_best_of_its_seeds(tmp_path):
    singles = [run(tmp_path / str(seed), seed=seed).metrics for seed in range(3)]
    repeated = run(tmp_path / "all", repeat=[{"from": "topology", "to": "balancing", "times": 3}])
    best = int(np.argmin([cost(each) for each in singles]))
    assert len({cost(each) for each in singles}) == 3 and record(repeated, "balancing")["round"] == best + 1
    assert repeated.metrics["outputs"] == singles[best]["outputs"]


def test_a_repeated_balancer_goes_on_from_the_best(tmp_path):
    """Under one seed the first round may well be the best, so it takes several to see a gain."""

    def total(times):
        keys = {"repeat": [{"from": "balancing", "times": times}]}
        return sum(cost(run(tmp_path / str(times), seed=seed, **keys).metrics) for seed in range(4))

    assert total(4) < total(1)


@pytest.mark.parametrize(
    ("group", "cause"),
    [
        ({"from": "embedding", "to": "balancing"}, "repeat all of them or none"),
        ({"from": "balancing", "to": "legalization"}, "must run forwards"),
        ({"from": "balancing", "to": "write"}, "end before it is written"),
        ({"from": "balance"}, "did you mean 'balancing'"),
    ],
)
def test_a_bad_group_is_refused(tmp_path, group, cause):
    with pytest.raises(InputError, match=cause):
        run(tmp_path, repeat=[group | {"times": 2}])


def test_cells_keep_their_names_when_others_come_and_go(tmp_path):
    code = """
from clockwright.flow.timing import IncrementalTimer

class Drop(Stage):
    name, kind = "drop", "balancing"
    def run(self, design, context):
        tree = design.trees[0]
        tree.remove_nodes(tree.buffers[tree.drivers()[tree.buffers] > 0][:1])
        IncrementalTimer(design, context.wires).write_back()

clockwright_stages = hookimpl(lambda: [Drop])
"""
    keys = {"cells.inverters": False, "limits.fanout": 16}
    whole = new_cells(run(tmp_path / "a", **keys))
    fewer = new_cells(
        run(tmp_path / "b", code, insert=[{"use": "drop", "id": "drop", "before": "write"}], **keys)
    )
    assert len(whole) > 10 and len(fewer) == len(whole) - 1 and fewer.items() < whole.items()


def test_undo_brings_back_trees_places_rules_and_routes(tmp_path):
    design = build(tmp_path, plain_block(), recipe="routed").design
    before, places, undo = design.fingerprint(), design.places(), design.checkpoint()
    design.trees[0].remove_nodes(design.trees[0].buffers)
    design.routes, design.rules[0] = None, WireRule(width=3)
    next(iter(design.layout.instances.values())).x += 200
    assert design.fingerprint() != before
    undo()
    assert design.fingerprint() == before and design.places() == places and design.routes
