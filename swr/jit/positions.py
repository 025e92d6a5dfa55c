"""The front end's part of vertex processing: fetch, the position, the clip test and projection, fused."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import and_, or_
from typing import ClassVar

from swr.jit.fetch import Stream, Words
from swr.jit.stage import Outputs, Stage
from swr.jit.vertices import VertexSource, Vertices, instance_words, streams_of
from swr.native.raster.sample_cull import cell_of
from swr.native.records.front import (
    FAR_PLANE,
    FIRST_USER_PLANE,
    HIDDEN_EDGE,
    NEAR_PLANE,
    SIZE_SHIFT,
    Batch,
    Front,
)
from swr.native.records.pipeline import GUARD_CENTRE, GUARD_REACH, SUBPIXELS, Pipeline
from swr.native.simd import flow
from swr.native.simd.arith import clamp, mad, minimum, rint, round_to_i32, select
from swr.native.simd.builder import prologue
from swr.native.simd.lanes import all_lanes, lane_index, store_interleaved
from swr.native.simd.memory import Pointer, address, is_set, load, prefetch_stream
from swr.native.simd.value import Value, broadcast, f32, i32, i64, lane_count, splat, u32
from swr.state.limits import MAX_CLIP_PLANES, MAX_POINT_SIZE

LEAST_W = 1e-30  # any nearer the eye, and 1/w could overflow
_LISTED_AHEAD = 32  # vertices. A list has room for as many past its end
Axes = Sequence[Value]


def clip_position(stage: Stage, outputs: Outputs) -> list[Value]:
    register = stage.output("POSITION")
    if register is None:
        return [broadcast(f32, 0.0)] * 4
    x, y, z, w = outputs[register]
    if stage.program.properties.get("VS_WINDOW_SPACE_POSITION"):  # its viewport is the identity
        return [x / w, y / w, z / w, 1.0 / w]
    return [x, y, z, w]


def project(clip: Axes, scale: Axes, translate: Axes) -> list[Value]:
    inverse_w = 1.0 / clip[3]
    return [mad(clip[axis] * inverse_w, scale[axis], translate[axis]) for axis in range(len(scale))]


def _from_guard_centre(clip: Axes, scale: Axes, translate: Axes) -> list[Value]:
    """The x and y offsets from the guard band's centre, and the band's reach, all multiplied by w."""
    w = clip[3]
    offsets = [mad(clip[axis], scale[axis], w * (translate[axis] - GUARD_CENTRE)) for axis in range(2)]
    return [*offsets, (w - LEAST_W) * GUARD_REACH]


def inside_guard_planes(clip: Axes, scale: Axes, translate: Axes) -> list[Value]:
    """The lanes inside each of the four guard-band planes. A position that is not finite is outside."""
    *offsets, limit = _from_guard_centre(clip, scale, translate)
    return [inside for offset in offsets for inside in (offset > -limit, offset < limit)]


@dataclass(frozen=True)
class PointSize:
    register: int | None  # if the shader gives it
    is_whole: bool

    def pixels(self, pipeline: Pipeline, outputs: Outputs) -> Value:
        size = pipeline.points.size if self.register is None else outputs[self.register][0]
        return clamp(rint(size) if self.is_whole else size, 1.0, MAX_POINT_SIZE)


def _copies(batch: Batch, at: Value, word_count: int) -> Words:
    rows = [batch.copies + (word * batch.copy_pitch + at) for word in range(word_count)]
    for row in rows:
        prefetch_stream(row, 4 * lane_count())
    return list(map(load, rows))


def _fetching(
    streams: Mapping[int, Stream], indices: Pointer, first: Value, batch: Batch, copied: int | None
) -> Callable[[Value], tuple[Value, dict[int, Words]]]:
    """Return a function that fetches a vector of vertices, with a fast path for consecutive ones."""
    lanes, is_listed = lane_count(), address(indices) != 0
    last_in_order = select(
        is_listed, i64(-1), i64(reduce(minimum, (each.last for each in streams.values()), u32(-1)))
    )

    def gathered(stream: Stream, at: Value, index: Value) -> Words:
        with flow.when(is_listed):
            stream.prefetch(indices + (at + _LISTED_AHEAD))
        return stream.at(index)

    def vertices_at(at: Value) -> tuple[Value, dict[int, Words]]:
        index = flow.Variable(u32(lane_index()) + (first + at))
        words = {k: flow.Variables([broadcast(u32, 0)] * each.word_count) for k, each in streams.items()}
        with flow.either(first + at + (lanes - 1) <= last_in_order) as (in_order, one_by_one):
            with in_order:
                for register, stream in streams.items():
                    words[register].values = stream.in_order(first + at)
            with one_by_one:
                with flow.when(is_listed):
                    index.value = load(indices + at)
                for register, stream in streams.items():
                    if register != copied:
                        words[register].values = gathered(stream, at, index.value)
                        continue
                    with flow.either(is_set(batch.copies)) as (from_copies, from_buffer):
                        with from_copies:
                            words[register].values = _copies(batch, at, stream.word_count)
                        with from_buffer:
                            words[register].values = gathered(stream, at, index.value)
        return index.value, {register: each.values for register, each in words.items()}

    return vertices_at


@dataclass(frozen=True)
class Positions:
    """Shades `count` vertices: those that `indices` lists, or without it those from `first` on.

    They go into the cache from `slot` on. If that is negative, one vector goes into `Batch.unprojected`.
    """

    source: VertexSource
    clip_planes: int
    clip_halfz: bool
    point_size: PointSize | None
    has_edge_flags: bool
    has_cells: bool
    copied: int | None  # the input register of which meshlets may have copies
    parameters: ClassVar = (Front, u32, int, int, int)

    @property
    def _user_planes(self) -> list[int]:
        return [plane for plane in range(MAX_CLIP_PLANES) if self.clip_planes >> FIRST_USER_PLANE + plane & 1]

    def _wanted(self) -> set[int]:
        stage = self.source.stage
        registers = [stage.output("POSITION"), self.point_size.register if self.point_size else None]
        registers.append(stage.output("BULGE"))
        if self.has_edge_flags:
            registers.append(stage.output("EDGEFLAG"))
        if self._user_planes:
            registers += [
                stage.output("CLIPVERTEX"),
                stage.output("CLIPDIST", 0),
                stage.output("CLIPDIST", 1),
            ]
        return {register for register in registers if register is not None}

    def _user_distance(self, pipeline: Pipeline, outputs: Outputs, clip: list[Value], plane: int) -> Value:
        stage = self.source.stage
        if (register := stage.output("CLIPDIST", plane // 4)) is not None:
            return outputs[register][plane % 4]
        point = clip if (register := stage.output("CLIPVERTEX")) is None else outputs[register]
        distance = point[0] * pipeline.user_planes[4 * plane]
        for axis in (1, 2, 3):
            distance = mad(point[axis], pipeline.user_planes[4 * plane + axis], distance)
        return distance

    def _outcode(self, clip: Axes, distances: Mapping[int, Value], scale: Axes, translate: Axes) -> Value:
        """A bit for each clip plane that a vertex is outside. A cheap test first finds the usual zero."""
        z, w = clip[2:]
        others = {NEAR_PLANE: z if self.clip_halfz else z + w, FAR_PLANE: w - z}
        others |= {FIRST_USER_PLANE + plane: distance for plane, distance in distances.items()}
        others = {plane: distance for plane, distance in others.items() if self.clip_planes >> plane & 1}
        *offsets, limit = _from_guard_centre(clip, scale, translate)
        tests = [abs(each) < limit for each in offsets] + [each > 0.0 for each in others.values()]

        outcode = flow.Variable(broadcast(i32, 0))
        with flow.when(~all_lanes(reduce(and_, tests))):
            inside = dict(enumerate(inside_guard_planes(clip, scale, translate)))
            inside |= {plane: distance >= 0.0 for plane, distance in others.items()}
            outcode.value = reduce(
                or_, (select(is_inside, 0, 1 << plane) for plane, is_inside in inside.items())
            )
        return outcode.value

    def emit(self, front: Front, indices: Pointer, first: Value, count: Value, slot: Value) -> None:
        lanes = lane_count()
        with prologue():
            batch, cells = front.batch, front.batch.viewport.cells
            draw, pipeline, stored, instance = batch.draw, batch.pipeline, batch.stored, batch.instance
            scale, translate = (
                [row[axis] for axis in range(3)] for row in (batch.viewport.scale, batch.viewport.translate)
            )
        vertices_at = _fetching(
            streams_of(self.source, draw, self._wanted()), indices, first, batch, self.copied
        )
        shared = instance_words(self.source, draw, self._wanted(), instance)

        with flow.counting(0, count, lanes) as at:
            index, words = vertices_at(at)
            outputs = self.source.outputs(
                draw, stored, Vertices(index, instance, fetched=shared | words), self._wanted()
            )
            clip = clip_position(self.source.stage, outputs)
            distances = {
                plane: self._user_distance(pipeline, outputs, clip, plane) for plane in self._user_planes
            }

            outcode = self._outcode(clip, distances, scale, translate)
            if self.has_edge_flags and (register := self.source.stage.output("EDGEFLAG")) is not None:
                outcode |= select(outputs[register][0] == 0.0, HIDDEN_EDGE, 0)
            if self.point_size:
                outcode |= round_to_i32(self.point_size.pixels(pipeline, outputs) * SUBPIXELS) << SIZE_SHIFT

            if (register := self.source.stage.output("BULGE")) is not None:
                batch.bulge[0], batch.bulge[1] = (splat(each)[0] for each in outputs[register][:2])

            with flow.either(slot >= 0) as (projected, unprojected):
                with projected:
                    position = project(clip, scale, translate)
                    store_interleaved(front.vertex_cache + (slot + at), [*position, u32(outcode)])
                    if self.has_cells:
                        front.cells[slot + at] = cell_of(position, outcode, cells)
                with unprojected:
                    for row, value in (*enumerate(clip), *((4 + k, v) for k, v in distances.items())):
                        batch.unprojected[row * lanes] = value
