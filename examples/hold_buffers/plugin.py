"""A stage that is not about the clock: a buffer before each data pin that a register drives directly."""

from pydantic import Field

from clockwright.flow import InputError, Options, Stage, hookimpl
from clockwright.flow.db import Pin


class HoldOptions(Options):
    cell: str = Field("DLY_X1", description="A buffer with the pins A and Y")


class HoldBuffers(Stage):
    """Delays the paths that lead from one register straight to another."""

    name = "hold_buffers"
    kind = "editing"
    Options = HoldOptions

    def run(self, design, context):
        layout, editor, added = design.layout, context.editor(), 0
        registers = [name for name, i in layout.instances.items() if i.master.name.startswith("DFF")]
        from_register = {Pin(name, "Q") for name in registers}
        for pin in (Pin(name, "D") for name in registers):
            if from_register.intersection(layout.pins_with(pin)):
                place = editor.find_site(self.options.cell, *layout.pin_point(pin))
                if place is None:
                    raise InputError(f"no row has room for a {self.options.cell}", layout.path)
                early, late = layout.net_of[pin].name, editor.new_name("hold_net")
                editor.add(editor.new_name("hold"), self.options.cell, place, {"A": early, "Y": late})
                editor.connect(pin.instance, pin.name, late)
                added += 1
        context.metrics["summary"] = f"{added} hold buffers"


@hookimpl
def clockwright_stages():
    return [HoldBuffers]
