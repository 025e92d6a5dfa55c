"""The part of `Context` that clears surfaces. A clear is an operation on hot tiles, never a draw."""

import ctypes
import struct
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from swr.core.heap import Block
from swr.errors import InputError
from swr.gallium.descriptions import FramebufferState
from swr.gallium.queries import Querying
from swr.gallium.resources import Surface, alive
from swr.gallium.targets import alone, attachments_of, grid_of
from swr.jit.tiles import ClearValue
from swr.native.records.pipeline import Box
from swr.native.records.targets import CLEAR, DEPTH_STENCIL, FAST_CLEAR, MAX_PLANES, TileOperation
from swr.state.checked import I32, U8, U32, checked
from swr.state.enums import Clear
from swr.state.formats import Format, layout
from swr.state.limits import MAX_TARGET_SIZE
from swr.state.pipeline import ColorUnion, ScissorState

_ALL_BUFFERS = Clear.COLOR | Clear.DEPTHSTENCIL


def _float_bits(number: float) -> int:
    return struct.unpack("I", bytes(ctypes.c_float(number)))[0]


class _Values(NamedTuple):
    color: Sequence[float] = (0, 0, 0, 0)
    depth: float = 1.0
    stencil: int = 0

    def words(self, format: Format) -> list[int]:
        """As a shader would write them."""
        row = layout(format)
        if row.is_depth_stencil:
            return [_float_bits(self.depth), self.stencil]
        if not row.is_pure_integer:
            return list(map(_float_bits, self.color))
        low, high = (-(1 << 31), (1 << 31) - 1) if row.is_signed else (0, (1 << 32) - 1)
        return [int(min(high, max(low, number))) for number in self.color]


@cache
def _cleared_planes(buffers: Clear, index: int, format: Format) -> int:
    """A bit for each plane of a depth and stencil attachment; for a colour, whether it is cleared at all."""
    if index != DEPTH_STENCIL:
        return bool(buffers & Clear.COLOR0 << index)
    aspects = [Clear.DEPTH] * layout(format).has_depth + [Clear.STENCIL] * layout(format).has_stencil
    return sum(1 << plane for plane, aspect in enumerate(aspects) if aspect in buffers)


def _rectangle(dstx: int, dsty: int, width: int | None, height: int | None) -> Box:
    def end(start: int, size: int | None) -> int:
        return MAX_TARGET_SIZE if size is None else min(start + size, MAX_TARGET_SIZE)

    x, y = checked("dstx", dstx, I32), checked("dsty", dsty, I32)
    return Box(
        x, y, end(x, checked("width", width, U32 | None)), end(y, checked("height", height, U32 | None))
    )


class Clearing(Querying):
    def _operation(
        self, formats: dict[int, Format], planes: dict[int, int], values: _Values, box: Box
    ) -> Block:
        queue, attachments = self._queue, sum(1 << index for index in planes)
        operation = TileOperation(FAST_CLEAR if queue.knobs.FAST_CLEAR else CLEAR, attachments, box)
        operation.depth_stencil_planes = planes.get(DEPTH_STENCIL, 0)
        for index, format in formats.items():
            words = (ctypes.c_uint32 * MAX_PLANES)(*values.words(format))
            queue.pool.library.function(queue.generate(ClearValue(format)), 1)(ctypes.addressof(words))
            operation.values[index * MAX_PLANES : (index + 1) * MAX_PLANES] = words
        return queue.heap.upload(operation)

    def _clear_tiles(
        self, state: FramebufferState, planes: dict[int, int], values: _Values, box: Box
    ) -> None:
        queue, targets = self._queue, self._attach(state)
        formats = {index: targets.hot[index].surface.format for index in planes}
        key = *formats.values(), *planes.items(), repr(values), bytes(box)  # -0 is not 0
        queue.operate(self._remembered(key, lambda: self._operation(formats, planes, values, box)))
        targets.dirty |= 0 if queue.knobs.TOSS_DRAW else sum(1 << index for index in planes)

    def _clear(
        self, state: FramebufferState, buffers: Clear, values: _Values, box: Box, may_skip: bool
    ) -> None:
        """A surface that reaches beyond the framebuffer's size or layers is cleared by itself."""
        self._catch_up()
        if may_skip and self._is_skipped():
            return
        together, extent = {}, grid_of(state).extent
        for index, surface in attachments_of(state).items():
            if not (planes := _cleared_planes(buffers, index, surface.format)):
                continue
            if surface.extent == extent:
                together[index] = planes
            else:
                self._clear_tiles(
                    alone(surface), {DEPTH_STENCIL * (index == DEPTH_STENCIL): planes}, values, box
                )
        if together:
            self._clear_tiles(state, together, values, box)

    def clear(
        self,
        buffers: Clear = _ALL_BUFFERS,
        color: Sequence[float] = (0, 0, 0, 0),
        depth: float = 1.0,
        stencil: int = 0,
        scissor_state: ScissorState | None = None,
    ) -> None:
        """Clear bound surfaces whole, in all their layers. Masks and the bound scissor do not apply."""
        values = _Values(
            checked("color", color, ColorUnion),
            checked("depth", depth, float),
            checked("stencil", stencil, U8),
        )
        scissor = checked("scissor_state", scissor_state, ScissorState | None) or ScissorState()
        box = Box(scissor.minx, scissor.miny, scissor.maxx, scissor.maxy)
        self._clear(self._bound.framebuffer, checked("buffers", buffers, Clear), values, box, may_skip=True)

    def clear_render_target(
        self,
        dst: Surface,
        color: Sequence[float],
        dstx: int = 0,
        dsty: int = 0,
        width: int | None = None,
        height: int | None = None,
        render_condition_enabled: bool = False,
    ) -> None:
        """Clear a rectangle of a colour surface, bound or not."""
        if layout(alive("dst", dst, Surface).format).is_depth_stencil:
            raise InputError(f"dst must be a colour surface, not one of {dst.format.name}")
        values = _Values(checked("color", color, ColorUnion))
        may_skip = checked("render_condition_enabled", render_condition_enabled, bool)
        self._clear(alone(dst), Clear.COLOR, values, _rectangle(dstx, dsty, width, height), may_skip)

    def clear_depth_stencil(
        self,
        dst: Surface,
        clear_flags: Clear = Clear.DEPTHSTENCIL,
        depth: float = 1.0,
        stencil: int = 0,
        dstx: int = 0,
        dsty: int = 0,
        width: int | None = None,
        height: int | None = None,
        render_condition_enabled: bool = False,
    ) -> None:
        """Clear a rectangle of a depth or stencil surface, bound or not."""
        if not layout(alive("dst", dst, Surface).format).is_depth_stencil:
            raise InputError(f"dst must be a depth or stencil surface, not one of {dst.format.name}")
        buffers = checked("clear_flags", clear_flags, Clear)
        values = _Values(depth=checked("depth", depth, float), stencil=checked("stencil", stencil, U8))
        may_skip = checked("render_condition_enabled", render_condition_enabled, bool)
        self._clear(alone(dst), buffers, values, _rectangle(dstx, dsty, width, height), may_skip)
