"""How a run's work grows with its sinks. It is counted, not timed."""

import numpy as np

from clockwright.flow.run.pipeline import Observer
from clockwright.flow.run.session import execute, prepare


class Listener(Observer):
    def __init__(self):
        self.shares = []

    def advanced(self, share):
        self.shares.append(share)


def work_for(folder, count, seed):
    points = np.random.default_rng(seed).uniform(0, np.sqrt(40 * count), (count, 2))
    (folder / "s.csv").write_text("".join(f"s{k},{x},{y},1\n" for k, (x, y) in enumerate(points)))
    recipe = prepare("default", "demo", {"sinks": folder / "s.csv"}, [("effort", "low")], ["report"])
    result = execute(recipe, folder / "out", listener := Listener())
    assert result.limits_met and len(set(listener.shares)) >= 8
    stages = {stage["id"]: stage["metrics"] for stage in result.metrics["stages"]}
    return np.array([stages["buffering"]["positions"], stages["balancing"]["tried"]])


def test_work_grows_no_faster_than_the_sinks_and_progress_is_shown(tmp_path):
    # One small tree's count of moves varies by a factor of two with its shape.
    small, large = (sum(work_for(tmp_path, count, seed) for seed in range(3)) for count in (1300, 13_000))
    assert (large < 13 * small).all()
