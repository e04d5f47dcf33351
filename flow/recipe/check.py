"""The check of a whole recipe: each stage must have what it needs, from the inputs or from a stage before it."""

from .layers import Recipe, Step

_HOW_TO_GET = {
    "cells": "buffers from a Liberty file: give --lef and --lib, or use --tech demo",
    "layout": "a placed design (--def)",
    "estimated wires": "`wires: estimated`",
    "planned wires": "`wires: planned`",
}


def _check_step(recipe: Recipe, step: Step, have: set[str]) -> None:
    needs = (*step.kind.needs, *step.stage.needs)
    on_sites = "files" in step.provides or "instances" in step.kind.may_change
    needs += ("legal",) if on_sites and {"layout", "buffers"} <= have else ()
    if "layout" in have and not (recipe.builds_tree or step.kind.changes_trees):
        have = have | {"embedding"}  # the clock as it is
    for need in (need for need in needs if need not in have):
        kinds = [name for name, kind in recipe.registry.all("stage_kinds").items() if need in kind.provides]
        how = (
            f"{'an' if kinds[0][0] in 'aeiou' else 'a'} {kinds[0]} stage before it"
            if kinds
            else f"'{need}' from a stage before it"
        )
        raise step.origin.error(f"stage '{step.id}' ({step.stage.name}) needs {_HOW_TO_GET.get(need, how)}")
    if step.kind.may_change and "files" in have:
        raise step.origin.error(f"stage '{step.id}' would change the design after it is written")
    if step.kind.changes_trees and "routes" in have and "routes" not in needs:
        raise step.origin.error(
            f"stage '{step.id}' would change the tree after its wires are drawn; put it before the routing stage"
        )
    if "buffers" in step.provides and not (timer := recipe.delay_model).times_cells:
        raise recipe.origin("delay_model").error(
            f"the delay model '{timer.name}' times bare wires, but stage '{step.id}' adds cells; use 'liberty'"
        )


def _check_order(steps: list[Step]) -> None:
    for k, step in enumerate(steps):
        before = {other.kind.runs for other in steps[:k]}
        if step.kind.runs == "first" and before - {"first"}:
            raise step.origin.error(f"stage '{step.id}' must come before every stage that builds the tree")
        if step.kind.runs == "by level" and "later" in before:
            raise step.origin.error(
                f"stage '{step.id}' must come before every stage that sees the whole network"
            )


def _check_repeats(recipe: Recipe, after: dict[str, set[str]]) -> None:
    first, grouped = recipe.by_level
    for k, group in enumerate(recipe.repeats()):
        steps, origin = recipe.steps[group.start : group.stop], recipe.origin("repeat", k)
        if group.start < grouped and (group.start != first or group.stop < grouped):
            ends = f"'{recipe.steps[first].id}' to '{recipe.steps[grouped - 1].id}'"
            raise origin.error(
                f"the stages from {ends} run once for each gate level; repeat all of them or none"
            )
        have = after[steps[-1].id]
        if "files" in have or not any(step.kind.may_change for step in steps):
            raise origin.error("a repeated group must change the design, and end before it is written")
        for step in steps if group.start >= grouped else ():
            _check_step(recipe, step, have)
            have = have.difference(step.kind.destroys) | step.provides


def check_stages(recipe: Recipe, has_cells: bool = True) -> dict[str, set[str]]:
    """Returns the facts that hold after each stage, by its id."""
    given = {"layout": recipe.settings.inputs.def_, "cells": has_cells, recipe.wire_model.provides: True}
    have, after = {fact for fact, holds in given.items() if holds}, {}
    for step in recipe.steps:
        _check_step(recipe, step, have)
        after[step.id] = have = have.difference(step.kind.destroys) | step.provides
    _check_order(recipe.steps)
    if "embedding" not in have and (recipe.builds_tree or "layout" not in have or not recipe.steps):
        raise recipe.origin("stages").error(
            "this recipe builds no tree: give it `extends: default`, or topology and embedding stages"
        )
    _check_repeats(recipe, after)
    for k, obstacle in enumerate(recipe.settings.obstacles):
        if obstacle.blocks == "routing" and "paths" not in recipe.wire_model.honours and "routes" not in have:
            raise recipe.origin("obstacles", k, "blocks").error(
                "this obstacle blocks routing, but a router will draw this recipe's wires, and it does not know of it; "
                "put a routing blockage in the DEF, or use the recipe `routed`, or `wires: planned`"
            )
    return after
