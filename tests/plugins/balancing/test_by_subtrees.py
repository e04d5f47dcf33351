"""Balancing in subtrees, brought down to the size of a test."""

import numpy as np
import pytest
from blocks import build, plain_block

from clockwright.flow.timing import IncrementalTimer
from clockwright.flow.timing.circuit import net_window
from clockwright.flow.timing.subtrees import TOP, fold_subtrees, split_tree
from clockwright.plugins.balancing import by_subtrees, local_search


@pytest.fixture(autouse=True)
def _small_subtrees(monkeypatch):
    monkeypatch.setattr(by_subtrees, "_FEWEST_PINS", 0)
    monkeypatch.setattr(by_subtrees, "_SUBTREE_PINS", (200, 600))


def block():
    return plain_block(2500, 400, 324)


def test_it_closes_skew_on_legal_sites_with_the_same_bytes_for_any_number_of_threads(tmp_path, monkeypatch):
    counts, in_each = [], by_subtrees.in_each_subtree

    def counted(timer, split, work, jobs, *sizes, **moves):
        counts.append((jobs, len(split.nets) - 1))
        in_each(timer, split, work, jobs, *sizes, **moves)

    monkeypatch.setattr(by_subtrees, "in_each_subtree", counted)
    one, three = (build(tmp_path / str(jobs), block(), settings={"jobs": jobs}) for jobs in (1, 3))
    assert {jobs for jobs, _ in counts} == {1, 3} and min(subtrees for _, subtrees in counts) >= 4
    assert one.metrics["outputs"] == three.metrics["outputs"]
    stages = {stage["id"]: stage for stage in one.metrics["stages"]}
    assert "verify" in stages and one.limits_met  # the read-back has found every cell on free sites
    assert one.metrics["skew_ps"] < 0.6 * stages["legalization"]["after"]["skew_ps"]


def test_folded_subtrees_keep_the_tree_s_earliest_and_latest_arrival(tmp_path, monkeypatch):
    windows = []

    def look(design, context, attempt, work):
        timer = IncrementalTimer(design, context.wires)
        order, state = timer.refresh(), timer.circuit.nets.state

        def window(nets):
            early, late = np.transpose([net_window(state[net, 0], 0) for net in nets])
            return early.min(), late.max()

        whole, split = window(order), split_tree(timer, 400)
        assert sorted(np.concatenate(split.nets)) == sorted(order)
        assert max(timer.shape.fanout[nets].sum() for nets in split.nets[TOP + 1 :]) <= 400
        folded = fold_subtrees(timer, split)
        assert len(folded.shown) < len(order)
        windows.append((whole, window(folded.shown)))
        return np.zeros((local_search.MOVES, 2), np.int64)

    monkeypatch.setattr(local_search, "_search", look)
    build(tmp_path, block(), settings={"limits.fanout": 6})
    ((whole, folded),) = windows
    assert folded == pytest.approx(whole)
