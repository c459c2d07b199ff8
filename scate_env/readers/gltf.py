"""glTF 2.0 files, as .gltf or .glb: the default scene, posed as it is before any animation plays."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..base.errors import ScenarioError, shown
from .faces import NO_TRIANGLES, check_count, fan, strip, transformed, warn_of_lines
from .gltf_buffers import GltfFile

_TRIANGLES = 4  # the lower modes are points and lines
_MODES: dict[int, Callable[[np.ndarray], np.ndarray]] = {4: lambda k: k.reshape(-1, 3), 5: strip, 6: fan}
# The extensions that are read here, and those that change only how a mesh looks.
_UNDERSTOOD = re.compile(
    r"KHR_mesh_quantization|EXT_mesh_gpu_instancing|\w+?_(materials|textures?|lights|techniques|xmp)(_\w+)?"
)
_COMPRESSIONS = {"draco": "Draco", "meshopt": "meshopt"}


def read_gltf(path: Path) -> np.ndarray:
    file = GltfFile(path)
    _check_extensions(file.json.get("extensionsRequired", []))
    poses = _poses(file.json)
    parts, count, has_lines = [NO_TRIANGLES], 0, False
    for index, pose in poses.items():
        node = file.json["nodes"][index]
        if "mesh" not in node:
            continue
        mesh = file.json["meshes"][node["mesh"]]
        instancing = node.get("extensions", {}).get("EXT_mesh_gpu_instancing", {})
        placements = _instances(file, instancing.get("attributes", {}))
        for primitive in mesh["primitives"]:
            has_lines |= primitive.get("mode", _TRIANGLES) < _TRIANGLES
            rows = _corner_rows(file, primitive)
            count += max(len(rows) // 3, 1) * len(placements)  # empty primitives take time too
            check_count(count)
            if not len(rows):
                continue
            corners = _morphed(file, primitive, rows, node.get("weights", mesh.get("weights", [])))
            if "skin" in node and "JOINTS_0" in primitive["attributes"]:  # the joints alone place it
                skin = file.json["skins"][node["skin"]]
                parts.append(_skinned(file, primitive["attributes"], rows, corners, skin, poses))
            else:
                parts.extend(transformed(corners, pose @ placement) for placement in placements)
    if has_lines:
        warn_of_lines(path)
    return np.concatenate([part.reshape(-1, 3, 3) for part in parts])


def _check_extensions(names: Iterable[str]) -> None:
    for name in names:
        if not _UNDERSTOOD.fullmatch(name[:100]):
            kind = next((f" ({kind} compression)" for key, kind in _COMPRESSIONS.items() if key in name), "")
            raise ScenarioError(f"needs the glTF extension {shown(name)}{kind}; export it without that")


def _poses(document: dict[str, Any]) -> dict[int, np.ndarray]:
    """The matrix from each node of the default scene to the scene."""
    nodes = document.get("nodes", [])
    if document.get("scenes"):
        roots = document["scenes"][document.get("scene", 0)].get("nodes", [])
    else:
        roots = set(range(len(nodes))) - {child for node in nodes for child in node.get("children", [])}
    poses: dict[int, np.ndarray] = {}
    waiting = [(root, np.eye(4)) for root in roots]
    while waiting:
        index, parent = waiting.pop()
        if index in poses:
            raise ValueError(f"node {index} is in the scene twice")
        node = nodes[index]
        local = np.reshape(node["matrix"], (4, 4)).T if "matrix" in node else _matrices(node, 1)[0]
        poses[index] = parent @ local
        waiting.extend((child, poses[index]) for child in node.get("children", []))
    return poses


def _matrices(parts: dict[str, Any], count: int) -> np.ndarray:
    """(count, 4, 4) from a translation, a rotation and a scale, each of which may be missing."""
    from scipy.spatial.transform import Rotation

    matrices = np.tile(np.eye(4), (count, 1, 1))
    if "rotation" in parts:
        matrices[:, :3, :3] = Rotation.from_quat(parts["rotation"]).as_matrix()
    matrices[:, :3, :3] *= np.reshape(parts.get("scale", (1, 1, 1)), (-1, 1, 3))
    matrices[:, :3, 3] = parts.get("translation", 0)
    return matrices


def _instances(file: GltfFile, attributes: dict[str, int]) -> np.ndarray:
    count = max((file.json["accessors"][index]["count"] for index in attributes.values()), default=1)
    check_count(count)
    names = attributes.keys() & {"TRANSLATION", "ROTATION", "SCALE"}
    return _matrices({name.lower(): file.array(attributes[name]) for name in names}, count)


def _corner_rows(file: GltfFile, primitive: dict[str, Any]) -> np.ndarray:
    """The vertex at each corner of a primitive's triangles, three for each triangle."""
    mode, position = primitive.get("mode", _TRIANGLES), primitive["attributes"].get("POSITION")
    if mode < _TRIANGLES or position is None:
        return np.arange(0)
    accessors = file.json["accessors"]
    if "bufferView" not in accessors[position]:  # compressed, even if the file does not list that as required
        _check_extensions(primitive.get("extensions", {}))
    count = accessors[primitive.get("indices", position)]["count"]
    check_count(count // 3 if mode == _TRIANGLES else count - 2)
    rows = file.array(primitive["indices"])[:, 0] if "indices" in primitive and count else np.arange(count)
    return _MODES[mode](rows).ravel()


def _morphed(file: GltfFile, primitive: dict[str, Any], rows: np.ndarray, weights: list[float]) -> np.ndarray:
    corners = file.array(primitive["attributes"]["POSITION"], rows)
    for target, weight in zip(primitive.get("targets", []), weights, strict=False):
        if weight and "POSITION" in target:
            corners = corners + weight * file.array(target["POSITION"], rows)
    return corners


def _skinned(
    file: GltfFile,
    attributes: dict[str, int],
    rows: np.ndarray,
    corners: np.ndarray,
    skin: dict[str, Any],
    poses: dict[int, np.ndarray],
) -> np.ndarray:
    joints = np.array([poses[joint] for joint in skin["joints"]])
    if "inverseBindMatrices" in skin:
        joints = joints @ file.array(skin["inverseBindMatrices"])[: len(joints)].reshape(-1, 4, 4).mT
    points, moved = np.column_stack([corners, np.ones(len(corners))]), np.zeros(corners.shape)
    for name in attributes:
        if name.startswith("JOINTS_"):
            weights = file.array(attributes[name.replace("JOINTS", "WEIGHTS")], rows)
            for joint, weight in zip(file.array(attributes[name], rows).T, weights.T, strict=True):
                moved += np.einsum("n,nij,nj->ni", weight, joints[joint, :3], points)
    return moved
