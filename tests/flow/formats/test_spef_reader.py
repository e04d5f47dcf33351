"""The SPEF reader, against Elmore delays worked out by hand or by a dense solve."""

import numpy as np
import pytest

from clockwright.flow import InputError
from clockwright.flow.formats.spef_reader import Spef
from clockwright.flow.timing.rc_graph import Branch, RCGraph

HEAD = '*SPEF "IEEE 1481-1998"\n*DESIGN "top"\n*DIVIDER /\n*DELIMITER :\n*C_UNIT 1 FF\n*R_UNIT 1 OHM\n'
PLAIN = f"""{HEAD}*D_NET u/n[0] 30
*CONN
*I u/a:Y O *D BUF
*I b\\[1\\]:A I *C 1.0 2.0 *L 0.5
*CAP
1 u/n[0]:1 10
2 b\\[1\\]:A 16
3 other:4 b\\[1\\]:A 4
*RES
1 u/a:Y u/n[0]:1 100
2 u/n[0]:1 b\\[1\\]:A 200
*END
"""
FANCY = """// The same net, in other spellings.
*SPEF "x // y" *DESIGN "top" *DIVIDER . *DELIMITER | *BUS_DELIMITER <> *C_UNIT 10 pf *R_UNIT 0.1 KOHM
*NAME_MAP *1 u.n<0> *2 u.a *3 b\\[1\\] *4 A
*PORTS p I
/* *D_NET gone 1
*/
*D_NET *1 0.003 *CONN *I *2|Y O *I *3|*4 I *N *1|1 *C 0 0
*CAP 1 *1|1 0.0005:0.001:0.002 2 *3|A
1.6e-3 3 *3|A other|4 0.0004 4 *1|1 *3|A 7 // within the net
*RES 1 *2|Y *1|1 1 2 *3|A *1|1 2 *INDUC 1 *2|Y *1|1 3 *END
"""


def elmore(tmp_path, text, coupling=1.0):
    (path := tmp_path / "a.spef").write_text(text)
    graph = Spef(path).net("u/n[0]", coupling).graph
    wiring = graph.as_tree(graph.nodes["u/a", "Y"], [graph.nodes["b[1]", "A"]], np.zeros(1))
    return wiring.elmore(np.zeros(2))[0][wiring.node_of[1]]


@pytest.mark.parametrize("text", [PLAIN, FANCY], ids=["plain", "fancy"])
def test_names_units_and_coupling(tmp_path, text):
    assert elmore(tmp_path, text) == pytest.approx(0.1 * 30 + 0.2 * 20)
    assert elmore(tmp_path, text, coupling=2) == pytest.approx(0.1 * 34 + 0.2 * 24)


def test_resistors_in_parallel(tmp_path):
    text = PLAIN.replace("*END", "3 u/a:Y u/n[0]:1 100\n4 u/a:Y u/a:Y 5\n*END")
    assert elmore(tmp_path, text) == pytest.approx(0.05 * 30 + 0.2 * 20)


@pytest.mark.parametrize("seed", range(4))
def test_a_mesh_keeps_every_elmore_delay_and_all_capacitance(seed):
    random, graph, count = np.random.default_rng(seed), RCGraph(), 30
    pairs = [(k, random.integers(k)) for k in range(1, count)] + random.integers(count, size=(15, 2)).tolist()
    caps, pins, conductance = (
        random.choice([0, 1, 5.0], count),
        random.random(count - 1),
        np.zeros((count, count)),
    )
    for k in range(count):
        graph.caps[graph.node(k)] = caps[k]
    for a, b in pairs:
        r, c = random.uniform(1, 500), random.random()
        graph.branches.append(Branch(a, b, r, c))
        np.add.at(caps, [a, b], c / 2)
        np.add.at(conductance, ([a, b, a, b], [a, b, b, a]), np.array([1, 1, -1, -1]) / r)
    wiring = graph.as_tree(0, range(1, count), pins)
    found = wiring.elmore(np.append(0, pins))[0][wiring.node_of[1:]]
    assert found == pytest.approx(np.linalg.solve(conductance[1:, 1:], caps[1:] + pins) / 1000)
    assert wiring.c.sum() == pytest.approx(caps.sum())


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("*END\n", "", 17, "cut off"),
        (" 200", " 2x0", 17, "'2x0' is not a number"),
        (" 200", " -2", 17, "negative"),
        (" 200", "", 17, "too short"),
        ("1 u/n[0]:1 10", "1 *9:1 10", 12, r"\*9 is not in the name map"),
        ("1 FF", "1 XF", 5, "C_UNIT takes"),
        ("*R_UNIT 1 OHM", "", 1, r"no \*R_UNIT"),
        ("*D_NET", "*R_NET", 7, "reduced"),
        ("*SPEF", "DIEAREA ( 0 0 ) ;", 1, "looks like DEF"),
    ],
)
def test_damage_is_named_with_its_line(tmp_path, old, new, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        elmore(tmp_path, PLAIN.replace(old, new))
    assert (caught.value.file.name, caught.value.line) == ("a.spef", line)
