"""STL files, binary or text."""

import re
from pathlib import Path

import numpy as np

from ..base.errors import ScenarioError
from ..base.limits import MAX_MESH_BYTES
from .faces import check_count, triangulate
from .text_files import read_bytes, read_text

_HEADER = 84  # bytes, of which the last four count the facets
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])
_SOLID_NAME = re.compile(r"solid(?:(?!facet\s+normal|endsolid).)*+")
_LOOP = re.compile(r"(?:vertex\s++\S++\s++\S++\s++\S++\s++)++")


def read_stl(path: Path) -> np.ndarray:
    data = read_bytes(path, MAX_MESH_BYTES)
    count = int.from_bytes(data[_HEADER - 4 : _HEADER], "little")
    spare = len(data) - _HEADER - count * _FACET.itemsize
    # A binary header may begin with "solid" too, so the length and the content decide.
    if spare and re.search(rb"(?i)vertex\s|endsolid", data.replace(b"\0", b"")):
        return _from_text(read_text(path, MAX_MESH_BYTES).lower())
    if len(data) < _HEADER:
        raise ScenarioError("holds no triangles; is it a complete STL file?")
    if not 0 <= spare < _FACET.itemsize:  # a few bytes of padding are harmless
        raise ScenarioError(
            f"is not a complete STL file: its {len(data):,} bytes are neither text "
            f"nor the {count:,} triangles that a binary header would announce"
        )
    check_count(count)
    return np.frombuffer(data, _FACET, count, _HEADER)["corners"].astype(float)


def _from_text(text: str) -> np.ndarray:
    text = _SOLID_NAME.sub("solid", text)
    if text.rfind("endsolid") < text.rfind("vertex"):
        raise ScenarioError("is not a complete STL file: it ends before `endsolid`")
    vertices = text.count("vertex")
    check_count(vertices // 3)
    loops = _LOOP.findall(text)
    numbers = np.array([float(word) for loop in loops for word in loop.split() if word != "vertex"])
    return triangulate(numbers.reshape(vertices, 3), [loop.count("vertex") for loop in loops])
