"""Attribute set-up, for the primitives that reach a tile's shading. A lane is a primitive.

It finds the primitive's vertices again and runs the whole vertex shader on them. Weights come from the
corners in homogeneous coordinates, after Olano and Greer, which also holds for corners behind the eye:
so no attribute is ever clipped.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from swr.jit.assembly import Assembly
from swr.jit.linkage import Linkage, Varies
from swr.jit.positions import PointSize, clip_position, inside_guard_planes, project
from swr.jit.stage import Outputs
from swr.jit.vertices import Stored, VertexSource, corner_outputs
from swr.native import flow
from swr.native.arith import fma, mad, rint, select, sqrt
from swr.native.emit import current, prologue
from swr.native.lanes import lane_index
from swr.native.layout import size_of
from swr.native.memory import byte_offset, load
from swr.native.records.back import SLOT_ROW, Shading
from swr.native.records.bins import FIRST_CORNER, FIRST_EDGE, WHOLE
from swr.native.records.jobs import Draw
from swr.native.records.pipeline import SUBPIXELS, Pipeline, Viewport
from swr.native.value import Value, bitcast, boolean, broadcast, f32, f64, i32, lane_count, splat, u32

Plane = list[Value]  # a, b and c


class Corner(NamedTuple):
    """Homogeneous, in pixels. Within the guard band it is the snapped position, with h = 1."""

    x: Value
    y: Value
    h: Value
    weight: Value  # h / w
    is_snapped: Value


def _corner(clip: Sequence[Value], scale: Sequence[Value], translate: Sequence[Value]) -> Corner:
    left, right, top, bottom = inside_guard_planes(clip, scale, translate)
    is_snapped, w = left & right & top & bottom, clip[3]
    x, y = (
        select(is_snapped, rint(window), mad(clip[axis], scale[axis], w * translate[axis])) * (1 / SUBPIXELS)
        for axis, window in enumerate(project(clip, scale, translate))
    )
    return Corner(x, y, select(is_snapped, 1.0, w), select(is_snapped, 1.0 / w, 1.0), is_snapped)


def _determinant(a: Value, b: Value, c: Value, d: Value) -> Value:
    """`a d - b c` without cancellation (Kahan's way), so that a sliver faces the way that it was culled by."""
    if not current.target.has_fma:
        return f32(f64(a) * f64(d) - f64(b) * f64(c))
    product = b * c
    return fma(a, d, -product) + fma(-b, c, product)


def _line_through(p: Corner, q: Corner) -> Plane:
    return [p.y * q.h - p.h * q.y, p.h * q.x - p.x * q.h, _determinant(p.x, p.y, q.x, q.y)]


def _triangle_planes(corners: Sequence[Corner]) -> tuple[list[Plane], Value]:
    """Each corner's screen-space weight over its w, and a number with the sign of the triangle's area."""
    lines = [_line_through(corners[k - 2], corners[k - 1]) for k in range(3)]
    a, b, c = lines[0]
    determinant = mad(a, corners[0].x, mad(b, corners[0].y, c * corners[0].h))
    inverse = 1.0 / determinant
    scales = [corner.weight * inverse for corner in corners]
    return [[term * scale for term in line] for line, scale in zip(lines, scales)], determinant


def _line_planes(start: Corner, end: Corner) -> tuple[list[Plane], Value]:
    """A line is a triangle with a corner at infinity, square to it. That one's weight is the distance across."""
    x, y, _ = _line_through(start, end)
    length, one = sqrt(x * x + y * y), broadcast(f32, 1.0)
    planes, _ = _triangle_planes(
        [start, end, Corner(x / length, y / length, one - one, one, start.is_snapped)]
    )
    return planes, select(start.is_snapped & end.is_snapped, length, 0.0)


def _pick(choice: Value, options: Sequence[Any]) -> Any:
    """`options[choice]` in each lane, member by member."""
    if not isinstance(options[0], Value):
        members = [_pick(choice, each) for each in zip(*options)]
        return Corner(*members) if isinstance(options[0], Corner) else members
    return select(choice == 0, options[0], select(choice == 1, options[1], options[2]))


def _divide(number: Value, divisor: Value) -> tuple[Value, Value]:
    """No CPU divides integer vectors. In float64 the quotient is near enough to truncate."""
    quotient = u32((f64(number) + 0.5) * (1.0 / f64(divisor)))
    return quotient, number - quotient * divisor


@dataclass(frozen=True)
class Setup:
    """Fills `Shading.setup` for each slot."""

    assembly: Assembly | None  # None if vertices are stored
    source: VertexSource
    linkage: Linkage
    point_size: PointSize | None
    provokes_first: bool
    front_is_negative: bool  # the sign of a front face's area
    parameters: ClassVar = (Shading,)

    def _vertices(self, shading: Shading, draw: Draw, ids: Value) -> tuple[list[Outputs], Value]:
        """The outputs at each corner, and the primitive's id."""
        wanted = {self.source.stage.output("POSITION"), self.point_size.register if self.point_size else None}
        wanted |= {register for link in self.linkage.links for register in (link.front, link.back)}
        if isinstance(self.source, Stored) or self.assembly is None:
            step = Stored(self.source.stage).words // 4
            vertices, instance, id = (
                [ids + corner * step for corner in range(self.linkage.corners)],
                ids,
                ids & 0,
            )
        else:
            instance, number = _divide(ids, draw.primitives)
            vertices, _, id = self.assembly.primitives(draw, number)
        registers = {register for register in wanted if register is not None}
        return corner_outputs(self.source, draw, shading.stored, vertices, instance, registers), id

    def _viewport_field(self, pipeline: Pipeline, viewport: Value, name: str, index: int = 0) -> Value:
        field = byte_offset(pipeline.viewports, getattr(Viewport, name).offset, f32) + index
        if self.source.stage.output("VIEWPORT_INDEX") is None or self.assembly:
            return splat(field[0])
        return field[i32(viewport) * (size_of(Viewport) // 4)]

    def _weights(
        self, corners: list[Corner], part: Value, first: Value
    ) -> tuple[list[Plane], dict[Any, Value]]:
        """Each corner's plane, and the other rows that come with them. `first` is where the part begins."""
        zero, rows = broadcast(f32, 0.0), dict[Any, Value]()
        start, end = corners[0], corners[-1]
        if self.linkage.is_unfilled:
            start, end = _pick(first, corners), _pick(first, corners[1:] + corners[:1])
        point = [zero, zero, start.weight]
        if len(corners) == 1:
            return [point], rows

        if len(corners) == 2 or self.linkage.is_unfilled:
            (*ends, across), rows["length"] = _line_planes(start, end)
            rows |= {("across", term): value for term, value in zip("abc", across)}
            if len(corners) == 2:
                return ends, rows
        planes, rows["area"] = _triangle_planes(corners)
        if self.linkage.is_unfilled:
            kind, none = u32(part != WHOLE) + u32(part >= FIRST_CORNER), [zero] * 3
            roles = [(corner + 3 - first) % 3 for corner in range(3)]
            planes = [
                _pick(kind, [plane, _pick(role, [*ends, none]), _pick(role, [point, none, none])])
                for plane, role in zip(planes, roles)
            ]
        return planes, rows

    def _attributes(self, outputs: list[Outputs], is_front: Value) -> dict[Any, Value]:
        rows = {}
        for link in self.linkage.links:
            for channel in link.channels:
                values = [
                    select(is_front, each[link.front][channel], each[link.back][channel]) for each in outputs
                ]
                if link.varies is Varies.FLAT:
                    terms = [values[0 if self.provokes_first else -1]]
                else:
                    terms = [values[0], *(value - values[0] for value in values[1:])]
                rows |= {(link.register, channel, rank): term for rank, term in enumerate(terms)}
        return rows

    def emit(self, shading: Shading) -> None:
        with prologue():
            draw, pipeline, count = shading.draw, shading.job.pipeline, shading.slot_count
        with flow.counting(0, count, lane_count()) as at:
            exists = lane_index() < count - at
            ids, parts = (select(exists, load(row + at), row[at]) for row in (shading.ids, shading.parts))
            part, viewport = parts & 0xFF, parts >> 8
            first = select(part == WHOLE, 0, part - FIRST_EDGE) % 3
            outputs, primitive_id = self._vertices(shading, draw, ids)
            clips = [clip_position(self.source.stage, each) for each in outputs]
            scale, translate = (
                [self._viewport_field(pipeline, viewport, name, axis) for axis in range(2)]
                for name in ("scale", "translate")
            )
            corners = [_corner(clip, scale, translate) for clip in clips]

            # With the origin on the primitive, a small one's arithmetic is exact wherever it lies.
            anchor = _pick(first, corners) if self.linkage.is_unfilled else corners[0]
            x, y = (
                select(anchor.is_snapped, anchor[axis], translate[axis] * (1 / SUBPIXELS))
                for axis in range(2)
            )
            corners = [
                each._replace(x=mad(-x, each.h, each.x), y=mad(-y, each.h, each.y)) for each in corners
            ]
            planes, rows = self._weights(corners, part, first)
            total = [sum(terms[1:], terms[0]) for terms in zip(*planes)]
            for name, plane in zip(("sum", "e1", "e2"), (total, *planes[1:])):
                rows |= {(name, term): value for term, value in zip("abc", plane)}

            is_front = (
                (rows["area"] < 0.0) == self.front_is_negative if "area" in rows else broadcast(boolean, True)
            )
            rows |= self._attributes(outputs, is_front)
            rows |= {("w", corner): clip[3] for corner, clip in enumerate(clips)}
            rows |= {name: self._viewport_field(pipeline, viewport, name) for name in ("z_low", "z_high")}
            rows |= {
                "x": x,
                "y": y,
                "facing": select(is_front, 1.0, -1.0),
                "primitive_id": primitive_id,
                "part": part,
            }
            if self.point_size:
                sizes = [splat(self.point_size.pixels(pipeline, each)) for each in outputs]
                rows["point_size"] = _pick(first, sizes) if self.linkage.is_unfilled else sizes[0]
            for name, row in self.linkage.rows.items():
                shading.setup[at + row * SLOT_ROW] = bitcast(rows[name], f32)
