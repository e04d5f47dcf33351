from pathlib import Path

import pytest
import yaml

import clockwright
from clockwright.flow import InputError
from clockwright.flow.recipe.layers import load_recipe, override
from clockwright.flow.run.registry import Registry

SAMPLES = Path(__file__).parents[2] / "samples"


def load(tmp_path, text, *overrides):
    (tmp_path / "r.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_recipe(Registry(), tmp_path / "r.yaml", overrides)


def uses(recipe):
    return {step.id: step.stage.name for step in recipe.steps}


def test_replace_insert_remove_and_options(tmp_path):
    recipe = load(
        tmp_path,
        """
extends: default
replace: {topology: matching}
remove: [shielding, report]
insert:
  - {use: local_search, id: polish, after: balancing, options: {work: 0.5}}
options:
  topology: {leaf_size: 12}
""",
    )
    assert list(uses(recipe)) == [
        "topology",
        "embedding",
        "buffering",
        "legalization",
        "balancing",
        "polish",
        "write",
        "verify",
    ]
    assert uses(recipe)["topology"] == "matching"
    assert (
        recipe.steps[0].stage.options.leaf_size,
        recipe.steps[4].stage.options.work,
        recipe.steps[5].stage.options.work,
    ) == (12, 1, 0.5)


def test_layers_merge_key_by_key_and_paths_follow_their_own_file(tmp_path):
    (tmp_path / "base").mkdir()
    (tmp_path / "base" / "s.csv").write_text("a,0,0,1\n")
    (tmp_path / "base" / "b.yaml").write_text(
        "extends: default\ninputs: {sinks: s.csv}\nlimits: {skew: 5ps, slew: 0.1ns, fanout: 9}\n"
    )
    settings = load(
        tmp_path, "extends: base/b.yaml\nlimits: {skew: 7ps}\n", override("--set", "limits.fanout", 12)
    ).settings
    assert settings.inputs.sinks == tmp_path / "base" / "s.csv"
    assert (settings.limits.skew, settings.limits.slew, settings.limits.fanout) == (7, 100, 12)


def test_the_resolved_recipe_is_a_recipe_that_does_the_same(tmp_path):
    first = load_recipe(
        Registry(), "macros", [override("--set", "options.buffering.pitch", "20um")]
    ).resolved()
    assert load(tmp_path, yaml.safe_dump(first)).resolved() == first


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "extends: default\nlimits:\n  slwe: 80ps\n",
            r":3: unknown key 'limits.slwe'; did you mean 'slew'\?",
        ),
        ("extends: default\n\nlimts: {}\n", r":3: unknown key 'limts'; did you mean 'limits'\?"),
        ("extends: defualt\n", r":1: .*did you mean 'default'\?"),
        ("extends: default\nreplace:\n  topology: matchng\n", r":3: .*did you mean 'matching'\?"),
        ("extends: default\nremove:\n  - sheilding\n", r":3: .*did you mean 'shielding'\?"),
        (
            "extends: default\noptions:\n  topology:\n    leafsize: 3\n",
            r":4: unknown key 'topology.leafsize'; did you mean 'leaf_size'\?",
        ),
        ("extends: default\noptions:\n  write:\n    formats: [verilg]\n", r"did you mean 'verilog'\?"),
        ("extends: default\neffort: hihg\n", r":2: effort cannot be 'hihg'; did you mean 'high'\?"),
        ("extends: default\nlimits: {slew: 80}\n", r":2: limits.slew: '80' needs a unit"),
        ("extends: default\ninputs:\n  def: gone.def\n", r":3: inputs.def: there is no file .*gone\.def"),
        (
            "extends: default\ninsert: [{use: local_search, after: balancing}]\n",
            r":2: two stages have the id 'balancing'",
        ),
        ("extends: r.yaml\n", r":1: .*in a loop"),
        ("seed: 1\nseed: 2\n", r":2: the key 'seed' is given twice"),
        ("limits: {slew: 80ps\nseed: 2\n", r":2: not valid YAML"),
        ("version: 2\nfuture: 1\n", r":1: its version is 2"),
        ("- a\n", r":1: the file must hold keys and values"),
        ("", r":1: the file is empty"),
        ("a: " + "[" * 5000 + "]" * 5000, r":1: nested more than 40"),
        (
            "a0: &a0 [x]\n" + "".join(f"a{k}: &a{k} [{f'*a{k - 1},' * 9}]\n" for k in range(1, 20)),
            r"aliases loop, or expand past",
        ),
        ("seed: !!python/object/apply:os.getpid []\n", r":1: not valid YAML"),
    ],
    ids=lambda value: value[:30],
)
def test_errors_give_file_line_and_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as caught:
        load(tmp_path, text)
    assert str(caught.value).startswith(str(tmp_path / "r.yaml")) or "verilg" in text


@pytest.mark.parametrize(
    ("skip", "settings", "message"),
    [
        (["legalization"], {}, "stage 'balancing' .* needs a legalization stage before it"),
        (["legalization", "balancing"], {}, "stage 'write' .* needs a legalization stage"),
        (["topology"], {}, "needs a topology stage"),
        ([], {"wires": "planned"}, "needs `wires: estimated`"),
        (["reprot"], {}, "--skip reprot: .*did you mean 'report'"),
    ],
)
def test_a_recipe_is_checked_whole_before_any_work(tmp_path, skip, settings, message):
    with pytest.raises(InputError, match=message):
        clockwright.run("tiny", tmp_path / "out", skip=skip, settings=settings)
    assert not (tmp_path / "out").exists()


CLEAN = "extends: default\nlimits:\n  slew: 80ps\neffort: low\nsource: [1um, 2um]\n"


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.replace("\n", "\r\n").encode(),
        b"\xef\xbb\xbf" + CLEAN.encode(),
        CLEAN.replace("um", "µm").replace("\n", "\r").encode(),
        CLEAN.replace("limits", "Limits")
        .replace("slew: 80ps", "SLEW: 0.08 NS")
        .replace("low", "Low")
        .replace("default", "DEFAULT")
        .encode(),
    ],
)
def test_recipes_as_people_save_them(tmp_path, saved):
    assert load(tmp_path, saved).resolved() == load(tmp_path, CLEAN).resolved()


def test_a_stored_recipe_and_technology_of_version_1_open_whole(tmp_path):
    result = clockwright.run(SAMPLES / "recipe_v1.yaml", tmp_path)
    assert result.metrics["sinks"] == 3 and result.design.technology.clock_wire == (0.5, 0.2)
    assert result.design.technology.layers["m1"] == (2.0, 0.2) and result.design.limits.latency == 2000


@pytest.mark.parametrize(
    ("encoding", "message"),
    [("utf-16", ":1: .*UTF-16; save it as UTF-8"), ("cp1252", ":5: the byte 0xb5 is not UTF-8")],
)
def test_another_encoding_is_named(tmp_path, encoding, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, CLEAN.replace("um", "µm").encode(encoding))
