"""COLLADA (.dae) files: the meshes of the default scene, and the unit and up axis that the file states."""

import math
from pathlib import Path
from typing import Literal
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from ..base.errors import ScenarioError, shown
from ..base.limits import MAX_MESH_BYTES, MAX_TRIANGLES, MAX_VALUES
from .faces import NO_TRIANGLES, check_count, fan, strip, transformed, triangulate, warn_of_lines
from .text_files import read_text

_X_UP_TO_Y_UP = np.array([[0, -1, 0, 0], [1, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
_UP_AXES: dict[str, Literal["y", "z"]] = {"X_UP": "y", "Y_UP": "y", "Z_UP": "z"}
_SURFACES = ("triangles", "polylist", "polygons", "tristrips", "trifans")
_REFUSED = {
    "instance_controller": "a skin or a morph",
    "lookat": "a look-at transform",
    "skew": "a skew transform",
    "ph": "a polygon with holes",
    "spline": "a spline",
    "brep": "a boundary representation",
    "convex_mesh": "a convex hull",
}


def collada_frame(path: Path) -> tuple[float, Literal["y", "z"]]:
    """The metres in one unit, and the vertical axis, of what `read_collada` returns."""
    unit, up = _frame(_parse(path), (1.0, "Y_UP"))
    return unit, _UP_AXES[up]


def read_collada(path: Path) -> np.ndarray:
    root = _parse(path)
    frame = _frame(root, (1.0, "Y_UP"))
    by_url = _by_url(root)
    # The libraries hold nothing that is placed. They are visited to check their units.
    libraries = root.findall("library_geometries") + root.findall("library_nodes")
    scene = root.find("scene/instance_visual_scene")
    start = [scene] if scene is not None else root.findall("library_visual_scenes/visual_scene")[:1]
    waiting = [(each, _X_UP_TO_Y_UP if frame[1] == "X_UP" else np.eye(4)) for each in start + libraries]
    meshes: dict[Element, np.ndarray] = {}
    parts, count, visits = [NO_TRIANGLES], 0, 0
    while waiting:
        element, pose = waiting.pop()
        if (visits := visits + 1 + len(element)) > 5 * MAX_TRIANGLES:
            raise ScenarioError("has too many nodes, or a node that contains itself")
        if _frame(element, frame) != frame:
            raise ScenarioError("has a part with its own <unit> or <up_axis>; export it with one of each")
        _check_supported(element)
        if element.tag in ("instance_visual_scene", "instance_node", "instance_geometry"):
            waiting.append((_target(by_url, element.get("url", ""), element.tag), pose))
        elif element.tag == "geometry":
            if element not in meshes:
                meshes[element] = _mesh(element, path)
            check_count(count := count + len(meshes[element]))
            parts.append(transformed(meshes[element], pose))
        elif element.tag in ("visual_scene", "node"):
            for child in element:
                if child.tag in ("matrix", "translate", "rotate", "scale"):
                    pose = pose @ _transform(child)
            waiting.extend((child, pose) for child in element if child.tag.startswith(("node", "instance_")))
    return np.concatenate(parts)


def _parse(path: Path) -> Element:
    text = read_text(path, MAX_MESH_BYTES)
    if "<!ENTITY" in text:
        raise ScenarioError("declares XML entities (<!ENTITY), which are not read")
    if text.count("<") > MAX_VALUES:
        raise ScenarioError(f"is over the limit of {MAX_VALUES:,} XML tags")
    root = fromstring(text.lstrip())
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]  # versions 1.4 and 1.5 differ in their namespace
    return root


def _frame(element: Element, inherited: tuple[float, str]) -> tuple[float, str]:
    unit = element.find("asset/unit")
    metres = inherited[0] if unit is None else float(unit.get("meter", 1))
    up = element.findtext("asset/up_axis", "").strip().upper() or inherited[1]
    if not 0 < metres < math.inf or up not in _UP_AXES:
        raise ValueError(f"a <unit> of {metres:g} m with the <up_axis> {shown(up)}")
    return metres, up


def _check_supported(element: Element) -> None:
    for child in element:
        if child.tag in _REFUSED:
            raise ScenarioError(f"has {_REFUSED[child.tag]} (<{child.tag}>); export it as plain triangles")


def _by_url(parent: Element) -> dict[str, Element]:
    """Elements by tag and id, as in geometry#box: some exporters give a node and its geometry one id."""
    return {f"{each.tag}#{each.get('id')}": each for each in parent.iterfind(".//*[@id]")}


def _target(by_url: dict[str, Element], url: str, tag: str) -> Element:
    if not url.startswith("#"):
        raise ScenarioError(f"refers to another file, {shown(url)}; export it as one file")
    return by_url[tag.removeprefix("instance_") + url]


def _numbers(element: Element, kind: type = float) -> np.ndarray:
    return np.fromiter(map(kind, (element.text or "").split()), kind)


def _transform(element: Element) -> np.ndarray:
    from scipy.spatial.transform import Rotation

    values, matrix = _numbers(element), np.eye(4)
    if element.tag == "matrix":
        return values.reshape(4, 4)
    if element.tag == "translate":
        matrix[:3, 3] = values.reshape(3)
    elif element.tag == "scale":
        matrix[:3, :3] = np.diag(values.reshape(3))
    elif values[:3].any():
        turn = values[:3] / np.linalg.norm(values[:3]) * values[3]
        matrix[:3, :3] = Rotation.from_rotvec(turn, degrees=True).as_matrix()
    return matrix


def _mesh(geometry: Element, path: Path) -> np.ndarray:
    if geometry.findall("mesh/lines") or geometry.findall("mesh/linestrips"):
        warn_of_lines(path)
    surfaces = [each for each in geometry.iterfind("mesh/*") if each.tag in _SURFACES]
    vertices = _positions(geometry) if surfaces else NO_TRIANGLES
    parts, count = [NO_TRIANGLES], 0
    for surface in surfaces:
        _check_supported(surface)
        # Each corner has an index for each input, such as its normal, and one of them is the vertex's.
        offsets = [(each.get("semantic"), int(each.get("offset", 0))) for each in surface.iterfind("input")]
        stride = 1 + max(offset for _, offset in offsets)
        for run in surface.iterfind("p"):
            rows = _numbers(run, int).reshape(-1, stride)[:, dict(offsets)["VERTEX"]]
            check_count(count + len(rows) // 3)
            if (rows < 0).any():
                raise ValueError("a vertex index is negative")
            parts.append(_triangles(surface, vertices[rows]))
            count += len(parts[-1])
    return np.concatenate(parts)


def _triangles(surface: Element, corners: np.ndarray) -> np.ndarray:
    match surface.tag:
        case "polylist":
            return triangulate(corners, _numbers(surface.findall("vcount")[0], int))
        case "polygons":
            return triangulate(corners, [len(corners)])
        case "tristrips":
            return strip(corners)
        case "trifans":
            return fan(corners)
    return corners.reshape(-1, 3, 3)


def _positions(geometry: Element) -> np.ndarray:
    by_url = _by_url(geometry)
    (position,) = geometry.findall("mesh/vertices/input[@semantic='POSITION']")
    (accessor,) = _target(by_url, position.attrib["source"], "source").findall("technique_common/accessor")
    values = _numbers(_target(by_url, accessor.attrib["source"], "float_array"))
    offset, stride = int(accessor.get("offset", 0)), int(accessor.get("stride", 1))
    x, y, z = [k for k, param in enumerate(accessor.findall("param")) if param.get("name")][:3]
    starts = offset + stride * np.arange(min(int(accessor.attrib["count"]), len(values)))
    return values[starts[:, None] + (x, y, z)]
