"""The part of `Context` that binds stream output."""

import ctypes
from collections.abc import Sequence
from typing import Annotated

from swr.core.heap import Block
from swr.errors import InputError
from swr.gallium.queries import Querying
from swr.gallium.resources import Resource, StreamOutputTarget, alive
from swr.jit.vertices import Stored
from swr.native.records.jobs import StreamCopy, StreamOutput, StreamTarget
from swr.state import limits
from swr.state.checked import U32, checked
from swr.state.vertices import StreamOutputInfo

APPEND = -1
_Offsets = tuple[Annotated[int, range(APPEND, 1 << 32)], ...]


class Streaming(Querying):
    def create_stream_output_target(
        self, resource: Resource, buffer_offset: int = 0, buffer_size: int | None = None
    ) -> StreamOutputTarget:
        buffer = checked("resource", resource, Resource).as_buffer("resource")
        offset = checked("buffer_offset", buffer_offset, U32)
        size = checked("buffer_size", buffer_size, U32 | None)
        return StreamOutputTarget(buffer, offset, max(buffer.size - offset, 0) if size is None else size)

    def stream_output_target_destroy(self, target: StreamOutputTarget) -> None:
        alive("target", target, StreamOutputTarget).is_destroyed = True

    def set_stream_output_targets(
        self, targets: Sequence[StreamOutputTarget | None], offsets: Sequence[int] | None = None
    ) -> None:
        """Each offset is where its target goes on from, in bytes, or -1 to append. The default is 0."""
        targets = checked("targets", targets, tuple[StreamOutputTarget | None, ...])
        offsets = (0,) * len(targets) if offsets is None else checked("offsets", offsets, _Offsets)
        if len(targets) > limits.MAX_STREAM_OUTPUT_BUFFERS or len(offsets) != len(targets):
            raise InputError(
                f"targets can be up to {limits.MAX_STREAM_OUTPUT_BUFFERS}, with one of offsets for each"
            )
        given = [(target.live("target"), offset) for target, offset in zip(targets, offsets) if target]
        restarted = [(target, offset) for target, offset in given if offset != APPEND]
        if any(offset % 4 for _, offset in restarted):
            raise InputError(f"offsets must be multiples of 4, not {offsets}")
        for target, offset in restarted:  # in a new block, since jobs in flight count in the old one
            target.filled = self._queue.heap.upload(ctypes.c_int64(offset))
        self._bound.stream_targets, self._bound.pipelines = targets if given else (), {}

    def _captured_vertices(self, target: StreamOutputTarget) -> int:
        """If the target was only given an offset, the vertices are as large as those of the first buffer."""
        self._queue.wait(self._queue.last_use(target.filled, counting_reads=False))
        *_, first_stride = self._bound.vertex_buffers.get(0, (0,))
        stride = target.stride or first_stride
        return ctypes.c_int64.from_address(target.filled.address).value // stride if stride else 0

    def _stream_output(self, info: StreamOutputInfo, stored: Stored) -> tuple[Block, list[Block]]:
        """The record for one job, and the blocks that the job writes."""
        record, written = StreamOutput(), list[Block]()
        targets = {index: target for index, target in enumerate(self._bound.stream_targets) if target}
        outputs = [each for each in info.output if each.output_buffer in targets]
        for index, stream in {(each.output_buffer, each.stream) for each in outputs}:
            target, stride = targets[index], info.stride[index]
            data = target.buffer.storage.offset + target.buffer_offset
            record.targets[index] = StreamTarget(
                data, target.buffer_size // 4, target.filled.offset, stride, stream
            )
            record.streams |= 1 << stream
            target.stride = 4 * stride
            target.buffer.mark_written()
            written += (target.buffer.storage, target.filled)
        for each in outputs:
            for k in range(each.num_components):
                source = stored.word_of(each.register_index) + each.start_component + k
                record.copies[record.copy_count] = StreamCopy(source, each.output_buffer, each.dst_offset + k)
                record.copy_count += 1
        return self._queue.heap.upload(record), written
