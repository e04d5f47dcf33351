"""Running users' Tcl in a safe interpreter, in a process of its own that can be stopped."""

import importlib.util
import re
import shutil
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from ..errors import InputError
from .programs import dying_with_us
from .provenance import note_read
from .sdc_arguments import Arguments
from .text import read_text

MAX_SECONDS = 30.0
MAX_MEMORY_BYTES = 2 << 30
MAX_SOURCED_FILES = 500
_HOST = Path(__file__).with_name("tcl_host.tcl")
_THROUGH_TKINTER = (
    "import os, sys, tkinter; tcl = tkinter.Tcl(); "
    "tcl.createcommand('exit', lambda: os._exit(0)); tcl.evalfile(sys.argv[1])"
)
_FORBIDDEN = {
    "after", "cd", "chan", "encoding", "exec", "fconfigure", "gets", "glob", "interp", "load", "open",
    "pwd", "read", "socket", "unload", "update", "vwait",
}  # fmt: skip
Handler = Callable[[str, list[str]], str | list[str]]


def _command() -> list[str] | None:
    if tclsh := shutil.which("tclsh") or shutil.which("tclsh8.6"):
        return [tclsh, str(_HOST)]
    if importlib.util.find_spec("_tkinter"):
        return [sys.executable, "-c", _THROUGH_TKINTER, str(_HOST)]
    return None


class TclScript:
    """`handler` answers each command that Tcl lacks; a ValueError from it is an error at that line."""

    def __init__(self, path: Path, environment: Mapping[str, str]) -> None:
        self.path, self.environment = path, environment
        self.file, self.line = str(path), 1
        self._sourced = 0

    def _send(self, words: Iterable[str]) -> list[str]:
        assert self._process.stdin and self._process.stdout
        line = " ".join("x" + word.encode("utf-8", "replace").hex() for word in words)
        with suppress(OSError):
            self._process.stdin.write(f"{line}\n".encode())
            self._process.stdin.flush()
        return self._receive()

    def _receive(self) -> list[str]:
        assert self._process.stdout
        line = self._process.stdout.readline()
        words = line.split() if line.endswith(b"\n") else []
        return [bytes.fromhex(word[1:].decode()).decode("utf-8", "replace") for word in words]

    def regexp(self, pattern: str, names: list[str], ignore_case: bool) -> list[int]:
        """Which names match whole. Tcl does it, in its own dialect and under its time limit."""
        reply = self._send(["regexp", f"{'(?i)' * ignore_case}^(?:{pattern})$", *names])
        if reply[:1] != ["found"]:
            raise InputError(f"cannot match the regular expression '{pattern}'", self.file, self.line)
        return [int(index) for index in reply[1:]]

    def _find(self, name: str) -> Path:
        """Beside the script that names it, or else from the working folder."""
        beside = Path(self.file).parent / name
        if beside.exists():
            return beside
        note_read(beside)  # one that appears there later would be taken instead
        return Path(name)

    def _test_file(self, test: str, name: str) -> bool:
        note_read(path := self._find(name))
        return (
            path.is_dir() if test == "isdirectory" else path.is_file() if test == "isfile" else path.exists()
        )

    def _source(self, arguments: list[str]) -> list[str]:
        self._sourced += 1
        if self._sourced > MAX_SOURCED_FILES:
            raise ValueError(f"more than {MAX_SOURCED_FILES} files are sourced: does one source itself?")
        path = self.path
        if arguments:
            names = Arguments(arguments, "encoding", "echo verbose continue_on_error").rest
            if len(names) != 1:
                raise ValueError("source takes one file")
            if not (path := self._find(names[0])).is_file():
                raise ValueError(f"there is no file {names[0]} to source")
        text = read_text(path) if not arguments or path.stat().st_size else ""
        note_read(path)
        return ["source", str(path), text.replace("\r\n", "\n")]

    def _answer(self, handler: Handler, name: str, arguments: list[str]) -> list[str]:
        try:
            if name in ("source", "include", "read_sdc"):
                return self._source(arguments)
            if name == "file test":
                return ["text", str(int(self._test_file(*arguments)))]
            if name in _FORBIDDEN:
                raise ValueError(
                    f"'{name}' is not allowed here: constraints cannot run programs, use sockets or open files"
                )
            if name in ("exit", "puts"):
                return ["stop"] if name == "exit" else ["text", ""]
            if not arguments and re.fullmatch(r"[\d:*?]+", name):  # the brackets of a bare d[0]
                return ["text", f"[{name}]"]
            answer = handler(name, arguments)
        except (ValueError, OSError) as error:
            return ["error", str(error)]
        return ["text", answer] if isinstance(answer, str) else ["list", *answer]

    def _converse(self, handler: Handler) -> bool:
        """False if the interpreter died."""
        if not self._receive():
            return False
        message = self._send(word for pair in self.environment.items() for word in pair)
        while message[:1] == ["call"]:
            self.file, self.line = message[1] or self.file, int(message[2])
            reply = self._answer(handler, message[3], message[4:])
            if reply == ["stop"]:
                return True
            message = self._send(reply)
        if message[:1] == ["error"]:
            cause = message[3].strip().splitlines()[0][:400] if message[3].strip() else "the script failed"
            if needed := re.search(r"can't read \"(?:::)?env\((.*)\)\"", cause):
                cause = (
                    f"this needs the environment variable {needed[1]}; give it under the recipe's "
                    f"`env`, or with --set env.{needed[1]}=VALUE"
                )
            raise InputError(cause, message[1] or self.file, int(message[2]))
        return message == ["done"]

    def run(self, handler: Handler) -> None:
        command = _command()
        if command is None:
            raise InputError(
                "reading this needs Tcl: install tclsh (Debian: tcl), or give `clocks` in the recipe",
                self.path,
            )
        pipe, late = subprocess.PIPE, threading.Event()
        self._process = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, preexec_fn=dying_with_us()
        )
        if sys.platform == "linux":
            import resource

            with suppress(OSError):
                resource.prlimit(self._process.pid, resource.RLIMIT_AS, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))

        def stop() -> None:
            late.set()
            self._process.kill()

        watchdog = threading.Timer(MAX_SECONDS, stop)
        watchdog.start()
        try:
            finished = self._converse(handler)
        finally:
            watchdog.cancel()
            self._process.kill()
            with suppress(OSError):
                self._process.communicate()
        if not finished:
            limit = (
                f"{MAX_SECONDS:g} seconds" if late.is_set() else f"{MAX_MEMORY_BYTES >> 20} MB, or crashed"
            )
            raise InputError(
                f"at or after this line, the script ran past its limit of {limit}",
                self.file,
                max(self.line, 1),
            )
