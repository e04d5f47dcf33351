"""Elmore delay on any RC network, loops included."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError


def mesh_elmore(edges: Any, r: Any, c: Any, drivers: Mapping[int, float]) -> Any:
    """Each node's Elmore delay in ps, G⁻¹·C, by one sparse solve.

    Resistor k, of `r[k]` Ω, joins the two nodes `edges[k]`; node n has `c[n]` fF to ground. `drivers` maps a
    node to the resistance through which the source drives it, which may be 0.
    """
    from scipy.sparse import coo_array, diags_array
    from scipy.sparse.csgraph import connected_components
    from scipy.sparse.linalg import spsolve

    ends, r, c = np.asarray(edges, int).reshape(-1, 2), np.asarray(r, float), np.asarray(c, float)
    driven, source = np.array(list(drivers), int), np.array(list(drivers.values()), float)
    if r.shape != (len(ends),) or c.ndim != 1:
        raise InputError("give one resistance for each edge, and one capacitance for each node")
    named = np.append(ends, driven)
    if len(outside := named[(named < 0) | (named >= len(c))]):
        raise InputError(f"there is no node {outside[0]}; the capacitances name nodes 0 to {len(c) - 1}")
    if (
        not np.isfinite(np.concatenate([r, c, source])).all()
        or (r <= 0).any()
        or (np.append(c, source) < 0).any()
    ):
        raise InputError("an edge's resistance must be above zero, and no value negative or infinite")
    links = coo_array((np.tile(1 / r, 2), (ends.T.ravel(), ends.T[::-1].ravel())), (len(c), len(c))).tocsr()
    part = connected_components(links, directed=False)[1]
    if len(adrift := np.flatnonzero(~np.isin(part, part[driven]))):
        raise InputError(f"no driver reaches node {adrift[0]}")
    total = np.asarray(links.sum(axis=1))
    total[driven[source > 0]] += 1 / source[source > 0]
    free, delay = np.setdiff1d(np.arange(len(c)), driven[source == 0]), np.zeros(len(c))
    if len(free):
        conductance = (diags_array(total) - links).tocsr()[free][:, free].tocsc()
        delay[free] = spsolve(conductance, c[free], permc_spec="MMD_AT_PLUS_A") / 1000
    return delay
