"""Sources of vertices: fetch and the vertex shader, or the store that a geometry shader fills."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Protocol

from swr.jit import shader
from swr.jit.fetch import Stream, Words
from swr.jit.formats import decode, load_words
from swr.jit.stage import BoundEnvironment, Outputs, Stage
from swr.native.records.front import PRIMITIVE_ID
from swr.native.records.jobs import Draw
from swr.native.simd import flow
from swr.native.simd.memory import Pointer, load, stack
from swr.native.simd.value import Value, bitcast, boolean, broadcast, f32, lane_count, u32, u64
from swr.state.vertices import VertexElement


class Vertices(NamedTuple):
    indices: Value
    instance: Value
    exists: Value | None = None  # it matters only to a shader that is not repeatable
    fetched: Mapping[int, Words] | None = None  # by register, for the `streams` that have been read already


class VertexSource(Protocol):
    @property
    def stage(self) -> Stage: ...

    def outputs(self, draw: Draw, stored: Pointer, at: Vertices, wanted: Collection[int]) -> Outputs: ...


def shaded_outputs(environment: BoundEnvironment, at: Vertices, wanted: Collection[int]) -> Outputs:
    stage = environment.stage
    mask = broadcast(boolean, True) if at.exists is None or stage.program.is_repeatable else at.exists
    return stage.clamped(shader.run(stage.program, environment, mask, wanted=set(wanted)).outputs)


def _fetch(draw: Draw, element: VertexElement, index: Value, instance: Value) -> Words:
    divisor = element.instance_divisor
    return Stream(draw, element).at(instance // divisor + draw.start_instance if divisor else index)


class _VertexEnvironment(BoundEnvironment):
    def __init__(self, source: "Shaded", draw: Draw, at: Vertices) -> None:
        super().__init__(source.stage, draw)
        self.source, self.index, self.instance, self._fetched = (
            source,
            at.indices,
            at.instance,
            at.fetched or {},
        )
        self.attribute = cache(self._attribute)

    def _attribute(self, register: int) -> list[Value]:
        if register >= len(self.source.elements):
            return [broadcast(f32, number) for number in (0.0, 0.0, 0.0, 1.0)]
        element = self.source.elements[register]
        words = self._fetched.get(register) or _fetch(self.draw, element, self.index, self.instance)
        return decode(element.src_format, words)

    def input(self, register: int, channel: int, vertex: int | None) -> Value:
        return self.attribute(register)[channel]

    def system_value(self, semantic: str, channel: int) -> Value:
        draw = self.draw
        base_vertex = u32(draw.index_bias) if self.source.is_indexed else draw.start
        return {
            "VERTEXID": self.index,
            "VERTEXID_NOBASE": self.index - base_vertex,
            "BASEVERTEX": base_vertex,
            "INSTANCEID": self.instance,
            "BASEINSTANCE": draw.start_instance,
            "DRAWID": draw.draw_id,
        }[semantic]


@dataclass(frozen=True)
class Shaded:
    stage: Stage
    elements: tuple[VertexElement, ...]
    is_indexed: bool

    def outputs(self, draw: Draw, stored: Pointer, at: Vertices, wanted: Collection[int]) -> Outputs:
        """Run the vertex shader. Only what the `wanted` registers depend on is fetched or computed."""
        return shaded_outputs(_VertexEnvironment(self, draw, at), at, wanted)


@dataclass(frozen=True)
class Stored:
    """A source of stored vertices. Each is its output registers in order, then four words of bookkeeping."""

    stage: Stage

    @property
    def words(self) -> int:
        return 4 * (len(self.stage.program.outputs) + 1)

    def word_of(self, register: int) -> int:
        return 4 * list(self.stage.program.outputs).index(register)

    def outputs(self, draw: Draw, stored: Pointer, at: Vertices, wanted: Collection[int]) -> Outputs:
        return {
            register: [
                bitcast(word, f32)
                for word in load_words(stored + self.word_of(register), u64(at.indices) * 16, 16)
            ]
            for register in wanted
        }

    def primitive_id(self, stored: Pointer, index: Value) -> Value:
        return load_words(stored + (self.words - 4 + PRIMITIVE_ID), u64(index) * 16, 4)[0]


def _elements_read(source: VertexSource, wanted: Collection[int]) -> dict[int, VertexElement]:
    if not isinstance(source, Shaded):
        return {}
    read = shader.inputs_read(source.stage.program, wanted)
    return {register: each for register, each in enumerate(source.elements) if register in read}


def streams_of(source: VertexSource, draw: Draw, wanted: Collection[int]) -> dict[int, Stream]:
    """The per-vertex streams that the `wanted` outputs depend on, by input register."""
    elements = _elements_read(source, wanted).items()
    return {register: Stream(draw, each) for register, each in elements if not each.instance_divisor}


def instance_words(
    source: VertexSource, draw: Draw, wanted: Collection[int], instance: Value
) -> dict[int, Words]:
    """Fetch the per-instance attributes that the `wanted` outputs depend on, by input register."""
    elements = _elements_read(source, wanted).items()
    return {k: _fetch(draw, each, instance, instance) for k, each in elements if each.instance_divisor}


def instance_attribute(source: Shaded, draw: Draw, register: int, instance: Value) -> list[Value]:
    return _VertexEnvironment(source, draw, Vertices(instance, instance)).attribute(register)


def by_corner(
    vertices: Sequence[Value], instance: Value, exists: Value | None = None
) -> Callable[[Value], Vertices]:
    indices = stack(u32, lane_count() * len(vertices))
    for corner, index in enumerate(vertices):
        indices[corner * lane_count()] = index
    return lambda corner: Vertices(load(indices + corner * lane_count()), instance, exists)


def corner_outputs(
    source: VertexSource,
    draw: Draw,
    stored: Pointer,
    corners: int,
    vertices_at: Callable[[Value], Vertices],
    wanted: Collection[int],
) -> list[Outputs]:
    """The outputs at each corner of a vector of primitives. A loop keeps the shader's code to one copy."""
    lanes, registers = lane_count(), sorted(wanted)
    rows = 4 * len(registers)
    results = stack(f32, lanes * rows * corners + 1)
    with flow.counting(0, corners) as each:
        outputs = source.outputs(draw, stored, vertices_at(each), registers)
        for rank, register in enumerate(registers):
            for channel in source.stage.program.outputs[register].channels:
                results[(each * rows + 4 * rank + channel) * lanes] = outputs[register][channel]

    def result(corner: int, register: int, channel: int) -> Value:
        if channel not in source.stage.program.outputs[register].channels:
            return broadcast(f32, float(channel == 3))
        return load(results + (corner * rows + 4 * registers.index(register) + channel) * lanes)

    return [
        {register: [result(corner, register, channel) for channel in range(4)] for register in registers}
        for corner in range(corners)
    ]
