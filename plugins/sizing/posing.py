"""From the design to the sizing problem, and back."""

from dataclasses import dataclass, replace

import numpy as np

from clockwright.flow import Context
from clockwright.flow.db import AREA_SHARE, Array, Design, joined
from clockwright.flow.timing import current_per_ff
from clockwright.flow.toolkit import RCForest, flatten

from .problem import Problem, Sizes, capacitance


@dataclass
class Posed:
    problem: Problem
    network: RCForest
    each_segment: bool  # or else a net has one width
    trust: float
    now: Sizes

    def apply(self, design: Design, sizes: Sizes) -> None:
        network, changed = self.network, sizes.spacing != self.now.spacing
        if self.each_segment:
            for tree, points in zip(design.trees, network.point_of, strict=True):
                tree.width[points >= 0] = sizes.width[self.problem.width_group[points[points >= 0]]]
        else:
            changed |= sizes.width != self.now.width
        for net in np.flatnonzero(changed).tolist():
            tree, driver = design.trees[network.tree[net]], network.driver[net]
            rule = design.rules[tree.rule[driver]]
            if sizes.spacing[net] != rule.spacing:
                rule = replace(rule, spacing=float(sizes.spacing[net]), trust=self.trust)
            rule = rule if self.each_segment else replace(rule, width=float(sizes.width[net]))
            tree.rule[driver] = design.rule_index(rule)


def _width_per_ff(design: Design, context: Context, network: RCForest, width: Array) -> Array:
    """For each point's wire, which is now so wide, what electromigration asks. Zero where a figure is unknown."""
    if not any(layer.rms_current for layer in design.library.routing_layers):
        return np.zeros(len(width))
    wires, currents = context.wires, [current_per_ff(design, tree, context.timing()) for tree in design.trees]
    own = np.array([currents[t][driver] for t, driver in zip(network.tree, network.driver, strict=True)])
    allowed = joined(wires.allowed_currents(tree, wires.draw(tree)) for tree in design.trees)[
        network.drawn_at
    ]
    return np.asarray(
        np.divide(own[network.net] * width, allowed, out=np.zeros(len(width)), where=allowed > 0)
    )


def pose(
    design: Design,
    context: Context,
    widths: list[float],
    spacings: list[float],
    max_pitch: float,
    trust: float,
) -> Posed:
    """No wire gets narrower or closer than it is now, but a technology's wire types are all open to each."""
    network = flatten(design, context.wires, context.timing())
    each_segment = "widths" in context.wires.honours
    net, is_driver, drawn = network.net, network.parent < 0, network.length > 0
    trees = [design.trees[index] for index in network.tree.tolist()]
    rules = [design.rules[tree.rule[driver]] for tree, driver in zip(trees, network.driver, strict=True)]
    width, spacing, trusted, shielded = np.array([(r.width, r.spacing, r.trust, r.shielded) for r in rules]).T
    frozen, group = np.array([tree not in context.trees for tree in design.trees])[network.tree], net
    frozen |= np.array([bool(rule.name) for rule in rules])  # the design's own rules stay
    fixed_width = frozen
    if each_segment:
        # The pieces of one planned wire are consecutive points, and the last is at its node.
        ends = np.flatnonzero((network.node >= 0) | is_driver)
        group, fixed_width = np.searchsorted(ends, np.arange(len(net))), frozen[net[ends]]
        width = np.nan_to_num(network.at_points([tree.width for tree in design.trees])[ends], nan=1.0)
    area = AREA_SHARE
    coupling = design.technology.coupling_share * np.where(spacing > 1, trusted, trust)[net]
    least, legal = width, np.unique([1.0, *widths])
    if each_segment and design.technology.wire_types:
        legal, spacings = np.array(list(design.technology.type_widths().values())), [1.0]
        least, caps = np.where(fixed_width, width, legal[0]), design.technology.cap_at_width(legal)
        # The line through the outer two types.
        slope = (caps[-1] - caps[0]) / max(legal[-1] - legal[0], 1e-9)
        area = slope / (caps[0] + slope * (1 - legal[0]))
    # The wire model scales a planned wire's whole capacitance by its width, and only the area part of a rule's.
    if each_segment:
        parts = [(1 - coupling) * (1 - area), (1 - coupling) * area, coupling * (1 - area), coupling * area]
    else:
        parts = [np.maximum(1 - area - coupling, 0), area + 0 * coupling, coupling, 0 * coupling]
    shape = np.stack(parts, axis=1)
    shape[~drawn] = 1, 0, 0, 0  # a via
    w, s = width[group], spacing[net]
    c = shape * (network.c / capacitance(shape, w, s))[:, None]
    load, drive_r = network.net_load, network.drive_r / 1000
    tails, layer = network.at_points([tree.late - tree.offset for tree in design.trees]), design.clock_layer
    pitch = layer and (layer.pitch or layer.width + layer.spacing)
    problem = Problem(
        above=np.where(is_driver, network.main_feed[net], network.parent),
        is_driver=is_driver,
        delay=is_driver * (network.cell_delay - drive_r * load)[net],
        fixed_r=np.where(is_driver, drive_r[net], ~drawn * network.r / 1000),
        wire_r=drawn * network.r * w / 1000,
        c=c,
        load=network.load,
        tail=np.where(network.sink, tails, -np.inf),
        length=network.length,
        width_group=group,
        spacing_group=net,
        width_per_ff=drawn * _width_per_ff(design, context, network, w),
        least=Sizes(least, spacing),
        most=Sizes(
            np.where(fixed_width, width, legal[-1]),
            np.where(frozen | (shielded > 0) | (trust == 0), spacing, max(spacings)),
        ),
        widths=legal,
        spacings=np.unique([1.0, *spacings]),
        metal_share=layer.width / pitch if layer and pitch and 0 < layer.width < pitch else 0.5,
        max_pitch=max_pitch,
    )
    return Posed(problem, network, each_segment, trust, Sizes(width, spacing))
