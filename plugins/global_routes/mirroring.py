"""The stage that puts clock pins where OpenROAD's legalizer will leave them."""

from clockwright.flow import Context, Stage, StageKind
from clockwright.flow.db import Design

ORIENTATION = StageKind("orientation", may_change=("placement", "x", "y", "length"), runs="first")


class Unmirror(Stage):
    """Turns each mirrored cell on the clock to its row's orientation, as `detailed_placement` will."""

    name = "unmirror"
    kind = "orientation"

    def run(self, design: Design, context: Context) -> None:
        if (layout := design.layout) is None or context.recipe["cells"]["keep_mirroring"]:
            return
        of_row = {row.y: row.orient for row in layout.rows}
        names = {pin.instance for tree in context.trees for pin in tree.pins} - design.pinned_instances()
        cells = (layout.instances[name] for name in names if name in layout.instances)
        mirrored = [i for i in cells if i.movable and i.orient < 4 and i.orient ^ 1 == of_row.get(i.y)]
        for instance in mirrored:
            instance.orient ^= 1
        if mirrored:
            design.refresh_pins()
        context.metrics["cells"] = len(mirrored)
