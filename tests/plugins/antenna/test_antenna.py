import json
import re

import pytest
from blocks import DEMO, build, plain_block
from editing import in_openroad

import clockwright
from clockwright.flow import FlowError, InputError
from clockwright.flow.formats import read_text
from clockwright.flow.run.registry import Registry
from clockwright.testing import check_stage
from support import cases

# The flip-flop's clock pin is at (10.1, 0.9). 20 µm of m2 hang on it, until m3 joins them to the buffer.
DEF = """VERSION 5.8 ; DESIGN top ; UNITS DISTANCE MICRONS 1000 ; DIEAREA ( 0 0 ) ( 40000 36000 ) ;
COMPONENTS 2 ;
- ff DFF_X1 + PLACED ( 10000 0 ) N ;
- buf BUF_X1 + PLACED ( 19400 20000 ) N ;
END COMPONENTS
NETS 1 ;
- clk ( buf Y ) ( ff CK ) + ROUTED m1 ( 10100 900 ) via1 NEW m2 ( 10100 900 ) ( * 20900 ) via2
  NEW m3 ( 10100 20900 ) ( 20100 * ) via2 NEW m1 ( 20100 20900 ) via1 ;
END NETS
END DESIGN
"""
GATE, DIFFUSION = 0.05, 0.4
M2, M3, CUT = 20.1 * 0.1, 10.14 * 0.14, 0.01


def lef_with(folder, **rules):
    text = DEMO.lef[0].read_text().replace("DIRECTION INPUT ;", f"DIRECTION INPUT ; AntennaGateArea {GATE} ;")
    text = text.replace("DIRECTION OUTPUT ;", f"DIRECTION OUTPUT ;\n ANTENNADIFFAREA {DIFFUSION} LAYER m1 ;")
    for layer, rule in rules.items():
        text = text.replace(f"END {layer}\n", f"  {rule}\n  # ANTENNAAREARATIO 0.001 ;\nEND {layer}\n")
    (folder / "rules.lef").write_text(text)
    return [folder / "rules.lef"]


def checked(folder, rules, stages=("antenna",)):
    keys = {"stages": list(stages), "clocks": [{"source": "buf/Y"}]}
    return build(folder, DEF, lef=lef_with(folder, **rules), settings=keys, skip=[])


@pytest.mark.parametrize(
    ("rules", "value", "limit"),
    [
        ({"m2": "ANTENNAAREARATIO 40 ;"}, M2 / GATE, 40),
        ({"m2": "ANTENNAAREARATIO 41 ; ANTENNAAREAFACTOR 3 DIFFUSEONLY ;"}, M2 / GATE, 41),
        ({"m2": "ANTENNAAREARATIO 41 ; ANTENNAAREAFACTOR 3 ;"}, 3 * M2 / GATE, 41),
        ({"m2": "ANTENNAAREARATIO 50 ; ANTENNAMODEL OXIDE2 ; ANTENNAAREARATIO 1 ;"}, M2 / GATE, 50),
        ({"m2": "ANTENNASIDEAREARATIO 400 ;"}, 2 * 20.2 * 0.2 / GATE, 400),
        ({"v1": "ANTENNAAREARATIO 0.1 ;"}, CUT / GATE, 0.1),
        ({"m3": "ANTENNAAREARATIO 1 ; ANTENNADIFFAREARATIO PWL ( ( 0 10 ) ( 1 110 ) ) ;"}, M3 / GATE, 50),
        ({"m3": "ANTENNADIFFAREARATIO 9 ; ANTENNAGATEPLUSDIFF 2 ; ANTENNAAREAMINUSDIFF 1 ;"}, (M3 - 0.4) / 0.85, 9),
        ({"m3": "ANTENNACUMDIFFAREARATIO 60 ;"}, (M2 + M3) / GATE, 60),
        ({"m2": "ANTENNACUMAREARATIO 60 ; ANTENNACUMROUTINGPLUSCUT ;", "v1": "ANTENNACUMROUTINGPLUSCUT ;"},
         (M2 + CUT) / GATE, 60),
    ],
)  # fmt: skip
def test_each_rule_against_its_closed_form(tmp_path, rules, value, limit):
    (row,) = checked(tmp_path, rules).metrics["limits"]
    assert (row["value"], row["limit"], row["met"]) == (pytest.approx(value), limit, value <= limit)
    assert row["where"].startswith(f"ff/CK on {next(iter(rules))} ")


def test_what_cannot_be_checked_is_said(tmp_path):
    assert "the LEF gives no antenna rule" in checked(tmp_path, {}).metrics["warnings"][-1]
    with pytest.raises(InputError, match=r"rules\.lef:\d+: ANTENNAAREARATIO needs a number"):
        checked(tmp_path, {"m2": "ANTENNAAREARATIO many ;"})
    with pytest.raises(InputError, match="no clock net has wires"):
        build(tmp_path, plain_block(), settings={"insert": [{"use": "antenna", "before": "write"}]})


def test_as_a_check_it_stops_the_run(tmp_path):
    stages = ["files", {"use": "read_back", "options": {"checks": ["antenna"]}}]
    assert checked(tmp_path, {"m2": "ANTENNAAREARATIO 41 ;"}, stages).limits_met
    with pytest.raises(FlowError, match=r"antenna: ff/CK has 40\.2 on m2, over its ANTENNAAREARATIO of 40"):
        checked(tmp_path, {"m2": "ANTENNAAREARATIO 40 ;"}, stages)


def test_it_keeps_its_contract_on_routed_trees(tmp_path):
    keys = {
        "insert": [{"use": "tracks", "before": "write"}],
        "inputs.lef": lef_with(tmp_path, m2="ANTENNAAREARATIO 9 ;"),
    }
    check_stage(Registry().pick("stages", "antenna"), settings=keys, designs=["single", "flat"])


def test_ratios_on_a_finished_design_are_those_of_real_openroad(tmp_path):
    """With limits a thousandth of the real ones, so that both name nearly every gate."""
    case = json.loads((cases() / "finished/sky_gcd/case.json").read_text())
    lefs, libs = ([cases() / path for path in case[key]] for key in ("lef", "lib"))
    strict = re.sub(r"(ANTENNADIFFSIDEAREARATIO) [^;]*;", r"\1 0.4 ;", read_text(lefs[0]))
    lefs[0] = tmp_path / "strict.lef"
    lefs[0].write_text(strict)
    (tmp_path / "in.def").write_text(read_text(cases() / case["def"]))
    said = in_openroad(tmp_path, lefs, libs, "read_def in.def; check_antennas -verbose")
    theirs = {}
    for pin, report in re.findall(r"Pin: +(\S+)(.*?)(?=Pin:|\Z)", said, re.S):
        theirs[pin] = max(map(float, re.findall(r"([\d.]+)\s+Required ratio: +0\.40", report)), default=0)
    recipe = {"stages": ["antenna"], "clocks": [{"source": "clk"}]}
    result = clockwright.run(
        recipe, tmp_path / "out", tech="sky130hd", lef=lefs, lib=libs, def_=tmp_path / "in.def"
    )
    ours = {row["pin"]: row["value"] for row in result.metrics["stages"][1]["metrics"]["violations"]}
    assert len(ours) > 35 and ours == pytest.approx({pin: theirs[pin] for pin in ours}, abs=0.006)
