"""The quick ways through DEF and LEF give what the general readers give: the same design, or the same error."""

import random
import re

import pytest
from blocks import DEMO, plain_block

from clockwright.flow import InputError
from clockwright.flow.formats import def_reader, lef, read_def, read_lef, read_liberty

DEF_WORDS = [
    "", ";", "(", ")", "-", "+", "*", "PIN", "clk", "CK", "MUSTJOIN", '"a ; b"', "a;b", "é", "\n", "\r\n", "# note\n",
    "-400", "r_q1", r"r\[0\]", "( * CK )", "( PIN clk )", r"( r\[1\] CK )", r"( r\[1\] D + SYNTHESIZED )",
    "+ ROUTED m1 ( 0 0 ) ( * 5 )", "+ FIXED m1 ( 0 0 )", "+ NONDEFAULTRULE wide", "+ SOURCE DIST", "\\",
]  # fmt: skip
LEF_WORDS = ["", ";", "(", "1e999", "-0.5", "x", "# note ;\n", '"a ; b"', "MASK 1", "RECT", "END", "1."]


def mutated(text, start, words, rng):
    parts = re.split(r"( +)", text[start:])
    for _ in range(rng.randrange(1, 3)):
        at = rng.randrange(0, len(parts), 2)
        parts[at] = rng.choice([rng.choice(words), f"{rng.choice(words)} {parts[at]}"])
    return text[:start] + "".join(parts)


def outcomes(read, path, texts):
    found = []
    for text in texts:
        path.write_bytes(text.encode())
        try:
            found.append(read(path))
        except InputError as error:
            found.append(str(error))
    return found


def assert_same(quick, general):
    assert quick == general
    assert 0.05 < sum(isinstance(outcome, str) for outcome in quick) / len(quick) < 0.95


def test_def(tmp_path, monkeypatch):
    rng, text, library = random.Random(1), plain_block(5, 20, 4).text(), read_lef(DEMO.lef)
    starts = text.index("COMPONENTS"), text.index("\nNETS")
    texts = [mutated(text, rng.choice(starts), DEF_WORDS, rng) for _ in range(600)]

    def read(path):
        layout = read_def(path, library)
        listed = {pin: net for net in (*layout.special_nets, *layout.nets.values()) for pin in net.pins}
        assert layout.net_of == listed
        return layout.instances, layout.nets, layout.ports, layout.special_nets

    quick = outcomes(read, tmp_path / "in.def", texts)
    monkeypatch.setattr(def_reader, "plain_components", lambda text, at, *_: at)
    monkeypatch.setattr(def_reader, "plain_nets", lambda text, at, *_: at)
    monkeypatch.setattr(def_reader, "connections_are_plain", lambda layout: False)
    assert_same(quick, outcomes(read, tmp_path / "in.def", texts))


def test_lef(tmp_path, monkeypatch):
    rng, text = (
        random.Random(2),
        re.search(r"^MACRO BUF_X1\n.*?^END BUF_X1\n", DEMO.lef[0].read_text(), re.S | re.M)[0],
    )
    texts = [mutated(text, 0, LEF_WORDS, rng) for _ in range(400)]

    def read(path):
        return dict(read_lef([path]).masters)

    quick = outcomes(read, tmp_path / "in.lef", texts)
    for name in ("_PLAIN_REST", "_PLAIN_RECT"):
        monkeypatch.setattr(lef, name, re.compile("(?!)"))
    assert_same(quick, outcomes(read, tmp_path / "in.lef", texts))


@pytest.mark.parametrize("string", ['"{"', '"}"', '"" "}" ""'])
def test_a_brace_in_a_liberty_string_is_text(tmp_path, string):
    text = DEMO.lib[0].read_text().replace("delay_model", f"comment ({string});\n  delay_model")
    (path := tmp_path / "in.lib").write_text(text)
    assert read_liberty([path]).cells["BUF_X1"].is_repeater
    path.write_text(text[: text.rindex("}")])
    with pytest.raises(InputError, match="a closing brace is missing"):
        read_liberty([path])
