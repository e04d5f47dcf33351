"""Writes the demo technology's LEF and Liberty: `python -m clockwright.tech_libs.generate_demo`.

Every table comes from one switched-resistor inverter, so the cells of all sizes agree with each other.
"""

import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

SITE, ROW, VOLTS = 0.2, 1.8, 1.2
UNIT_KOHM, UNIT_FF = (3.4, 2.9), 1.1  # a size-1 inverter: rising and falling drive, and its input
SETUP_PS, HOLD_PS = 35, 10
SLEWS = (4, 12, 30, 70, 150, 400)
LOADS = (0.25, 1, 3, 8, 20, 50)  # times the output stage's size
# Name, width, pitch, Ω a square
METALS = (
    ("m1", 0.1, 0.2, 0.24),
    ("m2", 0.1, 0.2, 0.18),
    ("m3", 0.14, 0.28, 0.126),
    ("m4", 0.14, 0.28, 0.126),
    ("m5", 0.4, 0.8, 0.08),
)


class Kind(NamedTuple):
    name: str
    sites: int
    inputs: tuple[str, ...]
    output: str
    function: str
    stages: tuple[float, ...]  # the size of each inverting stage
    store: str = ""  # Liberty for its state; the first input is then its clock
    edge: str = ""


def _kinds() -> list[Kind]:
    kinds = []
    for size in (1, 2, 4, 8, 16):
        first = max(0.7, size / 3.5)
        kinds.append(Kind(f"BUF_X{size}", 2 + size + math.ceil(first), ("A",), "Y", "A", (first, size)))
        kinds.append(Kind(f"INV_X{size}", 2 + size, ("A",), "Y", "!A", (size,)))
    flop = 'ff (IQ, IQN) {{ next_state : "D"; clocked_on : "{}"; }}'
    gate = 'clock_gating_integrated_cell : latch_posedge; latch (IQ, IQN) { data_in : "E"; enable : "!CK"; }'
    return [
        *kinds,
        Kind("DLY_X1", 9, ("A",), "Y", "A", (0.7, 0.15, 0.15, 1)),
        Kind("NAND2_X1", 4, ("A", "B"), "Y", "!(A & B)", (1,)),
        Kind("AND2_X2", 6, ("A", "B"), "Y", "A & B", (0.8, 2)),
        Kind("MUX2_X2", 10, ("A", "B", "S"), "Y", "(A & !S) | (B & S)", (0.6, 2)),
        Kind("ICG_X1", 16, ("CK", "E"), "Y", "CK & IQ", (0.7, 1), gate),
        Kind("ICG_X4", 20, ("CK", "E"), "Y", "CK & IQ", (1.2, 4), gate),
        Kind("DFF_X1", 19, ("CK", "D"), "Q", "IQ", (0.9, 0.5, 0.5, 1), flop.format("CK"), "rising"),
        Kind("DFFN_X1", 19, ("CK", "D"), "Q", "IQ", (0.9, 0.5, 0.5, 1), flop.format("!CK"), "falling"),
        Kind(
            "LATCH_X1",
            12,
            ("G", "D"),
            "Q",
            "IQ",
            (0.9, 1),
            'latch (IQ, IQN) { data_in : "D"; enable : "G"; }',
            "rising",
        ),
    ]


def _through(
    stages: tuple[float, ...], out_edge: int, slew: float, load: float
) -> tuple[float, float, float]:
    """Delay, output slew and internal energy of a chain of inverters."""
    delay = energy = 0.0
    for k, size in enumerate(stages):
        last, own = k == len(stages) - 1, 0.8 * UNIT_FF * size
        driven = load if last else UNIT_FF * stages[k + 1]
        tau = UNIT_KOHM[(out_edge + len(stages) - 1 - k) % 2] / size * (own + driven)
        delay += 0.69 * tau + 0.3 * slew * tau / (tau + 0.08 * slew)
        energy += VOLTS**2 * (own + (0 if last else driven)) / 2 + 0.004 * size * slew * slew / (
            slew + 2 * tau
        )
        slew = math.sqrt((1.39 * tau) ** 2 + 0.5 * slew * tau + (0.12 * slew) ** 2)
    return delay, slew, energy


