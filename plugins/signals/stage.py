"""The buffering stage for signal nets."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from pydantic import Field

from clockwright.flow import Context, InputError, Length, Options, RecipePath, Stage
from clockwright.flow.db import Array, Design, Sites, Tree, mark_sites
from clockwright.flow.timing import LimitCheck, Timing, driver_use, typical_slew

from .exact import mip_cells
from .posing import Posed, cell_rows, fastest_spacing, pose, root_arcs
from .problem import NO_CELL, Buffering, Net, slack_of
from .required import read_required
from .van_ginneken import best_slack, slack_front

_CANDIDATES = {"low": 100, "normal": 300, "high": 1000}  # kept at a node, for the front
_ROUNDS = 6
_SITES_A_SECTION = 8
_MOST_MIP_CHOICES = 150  # sites times cells


class SlackOptions(Options):
    required: RecipePath | None = Field(
        None,
        description="A CSV of `pin,required` (ps); without it, the latest pin is made as early as can be",
    )
    goal: Literal["slack", "energy"] = Field(
        "slack", description="The most slack, or the least energy that meets the required times"
    )
    pitch: Length | None = Field(
        None, gt=0, description="Between the sites tried along a wire; by default an eighth of a section"
    )
    cross_check: bool = Field(
        False, description="Also solve small nets as mixed-integer programs, and show what snapping loses"
    )


@dataclass
class _Job:
    """One net, and the best buffering that the timer has seen of it."""

    tree: Tree
    bare: Tree
    required: Array
    margin: float = 1.0  # the share of the slew and load limits that the linear model may use
    wanted: float = 0.0  # the slack to ask of the linear model, so that the timer finds none missing
    best: tuple[tuple[float, ...], Tree, dict[str, Any]] | None = None
    notes: dict[str, Any] = field(default_factory=dict)


def _scaled(net: Net, margin: float, fanout: float = 1.0) -> Net:
    drivers = net.drivers._replace(
        max_load=net.drivers.max_load * margin, max_fanout=net.drivers.max_fanout * fanout
    )
    return net._replace(slew_limit=net.slew_limit * margin, drivers=drivers)


def _mark(design: Design, tree: Tree, sites: Sites | None, taken: bool) -> None:
    if sites:
        for node in tree.buffers.tolist():
            width = design.repeaters[tree.cell[node]].master.width
            mark_sites(sites.grid, tree.x[node], tree.y[node], width, taken)


def _arrivals(design: Design, tree: Tree, timing: Timing, slew_in: float) -> Array:
    """[view, terminal], from the driving gate's input."""
    views = [view.trees[tree.index] for view in timing.views]
    arcs = [] if tree.feeds else root_arcs(design, tree)
    # The timer starts behind that gate, so its slowest arc is added.
    gate = [max((arc.delay.at(slew_in, view.load[0]) for arc in arcs), default=0.0) for view in views]
    return np.asarray([view.arrival[tree.sources[0]][tree.terminals] for view in views] + np.c_[gate])


def _timed(design: Design, job: _Job, timing: Timing, slew_in: float) -> tuple[float, float, float]:
    """The worst slack and slew, and the worst of slew, load and fan-out as a share of its limit."""
    tree = job.tree
    slew = max(float(np.nanmax(view.trees[tree.index].slew)) for view in timing.views)
    _, loads, fanouts, limits = driver_use(design, tree, timing)
    usage = max(slew / (design.limits.slew or np.inf), (np.stack([loads, fanouts], axis=1) / limits).max())
    return float(np.min(job.required - _arrivals(design, tree, timing, slew_in))), slew, float(usage)


def _against_mip(net: Net) -> dict[str, float | None]:
    """Both with no limits, in the linear model."""
    net = net.without_limits()
    best, small = best_slack(net), np.isfinite(net.stub).sum() <= _MOST_MIP_CHOICES
    exact = mip_cells(net) if small else None
    return {
        "van_ginneken_slack_ps": best and best.slack,
        "mip_slack_ps": None if exact is None else slack_of(net, exact),
    }


def _cross_check(
    design: Design,
    context: Context,
    jobs: list[_Job],
    pose_job: Callable[[_Job, Sites | None, bool], Posed],
    slew_in: float,
) -> None:
    """The MIP, and snapping: buffer as if a cell could sit anywhere, move each to its nearest site, and time that."""
    sites, snapped = design.sites(), []
    for job in jobs:
        job.notes["cross_check"] = _against_mip(pose_job(job, sites, True).net)
        posed = pose_job(job, sites, False)
        anywhere = posed.net._replace(stub=np.where(np.isfinite(posed.net.stub), 0.0, np.inf))
        if ideal := best_slack(anywhere):
            job.tree.become(posed.build(design, ideal.cell, sites))
            snapped.append(job)
    timing = context.timing()
    for job in snapped:
        slack, slew, _ = _timed(design, job, timing, slew_in)
        job.notes["cross_check"] |= {"snapped_slack_ps": slack, "snapped_slew_ps": slew}
        job.tree.become(job.bare)


