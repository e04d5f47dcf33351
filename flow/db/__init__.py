"""The shared design database. The names in `__all__` are public; its modules are not."""

from .cells import (
    Arc,
    Array,
    Cell,
    CellPin,
    Corner,
    Layer,
    Library,
    Master,
    Repeater,
    Subcircuit,
    Table,
    Thresholds,
)
from .constraints import Clock, Constraints, Drive, Limits, Variation, Weights
from .design import Design, SinkSet
from .layout import ORIENTATIONS, Instance, Layout, Net, Pin, Port, Row
from .netlist import ClockNet, ClockNetlist, derive_netlist
from .routes import Route, RoutePoint, Routes
from .sites import SiteGrid, Sites, find_site, mark_sites, site_centre
from .technology import Technology, WireRC, WireRule
from .tree import Kind, Tree

__all__ = [
    "ORIENTATIONS",
    "Arc",
    "Array",
    "Cell",
    "CellPin",
    "Clock",
    "ClockNet",
    "ClockNetlist",
    "Constraints",
    "Corner",
    "Design",
    "Drive",
    "Instance",
    "Kind",
    "Layer",
    "Layout",
    "Library",
    "Limits",
    "Master",
    "Net",
    "Pin",
    "Port",
    "Repeater",
    "Route",
    "RoutePoint",
    "Routes",
    "Row",
    "SinkSet",
    "SiteGrid",
    "Sites",
    "Subcircuit",
    "Table",
    "Technology",
    "Thresholds",
    "Tree",
    "Variation",
    "Weights",
    "WireRC",
    "WireRule",
    "derive_netlist",
    "find_site",
    "mark_sites",
    "site_centre",
]