def _table(group: str, template: str, size: float, value: Callable[[float, float], float]) -> str:
    loads = [size * load for load in LOADS]
    rows = ", \\\n            ".join(
        '"' + ", ".join(f"{value(slew, load):.2f}" for load in loads) + '"' for slew in SLEWS
    )
    index = ", ".join(f"{load:g}" for load in loads)
    return f'        {group} ({template}) {{\n          index_2 ("{index}");\n          values ({rows});\n        }}\n'


def _figure(kind: Kind, edge: int, which: int) -> Callable[[float, float], float]:
    return lambda slew, load: _through(kind.stages, edge, slew, load)[which]


def _timing(kind: Kind, pin: str) -> str:
    sense = (
        "non_unate"
        if kind.edge or pin == "S"
        else "negative_unate"
        if kind.function[0] == "!"
        else "positive_unate"
    )
    text = f'      timing () {{\n        related_pin : "{pin}";\n        timing_sense : {sense};\n'
    text += f"        timing_type : {kind.edge}_edge;\n" if kind.edge else ""
    for edge, word in enumerate(("rise", "fall")):
        text += _table(f"cell_{word}", "delay", kind.stages[-1], _figure(kind, edge, 0))
        text += _table(f"{word}_transition", "delay", kind.stages[-1], _figure(kind, edge, 1))
    return text + "      }\n"


def _checks(kind: Kind) -> str:
    """Setup and hold, against the edge that stores."""
    edge, text = "falling" if kind.edge == "falling" or kind.inputs[0] == "G" else "rising", ""
    for check, time in (("setup", SETUP_PS), ("hold", HOLD_PS)):
        tables = " ".join(f'{word}_constraint (scalar) {{ values ("{time}"); }}' for word in ("rise", "fall"))
        text += f'\n      timing () {{ related_pin : "{kind.inputs[0]}"; timing_type : {check}_{edge}; {tables} }}'
    return text


def _cell(kind: Kind) -> str:
    text = f"  cell ({kind.name}) {{\n    area : {kind.sites * SITE * ROW:.2f};\n" + (
        f"    {kind.store}\n" if kind.store else ""
    )
    for pin in kind.inputs:
        more = "" if not kind.store else " clock : true;" if pin == kind.inputs[0] else _checks(kind)
        text += (
            f"    pin ({pin}) {{ direction : input; capacitance : {UNIT_FF * kind.stages[0]:.3f};{more} }}\n"
        )
    text += f'    pin ({kind.output}) {{\n      direction : output;\n      function : "{kind.function}";\n'
    text += f"      max_capacitance : {LOADS[-1] * kind.stages[-1]:g};\n"
    text += "".join(_timing(kind, pin) for pin in kind.inputs[: 1 if kind.store else None])
    if len(kind.inputs) == 1:
        powers = (
            _table(f"{word}_power", "power", kind.stages[-1], _figure(kind, edge, 2))
            for edge, word in enumerate(("rise", "fall"))
        )
        text += f'      internal_power () {{\n        related_pin : "A";\n{"".join(powers)}      }}\n'
    return text + "    }\n  }\n"


def liberty() -> str:
    slews, loads = ", ".join(map(str, SLEWS)), ", ".join(map(str, LOADS))
    text = '/* Written by generate_demo.py. */\nlibrary (demo) {\n  delay_model : table_lookup;\n  time_unit : "1ps";\n'
    text += (
        '  voltage_unit : "1V";\n  current_unit : "1mA";\n  pulling_resistance_unit : "1kohm";\n  '
        "capacitive_load_unit (1, ff);\n"
    )
    text += f"  nom_voltage : {VOLTS};\n  default_max_transition : {SLEWS[-1]};\n"
    for edge in ("rise", "fall"):
        for name, percent in (("slew_lower", 20), ("slew_upper", 80), ("input", 50), ("output", 50)):
            text += f"  {name}_threshold_pct_{edge} : {percent};\n"
    for group, variable in (
        ("lu_table_template (delay)", "input_net_transition"),
        ("power_lut_template (power)", "input_transition_time"),
    ):
        text += (
            f"  {group} {{\n    variable_1 : {variable};\n    variable_2 : total_output_net_capacitance;\n"
        )
        text += f'    index_1 ("{slews}");\n    index_2 ("{loads}");\n  }}\n'
    text += "".join(map(_cell, _kinds()))
    inner = (
        '\n      timing () { timing_type : max_clock_tree_path; cell_rise (scalar) { values ("60"); } }\n   '
    )
    text += "  cell (RAM) {\n    area : 3888;\n    is_macro_cell : true;\n"
    text += f"    pin (CK) {{ direction : input; capacitance : 14; clock : true;{inner} }}\n"
    return (
        text
        + "    pin (D) { direction : input; capacitance : 2; }\n    pin (Q) { direction : output; }\n  }\n}\n"
    )


