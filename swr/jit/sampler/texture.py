"""A bound view in generated code: its levels, and the reading of texels from them.

Nothing here checks a position. Callers keep each index inside the `Level` and `Texture.layer`, which come
from the view itself, so a shader that expects another target still stays inside the texture.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from swr.jit.formats import load_words
from swr.jit.formats.blocks import decode_block_channels
from swr.jit.formats.channels import clamp_or_zero
from swr.jit.formats.pixels import decode_channels, swizzled
from swr.jit.sampler.key import TextureKey
from swr.jit.sampler.traits import TargetTraits
from swr.native.simd import flow
from swr.native.simd.arith import clamp, maximum, minimum, select
from swr.native.simd.builder import current, prologue
from swr.native.simd.lanes import any_lane, concatenate, permute, shuffle
from swr.native.simd.memory import Pointer, load
from swr.native.simd.value import Value, bitcast, f32, i32, splat, u32
from swr.state.enums import Swizzle
from swr.state.formats import layout
from swr.state.limits import MAX_LEVELS

Texel = list[Value]  # the channels that the format stores and shows, as `f32`, before any swizzle


class Level(NamedTuple):
    size: list[Value]  # `i32` width, height and depth
    offset: Value
    row_pitch: Value
    layer_pitch: Value


def _per_level(table: Pointer, index: Value) -> Value:
    lanes = current.target.register_lanes
    if lanes < 8:
        return table[index]
    if index.lanes > lanes:
        return concatenate(
            [_per_level(table, shuffle(index, range(first, first + lanes))) for first in (0, lanes)]
        )
    entry = permute(load(table, lanes), index)
    for first in range(lanes, MAX_LEVELS, lanes):
        entry = select(index >= first, permute(load(table + first, lanes), index), entry)
    return entry


class Texture:
    """A view and its sampler, as one instruction whose target has these `traits` sees them."""

    def __init__(self, key: TextureKey, traits: TargetTraits, view: Pointer, sampler: Pointer) -> None:
        self.key, self.traits, self.view, self.sampler = key, traits, view, sampler
        self.layout = layout(key.format)
        self.is_normalized = traits.is_cube or (key.is_normalized and not traits.is_rectangle)
        self._shown = sorted({pick for pick in self.layout.swizzle if pick < Swizzle.ZERO})
        self.channel_count = len(self._shown)
        with prologue():
            self.texels = view.texels
            self.layers, self.levels = splat(view.layers), splat(view.levels)
            size = [splat(maximum(extent, 1)) for extent in (view.width, view.height, view.depth)]
            self.base = Level(size, *(splat(table[0]) for table in self._level_tables()))

    def _level_tables(self) -> tuple[Pointer, ...]:
        return self.view.level_offset, self.view.row_pitch, self.view.layer_pitch

    def level(self, index: Value) -> Level:
        """The levels with these `i32` numbers, or the last for a number that the view lacks."""
        if not self.key.has_mipmaps:
            return self.base
        index = i32(minimum(u32(index), u32(self.levels - 1)))
        size = [maximum(extent >> index, 1) for extent in self.base.size]
        return Level(size, *(_per_level(table, index) for table in self._level_tables()))

    def layer(self, index: Value) -> Value:
        return clamp(index, 0, self.layers - 1)

    @cached_property
    def border(self) -> Texel:
        """The border colour, clamped to what the format's channels could hold."""
        with prologue():
            return [splat(self._border_channel(pick)) for pick in self._shown]

    def _border_channel(self, pick: Swizzle) -> Value:
        channel, component = self.layout.channels[pick], self.layout.swizzle.index(pick)
        if self.layout.is_pure_integer:
            return bitcast(u32(clamp(self.sampler.border_integer[component], *channel.codes)), f32)
        value = self.sampler.border_float[component]
        if limits := self.layout.normalized_range:
            return clamp_or_zero(value, *limits)
        return value if channel.is_signed else maximum(value, 0.0)

    def to_rgba(self, texel: Texel) -> list[Value]:
        """Apply the format's swizzle, then the view's."""
        picks = [Swizzle(self._shown.index(p)) if p in self._shown else p for p in self.layout.swizzle]
        return swizzled(self.layout, self.key.swizzle, swizzled(self.layout, picks, texel))

    def block_offset(self, level: Level, position: Sequence[Value], layer: Value | None) -> Value:
        x, *rest = map(u32, position)
        offset = level.offset + x // self.layout.block_width * self.layout.block_bytes
        if rest:
            offset += rest[0] // self.layout.block_height * level.row_pitch
        image = rest[1] if len(rest) == 2 else layer
        return offset if image is None else offset + u32(image) * level.layer_pitch

    def _decode(self, words: Sequence[Value], position: Sequence[Value]) -> Texel:
        if self.layout.is_compressed:
            within_block = sum((index & 3) << 2 * axis for axis, index in enumerate(position[:2]))
            channels = decode_block_channels(self.layout, words, u32(within_block))
        else:
            channels = decode_channels(self.layout, words)
        return [channels[pick] for pick in self._shown]

    def read(self, level: Level, position: Sequence[Value], layer: Value | None) -> Texel:
        offset = self.block_offset(level, position, layer)
        return self._decode(load_words(self.texels, offset, self.layout.block_bytes), position)

    @property
    def can_read_pairs(self) -> bool:
        return not self.layout.is_compressed and self.layout.block_bytes in (1, 2, 4, 8)

    def read_pair(
        self, level: Level, xs: Sequence[Value], row: Sequence[Value], layer: Value | None, wraps: bool
    ) -> list[Texel]:
        """Read two texels of a row, with one load for each lane.

        They are neighbours in either order, or the same texel. If the row `wraps`, the second instead
        follows the first, or else lies anywhere and costs another load.
        """
        size, count = self.layout.block_bytes, self.layout.words
        start = xs[0] if wraps else minimum(*xs)
        offset = self.block_offset(level, [start, *row], layer)
        words = load_words(self.texels, offset, 2 * size)
        first, second = words[:count], words[count:] or [words[0] >> 8 * size]
        if wraps:
            following = [flow.Variable(word) for word in second]
            with flow.when(any_lane(xs[1] != start + 1)):
                elsewhere = load_words(self.texels, offset + u32(xs[1] - start) * size, size)
                for variable, word in zip(following, elsewhere):
                    variable.value = word
            pair = [first, [variable.value for variable in following]]
        else:
            pair = [[select(x == start, *choices) for choices in zip(first, second)] for x in xs]
        return [self._decode(words, [x, *row]) for words, x in zip(pair, xs)]
