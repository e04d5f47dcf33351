"""The table of stage kinds, in the order of a flow. Plugins add rows."""

from ... import flow
from ..hookspecs import hookimpl

_SHAPE = ("nodes", "kind", "parent", "cluster", "x", "y", "length", "paths")
_PLACES = ("x", "y", "length", "paths", "cell", "orient", "placement")
_ANYTHING = (*_SHAPE, "cell", "orient", "serial", "rule", "width", "placement")


@hookimpl(tryfirst=True)
def clockwright_stage_kinds() -> "list[flow.StageKind]":
    from ..recipe.declarations import StageKind as Row

    tree, after_tree = ("embedding",), ("embedding", "buffers", "legal")
    return [
        Row("gating", may_change=("trees", "gates", *_ANYTHING), runs="first"),
        Row("topology", (), ("topology",), after_tree, _SHAPE, runs="by level"),
        Row("embedding", ("topology",), tree, ("legal",), _SHAPE, runs="by level"),
        Row("buffering", (*tree, "cells"), ("buffers",), ("legal",), _ANYTHING, runs="by level or later"),
        Row("sizing", tree, may_change=("width", "rule")),
        Row("shielding", tree, may_change=("rule",)),
        Row("legalization", tree, ("legal",), may_change=_PLACES),
        Row("balancing", tree, ("balance",), may_change=_ANYTHING),
        Row("editing", ("layout",), may_change=("instances", "nets", "placement"), runs="first or later"),
        Row("routing", (*tree, "legal"), ("routes",), may_change=(*_SHAPE, "width", "rule", "routes")),
        Row("inspection", runs="first or later"),
        Row("analysis", tree),
        Row("write", tree, ("files",)),
        Row("verify", ("files",), ("verified files",)),
        Row("report", tree),
    ]
