"""Where no cell may stand, and where no wire may run."""

from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import shapely
from shapely.affinity import affine_transform
from shapely.geometry.base import BaseGeometry

from ..db.cells import Master
from ..db.design import ALL_LAYERS, Design
from ..db.layout import TURNS, Layout
from ..recipe.settings import Obstacle


def _shape(obstacle: Obstacle) -> BaseGeometry:
    return shapely.box(*obstacle.box) if obstacle.box else shapely.Polygon(obstacle.polygon)


def placement_obstacles(
    design: Design, obstacles: list[Obstacle], listed: list[BaseGeometry]
) -> BaseGeometry:
    """`listed` are those of a list of sinks. Where no wire may run, none could reach a cell."""
    if layout := design.layout:
        listed = [*layout.macros.values(), *layout.blockages]
        listed += [fence.shape for fence in layout.fences if fence not in design.floorplan.open_fences]
    return shapely.union_all([*listed, *map(_shape, obstacles)])


def _obstructions(master: Master) -> dict[str, BaseGeometry]:
    """By layer, about the master's centre."""
    boxes, centre = defaultdict(list), np.tile([master.width / 2, master.height / 2], 2)
    for layer, box in master.obstructions:
        boxes[layer].append(box)
    return {
        layer: shapely.union_all(shapely.box(*(np.array(own) - centre).T)) for layer, own in boxes.items()
    }


def _blocked_metal(layout: Layout) -> dict[str, list[BaseGeometry]]:
    found: dict[str, list[BaseGeometry]] = {k: list(shapes) for k, shapes in layout.routing_blockages.items()}
    macros = [layout.instances[name] for name in layout.macros]
    of_master = {
        name: _obstructions(master) for name, master in {i.master.name: i.master for i in macros}.items()
    }
    for instance in macros:
        matrix = [*TURNS[instance.orient].tolist(), *layout.to_die(instance, 0, 0)]
        for layer, shape in of_master[instance.master.name].items():
            found.setdefault(layer, []).append(affine_transform(shape, matrix))
    return found


def routing_obstacles(
    layout: Layout | None, obstacles: list[Obstacle], jobs: int
) -> Iterator[tuple[str, BaseGeometry]]:
    """By layer. Spare threads merge the shapes while the caller goes on."""
    shapes = _blocked_metal(layout) if layout else {}
    for obstacle in (obstacle for obstacle in obstacles if obstacle.blocks != "placement"):
        shapes.setdefault(ALL_LAYERS, []).append(_shape(obstacle))
    if jobs == 1:
        return zip(shapes, map(shapely.union_all, shapes.values()), strict=True)
    threads = ThreadPoolExecutor(jobs - 1)
    merged = threads.map(shapely.union_all, shapes.values())
    threads.shutdown(wait=False)
    return zip(shapes, merged, strict=True)
