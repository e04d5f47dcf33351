"""Edits to a layout's cells and nets as plain data, which undo and checkpoints both store."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .cells import Master
from .layout import Instance, Journal, Layout, Net, Pin


def saved_edits(layout: Layout) -> dict[str, Any]:
    """JSON values. A cell that only moved is not in them."""
    journal = layout.journal
    cells = (i for name, i in layout.instances.items() if name in journal.instances) if journal else ()
    nets = (net for name, net in layout.nets.items() if name in journal.nets) if journal else ()
    return {
        "touched": [list(journal.instances), list(journal.nets)],
        "cells": [(i.name, i.master.name, i.status, i.x, i.y, i.orient, i.as_read, i.is_new) for i in cells],
        "nets": [(net.name, list(net.pins), net.wiring) for net in nets],
        "on_clock": journal.on_clock,
    }


def restore_edits(layout: Layout, masters: Mapping[str, Master], saved: Mapping[str, Any]) -> None:
    """Make these the only edits. Cells and nets come in the order that they had, so that a run repeats."""
    read, journal = layout.as_read(), Journal(on_clock=saved["on_clock"])
    instances, nets = dict(read.instances), dict(read.nets)
    journal.instances = {name: instances.get(name) for name in saved["touched"][0]}
    journal.nets = {name: nets.get(name) for name in saved["touched"][1]}
    for name in journal.instances.keys() - {row[0] for row in saved["cells"] if not row[-1]}:
        instances.pop(name, None)
    for name in journal.nets.keys() - {row[0] for row in saved["nets"]}:
        nets.pop(name, None)
    for name, master, status, x, y, orient, as_read, is_new in saved["cells"]:
        span = (0, 0) if is_new else instances[name]._span
        instances[name] = Instance(name, masters[master], status, x, y, orient, False, span, tuple(as_read))
    for name, pins, wiring in saved["nets"]:
        nets[name] = replace(nets.get(name) or Net(name, []), pins=list(map(Pin._make, pins)), wiring=wiring)
    layout.instances, layout.nets, layout.journal = instances, nets, journal
    journal.advance()
    vars(layout).pop("net_of", None)
