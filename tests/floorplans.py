"""Awkward floorplans on the demo technology, with the cells that they need."""

import re

from blocks import DEMO, plain_block

from clockwright.designs.builder import ROW, SITE, Block

LEF, LIB = DEMO.lef[0].read_text(), DEMO.lib[0].read_text()
WIDTHS = {
    name: round(float(w) * 1000) for name, w in re.findall(r"^MACRO (\w+).*?SIZE (\S+)", LEF, re.S | re.M)
}
FILLERS = {f"FILL{sites}": sites * SITE for sites in (1, 2, 4, 8, 16)}
WIDTHS |= FILLERS


def _macro(name):
    return re.search(rf"^MACRO {name}\n.*?^END {name}\n", LEF, re.S | re.M)[0]


def _write(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def filler_lefs(folder, names=FILLERS):
    tap = _macro("TAP").replace("CLASS CORE", "CLASS CORE SPACER")
    text = "".join(
        tap.replace("TAP", name).replace("0.400", "0.4").replace("0.4 ", f"{FILLERS[name] / 1000} ")
        for name in names
    )
    return [*DEMO.lef, _write(folder, "fillers.lef", text)]


def with_twins(folder, suffix, speed=1.0, site=None, group=""):
    """The arguments of a run whose library has each cell again: at another speed, or 2.4 µm tall on another site."""
    names = r"\b((?:BUF|INV|DFF)_X\d+)\b"
    lef = "".join(re.sub(names, rf"\g<1>{suffix}", _macro(n)) for n in WIDTHS if re.fullmatch(names, n))
    if site:
        lef = lef.replace("SITE core", f"SITE {site}").replace("BY 1.8", "BY 2.4")
        lef = f"SITE {site}\n  CLASS CORE ;\n  SIZE 0.2 BY 2.4 ;\nEND {site}\n{lef}"
    lib = re.sub(r"cell \((\w+)\)", rf"cell (\g<1>{suffix})", LIB).replace('"1ps"', f'"{1 / speed:g}ps"')
    if group:
        lib = lib.replace("delay_model", f'default_threshold_voltage_group : "{group}";\n  delay_model')
    return {
        "lef": [*DEMO.lef, _write(folder, "twins.lef", lef)],
        "lib": [*DEMO.lib, _write(folder, "twins.lib", lib)],
    }


def fill(block, names=FILLERS):
    for row, taken in enumerate(block.taken):
        for site in range(len(taken)):
            for name in sorted(names, key=FILLERS.get, reverse=True):
                end = site + FILLERS[name] // SITE
                if end <= len(taken) and not taken[site:end].any():
                    taken[site:end] = True
                    place = f"( {site * SITE} {row * ROW} ) {'FS' if row % 2 else 'N'}"
                    block.components.append(f"- fill{row}_{site} {name} + PLACED {place} ;")
                    block.supplied.append(f"fill{row}_{site}")
    return block


def fenced(box, size, seed=0, outside=20, own_supply=False, by_group=True):
    """A DEF with the flip-flops `in*` in a fence, whose box is in µm."""
    block, (left, bottom, right, top) = Block("top", *size, seed), box
    block.port("clk", 0, size[1] / 2)
    for k in range(60):
        block.cell(f"in{k}", "DFF_X1", *block.anywhere((left + 5, bottom + 4, right - 9, top - 6)), CK="clk")
    for k in range(outside):
        block.cell(f"out{k}", "DFF_X1", *block.anywhere((0, 0, left - 9, size[1])), CK="clk")
    corners = "( {} {} ) ( {} {} )".format(*(round(1000 * side) for side in box))
    text = block.text().replace(
        "\nCOMPONENTS", f"\nREGIONS 1 ;\n- pd {corners} + TYPE FENCE ;\nEND REGIONS\nCOMPONENTS"
    )
    if own_supply:
        pins = "".join(f" ( in{k} VDD )" for k in range(60))
        text = text.replace("SPECIALNETS 2", "SPECIALNETS 3").replace(
            "END SPECIALNETS", f"- VPD{pins} + USE POWER ;\nEND SPECIALNETS"
        )
    if not by_group:
        return re.sub(r"(- in\d+ DFF_X1 .*) ;", r"\1 + REGION pd ;", text)
    members = " ".join(f"in{k}" for k in range(60))
    return text.replace("END DESIGN", f"GROUPS 1 ;\n- cells {members} + REGION pd ;\nEND GROUPS\nEND DESIGN")


def strapped(seed):
    """A DEF with straps on m2, and their spans in x."""
    spans = [(x - 2000, x + 2000) for x in range(5000, 80_000, 11_000)]
    wires = " NEW ".join(f"m2 4000 + SHAPE STRIPE ( {left + 2000} 0 ) ( * 54000 )" for left, _ in spans)
    return plain_block(150, seed=seed).text().replace("+ USE POWER", f"+ USE POWER + ROUTED {wires}"), spans


def packed(width, height, gaps, seed=0, mix=("DFF_X1", "MUX2_X2", "MUX2_X2", "AND2_X2", "NAND2_X1")):
    """Rows of flip-flops and logic, with gaps of so many sites between them, drawn from `gaps`."""
    block = Block("top", width, height, seed)
    block.port("clk", 0, height / 2)
    for row, taken in enumerate(block.taken):
        site = 0
        while len(taken) - site >= 4:
            name = block.random.choice(mix)
            name = name if site + WIDTHS[name] // SITE <= len(taken) else "NAND2_X1"
            pins = {"CK": "clk"} if name == "DFF_X1" else {}
            block.cell(f"u{row}_{site}", name, site * 0.2, row * 1.8, **pins)
            site += WIDTHS[name] // SITE + block.random.choice(gaps)
    return block


def macro_array(columns, rows, flops, seed=0):
    block = Block("top", columns * 82 + 6, rows * 63 + 6, seed)
    block.port("clk", 0, rows * 31)
    for k in range(columns * rows):
        block.macro(f"m{k}", 8 + 82 * (k % columns), 7.2 + 63 * (k // columns), halo=1.8, CK="clk")
    block.register("r", flops, "clk")
    return block


def two_heights(suffix, site):
    """A DEF whose right half has taller rows, with flip-flops in both halves."""
    block = plain_block(0, 150, 72)
    block.register("r", 80, "clk")
    lines = [f"ROW tall{k} {site} 150000 {2400 * k} N DO 750 BY 1 STEP 200 0 ;" for k in range(30)]
    for k in range(120):
        block.components.append(
            f"- t{k} DFF_X1{suffix} + PLACED ( {170_000 + 30_000 * (k % 4) + 200 * k} {2400 * (k // 4)} ) N ;"
        )
        block.nets["clk"].append((f"t{k}", "CK"))
    return block.text().replace("( 150000 72000 ) ;", "\n".join(["( 300000 72000 ) ;", *lines]))
