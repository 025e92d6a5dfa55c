"""Arrays that live in Gallium buffers, so that an object's own copy of its data is what the workers read.

A buffer costs far more to make than a small array, so those are packed into *slabs*, one after another. No
part of a slab is ever used twice, and it is freed with the last of its arrays.
"""

import math
import os
import threading
from collections.abc import Sequence
from functools import cache, partial
from itertools import count
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from swr.core import profiler
from swr.core.threads import COPYING, in_shares
from swr.errors import InputError
from swr.gallium import Bind, BufferColumn, Resource, ResourceFlag, ResourceTemplate, Screen, Usage
from swr.state.buckets import Bucket
from swr.state.limits import MAX_BUFFER_BYTES

_BIND = Bind.VERTEX_BUFFER | Bind.INDEX_BUFFER | Bind.CONSTANT_BUFFER
_SLAB_BYTES, _MOST_PACKED_BYTES, _ALIGNMENT = 1 << 18, 1 << 14, 16
_OFFSET_BITS = 32  # an array's *place* is its slab's number, followed by its offset there


class _Slab(np.ndarray):
    """The bytes of a buffer, and the `base` of each array in it."""

    __slots__ = ("buffer", "filled", "first_place", "places")
    buffer: Resource
    places: dict[int, int]  # by the `id` of each array. A fork empties it, since the buffer stays behind
    first_place: int
    filled: int  # bytes


class _Filling(threading.local):
    slab: _Slab | None = None


_numbers, _slabs, _filling = count(), WeakValueDictionary[int, _Slab](), _Filling()


@cache
def shared_screen() -> Screen:
    return Screen()


@cache
def _item_bytes(dtype: Any) -> int:
    return np.dtype(dtype).itemsize


def _new_slab(size: int) -> _Slab:
    if size > MAX_BUFFER_BYTES:
        raise InputError(f"an array must be under 4 GiB, and this one takes {size:,} bytes: split the object")
    template = ResourceTemplate(
        width0=size, usage=Usage.IMMUTABLE, bind=_BIND, flags=ResourceFlag.MAP_PERSISTENT
    )
    buffer, number = shared_screen().resource_create(template), next(_numbers)
    # NumPy passes over a base that is itself a view of a plain array, so this is a view of a view.
    _slabs[number] = slab = shared_screen().resource_memory(buffer).view(_Slab).view(_Slab)
    slab.buffer, slab.places, slab.first_place, slab.filled = buffer, {}, number << _OFFSET_BITS, 0
    return slab


def shared_copy(data: np.ndarray, dtype: Any) -> np.ndarray:
    """Make a read-only, C-ordered copy in a buffer. An array that already is one is returned as it is."""
    if type(base := data.base) is _Slab and id(data) in base.places and data.dtype == dtype:
        return data
    size, slab = data.size * _item_bytes(dtype), _filling.slab
    if size > _MOST_PACKED_BYTES:
        with profiler.bucket(Bucket.APIUpload, None):
            return _put(_new_slab(size), data, dtype, size)
    if slab is None or slab.filled + size > _SLAB_BYTES:
        slab = _filling.slab = _new_slab(_SLAB_BYTES)
    return _put(slab, data, dtype, size)


def _copy_rows(copy: np.ndarray, data: np.ndarray, on_errors: Any, first: int, end: int) -> None:
    with np.errstate(**on_errors):  # a thread does not inherit it
        copy[first:end] = data[first:end]


def _put(slab: _Slab, data: np.ndarray, dtype: Any, size: int) -> np.ndarray:
    copy = np.ndarray(data.shape, dtype, slab, offset := slab.filled)
    if size > _MOST_PACKED_BYTES and data.ndim:
        in_shares(partial(_copy_rows, copy, data, np.geterr()), len(data), size // 2, COPYING)
    else:
        copy[...] = data
    copy.setflags(write=False)
    slab.places[id(copy)], slab.filled = slab.first_place + offset, offset + size + -size % _ALIGNMENT
    return copy


def column_of(arrays: Sequence[Any], stride: int = 0) -> BufferColumn:
    """Return the ranges of buffers that hold some arrays, uploading now any that is not a `shared_copy`."""
    try:
        places = np.array([each.base.places[id(each)] for each in arrays])
    except (AttributeError, KeyError):
        return column_of([shared_copy(each, each.dtype) for each in arrays], stride)
    numbers, choices = np.unique(places >> _OFFSET_BITS, return_inverse=True)
    buffers = tuple(_slabs[number].buffer for number in numbers.tolist())
    return BufferColumn(
        buffers, choices, places % (1 << _OFFSET_BITS), np.array([each.nbytes for each in arrays]), stride
    )


def column_of_parts(rows: np.ndarray, starts: np.ndarray, counts: np.ndarray | None = None) -> BufferColumn:
    """Upload an array, and return the range of each row in `starts`, or of a stream of `counts` from it."""
    shared, stride = shared_copy(rows, rows.dtype), rows.itemsize * math.prod(rows.shape[1:])
    slab: Any = shared.base
    offsets = slab.places[id(shared)] % (1 << _OFFSET_BITS) + stride * starts
    sizes = np.broadcast_to(stride * (1 if counts is None else counts), offsets.shape)
    return BufferColumn(
        (slab.buffer,), np.zeros_like(offsets), offsets, sizes, 0 if counts is None else stride
    )


def _forget_after_fork() -> None:
    """Inherited buffers are out of the reach of the child's workers."""
    for slab in _slabs.values():
        slab.places = {}
    _filling.slab = None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_after_fork)
