"""Putting the clock's pins where OpenROAD's legalizer will leave them."""

from ..db.design import Design


def unmirror(design: Design) -> None:
    """Turn each mirrored cell on the clock to its row's orientation, as `detailed_placement` does to every cell."""
    if (layout := design.layout) is None:
        return
    of_row = {row.y: row.orient for row in layout.rows}
    names = {pin.instance for tree in design.trees if not tree.frozen for pin in tree.pins}
    cells = (layout.instances[name] for name in names if name in layout.instances)
    if mirrored := [i for i in cells if i.movable and i.orient < 4 and i.orient ^ 1 == of_row.get(i.y)]:
        pinned = design.pinned_instances() | design.constraints.kept_instances
        for instance in (instance for instance in mirrored if instance.name not in pinned):
            instance.orient ^= 1
        design.refresh_pins()
