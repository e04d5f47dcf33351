"""Taking the clock tree that a DEF has as nodes, which any stage can then edit."""

from collections import deque

import numpy as np

from ..db.cells import Cell
from ..db.design import Design
from ..db.layout import Layout, Pin
from ..db.tree import Kind, Tree
from ..errors import InputError
from .old_nets import old_rule


def _nearest_repeater(design: Design, cell: Cell) -> int:
    """Itself, or if it may not be used, the one of its polarity that is most like it and fits its place."""
    old, cap = design.library.masters[cell.name], cell.pins[cell.inputs[0]].cap
    ranks = [
        (
            each.inverts != cell.inverts,
            each.name != cell.name,
            each.master.width > old.width or each.master.height != old.height,
            abs(each.cap - cap),
        )
        for each in design.repeaters
    ]
    if not ranks or any(min(ranks)[::2]):
        raise InputError(
            f"the clock has a {cell.name}, and no usable cell can stand in for it; add it to cells.allowed"
        )
    return ranks.index(min(ranks))


def _old_buffers(design: Design, layout: Layout, tree: Tree) -> tuple[dict[Pin, Pin], list[Pin], list[Pin]]:
    """Each pin's driver; the outputs of the buffers, parents first; and the inputs of those that drive nothing."""
    driver_of, outputs, idle, pending = {}, [], [], deque([tree.pins[0]])
    while pending:
        for pin in layout.pins_with(driver := pending.popleft()):
            driver_of[pin] = driver
            if pin.instance in design.replaced_instances and (cell := design.cell_of(pin)):
                if layout.pins_with(output := Pin(pin.instance, cell.outputs[0])):
                    outputs.append(output)
                    pending.append(output)
                else:
                    idle.append(pin)
    return driver_of, outputs, idle


def _with_dummy_loads(design: Design, layout: Layout, tree: Tree, idle: list[Pin]) -> Tree:
    """They are part of the old tree's balance, so they stay, as pins that are only clocked."""
    count = len(tree.pins)
    wider = tree.with_pins([*tree.pins, *idle], np.append(np.arange(count), np.zeros(len(idle), int)))
    wider.kind[count:], wider.parent[count:], wider.served[count:], wider.rule[count:] = Kind.STOP, 0, 0, 0
    for node, pin in enumerate(idle, count):
        cell = design.library.cells[layout.instances[pin.instance].master.name]
        (wider.x[node], wider.y[node]), wider.cap[node] = (
            layout.pin_point(pin) or (0, 0),
            cell.pins[pin.name].cap,
        )
        design.replaced_instances.discard(pin.instance)
        if net := layout.net_of.get(Pin(pin.instance, cell.outputs[0])):
            design.replaced_nets.discard(net.name)
    return wider


def _adopt(design: Design, layout: Layout, tree: Tree) -> None:
    driver_of, outputs, idle = _old_buffers(design, layout, tree)
    tree.become(_with_dummy_loads(design, layout, tree, idle))
    instances = [layout.instances[output.instance] for output in outputs]
    cells, boxes = (
        [design.library.cells[each.master.name] for each in instances],
        layout.boxes(instances) / layout.dbu,
    )
    chosen = [_nearest_repeater(design, cell) for cell in cells]
    nodes = tree.add_nodes(
        len(outputs),
        kind=Kind.BUFFER,
        cell=chosen,
        x=boxes[:, 0] + [design.repeaters[k].master.width / 2 for k in chosen],
        y=(boxes[:, 1] + boxes[:, 3]) / 2,
        orient=[each.orient for each in instances],
        serial=len(design.adopted) + np.arange(len(outputs)),
    )
    node_of = dict(zip([tree.pins[0], *outputs], [0, *nodes.tolist()], strict=True))
    inputs = (Pin(output.instance, cell.inputs[0]) for output, cell in zip(outputs, cells, strict=True))
    tree.parent[1:] = [node_of[driver_of[pin]] for pin in (*tree.pins[1:], *inputs)]
    tree.length[:] = tree.spans()
    tree.inverted[tree.terminals] = design.inverted_outputs(tree)[tree.terminals]
    for output, node in node_of.items():
        tree.rule[node] = old_rule(design, layout, net := layout.net_of[output])
        if node:
            design.adopted[int(tree.serial[node])] = output.instance, net.name
    rules = tree.rule.copy()
    tree.inherit_rules()
    if (tree.rule != rules).any():  # each net keeps the rule that it has
        tree.rule, tree.own_rules = rules, (0, 0)


def adopt_trees(design: Design) -> None:
    """Give each tree the buffers and nets that it would replace, with their names, places and rules."""
    assert design.layout is not None
    for tree in (tree for tree in design.trees if not tree.frozen):
        _adopt(design, design.layout, tree)
