"""`clockwright sweep`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from clockwright.flow.cli import flags


def _option(flag: str, metavar: str, text: str, **rules: Any) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, **rules)


@flags.with_inputs
def sweep(
    recipe: flags.RecipeName,
    out: Annotated[
        Path, _option("--out", "DIR", "The folder for the results; finished points in it are kept.")
    ],
    vary: Annotated[
        list[str],
        _option("--vary", "KEY=A,B,...", "A recipe key and its values, or with --random, KEY=LOW..HIGH."),
    ],
    *,
    inputs: flags.Inputs,
    skip: flags.Skip = None,
    random: Annotated[
        int | None, _option("--random", "N", "Draw N points, instead of the whole grid.", min=1)
    ] = None,
    seed: Annotated[int, _option("--seed", "N", "Of the random draws.")] = 0,
    objective: Annotated[
        list[str] | None,
        _option(
            "--objective", "FIGURE", "A figure to minimise; by default skew_ps, latency_ps and energy_fj."
        ),
    ] = None,
    jobs: Annotated[
        int | None, _option("--jobs", "N", "Local runs at once; by default one a core.", min=1)
    ] = None,
    scheduler: Annotated[
        str | None, _option("--scheduler", "ADDRESS", "Run on this Dask cluster, which must share the files.")
    ] = None,
    force: flags.Force = False,
) -> None:
    """Run a recipe over a grid or a random search, and find the Pareto front.

    Exit 0: every point ran. 1: some failed. 2 or 3: all failed, as `run` would.
    """
    from .results import check_objectives, fail_without_slack, pareto_front, sweep_folder, write_results
    from .running import Sweep, open_executor, threads_for_each
    from .space import parse_axes, points_of

    fixed = flags.parse_settings(inputs.set_)
    given: list[tuple[str, Any]] = [("technology", inputs.tech)] if inputs.tech else []
    given += [
        (f"inputs.{key}", [str(path) for path in value] if isinstance(value, list) else str(value))
        for key, value in inputs.files.items()
        if value
    ]
    objectives, axes = check_objectives(objective), parse_axes(vary)
    folder, job = sweep_folder(out, force), Sweep(recipe, given + fixed, skip or [], out, force)
    points = job.plan(points_of(axes, random, seed))
    waiting = [point for point in points if point.status == "waiting"]
    print(
        f"{len(points)} points, of which {sum(point.status == 'done' for point in points)} are done already"
    )
    if waiting:
        with open_executor(jobs, scheduler) as executor:
            job.run(waiting, executor, threads_for_each(len(waiting), jobs, scheduler))
    fail_without_slack(points, objectives)
    front = pareto_front(points, objectives)
    write_results(folder, points, front, objectives)
    failed = [point for point in points if point.status == "failed"]
    for point in front:
        print(f"  {point.label}: {', '.join(f'{key} {point.figures[key]:.4g}' for key in objectives)}")
    print(f"{len(front)} on the Pareto front, {len(failed)} failed. Wrote sweep.csv and sweep.html to {out}")
    raise typer.Exit(
        max(point.exit_status for point in failed) if len(failed) == len(points) else int(bool(failed))
    )
