"""The inner loops of `marching_cubes`, for Numba. They take a row's bits 32 at a time."""

from typing import Any

from swr.datasets.cube_cases import CASE_BYTES, Cubes
from swr.native.simd.arith import popcount, sqrt, trailing_zeros
from swr.native.simd.memory import at_address, prefetch, stack
from swr.native.simd.value import f32, f64, i8, i16, i32, i64, u8, u16
from swr.native.toolchain.kernel import entry_point, kernel, out_of_line

_ROWS_AHEAD = 4


def _word(cubes: Cubes, row: Any, x: Any) -> Any:
    """The bits of a row's points from x on, which is a multiple of 32."""
    return at_address(cubes.bits + row * cubes.row_bytes + (x >> 3), i64)[0]


@kernel
def _first_bits(count: int) -> int:
    return (1 << min(count, 32)) - 1


@kernel
def _crossed_edges(cubes: Cubes, y: int, z: int, x: int, axis: int) -> Any:
    """A bit for each of 32 points whose edge along an axis is crossed."""
    sizes = cubes.sizes
    own = _word(cubes, z * sizes[1] + y, x)
    if axis == 0:
        return (own ^ own >> 1) & _first_bits(sizes[0] - 1 - x)
    y, z = min(y + (axis == 1), sizes[1] - 1), min(z + (axis == 2), sizes[2] - 1)
    return (own ^ _word(cubes, z * sizes[1] + y, x)) & _first_bits(32)


@kernel
def _cell_words(cubes: Cubes, row: int, x: int) -> tuple[Any, ...]:
    """The bits of the four rows around 32 cells, and a bit for each of those that is crossed."""
    a, b = _word(cubes, row, x), _word(cubes, row + 1, x)
    c, d = _word(cubes, row + cubes.sizes[1], x), _word(cubes, row + cubes.sizes[1] + 1, x)
    differing = a ^ b | a ^ c | a ^ d
    return a, b, c, d, (differing | differing >> 1 | a ^ a >> 1) & _first_bits(cubes.sizes[0] - 1 - x)


@kernel
def _case(a: int, b: int, c: int, d: int, bit: Any) -> int:
    return a >> bit & 3 | (b >> bit & 3) << 2 | (c >> bit & 3) << 4 | (d >> bit & 3) << 6


@entry_point
def count_rows(cubes: Cubes, first_z: int, end_z: int) -> int:
    sizes, cases = cubes.sizes, at_address(cubes.cases, u8)
    vertices, triangles = at_address(cubes.vertex_starts, i64), at_address(cubes.triangle_starts, i64)
    for z in range(first_z, end_z):
        for y in range(sizes[1]):
            row, count, along_x, along_y, along_z = z * sizes[1] + y, 0, 0, 0, 0
            for x in range(0, sizes[0], 32):
                along_x += popcount(_crossed_edges(cubes, y, z, x, 0))
                along_y += popcount(_crossed_edges(cubes, y, z, x, 1))
                along_z += popcount(_crossed_edges(cubes, y, z, x, 2))
                if y + 1 < sizes[1] and z + 1 < sizes[2]:
                    a, b, c, d, crossed = _cell_words(cubes, row, x)
                    while crossed:
                        count += cases[CASE_BYTES * _case(a, b, c, d, trailing_zeros(crossed))]
                        crossed &= crossed - 1
            vertices[3 * row], vertices[3 * row + 1], vertices[3 * row + 2] = along_x, along_y, along_z
            triangles[row] = count
    return 0


@kernel
def _value(values: Any, kind: int, at: int) -> float:
    if kind == 0:
        return f64(at_address(values, f32)[at])
    if kind == 1:
        return f64(at_address(values, u8)[at])
    if kind == 2:
        return f64(at_address(values, i16)[at])
    if kind == 3:
        return f64(at_address(values, u16)[at])
    return f64(at_address(values, i8)[at]) if kind == 4 else at_address(values, f64)[at]


@kernel
def _slope(cubes: Cubes, at: int, axis: int, step: int) -> float:
    """The central difference along an axis, at a value that is `step` along it."""
    low, high, pitch = int(step > 0), int(step + 1 < cubes.sizes[axis]), cubes.pitches[axis]
    values, kind = cubes.values, cubes.kind
    rise = _value(values, kind, at + high * pitch) - _value(values, kind, at - low * pitch)
    return rise * at_address(cubes.per_span[axis], f64)[step]


@kernel
def _along(cubes: Cubes, first: int, second: int, share: float, axis: int, step: int, onwards: int) -> Any:
    """One coordinate of a vertex, and of its gradient."""
    places = at_address(cubes.coordinates[axis], f64)
    start, end = _slope(cubes, first, axis, step), _slope(cubes, second, axis, step + onwards)
    return places[step] + share * (places[step + onwards] - places[step]), start + share * (end - start)


@kernel
def _times(row: Any, x: float, y: float, z: float) -> Any:
    return row[0] * x + row[1] * y + row[2] * z


