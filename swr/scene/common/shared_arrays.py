"""Arrays that live in Gallium buffers, so that an object's own copy of its data is what the workers read."""

import os
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from swr.core import profiler
from swr.errors import InputError
from swr.gallium import Bind, Resource, ResourceFlag, ResourceTemplate, Screen, Usage
from swr.state.buckets import Bucket
from swr.state.limits import MAX_BUFFER_BYTES

_BIND = Bind.VERTEX_BUFFER | Bind.INDEX_BUFFER
_ROUNDED_UP = 63  # so that the small arrays of a scene share a few templates


@cache
def _screen() -> Screen:
    return Screen()


@lru_cache(maxsize=1024)
def _template(size: int) -> ResourceTemplate:
    return ResourceTemplate(width0=size, usage=Usage.IMMUTABLE, bind=_BIND, flags=ResourceFlag.MAP_PERSISTENT)


class _Shared:
    """The `base` of a shared array, which holds its Gallium buffer and keeps it alive."""

    __slots__ = ("__array_interface__", "buffer", "process")

    def __init__(self, data: np.ndarray, dtype: np.dtype[Any]) -> None:
        size, screen = data.size * dtype.itemsize, _screen()
        if size > MAX_BUFFER_BYTES:
            raise InputError(
                f"an array must be under 4 GiB, and this one takes {size:,} bytes: split the object"
            )
        self.buffer, self.process = screen.resource_create(_template(size | _ROUNDED_UP)), os.getpid()
        copy = np.ndarray(data.shape, dtype, screen.resource_memory(self.buffer))
        with profiler.bucket(Bucket.APIUpload, None):
            copy[...] = data
        copy.flags.writeable = False
        self.__array_interface__ = copy.__array_interface__


def _is_shared(array: np.ndarray) -> bool:
    """Whether this process shared the array. One inherited by a fork is out of the child's workers' reach."""
    return isinstance(array.base, _Shared) and array.base.process == os.getpid()


def shared_copy(data: ArrayLike, dtype: DTypeLike) -> np.ndarray:
    """Make a read-only, C-ordered copy in a buffer. An array that already is one is returned as it is."""
    array = np.asarray(data)
    if _is_shared(array) and array.dtype == dtype:
        return array
    return np.asarray(_Shared(array, np.dtype(dtype)))


def buffer_of(array: np.ndarray) -> Resource:
    """Return the buffer that holds an array, uploading it now unless it came from `shared_copy`."""
    return shared_copy(array, array.dtype).base.buffer  # type: ignore[union-attr]
