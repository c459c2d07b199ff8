"""Meshes made from a scenario's own numbers and files."""

import numpy as np
import shapely
import trimesh
from trimesh import Trimesh

from ..base.errors import ScenarioError
from ..scenario.meshes import read_mesh
from ..scenario.schema import MeshFile

MAX_DRAWN_FACES = 10_000  # the software renderer's time grows with them


def cylinder(
    radius: float, bottom: float, top: float, x: float = 0.0, y: float = 0.0, sides: int = 32
) -> Trimesh:
    solid = trimesh.creation.cylinder(radius, top - bottom, sections=sides)
    return solid.apply_translation((x, y, (bottom + top) / 2))


def _triangles(area: shapely.Geometry) -> np.ndarray:
    """(n, 3, 2), counter-clockwise."""
    triangles = shapely.orient_polygons(shapely.constrained_delaunay_triangles(area))
    return shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]


def floor_marking(area: shapely.Geometry, height: float) -> Trimesh:
    """A marking on the floor."""
    corners = _triangles(area).reshape(-1, 2)
    vertices = np.column_stack([corners, np.full(len(corners), height)])
    return Trimesh(vertices, np.arange(len(corners)).reshape(-1, 3))


def prism(area: shapely.Geometry, height: float) -> Trimesh:
    top = floor_marking(area, 0.0)
    return trimesh.creation.extrude_triangulation(top.vertices[:, :2], top.faces, height)


def users_mesh(model: MeshFile | None) -> Trimesh | None:
    """The mesh, raised if it reaches below the floor. None if unreadable: records do not include meshes."""
    if model is None:
        return None
    try:
        mesh = _coarsened(read_mesh(model))
    except ScenarioError:
        return None
    return mesh.copy().apply_translation((0, 0, -min(mesh.bounds[0, 2], 0.0)))


def _coarsened(mesh: Trimesh) -> Trimesh:
    """Merge the vertices in each cell of ever larger grids until few enough faces are left."""
    cell = mesh.scale / 200
    while len(mesh.faces) > MAX_DRAWN_FACES:
        mesh = Trimesh(np.round(mesh.vertices / cell) * cell, mesh.faces)
        mesh.update_faces(mesh.nondegenerate_faces() & mesh.unique_faces())
        mesh.remove_unreferenced_vertices()
        cell *= 1.5
    return mesh
