import re

import pytest
from spice_support import TEXT, contest_input, run_contest

import clockwright
from clockwright.flow import FlowError, InputError
from clockwright.flow.run.session import prepare, read_and_check
from clockwright.plugins.handoff import files


def load(path):
    return read_and_check(prepare("ispd09", None, {"sinks": path}, []))


def test_the_input_is_read_in_our_units(tmp_path):
    untidy = "\ufeff// a comment\r\n" + TEXT.replace(" ", " \t").replace("\n", " // more\r\n\r\n")
    design = load(contest_input(tmp_path, untidy))
    (tree,) = design.trees
    assert (tree.pins[2].name, tree.x[2], tree.y[2], tree.cap[2]) == ("b", 700, 1100, 35)
    assert tree.inverted[1:].all() and (design.limits.slew, design.limits.capacitance) == (100, 7000)
    assert design.technology.wire_types["narrow"] == pytest.approx((0.3, 0.16))
    assert [corner.volts for corner in design.library.corners] == [1, 1.2]


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("num sink 10", "num sink 11", r"input:14: expected `NAME X Y CAP`.*line 3 announces 11"),
        ("num sink 10", "num sink 9", r"input:13: .*is the count above it too small"),
        ("num blockage 2", "num blockage 3", r"input:25: the file ends after 2 records"),
        ("num blockage 2", "num blockage two", r"input:23: `num blockage` needs a count"),
        ("b 700000", "b 7OOOOO", r"input:5: '7OOOOO' is not a number"),
        ("b 700000", "b nan", r"input:5: 'nan' is not a finite number"),
        ("b 700000", "b 7000000", r"input:5: 'b' is outside the area"),
        ("b 700000", "a 700000", r"input:5: .*'a'"),
        ("1100000 35", "1100000 -35", r"input:5: "),
        ("limit cap 7000\n", "", r"`limit cap` is missing"),
        ("limit cap", "limit caps", r"input:22: 'limit caps' is unknown.*limit cap"),
        ("limit cap 7000", "limit slew 90", r"input:22: `limit slew` is given twice"),
        ("limit slew 100", "limit slew 0", r"input:21: a limit must be positive"),
        ("narrow 0.0003", "wide 0.0003", r"input:16: wire type 'wide' is already on line 15"),
        ("0 0 large", "0 0 larg", r"input:2: the source's buffer 'larg' is not listed.*large"),
        ("small.subckt 1", "gone.subckt 1", r"input:19: gone.subckt is not beside this file"),
        ("small.subckt 1", "small.subckt 0", r"small.subckt: subcircuit small does not switch as a buffer"),
        ("1300000 900000 2500000", "2600000 900000 2500000", r"input:24: a box is left, bottom, right, top"),
    ],
)
def test_a_bad_input_is_named_with_its_line(tmp_path, old, new, complaint):
    assert TEXT.count(old) == 1
    with pytest.raises(InputError, match=complaint):
        load(contest_input(tmp_path, TEXT.replace(old, new)))


def test_missing_and_broken_models_are_named(tmp_path):
    path = contest_input(tmp_path)
    (tmp_path / "square_law.pm").write_text(".model other nmos level=1\n")
    with pytest.raises(InputError, match=r"large\.subckt: ngspice could not simulate it: .*model"):
        load(path)
    (tmp_path / "square_law.pm").unlink()
    with pytest.raises(InputError, match=r"input:18: large\.subckt needs transistor models"):
        load(path)


def test_two_subcircuits_of_one_name_are_refused(tmp_path):
    path, small = contest_input(tmp_path), tmp_path / "small.subckt"
    small.write_text(small.read_text().replace("small", "LARGE"))
    with pytest.raises(InputError, match=r"input:19: large\.subckt defines a subcircuit LARGE too"):
        load(path)


def test_an_unbuffered_recipe_takes_the_sinks_without_ngspice(tmp_path, monkeypatch):
    path = contest_input(tmp_path)
    monkeypatch.setenv("PATH", "")
    result = clockwright.run("dme", tmp_path / "out", sinks=path, skip=["report"])
    assert result.metrics["sinks"] == 10 and result.metrics["skew_ps"] < 1e-6 and result.limits_met


def _first(name):
    return rf"(num {name} \d+\n)(\S+) (\S+) ?(\S*)\n"


def _one_less(match):
    return re.sub(r"\d+", lambda count: str(int(count[0]) - 1), match[1])


def _sink_to_node(match):
    return f"num node {int(match[1]) + 1}\n1 300000 2700000\n{match[2]}num sinknode 9\n"


def _onto_a_blockage(match):
    node = re.search(r"num buffer \d+\n(\S+)", match[0])[1]
    return re.sub(rf"\n{node} \d+ \d+\n", f"\n{node} 1300000 1000000\n", match[0], count=1)


SPOILS = {
    "sink a is missing": (r"(?s)num node (\d+)\n(.*)num sinknode 10\n1 a\n", _sink_to_node),
    "listed twice": (_first("sinknode"), r"\1\2 b\n"),
    "no wire in tree.ispd reaches": (_first("wire"), _one_less),
    "not listed": (_first("wire"), r"\1\2 nowhere \4\n"),
    "unknown wire type": (_first("wire"), r"\1\2 \3 thick\n"),
    "not as long as": (r" wide\n", " narrow\n"),
    "not those that were timed": (_first("buffer"), _one_less),
    "on a blockage, or on its edge": (r"(?s).+", _onto_a_blockage),
    "another polarity": (r" (large|small)\n", " unknown\n"),
    "reached twice": (
        r"(?s)num wire (\d+)\n(.*num buffer \d+\n(\S+) (\S+))",
        lambda m: f"num wire {int(m[1]) + 1}\n{m[3]} {m[4]} wide\n{m[2]}",
    ),
}


@pytest.mark.parametrize("fault", SPOILS)
def test_a_spoilt_result_is_not_published(tmp_path, monkeypatch, fault):
    (pattern, replacement), write = SPOILS[fault], files.write_text

    def spoil(path, text):
        write(path, re.sub(pattern, replacement, text) if path.name == "tree.ispd" else text)

    monkeypatch.setattr(files, "write_text", spoil)
    with pytest.raises(FlowError, match=fault):
        run_contest(tmp_path, skip=["ngspice", "tuning"])
    assert not (tmp_path / "out/tree.ispd").exists()


def test_a_model_card_runs_nothing(tmp_path):
    path = contest_input(tmp_path)
    with (tmp_path / "square_law.pm").open("a") as card:
        card.write(f".control\nshell touch {tmp_path}/ran\n.endc\n")
    with pytest.raises(InputError, match=r"square_law\.pm:4: a model file may hold no commands"):
        load(path)
    assert not (tmp_path / "ran").exists()


def test_a_card_in_a_folder_above_is_not_read(tmp_path):
    (tmp_path / "a").mkdir()
    path = contest_input(tmp_path / "a/b")
    (tmp_path / "tuned_45nm_HP.pm").write_text(".model n nosuch\n")
    assert load(path).repeaters


def test_the_user_s_spiceinit_holds(tmp_path, monkeypatch):
    path = contest_input(tmp_path)
    (tmp_path / ".spiceinit").write_text(f"echo read > {tmp_path}/heard\n")
    with (tmp_path / "square_law.pm").open("a") as card:
        card.write(f"* Not in the cache of measured cells: {tmp_path}\n")
    monkeypatch.chdir(tmp_path)
    load(path)
    assert (tmp_path / "heard").exists()
