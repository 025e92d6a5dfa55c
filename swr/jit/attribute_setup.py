"""Attribute set-up, for the primitives that reach a tile's shading. A lane is a primitive.

It finds the primitive's vertices again, runs the whole vertex shader on them, and writes the rows that
`linkage` describes.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from typing import ClassVar

from swr.jit.assembly import Assembler
from swr.jit.barycentrics import (
    Corner,
    Line,
    Plane,
    corner_at,
    face_normal,
    level_plane,
    line_between,
    near_triangle,
    triangle_planes,
)
from swr.jit.decoration import decorated
from swr.jit.fetch import Stream, Words
from swr.jit.linkage import AXIS_ROWS, Linkage, Row, Varies
from swr.jit.positions import Axes, PointSize, clip_position
from swr.jit.stage import Outputs, Stage
from swr.jit.vertices import Stored, VertexSource, Vertices, corner_outputs, instance_words, streams_of
from swr.native.raster.capsule import tilt_of
from swr.native.records.back import SLOT_ROW, Shading
from swr.native.records.bins import FIRST_CORNER, FIRST_EDGE, WHOLE
from swr.native.records.jobs import Draw
from swr.native.records.pipeline import SUBPIXELS, Pipeline, Viewport
from swr.native.simd import flow
from swr.native.simd.arith import divide, select
from swr.native.simd.builder import prologue
from swr.native.simd.lanes import any_lane
from swr.native.simd.layout import size_of
from swr.native.simd.memory import Pointer, byte_offset, load, stack
from swr.native.simd.value import Value, bitcast, boolean, broadcast, f32, i32, lane_count, splat, u32

Rows = dict[Row, Value]


def _pick(choice: Value, *options: Sequence[Value]) -> list[Value]:
    """Select one of three sequences in each lane, member by member."""
    return [select(choice == 0, a, select(choice == 1, b, c)) for a, b, c in zip(*options)]


class _Fetched:
    """The fetched vertices of all slots: for each vector and corner, indices, then every stream's words.

    A large mesh has left the cache by now. In short loops of their own, the misses overlap.
    """

    def __init__(self, shading: Shading, streams: Mapping[int, Stream], corners: int) -> None:
        self._shading, self._streams, self._corners = shading, streams, corners
        *starts, self._rows = accumulate((each.word_count for each in streams.values()), initial=1)
        self._starts = dict(zip(streams, starts))

    def _row(self, at: Value, corner: Value | int, row: int) -> Pointer:
        return self._shading.fetched + (
            (at * self._corners + corner * lane_count()) * self._rows + row * lane_count()
        )

    def put_indices(self, at: Value, vertices: Sequence[Value]) -> None:
        for corner, indices in enumerate(vertices):
            self._row(at, corner, 0)[0] = indices

    def fetch(self, count: Value) -> None:
        lanes = lane_count()
        with flow.counting(0, (count + (lanes - 1) & -lanes) * self._corners, lanes) as each:
            for stream in self._streams.values():
                stream.prefetch(self._shading.fetched + each * self._rows)
        for register, stream in self._streams.items():
            with flow.counting(0, (count + (lanes - 1) & -lanes) * self._corners, lanes) as each:
                indices = self._shading.fetched + each * self._rows
                for row, word in enumerate(stream.at(load(indices)), self._starts[register]):
                    indices[row * lanes] = word

    def vertices(self, at: Value, instance: Value, shared: dict[int, Words], corner: Value) -> Vertices:
        words = {
            register: [
                load(self._row(at, corner, start + word))
                for word in range(self._streams[register].word_count)
            ]
            for register, start in self._starts.items()
        }
        return Vertices(load(self._row(at, corner, 0)), instance, fetched=shared | words)


def _plane_rows(name: str, plane: Plane) -> Rows:
    return {(name, term): value for term, value in zip("abc", plane)}


def _weight_rows(planes: Sequence[Plane]) -> Rows:
    rows = _plane_rows("sum", [sum(terms[1:], terms[0]) for terms in zip(*planes)])
    for corner, plane in enumerate(planes[1:], 1):
        rows |= _plane_rows(f"e{corner}", plane)
    return rows


def _line_rows(line: Line) -> Rows:
    return _plane_rows("across", line.across) | {"length": line.length}


def _axis_rows(rows: Rows, clips: Sequence[Axes], bulge: Axes) -> Rows:
    """A tube's `AXIS_ROWS`, from its line's. With an end outside the guard band it counts as endless."""
    (a, b, offset), length = (rows["across", term] for term in "abc"), rows["length"]
    sign = select(rows["e1", "a"] * b - rows["e1", "b"] * a < 0.0, -1.0, 1.0)
    has_direction = (a != 0.0) | (b != 0.0)
    x, y, is_endless = select(has_direction, sign * b, 1.0), -sign * a, has_direction & (length == 0.0)
    start, end = (clip[2] for clip in clips)
    whole, second = (rows[plane, "a"] * x + rows[plane, "b"] * y for plane in ("sum", "e1"))
    depths = [clip[2] / clip[3] for clip in clips]
    middle = select(is_endless, select(clips[0][3] > clips[1][3], *depths), (depths[0] + depths[1]) * 0.5)
    rise = select(is_endless, start * (whole - second) + end * second, depths[1] - depths[0])
    slope = bulge[0] - bulge[1] * middle
    tilt = tilt_of(select(is_endless, 1.0, length), select(slope != 0.0, rise / slope, 0.0))
    ends = select(is_endless, -math.inf, 0.0), select(is_endless, math.inf, length)
    return dict(zip(AXIS_ROWS, (x, y, sign * offset, *ends, tilt)))


def _whole_rows(corners: Sequence[Corner]) -> Rows:
    if len(corners) == 1:
        return _weight_rows([level_plane(corners[0].weight)])
    if len(corners) == 2:
        line = line_between(*corners)
        return _weight_rows(line.ends) | _line_rows(line)
    planes, area = triangle_planes(corners)
    return _weight_rows(planes) | {"area": area}


def _unfilled_rows(corners: Sequence[Corner], part: Value, first: Value) -> Rows:
    """The set-up rows of a triangle drawn filled, as an edge or as a point, starting at corner `first`."""
    start, end = Corner(*_pick(first, *corners)), Corner(*_pick(first, *corners[1:], corners[0]))
    (whole, area), edge = triangle_planes(corners), line_between(start, end)
    point, nothing = level_plane(start.weight), level_plane(broadcast(f32, 0.0))
    kind, planes = u32(part != WHOLE) + u32(part >= FIRST_CORNER), []
    for corner, in_whole in enumerate(whole):
        rank = (corner + 3 - first) % 3
        in_edge, in_point = _pick(rank, *edge.ends, nothing), _pick(rank, point, nothing, nothing)
        planes.append(_pick(kind, in_whole, in_edge, in_point))
    return _weight_rows(planes) | _line_rows(edge) | {"area": area, "part": part}


def _general_rows(
    clips: Sequence[Axes], scale: Axes, translate: Axes, part: tuple[Value, Value] | None = None
) -> Rows:
    """The set-up rows of any primitive. The origin lies on it, so a small one is exact wherever it is."""
    corners = [corner_at(clip, scale, translate) for clip in clips]
    anchor = Corner(*_pick(part[1], *corners)) if part else corners[0]
    x, y = (select(anchor.is_snapped, anchor[k], translate[k] * (1 / SUBPIXELS)) for k in range(2))
    corners = [each.seen_from(x, y) for each in corners]
    return (_unfilled_rows(corners, *part) if part else _whole_rows(corners)) | {"x": x, "y": y}


def _filled_rows(clips: Sequence[Axes], scale: Axes, translate: Axes) -> Rows:
    """The set-up rows of filled triangles, with a fast path for those well inside the guard band."""
    origin, planes, area, is_near = near_triangle(clips, scale, translate)
    near = _weight_rows(planes) | {"area": area, "x": origin[0], "y": origin[1]}
    rows = flow.Variables(near.values())
    with flow.when(any_lane(~is_near), likely=False):
        far = _general_rows(clips, scale, translate)
        rows.values = [select(is_near, value, far[name]) for name, value in near.items()]
    return dict(zip(near, rows.values))


@dataclass(frozen=True)
class Setup:
    """Fills `Shading.setup` for each slot."""

    assembly: Assembler | None  # None if vertices are stored
    source: VertexSource
    linkage: Linkage
    point_size: PointSize | None
    provokes_first: bool
    front_is_negative: bool  # the sign of a front face's area
    decoration: Stage | None = None  # a geometry shader that only decorates
    parameters: ClassVar = (Shading,)

    @property
    def _last(self) -> Stage:
        return self.decoration or self.source.stage

    @property
    def _wanted(self) -> set[int]:
        if self.decoration:
            return set(self.decoration.fed_by(self.source.stage).values())
        registers = {self.source.stage.output("POSITION"), self.source.stage.output("PRIM_ID")}
        registers |= {
            self.point_size.register if self.point_size else None,
            self.source.stage.output("BULGE"),
        }
        registers |= {register for link in self.linkage.links for register in (link.front, link.back)}
        return {register for register in registers if register is not None}

    def _provoking(self, outputs: Sequence[Outputs]) -> Outputs:
        return outputs[0 if self.provokes_first else -1]

    def _assemble(self, shading: Shading, draw: Draw, fetched: _Fetched, at: Value) -> tuple[Value, Value]:
        """Assemble one vector of primitives into `fetched`. Returns their instances and primitive ids."""
        ids = load(shading.ids + at)
        if not self.assembly:
            layout = Stored(self.source.stage)
            fetched.put_indices(
                at, [ids + corner * (layout.words // 4) for corner in range(self.linkage.corners)]
            )
            return ids, layout.primitive_id(shading.stored, ids)
        split = flow.Variables([broadcast(u32, 0), ids])
        with flow.when(any_lane(ids >= draw.primitives)):
            split.values = divide(ids, draw.primitives)
        instance, number = split.values
        vertices, _, id = self.assembly.primitives(draw, number)
        fetched.put_indices(at, vertices)
        return instance, id

    def _viewport_field(self, pipeline: Pipeline, viewport: Value, name: str, index: int = 0) -> Value:
        field = byte_offset(pipeline.viewports, getattr(Viewport, name).offset, f32) + index
        if self.source.stage.output("VIEWPORT_INDEX") is None or self.assembly:
            return splat(field[0])
        return field[i32(viewport) * (size_of(Viewport) // 4)]

    def _geometry_rows(self, pipeline: Pipeline, outputs: Sequence[Outputs], parts: Value) -> Rows:
        part, viewport, is_unfilled = parts & 0xFF, parts >> 8, self.linkage.is_unfilled
        first = select(part == WHOLE, 0, part - FIRST_EDGE) % 3
        clips = [clip_position(self._last, each) for each in outputs]
        scale, translate = (
            [self._viewport_field(pipeline, viewport, name, axis) for axis in range(2)]
            for name in ("scale", "translate")
        )
        if len(clips) == 3 and not is_unfilled:
            rows = _filled_rows(clips, scale, translate)
        else:
            rows = _general_rows(clips, scale, translate, (part, first) if is_unfilled else None)
        rows |= {("w", corner): clip[3] for corner, clip in enumerate(clips)}
        rows |= {name: self._viewport_field(pipeline, viewport, name) for name in ("z_low", "z_high")}
        if self.linkage.needs_axis and (bulge := self.source.stage.output("BULGE")) is not None:
            rows |= _axis_rows(rows, clips, outputs[0][bulge])
            rows["point_size"] = splat(pipeline.lines.half_width * (2 / SUBPIXELS))
        if self.point_size:
            sizes = [[splat(self.point_size.pixels(pipeline, each))] for each in outputs]
            (rows["point_size"],) = _pick(first, *sizes) if is_unfilled else sizes[0]
        return rows

    def _attribute_rows(self, outputs: Sequence[Outputs], is_front: Value) -> Rows:
        rows: Rows = {}
        for register, channels, varies, front, back in self.linkage.links:
            if varies is Varies.FACE_NORMAL:
                normal = [*face_normal([each[front] for each in outputs]), broadcast(f32, 0.0)]
                rows |= {(register, channel, 0): normal[channel] for channel in channels}
                continue
            for channel in channels:
                first, *others = (
                    each[front][channel]
                    if back == front
                    else select(is_front, each[front][channel], each[back][channel])
                    for each in ([self._provoking(outputs)] if varies is Varies.FLAT else outputs)
                )
                terms = [first, *(value - first for value in others)]
                rows |= {(register, channel, rank): term for rank, term in enumerate(terms)}
        return rows

    def emit(self, shading: Shading) -> None:
        with prologue():
            draw, pipeline, count = shading.draw, shading.job.pipeline, shading.slot_count
        for row in (shading.ids, shading.parts):  # lanes past the last slot repeat a real one
            row[count] = splat(row[0])
        corners, wanted = self.linkage.corners, self._wanted
        fetched = _Fetched(shading, streams_of(self.source, draw, wanted), corners)
        instances, primitive_ids = stack(u32, SLOT_ROW), stack(u32, SLOT_ROW)
        with flow.counting(0, count, lane_count()) as at:
            instances[at], primitive_ids[at] = self._assemble(shading, draw, fetched, at)
        fetched.fetch(count)

        with flow.counting(0, count, lane_count()) as at:
            instance = load(instances + at)
            vertices_at = partial(
                fetched.vertices, at, instance, instance_words(self.source, draw, wanted, instance)
            )
            outputs = corner_outputs(self.source, draw, shading.stored, corners, vertices_at, wanted)
            parts, primitive_id = load(shading.parts + at), load(primitive_ids + at)
            if self.decoration:
                outputs = decorated(self.decoration, self.source.stage, draw, outputs, primitive_id)
                primitive_id = broadcast(u32, 0)
            if (self.decoration or not self.assembly) and (
                register := self._last.output("PRIM_ID")
            ) is not None:
                primitive_id = self._provoking(outputs)[register][0]
            rows, is_front = self._geometry_rows(pipeline, outputs, parts), broadcast(boolean, True)
            if "area" in rows:
                is_front = (rows["area"] < 0.0) == self.front_is_negative
            rows |= self._attribute_rows(outputs, is_front)
            rows |= {"facing": select(is_front, 1.0, -1.0), "primitive_id": primitive_id}
            for name, row in self.linkage.rows.items():
                shading.setup[at + row * SLOT_ROW] = bitcast(rows[name], f32)
