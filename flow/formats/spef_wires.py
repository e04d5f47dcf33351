"""The clock nets' RC from a SPEF, once it is known to be the SPEF of this design."""

from pathlib import Path

from ..db.design import Design
from ..db.layout import Pin
from ..db.tree import Tree
from ..errors import InputError, some_of
from ..timing.rc_graph import OpenNet
from ..timing.wiring import Wiring
from .spef_reader import Node, Spef, SpefNet


def _node(design: Design, spef: Spef, pin: Pin) -> Node:
    assert design.layout is not None
    name = spef.spelt(pin.name.translate(str.maketrans(design.layout.bus_chars, "[]")))
    return (name, "") if pin.is_port else (spef.spelt(pin.instance), name)


def _difference(design: Design, tree: Tree, nodes: list[Node], net: SpefNet) -> str:
    """How the SPEF's net differs from the DEF's; empty if it does not."""
    if lacking := [pin for pin, node in zip(tree.pins, nodes, strict=True) if node not in net.pins]:
        return f"lacks {some_of(lacking, 3)}, which the DEF has on it"
    if extra := sorted(net.pins.keys() - set(nodes)):
        return f"has {some_of(('/'.join(filter(None, node)) for node in extra), 3)}, which the DEF has not"
    for pin, node in zip(tree.pins, nodes, strict=True):
        cell = "" if pin.is_port else design.instance(pin.instance).master.name
        if cell and net.pins[node] not in ("", cell):
            return f"has {pin.instance} as a {net.pins[node]}, but in the DEF it is a {cell}"
    return ""


def spef_wirings(
    design: Design, path: Path, coupling: float = 1.0
) -> tuple[dict[int, Wiring], list[InputError]]:
    """By `tree.index`, for trees that are one net each; and a fault for each net that is missing or open.

    Raises InputError if the file is damaged, or is of another design.
    """
    spef, wirings, faults, missing, lumped = Spef(path), {}, [], [], []
    renamed = spef.design not in ("", design.name)
    whose = f"this is the SPEF of {spef.design}, and the DEF is of {design.name}"
    for tree in (tree for tree in design.trees if len(tree.pins) > 1):
        nodes = [_node(design, spef, pin) for pin in tree.pins]
        if (name := spef.find(spef.spelt(tree.name), nodes[0])) is None:
            missing.append(tree.name)
            continue
        net = spef.net(name, coupling)
        if difference := _difference(design, tree, nodes, net):
            why = (
                whose
                if renamed
                else "is this the SPEF of another design, or of an earlier state of this one?"
            )
            raise spef.error(f"net {name} {difference}; {why}", net.at)
        lumped += [name] if net.lumped else []
        driver, *loads = (net.graph.nodes[node] for node in nodes)
        try:
            wirings[tree.index] = net.graph.as_tree(driver, loads, tree.cap[1:])
        except OpenNet as error:
            pins = some_of((tree.pins[k + 1] for k in error.loads), 3)
            faults.append(
                spef.error(f"clock net {name} is open: no resistors join {tree.pins[0]} to {pins}", net.at)
            )
    if missing and not (wirings or faults):
        why = whose if renamed else "was it written before the clock was routed, or is it cut off?"
        raise InputError(f"it has none of the clock nets ({some_of(missing, 3)}); {why}", path)
    if missing:
        cause = f"it lacks {len(missing)} of the clock nets ({some_of(missing)}), so it is cut off or partial"
        faults.insert(0, InputError(cause, path))
    if renamed:
        design.warnings.append(f"{whose}, but their clock nets agree")
    if lumped:
        design.warnings.append(f"{len(lumped)} clock nets have no resistors in the SPEF: {some_of(lumped)}")
    if spef.has_pin_caps:
        design.warnings.append(
            "the SPEF says that it includes pin capacitance, and the Liberty's is added all the same; "
            "write it with PIN_CAP NONE"
        )
    return wirings, faults
