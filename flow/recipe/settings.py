"""Every key of a recipe, declared once."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from ..cores import usable_cores
from ..options import Options, RecipePath
from ..units import Area, Capacitance, Length, Power, Time


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Effort = Literal["low", "normal", "high"]
Paths = Annotated[list[RecipePath], BeforeValidator(_listed)]
Patterns = Annotated[list[str], BeforeValidator(_listed)]
Text = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, int | float) else value)]


class Inputs(Options):
    lef: Paths = Field([], description="LEF files, the technology's first")
    lib: Paths = Field([], description="Liberty files of the main corner")
    def_: RecipePath | None = Field(None, alias="def", description="The placed design")
    sdc: RecipePath | None = Field(None, description="Its constraints")
    spef: RecipePath | None = Field(None, description="Its parasitics, to time the tree that it has")
    sinks: RecipePath | None = Field(None, description="A list of sinks, instead of a placed design")
    format: str | None = Field(None, description="The reader for `sinks`; by default told from the content")


class LimitSettings(Options):
    skew: Time | None = Field(
        None, ge=0, description="Without it, skew is minimised along with latency and energy"
    )
    slew: Time | None = Field(
        None,
        gt=0,
        description="The SDC's and the Liberty's hold too; with neither this nor the SDC's, the technology's",
    )
    latency: Time | None = Field(None, gt=0, description="The latest arrival allowed")
    jitter: Time | None = Field(
        None,
        gt=0,
        description="At any sink: `variation.stage_jitter` times the root of the cells on its path",
    )
    fanout: int | None = Field(
        None, ge=2, description="Pins on one net; the SDC's and the Liberty's hold too"
    )
    load: Capacitance | None = Field(
        None, gt=0, description="On one net; the SDC's and the Liberty's hold too"
    )
    capacitance: Capacitance | None = Field(
        None,
        gt=0,
        description="Of the whole network: wires, pins, and the insides of cells that state theirs",
    )
    duty: Time | None = Field(None, gt=0, description="Between any sink's rising and falling latency")
    power: Power | None = Field(
        None,
        gt=0,
        description="Of the whole network at its clocks' frequencies, cells' internal energy included",
    )
    area: Area | None = Field(None, gt=0, description="Of the new buffers and inverters")
    target_latency: dict[str, Annotated[Time, Field(gt=0)]] = Field(
        {}, description="Clock to the insertion delay that it is to have, within 5%"
    )
    source_fanout: int | None = Field(
        None, ge=1, description="Pins that a clock port may drive; by default 1, or 4 with a driving cell"
    )


class WeightSettings(Options):
    """Any other key names a term that a plugin offers."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Annotated[float, Field(ge=0, strict=True)]]

    skew: float = Field(0.35, ge=0, description="What 1% of skew is worth")
    latency: float = Field(1.0, ge=0, description="What 1% of latency is worth")
    energy: float = Field(1.2, ge=0, description="What 1% of energy is worth")
    range: float = Field(
        0.0,
        ge=0,
        description="What 1% of the latency range is worth: the latest less the earliest sink, over all corners",
    )
    duty: float = Field(
        0.0, ge=0, description="What 1% of the duty-cycle error, plus half a typical slew, is worth"
    )

    @property
    def others(self) -> dict[str, float]:
        return self.__pydantic_extra__


class VariationSettings(Options):
    """Standard deviations, as shares of the nominal value. The defaults are assumptions, not a foundry's."""

    wire_global: float = Field(
        0.05, ge=0, le=0.5, description="Of all wires' resistance, and of their capacitance"
    )
    wire_local: float = Field(0.03, ge=0, le=0.5, description="The same for each piece of wire on its own")
    buffer_global: float = Field(0.05, ge=0, le=0.5, description="Of all cells' delay")
    buffer_local: float = Field(0.03, ge=0, le=0.5, description="The same for each cell on its own")
    stage_jitter: Time = Field(1.0, gt=0, description="The RMS jitter that each cell adds")
    beta: float = Field(
        0.0, ge=0, description="Buffering minimises the mean latency plus this many deviations"
    )


class ClockSetting(Options):
    source: str = Field(description="A port, or instance/pin")
    name: str | None = None
    period: Time | None = Field(None, gt=0)


class Cells(Options):
    allowed: Patterns = Field([], description="The buffers and inverters to choose from; by default all")
    dont_use: Patterns = Field([], description="Cells to leave out, besides the technology's")
    inverters: bool = Field(True, description="Whether inverters may stand in for buffers")
    padding: int = Field(0, ge=0, le=1000, description="Free sites on each side of a new cell")
    keep_mirroring: bool = Field(
        False, description="Leave mirrored sinks as they are, for a flow that runs `optimize_mirroring` again"
    )


class WireFactors(Options):
    r: float = Field(1.0, gt=0, le=10, description="On every wire's and via's resistance")
    c: float = Field(1.0, gt=0, le=10, description="On every wire's capacitance")


class Keep(Options):
    existing_tree: bool = Field(
        False, description="Keep every buffer and inverter that is already on the clock"
    )
    cells: Patterns = Field([], description="Instances to keep; the tree is still balanced through them")
    nets: Patterns = Field([], description="Nets to leave untouched")
    signal_buffers: bool = Field(
        True, description="Keep the buffers that are already on `signal_nets`, as they may be there for hold"
    )


class Gates(Options):
    move: bool = Field(
        False, description="Put each gate amid what it drives; otherwise gates are only pushed aside"
    )
    resize: bool = Field(False, description="Give each gate the size that suits its load")
    clone: int | None = Field(
        None, ge=1, description="Copy a gate until each copy has at most this many pins behind it"
    )


