"""Which buffers and inverters the stages may add, and which they may take away."""

from collections import defaultdict
from fnmatch import fnmatchcase

import shapely

from ..db.cells import Master, Repeater
from ..db.design import Design
from ..db.layout import Layout, Pin
from ..db.network import joined
from ..errors import InputError, did_you_mean
from ..options import Locate
from ..recipe.settings import Cells
from .families import of_one_family

_FEW_ROWS = 0.05  # of the other rows' area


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


def _on_usable_rows(design: Design, layout: Layout, repeaters: list[Repeater]) -> list[Repeater]:
    """Rows of another height or site are used too, unless they lie over commoner ones, or are few and hold no sink."""
    rows = defaultdict(list)
    for row in (row for row in layout.rows if row.orient < 4):
        rows[row.height, row.site].append(row)
    cells = {key: [r for r in repeaters if some[0].takes(r.master, layout.dbu)] for key, some in rows.items()}
    keys = sorted((key for key in rows if cells[key]), key=lambda key: (-len(rows[key]), key))
    if len(keys) < 2:
        return cells[keys[0]] if keys else []
    x, y = (joined(getattr(t, axis)[t.terminals] for t in design.trees) * layout.dbu for axis in "xy")
    used, usable = shapely.union_all([]), set[Repeater]()
    for key in keys:
        area = shapely.union_all(
            [shapely.box(r.x, r.y, r.x + r.sites * r.step, r.y + r.height) for r in rows[key]]
        )
        wanted = area.area > _FEW_ROWS * used.area or shapely.intersects_xy(area, x, y).any()
        if wanted and not area.intersection(used).area:
            used, usable = used.union(area), usable | set(cells[key])
    return [repeater for repeater in repeaters if repeater in usable]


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
        found = _on_usable_rows(design, design.layout, found)
    inverted = any(tree.inverted.any() for tree in design.trees)
    if not chosen.inverters and not inverted:
        found = [repeater for repeater in found if not repeater.inverts]
    found = of_one_family(design, found, chosen.allowed, inverted)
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
