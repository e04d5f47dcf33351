"""Which of a library's cells are fillers, and which are decoupling capacitors."""

import re
from os.path import commonprefix

from clockwright.flow import InputError, did_you_mean
from clockwright.flow.db import Design, Master, NameIndex

_CAPACITOR = re.compile("de?cap|fillcap", re.I)  # LEF has no mark for these


def _named(design: Design, pattern: str) -> list[Master]:
    masters = design.library.masters
    found = [masters[name] for name in NameIndex(masters).match(pattern)]
    if not found:
        raise InputError(f"no cell of the LEF matches '{pattern}'{did_you_mean(pattern, masters)}")
    for master in (master for master in found if master.kind != "CORE" or master.signal_pins):
        raise InputError(f"'{pattern}' matches {master.name}, which has signal pins or is no standard cell")
    return found


def choose_cells(design: Design, patterns: list[str], capacitors: bool) -> list[Master]:
    """Those that the patterns name, in their order; by default, all of that sort that fit the rows."""
    layout, masters = design.layout, design.library.masters
    assert layout is not None
    found = [master for pattern in patterns for master in _named(design, pattern)]
    if not patterns:
        used = [i.master for i in layout.instances.values() if i.master.kind == "CORE"]
        supplies = {pin for master in {m.name: m for m in used}.values() for pin in master.pins}
        # One with a supply of its own, such as an always-on one, would be left floating.
        found = [m for m in masters.values() if m.is_filler and (m.pins.keys() <= supplies or not used)]
        found = [master for master in found if bool(_CAPACITOR.search(master.name)) == capacitors]
        # A LEF may bring along another library's fillers, whose names start differently.
        family = commonprefix([master.name for master in used]).rpartition("_")[0]  # noqa: RUF071
        found = [master for master in found if master.name.startswith(family)] or found
    rows = {(row.height, row.site, row.orient): row for row in layout.rows}.values()
    if not (found := [master for master in found if any(row.takes(master, layout.dbu) for row in rows)]):
        what, stage = ("decoupling cell", "decaps") if capacitors else ("filler", "fillers")
        raise InputError(
            f"no {what} of the LEF fits this design's rows; name some in the option `cells` of the stage '{stage}'",
            layout.path,
        )
    return found
