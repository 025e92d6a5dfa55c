"""Which samples lines and points cover. Like `coverage`, it serves vectors and scalars alike."""

from typing import Any, NamedTuple

from swr.frontend.coverage import Bounds, Point, sample_box
from swr.native.raster.edges import EdgeFunction, with_tie_rule
from swr.native.records.front import SIZE_SHIFT
from swr.native.records.pipeline import HALF_PIXEL, SUBPIXEL_BITS, LineRules, Pipeline, Viewport
from swr.native.simd.arith import mad, select, sqrt
from swr.native.simd.value import Value, boolean, f32


class AliasedLine(NamedTuple):
    """A line's pixels: those between two edges, in columns (rows, if y is major) `first` up to `end`."""

    is_x_major: Any
    is_backward: Any
    first: Any
    end: Any
    lower: EdgeFunction
    upper: EdgeFunction


def _diamond(x: Value, y: Value, is_x_major: Value, bottom_edge_rule: Any) -> tuple[Value, Value, Value]:
    """An endpoint's column, whether it is inside that pixel's diamond, and whether it is past the centre."""
    column = (x + (HALF_PIXEL - 1)) >> SUBPIXEL_BITS
    row = (y + (HALF_PIXEL - 1) + bottom_edge_rule) >> SUBPIXEL_BITS
    u, v = x - (column << SUBPIXEL_BITS), y - (row << SUBPIXEL_BITS)
    distance = abs(u) + abs(v)
    is_inside = (distance < HALF_PIXEL) | ((distance == HALF_PIXEL) & (u > 0))
    return select(is_x_major, column, row), is_inside, select(is_x_major, u, v) > 0


def aliased_line(start: Point, end: Point, pipeline: Pipeline) -> AliasedLine:
    """Set up a line by the diamond-exit rule: a pixel is drawn if the line leaves its inscribed diamond.

    The endless line meets exactly one diamond in each column, that of the pixel within half a pixel of it,
    so only the ends need the diamonds. A wide line is the lowest of its rows, repeated.
    """
    rules, bottom_edge_rule = pipeline.lines, pipeline.coverage.bottom_edge_rule
    whole = start.x.type
    dx, dy = end.x - start.x, end.y - start.y
    is_x_major = abs(dx) >= abs(dy)
    is_backward = select(is_x_major, dx, dy) < 0

    shift, zero = (rules.width - 1) * HALF_PIXEL, dx - dx
    shift_x, shift_y = select(is_x_major, zero, shift), select(is_x_major, shift, zero)

    def boundary(point: Point, is_drawn: Any) -> Value:
        """The side of an end's column at which drawing starts or stops."""
        x, y = point.x - shift_x, point.y - shift_y
        column, is_inside, is_past = _diamond(x, y, is_x_major, bottom_edge_rule)
        return column + whole(select(is_drawn, ~is_backward, select(is_inside, is_backward, is_past)))

    has_length = (dx | dy) != 0
    begins, stops = boundary(start, boolean(False)), boundary(end, has_length & (rules.last_pixel != 0))

    # The distance from the line along the minor axis, times the line's extent along the major one.
    keeps_sign = is_x_major ^ is_backward
    a, b = select(keeps_sign, -dy, dy), select(keeps_sign, dx, -dx)
    c = -(a * start.x + b * start.y)
    half_width = select(is_x_major, b, a) * (rules.width * HALF_PIXEL)
    return AliasedLine(
        is_x_major,
        is_backward,
        select(is_backward, stops, begins),
        select(is_backward, begins, stops),
        with_tie_rule(a, b, half_width + c, bottom_edge_rule),
        with_tie_rule(-a, -b, half_width - c, bottom_edge_rule),
    )


def rectangle(a: Point, b: Point, start: Any, stop: Any, rules: LineRules) -> tuple[Point, ...]:
    """The corners, in strip order, of a line's part between two fractions of its length."""
    dx, dy = b.x - a.x, b.y - a.y
    scale = 1.0 / sqrt(dx * dx + dy * dy)
    along_x, along_y = dx * scale, dy * scale
    corners = []
    for fraction, end, outwards in ((f32(start), 0.0, -rules.end_cap), (f32(stop), 1.0, rules.end_cap)):
        cap = select(fraction == end, outwards, 0.0)
        x, y, z = (mad(fraction, q, (1.0 - fraction) * p) for p, q in zip(a, b))
        for side in (-rules.half_width, rules.half_width):
            corners.append(Point(x + along_x * cap - along_y * side, y + along_y * cap + along_x * side, z))
    return tuple(corners)


def point_box(centre: Point, outcode: Any, pipeline: Pipeline) -> Bounds:
    rules, bottom_edge_rule = pipeline.points, pipeline.coverage.bottom_edge_rule
    half_size = centre.x.type(outcode >> SIZE_SHIFT + 1) + rules.margin
    # OpenGL's old points belong to the pixel that holds their centre, which breaks ties the other way.
    nudge = centre.x.type(rules.is_legacy)
    x, y = centre.x + nudge, centre.y + nudge * (1 - 2 * bottom_edge_rule)
    return sample_box(Bounds(x, y, x, y), half_size, bottom_edge_rule)


def is_in_viewport(centre: Point, viewport: Viewport) -> Any:
    x, y = (abs(centre[axis] - viewport.translate[axis]) <= abs(viewport.scale[axis]) for axis in (0, 1))
    return x & y
