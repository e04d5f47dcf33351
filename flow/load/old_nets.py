"""What the DEF says of the nets that the trees replace: their rules pass on, and what is lost is named."""

import re
from collections import Counter

from ..db.design import Design
from ..db.layout import Layout, Net
from ..db.lookup import pins_of_kind
from ..db.technology import WireRule
from ..db.tree import Kind, Tree
from ..errors import some_of

_OUR_RULE = re.compile(r"cw_rule\d+(_\d+)?")


def old_rule(design: Design, layout: Layout, net: Net | None) -> int:
    if net is None or not net.rule:
        return 0
    if net.rule not in layout.rules:
        cause = f"net {net.name} has the rule {net.rule}, which neither the DEF nor a LEF defines"
        raise layout.error(cause, net)
    sizes = [1.0, 1.0]
    if (layer := design.clock_layer) and (given := layout.rules[net.rule].get(layer.name)):
        least = layer.width, layer.least_spacing
        sizes = [
            max(round(size / usual, 6), 1.0) if usual else 1.0
            for size, usual in zip(given, least, strict=True)
        ]
    # As with our own rules, a router may give the spacing up, so the timer does not count on it.
    return design.rule_index(WireRule(sizes[0], sizes[1], trust=0.0, name=net.rule))


def _pass_rules(design: Design, layout: Layout, tree: Tree, nets: list[Net]) -> list[str]:
    """Trunks and leaves each get the commonest rule of their like. Returns the nets whose rule is lost."""
    if not (tree.frozen or design.constraints.keep_existing):
        nets = [net for net in nets if not _OUR_RULE.fullmatch(net.rule)]  # the stages choose those anew
    if not any(net.rule for net in nets):
        return []
    sinks = {layout.net_of[pin].name for pin in pins_of_kind([tree], Kind.SINK)}
    trunks, leaves = ([net for net in nets if (net.name in sinks) == leaf] for leaf in (False, True))
    chosen = []
    for group in (trunks or leaves, leaves or trunks):
        ruled = Counter(net.rule for net in group if net.rule).most_common(1)
        chosen.append(next(net for net in group if net.rule == ruled[0][0]) if ruled else None)
    tree.own_rules = old_rule(design, layout, chosen[0]), old_rule(design, layout, chosen[1])
    tree.inherit_rules()
    passed = {"", *(net.rule for net in chosen if net)}
    return [f"{net.name} ({net.rule})" for net in nets if net.rule not in passed]


def inherit_from_old_nets(design: Design, layout: Layout, old_nets: list[list[Net]]) -> list[str]:
    """`old_nets` holds, for each tree, the nets of the DEF that it stands for. Returns what is lost."""
    pairs = list(zip(design.trees, old_nets, strict=True))
    lost = [name for tree, nets in pairs for name in _pass_rules(design, layout, tree, nets)]
    rebuilt = [net for tree, nets in pairs if not tree.frozen for net in nets]
    losses = {
        "their NONDEFAULTRULE to the commonest of their tree": lost,
        "their SHIELDNET": [f"{net.name} ({net.shield})" for net in rebuilt if net.shield],
        "their wires, and need routing again": [net.name for net in rebuilt if net.wiring],
    }
    return [
        f"{len(nets)} nets are rebuilt, and lose {what}: {some_of(nets)}"
        for what, nets in losses.items()
        if nets
    ]
