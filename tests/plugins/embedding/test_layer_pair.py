import pytest

import clockwright
from clockwright.flow import InputError


@pytest.mark.parametrize(
    ("pair", "cause"),
    [
        (
            "{horizontal: m1, vertical: m22}",
            r"tech.yaml:2: clock_pair.vertical 'm22' is not under layers; did you mean 'm2'",
        ),
        ("{horizontal: m1}", "clock_pair.vertical' is missing"),
        ("{horizontal: m1, vertical: m2, via_r: 3}", "needs a unit"),
        ("{horizontal: m1, vertical: m2, via_c: -1fF}", "greater than or equal to 0"),
    ],
)
def test_a_bad_pair_is_explained(tmp_path, pair, cause):
    (tmp_path / "sinks.csv").write_text("name,x,y,cap\na,0,0,1\n")
    (tmp_path / "tech.yaml").write_text(
        f"layers: {{m1: {{r: 1ohm/um, c: 1fF/um}}, m2: {{r: 2ohm/um}}}}\nclock_pair: {pair}\n"
    )
    with pytest.raises(InputError, match=cause):
        clockwright.run("dme", tmp_path / "out", tech=tmp_path / "tech.yaml", sinks=tmp_path / "sinks.csv")
