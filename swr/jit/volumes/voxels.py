"""Trilinear values and gradients of a volume, at a point in each lane. Voxels keep their own type."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import product

from swr.jit.formats.loads import load_each
from swr.native.records.volumes import Volume
from swr.native.simd.arith import floor, mad
from swr.native.simd.memory import Pointer, cast, load_once, prefetch
from swr.native.simd.value import Scalar, Value, bitcast, f32, i8, i16, i32, i64, lane_count, u8, u16, u32
from swr.state.formats import Format

VOXEL_TYPES: dict[Format, Scalar] = {
    Format.R8_UINT: u8,
    Format.R8_SINT: i8,
    Format.R16_UINT: u16,
    Format.R16_SINT: i16,
    Format.R32_FLOAT: f32,
}
Steps = tuple[int, ...]  # from a cell's first voxel, along each axis


def _unpacked(words: Sequence[Value], element: Scalar, number: int) -> Value:
    if element is f32:
        return bitcast(words[number], f32)
    word, first = divmod(number * element.bits, 32)
    if element.kind == "i":
        return f32(i32(words[word]) << 32 - first - element.bits >> 32 - element.bits)
    return f32(i32(words[word] >> first & (1 << element.bits) - 1))


def _trilinear(corner: Callable[[Steps], Value], shares: Sequence[Value]) -> Value:
    values = [corner(steps[::-1]) for steps in product((0, 1), repeat=3)]
    for share in shares:
        values = [mad(high - low, share, low) for low, high in zip(values[::2], values[1::2])]
    return values[0]


class Voxels:
    """Reads a volume whose voxels follow one another along the axis `fastest`."""

    def __init__(self, volume: Volume, element: Scalar, fastest: int) -> None:
        self._element, self._fastest = element, fastest
        self._first, self._pitches = cast(volume.voxels, element), [volume.pitches[k] for k in range(3)]

    def offsets(self, cells: Sequence[Value]) -> Value:
        terms = (
            u32(cell) if axis == self._fastest else u32(cell) * pitch
            for axis, (cell, pitch) in enumerate(zip(cells, self._pitches))
        )
        return sum(terms, next(terms))

    def reach(self, moves: Sequence[Value]) -> Value:
        """The offset of the voxel that lies about this far from another."""
        terms = (i64(floor(each + 0.5)) * i64(pitch) for each, pitch in zip(moves, self._pitches))
        return sum(terms, next(terms))

    def prefetch(self, offsets: Pointer, reach: Value) -> None:
        """Ask for the rows that lie `reach` beyond the cells of the first and the last lane."""
        across = [i64(pitch) for axis, pitch in enumerate(self._pitches) if axis != self._fastest]
        for lane in (0, lane_count() - 1):
            first = self._first + (i64(offsets[lane]) + reach)
            for row in (first, first + across[0], first + across[1], first + (across[0] + across[1])):
                prefetch(row)

    def _reader(self, offsets: Pointer, inner: range) -> Callable[[Steps], Value]:
        """Make a reader of the voxels around each lane's cell. Its own four rows are read along `inner`."""
        own = [i64(load_once(offsets + lane)) for lane in range(lane_count())]

        @cache
        def row(steps: Steps, length: int) -> list[Value]:
            pitches = (1 if axis == self._fastest else i64(each) for axis, each in enumerate(self._pitches))
            start = self._first + sum(step * pitch for step, pitch in zip(steps, pitches))
            return load_each(lambda lane: start + own[lane], length * self._element.size)

        @cache
        def voxel(steps: Steps) -> Value:
            across = [step for axis, step in enumerate(steps) if axis != self._fastest]
            along = inner if set(across) <= {0, 1} else range(2)
            first = tuple(along[0] if axis == self._fastest else step for axis, step in enumerate(steps))
            return _unpacked(row(first, len(along)), self._element, along.index(steps[self._fastest]))

        return voxel

    def value(self, offsets: Pointer, shares: Sequence[Value]) -> Value:
        return _trilinear(self._reader(offsets, range(2)), shares)

    def gradient(self, offsets: Pointer, shares: Sequence[Value]) -> list[Value]:
        """Twice the gradient, from central differences: that of the trilinear value would show each cell."""
        voxel = self._reader(offsets, range(-1, 3))

        def difference(axis: int) -> Callable[[Steps], Value]:
            def moved(steps: Steps, by: int) -> Value:
                return voxel(tuple(step + by * (own == axis) for own, step in enumerate(steps)))

            return lambda steps: moved(steps, 1) - moved(steps, -1)

        return [_trilinear(difference(axis), shares) for axis in range(3)]
