"""Which buffers and inverters the stages may add, and which they may take away."""

from collections import Counter
from fnmatch import fnmatchcase

from ..db.cells import Master, Repeater
from ..db.design import Design
from ..db.layout import Layout, Pin
from ..errors import InputError, did_you_mean
from ..options import Locate
from ..recipe.settings import Cells


def may_replace(design: Design, pin: Pin) -> bool:
    """Whether this pin's instance is an ordinary repeater that nothing asks us to keep."""
    cell, rules = design.cell_of(pin), design.constraints
    kept = rules.keep_existing or pin.instance in rules.kept_instances
    return cell is not None and cell.is_ordinary and not kept and design.instance(pin.instance).movable


def _matches(name: str, patterns: list[str]) -> bool:
    return any(fnmatchcase(name, pattern) for pattern in patterns)


def _check_named(design: Design, chosen: Cells, at: Locate) -> None:
    library = design.library
    for key, patterns in (("allowed", chosen.allowed), ("dont_use", chosen.dont_use)):
        for k, pattern in enumerate(patterns):
            error = at("cells", key, k).error
            in_lef = [name for name in library.masters if fnmatchcase(name, pattern)]
            for corner in library.corners:
                found = [name for name in corner.cells if fnmatchcase(name, pattern)]
                files = ", ".join(map(str, corner.files))
                if not found and not in_lef:
                    raise error(
                        f"cells.{key}: '{pattern}' matches no cell{did_you_mean(pattern, corner.cells)}"
                    )
                if key == "dont_use":
                    continue
                if not found:
                    raise error(f"cells.allowed: {in_lef[0]} is in the LEF, but not in the Liberty ({files})")
                if design.layout and not in_lef:
                    raise error(
                        f"cells.allowed: {found[0]} is in the Liberty, but not in the LEF "
                        f"({', '.join(map(str, library.lef_files))})"
                    )
                if not any(name in corner.small and corner.cells[name].is_repeater for name in found):
                    raise error(f"cells.allowed: {found[0]} is not a buffer or an inverter")


def _on_commonest_rows(layout: Layout, repeaters: list[Repeater]) -> list[Repeater]:
    rows = Counter(row._replace(x=0, y=0, sites=0, step=0) for row in layout.rows)
    kinds = Counter[tuple[int, str]]()
    for row in (row for row in rows if any(row.takes(r.master, layout.dbu) for r in repeaters)):
        kinds[row.height, row.site] += rows[row]
    commonest = max(sorted(kinds), key=kinds.__getitem__, default=None)
    rows_of_kind = [row for row in rows if (row.height, row.site) == commonest]
    return [r for r in repeaters if any(row.takes(r.master, layout.dbu) for row in rows_of_kind)]


def choose_repeaters(design: Design, chosen: Cells, at: Locate, buffered: bool) -> list[Repeater]:
    """In order of input capacitance. A cell that `cells.allowed` names exactly is taken even if marked unusable."""
    library = design.library
    if not library.corners:
        return []
    _check_named(design, chosen, at)
    banned = [*design.technology.dont_use, *design.constraints.dont_use]
    found = []
    for name in sorted(frozenset.intersection(*(corner.small for corner in library.corners))):
        if (chosen.allowed and not _matches(name, chosen.allowed)) or _matches(name, chosen.dont_use):
            continue
        cell = library.cells[name]
        unusable = _matches(name, banned) or cell.dont_use or not cell.is_ordinary
        if not cell.is_repeater or (unusable and name not in chosen.allowed):
            continue
        master = library.masters.get(name) or (None if design.layout else Master(name))
        if not master or master.kind != "CORE":
            continue
        if not design.layout or master.pins.keys() >= {*cell.inputs, *cell.outputs}:
            found.append(Repeater(cell, master))
    if design.layout and design.layout.rows:
        found = _on_commonest_rows(design.layout, found)
    inverted = any(tree.inverted.any() for tree in design.trees)
    if not chosen.inverters and not inverted:
        found = [repeater for repeater in found if not repeater.inverts]
    if inverted and not any(repeater.inverts for repeater in found):
        raise at("cells").error(
            "the clock has inverters, but none may be used; allow one, or set keep.existing_tree"
        )
    if not found and any(not tree.frozen for tree in design.trees) and buffered:
        files = ", ".join(path.name for path in library.corners[0].files)
        raise InputError(
            f"no usable buffer or inverter is in both the Liberty ({files}) and the LEF, "
            "and has the height and SITE of the rows"
        )
    return sorted(found, key=lambda repeater: (repeater.cap, repeater.name))
