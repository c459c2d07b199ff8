"""An obstacle's outline on the floor, as rings and as a shapely shape."""

from collections.abc import Sequence
from functools import lru_cache, reduce

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..base.errors import ScenarioError
from ..base.limits import MAX_EDGES, MAX_OBSTACLES
from ..scenario.schema import Ring

TOLERANCE = 0.0005  # m, between a mesh's shadow and its outline

_SLIVER_AREA = 1e-10  # m²; rounding leaves such holes between triangles
_SHEET_HALF_WIDTH = 0.0002  # m


def outline_polygon(rings: Sequence[Ring]) -> BaseGeometry:
    """What is inside `rings` by the even-odd rule."""
    polygons: list[BaseGeometry] = [shapely.Polygon(ring) for ring in rings]
    return reduce(BaseGeometry.symmetric_difference, polygons)


@lru_cache(maxsize=MAX_OBSTACLES)
def boundary_rings(rings: tuple[Ring, ...]) -> tuple[Ring, ...]:
    """The same area without the edges that two rings share, which are no part of its boundary."""
    return _rings(outline_polygon(rings))


def _rings(area: BaseGeometry) -> tuple[Ring, ...]:
    return tuple(tuple(ring.coords[:-1]) for ring in shapely.get_rings(shapely.get_parts(area)))


def check_outline(rings: Sequence[Ring]) -> None:
    edges = sum(map(len, rings))
    if edges > MAX_EDGES:
        raise ScenarioError(
            f"the outline has {edges:,} edges, over the limit of {MAX_EDGES:,}; simplify the shape"
        )
    polygons = [shapely.Polygon(ring) for ring in rings]
    for index, polygon in enumerate(polygons):
        if not polygon.is_valid or polygon.area == 0:
            raise ScenarioError(f"ring {index} crosses itself or has no area; list its corners in order")
    for first, second in shapely.STRtree(polygons).query(polygons, predicate="intersects").T:
        if first < second and (
            polygons[first].overlaps(polygons[second]) or polygons[first].equals(polygons[second])
        ):
            raise ScenarioError(f"rings {first} and {second} overlap; make them two obstacles")


def shadow(triangles: np.ndarray, closed: bool) -> tuple[Ring, ...]:
    """The outline of (n, 3, 2) triangles seen from above. `closed`: they are the surface of a solid."""
    first, second = triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]
    areas = (first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]) / 2
    upright = np.abs(areas) < 1e-14
    if not closed:  # float32 rounding may tilt a wall of no thickness by this much
        upright |= np.abs(areas) < 1e-6 * np.ptp(triangles, axis=1).max(axis=1)
    # The upward faces of a solid already cover its shadow.
    shape = shapely.union_all(shapely.polygons(triangles[~upright & ((areas > 0) | (not closed))]))
    if not closed:
        shape = _with_sheets(shape, triangles[upright])
    parts = [_without_slivers(part) for part in shapely.get_parts(shape) if part.area > _SLIVER_AREA]
    if not parts:
        raise ScenarioError("casts no shadow on the floor")
    simple = shapely.MultiPolygon(parts).simplify(TOLERANCE - (0 if closed else _SHEET_HALF_WIDTH))
    return _rings(shapely.normalize(simple))


def _with_sheets(shape: BaseGeometry, upright: np.ndarray) -> BaseGeometry:
    """Give a width to walls that were modelled with none, and would cast no shadow."""
    lines = np.asarray(shapely.linestrings(upright))
    covered = shape.buffer(1e-6, quad_segs=1)
    shapely.prepare(covered)
    sheets = shapely.buffer(lines[~shapely.covers(covered, lines)], _SHEET_HALF_WIDTH, quad_segs=1)
    return shapely.union_all([shape, *sheets])


def _without_slivers(polygon: shapely.Polygon) -> shapely.Polygon:
    holes = [ring for ring in polygon.interiors if shapely.Polygon(ring).area > _SLIVER_AREA]
    return shapely.Polygon(polygon.exterior, holes)
