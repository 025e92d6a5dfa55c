"""Loads, stores and resolves between a surface's rows and a hot tile's planes, and encodes clear values."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce
from operator import add, or_
from typing import ClassVar, NamedTuple

from swr.jit.formats import decode, encode, join_depth_stencil, split_depth_stencil
from swr.jit.fragment import depth_to_key
from swr.native.records.targets import TILE_SIZE, Image, pixel_index
from swr.native.simd import flow
from swr.native.simd.arith import clamp, minimum, select
from swr.native.simd.lanes import any_lane, concatenate, shuffle
from swr.native.simd.memory import Pointer, cast, choose, copy_bytes, load, stack
from swr.native.simd.value import Scalar, Value, bitcast, f32, i64, lane_count, splat, u8, u32
from swr.state.formats import Format, layout

# The surface, the planes, the tile's x, y and layer, and the words between samples and between planes.
_PARAMETERS = (Image, u32, int, int, int, int, int)
_STRIP_ROWS = 4  # a row of blocks, `lane_count()` pixels wide, is four whole vectors of a plane


def plane_count(format: Format) -> int:
    row = layout(format)
    return row.has_depth + row.has_stencil or row.words


def _to_planes(format: Format, words: list[Value]) -> list[Value]:
    if not layout(format).is_depth_stencil:
        return words
    return [plane for plane in split_depth_stencil(format, words) if plane is not None]


def _from_planes(format: Format, planes: list[Value]) -> list[Value]:
    row = layout(format)
    if not row.is_depth_stencil:
        return planes
    return join_depth_stencil(
        format, planes[0] if row.has_depth else None, planes[-1] if row.has_stencil else None
    )


def _element(format: Format) -> Scalar:
    return Scalar("u", 8 * min(layout(format).block_bytes, 4))


def _strip_order() -> list[int]:
    """For each pixel of a strip, row by row, where it lies in the plane."""
    return [pixel_index(x, y) for y in range(_STRIP_ROWS) for x in range(lane_count())]


class _Strip(NamedTuple):
    """Four rows of `lane_count()` pixels, of which some may lie outside the surface."""

    at: Value  # in a plane
    pixels: Pointer
    pitch: Value
    rows: Value
    row_bytes: Value
    is_whole: Value


@contextmanager
def _each_strip(
    format: Format, image: Image, x: Value, y: Value, layer: Value, sample: Value
) -> Iterator[_Strip]:
    size, pitch = layout(format).block_bytes, i64(image.row_pitch)
    width, height = minimum(i64(image.width) - x, TILE_SIZE), minimum(i64(image.height) - y, TILE_SIZE)
    corner = image.pixels + (
        layer * i64(image.layer_pitch) + sample * i64(image.sample_pitch) + y * pitch + x * size
    )
    with flow.counting(0, height, _STRIP_ROWS) as row, flow.counting(0, width, lane_count()) as column:
        rows, columns = minimum(height - row, _STRIP_ROWS), minimum(width - column, lane_count())
        is_whole = (rows == _STRIP_ROWS) & (columns == lane_count())
        yield _Strip(
            pixel_index(column, row),
            corner + (row * pitch + column * size),
            pitch,
            rows,
            columns * size,
            is_whole,
        )


@contextmanager
def _rows_of(format: Format, strip: _Strip, is_store: bool) -> Iterator[list[Pointer]]:
    """Yield a pointer to each row of a strip: into the surface, or at its edges into a copy on the stack."""
    full_bytes = lane_count() * layout(format).block_bytes
    spare = stack(u8, _STRIP_ROWS * full_bytes)

    def copy_part() -> None:
        with flow.when(~strip.is_whole), flow.counting(0, strip.rows) as row:
            ends = strip.pixels + row * strip.pitch, spare + row * full_bytes
            copy_bytes(ends[not is_store], ends[is_store], strip.row_bytes)

    if not is_store:
        copy_part()
    places = (
        choose(strip.is_whole, strip.pixels + row * strip.pitch, spare + row * full_bytes)
        for row in range(_STRIP_ROWS)
    )
    yield [cast(place, _element(format)) for place in places]
    if is_store:
        copy_part()


@dataclass(frozen=True)
class LoadTile:
    format: Format
    samples: int
    parameters: ClassVar = _PARAMETERS

    def emit(
        self,
        image: Image,
        planes: Pointer,
        x: Value,
        y: Value,
        layer: Value,
        sample_step: Value,
        plane_step: Value,
    ) -> None:
        count, order = layout(self.format).words, _strip_order()
        with (
            flow.counting(0, self.samples) as sample,
            _each_strip(self.format, image, x, y, layer, sample) as strip,
        ):
            with _rows_of(self.format, strip, is_store=False) as rows:
                pixels = u32(concatenate([load(row, count * lane_count()) for row in rows]))
            words = [
                shuffle(pixels, [count * order.index(at) + word for at in range(len(order))])
                for word in range(count)
            ]
            for plane, values in enumerate(_to_planes(self.format, words)):
                planes[strip.at + sample * sample_step + plane * plane_step] = values


@dataclass(frozen=True)
class StoreTile:
    """Writes a hot tile to a surface. `resolves` writes one sample: a colour's mean, or else the first."""

    format: Format
    samples: int
    resolves: bool = False
    is_generic: bool = False  # pixel by pixel
    weighs_by_alpha: bool = False
    parameters: ClassVar = _PARAMETERS

    def _mean(self, colors: list[list[Value]]) -> list[Value]:
        mean = [reduce(add, (each * (1 / self.samples) for each in channel)) for channel in zip(*colors)]
        if self.weighs_by_alpha:
            scale, has_weight = (1 / self.samples) / mean[3], mean[3] > 0.0
            for channel in range(3):
                weighted = reduce(add, (color[channel] * color[3] for color in colors)) * scale
                mean[channel] = select(has_weight, weighted, mean[channel])
        return mean

    def _pixels(self, read: Callable[[Value | int, int], Value], sample: Value) -> list[Value]:
        row, planes = layout(self.format), range(plane_count(self.format))
        first = [read(sample, plane) for plane in planes]
        if not self.resolves or row.is_depth_stencil or row.is_pure_integer:
            return _from_planes(self.format, first)

        samples = [first, *([read(each, plane) for plane in planes] for each in range(1, self.samples))]
        differs = (
            reduce(or_, (word ^ other for words in samples[1:] for word, other in zip(first, words))) != 0
        )
        result = list(map(flow.Variable, first))
        with flow.when(any_lane(differs)):  # only where primitives meet
            mean = self._mean([decode(self.format, words) for words in samples])
            for variable, word in zip(result, encode(self.format, mean)):
                variable.value = select(differs, word, variable.value)  # the mean of equals can round
        return [variable.value for variable in result]

    def emit(
        self,
        image: Image,
        planes: Pointer,
        x: Value,
        y: Value,
        layer: Value,
        sample_step: Value,
        plane_step: Value,
    ) -> None:
        format, lanes = self.format, lane_count()
        with flow.counting(0, 1 if self.resolves else self.samples) as sample:
            with _each_strip(format, image, x, y, layer, sample) as strip:
                staged = stack(u32, layout(format).words * _STRIP_ROWS * lanes)
                with flow.counting(0, _STRIP_ROWS * lanes, lanes) as part:
                    source = planes + (strip.at + part)
                    words = self._pixels(
                        lambda each, plane: load(source + (each * sample_step + plane * plane_step)), sample
                    )
                    for rank, word in enumerate(words):
                        staged[part + rank * _STRIP_ROWS * lanes] = word
                (self._write_pixels if self.is_generic else self._write_rows)(strip, staged)

    def _write_rows(self, strip: _Strip, staged: Pointer) -> None:
        count, lanes, order = layout(self.format).words, lane_count(), _strip_order()
        words = load(staged, count * len(order))
        with _rows_of(self.format, strip, is_store=True) as rows:
            for y, row in enumerate(rows):
                row[0] = shuffle(
                    words,
                    [at + word * len(order) for at in order[y * lanes :][:lanes] for word in range(count)],
                )

    def _write_pixels(self, strip: _Strip, staged: Pointer) -> None:
        row = layout(self.format)
        with flow.counting(0, strip.rows) as y, flow.counting(0, strip.row_bytes // row.block_bytes) as x:
            pixel = cast(strip.pixels + (y * strip.pitch + x * row.block_bytes), _element(self.format))
            for word in range(row.words):
                pixel[word] = staged[pixel_index(x, y) + word * _STRIP_ROWS * lane_count()]


@dataclass(frozen=True)
class ClearValue:
    """Turns four words in place into what each plane holds: a colour, or a depth and a stencil value."""

    format: Format
    parameters: ClassVar = (u32,)

    def emit(self, words: Pointer) -> None:
        row, given = layout(self.format), [splat(words[channel]) for channel in range(4)]
        if row.is_depth_stencil:
            depth = (
                [depth_to_key(self.format, clamp(bitcast(given[0], f32), 0.0, 1.0))] if row.has_depth else []
            )
            planes = depth + [given[1] & 0xFF] * row.has_stencil
        else:
            planes = encode(self.format, [bitcast(each, f32) for each in given])
        for rank, plane in enumerate(planes):
            words[rank] = plane[0]
