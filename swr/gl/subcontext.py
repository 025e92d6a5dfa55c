"""One OpenGL context: the commands that make work, and the queries that tell of it."""

import struct
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from swr import gallium as g
from swr.gl import protocol
from swr.gl.binding import Binding
from swr.gl.formats import color_code, color_of, format_of
from swr.gl.layout import Fields, ProtocolError
from swr.gl.objects import Query
from swr.gl.resources import Resources
from swr.state.formats import layout

_RESULT = struct.Struct("=IIQ")  # whether it is ready, its size, and the result
_READY = 1
_MOST_INDEX_BUFFERS = 1 << 16  # that one draw command is remembered with


class SubContext(Binding):
    def __init__(self, context: g.Context, resources: Resources) -> None:
        super().__init__(context, resources)
        self.has_drawn = False  # since the end of the last frame
        # By the resource that the client will wait on. A fence is a query with no result.
        self.awaited: dict[int, Query | g.Query] = {}

    def clear(self, buffers: int, color: tuple[int, ...], depth: float, stencil: int) -> None:
        """Clear buffers. Each colour buffer reads the colour's words as its own kind of number."""
        by_code = defaultdict[str, int](int, f=buffers & g.Clear.DEPTHSTENCIL)
        for index, surface in enumerate(self._colors):
            if surface:
                by_code[color_code(surface.format)] |= buffers & g.Clear.COLOR0 << index
        for code, chosen in by_code.items():
            if chosen:
                self.context.clear(g.Clear(chosen), color_of(color, code), depth, stencil)
        self.has_drawn = True

    def _longer_draw(self, mode: int, data: bytes) -> Fields:
        fields = protocol.PATCH_DRAW.first(data) if data else {}
        if mode != g.Prim.PATCHES:
            fields.pop("vertices_per_patch", None)
        if len(data) >= protocol.INDIRECT_DRAW.size:
            given = protocol.INDIRECT_DRAW.first(data)
            buffers: Fields = {
                name: self._resources.optional(given[name]) for name in ("buffer", "indirect_draw_count")
            }
            fields["indirect"] = g.DrawIndirectInfo(**given | buffers)
        return fields

    def _describe(
        self, start: int, count: int, is_indexed: int, restarts: int, restart: int, data: bytes, **info: Any
    ) -> g.DrawInfo:
        info |= self._longer_draw(info["mode"], data)
        if not is_indexed:
            return g.DrawInfo(start=start, count=count, **info)
        if self.indices is None:
            raise ProtocolError("no index buffer is bound")
        buffer, size, offset = self.indices
        present = buffer.width0 // size
        start = min(offset // size, present)  # the offset includes the draw's start
        info |= {"index": buffer, "index_size": size, "primitive_restart": restarts, "restart_index": restart}
        return g.DrawInfo(start=start, count=min(count, present - start), **info)

    def draw(self, captured: int, **fields: Any) -> Callable[[], None]:
        """Prepare a draw. If it draws what stream output has captured, `captured` is that target's size."""
        describe = lru_cache(_MOST_INDEX_BUFFERS)(lambda indices: self._describe(**fields))

        def draw() -> None:
            info = describe(self.indices)
            self.context.draw_vbo(
                replace(info, count_from_stream_output=self._captures.get(captured)) if captured else info
            )
            self.has_drawn = True

        return draw

    def launch_grid(
        self, block: tuple[int, int, int], grid: tuple[int, int, int], indirect: int, offset: int
    ) -> None:
        self.context.launch_grid(g.GridInfo(grid, block, self._resources.optional(indirect), offset))

    def memory_barrier(self, flags: int) -> None:
        self.context.memory_barrier(flags)

    def _blit_image(self, resource: int, level: int, format: int, *box: int) -> g.BlitImage:
        return g.BlitImage(self._resources[resource].resource, level, g.Box(*box), format_of(format))

    def blit(
        self,
        mask: g.Mask,
        filter: g.TexFilter,
        scissors: bool,
        is_conditional: bool,
        blends: bool,
        dst: tuple[int, ...],
        src: tuple[int, ...],
        **scissor: int,
    ) -> None:
        images = self._blit_image(*dst), self._blit_image(*src)
        self.context.blit(
            g.BlitInfo(*images, mask, filter, scissors, g.ScissorState(**scissor), is_conditional, blends)
        )

    def copy(
        self,
        dst: int,
        dst_level: int,
        corner: tuple[int, int, int],
        src: int,
        src_level: int,
        box: tuple[int, ...],
    ) -> None:
        destination, source = self._resources[dst].resource, self._resources[src].resource
        self.context.resource_copy_region(destination, dst_level, *corner, source, src_level, g.Box(*box))

    def clear_texture(self, resource: int, level: int, box: tuple[int, ...], data: bytes) -> None:
        texture = self._resources[resource].resource
        texel = np.frombuffer(data[: layout(texture.format).block_bytes], np.uint8)
        self.context.clear_texture(texture, level, g.Box(*box), texel)

    def texture_barrier(self, flags: int) -> None:
        self.context.texture_barrier(flags)

    # Queries and fences

    def begin_query(self, handle: int) -> None:
        query = self._object(handle, Query)
        self.awaited.pop(query.resource, None)
        self.context.begin_query(query.query)

    def end_query(self, handle: int) -> None:
        self.context.end_query(self._object(handle, Query).query)

    def offer_result(self, handle: int) -> None:
        """Note a query's result as due. Mesa asks after every query, so it is fetched only on a wait."""
        query = self._object(handle, Query)
        self.awaited[query.resource] = query

    def store_result(
        self, handle: int, resource: int, waits: bool, result_type: g.QueryValueType, offset: int, index: int
    ) -> None:
        query, buffer = self._object(handle, Query).query, self._resources[resource].resource
        self.context.get_query_result_resource(query, waits, result_type, index, buffer, offset)

    def destroy_object(self, handle: int) -> None:
        if isinstance(query := self._objects.get(handle), Query):
            self.awaited.pop(query.resource, None)
        super().destroy_object(handle)

    def set_condition(self, handle: int, condition: bool, mode: g.RenderCondMode) -> None:
        query = self._optional(handle, Query)
        self.context.render_condition(query and query.query, condition, mode)

    def set_fence(self, resource: int) -> None:
        self.awaited[resource] = fence = self.context.create_query(g.QueryType.GPU_FINISHED)
        self.context.end_query(fence)

    def is_busy(self, resource: int, blocks: bool) -> bool:
        """Whether a fence or query is pending. Once a query is not, its result is put in staging memory."""
        awaited = self.awaited[resource]
        result = self.context.get_query_result(
            awaited.query if isinstance(awaited, Query) else awaited, blocks
        )
        if result is None:
            return True
        del self.awaited[resource]
        if isinstance(awaited, Query):
            _RESULT.pack_into(
                awaited.mailbox.bytes_at(awaited.offset, [_RESULT.size]).data, 0, _READY, 8, result
            )
        return False
