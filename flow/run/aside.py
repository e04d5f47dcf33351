"""Writing files in a forked process while the run goes on. A thread would hold Python's lock to make text."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress


def _fork() -> int | None:
    """None where it is not safe, or there is no memory for it."""
    if sys.platform == "linux" and threading.active_count() == 1:
        # Python would warn of the idle threads of BLAS, which the child does not use.
        with suppress(OSError), warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            return os.fork()
    return None


class Aside:
    """Work that leaves nothing behind but files, and so may as well be done by a copy of this process."""

    def __init__(self, work: Callable[[], None]) -> None:
        self._work, self._child = work, _fork()
        if self._child == 0:
            try:
                work()
                os._exit(0)
            finally:
                os._exit(1)

    def _succeeded(self) -> bool:
        status = None
        if self._child:
            with suppress(ChildProcessError):  # the host program has reaped it
                status = os.waitpid(self._child, 0)[1]
            self._child = None
        return status == 0

    def finish(self) -> None:
        """What the child did not get done is done here, so that an error is the usual one."""
        if not self._succeeded():
            self._work()

    def abandon(self) -> None:
        if self._child:
            with suppress(ProcessLookupError):
                os.kill(self._child, signal.SIGKILL)
            self._succeeded()
