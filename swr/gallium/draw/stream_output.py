"""Stream output: the record of a job that captures vertices, and the count of those captured."""

import ctypes

from swr.core.heap import Block
from swr.gallium.parts import Parts
from swr.gallium.resource.resources import StreamOutputTarget
from swr.jit.vertices import Stored
from swr.native.records.jobs import StreamCopy, StreamOutput, StreamTarget
from swr.state.vertices import StreamOutputInfo


def captured_vertices(context: Parts, target: StreamOutputTarget) -> int:
    """How many vertices a target holds. If it was only given an offset, vertex buffer 0 gives their size."""
    context.queue.wait_for_writes(target.filled)
    *_, first_stride = context.state.vertex_buffers.get(0, (0,))
    stride = target.stride or first_stride
    return ctypes.c_int64.from_address(target.filled.address).value // stride if stride else 0


def stream_output_record(context: Parts, info: StreamOutputInfo, stored: Stored) -> tuple[Block, list[Block]]:
    """The record for one job, and the blocks that the job writes."""
    record, written = StreamOutput(), list[Block]()
    targets = {index: target for index, target in enumerate(context.state.stream_targets) if target}
    outputs = [each for each in info.output if each.output_buffer in targets]
    for index, stream in {(each.output_buffer, each.stream) for each in outputs}:
        target, stride = targets[index], info.stride[index]
        data, words = target.buffer.storage.offset + target.buffer_offset, target.buffer_size // 4
        record.targets[index] = StreamTarget(data, words, target.filled.offset, stride, stream)
        record.streams |= 1 << stream
        target.stride = 4 * stride
        target.buffer.mark_written()
        written += (target.buffer.storage, target.filled)
    for each in outputs:
        for k in range(each.num_components):
            source = stored.word_of(each.register_index) + each.start_component + k
            record.copies[record.copy_count] = StreamCopy(source, each.output_buffer, each.dst_offset + k)
            record.copy_count += 1
    return context.queue.heap.upload(record), written
