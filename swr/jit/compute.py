"""Compute jobs. An item is a workgroup, which runs on one thread, a vector of invocations at a time."""

from dataclasses import dataclass
from typing import ClassVar

from swr.jit import shader
from swr.jit.shader.memory import Memory
from swr.jit.stage import BoundEnvironment, Stage
from swr.native.records.front import STORED_WORDS, Front
from swr.native.records.jobs import Draw, Launch
from swr.native.simd import flow
from swr.native.simd.arith import divide, maximum
from swr.native.simd.builder import prologue
from swr.native.simd.lanes import lane_index
from swr.native.simd.memory import Pointer, byte_offset, cast, zero_bytes
from swr.native.simd.target import MAX_LANES
from swr.native.simd.value import Value, i64, lane_count, u8, u32
from swr.state.limits import MAX_GROUP_SIZE


def _in_three_axes(number: Value, size: list[Value], is_small: bool) -> list[Value]:
    rows, x = divide(number, size[0], is_small)
    z, y = divide(rows, size[1], is_small)
    return [x, y, z]


class _ComputeEnvironment(BoundEnvironment):
    def __init__(
        self, variant: "Compute", draw: Draw, memory: Pointer, values: dict[str, list[Value]], thread: Value
    ) -> None:
        super().__init__(variant.stage, draw)
        self.variant, self.memory, self.values, self.thread = variant, memory, values, thread

    def system_value(self, semantic: str, channel: int) -> Value:
        return [*self.values[semantic], u32(0)][channel]

    def local_memory(self, kind: str) -> Memory:
        shared, private = self.variant.shared_bytes, self.variant.private_bytes
        if kind == "SHARED":
            return Memory(self.memory, u32(shared), is_contended=False)
        return Memory(byte_offset(self.memory, shared, u8), u32(private), False, self.thread * private)


@dataclass(frozen=True)
class Compute:
    """The front end of a compute job: runs `count` workgroups from `first` on."""

    stage: Stage
    vectors: int | None  # in a workgroup, if it has barriers. The code never depends on its dimensions
    shared_bytes: int
    private_bytes: int

    parameters: ClassVar = (Front, int, int)

    @property
    def _packs_groups(self) -> bool:
        """Whether small workgroups share a vector. They do if the shader could not tell."""
        return not (self.shared_bytes or self.private_bytes or self.stage.program.asks_of_neighbours)

    def emit(self, front: Front, first: Value, count: Value) -> None:
        lanes = lane_count()
        with prologue():
            draw, launch, memory = front.job.draws, cast(front.job.pipeline, Launch), front.stored
            grid, block = ([row[axis] for axis in range(3)] for row in (launch.grid, launch.block))
            values = {"GRID_SIZE": grid, "BLOCK_SIZE": block, "WORK_DIM": [launch.work_dim] * 3}
            size = block[0] * block[1] * block[2]
            together = maximum(lanes // size, 1) if self._packs_groups else u32(1)
            rank = divide(u32(lane_index()), size, is_small=True)[0] if self._packs_groups else u32(0)
        own_words = (self.shared_bytes + self.private_bytes * MAX_GROUP_SIZE) // 4
        own_words += -own_words % MAX_LANES

        front.segment.run_count = 0
        with flow.counting(0, count, i64(together)) as at:
            zero_bytes(memory, self.shared_bytes + self.private_bytes * size)
            is_asked_for = (rank < together) & (rank < u32(count - at))
            values["BLOCK_ID"] = _in_three_axes(rank + u32(first + at), grid, is_small=False)

            def member(vector: Value) -> tuple[BoundEnvironment, Value]:
                thread = u32(lane_index()) + u32(vector) * lanes - rank * size
                ids = _in_three_axes(thread, block, is_small=True)
                environment = _ComputeEnvironment(self, draw, memory, values | {"THREAD_ID": ids}, thread)
                return environment, is_asked_for & (thread < size)

            program = self.stage.program
            if self.vectors:
                shader.run_group(program, member, self.vectors, memory + own_words, STORED_WORDS - own_words)
            else:
                with flow.counting(0, (size + (lanes - 1)) // lanes) as vector:
                    shader.run(program, *member(vector), wanted=())
