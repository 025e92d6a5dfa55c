"""The first job of a tessellated draw: the vertex shader, the control shader, and counting. A lane is a
patch, and each of its control invocations is a vector of its own.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

from swr import tgsi
from swr.jit import shader
from swr.jit.assembly import Assembly
from swr.jit.formats.loads import load_words, store_words
from swr.jit.shader.environment import Index
from swr.jit.stage import BoundEnvironment, Stage
from swr.jit.tessellation.domains import Domain
from swr.jit.tessellation.patches import PatchLayout, Varyings, WordOffset
from swr.jit.vertices import Shaded, Vertices
from swr.native.records.front import STORED_WORDS, Front
from swr.native.records.jobs import Draw
from swr.native.records.patches import Patch
from swr.native.simd import flow
from swr.native.simd.arith import divide, minimum, select
from swr.native.simd.builder import prologue
from swr.native.simd.lanes import lane_index
from swr.native.simd.memory import byte_offset, store_masked, zero_bytes
from swr.native.simd.target import MAX_LANES
from swr.native.simd.value import Value, bitcast, f32, lane_count, u8, u32
from swr.state.limits import MAX_PATCH_VERTICES, MAX_VARYINGS

_INPUT_WORDS = MAX_LANES * MAX_PATCH_VERTICES * MAX_VARYINGS * 4
_DEFAULT_LEVELS = {"TESS_DEFAULT_OUTER_LEVEL": 0, "TESS_DEFAULT_INNER_LEVEL": 4}


@lru_cache(maxsize=64)
def passing_through(vertex: Stage, evaluation: Stage, vertices: int) -> tgsi.Program:
    """Make the pass-through control shader that stands in where none is bound."""
    lines = ["TESS_CTRL", f"PROPERTY TCS_VERTICES_OUT {vertices}", "DCL SV[0], INVOCATIONID", "DCL ADDR[0]"]
    code = ["UARL ADDR[0].x, SV[0].x"]
    for rank, level in enumerate(("OUTER", "INNER")):
        lines += [f"DCL SV[{rank + 1}], TESS_DEFAULT_{level}_LEVEL", f"DCL OUT[{rank}], TESS{level}"]
        code += [f"MOV OUT[{rank}], SV[{rank + 1}]"]
    for rank, register in enumerate(sorted(set(evaluation.fed_by(vertex).values()))):
        semantic = "{}[{}]".format(*vertex.program.outputs[register])
        lines += [f"DCL IN[][{rank}], {semantic}", f"DCL OUT[][{rank + 2}], {semantic}"]
        code += [f"MOV OUT[ADDR[0].x][{rank + 2}], IN[ADDR[0].x][{rank}]"]
    return tgsi.parse("\n".join([*lines, *code, "END"]))


class _ControlEnvironment(BoundEnvironment):
    def __init__(
        self, stage: Stage, draw: Draw, files: dict[str, Varyings], values: dict[str, Value]
    ) -> None:
        super().__init__(stage, draw)
        self.files, self.values = files, values

    def system_value(self, semantic: str, channel: int) -> Value:
        if semantic in _DEFAULT_LEVELS:
            return self.draw.patches.default_levels[_DEFAULT_LEVELS[semantic] + channel]
        return self.values[semantic]

    def load_varying(self, file: str, vertex: Index, register: Index) -> list[Value]:
        return self.files[file].load(vertex, register)

    def store_varying(self, vertex: Index, register: Index, values: Mapping[int, Value], mask: Value) -> None:
        self.files["OUT"].store(vertex, register, values, mask)


@dataclass(frozen=True)
class Control:
    """The front end of the control job: fills `Draw.patches` for `count` patches from `first` on."""

    assembly: Assembly
    source: Shaded
    input_vertices: int
    layout: PatchLayout
    domain: Domain
    highest_factors: tuple[tuple[str, float], ...]  # by spacing

    parameters: ClassVar = (Front, int, int)

    def _shade_vertices(
        self, front: Front, draw: Draw, number: Value, instance: Value, exists: Value
    ) -> Varyings:
        linked = self.layout.control.fed_by(self.source.stage)
        step = 4 * len(linked)
        places = {register: WordOffset(4 * rank, step) for rank, register in enumerate(linked)}
        inputs = Varyings(
            front.stored, u32(lane_index()) * (4 * step * self.input_vertices), places, self.input_vertices
        )
        vertex_at = self.assembly.patch_vertices(draw, number, self.input_vertices)
        with flow.counting(0, self.input_vertices) as corner:
            at = Vertices(vertex_at(u32(corner)), instance, exists)
            outputs = self.source.outputs(draw, front.stored, at, set(linked.values()))
            for register, output in linked.items():
                inputs.store(u32(corner), register, dict(enumerate(outputs[output])), exists)
        return inputs

    def _measure(self, draw: Draw, outputs: Varyings, first: Value, id: Value, exists: Value) -> None:
        base, offsets = outputs.base, outputs.offsets
        levels = [bitcast(word, f32) for word in load_words(base, offsets, 6 * 4)]
        factors, is_kept = self.domain.to_factors(levels, dict(self.highest_factors))
        for start, words in ((0, factors[:4]), (16, [*factors[4:], id])):
            store_words(base, offsets + (Patch.factors.offset + start), dict(enumerate(words)), exists)
        for row, count in zip((draw.patches.primitives, draw.patches.vertices), self.domain.counts(factors)):
            store_masked(row + (first + 1), u32(select(is_kept, count, 0)), exists)

    def emit(self, front: Front, first: Value, count: Value) -> None:
        layout = self.layout
        with prologue():
            draw = front.job.draws
            records = draw.patches.records
        front.segment.run_count = 0
        zero_bytes(byte_offset(records, first * layout.size, u8), count * layout.size)
        with flow.counting(0, count, lane_count()) as at:
            exists, patch = lane_index() < count - at, minimum(u32(lane_index()) + at, count - 1) + first
            instance, number = divide(patch + draw.patches.first, draw.primitives)
            files = {
                "IN": self._shade_vertices(front, draw, number, instance, exists),
                "OUT": Varyings(records, patch * layout.size, layout.places, layout.vertices),
            }

            def invocation(id: Value) -> tuple[BoundEnvironment, Value]:
                values = {"PRIM_ID": number, "INVOCATIONID": u32(id), "VERTICESIN": u32(self.input_vertices)}
                return _ControlEnvironment(layout.control, draw, files, values), exists

            spare = front.stored + _INPUT_WORDS, STORED_WORDS - _INPUT_WORDS
            shader.run_group(layout.control.program, invocation, layout.vertices, *spare)
            self._measure(draw, files["OUT"], first + at, number, exists)
