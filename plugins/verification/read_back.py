"""The `verify` stage."""

from clockwright.flow import Context, FlowError, InputError, Stage
from clockwright.flow.db import Design
from clockwright.flow.formats import read_def

from .circuits import balance_faults, circuit_faults
from .connections import connection_faults, netlist_faults, supply_faults
from .crossings import crossing_faults
from .floorplan import floorplan_faults, without_fillers
from .placement import placement_faults
from .tree_file import tree_file_faults

_MOST_SHOWN = 10


class ReadBack(Stage):
    """Reads the written design again, and checks every sink's source and polarity, legality and limits."""

    name = "read_back"
    kind = "verify"

    def run(self, design: Design, context: Context) -> None:
        def_file, tree_file = context.folder / "design.def", context.folder / "tree.json"
        faults: list[str] = []
        checked = []
        try:
            if design.layout and def_file.exists():
                checked.append(def_file.name)
                before, after = design.layout, read_def(def_file, design.library)
                faults += connection_faults(
                    design, without_fillers(design, before), without_fillers(design, after)
                )
                faults += circuit_faults(design, before, after)
                faults += balance_faults(design)
                if not faults:
                    faults += netlist_faults(context.netlist(), after)
                    faults += supply_faults(before, after)
                    faults += placement_faults(design, before, after)
                    faults += floorplan_faults(design, before, after)
                if design.routes and not faults:
                    from .wiring import wiring_faults

                    drawn = [
                        n for n in context.netlist().nets if (n.tree.index, n.driver) in design.routes.nets
                    ]
                    faults += wiring_faults(design.library, before, after, drawn)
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
        if faults:
            shown = "".join(f"\n  {fault}" for fault in faults[:_MOST_SHOWN])
            raise FlowError(f"the written design has {len(faults)} faults, so nothing is published:{shown}")
        if not checked:
            design.warnings.append("neither design.def nor tree.json was written, so nothing was verified")
        # The files hold the very cells and nets that were timed, so the timer's figures are theirs.
        missed = [check["name"] for check in context.summary()["limits"] if not check["met"]]
        context.metrics |= {"checked": checked, "limits_missed": missed}
