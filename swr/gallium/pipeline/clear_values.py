"""From the values of a clear to the `TileOperation` record that the workers read."""

import ctypes
import struct
from collections.abc import Sequence

from swr.core.heap import Block
from swr.gallium.queue.jobs import Queue
from swr.jit.tiles import ClearValue
from swr.native.records.pipeline import Box
from swr.native.records.targets import CLEAR, DEPTH_STENCIL, FAST_CLEAR, MAX_PLANES, TileOperation
from swr.state.formats import Format, layout

VALUES = struct.Struct("5dI")  # colour, depth and stencil. As bytes they are a key in which -0 is not 0


def _float_bits(number: float) -> int:
    return struct.unpack("I", bytes(ctypes.c_float(number)))[0]


def _words(values: bytes, format: Format) -> list[int]:
    """The values as a shader would write them to this format."""
    row, (*color, depth, stencil) = layout(format), VALUES.unpack(values)
    if row.is_depth_stencil:
        return [_float_bits(depth), stencil]
    if not row.is_pure_integer:
        return list(map(_float_bits, color))
    low, high = (-(1 << 31), (1 << 31) - 1) if row.is_signed else (0, (1 << 32) - 1)
    return [int(min(high, max(low, number))) for number in color]


def clear_operation(
    queue: Queue, values: bytes, box: Sequence[int], *cleared: tuple[int, Format, int]
) -> Block:
    """The record of a clear. Each of `cleared` is an attachment's index, format and mask of planes."""
    operation = TileOperation(FAST_CLEAR if queue.knobs.FAST_CLEAR else CLEAR, 0, Box(*box))
    for index, format, planes in cleared:
        words = (ctypes.c_uint32 * MAX_PLANES)(*_words(values, format))
        queue.function(ClearValue(format), 1)(ctypes.addressof(words))
        operation.values[index * MAX_PLANES : (index + 1) * MAX_PLANES] = words
        operation.attachments |= 1 << index
        if index == DEPTH_STENCIL:
            operation.depth_stencil_planes = planes
    return queue.heap.upload(operation)
