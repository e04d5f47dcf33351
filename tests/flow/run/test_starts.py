import pytest
from blocks import build, def_of, plain_block

from clockwright.flow.run import starts

FEW = {"effort": "normal", "starts": 4, "options.balancing.work": 0.1}


def test_the_best_trial_goes_on_and_a_resumed_run_makes_the_same_choice(tmp_path, monkeypatch):
    trial, costs = starts.Starts._try, []

    def watched(self, *arguments):
        records = trial(self, *arguments)
        costs.append((self.job.context.objective.verdict(), records[0]["metrics"]["leaf_clusters"]))
        return records

    monkeypatch.setattr(starts.Starts, "_try", watched)
    result = build(tmp_path, plain_block(90), settings=FEW)
    stages, best, text = (
        {stage["id"]: stage for stage in result.metrics["stages"]},
        min(costs),
        def_of(result),
    )
    assert len(costs) == 4 and len(set(costs)) > 1
    assert costs[stages["balancing"]["start"] - 1][0] == best[0]
    assert stages["topology"]["metrics"]["leaf_clusters"] == costs[stages["balancing"]["start"] - 1][1]
    for checkpoint in (result.out / "checkpoints").glob("*balancing*"):
        checkpoint.unlink()
    assert def_of(build(tmp_path, plain_block(90), settings=FEW, resume=True)) == text


@pytest.mark.parametrize("settings", [{"effort": "low"}, {"starts": 1}])
def test_a_run_may_have_only_one(tmp_path, settings):
    stages = build(tmp_path, plain_block(), settings=FEW | settings).metrics["stages"]
    assert not any("start" in stage for stage in stages)
