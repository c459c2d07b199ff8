"""The storage of a glTF 2.0 file: its JSON, and the arrays that its accessors describe."""

import base64
import json
import os
import struct
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import numpy as np

from ..base.errors import ScenarioError, located, shown
from ..base.limits import MAX_MESH_BYTES, MAX_VALUES
from .text_files import read_bytes, read_text

_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC3": 3, "VEC4": 4, "MAT4": 16}


class GltfFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._buffers: dict[int, bytes] = {}
        data = read_bytes(path, MAX_MESH_BYTES)
        if data.startswith(b"glTF"):
            version, _, length = struct.unpack_from("<3I", data, 4)
            _check_version(version)
            text = data[20 : 20 + length].decode("utf-8-sig", errors="replace").rstrip("\0")
            self._binary_chunk = data[28 + length :]
        else:
            text, self._binary_chunk = read_text(path, MAX_MESH_BYTES), b""
        if text.count(",") > MAX_VALUES:
            raise ScenarioError(f"is over the limit of {MAX_VALUES:,} values")
        self.json: dict[str, Any] = json.loads(text)
        _check_version(self.json.get("asset", {}).get("version", 2))

    def array(self, index: int, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Rows of an accessor, with sparse values filled in and normalised integers scaled."""
        accessor = self.json["accessors"][index]
        kind, shape = accessor["componentType"], (accessor["count"], _WIDTHS[accessor["type"]])
        if shape[0] * shape[1] > MAX_MESH_BYTES // 4:
            raise ScenarioError(f"accessor {index} is over the limit of {MAX_MESH_BYTES // 4:,} numbers")
        stored = "bufferView" in accessor
        values = self._view(accessor, kind, shape) if stored else np.zeros(shape, _COMPONENTS[kind])
        if sparse := accessor.get("sparse"):
            changed = self._view(sparse["indices"], sparse["indices"]["componentType"], (sparse["count"], 1))
            values = values.copy()
            values[changed[:, 0]] = self._view(sparse["values"], kind, (sparse["count"], shape[1]))
        if accessor.get("normalized") and values.dtype.kind != "f":
            return np.maximum(values[rows] / np.iinfo(values.dtype).max, -1)
        return values[rows].astype(float if values.dtype.kind == "f" else int)

    def _view(self, source: dict[str, Any], kind: int, shape: tuple[int, int]) -> np.ndarray:
        view, dtype = self.json["bufferViews"][source["bufferView"]], np.dtype(_COMPONENTS[kind])
        start, stride = view.get("byteOffset", 0), view.get("byteStride") or shape[1] * dtype.itemsize
        data = memoryview(self._buffer(view["buffer"]))[start : start + view["byteLength"]]
        offset = source.get("byteOffset", 0)
        if not 0 <= offset <= len(data) - (shape[0] - 1) * abs(stride) - shape[1] * dtype.itemsize:
            raise ValueError("an accessor runs past the end of its data")
        return np.ndarray(shape, dtype, data, offset, (stride, dtype.itemsize))

    def _buffer(self, index: int) -> bytes:
        if index not in self._buffers:
            uri = self.json["buffers"][index].get("uri")
            if uri is None:
                self._buffers[index] = self._binary_chunk if index == 0 else b""
            elif uri.startswith("data:"):
                self._buffers[index] = base64.b64decode(unquote(uri.partition(";base64,")[2]))
            else:
                with located(f"buffer {shown(uri)}"):
                    self._buffers[index] = read_bytes(self._beside(uri), MAX_MESH_BYTES)
            if sum(map(len, self._buffers.values())) > MAX_MESH_BYTES:
                raise ScenarioError(f"its buffers are over the limit of {MAX_MESH_BYTES // 2**20} MB")
        return self._buffers[index]

    def _beside(self, uri: str) -> Path:
        """The file that `uri` names. A mesh from someone else must not reach the user's other files."""
        name = unquote(uri).replace("\\", "/")
        if not urlsplit(uri).scheme and not name.startswith("/"):
            target = Path(os.path.realpath(self._path.parent / name))
            if any(map(target.is_relative_to, (self._path.parent.resolve(), self._path.resolve().parent))):
                return target
        raise ScenarioError("is not in the mesh's folder, so it is not opened; export the mesh as one GLB")


def _check_version(version: object) -> None:
    if str(version).partition(".")[0] != "2":
        raise ScenarioError(f"is glTF version {shown(version)}; export it as glTF 2.0")
