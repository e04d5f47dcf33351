"""The clock nets' RC from a SPEF, once it is known to be the SPEF of this design."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..db.cells import Array
from ..db.design import Design
from ..db.layout import Pin
from ..errors import InputError, some_of
from ..timing.rc_graph import OpenNet
from ..timing.wiring import Wiring
from .spef_reader import Node, Spef, SpefNet


class WantedNet(NamedTuple):
    name: str
    pins: list[Pin]  # the driver, then the loads, then any that only ride on the net
    caps: Array  # of the loads


def _node(design: Design, spef: Spef, pin: Pin) -> Node:
    assert design.layout is not None
    name = spef.spelt(pin.name.translate(str.maketrans(design.layout.bus_chars, "[]")))
    return (name, "") if pin.is_port else (spef.spelt(pin.instance), name)


def _difference(design: Design, pins: list[Pin], nodes: list[Node], net: SpefNet) -> str:
    """How the SPEF's net differs from the DEF's; empty if it does not."""
    if lacking := [pin for pin, node in zip(pins, nodes, strict=True) if node not in net.pins]:
        return f"lacks {some_of(lacking, 3)}, which the DEF has on it"
    if extra := sorted(net.pins.keys() - set(nodes)):
        return f"has {some_of(('/'.join(filter(None, node)) for node in extra), 3)}, which the DEF has not"
    for pin, node in zip(pins, nodes, strict=True):
        cell = "" if pin.is_port else design.instance(pin.instance).master.name
        if cell and net.pins[node] not in ("", cell):
            return f"has {pin.instance} as a {net.pins[node]}, but in the DEF it is a {cell}"
    return ""


def spef_wirings(
    design: Design, path: Path, coupling: float = 1.0, nets: Sequence[WantedNet] = ()
) -> tuple[dict[int, Wiring], list[InputError]]:
    """By the index of each of `nets`, or else of the trees, which are one net each; and a fault for each net that is
    missing or open. Raises InputError if the file is damaged, or is of another design.
    """
    nets = nets or [WantedNet(tree.name, tree.pins, tree.cap[1:]) for tree in design.trees]
    spef, wirings, faults, missing, lumped = Spef(path), {}, [], [], []
    renamed = spef.design not in ("", design.name)
    whose = f"this is the SPEF of {spef.design}, and the DEF is of {design.name}"
    for index, (wanted, pins, caps) in ((k, net) for k, net in enumerate(nets) if len(net.caps)):
        nodes = [_node(design, spef, pin) for pin in pins]
        if (name := spef.find(spef.spelt(wanted), nodes[0])) is None:
            missing.append(wanted)
            continue
        net = spef.net(name, coupling)
        if difference := _difference(design, pins, nodes, net):
            why = (
                whose
                if renamed
                else "is this the SPEF of another design, or of an earlier state of this one?"
            )
            raise spef.error(f"net {name} {difference}; {why}", net.at)
        lumped += [name] if net.lumped else []
        driver, *loads = (net.graph.nodes[node] for node in nodes)
        try:
            wirings[index] = net.graph.as_tree(driver, loads[: len(caps)], caps)
        except OpenNet as error:
            cut_off = some_of((pins[k + 1] for k in error.loads), 3)
            faults.append(
                spef.error(f"clock net {name} is open: no resistors join {pins[0]} to {cut_off}", net.at)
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
