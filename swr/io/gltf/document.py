"""A glTF document, and the bytes that it names."""

import base64
import json
import struct
from urllib.parse import unquote, unquote_to_bytes

from swr.errors import InputError
from swr.image.extras import import_extra
from swr.io.encoding import without_bom
from swr.io.gltf.extensions import MESHOPT, Json, check_required, extension
from swr.io.source import Buffer, Source

_GLB_HEADER, _CHUNK_HEADER = struct.Struct("<4sII"), struct.Struct("<I4s")


class Document:
    """A glTF file's JSON and its buffers, each of which is read when it is first needed."""

    def __init__(self, source: Source) -> None:
        self.source, self._chunks = source, _chunks(source.buffer())
        text = without_bom(bytes(self._chunks[b"JSON"])).rstrip(b"\0")
        self.json: Json = json.loads(text, parse_float=_number)
        _check_version(self.json["asset"])
        self.required = set(self.json.get("extensionsRequired", ()))
        check_required(self.required)
        self._buffers: dict[int, memoryview] = {}
        self._decompressed: dict[int, memoryview] = {}
        # The primitives of each mesh. One with no positions is not drawn.
        self.meshes: list[list[Json]] = [
            [primitive for primitive in mesh["primitives"] if "POSITION" in primitive["attributes"]]
            for mesh in self.json.get("meshes", ())
        ]

    def item(self, kind: str, number: int) -> Json:
        """An element of one of the top-level arrays, such as "nodes"."""
        items = self.json.get(kind, ())
        if not 0 <= number < len(items):
            raise InputError(f"it names {kind}[{number}], but has {len(items)} {kind}")
        return items[number]

    def view(self, number: int) -> memoryview:
        view = self.item("bufferViews", number)
        packed = extension(view, *MESHOPT)
        has_plain_copy = self.required.isdisjoint(MESHOPT) and "uri" in self.item("buffers", view["buffer"])
        if not packed or has_plain_copy:
            return self._range(view)
        if number not in self._decompressed:
            self.source.expand(max(packed["count"] * packed["byteStride"], 0))
            rows = import_extra("meshopt", "glTF with meshopt compression").decode_gltf_buffer(
                bytes(self._range(packed)),
                *(packed[name] for name in ("count", "byteStride", "mode")),
                packed.get("filter", "NONE"),
            )
            self._decompressed[number] = memoryview(rows).cast("B")
        return self._decompressed[number]

    def image(self, number: int) -> bytes | memoryview:
        image = self.item("images", number)
        return self._content(image["uri"]) if "uri" in image else self.view(image["bufferView"])

    def _range(self, view: Json) -> memoryview:
        number, start = view["buffer"], view.get("byteOffset", 0)
        if number not in self._buffers:
            self._buffers[number] = memoryview(self._buffer(number))
        content = self._buffers[number][start:][: view["byteLength"]]
        if start < 0 or len(content) != view["byteLength"]:
            raise InputError(f"buffer {number} is truncated: a view of it runs past its end")
        return content

    def _buffer(self, number: int) -> bytes | memoryview:
        if "uri" in (buffer := self.item("buffers", number)):
            return self._content(buffer["uri"])
        if number or b"BIN\0" not in self._chunks:
            raise InputError(f"buffer {number} has no uri, and is not the binary chunk of a GLB")
        return self._chunks[b"BIN\0"]

    def _content(self, uri: str) -> bytes:
        if uri[:5].lower() != "data:":
            return self.source.read_named(self.source.find(unquote(uri)))
        header, _, data = uri.partition(",")
        content = unquote_to_bytes(data)
        return base64.b64decode(content + b"==") if header.lower().endswith(";base64") else content


def _check_version(asset: Json) -> None:
    """Refuse all but version 2. A later minor version can be read, unless `minVersion` says otherwise."""
    if str(asset["version"]).partition(".")[0] != "2":
        raise InputError(f"it is version {asset['version']!s:.20}, and swr reads only version 2 of glTF")
    if float(asset.get("minVersion", 2)) > 2:
        raise InputError(f"it needs a reader of glTF {asset['minVersion']!s:.20}, and swr reads 2.0")


def _number(text: str) -> float:
    """Parse a JSON float, as an int if it is whole: an index or a count may be written as 3.0 or 3e0."""
    number = float(text)
    return int(number) if number.is_integer() and abs(number) < 2**32 else number


def _chunks(data: Buffer) -> dict[bytes, memoryview]:
    if data[:4] != b"glTF":
        return {b"JSON": memoryview(data)}
    _, version, size = _GLB_HEADER.unpack_from(data)
    if version != 2 or size > len(data):
        raise InputError(f"the file is truncated or not glTF 2: it declares version {version}, {size} bytes")
    chunks, at = dict[bytes, memoryview](), _GLB_HEADER.size
    while at + _CHUNK_HEADER.size <= size and len(chunks) < 2:  # any others follow the JSON and the binary
        length, kind = _CHUNK_HEADER.unpack_from(data, at)
        at += _CHUNK_HEADER.size + length
        chunks[kind] = memoryview(data)[at - length : at]
    return chunks
