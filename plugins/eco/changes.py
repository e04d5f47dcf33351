"""How much of an adopted tree has changed, and that as a term of the objective."""

from clockwright.flow import Costs, Term
from clockwright.flow.db import ClockNetlist, Design, derive_netlist
from clockwright.flow.timing import Timing
from clockwright.flow.toolkit import NET_CHANGE

_LEAST_BUFFERS = 10  # so that a very small tree is not frozen by the price
# Shares of the buffers that any change counts as, since the flow must then route again. On a routed clock, a gain
# on estimated wires must be large to be real.
_ANY_CHANGE, _ANY_CHANGE_TO_WIRES = 0.2, 1.0


def count_changes(design: Design, netlist: ClockNetlist) -> dict[str, int]:
    old = {instance for instance, _ in design.adopted.values()}
    new, same = set(netlist.names.values()), netlist.same_instances
    return {
        "buffers_kept": len(same),
        "buffers_altered": len((old & new) - same),
        "buffers_added": len(new - old),
        "buffers_removed": len(old - new),
        "nets_kept": len(netlist.same_nets),
        "nets_changed": sum(not net.tree.frozen for net in netlist.nets) - len(netlist.same_nets),
    }


def _figure(design: Design, timing: Timing) -> float:
    """The buffers that there were, and one more for each change: so 1% more is a change to 1% of them."""
    if not design.adopted:
        return _LEAST_BUFFERS
    counts, whole = count_changes(design, derive_netlist(design)), max(len(design.adopted), _LEAST_BUFFERS)
    changed = (
        sum(counts[f"buffers_{how}"] for how in ("altered", "added", "removed"))
        + NET_CHANGE * counts["nets_changed"]
    )
    routed = design.layout and any(design.layout.nets[net].wiring for _, net in design.adopted.values())
    return whole * (1 + (_ANY_CHANGE_TO_WIRES if routed else _ANY_CHANGE) * bool(changed)) + changed


CHANGES = Term("changes", lambda design: Costs(changes=1), _figure)
