"""Records in shared memory, declared once for Python, Numba and generated code.

    class Draw(Record):
        count = u32
        indices = ref(u8)  # a heap offset; compiled code reads it as a pointer
        viewport = array(f32, 6)

In Python a record is a `ctypes.Structure`. In compiled code it is a `memory.Pointer` with the same fields.
Records hold offsets, never addresses, because each process maps the heap somewhere else.
"""

import ctypes
import struct
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from swr.native.simd.value import Scalar, u8

LINE_BYTES = 64

if TYPE_CHECKING:
    from _ctypes import _PyCStructType as _StructureType
else:
    _StructureType = type(ctypes.Structure)


@dataclass(frozen=True)
class Array:
    element: Any
    length: int


@dataclass(frozen=True)
class Ref:
    target: Any


@dataclass(frozen=True)
class Atomic:
    element: Scalar


def array(element: Any, length: int) -> Any:
    """An inline array. Compiled code reads the field as a pointer to its first element."""
    return Array(element, length)


def new_line() -> Any:
    """A field of no size that starts a cache line, to keep apart what different threads write."""
    return Array(u8, 0)


def ref(target: Any) -> Any:
    """The heap offset of a `target`, or of the first of many. Zero means none."""
    return Ref(target)


def atomic(element: Scalar) -> Any:
    """A word that threads race on. Compiled code reads the field as a pointer, for `atomics`."""
    return Atomic(element)


def c_type(kind: Any) -> Any:
    if isinstance(kind, Array):
        return c_type(kind.element) * kind.length
    if isinstance(kind, Ref):
        return ctypes.c_uint64
    if isinstance(kind, Atomic):
        return c_type(kind.element)
    if not isinstance(kind, Scalar):
        return kind
    if kind.kind == "f":
        return {16: ctypes.c_uint16, 32: ctypes.c_float, 64: ctypes.c_double}[kind.bits]
    return getattr(ctypes, f"c_{'u' * (kind.kind == 'u')}int{kind.bits}")


def size_of(kind: Any) -> int:
    return ctypes.sizeof(c_type(kind))


def _starts_line(kind: Any) -> bool:
    """Whether a field starts a cache line. Long arrays and their records do: split vectors are slow."""
    if isinstance(kind, Array):
        return kind.length == 0 or size_of(kind) >= 4 * LINE_BYTES or _starts_line(kind.element)
    return any(map(_starts_line, getattr(kind, "field_kinds", {}).values()))


def _padded(kinds: dict[str, Any]) -> list[tuple[str, Any]]:
    fields, offset = [], 0
    ending = {"_end": new_line()} if any(map(_starts_line, kinds.values())) else {}
    for name, kind in (kinds | ending).items():
        if _starts_line(kind) and (gap := -offset % LINE_BYTES):
            fields.append((f"_before_{name}", ctypes.c_uint8 * gap))
            offset += gap
        fields.append((name, c_type(kind)))
        offset += -offset % ctypes.alignment(c_type(kind)) + size_of(kind)
    return fields


class _RecordType(_StructureType):
    """Turns the class attributes that are field types into ctypes fields, in order."""

    def __new__(cls, name: str, bases: tuple[type, ...], body: dict[str, Any]) -> Any:
        field_types = (Scalar, Array, Ref, Atomic, _RecordType)
        kinds = {field: kind for field, kind in body.items() if isinstance(kind, field_types)}
        for field in kinds:
            del body[field]
        body["field_kinds"] = kinds
        if kinds:
            body["_fields_"] = _padded(kinds)
        return super().__new__(cls, name, bases, body)


class Record(ctypes.Structure, metaclass=_RecordType):
    """The base of every shared record."""


def inline(record: type[Record]) -> Any:
    """A record stored inside another."""
    return record


def _codes(kind: Any) -> str:
    if isinstance(kind, Array):
        return _codes(kind.element) * kind.length
    return c_type(kind)._type_


def packer(record: type[Record]) -> struct.Struct:
    """A `Struct` for a record's fields in order, with arrays spread out: ten times as fast as ctypes."""
    return struct.Struct("@" + "".join(map(_codes, vars(record)["field_kinds"].values())))
