"""Runs the vertex shader and any geometry shader, and stores the vertices. Each lane is one primitive."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from swr.jit import shader
from swr.jit.assembly import Assembler
from swr.jit.stage import BoundEnvironment, Outputs, Stage
from swr.jit.vertices import Stored, VertexSource, by_corner, corner_outputs
from swr.native.records.front import FLAGS, IN_STRIP, PRIMITIVE_ID, STREAM, Front
from swr.native.records.jobs import Draw
from swr.native.simd import flow
from swr.native.simd.arith import minimum, select
from swr.native.simd.builder import prologue
from swr.native.simd.lanes import lane_index, store_interleaved
from swr.native.simd.memory import Pointer, load, stack
from swr.native.simd.value import Value, broadcast, f32, lane_count, u32
from swr.state.topology import TOPOLOGIES


class _Store:
    """Appends vertices to each lane's part of the store. A spare last entry absorbs masked-off writes."""

    def __init__(self, layout: Stored, first_place: Pointer, places: int) -> None:
        self.layout, self.first_place, self.places = layout, first_place, places
        self.emitted, self.in_strip = flow.Variable(broadcast(u32, 0)), flow.Variable(broadcast(u32, 0))

    def append(self, outputs: Outputs, mask: Value, ending: Mapping[int, Value]) -> None:
        ending = {IN_STRIP: self.in_strip.value, **ending}
        lanes, words = lane_count(), self.layout.words
        registers = [
            *(outputs[register] for register in self.layout.stage.program.outputs),
            [broadcast(u32, ending.get(word, 0)) for word in range(4)],
        ]
        staged, places = stack(u32, lanes * words), stack(u32, lanes)
        for rank, register in enumerate(registers):
            store_interleaved(staged + 4 * lanes * rank, register)
        places[0] = (u32(lane_index()) * self.places + self.emitted.value) * words
        with flow.counting(0, lanes) as lane:
            vertex = self.first_place + places[lane]
            for rank in range(len(registers)):
                vertex[4 * rank] = load(staged + (4 * lanes * rank + 4 * lane), 4)
        self.emitted.value += u32(mask)
        self.in_strip.value += u32(mask)


class GeometryInputs(BoundEnvironment):
    """Gives a geometry shader the `corners` that the stage `before` it made, and its system `values`."""

    def __init__(
        self, stage: Stage, before: Stage, draw: Draw, corners: list[Outputs], values: dict[str, Value]
    ) -> None:
        super().__init__(stage, draw)
        self.before, self.corners, self.values = before, corners, values

    def input(self, register: int, channel: int, vertex: int | None) -> Value:
        if self.stage.program.inputs[register].semantic == "PRIM_ID":
            return self.values["PRIM_ID"]
        linked = self.stage.fed_by(self.before).get(register)
        if linked is None:
            return broadcast(f32, float(channel == 3))
        return self.corners[vertex or 0][linked][channel]

    def system_value(self, semantic: str, channel: int) -> Value:
        return self.values[semantic]


class _Storing(GeometryInputs):
    def __init__(
        self, variant: "Geometry", draw: Draw, corners: list[Outputs], values: dict[str, Value], store: _Store
    ) -> None:
        super().__init__(variant.output.stage, variant.source.stage, draw, corners, values)
        self.store, self.limit = store, store.emitted.value + variant.max_vertices

    def emit_vertex(self, outputs: Outputs, mask: Value, stream: int) -> None:
        has_room = self.store.emitted.value < self.limit
        self.store.append(self.stage.clamped(outputs), mask & has_room, {STREAM: u32(stream)})

    def end_primitive(self, mask: Value, stream: int) -> None:
        if stream == 0:
            self.store.in_strip.value = select(mask, 0, self.store.in_strip.value)


@dataclass(frozen=True)
class Geometry:
    """Stores the vertices of `count` primitives from `first` on, and fills `Front.emitted`."""

    assembly: Assembler
    source: VertexSource
    output: Stored  # its stage is the source's own if there is no geometry shader
    parameters: ClassVar = (Front, int, int)

    @property
    def has_shader(self) -> bool:
        return self.output.stage != self.source.stage

    @property
    def max_vertices(self) -> int:
        corners = TOPOLOGIES[self.assembly.mode].corners
        return int(self.output.stage.program.properties.get("GS_MAX_OUTPUT_VERTICES", corners))

    @property
    def invocations(self) -> int:
        return int(self.output.stage.program.properties.get("GS_INVOCATIONS", 1)) or 1

    @property
    def vertices_per_input(self) -> int:
        return self.max_vertices * self.invocations + 1

    def emit(self, front: Front, first: Value, count: Value) -> None:
        with prologue():
            draw, instance = front.batch.draw, front.batch.instance
        last, before = self.output.stage, self.source.stage
        wanted = set(last.fed_by(before).values() if self.has_shader else before.program.outputs)
        with flow.counting(0, count, lane_count()) as at:
            exists = lane_index() < count - at
            number = minimum(u32(lane_index()) + at, count - 1) + first
            primitives = self.assembly.primitives(draw, number, with_neighbours=self.has_shader)
            vertices_at = by_corner(primitives.vertices, instance, exists)
            corners = corner_outputs(
                self.source, draw, front.stored, len(primitives.vertices), vertices_at, wanted
            )
            places = self.vertices_per_input
            store = _Store(self.output, front.stored + at * (places * self.output.words), places)
            if self.has_shader:
                with flow.counting(0, self.invocations) as invocation:
                    values = {"PRIM_ID": primitives.id, "INVOCATIONID": u32(invocation)}
                    environment = _Storing(self, draw, corners, values, store)
                    shader.run(self.output.stage.program, environment, exists)
                    store.in_strip.value = 0
            else:
                for outputs in corners:
                    store.append(outputs, exists, {PRIMITIVE_ID: primitives.id, FLAGS: primitives.flags})
            front.emitted[at] = store.emitted.value
