"""The `verify` stage."""

from collections.abc import Iterator, Mapping

from pydantic import Field

from clockwright.flow import Context, FlowError, InputError, Options, Stage
from clockwright.flow.db import Design, Layout
from clockwright.flow.formats import read_def

from .circuits import balance_faults, circuit_faults
from .connections import connection_faults, edit_faults, netlist_faults, supply_faults
from .crossings import crossing_faults
from .floorplan import floorplan_faults, without_fillers
from .placement import placement_faults
from .tree_file import tree_file_faults

_MOST_SHOWN = 10


def _layout_faults(design: Design, context: Context, before: Layout, after: Layout) -> Iterator[list[str]]:
    """In rounds, each of which counts on those before it."""
    yield [
        *connection_faults(design, without_fillers(design, before), without_fillers(design, after)),
        *circuit_faults(design, before, after),
        *balance_faults(design),
    ]
    read = before.as_read()
    yield [
        *netlist_faults(context.netlist(), after),
        *edit_faults(design, after),
        *supply_faults(read, after),
        *placement_faults(design, read, after),
        *floorplan_faults(design, read, after),
    ]
    if design.routes:
        from .wiring import wiring_faults

        drawn = [net for net in context.netlist().nets if (net.tree.index, net.driver) in design.routes.nets]
        yield wiring_faults(design.library, before, after, drawn)


class ReadBackOptions(Options):
    checks: list[str] = Field([], description="Checks that plugins offer, to make besides its own")


class ReadBack(Stage):
    """Reads the written design again, and checks every sink's source and polarity, legality and limits."""

    name = "read_back"
    kind = "verify"
    awaits_files = True
    Options = ReadBackOptions
    options: ReadBackOptions

    def picks(self) -> Mapping[str, list[str]]:
        return {"checks": self.options.checks}

    def run(self, design: Design, context: Context) -> None:
        def_file, tree_file = context.folder / "design.def", context.folder / "tree.json"
        faults: list[str] = []
        checked, after = [], None
        try:
            if design.layout and def_file.exists():
                checked.append(def_file.name)
                after = read_def(def_file, design.library)
                faults += next(filter(None, _layout_faults(design, context, design.layout, after)), [])
            context.await_files()
            if tree_file.exists():
                checked.append(tree_file.name)
                faults += tree_file_faults(design, tree_file)
            for writer in context.picked("writers"):
                if writer.check and (path := context.folder / writer.file).exists():
                    checked.append(writer.file)
                    faults += writer.check(design, context, path)
            faults += crossing_faults(design, context)
        except InputError as error:
            raise FlowError(f"what we wrote cannot be read back, so nothing is published: {error}") from error
        for check in (context.offered("checks", name) for name in self.options.checks):
            faults += (f"{check.name}: {fault}" for fault in check.faults(design, context, after))
        if faults:
            shown = "".join(f"\n  {fault}" for fault in faults[:_MOST_SHOWN])
            raise FlowError(f"the written design has {len(faults)} faults, so nothing is published:{shown}")
        if not checked:
            design.warnings.append("neither design.def nor tree.json was written, so nothing was verified")
        # The files hold the very cells and nets that were timed, so the timer's figures are theirs.
        missed = [check["name"] for check in context.summary()["limits"] if not check["met"]]
        context.metrics |= {"checked": [*checked, *self.options.checks], "limits_missed": missed}
