"""Users' meshes, in metres and upright."""

from __future__ import annotations

import io
import json
import re
import struct
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .errors import ScenarioError, located, shown
from .files import read_bytes, read_text
from .limits import MAX_LENGTH, MAX_MESH_BYTES, MAX_TRIANGLES
from .schema import MeshFile, UpAxis

if TYPE_CHECKING:
    import trimesh

_FORMATS = (".stl", ".obj", ".glb")
_SMALLEST = 0.002  # m across


def default_up(path: Path) -> UpAxis:
    return "y" if path.suffix.lower() == ".glb" else "z"


def read_mesh(model: MeshFile) -> trimesh.Trimesh:
    """The mesh in metres with z up, turned by `model.yaw` about the file's origin."""
    with located(model.path):
        mesh = _read(Path(model.path))
    cos, sin = np.cos(model.yaw), np.sin(model.yaw)
    upright = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]]) if model.up == "y" else np.eye(3)
    transform = np.eye(4)
    transform[:3, :3] = model.scale * np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]) @ upright
    return mesh.apply_transform(transform)


def check_mesh_size(mesh: trimesh.Trimesh, plausible: float | None, units_key: str) -> None:
    """Refuse a mesh wider than `plausible` metres, which is None if the user gave its units."""
    width = float(np.ptp(mesh.vertices[:, :2], axis=0).max())
    if plausible is not None and width > plausible:
        raise ScenarioError(
            f"is {width:g} m across, so it seems to be in millimetres; say `{units_key}: mm` (or cm, in, m)"
        )
    if width < _SMALLEST:
        raise ScenarioError(f"is only {width * 1000:g} mm across; check `{units_key}`")
    if np.abs(mesh.vertices).max() > MAX_LENGTH / 2:
        raise ScenarioError(f"reaches over {MAX_LENGTH / 2:g} m from its origin; check `{units_key}`")


def _read(path: Path) -> trimesh.Trimesh:
    import trimesh

    suffix = path.suffix.lower()
    if suffix not in _FORMATS:
        raise ScenarioError(f"a mesh's name must end in one of {', '.join(_FORMATS)}")
    data = read_bytes(path, MAX_MESH_BYTES)
    if suffix == ".obj" or data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        data = read_text(path, MAX_MESH_BYTES).encode() if not _is_binary_stl(data) else data
    try:
        _check_count(_declared_triangles(data, suffix))
        # From memory, so that the file cannot pull in others.
        mesh = trimesh.load_mesh(io.BytesIO(data), file_type=suffix[1:], process=False, skip_materials=True)
        finite = np.isfinite(mesh.triangles).all()
    except ScenarioError:
        raise
    except Exception as error:  # trimesh passes on whatever its parsers raise
        raise ScenarioError(f"is not a readable {suffix[1:].upper()} file: {shown(str(error))}") from None
    if not len(mesh.faces):
        raise ScenarioError(f"holds no triangles; is it a complete {suffix[1:].upper()} file?")
    if not finite:
        raise ScenarioError("has a vertex that is not finite")
    _check_count(len(mesh.faces))
    mesh.remove_unreferenced_vertices()
    return mesh


def _check_count(triangles: int) -> None:
    if triangles > MAX_TRIANGLES:
        raise ScenarioError(f"has {triangles:,} triangles, over the limit of {MAX_TRIANGLES:,}; decimate it")


def _is_binary_stl(data: bytes) -> bool:
    return len(data) == 84 + 50 * int.from_bytes(data[80:84], "little")


def _declared_triangles(data: bytes, suffix: str) -> int:
    """How many triangles a file would unpack to, found without unpacking it."""
    if suffix == ".stl":
        return (len(data) - 84) // 50 if _is_binary_stl(data) else data.lower().count(b"endfacet")
    if suffix == ".obj":
        at_least = data.count(b"\nf ")
        faces = re.finditer(rb"^[ \t]*f[ \t](.*)", data, re.MULTILINE)
        return at_least if at_least > MAX_TRIANGLES else sum(len(face[1].split()) - 2 for face in faces)
    (length,) = struct.unpack_from("<I", data, 12)
    scene = json.loads(data[20 : 20 + length])
    corners = [
        sum(
            scene["accessors"][part.get("indices", part["attributes"]["POSITION"])]["count"]
            for part in mesh["primitives"]
        )
        for mesh in scene.get("meshes", [])
    ]
    return sum(corners[node["mesh"]] for node in scene.get("nodes", []) if "mesh" in node) // 3