def _pin(name: str, direction: str, use: str, layer: str, box: tuple[float, ...]) -> str:
    rect = " ".join(f"{value:.3f}" for value in box)
    return (
        f"  PIN {name}\n    DIRECTION {direction} ;\n    USE {use} ;\n    PORT\n      LAYER {layer} "
        f";\n      RECT {rect} ;\n    END\n  END {name}\n"
    )


def _core_macro(name: str, sites: int, inputs: tuple[str, ...] = (), output: str = "") -> str:
    text = f"MACRO {name}\n  CLASS CORE ;\n  SIZE {sites * SITE:.1f} BY {ROW} ;\n  SYMMETRY X Y ;\n  SITE core ;\n"
    places = [(pin, "INPUT", 2 * k) for k, pin in enumerate(inputs)] + (
        [(output, "OUTPUT", sites - 1)] if output else []
    )
    for pin, direction, site in places:
        text += _pin(pin, direction, "SIGNAL", "m1", (site * SITE + 0.05, 0.5, site * SITE + 0.15, 1.3))
    for pin, use, y in (("VDD", "POWER", ROW), ("VSS", "GROUND", 0)):
        text += _pin(pin, "INOUT", use, "m1", (0, y - 0.1, sites * SITE, y + 0.1))
    return text + f"END {name}\n"


def lef() -> str:
    text = '# Written by generate_demo.py.\nVERSION 5.8 ;\nBUSBITCHARS "[]" ;\nDIVIDERCHAR "/" ;\n'
    text += "UNITS\n  DATABASE MICRONS 1000 ;\nEND UNITS\nMANUFACTURINGGRID 0.005 ;\n"
    for level, (name, width, pitch, sheet) in enumerate(METALS):
        if level:
            text += f"LAYER v{level}\n  TYPE CUT ;\n  WIDTH 0.1 ;\n  SPACING 0.1 ;\nEND v{level}\n"
        text += (
            f"LAYER {name}\n  TYPE ROUTING ;\n  DIRECTION {('HORIZONTAL', 'VERTICAL')[level % 2]} ;\n "
            f" PITCH {pitch} ;\n"
        )
        text += (
            f"  WIDTH {width} ;\n  SPACING {pitch - width:.2f} ;\n  THICKNESS {2 * width} ;\n  "
            f"RESISTANCE RPERSQ {sheet} ;\n"
        )
        text += f"  CAPACITANCE CPERSQDIST 0.0001 ;\n  EDGECAPACITANCE 0.00005 ;\nEND {name}\n"
    for level in range(1, len(METALS)):
        shapes = "".join(
            f"  LAYER {layer} ;\n    RECT -0.05 -0.05 0.05 0.05 ;\n"
            for layer in (f"m{level}", f"v{level}", f"m{level + 1}")
        )
        text += f"VIA via{level} DEFAULT\n{shapes}END via{level}\n"
    text += f"SITE core\n  CLASS CORE ;\n  SYMMETRY Y ;\n  SIZE {SITE} BY {ROW} ;\nEND core\n"
    text += "".join(_core_macro(k.name, k.sites, k.inputs, k.output) for k in _kinds()) + _core_macro(
        "TAP", 2
    )
    text += "MACRO RAM\n  CLASS BLOCK ;\n  SIZE 72 BY 54 ;\n  SYMMETRY X Y ;\n"
    for pin, direction, y in (("CK", "INPUT", 27), ("D", "INPUT", 20), ("Q", "OUTPUT", 34)):
        text += _pin(pin, direction, "SIGNAL", "m3", (0, y - 0.07, 0.5, y + 0.07))
    blocked = "".join(f"    LAYER {layer} ;\n    RECT 1 0 72 54 ;\n" for layer in ("m1", "m2", "m3"))
    return text + f"  OBS\n{blocked}  END\nEND RAM\nEND LIBRARY\n"


def write(folder: Path) -> None:
    (folder / "demo.lef").write_text(lef())
    (folder / "demo.lib").write_text(liberty())


if __name__ == "__main__":
    write(Path(__file__).parent / "demo")
