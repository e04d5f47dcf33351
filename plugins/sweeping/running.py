"""Planning a sweep's points, and running those that are not finished."""

import json
import os
import sys
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from clockwright.flow import ClockwrightError, InputError, ResultFolder, recipe_digest, usable_cores
from clockwright.flow.formats import stamp, upgraded

from .space import is_environment
from .worker import CHANGED, FIGURES, RARE_FIGURES, SLACK_FIGURES, failure, run_point

_CONNECT_TIMEOUT_S = 10
_STAGE_EDITS = ("extends", "stages", "replace", "insert", "remove")


def as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, default=str)


@dataclass
class Point:
    values: dict[str, Any]
    id: str = ""  # a digest of the whole recipe and its inputs; empty if the recipe is bad
    status: str = "waiting"  # or "done" or "failed"
    figures: dict[str, float] = field(default_factory=dict)
    missed: list[str] = field(default_factory=list)
    seconds: float | None = None
    error: str = ""
    exit_status: int = 0

    @property
    def label(self) -> str:
        return " ".join(f"{key}={as_text(value)}" for key, value in self.values.items())

    def save(self, path: Path) -> None:
        kept = {key: getattr(self, key) for key in ("values", "figures", "missed", "seconds")}
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_text(json.dumps(stamp("sweep-point") | kept, indent=1, default=str) + "\n")
        draft.replace(path)

    def load(self, path: Path) -> None:
        """Become done, if the file says so. One that is missing or damaged only means another run."""
        try:
            stored = upgraded("sweep-point", json.loads(path.read_bytes()), path)
            keys = (*FIGURES, *RARE_FIGURES, *(key for key in SLACK_FIGURES if key in stored["figures"]))
            self.figures = {key: stored["figures"][key] + 0 for key in keys}
            self.missed, self.seconds, self.status = stored["missed"], stored["seconds"], "done"
        except (OSError, ValueError, KeyError, TypeError):
            self.figures = {}


@contextmanager
def open_executor(jobs: int | None, scheduler: str | None) -> Iterator[Executor]:
    if scheduler is None:
        with ThreadPoolExecutor(jobs or usable_cores()) as threads:  # each only waits for its point's process
            yield threads
        return
    if jobs:
        raise InputError("on a cluster, each worker runs as many points as it has threads", "--jobs")
    try:
        client = import_module("distributed").Client(
            scheduler, timeout=_CONNECT_TIMEOUT_S, set_as_default=False
        )
    except ImportError:
        raise InputError(
            "this needs Dask: install clockwright with the extra `cluster`", "--scheduler"
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers: {error}", f"--scheduler {scheduler}") from None
    with client:
        if not client.nthreads():
            print("waiting for the cluster's first worker", file=sys.stderr, flush=True)
        yield client.get_executor(pure=False)


def threads_for_each(points: int, jobs: int | None, scheduler: str | None) -> int:
    """The points that run at once share the cores. A cluster's worker runs one point on each of its threads."""
    return 1 if scheduler else max(usable_cores() // min(jobs or usable_cores(), points), 1)


@dataclass
class Sweep:
    recipe: str
    fixed: list[tuple[str, Any]]
    skip: list[str]
    out: Path
    force: bool = False

    def folder(self, point: Point) -> Path:
        return self.out.absolute() / "points" / point.id

    def _record(self, point: Point) -> Path:
        return self.folder(point) / "point.json"

    def _settings(self, point: Point) -> list[tuple[str, Any]]:
        """Replacing a stage drops its options, so the choice of stages comes first."""
        settings = [*self.fixed, *point.values.items()]
        return sorted(settings, key=lambda pair: pair[0].partition(".")[0].lower() not in _STAGE_EDITS)

    def _id(self, point: Point) -> str:
        return recipe_digest(self.recipe, self._settings(point), self.skip)[:12]

    def _has_changed(self, point: Point) -> bool:
        try:
            return self._id(point) != point.id
        except ClockwrightError:
            return True

    def plan(self, choices: list[dict[str, Any]]) -> list[Point]:
        """Choices that come to the same recipe are one point. If every recipe is bad, that is an error."""
        points: dict[object, Point] = {}
        errors = []
        for point in map(Point, choices):
            try:
                point.id = self._id(point)
            except ClockwrightError as error:
                errors.append(error)
                vars(point).update(failure(error.exit_status, str(error)))
            else:
                point.load(self._record(point))
                if point.status == "done" and not ResultFolder(self.folder(point)).is_current():
                    point = Point(point.values, point.id)
            points.setdefault(point.id or len(points), point)
        if len(errors) == len(choices):
            raise errors[0]
        for point in (point for point in points.values() if point.error):
            print(f"{point.label}: failed: {point.error}", file=sys.stderr)
        return list(points.values())

    def _words(self, point: Point, threads: int) -> list[str]:
        words = [f"--skip={stage}" for stage in self.skip] + ["--force"] * self.force
        for key, value in [("jobs", threads), *self._settings(point)]:
            is_text = is_environment(key) and "." in key
            text = as_text(value) if is_text else json.dumps(value, default=str, ensure_ascii=False)
            words.append(f"--set={key}={text}")
        return [*words, "--", self.recipe]

    def run(self, points: list[Point], executor: Executor, threads: int) -> None:
        try:
            for point in points:
                self.folder(point).mkdir(parents=True, exist_ok=True)
                self._record(point).unlink(missing_ok=True)  # it must not vouch for the new run
        except OSError as error:
            raise InputError(f"cannot write to this folder: {error.strerror}", self.out) from None
        futures = {
            executor.submit(run_point, self._words(p, threads), os.getcwd(), str(self.folder(p))): p
            for p in points
        }
        try:
            for count, future in enumerate(as_completed(futures), 1):
                point = futures[future]
                try:
                    fields = future.result()
                except (Exception, CancelledError) as error:  # such as a point that killed too many workers
                    fields = failure(3, f"{type(error).__name__}: {error}")
                if fields["status"] == "done" and self._has_changed(point):
                    fields |= failure(2, CHANGED) | {"figures": {}, "missed": []}
                vars(point).update(fields)
                if point.status == "done":
                    point.save(self._record(point))
                outcome = f"failed: {point.error}" if point.error else "done"
                print(f"[{count}/{len(points)}] {point.label}: {outcome}", file=sys.stderr, flush=True)
        finally:
            for future in futures:
                future.cancel()
