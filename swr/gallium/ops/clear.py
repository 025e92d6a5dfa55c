"""The methods of `Context` that clear surfaces. A clear is an operation on hot tiles, never a draw."""

import math
from collections.abc import Sequence
from functools import cache

from swr.errors import InputError
from swr.gallium.parts import Parts, catch_up
from swr.gallium.pipeline.clear_values import VALUES
from swr.gallium.queue.framebuffer import attachments_of, framebuffer_of, grid_of
from swr.gallium.resource.descriptions import FramebufferState
from swr.gallium.resource.resources import Surface, alive
from swr.native.records.targets import ATTACHMENTS, DEPTH_STENCIL
from swr.state.checked import I32, U8, U32, checked
from swr.state.enums import Clear
from swr.state.formats import Format, layout
from swr.state.limits import MAX_TARGET_SIZE
from swr.state.pipeline import ColorUnion, ScissorState

_ALL_BUFFERS = Clear.COLOR | Clear.DEPTHSTENCIL
_PLAIN_TYPES = (*(float,) * 5, int)
_NO_SCISSOR = ScissorState()
_Box = tuple[int, int, int, int]


@cache
def _cleared_planes(buffers: Clear, index: int, format: Format) -> int:
    """A bit for each plane of a depth and stencil attachment; for a colour, whether it is cleared at all."""
    if index != DEPTH_STENCIL:
        return bool(buffers & Clear.COLOR0 << index)
    aspects = [Clear.DEPTH] * layout(format).has_depth + [Clear.STENCIL] * layout(format).has_stencil
    return sum(1 << plane for plane, aspect in enumerate(aspects) if aspect in buffers)


def _values(color: Sequence[float] = (0, 0, 0, 0), depth: float = 1.0, stencil: int = 0) -> bytes:
    """Check the values of a clear, and pack them. Plain floats, as a frame has, take a short way."""
    is_plain = type(color) is tuple and (*map(type, color), type(depth), type(stencil)) == _PLAIN_TYPES
    if is_plain and 0 <= stencil <= 255 and not math.isnan(depth):
        return VALUES.pack(*color, depth, stencil)
    color = checked("color", color, ColorUnion)
    return VALUES.pack(*color, checked("depth", depth, float), checked("stencil", stencil, U8))


def _rectangle(dstx: int, dsty: int, width: int | None, height: int | None) -> _Box:
    def end(start: int, size: int | None) -> int:
        return MAX_TARGET_SIZE if size is None else min(start + size, MAX_TARGET_SIZE)

    x, y = checked("dstx", dstx, I32), checked("dsty", dsty, I32)
    return x, y, end(x, checked("width", width, U32 | None)), end(y, checked("height", height, U32 | None))


def _clear(
    context: Parts, framebuffer: FramebufferState, buffers: Clear, values: bytes, box: _Box, may_skip: bool
) -> None:
    """Clear attachments together, but for those that reach beyond the framebuffer's size or layers."""
    catch_up(context)
    if may_skip and context.queries.skips(context.queue):
        return
    queue, key = context.queue, (buffers, values, box)
    if framebuffer is queue.attached.framebuffer and (known := queue.attached.clears.get(key)):
        return queue.operate(known[0], dirties=known[1])
    cleared, attachments, extent, is_all = [], 0, grid_of(framebuffer).extent, True
    for index, surface in attachments_of(framebuffer).items():
        planes = _cleared_planes(buffers, index, surface.format)
        if planes and surface.extent != extent:
            _clear(context, framebuffer_of(surface), buffers | Clear.COLOR0, values, box, may_skip=False)
            is_all = False
        elif planes:
            cleared.append((index, surface.format, planes))
            attachments |= 1 << index
    if cleared:
        clears = queue.attach(framebuffer).clears
        queue.operate(
            operation := context.pipelines.clear_operation(values, box, *cleared), dirties=attachments
        )
        if is_all and len(clears) < ATTACHMENTS:
            clears[key] = operation, attachments


def clear(
    context: Parts,
    buffers: Clear = _ALL_BUFFERS,
    color: Sequence[float] = (0, 0, 0, 0),
    depth: float = 1.0,
    stencil: int = 0,
    scissor_state: ScissorState | None = None,
) -> None:
    """Clear bound surfaces whole, in all their layers. Masks and the bound scissor do not apply."""
    values, buffers = _values(color, depth, stencil), checked("buffers", buffers, Clear)
    scissor = _NO_SCISSOR if scissor_state is None else checked("scissor_state", scissor_state, ScissorState)
    box = scissor.minx, scissor.miny, scissor.maxx, scissor.maxy
    _clear(context, context.state.framebuffer, buffers, values, box, may_skip=True)


def clear_render_target(
    context: Parts,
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
    may_skip = checked("render_condition_enabled", render_condition_enabled, bool)
    values, box = _values(color), _rectangle(dstx, dsty, width, height)
    _clear(context, framebuffer_of(dst), Clear.COLOR, values, box, may_skip)


def clear_depth_stencil(
    context: Parts,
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
    buffers, values = checked("clear_flags", clear_flags, Clear), _values(depth=depth, stencil=stencil)
    may_skip = checked("render_condition_enabled", render_condition_enabled, bool)
    _clear(context, framebuffer_of(dst), buffers, values, _rectangle(dstx, dsty, width, height), may_skip)
