"""The part of `Context` that clears surfaces. A clear is an operation on hot tiles, never a draw."""

import ctypes
import struct
from collections.abc import Sequence

from swr.errors import InputError
from swr.gallium.descriptions import FramebufferState
from swr.gallium.queries import Querying
from swr.gallium.resources import Surface
from swr.jit.tiles import ClearValue
from swr.native.records.pipeline import Box
from swr.native.records.targets import CLEAR, DEPTH_STENCIL, FAST_CLEAR, MAX_PLANES, TileOperation
from swr.state.checked import I32, U8, U32, checked
from swr.state.enums import Clear
from swr.state.formats import Format, layout
from swr.state.limits import MAX_TARGET_SIZE
from swr.state.pipeline import ColorUnion, ScissorState

_EVERYWHERE = (0, 0, MAX_TARGET_SIZE, MAX_TARGET_SIZE)


def _float_bits(number: float) -> int:
    return struct.unpack("I", bytes(ctypes.c_float(number)))[0]


def _color_words(format: Format, color: Sequence[float]) -> list[int]:
    row = layout(format)
    if not row.is_pure_integer:
        return list(map(_float_bits, color))
    low, high = (-(1 << 31), (1 << 31) - 1) if row.is_signed else (0, (1 << 32) - 1)
    return [int(min(high, max(low, number))) for number in color]


def alone(surface: Surface) -> FramebufferState:
    if layout(surface.format).is_depth_stencil:
        return FramebufferState(surface.width, surface.height, zsbuf=surface)
    return FramebufferState(surface.width, surface.height, (surface,))


class Clearing(Querying):
    def _clear(
        self,
        state: FramebufferState,
        buffers: Clear,
        color: Sequence[float],
        depth: float,
        stencil: int,
        box: Sequence[int],
    ) -> None:
        queue = self._queue
        if queue.use_framebuffer(state).state != self._bound.framebuffer:
            self._bound.pipelines = {}  # so that the next draw binds its own again
        operation = TileOperation(FAST_CLEAR if queue.knobs.FAST_CLEAR else CLEAR, box=Box(*box))
        for index, hot in queue.targets.hot.items():
            format = hot.surface.format
            if index == DEPTH_STENCIL:
                row = layout(format)
                aspects = [Clear.DEPTH] * row.has_depth + [Clear.STENCIL] * row.has_stencil
                operation.depth_stencil_planes = sum(
                    1 << plane for plane, aspect in enumerate(aspects) if buffers & aspect
                )
                is_cleared, words = operation.depth_stencil_planes, [_float_bits(depth), stencil, 0, 0]
            else:
                is_cleared, words = buffers & Clear.COLOR0 << index, _color_words(format, color)
            if is_cleared:
                planes = (ctypes.c_uint32 * MAX_PLANES)(*words)
                queue.pool.library.function(queue.generate(ClearValue(format)), 1)(ctypes.addressof(planes))
                operation.values[index * MAX_PLANES : (index + 1) * MAX_PLANES] = planes
                operation.attachments |= 1 << index
        if operation.attachments:
            queue.operate(queue.heap.upload(operation))
            queue.targets.dirty |= operation.attachments

    def clear(
        self,
        buffers: Clear = Clear.COLOR | Clear.DEPTHSTENCIL,
        color: Sequence[float] = (0, 0, 0, 0),
        depth: float = 1.0,
        stencil: int = 0,
        scissor_state: ScissorState | None = None,
    ) -> None:
        """Clear bound surfaces, in all their layers. Write masks and the bound scissor do not apply."""
        values = (
            checked("color", color, ColorUnion),
            checked("depth", depth, float),
            checked("stencil", stencil, U8),
        )
        buffers, scissor = (
            checked("buffers", buffers, Clear),
            checked("scissor_state", scissor_state, ScissorState | None),
        )
        state = self._bound.framebuffer
        x0, y0, x1, y1 = (scissor.minx, scissor.miny, scissor.maxx, scissor.maxy) if scissor else _EVERYWHERE
        self._catch_up()
        if not self._is_skipped():
            self._clear(state, buffers, *values, (x0, y0, min(x1, state.width), min(y1, state.height)))

    def _clear_surface(self, surface: Surface, values: tuple, region: tuple, is_conditional: bool) -> None:
        x, y, width, height = checked(
            "dstx, dsty, width and height", region, tuple[I32, I32, U32 | None, U32 | None]
        )
        x1, y1 = (
            MAX_TARGET_SIZE if size is None else min(start + size, MAX_TARGET_SIZE)
            for start, size in ((x, width), (y, height))
        )
        self._catch_up()
        if not (is_conditional and self._is_skipped()):
            self._clear(alone(surface), *values, (x, y, x1, y1))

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
        if layout(checked("dst", dst, Surface).live("dst").format).is_depth_stencil:
            raise InputError(f"dst must be a colour surface, not one of {dst.format.name}")
        values = (Clear.COLOR, checked("color", color, ColorUnion), 0.0, 0)
        self._clear_surface(dst, values, (dstx, dsty, width, height), render_condition_enabled)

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
        if not layout(checked("dst", dst, Surface).live("dst").format).is_depth_stencil:
            raise InputError(f"dst must be a depth or stencil surface, not one of {dst.format.name}")
        values = (
            checked("clear_flags", clear_flags, Clear),
            (),
            checked("depth", depth, float),
            checked("stencil", stencil, U8),
        )
        self._clear_surface(dst, values, (dstx, dsty, width, height), render_condition_enabled)
