"""Every flag of `clockwright wire`, declared once. Nothing heavy is imported here."""

from pathlib import Path
from typing import Any, NamedTuple


class Kind(NamedTuple):
    annotation: Any
    metavar: str | None  # what help calls its value


class Flag(NamedTuple):
    kind: Kind | str  # or a unit
    help: str
    zero: bool = False  # whether 0 is allowed


NUMBER, WHOLE = Kind(float | None, "X"), Kind(int | None, "N")
TEXT, TEXTS = Kind(str | None, "NAME"), Kind(list[str] | None, "NAME")
FILE, FILES = Kind(Path | None, "FILE"), Kind(list[Path] | None, "FILE")
SWITCH = Kind(bool, None)

WIRE = {
    "tech": Flag(TEXT, "A built-in technology, or its YAML."),
    "layer": Flag(TEXT, "One of its layers; by default its clock wire."),
    "lef": Flag(FILES, "The technology's LEF, for widths and current limits."),
    "length": Flag("um", "Of the wire, as in 2mm."),
    "line-r": Flag("ohm", "The whole wire's resistance, instead of a technology."),
    "line-c": Flag("fF", "The whole wire's capacitance, with quiet neighbours."),
    "r": Flag("ohm/um", "Resistance for each length, at the least width."),
    "c": Flag("fF/um", "Capacitance for each length, at minimum pitch with quiet neighbours."),
    "sheet-r": Flag("ohm", "Resistance of a square, instead of --r."),
    "area-c": Flag("fF/um2", "Capacitance for each area, instead of --c.", zero=True),
    "fringe-c": Flag("fF/um", "Capacitance of both edges together, instead of --c.", zero=True),
    "coupling-c": Flag("fF/um", "To each neighbour, at the least spacing.", zero=True),
    "coupling-share": Flag(NUMBER, "Of a total capacitance, if it is not split.  [default: 0.5]", zero=True),
    "min-width": Flag("um", "The layer's least width; by default the LEF's."),
    "min-spacing": Flag("um", "Its least spacing; by default the LEF's, or the least width."),
    "load": Flag("fF", "At the far end, or along the wire in all.", zero=True),
    "crosstalk": Flag(TEXT, "Neighbours are quiet, or switch: worst or best.  [default: quiet]"),
    "vdd": Flag("V", "The supply; by default the Liberty's."),
    "frequency": Flag("MHz", "Of full cycles, as in 40MHz."),
}
DRAWN = {
    "width": Flag("um", "As drawn; by default the least."),
    "spacing": Flag("um", "As drawn; by default the least."),
}
BUFFER = {
    "lib": Flag(FILES, "A Liberty file; repeat it for more."),
    "cell": Flag(TEXTS, "Buffers or inverters, by name or pattern; by default all usable buffers."),
    "buffer-r": Flag("ohm", "Output resistance of the buffer of size 1, instead of a cell."),
    "buffer-c": Flag("fF", "Its input capacitance."),
    "buffer-delay": Flag("ps", "Its delay with no load.", zero=True),
    "taper": Flag(NUMBER, "Each of its stages against the one before.  [default: 1]"),
    "stages": Flag(WHOLE, "Its inverter stages.  [default: 2]"),
}
EDGES = {
    "rise": Flag("ps", "The signal's edge time."),
    "inductance": Flag("pH/um", "For each length.  [default: 0.4nH/mm]"),
}
OUTPUT = {
    "json": Flag(SWITCH, "Print JSON instead of a table."),
    "plot": Flag(FILE, "Draw a picture: .png, .svg or .pdf."),
}
_MAX_WIDTH = {"max-width": Flag("um", "The greatest width allowed.")}
_SIZE = {"size": Flag(NUMBER, "Fix the repeaters' size, in buffers of size 1.")}

RC = WIRE | DRAWN | EDGES | {
    "resistivity": Flag("ohm*um", "Of the bulk metal, as in 1.7uohm*cm, instead of --r."),
    "thickness": Flag("um", "Of the metal; by default the LEF's."),
    "mean-free-path": Flag("um", "Of its electrons, for the size effect, as in 39nm."),
    "scattering": Flag(NUMBER, "The size effect's coefficient.  [default: 1]", zero=True),
    "rms-limit": Flag("mA/um", "RMS current for each width; by default the LEF's."),
    "radius": Flag("um", "Of a round wire, for the field solutions; give --spacing or --height too."),
    "height": Flag("um", "Of its axis over a plane."),
    "permittivity": Flag(NUMBER, "Relative, of the dielectric.  [default: 3.9]"),
    "maxwell": Flag(FILE, "A Maxwell matrix: a row a line, in fF unless an entry has a unit."),
} | OUTPUT  # fmt: skip
REPEATERS = WIRE | DRAWN | BUFFER | _SIZE | {
    "max-power": Flag("uW", "The power budget; it needs --frequency.", zero=True),
    "beta": Flag(NUMBER, "Minimise the mean delay plus this many standard deviations.", zero=True),
    "buffer-sigma": Flag("ps", "The standard deviation of each repeater's delay.", zero=True),
    "wire-sigma": Flag(NUMBER, "That of the wire's own delay, as a share of it.", zero=True),
    "simulate": Flag(SWITCH, "Run ngspice on the sizes and counts round the answer."),
    "model-card": Flag(FILE, "SPICE transistor models; ngspice then measures the buffer."),
    "nmos-width": Flag("um", "With --model-card: in the first stage of the buffer of size 1."),
    "pmos-width": Flag("um", "Likewise."),
    "gate-length": Flag("um", "Likewise."),
    "spice": Flag(FILE, "Write the whole-number design as a SPICE deck."),
} | OUTPUT  # fmt: skip
SIZE = WIRE | BUFFER | _SIZE | _MAX_WIDTH | {
    "driver-r": Flag("ohm", "The driver's resistance; by default the buffer's."),
    "max-area": Flag("um2", "Of metal, for a second taper, as in 3000um2."),
    "steps": Flag(WHOLE, "Of a taper.  [default: 200]"),
    "corridor": Flag("um", "Room on each side for a gap and a shield; it needs a buffer."),
    "leak-c": Flag("fF/um", "What reaches a neighbour round a shield of no width.", zero=True),
    "leak-width": Flag("um", "The shield width that halves that; by default the least width."),
    "spice": Flag(FILE, "Write the taper as a SPICE deck."),
} | OUTPUT  # fmt: skip
ADVISE = WIRE | BUFFER | EDGES | _MAX_WIDTH | {
    "driver": Flag(TEXT, "The cell that drives the wire now; by default the weakest."),
    "buffer-area": Flag("um2", "Of the buffer of size 1, which drives the wire now."),
} | OUTPUT  # fmt: skip
