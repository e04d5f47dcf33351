import json
import re
from importlib.resources import files

import pytest
from typer.testing import CliRunner

from clockwright.designs.generate_sinks import sink_sets, sinks_text
from clockwright.flow import InputError
from clockwright.flow.cli.app import make_app
from support import command

DESIGNS = files("clockwright") / "designs"


def compare(*words):
    arguments = ["compare", *map(str, words), "--set", "effort=low"]
    return CliRunner().invoke(make_app(), arguments, catch_exceptions=False)


def row(text, title):
    line = next(line for line in text.splitlines() if line.startswith(title))
    return [float(cell) for cell in re.split(r"\s{3,}", line)[1:]]


def test_at_the_break_even_a_steiner_tree_and_dme_tie(tmp_path):
    done = command("compare", "tradeoff", "steiner", "--set", "effort=low", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    dme, steiner = (
        json.loads((tmp_path / run / "metrics.json").read_text()) for run in ("1-tradeoff", "2-steiner")
    )
    assert row(done.stdout, "wire L") == pytest.approx([dme["wire_um"], steiner["wire_um"]], abs=0.06)
    even = float(re.search(r"tradeoff beats steiner .* gamma\* = (\S+)", done.stdout)[1])
    assert even == pytest.approx((dme["wire_um"] - steiner["wire_um"]) / steiner["skew_ps"], rel=1e-4)
    below, at, above = (
        row(compare("tradeoff", "steiner", "--gamma", even * k).stdout, "J = ") for k in (0.9, 1, 1.1)
    )
    assert below[0] > below[1] and above[0] < above[1]
    assert at[0] == pytest.approx(at[1], rel=1e-4)


def test_an_outlier_makes_matching_snake_and_lose():
    text = compare("outliers", "--vary", "replace.topology=matching,bipartition").stdout
    (matching, bipartition), snaking = row(text, "wire L"), row(text, "snaking")
    assert matching > 1.1 * bipartition
    assert snaking[0] - snaking[1] > (matching - bipartition) / 2
    assert "matching never beats bipartition" in text


def test_the_obstacles_penalty_is_shown():
    text = compare("dme", "obstacle", "--sinks", DESIGNS / "obstacle/obstacle.txt").stdout
    (free, hindered), (nothing, cost) = row(text, "wire L"), row(text, "obstacles cost")
    assert hindered > free and nothing == 0 < cost


def test_a_missed_limit_shows_in_the_table_and_the_status():
    done = compare("tradeoff", "steiner", "--set", "limits.skew=5ps")
    assert done.exit_code == 1
    assert re.search(r"limits missed +- +skew", done.stdout)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["tradeoff"], "nothing to compare"),
        (["tradeoff", "tradeoff"], "given twice"),
        (["tradeoff", "--vary", "seed"], "KEY=A,B"),
        (["tradeoff", "steiner", "--gamma", "-1"], "not negative"),
        (["tradeoff", "steiner", "--gamma", "nan"], "finite"),
        (["tradeoff", "outliers"], "give them one input"),
        (["tradeoff", "stiener"], "did you mean 'steiner'"),
    ],
)
def test_bad_requests_are_explained(words, cause):
    with pytest.raises(InputError, match=cause):
        compare(*words)


def test_the_examples_sinks_are_what_their_generator_writes():
    for name, sinks in sink_sets().items():
        assert (DESIGNS / name / f"{name}.txt").read_text() == sinks_text(sinks)
