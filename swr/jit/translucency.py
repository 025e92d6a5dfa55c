"""Laying a tile's blended translucent layers over its colour buffer, which holds straight alpha."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from swr.jit.formats import decode, encode
from swr.native.records.targets import PLANE_WORDS, TILE_PIXELS
from swr.native.records.translucency import ACCUMULATOR_PLANES
from swr.native.simd import flow
from swr.native.simd.arith import mad, select
from swr.native.simd.lanes import any_lane
from swr.native.simd.memory import Pointer, load, load_once
from swr.native.simd.value import Value, f32, lane_count, u32
from swr.state.formats import Format, layout


def lay_over(format: Format, samples: int, first: Pointer, front: Sequence[Value], through: Value) -> None:
    """Lay a premultiplied colour with some transmittance over a vector of a hot tile's samples."""
    with flow.when(any_lane(through < 1.0)):
        places = [first + word * samples * PLANE_WORDS for word in range(layout(format).words)]
        old = [load_once(place, lane_count()) for place in places]
        *behind, opacity = decode(format, old)
        share = through * opacity
        alpha = 1.0 - through + share
        color = [mad(share, back, own) * (1.0 / alpha) for own, back in zip(front, behind)]
        for place, before, after in zip(places, old, encode(format, [*color, alpha])):
            place[0] = select(through < 1.0, after, before)


@dataclass(frozen=True)
class MergeLayers:
    """Takes the hot tile's planes, the accumulators, and 0 if those of the first sample serve for all."""

    format: Format
    samples: int
    parameters: ClassVar = (u32, f32, int)

    def emit(self, planes: Pointer, accumulators: Pointer, sample_step: Value) -> None:
        with flow.counting(0, self.samples) as sample, flow.counting(0, TILE_PIXELS, lane_count()) as at:
            sums = accumulators + (sample * sample_step * (ACCUMULATOR_PLANES * PLANE_WORDS) + at)
            *front, through = (load(sums + rank * PLANE_WORDS) for rank in range(ACCUMULATOR_PLANES))
            lay_over(self.format, self.samples, planes + (sample * PLANE_WORDS + at), front, through)
