"""The constants, attributes and texels that have one value throughout a draw, for the opacity test.

A texture or an attribute has a value only if it is one everywhere. That takes a look at all of it, which is
remembered until the resource changes. Nothing is known of what a job in flight is still to write.
"""

import struct
from collections.abc import Callable
from typing import Any

import numpy as np

from swr.core.heap import Block
from swr.gallium.binding.tracker import StateTracker
from swr.gallium.queue.hot_tiles import HotTileQueue
from swr.gallium.resource.descriptions import DrawInfo
from swr.gallium.resource.resources import Resource, SamplerView
from swr.state.enums import Swizzle, TexWrap
from swr.state.formats import Channel, Format, Kind, layout
from swr.state.topology import TOPOLOGIES
from swr.tgsi import symbolic
from swr.tgsi.symbolic import ONE, Constant, Filtered, Input, Leaf, OfPrimitive

_WORD = struct.Struct("I")
_CODES_OF_ONE = {
    (Kind.UNORM, 8): 0xFF,
    (Kind.UNORM, 16): 0xFFFF,
    (Kind.FLOAT, 16): 0x3C00,
    (Kind.FLOAT, 32): ONE,
}
_BORDERLESS = {TexWrap.REPEAT, TexWrap.CLAMP_TO_EDGE, TexWrap.MIRROR_REPEAT, TexWrap.MIRROR_CLAMP_TO_EDGE}
_PLAIN_TARGETS = ("1D", "2D", "3D", "RECT", "1D_ARRAY", "2D_ARRAY")
_GLANCE = 4096  # elements; most of what is translucent shows it in the first of them


def _strided(block: Block, offset: int, count: int, stride: int, size: int) -> np.ndarray:
    return np.ndarray(count, f"u{size}", np.asarray(block).data, offset, (stride,))


def _highest(block: Block, offset: int, count: int, size: int) -> int:
    return int(_strided(block, offset, count, size, size).max(initial=0))


def _only_code(block: Block, offset: int, count: int, stride: int, channel: Channel) -> int:
    """The code that a channel has in all elements, or -1."""
    codes = _strided(block, offset + channel.offset_bits // 8, count, stride, channel.bits // 8)
    is_uniform = count and all(part.min() == part.max() for part in (codes[:_GLANCE], codes))
    return int(codes[0]) if is_uniform else -1


class UniformValues:
    def __init__(self, state: StateTracker, queue: HotTileQueue, info: DrawInfo) -> None:
        self._state, self._queue, self._info = state, queue, info

    def value(self, leaf: Leaf) -> int | None:
        """The bits of a leaf of the opacity test, or None if they are not known to be uniform."""
        match leaf:
            case Constant():
                return self._constant(leaf.stage, leaf.slot, leaf.word)
            case Input():
                return self._attribute(leaf.register, leaf.channel)
            case Filtered():
                return self._filtered(leaf.stage, leaf.unit, leaf.channel, leaf.target)
            case OfPrimitive():
                return self._of_primitive(leaf.stage, leaf.unit, leaf.channel, leaf.first)
        return None

    def _is_busy(self, resource: Resource) -> bool:
        """Whether the resource may change with no change of its version."""
        return bool(resource.is_persistent or resource.open_maps or self._queue.has_hot_tiles(resource))

    def _is_awaited(self, resource: Resource) -> bool:
        return bool(self._queue.last_use(resource.storage, counting_reads=False))

    def _looked_up(self, source: Resource | Block, look: Callable[..., Any], *place: Any) -> Any:
        """What `look` finds in its memory, or None if the draw may come to read something else."""
        if isinstance(source, Block):
            return look(source, *place)
        if self._is_busy(source):
            return None
        return source.remembered(
            (look, *place), lambda: None if self._is_awaited(source) else look(source.storage, *place)
        )

    def _component(
        self, source: Resource | Block, format: Format, pick: int, offset: int, count: int, stride: int
    ) -> int | None:
        """The value that a shader gets for one channel of `count` elements: one, or a byte that all have."""
        row = layout(format)
        pick = row.swizzle[pick] if pick < Swizzle.ZERO else pick
        if pick >= Swizzle.ZERO:
            return ONE if pick == Swizzle.ONE and not row.is_pure_integer else None
        channel = row.channels[pick]
        if row.is_compressed or channel.offset_bits % 8 or (channel.kind, channel.bits) not in _CODES_OF_ONE:
            return None
        code = self._looked_up(source, _only_code, offset, count, stride, channel)
        if code not in (None, -1) and channel.bits == 8:
            return symbolic.word_of(code * float(np.float32(1 / 0xFF)))  # as it is decoded
        return ONE if code == _CODES_OF_ONE[channel.kind, channel.bits] else None

    def _constant(self, stage: int, slot: int, word: int) -> int | None:
        buffer = self._state.constants[stage].get(slot)
        if buffer is None or 4 * word + 4 > buffer.size:
            return 0
        source = buffer.source
        if isinstance(source, Resource):
            if self._is_busy(source) or self._is_awaited(source):
                return None
            source = source.storage
        return _WORD.unpack_from(source.heap.memory, source.offset + buffer.offset + 4 * word)[0]

    def _texels(self, view: SamplerView, channel: int) -> int | None:
        size, span, pick = layout(view.format).block_bytes, view.bytes, view.swizzle[channel]
        return self._component(view.texture, view.format, pick, span.start, len(span) // size, size)

    def _filtered(self, stage: int, unit: int, channel: int, target: str) -> int | None:
        view, sampler = self._state.views[stage].get(unit), self._state.samplers[stage].get(unit)
        if view is None or view.texture.is_buffer or target not in _PLAIN_TARGETS:
            return None
        if sampler and not {sampler.value.wrap_s, sampler.value.wrap_t, sampler.value.wrap_r} <= _BORDERLESS:
            return None
        return ONE if self._texels(view, channel) == ONE else None  # filtering may round any other value

    def _of_primitive(self, stage: int, unit: int, channel: int, first: symbolic.Term) -> int | None:
        view, start = self._state.views[stage].get(unit), symbolic.value(first, self.value)
        if view is None or not view.texture.is_buffer or start is None or self._info.count_from_stream_output:
            return None
        end = start + TOPOLOGIES[self._info.mode].primitives(self._info.count)
        return self._texels(view, channel) if end <= view.record().width else None

    def _last_vertex(self) -> int | None:
        info = self._info
        if info.index is None:
            return None if info.count_from_stream_output else info.start + info.count - 1
        size = info.index_size
        if not isinstance(info.index, Resource) or info.index_bias < 0:
            return None
        highest = self._looked_up(info.index, _highest, info.start * size, info.count, size)
        return None if highest is None else highest + info.index_bias

    def _attribute(self, register: int, channel: int) -> int | None:
        """The value of an attribute, unless a vertex lies past the end of its buffer, and so reads zero."""
        elements, info = self._state.objects["vertex_elements"].value, self._info
        if register >= len(elements):
            return None
        element, buffers = elements[register], self._state.vertex_buffers
        divisor, buffer = element.instance_divisor, buffers.get(element.vertex_buffer_index)
        last = info.start_instance + (info.instance_count - 1) // divisor if divisor else self._last_vertex()
        if buffer is None or last is None or last < 0:
            return None
        spare = buffer.size - element.src_offset - layout(element.src_format).block_bytes
        if last * buffer.stride > spare:
            return None
        count, offset = last + 1 if buffer.stride else 1, buffer.offset + element.src_offset
        return self._component(buffer.source, element.src_format, channel, offset, count, buffer.stride)
