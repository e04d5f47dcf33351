"""The buffering problem as a mixed-integer program: the exact check on the dynamic program."""

import numpy as np

from clockwright.flow.db import Array

from .problem import NO_CELL, Net


def mip_cells(net: Net) -> Array | None:
    """The cells of best slack with no limits, by HiGHS. None if there are none, or if the search is too long.

    The load below a node is split into the part that passes it and the part that each cell drives, of which
    only one is not zero. That makes cell delay linear. `time` and `flip` hold just below each node.
    """
    from clockwright.flow.toolkit import Linear, Program  # SciPy is slow to import

    program, drivers, count, above = Program(), net.drivers, len(net.parent), net.parent[1:]
    node, kind = np.nonzero(np.isfinite(net.stub) & (np.arange(count) > 0)[:, None])  # the choices
    stub_r = net.r * net.stub[node, kind]
    stub_c = net.c * net.stub[node, kind]
    r = net.r * net.length
    c = net.c * net.length
    shown, most = drivers.c[kind] + stub_c, net.load.astype(float)  # the load that a cell shows upwards
    for at in range(count - 1, 0, -1):
        most[net.parent[at]] += c[at] + shown[node == at].max(initial=most[at])
    cell, driven = program.variables(len(node), 0, 1, whole=True), program.variables(len(node), 0)
    (passed, time, flip), slack = (program.variables(count, 0) for _ in range(3)), program.variables(1)

    def by_node(choices: Linear) -> Linear:
        return choices.summed(node, count)

    upwards, sinks = passed + by_node(cell * shown), np.flatnonzero(np.isfinite(net.required))
    program.zero(passed + by_node(driven) - (upwards + c)[1:].summed(above, count) - net.load)
    for rows in (by_node(cell) - 1.0, passed + by_node(cell) * most - most, driven - cell * most[node]):
        program.at_most_zero(rows)
    fixed = drivers.delay[kind] + drivers.r[kind] * stub_c + stub_r * shown
    delay = (upwards + c / 2) * r + by_node(cell * fixed + driven * (drivers.r[kind] + stub_r))
    program.zero(time[1:] - time[above] - delay[1:])
    program.zero((time - passed * drivers.r[-1] - drivers.delay[-1])[:1])
    # flip = the flip above XOR an inverter here, as the four faces of a tetrahedron.
    inverter = by_node(cell * drivers.inverts[kind])[1:]
    for own, upper, here, high in ((1, -1, -1, 0), (-1, 1, -1, 0), (-1, -1, 1, 0), (1, 1, 1, 2)):
        program.at_most_zero(flip[1:] * own + flip[above] * upper + inverter * here - high)
    program.zero((flip - net.inverted * 1.0)[np.append(0, sinks)])
    program.at_most_zero(slack.repeated(len(sinks)) + time[sinks] - net.required[sinks])
    program.pay(slack * -1.0)
    if (solution := program.solve()) is None:
        return None
    cells, chosen = np.full(count, NO_CELL), cell.at(solution) > 0.5
    cells[node[chosen]] = kind[chosen]
    return cells