class PinControls(Options):
    stop: Patterns = Field([], description="Pins to balance as sinks, and not trace through")
    exclude: Patterns = Field([], description="Pins to clock but not balance, with all behind them")
    offsets: dict[str, Time] = Field(
        {}, description="Pattern to how much later it is clocked; negative is earlier"
    )
    offsets_file: RecipePath | None = Field(None, description="The same as a CSV of `pin,offset` (ps)")
    skew_groups: dict[str, Patterns] = Field(
        {}, description="Name to pins that are balanced only among themselves, across clocks"
    )
    macro_latency: bool = Field(
        True, description="Clock a macro earlier by its Liberty `max_clock_tree_path`"
    )
    inner_latency: dict[str, Time] = Field(
        {}, description="Pattern to the delay inside, instead of the Liberty's"
    )


class Obstacle(Options):
    box: tuple[float, float, float, float] | None = Field(None, description="Left, bottom, right, top in µm")
    polygon: list[tuple[float, float]] | None = Field(None, min_length=4, description="Its corners in µm")
    blocks: Literal["placement", "routing", "both"] = "both"

    @model_validator(mode="after")
    def _one_shape(self) -> "Obstacle":
        import shapely

        if (self.box is None) == (self.polygon is None):
            raise ValueError("an obstacle needs either a box or a polygon")
        if self.box and not (self.box[0] < self.box[2] and self.box[1] < self.box[3]):
            raise ValueError("a box is left, bottom, right, top, and cannot be empty")
        if self.polygon:
            edges = zip(self.polygon, [*self.polygon[1:], self.polygon[0]], strict=True)
            if (
                any(a[0] != b[0] and a[1] != b[1] for a, b in edges)
                or not shapely.Polygon(self.polygon).is_valid
            ):
                raise ValueError(
                    "a polygon must have only horizontal and vertical edges, and not cross itself"
                )
        return self


class StageEntry(Options):
    use: str = Field(description="The stage's name, as `clockwright stages` lists it")
    id: str | None = Field(None, description="By default the stage's kind")
    options: dict[str, Any] = {}

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"use": value} if isinstance(value, str) else value


class Insertion(StageEntry):
    before: str | None = None
    after: str | None = None

    @model_validator(mode="after")
    def _one_anchor(self) -> "Insertion":
        if (self.before is None) == (self.after is None):
            raise ValueError("say either `before` or `after` which stage it goes")
        return self


class Repeat(Options):
    from_: str = Field(alias="from", description="The id of the group's first stage")
    to: str | None = Field(None, description="That of its last; by default the same")
    times: int = Field(ge=1, le=1000, description="Rounds, of which the best by the objective is kept")


class Settings(Options):
    """The keys that merge: a later recipe or flag overrides an earlier one, key by key."""

    technology: str | None = Field(None, description="A built-in technology's name, or a file")
    inputs: Inputs = Inputs()
    corners: dict[str, Paths] = Field({}, description="Further corners: name to Liberty files")
    wire_corners: dict[str, WireFactors] = Field(
        {},
        description="Corner to factors `r` and `c` on its wires; a name that `corners` lacks has the first one's cells",
    )
    env: dict[str, Text] = Field({}, description="The `::env` that the SDC sees")
    clocks: list[ClockSetting] = Field([], description="Clocks, besides or instead of the SDC's")
    signal_nets: Patterns = Field([], description="Nets to build trees for, instead of the clocks")
    source: tuple[Length, Length] | None = Field(
        None, description="Where a list of sinks gets its clock; by default anywhere"
    )
    limits: LimitSettings = LimitSettings()
    weights: WeightSettings = WeightSettings()
    variation: VariationSettings = VariationSettings()
    cells: Cells = Cells()
    keep: Keep = Keep()
    gates: Gates = Gates()
    pins: PinControls = PinControls()
    obstacles: list[Obstacle] = Field([], description="Besides the design's own macros and blockages")
    wires: str = Field(
        "estimated",
        description="`guided`, `layered` or `estimated` if a router draws the wires, `planned` if they are built as "
        "embedded, `measured` for a repair, or a plugin's",
    )
    delay_model: str = Field(
        "liberty", description="`liberty`, `liberty_2019`, `elmore`, `ngspice`, or a plugin's"
    )
    effort: Annotated[Effort, BeforeValidator(_lower)] = Field(
        "normal", description="`low`, `normal` or `high`"
    )
    starts: int = Field(
        1,
        ge=1,
        le=100,
        description="The most ways to build a small tree, of which the best is balanced in full",
    )
    repeat: list[Repeat] = Field([], description="Groups of stages to run several times")
    jobs: int | None = Field(
        None, ge=1, le=1024, description="Threads; by default one for each usable core. It changes no result"
    )
    seed: int = Field(0, ge=0, lt=2**31, description="The same inputs and seed give the same bytes")

    @property
    def threads(self) -> int:
        return self.jobs or usable_cores()


class RecipeFile(Settings):
    version: Literal[1] = Field(1, description="Of the recipe format")
    description: str = ""
    extends: str | None = Field(None, description="A recipe's name or file, to start from")
    plugins: Paths = Field([], description="Python files with hooks")
    stages: list[StageEntry] | None = Field(None, description="The whole list, in order")
    remove: Patterns = Field([], description="Ids of stages to drop")
    replace: dict[str, StageEntry] = Field({}, description="Id to the stage that takes its place")
    insert: list[Insertion] = Field([], description="Stages to add, each `before` or `after` an id")
    options: dict[str, dict[str, Any]] = Field({}, description="Id to options for that stage")
