"""How a trace writes values as JSON, and reads them back.

Everything goes by its public name, so that a trace outlasts the release that made it. Reading builds nothing
but numbers, text, arrays, and the enums and descriptions that `swr.gallium` exports.
"""

import base64
import hashlib
import math
import numbers
import operator
import re
import zlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from enum import Enum, Flag
from functools import reduce
from typing import Any

import numpy as np

from swr.errors import InputError
from swr.gallium import exports
from swr.state.limits import MAX_BUFFER_BYTES
from swr.tgsi import Program

_CLASSES = {name: kind for name, kind in vars(exports).items() if isinstance(kind, type)}
_ENUMS = {name: kind for name, kind in _CLASSES.items() if issubclass(kind, Enum)}
_DESCRIPTIONS = {name: kind for name, kind in _CLASSES.items() if is_dataclass(kind)}
OBJECTS = tuple(kind for name, kind in _CLASSES.items() if name not in _ENUMS | _DESCRIPTIONS)

_PLAIN_DTYPE = re.compile(r"[<>|](b1|[iu][1248]|f[248])")
_DEEPEST = 8  # no valid argument nests further, and a list that holds itself must not be followed


def checksum(data: np.ndarray) -> str:
    return hashlib.sha256(np.ascontiguousarray(data).data).hexdigest()[:32]


def pack(raw: bytes) -> str:
    return base64.b64encode(zlib.compress(raw, 1)).decode()


def unpack(text: str, most_bytes: int) -> np.ndarray:
    stream = zlib.decompressobj()
    try:
        raw = stream.decompress(base64.b64decode(text, validate=True), most_bytes + 1)
    except (ValueError, zlib.error):
        raise InputError("its data is damaged") from None
    if len(raw) > most_bytes or not stream.eof:
        raise InputError(f"its data is cut short, or longer than {most_bytes:,} bytes")
    return np.frombuffer(raw, np.uint8)


def changed_fields(description: Any) -> dict[str, Any]:
    """The fields of a description that differ from their defaults."""
    values = ((each, getattr(description, each.name)) for each in fields(description))
    return {
        each.name: value
        for each, value in values
        if isinstance(value, np.ndarray) or repr(value) != repr(each.default)  # -0.0 is not 0.0
    }


def member_names(member: Enum) -> list[str]:
    return [str(each.name) for each in (member if isinstance(member, Flag) else [member])]


def _encode_array(array: np.ndarray) -> dict[str, Any]:
    is_plain = _PLAIN_DTYPE.fullmatch(array.dtype.str)
    dtype, shape = (array.dtype.str, array.shape) if is_plain else ("|u1", (array.nbytes,))
    return {"array": dtype, "shape": shape, "data": pack(array.tobytes())}


def encode(value: Any, ids: Mapping[Any, int], depth: int = 0) -> Any:
    """A value as JSON. `ids` numbers the contexts, resources and other objects that the trace knows."""
    kind = type(value).__name__
    match value:
        case Enum() if type(value) in _ENUMS.values():
            return {"enum": kind, "names": member_names(value)}
        case None | bool() | str():
            return value
        case np.bool_():
            return bool(value)
        case numbers.Integral():
            return int(value)
        case numbers.Real():
            return float(value) if math.isfinite(value) else {"float": str(float(value))}
        case Program():
            return str(value)
        case bytes() | bytearray() | memoryview():
            return _encode_array(np.frombuffer(bytes(value), np.uint8))
        case np.ndarray() if not value.dtype.hasobject:
            return _encode_array(value)
        case _ if isinstance(value, OBJECTS) and value in ids:
            return {"object": ids[value]}
        case _ if type(value) in _DESCRIPTIONS.values():
            given = changed_fields(value).items()
            return {"new": kind, "with": {name: encode(each, ids, depth + 1) for name, each in given}}
    try:
        if depth < _DEEPEST:
            return [encode(value[index], ids, depth + 1) for index in range(len(value))]
    except (TypeError, LookupError):
        pass
    return {"opaque": kind}


def known(what: str, name: Any, table: Mapping[Any, Any]) -> Any:
    if name not in table:
        raise InputError(f"there is no {what} {name!r:.60}")
    return table[name]


def _decode_array(dtype: str, shape: list[int], data: str) -> np.ndarray:
    if not _PLAIN_DTYPE.fullmatch(dtype):
        raise InputError(f"there is no array type {dtype!r:.60}")
    size = math.prod(map(operator.index, shape)) * np.dtype(dtype).itemsize
    if not 0 <= size <= MAX_BUFFER_BYTES:
        raise InputError(f"an array cannot have shape {shape!r:.60}")
    return unpack(data, size).view(dtype).reshape(shape)


def _decode_enum(name: str, names: list[str]) -> Enum:
    kind = known("enum", name, _ENUMS)
    members = [known(name, each, kind.__members__) for each in names]
    if issubclass(kind, Flag):
        return reduce(operator.or_, members, kind(0))
    (member,) = members
    return member


def decode(value: Any, objects: Mapping[int, Any]) -> Any:
    match value:
        case None | bool() | int() | float() | str():
            return value
        case list():
            return [decode(each, objects) for each in value]
        case {"float": str(text)}:
            return float(text)
        case {"enum": str(name), "names": list(names)}:
            return _decode_enum(name, names)
        case {"array": str(dtype), "shape": list(shape), "data": str(data)}:
            return _decode_array(dtype, shape, data)
        case {"object": int(number)}:
            return known("object", number, objects)
        case {"new": str(name), "with": dict(given)}:
            return known("description", name, _DESCRIPTIONS)(**decode_named(given, objects))
        case {"opaque": str(kind)}:
            raise InputError(f"the trace could not record a {kind:.60}")
    raise InputError(f"{value!r:.60} is not a value")


def decode_named(values: dict[str, Any], objects: Mapping[int, Any]) -> dict[str, Any]:
    return {name: decode(each, objects) for name, each in values.items()}
