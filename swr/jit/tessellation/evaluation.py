"""The second job of a tessellated draw, whose primitives and vertices are numbered through all patches."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from swr.jit import shader
from swr.jit.assembly import Primitives
from swr.jit.formats.loads import load_shared_words
from swr.jit.shader.environment import Index
from swr.jit.stage import BoundEnvironment, Outputs, Stage
from swr.jit.tessellation.domains import Domain
from swr.jit.tessellation.patches import PatchLayout, Varyings
from swr.jit.vertices import Vertices, shaded_outputs
from swr.native.records.jobs import Draw
from swr.native.records.patches import Patch
from swr.native.simd import flow
from swr.native.simd.arith import leading_zeros, minimum, select
from swr.native.simd.builder import prologue
from swr.native.simd.lanes import any_lane
from swr.native.simd.memory import Pointer, byte_offset, load
from swr.native.simd.value import Value, bitcast, broadcast, f32, i32, lane_count, splat, u32
from swr.state.enums import Prim


class _PatchOfLane(NamedTuple):
    rank: Value
    within: Value  # the number of the lane's primitive or vertex in the patch
    factors: list[Value]
    id: Value


def _search(firsts: Pointer, count: Value, number: Value) -> Value:
    """Find each lane's patch by binary search, unless all lie in the patch where the last search ended."""
    with prologue():
        latest = flow.Variable(u32(0))
    found, start = flow.Variable(splat(latest.value)), firsts[latest.value]
    with flow.when(any_lane(number - start >= firsts[latest.value + 1] - start)):
        found.value, step = 0, flow.Variable(1 << 31 - leading_zeros(count))
        with flow.loop() as leave_if:
            candidate = minimum(found.value + step.value, count - 1)
            found.value = select(
                load_shared_words(firsts, 4 * candidate, 4)[0] <= number, candidate, found.value
            )
            step.value = step.value >> 1
            leave_if(step.value == 0)
        latest.value = found.value[lane_count() - 1]
    return found.value


def _find(draw: Draw, row: str, number: Value, patch_bytes: int) -> _PatchOfLane:
    with prologue():
        firsts, count = getattr(draw.patches, row), draw.patches.count
        factors = byte_offset(draw.patches.records, Patch.factors.offset, u32)
    rank = _search(firsts, count, number)
    *words, id = load_shared_words(factors, rank * patch_bytes, 7 * 4)
    within = i32(number - load_shared_words(firsts, 4 * rank, 4)[0])
    return _PatchOfLane(rank, within, [bitcast(word, f32) for word in words], id)


@dataclass(frozen=True)
class Tessellated:
    domain: Domain
    patch_bytes: int

    @property
    def mode(self) -> Prim:
        return (
            Prim.POINTS
            if self.domain.is_points
            else Prim.LINES
            if self.domain.shape == "LINES"
            else Prim.TRIANGLES
        )

    def primitives(self, draw: Draw, number: Value, with_neighbours: bool = False) -> Primitives:
        patch = _find(draw, "primitives", number, self.patch_bytes)
        (first,) = load_shared_words(draw.patches.vertices, 4 * patch.rank, 4)
        corners = self.domain.corners(patch.factors, patch.within)
        return Primitives([first + u32(corner) for corner in corners], broadcast(u32, 0), patch.id)


class _EvaluationEnvironment(BoundEnvironment):
    def __init__(self, source: "Evaluated", draw: Draw, index: Value, wanted: Collection[int]) -> None:
        super().__init__(source.stage, draw)
        layout, stage = source.layout, source.stage
        patch = _find(draw, "vertices", index, layout.size)
        with prologue():
            records = draw.patches.records
        places = {
            register: layout.places[output] for register, output in stage.fed_by(layout.control).items()
        }
        self.inputs = Varyings(records, patch.rank * layout.size, places, layout.vertices)
        registers = shader.inputs_read(stage.program, wanted)
        sources = (each for instruction in stage.program.instructions for each in instruction.sources)
        direct = (each for each in sources if each.file == "IN" and not each.addresses)
        pairs = {(each.dimension.offset if each.dimension else 0, each.register.offset) for each in direct}
        self.ahead = self.inputs.load_ahead({pair for pair in pairs if pair[1] in registers})
        self.values = {
            "TESSCOORD": [*Domain.of(stage.program).coordinates(patch.factors, patch.within), f32(0.0)],
            "PRIM_ID": [patch.id] * 4,
            "VERTICESIN": [u32(layout.vertices)] * 4,
        }

    def system_value(self, semantic: str, channel: int) -> Value:
        if semantic in self.values:
            return self.values[semantic][channel]
        word = channel + 4 * (semantic == "TESSINNER")
        return load_shared_words(self.inputs.base + word, self.inputs.offsets, 4)[0]

    def load_varying(self, file: str, vertex: Index, register: Index) -> list[Value]:
        if (
            isinstance(vertex, int)
            and isinstance(register, int)
            and (rows := self.ahead.get((vertex, register)))
        ):
            return [load(rows + channel * lane_count()) for channel in range(4)]
        return self.inputs.load(vertex, register)


@dataclass(frozen=True)
class Evaluated:
    stage: Stage
    layout: PatchLayout

    def outputs(self, draw: Draw, stored: Pointer, at: Vertices, wanted: Collection[int]) -> Outputs:
        return shaded_outputs(_EvaluationEnvironment(self, draw, at.indices, wanted), at, wanted)
