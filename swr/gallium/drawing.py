"""The part of `Context` that draws. With no state changed, a draw is little more than packing a record."""

from dataclasses import replace
from typing import Any

from swr.core.heap import Block
from swr.gallium.descriptions import DrawIndirectInfo, DrawInfo
from swr.gallium.large_meshes import Crowd, PrimitiveList
from swr.gallium.places import Places
from swr.gallium.resolving import Call, Pipeline
from swr.gallium.resources import Resource
from swr.gallium.submitting import written_by
from swr.gallium.tessellating import Tessellating
from swr.native.records.jobs import MAX_IDS
from swr.state.checked import checked
from swr.state.topology import topology


class Drawing(Tessellating):
    def _count_inputs(self, pipeline: Pipeline, vertices: int, items: int) -> None:
        """Add what is known without drawing to the open queries."""
        if interval := self._interval:
            primitives = items // topology(pipeline.key.mode, pipeline.key.patch_vertices).pieces
            interval.known.update(ia_vertices=vertices, vs_invocations=vertices, ia_primitives=primitives)
            interval.known.update(hs_invocations=items * bool(pipeline.key.tes))

    def _count_primitives(self, pipeline: Pipeline, vertices: int, items: int) -> Block | None:
        """The same, after any tessellation. Returns where the workers add the rest."""
        if not (interval := self._interval):
            return None
        program = pipeline.program
        interval.known.update(ds_invocations=vertices * bool(pipeline.key.tes))
        if program.geometry and program.geometry.has_shader:
            interval.known.update(gs_invocations=items * program.geometry.invocations)
        else:
            interval.known.update(generated=items, c_invocations=items * bool(program.code.primitives))
        return interval.block

    def _with_groups(self, call: Call, mesh: PrimitiveList, places: Places) -> Call:
        """And with clusters, if it has any. Groups hide nothing from queries."""
        queue, passes = self._queue, 1
        call = call.pointing("meshlets", meshlets := mesh.meshlets(queue))
        can_cull = places.can_cull and call.items < MAX_IDS // 2 and not self._interval
        if can_cull and (grouping := mesh.grouping(queue, call.fields, bool(meshlets))):
            cull_test = queue.generate(places.cull_test(mesh.is_small))
            passes, culling = grouping.culling(queue, cull_test, call.items, not places.is_offset)
            call = call.pointing("culling", culling)
        return call._replace(items=call.items * passes)

    def _queue_draw(self, call: Call, counters: Block | None) -> None:
        if places := call.pipeline.program.places:
            for each in call.large:
                if isinstance(each, Crowd):
                    call = call.pointing("instances", each.order(self._queue))
                else:
                    call = self._with_groups(call, each, places)
        self._queue.draw_soon(call.pipeline.work, call.items, call.fields, call.reads, counters)

    def _submit(self, call: Call) -> None:
        pipeline, fields, reads, vertices, items, _ = call
        key, program, counters = (
            pipeline.key,
            pipeline.program,
            self._count_primitives(pipeline, vertices, items),
        )
        if not items:
            return
        written = written_by(self._bound.tables) if program.writes else []
        info = (key.gs or key.tes or key.vs).value.stream_output
        if self._bound.stream_targets and info.output:
            capturing = (
                pipeline
                if program.geometry
                else self._pipeline_for(key._replace(only_captures=True), pipeline.parameters)
            )
            assert capturing.program.geometry
            output = self._stream_output(info, capturing.program.geometry.output)
            self._submit_alone(capturing.work, items, fields, reads, written, counters, output)
            if capturing is pipeline:
                return
        if program.does_anything and written:
            self._submit_alone(pipeline.work, items, fields, reads, written, counters)
        elif program.does_anything:
            self._queue_draw(call, counters)

    def _direct_draws(self, info: DrawInfo, indirect: DrawIndirectInfo) -> list[DrawInfo]:
        """Indices past the end of their buffer are left out, since no caller could have checked."""
        names = [
            "count",
            "instance_count",
            "start",
            *["index_bias"] * bool(info.index_size),
            "start_instance",
        ]
        codes, count = "IIIiI" if info.index_size else "IIII", indirect.draw_count
        if limit := indirect.indirect_draw_count:
            offset = indirect.indirect_draw_count_offset
            count = min(count, *self._read_words("DrawIndirectInfo.indirect_draw_count", limit, offset, "I"))
        draws = []
        for rank in range(count):
            offset = indirect.offset + rank * (indirect.stride or 4 * len(codes))
            fields: dict[str, Any] = dict(
                zip(names, self._read_words("DrawIndirectInfo.buffer", indirect.buffer, offset, codes))
            )
            if info.index is not None:
                present = (
                    info.index.size if isinstance(info.index, Resource) else info.index.nbytes
                ) // info.index_size
                fields["start"] = min(fields["start"], present)
                fields["count"] = min(fields["count"], present - fields["start"])
            draws.append(replace(info, **fields, drawid=info.drawid + rank & 0xFFFFFFFF, indirect=None))
        return draws

    def draw_vbo(self, info: DrawInfo) -> None:
        if not isinstance(info, DrawInfo):
            checked("info", info, DrawInfo)
        self._catch_up()
        if info.indirect and not self._recording:
            for each in self._direct_draws(info, info.indirect):
                Drawing.draw_vbo(self, each)
            return
        pipeline, _, _, vertices, items, _ = call = self._resolve(info)
        program = pipeline.program
        if self._recording:
            self._recording(call, info)
        elif self._condition and self._is_skipped():
            pass
        elif self._interval or self._bound.stream_targets or program.patches or program.writes:
            self._count_inputs(pipeline, vertices, items)
            for part in self._tessellated(call) if program.patches else [call]:
                self._submit(part)
        elif items and program.does_anything:
            self._queue_draw(call, None)
