"""The part of `Context` that launches compute shaders. A grid is one job, whose items are its groups."""

import math

from swr.errors import InputError, ShaderError
from swr.gallium.bound import TEXTURE_TABLES
from swr.gallium.descriptions import ComputeState, GridInfo
from swr.gallium.merging import DRAW
from swr.gallium.programs import bound_stage
from swr.gallium.queue import Work
from swr.gallium.submitting import Submitting, written_by
from swr.gallium.tables import BoundBuffer, Table
from swr.jit.compute import Compute
from swr.native.records.jobs import Launch
from swr.native.simd.target import host_target
from swr.state import limits
from swr.state.checked import checked
from swr.state.enums import ShaderStage
from swr.tgsi import Program
from swr.tgsi.usage import BUFFER_SLOTS
from swr.tgsi.vocabulary import FIXED_BLOCK

_CHUNK, _MOST_CHUNKS = 256, 64  # invocations that are claimed together, at least
_DRAW_FIELDS = len(DRAW.unpack(bytes(DRAW.size)))


def _block(program: Program, given: tuple[int, int, int] | None) -> tuple[int, int, int]:
    width, height, depth = own = tuple(int(program.properties.get(name, 0)) for name in FIXED_BLOCK)
    fixed = (width or 1, height or 1, depth or 1) if any(own) else None
    if not (block := given or fixed):
        raise InputError("GridInfo.block must be given, since the shader has no CS_FIXED_BLOCK_WIDTH")
    if fixed not in (None, block):
        raise InputError(f"GridInfo.block is {block}, but the shader's is fixed at {fixed}")
    if not 1 <= math.prod(block) <= limits.MAX_GROUP_SIZE:
        raise InputError(f"a block must have 1 to {limits.MAX_GROUP_SIZE} invocations, and this is {block}")
    return block


def _vectors_to_keep_in_step(program: Program, block: tuple[int, int, int]) -> int | None:
    vectors = -(-math.prod(block) // host_target().lanes)
    return vectors if vectors > 1 and "BARRIER" in program.opcodes else None


def _entered_at(program: Program, pc: int | None) -> Program:
    try:
        return program if pc is None else program._entered_at(pc)
    except ShaderError:
        raise InputError(f"GridInfo.pc must be the position of a BGNSUB, not {pc}") from None


class Computing(Submitting):
    def _grid(self, info: GridInfo) -> tuple[int, ...]:
        grid = (
            self._read_words("GridInfo.indirect", info.indirect, info.indirect_offset, "3I")
            if info.indirect
            else info.grid
        )
        if max(grid) > limits.MAX_GRID_SIZE or math.prod(grid) > limits.MAX_GROUPS:
            raise InputError(
                f"a grid may have {limits.MAX_GRID_SIZE:,} groups a side and {limits.MAX_GROUPS:,} in all, "
                f"and this is {grid}"
            )
        return grid

    def _compute_tables(self, state: ComputeState, info: GridInfo) -> list[Table]:
        buffers, (slot,) = self._bound.constants[ShaderStage.COMPUTE], BUFFER_SLOTS["INPUT"]
        if info.input is not None:
            size = min(info.input.nbytes, state.req_input_mem or info.input.nbytes)
            buffers[slot] = BoundBuffer(self._upload(info.input), 0, size, 0)
        try:
            return self._bound.compute_tables(self._queue.heap, state.prog.usage)
        finally:
            buffers.pop(slot, None)

    def launch_grid(self, info: GridInfo) -> None:
        checked("info", info, GridInfo)
        self._catch_up()
        if (handle := self._bound.objects["compute"]) is None:
            raise InputError("no compute shader is bound: call bind_compute_state before launch_grid")
        state, queue = handle.value, self._queue
        program, block, grid = (
            _entered_at(state.prog, info.pc),
            _block(state.prog, info.block),
            self._grid(info),
        )
        if not (groups := math.prod(grid)) or self._is_skipped():
            return

        tables = self._compute_tables(state, info)
        stage = bound_stage(program._of_any_size, tuple(table.keys for table in tables[TEXTURE_TABLES:]))
        sizes = (size + -size % 4 for size in (state.req_local_mem, state.req_private_mem))
        code, launch = (
            queue.generate(Compute(stage, _vectors_to_keep_in_step(program, block), *sizes)),
            queue.heap.upload(Launch(grid, block, info.work_dim)),
        )
        work = Work(code, launch, False, 0, max(_CHUNK // math.prod(block), 1), _MOST_CHUNKS)
        fields = [table.offset for table in tables]
        self._show_to_samplers({resource for table in tables for resource in table.resources})
        reads = [block for table in tables for block in table.blocks]
        self._submit_alone(
            work, groups, (*fields, *[0] * (_DRAW_FIELDS - len(fields))), reads, written_by(tables)
        )
        if self._interval:
            self._interval.known.update(cs_invocations=groups * math.prod(block))
