"""`launch_grid`, which runs a compute shader. A grid is one job, whose items are its groups."""

import math

from swr.errors import InputError, ShaderError
from swr.gallium.binding.tables import written_by
from swr.gallium.binding.tracker import TEXTURE_TABLES
from swr.gallium.draw.indirect import read_arguments
from swr.gallium.parts import Parts, catch_up
from swr.gallium.pipeline.code import bound_stage
from swr.gallium.queue.jobs import JobTemplate
from swr.gallium.resource.descriptions import GridInfo, within
from swr.gallium.resource.resources import upload_array
from swr.jit.compute import Compute
from swr.native.records.jobs import Launch
from swr.native.simd.target import host_target
from swr.state import limits
from swr.state.checked import checked
from swr.tgsi import Program
from swr.tgsi.usage import BUFFER_SLOTS
from swr.tgsi.vocabulary import FIXED_BLOCK

_CHUNK, _MOST_CHUNKS = 256, 64  # invocations that are claimed together, at least
(_INPUT_SLOT,) = BUFFER_SLOTS["INPUT"]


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


def _grid(context: Parts, info: GridInfo) -> tuple[int, ...]:
    grid: tuple[int, ...] = info.grid
    if info.indirect:
        grid = read_arguments(context.queue, "GridInfo.indirect", info.indirect, info.indirect_offset, "3I")
    if max(grid) > limits.MAX_GRID_SIZE or math.prod(grid) > limits.MAX_GROUPS:
        raise InputError(
            f"a grid may have {limits.MAX_GRID_SIZE:,} groups a side and {limits.MAX_GROUPS:,} in all, "
            f"and this is {grid}"
        )
    return grid


def launch_grid(context: Parts, info: GridInfo) -> None:
    checked("info", info, GridInfo)
    catch_up(context)
    if (handle := context.state.compute_shader) is None:
        raise InputError("no compute shader is bound: call bind_compute_state before launch_grid")
    shader, queue, inputs = handle.value, context.queue, {}
    program, block = _entered_at(shader.prog, info.pc), _block(shader.prog, info.block)
    grid = _grid(context, info)
    if not (groups := math.prod(grid)) or context.queries.skips(queue):
        return

    if (data := info.input) is not None:
        size = shader.req_input_mem or None
        inputs[_INPUT_SLOT] = within(upload_array(queue.heap, data), data.nbytes, 0, size)
    record, tables = context.state.grid_tables(queue.heap, shader.prog.usage, inputs)
    stage = bound_stage(program._of_any_size, tuple(table.keys for table in tables[TEXTURE_TABLES:]))
    sizes = (size + -size % 4 for size in (shader.req_local_mem, shader.req_private_mem))
    code = queue.code_id(Compute(stage, _vectors_to_keep_in_step(program, block), *sizes))
    launch = queue.heap.upload(Launch(grid, block, info.work_dim))
    job = JobTemplate(code, launch, max(_CHUNK // math.prod(block), 1), _MOST_CHUNKS)
    queue.show_to_samplers(resource for table in tables for resource in table.resources)
    reads = [each for table in tables for each in table.blocks]
    queue.draw_ordered(job, groups, record, reads, written_by(tables))
    if interval := context.queries.interval:
        interval.add(cs_invocations=groups * math.prod(block))
