import numpy as np
import pytest

from clockwright.flow.db import Subcircuit
from clockwright.flow.toolkit.spice import characterisation
from clockwright.flow.toolkit.spice.characterisation import Bench, characterise
from support import need_tool

OHMS, INPUT_FF = 500.0, 4.0


def linear_inverter(folder, ohms=OHMS):
    """A mirror image of the input behind a resistor, whose response has a closed form."""
    need_tool("ngspice")
    path = folder / "linear.sp"
    path.write_text(f".subckt linear a y vdd\nE1 m 0 vdd a 1\nR1 m y {ohms}\nC1 a 0 {INPUT_FF}f\n.ends\n")
    return Bench(Subcircuit("linear", ("A", "Y", "vdd"), (path,)), True, 1.0, 27.0, 100.0, OHMS, 5.0)


def ramp_crossing(level, ramp, tau):
    times = np.linspace(0, ramp + 6 * tau, 20001)
    late = np.maximum(times - ramp, 0)
    wave = (times - late + tau * (np.exp(-times / tau) - np.exp(-late / tau))) / ramp
    return np.interp(level, wave, times)


def test_tables_match_the_closed_form_of_a_ramp_into_rc(tmp_path):
    cell = characterise(linear_inverter(tmp_path))
    assert cell.inverts and cell.pins["A"].cap == pytest.approx(INPUT_FF, rel=0.02)
    for arc in cell.arcs:
        assert arc.in_edge != arc.out_edge
        for (row, column), delay in np.ndenumerate(arc.delay.values):
            ramp, tau = arc.delay.slews[row] / 0.8, OHMS * arc.delay.loads[column] / 1000
            low, middle, high = (ramp_crossing(level, ramp, tau) for level in (0.1, 0.5, 0.9))
            assert delay == pytest.approx(middle - ramp / 2, abs=0.1)
            assert arc.slew.values[row, column] == pytest.approx(high - low, abs=0.2)


def test_the_cache_holds_until_a_file_changes_or_it_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    runs, simulate = [], characterisation._simulate
    monkeypatch.setattr(characterisation, "_simulate", lambda bench: runs.append(bench) or simulate(bench))

    def delay(ohms):
        return characterise(linear_inverter(tmp_path, ohms)).arcs[0].delay.values[0, -1]

    first = delay(OHMS)
    assert delay(OHMS) == first and len(runs) == 1
    (stored,) = (tmp_path / "cache/clockwright/cells").iterdir()
    stored.write_bytes(stored.read_bytes()[:100])
    assert delay(OHMS) == first and len(runs) == 2
    assert delay(OHMS / 2) == pytest.approx(first / 2, rel=0.02) and len(runs) == 3
