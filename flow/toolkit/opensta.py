"""Running OpenSTA on a design.

The user's SDC is not among its files. It has run in our own interpreter, as for `run`, and OpenSTA gets the
constraints that it came to. Every name travels in hexadecimal, so none is ever read as Tcl.
"""

import re
import shutil
import subprocess
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from ..db.constraints import Command, Item
from ..db.design import Design
from ..errors import FlowError, InputError
from ..formats.names import plain_name
from ..formats.programs import dying_with_us
from ..formats.text import read_text, write_text

_CONSTRAINT = re.compile(r"(un)?set_\w+|(create|delete)_(generated_)?clock|group_path|(remove|reset)_\w+")
# The caller chooses when the clock is ideal. The rest bear on no slack, and not every OpenSTA has them.
_NOT_FOR_THE_TIMER = re.compile(
    r"(un)?set_(propagated_clock|ideal_net\w*|units|dont_\w+|max_(area|fanout|transition|capacitance)|fix_\w+|"
    r"(layer|wire)_rc|hierarchy_separator)|current_instance"
)


def hexed(text: str) -> str:
    return "x" + text.encode("utf-8", "surrogateescape").hex()


def unhexed(word: str) -> str:
    return bytes.fromhex(word[1:]).decode("utf-8", "surrogateescape")


def _object(item: Item) -> str:
    if item.kind == "query":
        return f"query [{_call(item.value)}]"
    if item.kind in ("port", "pin", "cell", "net"):
        return f"{item.kind} {hexed(plain_name(str(item.value)))}"
    return f"{item.kind} {hexed('/'.join(item.value) if item.kind == 'lib_pin' else item.value)}"


def _call(command: Command) -> str:
    words = (
        f"[text {hexed(word)}]" if isinstance(word, str) else f"[objects {' '.join(map(_object, word))}]"
        for word in command.words
    )
    return f"constrain [text {hexed(command.name)}] {' '.join(words)}"


def left_out_commands(design: Design) -> list[str]:
    """The SDC's commands that are no constraints, such as reports."""
    names = (command.name for command in design.sdc_commands)
    return [name for name in names if not (_CONSTRAINT.fullmatch(name) or _NOT_FOR_THE_TIMER.fullmatch(name))]


def _constraints(design: Design) -> Iterable[Command]:
    for command in design.sdc_commands:
        if _CONSTRAINT.fullmatch(command.name) and not _NOT_FOR_THE_TIMER.fullmatch(command.name):
            yield command
    yield Command("set_cmd_units", ("-time", "ps"))
    for clock in (clock for clock in design.constraints.clocks.values() if not clock.in_sdc):
        if clock.period is None:
            raise InputError(f"slack needs a period: give the clock '{clock.name}' one in the recipe")
        sources = tuple(Item("port" if pin.is_port else "pin", pin) for pin in clock.sources)
        yield Command("create_clock", ("-name", clock.name, "-period", f"{clock.period:.9g}", sources))


def find_opensta(program: str | None, how_to_name: str) -> Path:
    """By default `sta`, or else `openroad`."""
    if found := shutil.which(program) if program else shutil.which("sta") or shutil.which("openroad"):
        return Path(found).absolute()
    raise InputError(
        f"'{program or 'sta'}' is not on the PATH: install OpenSTA (Debian: opensta), or name it with {how_to_name}"
    )


def _ask(process: "subprocess.Popen[str]", procedure: str) -> str:
    assert process.stdin and process.stdout
    with suppress(BrokenPipeError):  # what it printed says why
        print(procedure, file=process.stdin, flush=True)
    lines: list[str] = []
    for line in process.stdout:
        if line.rstrip() == "@ done":
            return "".join(lines)
        lines.append(line)
    raise FlowError(f"OpenSTA stopped early:\n{''.join(lines)[-1500:]}")


class OpenSta:
    """Fills an empty folder with a design's files. `script` holds the Tcl procedures that will be asked for."""

    def __init__(
        self, program: Path, folder: Path, design: Design, verilog: str, spef: str, script: Path
    ) -> None:
        assert design.layout is not None
        self.program, self.folder, self._design = program, folder, design
        for k, path in enumerate(design.library.lef_files):  # for OpenROAD, which links no cell without one
            write_text(folder / f"{k:04}.lef", read_text(path))
        write_text(folder / "design.v", verilog)
        write_text(folder / "design.spef", spef)
        write_text(folder / "constraints.txt", "\n".join(map(_call, _constraints(design))))
        self.list_names("top", [design.layout.name])
        scripts = (path.read_text("utf-8") for path in (Path(__file__).with_suffix(".tcl"), script))
        write_text(folder / "run.tcl", "\n".join([*scripts, "serve\n"]))

    def list_names(self, file: str, items: Iterable[object]) -> None:
        write_text(self.folder / f"{file}.txt", "\n".join(hexed(plain_name(str(item))) for item in items))

    @contextmanager
    def at_corner(self, corner: int) -> Iterator[Callable[[str], str]]:
        """A running timer: give it a procedure's name, and get what that printed.

        It must read its libraries before another corner's is started.
        """
        for old in self.folder.glob("*.lib"):
            old.unlink()
        for k, path in enumerate(self._design.library.corners[corner].files):
            write_text(self.folder / f"{k:04}.lib", read_text(path))
        try:
            process = subprocess.Popen(
                [self.program, "-no_splash", "-no_init", "-exit", "run.tcl"],
                cwd=self.folder,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                errors="replace",
                preexec_fn=dying_with_us(),
            )
        except OSError as error:
            raise InputError(f"cannot start it: {error.strerror}", self.program) from None
        with suppress(BrokenPipeError), process:
            try:
                yield partial(_ask, process)
            finally:
                process.kill()
