"""The texels around a lookup in one mip level, after wrapping, the border and the shadow comparison."""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import add, or_
from typing import NamedTuple

from swr.jit.depth_stencil import compare
from swr.jit.sampler import cube, wrap
from swr.jit.sampler.texture import Level, Texel, Texture
from swr.native.simd import flow
from swr.native.simd.arith import select
from swr.native.simd.memory import load, stack
from swr.native.simd.value import Value, f32, i32, lane_count
from swr.state.enums import TexWrap

Step = Value | int  # 0 or 1: which of an axis's two texels


class Lookup(NamedTuple):
    coordinates: list[Value]  # one for each axis of the image; for a cube, on `face`
    layer: Value | None  # inside the view; for a cube, that of its first face
    face: cube.Face | None
    offsets: Sequence[Value] | None
    reference: Value | None  # the depth to compare with


def _steps(corner: Step, axes: int) -> list[Step]:
    return [corner >> axis & 1 for axis in range(axes)]


def _for_each(count: int, texels_at: Callable[[Step], list[Texel]]) -> list[Texel]:
    """Concatenate `texels_at(k)` for k below `count`. More than two share a loop, which compiles faster."""
    if count <= 2:
        return [texel for index in range(count) for texel in texels_at(index)]
    lanes = lane_count()
    with flow.counting(0, count) as index:
        texels = texels_at(i32(index))
        values = [value for texel in texels for value in texel]
        slots = stack(f32, count * len(values) * lanes)
        for slot, value in enumerate(values):
            slots[(index * len(values) + slot) * lanes] = value
    saved = (load(slots + slot * lanes) for slot in range(count * len(values)))
    return [[next(saved) for _ in texel] for texel in texels * count]


class Footprint:
    """The texels that a filter reads. Lanes that are not `linear` have theirs first, and zero fractions."""

    def __init__(self, texture: Texture, lookup: Lookup, level: Level, linear: Value) -> None:
        self._texture, self._lookup, self._level = texture, lookup, level
        self._is_seamless = texture.traits.is_cube and texture.key.is_seamless
        # A seamless cube has a border too: the texels of the neighbouring faces.
        modes = [TexWrap.CLAMP] * 2 if self._is_seamless else texture.key.wrap
        offsets = lookup.offsets or (None, None, None)
        self.axes = [
            wrap.locate(mode, coordinate, texture.is_normalized, size, offset, linear)
            for mode, coordinate, size, offset in zip(modes, lookup.coordinates, level.size, offsets)
        ]

    def nearest(self) -> Texel:
        return self._one_texel(0)[0]

    def corners(self) -> list[Texel]:
        """All two, four or eight texels, with x changing fastest."""
        count = 1 << len(self.axes)
        if self._is_seamless:
            return self._with_cube_corners(_for_each(count, self._seamless_texel))
        if self._texture.can_read_pairs:
            return _for_each(count // 2, self._two_texels)
        return _for_each(count, self._one_texel)

    def _layer(self, face: cube.Face | None) -> Value | None:
        layer = self._lookup.layer
        if face is None:
            return layer
        return self._texture.layer(face.layer if layer is None else layer + face.layer)

    def _compared(self, texel: Texel) -> Texel:
        func, reference = self._texture.key.compare, self._lookup.reference
        if func is None or reference is None:
            return texel
        return [select(compare(func, reference, depth), 1.0, 0.0) for depth in texel]

    def _finished(self, texel: Texel, steps: Sequence[Step]) -> Texel:
        outside = [axis.is_outside(step) for axis, step in zip(self.axes, steps) if axis.has_border]
        if outside:
            is_border = reduce(or_, outside)
            texel = [select(is_border, *choices) for choices in zip(self._texture.border, texel)]
        return self._compared(texel)

    def _one_texel(self, corner: Step) -> list[Texel]:
        steps = _steps(corner, len(self.axes))
        position = [axis.wrapped(step) for axis, step in zip(self.axes, steps)]
        texel = self._texture.read(self._level, position, self._layer(self._lookup.face))
        return [self._finished(texel, steps)]

    def _two_texels(self, row_number: Step) -> list[Texel]:
        across, *others = self.axes
        steps = _steps(row_number, len(others))
        xs, row = (
            [across.wrapped(0), across.wrapped(1)],
            [axis.wrapped(step) for axis, step in zip(others, steps)],
        )
        layer, wraps = self._layer(self._lookup.face), across.mode is TexWrap.REPEAT
        pair = self._texture.read_pair(self._level, xs, row, layer, wraps)
        return [self._finished(texel, [step, *steps]) for step, texel in enumerate(pair)]

    def _seamless_texel(self, corner: Step) -> list[Texel]:
        assert self._lookup.face is not None
        position = [axis.low + step for axis, step in zip(self.axes, _steps(corner, 2))]
        face, position = cube.across_edges(self._lookup.face, position, self._level.size)
        return [self._compared(self._texture.read(self._level, position, self._layer(face)))]

    def _with_cube_corners(self, texels: list[Texel]) -> list[Texel]:
        """Replace the missing fourth texel at a corner of the cube with the mean of the three that meet."""

        def stand_in(others: Sequence[Value]) -> Value:
            return others[0] if self._texture.layout.is_pure_integer else reduce(add, others) / 3.0

        def mended(corner: int) -> Texel:
            is_missing = self.axes[0].is_outside(corner & 1) & self.axes[1].is_outside(corner >> 1)
            others = zip(*texels[:corner], *texels[corner + 1 :])
            return [select(is_missing, stand_in(three), own) for own, three in zip(texels[corner], others)]

        return [mended(corner) for corner in range(4)]
