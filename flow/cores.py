"""How many cores this process may really use."""

import math
import os
from pathlib import Path

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def _quota(group: Path) -> float:
    try:
        allowed, period = (group / "cpu.max").read_text().split()
        return int(allowed) / int(period)
    except (OSError, ValueError, ZeroDivisionError):  # no such file, or "max"
        return math.inf


def _least_quota() -> float:
    """In cores. A group is also held to the quota of each group above it."""
    try:
        lines = _MEMBERSHIP.read_text().splitlines()
    except OSError:
        return math.inf
    own = Path(next((line.removeprefix("0::").lstrip("/") for line in lines if line.startswith("0::")), ""))
    return min(_quota(_GROUPS / group) for group in (own, *own.parents))


def usable_cores() -> int:
    """The cores that the process may run on, or its cgroup v2 CPU quota, rounded up, if that is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, math.ceil(min(cores, _least_quota())))
