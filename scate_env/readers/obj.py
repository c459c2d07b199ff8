"""Wavefront OBJ files. Groups, materials, normals and textures do not change the shape and are skipped."""

import re
from array import array
from pathlib import Path

import numpy as np

from ..base.errors import ScenarioError, shown
from ..base.limits import MAX_MESH_BYTES, MAX_TRIANGLES
from .faces import check_count, triangulate, warn_of_lines
from .text_files import read_text

_STATEMENT = re.compile(r"^[ \t]*+(v|fo?|l|p|curv|surf|call)[ \t](.*)", re.MULTILINE | re.IGNORECASE)
_REFUSED = {
    "surf": "has a free-form surface (`surf`); export it as polygons",
    "call": "includes another file (`call`); export it as one file",
}


def read_obj(path: Path) -> np.ndarray:
    text = re.sub(r"#.*", "", read_text(path, MAX_MESH_BYTES))
    text = re.sub(r"\\[ \t]*\n(?![ \t]*[vf][ \t])", " ", text)  # a name may end in a backslash too
    coordinates, indices = array("d"), array("q")
    sizes: list[int] = []
    has_lines = False
    for statement in _STATEMENT.finditer(text):
        keyword, words = statement[1].lower(), statement[2].split(maxsplit=MAX_TRIANGLES + 2)
        if keyword in _REFUSED:
            raise ScenarioError(_REFUSED[keyword])
        is_face = keyword in ("f", "fo")
        if is_face and len(words) >= 3:
            sizes.append(len(words))
            check_count(len(indices) + len(words) - 2 * len(sizes))
        try:
            if keyword == "v":
                x, y, z = map(float, words[:3])  # a weight or a colour may follow
                coordinates.extend((x, y, z))
            elif is_face and len(words) >= 3:
                numbers = [int(word.partition("/")[0]) for word in words]
                # A negative number counts back from the latest vertex.
                indices.extend(n - 1 if n >= 0 else len(coordinates) // 3 + n for n in numbers)
            else:
                has_lines = True
        except ValueError:
            raise ValueError(f"bad numbers in {shown(statement[0].strip())}") from None
    vertices = np.reshape(coordinates, (-1, 3))
    if indices and not 0 <= min(indices) <= max(indices) < len(vertices):
        raise ValueError(f"a face names a vertex outside 1 to {len(vertices)}")
    if has_lines:
        warn_of_lines(path)
    return triangulate(vertices[np.asarray(indices)], sizes)
