"""Starting other programs so that they end when we do."""

import ctypes
import os
import signal
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

_SET_PARENT_DEATH_SIGNAL = 1


def dying_with_us() -> Callable[[], None] | None:
    """A `preexec_fn`. Linux then kills the child however we end, which no signal handler could promise."""
    if sys.platform != "linux":
        return None
    prctl, parent = ctypes.CDLL(None).prctl, os.getpid()

    def tie() -> None:
        prctl(_SET_PARENT_DEATH_SIGNAL, ctypes.c_ulong(signal.SIGKILL))
        if os.getppid() != parent:  # we ended before that call
            os._exit(1)

    return tie


def run_program(command: Sequence[str | Path], **options: Any) -> "subprocess.CompletedProcess[str]":
    """As `subprocess.run`, with no input, and with all that the program prints in `stdout`."""
    return subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        preexec_fn=dying_with_us(),
        check=False,
        **options,
    )
