"""The pictures behind `--plot`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from clockwright.flow.toolkit.markup import drawing, image, save

from ..advice import Cure
from ..line import Buffer, Line, Supply, line_delay
from ..metal import Metal
from ..repeaters import Choice, RepeaterPlan, budget_room, plan_repeaters
from ..widths import Profile


@contextmanager
def _panels(path: Path, count: int, **options: Any) -> Iterator[Any]:
    """What is drawn on them is saved."""
    with drawing(11 if count > 1 else 8, 4.6) as figure:
        yield figure.subplots(1, count, **options)
        save(path, image(figure, path, 110))


def plot_rc(path: Path, metal: Metal) -> None:
    with _panels(path, 2) as (left, right):
        times = np.linspace(1, 6, 101)
        widths = times * metal.min_width
        left.plot(times, 1 / times, label="resistance")
        left.plot(times, metal.c(widths) / metal.c(widths[0]), label="capacitance")
        left.plot(times, metal.c(widths) / metal.c(widths[0]) / times, label="their product")
        left.set(xlabel="width, in least widths", ylabel="against the narrowest wire", ylim=(0, None))
        for case in ("worst", "quiet", "best"):
            right.plot(times, [metal.c(widths[0], k * metal.min_spacing, case) for k in times], label=case)
        right.set(xlabel="spacing, in least spacings", ylabel="capacitance (fF/µm)", ylim=(0, None))
        left.legend()
        right.legend(title="crosstalk")


def plot_repeaters(
    path: Path,
    line: Line,
    buffer: Buffer,
    supply: Supply,
    budget: float | None,
    plan: RepeaterPlan,
    front: list[Choice],
) -> None:
    free = plan_repeaters(line, buffer).continuous
    marked = (free, plan.continuous, plan.integer)
    axes = [choice.size for choice in marked], [choice.count for choice in marked]
    sizes, counts = np.meshgrid(*(np.linspace(min(axis) / 3, 1.8 * max(axis), 240) for axis in axes))
    levels = free.delay_ps * (1 + np.array([0.005, 0.02, 0.05, 0.1, 0.2, 0.35, 0.6, 1.0, 2.0]))

    def spent(choice: Choice) -> float:
        return choice.power_uw or choice.energy_fj

    with _panels(path, 2) as (left, right):
        contours = left.contour(
            sizes, counts, line_delay(line, buffer, sizes, counts), levels, linewidths=0.9
        )
        left.clabel(contours, fmt="%.4g", fontsize=8)
        limits = left.get_xlim(), left.get_ylim()
        if budget is not None:
            room = budget_room(line, buffer, supply, budget)
            left.fill_between(
                sizes[0], 0, room / sizes[0], color="tab:green", alpha=0.18, label=f"within {budget:g} µW"
            )
        left.plot(free.size, free.count, "k+", markersize=11, label="fastest of all")
        left.plot(plan.continuous.size, plan.continuous.count, "o", color="tab:blue", label="best allowed")
        left.plot(plan.integer.size, plan.integer.count, "s", color="tab:red", label="in whole numbers")
        left.set(xlabel="size", ylabel="count", title="Delay (ps)", xlim=limits[0], ylim=limits[1])
        left.legend(loc="upper right", framealpha=0.95)
        right.plot([spent(c) for c in front], [c.delay_ps for c in front], ".-", drawstyle="steps-post")
        right.plot(spent(plan.integer), plan.integer.delay_ps, "s", color="tab:red")
        if budget is not None and budget < spent(front[-1]):
            right.axvline(budget, color="tab:green")
        across = "power (µW)" if supply.frequency else "energy of a transition (fJ)"
        right.set(xlabel=across, ylabel="delay (ps)", title="The front of whole-number designs")


def plot_widths(path: Path, length: float, profiles: dict[str, Profile]) -> None:
    with _panels(path, 1) as axes:
        for name, profile in profiles.items():
            label = f"{name.replace('_', ' ')}: {profile.delay_ps:.4g} ps, {profile.area_um2:.4g} µm²"
            axes.stairs(
                profile.widths,
                np.linspace(0, length, len(profile.widths) + 1),
                baseline=None,
                label=label,
                lw=2,
            )
        axes.set(xlabel="distance from the driver (µm)", ylabel="width (µm)", ylim=(0, None))
        axes.legend()


def plot_cures(path: Path, cures: list[Cure], with_area: bool) -> None:
    columns = {"delay_ps": "delay (ps)", "energy_fj": "energy of a transition (fJ)"}
    columns |= {"area_um2": "area (µm²)"} if with_area else {}
    with _panels(path, len(columns), sharey=True) as panels:
        colours = ["tab:gray"] + ["tab:blue"] * (len(cures) - 1)
        for axes, (key, label) in zip(panels, columns.items(), strict=True):
            bars = axes.barh(
                [cure.name for cure in cures], [getattr(cure, key) for cure in cures], color=colours
            )
            axes.bar_label(bars, fmt="%.4g", padding=2)
            axes.set(xlabel=label, xmargin=0.18)
        panels[0].invert_yaxis()