@kernel
def _write_vertex(cubes: Cubes, number: int, x: Any, y: int, z: int, axis: int) -> None:
    first = x * cubes.pitches[0] + y * cubes.pitches[1] + z * cubes.pitches[2]
    second, point = first + cubes.pitches[axis], cubes.point_pitches
    for layer in range(-1, 3):  # the surface goes on in the next rows
        ahead = first + _ROWS_AHEAD * cubes.pitches[1] + layer * cubes.pitches[2]
        prefetch(at_address(cubes.values + ahead * cubes.value_bytes, u8))
    start, end = _value(cubes.values, cubes.kind, first), _value(cubes.values, cubes.kind, second)
    share = (cubes.level - start) / (end - start) + (end - end)  # which is NaN at an infinite end
    if cubes.edges:
        at_address(cubes.edges, i64)[number] = (x * point[0] + y * point[1] + z * point[2]) << 2 | axis
        at_address(cubes.shares, f32)[number] = share
    u, du = _along(cubes, first, second, share, 0, x, int(axis == 0))
    v, dv = _along(cubes, first, second, share, 1, y, int(axis == 1))
    w, dw = _along(cubes, first, second, share, 2, z, int(axis == 2))
    turn, normal = cubes.to_normal, at_address(cubes.normals, f32) + 3 * number
    nx, ny, nz = _times(turn, du, dv, dw), _times(turn + 3, du, dv, dw), _times(turn + 6, du, dv, dw)
    scale = 1.0 / sqrt(nx * nx + ny * ny + nz * nz)
    normal[0], normal[1], normal[2] = nx * scale, ny * scale, nz * scale
    for row in range(3):
        coordinate = _times(cubes.to_world + 4 * row, u, v, w) + cubes.to_world[4 * row + 3]
        if cubes.has_doubles:
            at_address(cubes.points, f64)[3 * number + row] = coordinate
        else:
            at_address(cubes.points, f32)[3 * number + row] = coordinate


@out_of_line
def _write_vertices(cubes: Cubes, y: int, z: int) -> None:
    starts = at_address(cubes.vertex_starts, i64) + 3 * (z * cubes.sizes[1] + y)
    for axis in range(3):
        number, x = starts[axis], -32
        while number < starts[axis + 1]:
            x += 32
            crossed = _crossed_edges(cubes, y, z, x, axis)
            while crossed:
                _write_vertex(cubes, number, x + trailing_zeros(crossed), y, z, axis)
                number, crossed = number + 1, crossed & crossed - 1


@out_of_line
def _write_triangles(cubes: Cubes, y: int, z: int) -> None:
    """`ids` has the next vertex on each of a cell's edges. An edge across the row is also the next cell's."""
    row, layer, ids = z * cubes.sizes[1] + y, cubes.sizes[1], stack(i32, 12)
    starts, number = (
        at_address(cubes.vertex_starts, i64) + 3 * row,
        at_address(cubes.triangle_starts, i64)[row],
    )
    ids[0], ids[1], ids[2], ids[3] = starts[0], starts[3], starts[3 * layer], starts[3 * layer + 3]
    ids[4], ids[6], ids[8], ids[10] = starts[1], starts[3 * layer + 1], starts[2], starts[5]
    corners, cells, swap = at_address(cubes.triangles, i32), at_address(cubes.cells, i32), cubes.is_mirrored
    first_cell = y * cubes.cell_pitches[1] + z * cubes.cell_pitches[2]
    x, end = -32, at_address(cubes.triangle_starts, i64)[row + 1]
    while number < end:
        x += 32
        a, b, c, d, crossed = _cell_words(cubes, row, x)
        while crossed:
            bit, crossed = trailing_zeros(crossed), crossed & crossed - 1
            case = _case(a, b, c, d, bit)
            along_x, along_y, along_z = case ^ case >> 1, case ^ case >> 2, case ^ case >> 4
            ids[5], ids[7] = ids[4] + (along_y & 1), ids[6] + (along_y >> 4 & 1)
            ids[9], ids[11] = ids[8] + (along_z & 1), ids[10] + (along_z >> 2 & 1)
            edges = at_address(cubes.cases, u8) + CASE_BYTES * case
            for first in range(1, 1 + 3 * edges[0], 3):
                corners[3 * number], cells[number] = (
                    ids[edges[first]],
                    first_cell + (x + bit) * cubes.cell_pitches[0],
                )
                corners[3 * number + 1] = ids[edges[first + 1 + swap]]
                corners[3 * number + 2] = ids[edges[first + 2 - swap]]
                number += 1
            for edge in range(4):
                ids[edge] += along_x >> 2 * edge & 1
                ids[4 + 2 * edge] = ids[5 + 2 * edge]


@entry_point
def write_rows(cubes: Cubes, first_z: int, end_z: int) -> int:
    for z in range(first_z, end_z):
        for y in range(cubes.sizes[1]):
            _write_vertices(cubes, y, z)
            if y + 1 < cubes.sizes[1] and z + 1 < cubes.sizes[2]:
                _write_triangles(cubes, y, z)
    return 0
