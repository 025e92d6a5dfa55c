"""One vector of fragments: where they lie, which primitives they came from, and their places in the tile.

A lane's *coverage* has a bit for each of its pixel's samples that is still alive.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from swr.jit.fragment.state import FragmentState
from swr.jit.interpolation import Interpolator
from swr.jit.planes import Pixels, Quads
from swr.native.records.back import COVERAGE_SHIFT, LANE_ROW, Shading
from swr.native.records.jobs import Draw
from swr.native.records.pipeline import Pipeline
from swr.native.records.targets import DEPTH_STENCIL, PLANE_WORDS, pixel_x, pixel_y
from swr.native.simd import flow
from swr.native.simd.memory import Pointer, load
from swr.native.simd.value import Value, i32, u32

Sample = Value | int  # the same in every lane


class Tile(NamedTuple):
    shading: Shading
    draw: Draw
    pipeline: Pipeline
    x: Value
    y: Value
    planes: dict[int, Pointer]  # by attachment


def load_tile(state: FragmentState, shading: Shading) -> Tile:
    planes = {
        index: shading.planes[index]
        for index in (*state.written_colors, *state.fetched_colors, DEPTH_STENCIL)
    }
    return Tile(shading, shading.draw, shading.job.pipeline, shading.x, shading.y, planes)


@contextmanager
def each_of(samples: int) -> Iterator[Sample]:
    if samples == 1:
        yield 0
    else:
        with flow.counting(0, samples) as sample:
            yield u32(sample)


class Fragments:
    """The vector of fragments from `at` on. `sample` is their sample if shading is per sample, else 0."""

    def __init__(self, state: FragmentState, tile: Tile, at: Value, words: Value, sample: Sample) -> None:
        self.state, self.tile, self.pipeline, self.sample = state, tile, tile.pipeline, sample
        self.at, index = at, i32(words & (1 << COVERAGE_SHIFT) - 1)
        self.pixel = pixel_x(index) + tile.x, pixel_y(index) + tile.y
        self.access = Pixels(index) if state.is_deferred and not state.stage.needs_quads else Quads(index)
        self.primitive = self.new_interpolator()
        self.is_front = self.primitive.is_front

    def new_interpolator(self) -> Interpolator:
        return Interpolator(self.state.linkage, self.tile.shading, self.pipeline, self.at, self.pixel)

    @contextmanager
    def each_sample(self, coverage: Value) -> Iterator[tuple[Sample, Value]]:
        """Repeat the block for the samples that the fragments stand for, with the lanes that cover each."""
        is_single = self.state.is_per_sample
        with each_of(1 if is_single else self.state.samples) as counted:
            sample = self.sample if is_single else counted
            yield sample, coverage >> sample & 1 != 0

    def plane(self, attachment: int, plane: int, sample: Sample) -> Pointer:
        return self.tile.planes[attachment] + (plane * self.state.samples + sample) * PLANE_WORDS

    def depth(self, sample: Sample) -> Value:
        """The depth that the rasterizer found at a sample. Deferred draws do not have it."""
        return load(self.tile.shading.depths + (self.at + sample * LANE_ROW))
