"""Settling the limits: the tightest of recipe, SDC and Liberty holds, and one that no tree can keep is refused."""

from pathlib import Path

import numpy as np

from ..db.constraints import Limits
from ..db.design import Design, clock_periods
from ..db.layout import Pin
from ..db.tree import Kind
from ..errors import InputError, did_you_mean
from ..options import Locate
from ..recipe.settings import LimitSettings
from ..timing.curves import repeater_curves, typical_slew
from ..timing.power import tree_frequencies
from ..timing.verdicts import own_slew_limits
from .diodes import leave_room_for_diodes

_RECIPE, _SDC = "the recipe", "the constraints"
# Times the slew of a well-used buffer: about the mean of the built-in technologies' limits.
_DEFAULT_SLEW = 1.5


def _on_clock(design: Design, limit: str) -> dict[Pin, float]:
    """The SDC's limits on single pins, of those that the clock reaches or that it did through a replaced buffer."""
    given = {pin: value for (name, pin), value in design.constraints.pin_limits.items() if name == limit}
    reached = {pin for tree in design.trees for pin in tree.pins} if given else set()
    return {pin: v for pin, v in given.items() if pin in reached or pin.instance in design.replaced_instances}


def _for_all_nets(design: Design, limit: str) -> float | None:
    """A limit on a clock's source holds for its whole tree, and so does one on a pin whose net is yet to be made."""
    gates = {tree.pins[0] for tree in design.trees if tree.feeds}  # `drive_limits` holds these to their own
    found = {pin: value for pin, value in _on_clock(design, limit).items() if pin not in gates}
    if limit == "slew":
        sources = {tree.pins[0] for tree in design.trees}
        found = {p: v for p, v in found.items() if p in sources or p.instance in design.replaced_instances}
    # No tree has a fan-out of 1 throughout, so that one is for the pin alone.
    values = [value for value in found.values() if limit != "fanout" or value >= 2]
    return min(filter(None, [*values, getattr(design.constraints.limits, limit)]), default=None)


def _settle_slew(design: Design, given: LimitSettings, buffers: bool) -> float | None:
    stated = {_RECIPE: given.slew, _SDC: _for_all_nets(design, "slew")}
    design.slew_is_default = not any(stated.values())
    if design.slew_is_default:
        technology = design.technology
        derived = float(f"{_DEFAULT_SLEW * typical_slew(design):.2g}") if buffers else None
        for_clocks = technology.clock_slew or technology.max_slew or derived
        stated = {"the technology's default": technology.max_slew if design.signals else for_clocks}
    limits = {origin: limit for origin, limit in stated.items() if limit}
    design.general_slew = min(limits.values(), default=None)
    for tree in design.trees if design.layout else ():
        own = np.where(tree.kind == Kind.ROOT, np.inf, own_slew_limits(design, tree))
        if own.min() < min(limits.values(), default=np.inf):
            limits[f"the Liberty or the SDC, at {tree.pins[own.argmin()]}"] = float(own.min())
    for repeater in design.repeaters:
        pins = [corner.cells[repeater.name].pins for corner in design.library.corners]
        limits[f"the Liberty, at {repeater.name}"] = min(
            p[n].max_slew for p in pins for n in (repeater.input, repeater.output)
        )
    design.slew_origin = min(limits, key=limits.__getitem__, default="")
    slew = limits.get(design.slew_origin, np.inf)
    return slew if np.isfinite(slew) else None


def _refuse_impossible(design: Design, given: LimitSettings, at: Locate, file: Path | None) -> None:
    slew, load = design.limits.slew, design.limits.load
    built = [tree for tree in design.trees if not tree.frozen]
    heaviest = max(design.repeaters[0].cap * 2, *(float(tree.cap.max()) for tree in built))
    if load and load < heaviest:
        cause = f"a load limit of {load:g} fF is impossible: some net must carry {heaviest:.3g} fF"
        raise at("limits", "load").error(cause) if load == given.load else InputError(cause, file)
    if slew and slew < (best := float(repeater_curves(design, slew, np.array([heaviest])).slew.min())):
        cause = (
            f"a slew limit of {slew:g} ps is impossible: the best cell needs {best:.3g} ps for a load "
            f"of {heaviest:.3g} fF"
        )
        if design.slew_origin == _RECIPE:
            raise at("limits", "slew").error(cause)
        raise InputError(
            f"{cause}; the limit is from {design.slew_origin}", file if design.slew_origin == _SDC else None
        )


def settle_limits(
    design: Design, given: LimitSettings, at: Locate, file: Path | None, buffered: bool
) -> None:
    """`file` is the input that states limits besides the recipe's."""
    sdc = design.constraints.limits
    for name in ("slew", "load", "fanout"):
        for pin, value in ((pin, value) for pin, value in _on_clock(design, name).items() if value <= 0):
            raise InputError(f"no tree can keep a {name} limit of {value:g} at {pin}", file)
    builds = any(not tree.frozen for tree in design.trees)
    buffers = builds and bool(design.repeaters) and buffered
    fanout, load = (
        min(filter(None, (getattr(given, name), _for_all_nets(design, name))), default=None)
        for name in ("fanout", "load")
    )
    skew, latency, jitter = (
        getattr(sdc if getattr(given, name) is None else given, name)
        for name in ("skew", "latency", "jitter")
    )
    slew, capacitance = _settle_slew(design, given, buffers), given.capacitance or sdc.capacitance
    design.limits = Limits(
        skew, slew, int(fanout) if fanout else None, load, latency, given.source_fanout, jitter, capacitance
    )
    design.limits.duty, design.limits.power, design.limits.area = given.duty, given.power, given.area
    design.limits.target_latency = given.target_latency
    sources = {clock for tree in design.trees if len(tree.sinks) for clock in tree.sources}
    for name in (name for name in given.target_latency if name not in sources):
        cause = f"'{name}' is not the source clock of any sink{did_you_mean(name, sources)}"
        raise at("limits", "target_latency", name).error(cause)
    if given.power and np.isnan(tree_frequencies(design, clock_periods(design))).any():
        raise at("limits", "power").error(
            "a power limit needs every clock's period: give an SDC, or `clocks`"
        )
    if buffers:
        _refuse_impossible(design, given, at, file)
        leave_room_for_diodes(design)
