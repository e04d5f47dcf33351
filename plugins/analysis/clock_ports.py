"""Finding the clocks of a DEF that comes with no constraints."""

from pathlib import Path

from clockwright.flow import InputError
from clockwright.flow.formats import read_def, read_lef, read_technology


def clock_ports(def_: Path, lef: list[Path] | None, tech: str | None) -> list[str]:
    """The input ports that the DEF marks as clocks, or whose nets it does."""
    named = tech and not tech.lower().endswith(".tcl")
    if not (lef := lef or (read_technology(tech).lef if tech and named else [])):
        raise InputError("a placed design needs the LEF of its cells (--lef) and their Liberty (--lib)")
    layout = read_def(def_, read_lef(lef))
    found = [
        name
        for name, port in layout.ports.items()
        if port.direction == "INPUT"
        and port.net in layout.nets
        and "CLOCK" in (port.use, layout.use_of(layout.nets[port.net]))
    ]
    if not found:
        raise InputError(
            "no input port is marked USE CLOCK, so say which is the clock: "
            "give --sdc, or --set 'clocks=[{source: clk, period: 2ns}]'",
            def_,
        )
    return found
