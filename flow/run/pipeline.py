"""Running a recipe's stages on a design: level by level, and then on the whole network."""

import time
from dataclasses import replace
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any

from ..db.design import Design
from ..db.netlist import serials
from ..db.transaction import Transaction
from ..db.tree import Tree
from ..errors import FlowError, InputError
from ..formats.provenance import Digests, noting_reads
from ..recipe.check import check_stages
from ..recipe.layers import Recipe, Step, reserved_by
from ..timing.curves import typical_slew
from ..timing.timer import settle_gates
from ..toolkit.objective import Best
from .blame import naming_plugins, naming_stage
from .checkpoints import Checkpoints
from .context import Context
from .invariants import check_changes, check_tree
from .local_plugins import note_helpers
from .metrics import count_buffers
from .starts import Starts
from .tracing import trace_again


class Observer:
    """Hears how a run goes. This one says nothing."""

    def started(self, label: str) -> None: ...

    def resumed(self, after: str) -> None: ...

    def advanced(self, share: float) -> None: ...

    def finished(self, record: dict[str, Any]) -> None: ...


class Pipeline:
    """Positions count the recipe's stages from 0. Those that run first belong to reading: no checkpoint spares them."""

    def __init__(self, recipe: Recipe, design: Design, out: Path, folder: Path, observer: Observer) -> None:
        self.recipe, self.steps, self.design, self.observer = recipe, recipe.steps, design, observer
        self.facts = check_stages(recipe, bool(design.library.corners))
        self.checkpoints = Checkpoints(recipe, design, out, folder)
        self.context = Context(design, recipe, self.checkpoints.recipe, folder, observer.advanced)
        self.context.out = out
        self.first, self.grouped = recipe.by_level
        # Files are published only by the run that verified them.
        self.first_unsaved = sum("files" not in self.facts[step.id] for step in self.steps)
        self.repeats = recipe.repeats()
        own = (step.stage.signoff_model() for step in self.steps)
        self.timers = list(
            accumulate(own, lambda before, model: model or before, initial=recipe.delay_model)
        )[1:]
        self.records: list[dict[str, Any]] = [
            {"id": step.id, "use": step.stage.name, "seconds": 0.0, "metrics": {}} for step in self.steps
        ]
        self.transaction = Transaction(design)
        self.read: Digests = {}  # by the stages so far, their plugins' other modules included
        self.unsaved: OSError | None = None
        self.starts = Starts(self)

    def _leave_unwritten_wires(self) -> None:
        """A DEF holds no planned wire, so the figures must be those of the wires that a router will draw."""
        context, wires = self.context, self.context.timed_wires
        hands_on = self.design.layout and any(writer.needs_layout for writer in context.picked("writers"))
        if hands_on and (router := wires.in_a_def()) is not wires:
            plan, context._router = context.timing().overall, router
            self.design.warnings.append(
                "no routing stage drew the planned wires, so the figures are for a router's; the plan in tree.json "
                f"has {plan['skew_ps']:.3g} ps of skew and {plan['latency_ps']:.4g} ps of latency"
            )

    def _follow_clock_edits(self, step: Step) -> None:
        if self.design.new_gates or self.facts[step.id] & {"topology", "embedding"}:
            raise FlowError(
                "it adds a pin to the clock, or takes one off, but the trees are begun; put it first in the recipe"
            )
        trace_again(self.design, self.recipe.builds_tree)
        self.transaction.begin(moved=True)

    def _commit(self, step: Step) -> None:
        """Check what the stage changed, and bring up to date what follows from that."""
        # Our own stages that build the tree are tested to leave the netlist alone, and the next other stage checks it.
        ours = type(step.stage).__module__.startswith("clockwright.plugins.") and bool(step.kind.may_change)
        changed, of_trees = self.transaction.commit(quick=self.context.trial or ours)
        check_changes(step.kind, changed.union(*of_trees.values()))
        if "placement" in changed:
            self.context._cache.clear()
        if "clock pins" in changed:
            self._follow_clock_edits(step)
            return
        for tree in self.context.trees if step.kind.may_change and "trees" not in changed else ():
            check_tree(self.design, tree, self.facts[step.id])
            tree.inherit_rules()
        if (
            step.kind.may_change and {"buffers", "legal"} <= self.facts[step.id]
        ):  # from here on, cells keep their names
            for tree, serial in zip(self.design.trees, serials(self.design), strict=True):
                tree.serial[:] = serial

    def _apply(self, position: int, trees: list[Tree], label: str = "") -> None:
        step, later, context = self.steps[position], self.steps[position + 1 :], self.context
        context.trees, context.metrics = trees, self.records[position]["metrics"]
        context.later_kinds = tuple(other.kind.name for other in later)
        context.changes_follow = any(other.kind.may_change for other in later)
        context.to_come = {fact for other in later for fact in other.provides}
        context._delay_model, context._reserved = self.timers[position], reserved_by(later)
        if not step.stage.awaits_files:
            context.await_files()
        self.observer.started(step.id + label)
        start = time.perf_counter()
        self.transaction.begin()
        with (
            naming_stage(step, self.recipe.registry),
            noting_reads() as read,
        ):
            if "files" in step.provides:
                self._leave_unwritten_wires()
            note_helpers(step.stage, self.timers[position].time)
            step.stage.run(self.design, context)
            note_helpers(step.stage, self.timers[position].time)  # it may have imported more
            self._commit(step)
        self.read = {
            name: d for name, d in read.items() if not Path(name).is_relative_to(context.folder)
        } | self.read
        self.records[position]["seconds"] += time.perf_counter() - start

    def _time_after(self, position: int) -> None:
        record = self.records[position]
        with naming_plugins(f"timing the design after stage '{record['id']}'", self.recipe.registry):
            record["after"] = {**self.context.timing().overall, "buffers": count_buffers(self.design)}
            if self.design.weights.range:
                record["after"]["latency_range_ps"] = self.context.timing().latency_range

    def _enter(self, start: int, stop: int) -> None:
        """These stages are done, and count in the summary from now on."""
        for step, record in zip(self.steps[start:stop], self.records[start:stop], strict=True):
            self.context._stages.append(record)
            self.context._conclusions.append(
                partial(step.stage.conclude, self.design, self.context, record["metrics"])
            )

    def _save(self, position: int) -> None:
        within = self.context.trial or any(position + 1 in group[1:] for group in self.repeats)
        if self.first <= position < self.first_unsaved and not (self.unsaved or within):
            with naming_stage(self.steps[position], self.recipe.registry):
                try:
                    self.checkpoints.save(position, self.records[self.first : position + 1], self.read)
                except OSError as error:
                    self.unsaved = error
                    self.design.warnings.append(
                        f"checkpoints cannot be saved, so no run can resume: {error.strerror}"
                    )

    def _resume(self, wanted: int, or_earlier: bool) -> int:
        """Load the checkpoint before this stage, and return the position to go on from."""
        start, checkpoints = min(wanted, self.first_unsaved), self.checkpoints
        start = next((group.start for group in self.repeats if start in group), start)
        while or_earlier and start > self.first and not checkpoints.find(start - 1):
            start -= 1
        if start <= self.first:
            return self.first
        if not (path := checkpoints.find(start - 1) or checkpoints.find(start - 1, unchecked=True)):
            raise InputError(
                f"{checkpoints.why_none(start - 1)}; --resume goes on from the latest checkpoint that holds",
                f"--from {self.steps[wanted].id}",
            )
        self.records[self.first : start], self.read = checkpoints.restore(path)
        self.transaction.begin(moved=True)
        self.observer.resumed(self.steps[start - 1].id)
        return start

    def _build_levels(self, start: int, stop: int) -> None:
        """Until the last of these stages, checkpoints are those of the deepest level that has work."""
        design = self.design
        levels = sorted({tree.level for tree in design.trees}, reverse=True) or [0]
        deepest = max((tree.level for tree in design.trees if not tree.frozen), default=levels[-1])
        for level in (level for level in levels if level <= deepest or start == self.first):
            trees = [tree for tree in design.trees if tree.level == level]
            for position in range(start if level == deepest else self.first, self.grouped):
                if open_trees := [tree for tree in trees if not tree.frozen]:
                    self._apply(position, open_trees, f", gate level {level}" if len(levels) > 1 else "")
                if level == deepest and position < self.grouped - 1:
                    self._save(position)
                    if position == stop - 1:
                        return
            if level:
                settle_gates(
                    design,
                    self.context.wires,
                    trees,
                    typical_slew(design, self.context.objective.limits.slew),
                )

    def _advance(self, start: int, stop: int) -> int:
        """Run one stage, or all that run by level. Returns the next position."""
        if self.first <= start < self.grouped:
            self._build_levels(start, stop)
            end = min(self.grouped, stop)
        else:
            self._apply(start, [tree for tree in self.design.trees if not tree.frozen])
            end = start + 1
        if end >= self.grouped and self.steps[end - 1].kind.may_change and self.recipe.builds_tree:
            self._time_after(end - 1)
        return end

    def _repeat(self, group: range) -> int:
        """Each round has its own seed, and begins with the best so far, unless it builds the tree anew."""
        design, context, records = self.design, self.context, self.records[group.start : group.stop]
        bare, seed, known, best = design.checkpoint(), context.seed, len(design.warnings), None
        terms = {term: 1.0 for position in group if (term := self.steps[position].stage.ranking())}
        for round_ in range(self.repeats[group]):
            if best:
                (bare if group.start < self.grouped else best.restore)()
                self.transaction.begin(moved=True)
            context.seed, position, design.warnings[known:] = seed + round_, group.start, []
            for record in records:
                record["metrics"] = {}
            while position < group.stop:
                if not round_:
                    self.starts.choose(position)
                position = self._advance(position, group.stop)
            if not best or best.offer():
                objective = replace(context.objective, weights=terms) if terms else context.objective
                best, warnings = best or Best(objective), design.warnings[known:]
                kept = [record | {"round": round_ + 1} for record in records]
        assert best
        best.restore()
        self.transaction.begin(moved=True)
        context.seed, design.warnings[known:] = seed, warnings
        for record, then in zip(records, kept, strict=True):
            record |= then | {"seconds": record["seconds"]}
        return group.stop

    def _go(self, start: int, stop: int) -> None:
        while start < stop:
            group = next((group for group in self.repeats if group.start == start), None)
            if not group:
                self.starts.choose(start)
            end = self._repeat(group) if group else self._advance(start, stop)
            self._enter(start, end)
            for record in self.records[start:end]:
                self.observer.finished(record)
            if end >= self.grouped:
                self._save(end - 1)
            start = end

    def run(self, start: int, stop: int, resume: bool) -> None:
        """The stages from `start` up to, but not including, `stop`. With `resume`, from as late as can be."""
        self._go(0, self.first)
        self.checkpoints.begin()
        self.starts.begin()
        start = self._resume(stop - 1 if resume else start, resume)
        self._enter(self.first, start)
        try:
            self._go(start, stop)
            self.context.await_files()
        finally:
            for aside in self.context._aside:
                aside.abandon()
