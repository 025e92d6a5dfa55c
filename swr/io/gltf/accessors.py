"""The arrays of a glTF document, from its buffers or from Draco's streams."""

from collections.abc import Mapping

import numpy as np

from swr.errors import InputError
from swr.image.extras import import_extra
from swr.io.gltf.document import Document
from swr.io.gltf.extensions import DRACO, Json, extension

Arrays = dict[str, np.ndarray]

_DTYPES = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_DTYPES[5124] = "<i4"  # the specification forbids it, but exporters write it for indices and ids
# The columns of an element, and the components of a column.
_SHAPES = {"SCALAR": (1, 1)} | {f"VEC{n}": (1, n) for n in (2, 3, 4)} | {f"MAT{n}": (n, n) for n in (2, 3, 4)}
_COLUMN_ALIGNMENT = 4


class Accessors:
    """Reads accessors. Callers copy them, so reading more than a view holds counts as expansion."""

    def __init__(self, document: Document) -> None:
        self._document, self._unread_bytes = document, dict[int, int]()

    def read(self, number: int) -> np.ndarray:
        """Read an accessor, with a row for each element. Normalised integers become fractions."""
        accessor = self._document.item("accessors", number)
        values = self._stored(accessor, number)
        if sparse := accessor.get("sparse"):
            count = {"count": sparse["count"]}
            kind = {name: accessor[name] for name in ("type", "componentType")}
            rows = self._stored(sparse["indices"] | count | {"type": "SCALAR"}, number)
            values = values.copy()
            values[rows] = self._stored(sparse["values"] | count | kind, number)
        return _normalised(accessor, values)

    def read_all(self, numbers: Mapping[str, int]) -> Arrays:
        return {name: self.read(number) for name, number in numbers.items()}

    def of_primitive(self, primitive: Json) -> tuple[Arrays, np.ndarray | None]:
        """The attributes that are drawn or pose it, and its indices. Draco gives those in rows of three."""
        wanted = {name: number for name, number in primitive["attributes"].items() if name != "TANGENT"}
        packed = extension(primitive, DRACO)
        positions = self._document.item("accessors", wanted["POSITION"])
        if not packed or (DRACO not in self._document.required and "bufferView" in positions):
            return self.read_all(wanted), self.read(primitive["indices"]) if "indices" in primitive else None
        draco = import_extra("DracoPy", "glTF with Draco compression")
        decoded = draco.decode(bytes(self._document.view(packed["bufferView"])))
        arrays = {}
        for name, number in wanted.items():
            if name in packed["attributes"]:
                values = decoded.get_attribute_by_unique_id(packed["attributes"][name])["data"]
                self._document.source.expand(values.nbytes)
                accessor = self._document.item("accessors", number)
                arrays[name] = _normalised(accessor, values[:, 0] if values.shape[1] == 1 else values)
            else:
                arrays[name] = self.read(number)
        return arrays, getattr(decoded, "faces", None)

    def _stored(self, accessor: Json, number: int) -> np.ndarray:
        """The elements as they lie in their view, or zeros if there is none."""
        dtype, (columns, height) = np.dtype(_DTYPES[accessor["componentType"]]), _SHAPES[accessor["type"]]
        count, start = accessor["count"], accessor.get("byteOffset", 0)
        shape, size = (count, columns, height), max(count, 0) * columns * height * dtype.itemsize
        if (index := accessor.get("bufferView")) is None or count == 0:
            self._document.source.expand(size * 4 // dtype.itemsize)  # they may become floats
            values = np.zeros(shape, dtype)
        else:
            view, column_bytes = self._document.view(index), height * dtype.itemsize
            pitch = column_bytes + (-column_bytes % _COLUMN_ALIGNMENT if columns > 1 else 0)
            stride = self._document.item("bufferViews", index).get("byteStride") or columns * pitch
            end = start + (count - 1) * stride + (columns - 1) * pitch + column_bytes
            if min(count, start, stride) < 0 or end > len(view):
                raise InputError(f"accessor {number} declares {count} rows, which its view cannot hold")
            unread = self._unread_bytes.get(index, len(view))
            self._unread_bytes[index] = max(unread - size, 0)
            self._document.source.expand(max(size - unread, 0))
            values = np.ndarray(shape, dtype, view, start, (stride, pitch, dtype.itemsize))
        return values.swapaxes(1, 2) if columns > 1 else values[:, 0] if height > 1 else values[:, 0, 0]


def _normalised(accessor: Json, values: np.ndarray) -> np.ndarray:
    if not accessor.get("normalized") or values.dtype.kind == "f":
        return values
    return np.maximum(values / np.float32(np.iinfo(values.dtype).max), -1)
