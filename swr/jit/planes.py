"""Reading and writing a hot tile's planes at a vector of pixels."""

from collections.abc import Sequence

from swr.native.records.targets import SPARE_PIXEL
from swr.native.simd.arith import select
from swr.native.simd.lanes import concatenate, shuffle
from swr.native.simd.memory import Pointer, load, scatter, spill
from swr.native.simd.value import Value, i32, lane_count, u32


class Quads:
    """Access to a plane where each four lanes are a quad. Two primitives may bring the same quad.

    A write stores every quad whole, whatever the mask. So idle lanes must lie at `SPARE_PIXEL`: a real pixel
    may be another thread's.
    """

    def __init__(self, index: Value) -> None:
        first_of = spill(index)
        self._starts = [first_of(lane) for lane in range(0, lane_count(), 4)]

    def read(self, plane: Pointer) -> Value:
        return concatenate([load(plane + start, 4) for start in self._starts])

    def write(self, plane: Pointer, words: Value, mask: Value) -> None:
        wide_mask = -i32(mask)
        for quad, start in enumerate(self._starts):
            lanes = range(4 * quad, 4 * quad + 4)
            plane[start] = select(
                shuffle(wide_mask, lanes) < 0, shuffle(words, lanes), load(plane + start, 4)
            )


class Pixels:
    """Access to a plane where each lane is any pixel. Only deferred draws shade this way."""

    def __init__(self, index: Value) -> None:
        self._index = index

    def read(self, plane: Pointer) -> Value:
        return plane[self._index]

    def write(self, plane: Pointer, words: Value, mask: Value) -> None:
        scatter(plane, select(mask, self._index, SPARE_PIXEL), words)

    def write_samples(self, planes: Sequence[Pointer], words: Value, coverage: Value) -> None:
        """Write each lane's word to the samples that it covers. Each sample has its plane."""
        word_of = spill(words)
        places = [
            spill(u32(select(coverage & 1 << k != 0, self._index, SPARE_PIXEL))) for k in range(len(planes))
        ]
        for lane in range(lane_count()):
            word = word_of(lane)
            for place in [plane + index_of(lane) for plane, index_of in zip(planes, places)]:
                place[0] = word
