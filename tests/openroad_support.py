"""Driving the stand-in for OpenROAD, with a reading of DEF and LEF that shares no code with the product."""

import gzip
import re
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

STAND_IN = Path(__file__).parent / "plugins" / "handoff" / "openroad_stand_in.tcl"
TURNS = {
    "N": "R0",
    "S": "R180",
    "FN": "MY",
    "FS": "MX",
    "W": "R90",
    "E": "R270",
    "FW": "MXR90",
    "FE": "MYR90",
}


@dataclass
class Database:
    cells: dict = field(default_factory=dict)  # name -> master, status, x, y, orientation
    nets: dict = field(default_factory=dict)  # name -> its pins
    clock_nets: set = field(default_factory=set)
    net_rules: dict = field(default_factory=dict)
    rules: dict = field(default_factory=dict)  # (rule, layer) -> width and spacing
    # The rest takes no part in comparisons.
    extra: dict = field(default_factory=dict, compare=False)


def _text(path):
    raw = Path(path).read_bytes()
    return (gzip.decompress(raw) if raw[:2] == b"\x1f\x8b" else raw).decode()


def _masters(lefs):
    macros = (m for lef in lefs for m in re.finditer(r"^MACRO (\S+)(.*?)^END \1\s", _text(lef), re.S | re.M))
    return {m[1]: re.findall(r"^\s*PIN (\S+)", m[2], re.M) for m in macros}


def read_database(path, lefs):
    text, masters, found = _text(path), _masters(lefs), Database()

    def statements(section):
        body = re.search(rf"^{section} \d+ ;(.*?)^END {section}", text, re.S | re.M)
        return [part.split()[1:] for part in body[1].split(" ;") if part.strip()] if body else []

    for words in statements("COMPONENTS"):
        at = words.index("(")
        place = int(words[at + 1]), int(words[at + 2]), TURNS[words[at + 4]]
        found.cells[words[0]] = (words[1], words[at - 1], *place)
    special = statements("SPECIALNETS")
    for words in special + statements("NETS"):
        listed = words[1 : [*words, "+"].index("+")]
        pins = found.nets.setdefault(words[0], set())
        for owner, pin in zip(listed[1::4], listed[2::4], strict=True):
            owners = [n for n, c in found.cells.items() if pin in masters[c[0]]] if owner == "*" else [owner]
            pins.update((name, pin) for name in owners)
        if "USE" in words and words[words.index("USE") + 1] == "CLOCK":
            found.clock_nets.add(words[0])
        if "NONDEFAULTRULE" in words:
            found.net_rules[words[0]] = words[words.index("NONDEFAULTRULE") + 1]
    for words in statements("NONDEFAULTRULES"):
        for layer, width, spacing in re.findall(r"LAYER (\S+) WIDTH (\d+) SPACING (\d+)", " ".join(words)):
            found.rules[words[0], layer] = int(width), int(spacing)
    found.extra = {
        "name": re.search(r"^DESIGN (\S+)", text, re.M)[1],
        "dbu": int(re.search(r"MICRONS (\d+)", text)[1]),
        "masters": masters,
        "special": {words[0] for words in special},
    }
    return found


def _loader(database):
    def hexed(*names):
        return " ".join(name.encode().hex() for name in names)

    extra = database.extra
    yield f"load_block {hexed(extra['name'])} {extra['dbu']}"
    for name, pins in extra["masters"].items():
        yield f"load_master {hexed(name, *pins)}"
    for name, (master, *place) in database.cells.items():
        yield f"load_inst {hexed(name, master)} {' '.join(map(str, place))}"
    for name, pins in database.nets.items():
        flags = f"{int(name in extra['special'])} {'CLOCK' if name in database.clock_nets else 'SIGNAL'}"
        yield f"load_net {hexed(name)} {flags} {hexed(*(word for pin in sorted(pins) for word in pin))}"
    for name in sorted({rule for rule, _ in database.rules}):
        sizes = [(layer, size) for (rule, layer), size in database.rules.items() if rule == name]
        widths, spacings = (" ".join(f"{n} {s[k] / extra['dbu']}" for n, s in sizes) for k in (0, 1))
        yield f"create_ndr -name {name} -width {{{widths}}} -spacing {{{spacings}}}"
    for net, rule in database.net_rules.items():
        yield f"assign_ndr -ndr {rule} -net [text {hexed(net)}]"


def _read_dump(path, dbu):
    found = Database(extra={"calls": [], "module_nets": {}, "timing": set(), "marked": set()})
    for line in path.read_text().splitlines():
        kind, name, *rest = (bytes.fromhex(word).decode() for word in line.split(","))
        if kind == "call":
            found.extra["calls"].append(name)
        elif kind == "ports":
            found.extra["module_ports"] = int(name)
        elif kind == "inst":
            found.cells[name] = (rest[0], rest[1], int(rest[2]), int(rest[3]), rest[4])
            found.extra["timing"] |= {name} if rest[5] == "TIMING" else set()
            found.extra["marked"] |= {name} if rest[6] == "1" else set()
        elif kind == "rule":
            found.rules[name, rest[0]] = round(float(rest[1]) * dbu), round(float(rest[2]) * dbu)
        elif kind == "net":
            found.nets[name] = set()
            found.clock_nets |= {name} if rest[0] == "CLOCK" else set()
            found.net_rules |= {name: rest[1]} if rest[1] else {}
        else:
            found.nets[name].add(tuple(rest[:2]))
            found.extra["module_nets"][tuple(rest[:2])] = rest[2]
    return found


def run_stand_in(database, script, folder, shell=("tclsh",), env=None):
    """The database after the script. Its `extra["error"]` is the script's error, or empty."""
    program, dump, error = (folder / name for name in ("stand_in.tcl", "dump.txt", "error.txt"))
    lines = [f"source {{{STAND_IN}}}", *_loader(database), f"proc user_script {{}} {{{script}}}"]
    lines += ["set failed [catch user_script message]", f"set file [open {{{error}}} w]"]
    lines += ["if {$failed} { puts $file $::errorInfo }", "close $file", f"dump {{{dump}}}"]
    program.write_text("\n".join([*lines, ""]))
    dump.unlink(missing_ok=True)
    done = subprocess.run([*shell, program], capture_output=True, text=True, env=env, check=False)
    assert dump.exists(), done.stdout + done.stderr
    after = _read_dump(dump, database.extra["dbu"])
    after.extra |= {"error": error.read_text(), "output": done.stdout}
    return after
