"""What the mesh readers share: splitting faces into triangles, and the limits on their number.

Each reader returns triangles as an (n, 3, 3) array of corners, in the file's own units and axes. They are
written here because trimesh and pycollada misread valid files without an error: both fill in concave faces,
and trimesh reads compressed glTF as zeros and skips instancing, skins and morph targets.
"""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..base.errors import ScenarioError
from ..base.limits import MAX_CONCAVE_CORNERS, MAX_TRIANGLES

NO_TRIANGLES = np.empty((0, 3, 3))


def check_count(triangles: int) -> None:
    if triangles > MAX_TRIANGLES:
        raise ScenarioError(
            f"has at least {triangles:,} triangles, over the limit of {MAX_TRIANGLES:,}; decimate it"
        )


def warn_of_lines(path: Path) -> None:
    warnings.warn(f"{path}: its lines and points have no area, and are left out", stacklevel=1)


def check_finite(points: np.ndarray) -> None:
    if not np.isfinite(points).all():
        raise ScenarioError("has a vertex that is not finite")


def transformed(points: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def strip(corners: np.ndarray) -> np.ndarray:
    """The triangles of a triangle strip, all wound the same way."""
    k = np.arange(len(corners) - 2)
    return corners[np.column_stack([k, k + 1 + k % 2, k + 2 - k % 2])]


def fan(corners: np.ndarray) -> np.ndarray:
    """The triangles that join the first corner to each edge."""
    k = np.arange(len(corners) - 2)
    return corners[np.column_stack([0 * k, k + 1, k + 2])]


def triangulate(corners: np.ndarray, sizes: Sequence[int] | np.ndarray) -> np.ndarray:
    """The triangles of polygons whose corners follow each other in `corners`, `sizes[k]` for polygon k."""
    check_finite(corners)
    counts = np.asarray(sizes, dtype=int)
    if counts.sum() != len(corners) or (counts < 3).any():
        raise ScenarioError("has a face with missing corners")
    check_count(int((counts - 2).sum()))
    starts, triangles = np.cumsum(counts) - counts, [NO_TRIANGLES]
    for size in np.unique(counts):
        faces = corners[starts[counts == size, None] + np.arange(size)]
        for first in (0, 1):  # a concave quadrilateral needs the other diagonal
            fans = faces[:, fan(np.roll(np.arange(size), -first))]
            normals = _normals(fans)
            folded = ((normals * normals.sum(axis=1, keepdims=True)).sum(axis=2) < 0).any(axis=1)
            folded |= normals.any(axis=(1, 2)) & ~normals.sum(axis=1).any(axis=1)  # halves that cancel
            triangles.append(fans[~folded].reshape(-1, 3, 3))
            faces = faces[folded]
        triangles.extend(map(_concave, faces))
    return np.concatenate(triangles)


def _normals(triangles: np.ndarray) -> np.ndarray:
    a, b, c = np.moveaxis(triangles, -2, 0)
    return np.cross(b - a, c - a)


def _concave(face: np.ndarray) -> np.ndarray:
    """Triangulate one polygon in the plane that fits it best."""
    import shapely

    if len(face) > MAX_CONCAVE_CORNERS:
        raise ScenarioError(
            f"has a concave face of {len(face):,} corners, over the limit of {MAX_CONCAVE_CORNERS:,}; "
            "export it as triangles"
        )
    centre = face.mean(axis=0)
    axes = np.linalg.svd(face - centre, full_matrices=False)[2][:2]
    flat = ((face - centre)[:, None] * axes).sum(axis=2)
    # Exporters write a hole as an edge that runs to it and back, which make_valid removes.
    area = shapely.make_valid(shapely.Polygon(flat), method="structure", keep_collapsed=False)
    points = shapely.get_coordinates(shapely.constrained_delaunay_triangles(area)).reshape(-1, 4, 2)[:, :3]
    exact = dict(zip(map(tuple, flat), face, strict=True))  # only crossings of edges are new points
    corners = [exact.get(tuple(point), centre + point @ axes) for point in points.reshape(-1, 2)]
    triangles = np.reshape(corners, (-1, 3, 3))
    backwards = _normals(triangles) @ _normals(fan(face)).sum(axis=0) < 0
    return np.where(backwards[:, None, None], triangles[:, ::-1], triangles)