class SlackBuffering(Stage):
    """Classic van Ginneken for signal nets: the most slack against required times, on legal sites."""

    name = "slack_buffering"
    kind = "buffering"
    provides = ("legal",)
    Options = SlackOptions
    options: SlackOptions

    def _choose(self, design: Design, job: _Job, net: Net, most: int) -> Buffering:
        """If the limits cannot be met, they are eased until they can; the run then reports the miss."""
        for ease in (*1.15 ** np.arange(12), np.inf):
            eased = _scaled(net, job.margin * ease, 1.0 if ease < np.inf else ease)
            if fastest := best_slack(eased):
                break
        else:
            cause = f"net {job.tree.name} needs an inverter, and no row has room for one"
            raise InputError(cause, design.layout.path if design.layout else None)
        if self.options.goal == "slack" and "front" in job.notes:
            return fastest
        front, job.notes["front_thinned"] = slack_front(eased, most)
        job.notes["front"] = [
            {
                "slack_ps": point.slack,
                "energy_fj": point.energy,
                "buffers": int((point.cell != NO_CELL).sum()),
            }
            for point in front
        ]
        wanted = job.wanted if self.options.goal == "energy" else np.inf
        return next((point for point in front if point.slack >= wanted), front[-1])

    def _judge(
        self, design: Design, job: _Job, choice: Buffering | None, timing: Timing, slew_in: float
    ) -> bool:
        """Keep the tree if it is the best so far. Returns whether to try again, with more margin."""
        slack, slew, usage = _timed(design, job, timing, slew_in)
        energy, frugal = choice.energy if choice else 0.0, self.options.goal == "energy"
        rank = (max(usage, 1.0), -min(slack, 0.0) if frugal else -slack, energy)
        if choice is None:
            job.notes |= {"unbuffered_slack_ps": slack, "unbuffered_slew_ps": slew}
        if job.best is None or rank < job.best[0]:
            figures = {
                "slack_ps": slack,
                "slew_ps": slew,
                "energy_fj": energy,
                "buffers": len(job.tree.buffers),
            }
            job.best = rank, job.tree.copy(), figures | {"model_slack_ps": choice and choice.slack}
        if choice is None:
            return True
        short = frugal and slack < 0 and choice.slack >= job.wanted
        job.margin *= min(0.97 / usage, 0.95) if usage > 1 else 1.0
        job.wanted = choice.slack - slack if short else job.wanted
        return usage > 1 or short

    def run(self, design: Design, context: Context) -> None:
        if design.layout and not design.signals:
            raise InputError("slack_buffering is for signal nets: name them, as in --set signal_nets=[a,b*]")
        required, slew_in = read_required(design, self.options.required), typical_slew(design)
        cells = cell_rows(design, slew_in)
        pitch = self.options.pitch or fastest_spacing(design, cells) / _SITES_A_SECTION
        for tree in context.trees:
            tree.remove_nodes(tree.buffers)
        jobs = [_Job(tree, tree.copy(), required[tree.index]) for tree in context.trees]
        sites, pending = design.sites(), jobs

        def pose_job(job: _Job, sites: Sites | None, slide: bool) -> Posed:
            return pose(design, job.bare, job.required, cells, slew_in, pitch, sites, slide)

        for job in (job for job in jobs if not job.tree.inverted.any()):
            self._judge(design, job, None, context.timing(), slew_in)
        if self.options.cross_check:
            _cross_check(design, context, jobs, pose_job, slew_in)
        # The linear model chooses; the timer, on the nets as a router would draw them, judges.
        for round_ in range(_ROUNDS):
            choices, earlier = [], [job.tree.copy() for job in pending]
            for done, job in enumerate(pending):
                context.progress((round_ + done / len(pending)) / _ROUNDS)
                _mark(design, job.tree, sites, False)
                posed = pose_job(job, sites, True)
                job.notes["sites"] = posed.sites
                choices.append(self._choose(design, job, posed.net, _CANDIDATES[context.effort]))
                job.tree.become(posed.build(design, choices[-1].cell, sites))
                _mark(design, earlier[done], sites, True)  # no other net may take them: it may yet win
            timing = context.timing()
            again = [
                self._judge(design, job, choice, timing, slew_in)
                for job, choice in zip(pending, choices, strict=True)
            ]
            for job, before in zip(pending, earlier, strict=True):
                assert job.best
                for tree, taken in ((before, False), (job.tree, False), (job.best[1], True)):
                    _mark(design, tree, sites, taken)
                job.tree.become(job.best[1])
            if not (pending := [job for job, more in zip(pending, again, strict=True) if more]):
                break
        nets = {job.tree.name: job.best[2] | job.notes for job in jobs if job.best}
        worst = min(nets, key=lambda name: nets[name]["slack_ps"])
        context.metrics |= {"worst_slack_ps": nets[worst]["slack_ps"], "nets": nets}

    def conclude(self, design: Design, context: Context, metrics: dict[str, Any]) -> list[LimitCheck]:
        """The pin with the least slack, on the nets as they are in the end."""
        if not self.options.required or not design.trees:
            return []
        required, slew_in, checks = read_required(design, self.options.required), typical_slew(design), []
        for tree in (tree for tree in design.trees if len(tree.pins) > 1):
            latest = _arrivals(design, tree, context.timing(), slew_in).max(axis=0)
            wanted = required[tree.index]
            k = int((latest - wanted).argmax())
            limit, value = float(wanted[k]), float(latest[k])
            checks.append(LimitCheck("required", limit, value, "ps", value <= limit, str(tree.pins[k + 1])))
        return sorted(checks, key=lambda check: check.limit - check.value)[:1]
