"""The loops of `adjacency` that NumPy cannot do quickly. Only the compiler's process imports this module."""

import math
from functools import reduce
from typing import Annotated, Any

from swr.native.simd.arith import mad, maximum, minimum, select, sqrt
from swr.native.simd.lanes import from_lanes, lane_index, store_interleaved
from swr.native.simd.memory import Pointer, address, cast, prefetch, spill
from swr.native.simd.value import Value, f32, f64, i32, i64, u8, u32
from swr.native.toolchain.kernel import LANES, entry_point, kernel
from swr.scene.objects.side_kinds import CREASE, FIRST, GENTLE, NO_SIDE, SLOTS_A_PLACE, WOUND_ALIKE

Words = Annotated[Pointer, u32]
Floats = Annotated[Pointer, f32]
Doubles = Annotated[Pointer, f64]
Bytes = Annotated[Pointer, u8]

_MIXER = 0x2545F4914F6CDD1D
_AHEAD = 12  # rows whose slot of a hash table is prefetched
# Of atan(x) / x in x squared, within 2e-8 up to 1 (Abramowitz and Stegun, 4.4.49)
_ARCTANGENT = (
    *(0.0028662257, -0.0161657367, 0.0429096138, -0.0752896400),
    *(0.1065626393, -0.1420889944, 0.1999355085, -0.3333314528, 1.0),
)


def _angle(sine: Value, cosine: Value) -> Value:
    """`atan2` for a positive sine. The two need not be of unit length."""
    ratio = f32(minimum(sine, abs(cosine)) / maximum(sine, abs(cosine)))
    angle = ratio * reduce(
        lambda total, term: mad(total, ratio * ratio, term), _ARCTANGENT[1:], f32(_ARCTANGENT[0])
    )
    angle = select(sine > abs(cosine), math.pi / 2 - angle, angle)
    return select(cosine < 0.0, math.pi - angle, angle)


def _corners(positions: Pointer, triangles: Pointer, at: Any, count: Any) -> tuple[Value, ...]:
    """The nine coordinates of a vector of triangles. Lanes past the end repeat the last."""
    first_of = spill(minimum(lane_index() + i32(at), i32(count - 1)) * 3)
    vertices = [
        [positions + 3 * i64(triangles[first_of(lane) + k]) for lane in range(LANES)] for k in range(3)
    ]
    return tuple(f64(from_lanes([each[axis] for each in corner])) for corner in vertices for axis in range(3))


def _dot(a: list[Value], b: list[Value]) -> Value:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _put_measures(corners: tuple[Value, ...], normals: Pointer, angles: Pointer) -> None:
    sides = [[corners[(3 * k + 3) % 9 + axis] - corners[3 * k + axis] for axis in range(3)] for k in range(3)]
    area = [
        sides[0][axis - 2] * sides[1][axis - 1] - sides[0][axis - 1] * sides[1][axis - 2] for axis in range(3)
    ]
    size = sqrt(_dot(area, area))
    is_sound = (size > 0.0) & (size < math.inf)
    turns = [_angle(size, -_dot(sides[k], sides[k - 1])) for k in range(3)]
    for rows, columns in ((normals, [f32(each / size) for each in area]), (angles, turns)):
        store_interleaved(rows, [select(is_sound, each, 0.0) for each in (*columns, 1.0)])


@entry_point
def measure(
    positions: Floats, are_doubles: int, triangles: Words, count: int, normals: Floats, angles: Floats
) -> int:
    """Fill two rows of four for each triangle, ending in 1 if it is sound. Whole vectors are written."""
    for at in range(0, count, LANES):
        if are_doubles:
            corners = _corners(cast(positions, f64), triangles, at, count)
        else:
            corners = _corners(positions, triangles, at, count)
        _put_measures(corners, normals + 4 * at, angles + 4 * at)
    return 0


@kernel
def _slot_of(row: Words, width: int, bits: int) -> int:
    code = 0
    for column in range(width):
        code = (code ^ code >> 29 ^ row[column]) * _MIXER
    return code >> 64 - bits & (1 << bits) - 1


@entry_point
def find_first_equal(rows: Words, count: int, width: int, table: Words, bits: int, first: Words) -> int:
    """For each row, the first that equals it. `table` has 2^bits zeros, which must be more than `count`."""
    mask = (1 << bits) - 1
    for row in range(count):
        prefetch(table + _slot_of(rows + min(row + _AHEAD, count - 1) * width, width, bits))
        slot = _slot_of(rows + row * width, width, bits)
        while True:
            if table[slot] == 0:
                table[slot] = row + 1
            other, is_equal = table[slot] - 1, True
            for column in range(width):
                is_equal &= rows[row * width + column] == rows[other * width + column]
            if is_equal:
                break
            slot = slot + 1 & mask
        first[row] = other
    return 0


@kernel
def _root(parent: Words, item: int) -> int:
    while parent[item] != item:
        parent[item] = parent[parent[item]]
        item = parent[item]
    return item


@kernel
def _join(parent: Words, one: int, other: int) -> None:
    one, other = _root(parent, one), _root(parent, other)
    parent[max(one, other)] = min(one, other)


@entry_point
def join_groups(pairs: Words, pair_count: int, parent: Words, count: int) -> int:
    """Given `parent[i] = i`, leave there the first item of the group that the pairs join i to."""
    for pair in range(pair_count):
        _join(parent, pairs[2 * pair], pairs[2 * pair + 1])
    for item in range(count):
        parent[item] = parent[parent[item]]
    return 0


@kernel
def _next(corner: int) -> int:
    return corner - 2 if corner % 3 == 2 else corner + 1


@kernel
def _first_along(places: Words, side: int, table: Words, size: int) -> int:
    """The first side along this one's edge. Slots by its lower end come first, being in the cache."""
    start, end = places[side], places[_next(side)]
    low, high = min(start, end), max(start, end)
    slot, tries = SLOTS_A_PLACE * low, 1
    while table[slot]:
        other = table[slot] - 1
        if places[other] + places[_next(other)] == low + high and places[other] in (low, high):
            return other
        hashed = (((low << 32 | high) + tries * _MIXER >> 7 ^ high) * _MIXER >> 1 & (1 << 62) - 1) % size
        slot, tries = slot + 1 if tries < SLOTS_A_PLACE else hashed, tries + 1
    table[slot] = side + 1
    return side


@entry_point
def match_sides(places: Words, normals: Floats, count: int, table: Words, size: int, first: Words) -> int:
    """For each side of `count` triangles, the first along its edge, or else `NO_SIDE`."""
    for triangle in range(count):
        a, b, c = places[3 * triangle], places[3 * triangle + 1], places[3 * triangle + 2]
        is_sound = normals[4 * triangle + 3] != 0 and a != b and b != c and c != a
        for side in range(3 * triangle, 3 * triangle + 3):
            prefetch(table + SLOTS_A_PLACE * places[min(side + 3 * _AHEAD, 3 * count - 1)])
            first[side] = _first_along(places, side, table, size) if is_sound else NO_SIDE
    return 0


@entry_point
def classify_sides(
    first: Words, places: Words, normals: Floats, faces: Words, count: int, least_cosine: Floats, kinds: Bytes
) -> int:
    """Say how each side meets the first along its edge. `faces` may be null."""
    for side in range(3 * count):
        earlier = first[side]
        if earlier in (side, NO_SIDE):
            kinds[side] = FIRST if earlier == side else 0
            continue
        one, other, is_alike = (
            normals + 4 * (earlier // 3),
            normals + 4 * (side // 3),
            places[earlier] != places[side],
        )
        cosine = one[0] * other[0] + one[1] * other[1] + one[2] * other[2]
        is_within_face = address(faces) != 0 and faces[earlier // 3] == faces[side // 3]
        is_gentle = is_within_face or (cosine if is_alike else -cosine) >= least_cosine[0]
        kinds[side] = (GENTLE if is_gentle else CREASE) | WOUND_ALIKE * is_alike
    return 0


@entry_point
def list_edges(first: Words, kinds: Bytes, sides: int, shown: Words) -> int:
    """List each first side that meets no other, or some other at a crease. Returns how many."""
    count = 0
    for side in range(sides):
        if kinds[side] & (GENTLE | CREASE):
            kinds[first[side]] |= kinds[side] & (GENTLE | CREASE)
    for side in range(sides):
        shown[count] = side
        count += kinds[side] & FIRST != 0 and kinds[side] & (GENTLE | CREASE) != GENTLE
    return count


@entry_point
def group_corners(first: Words, kinds: Bytes, sides: int, groups: Words) -> int:
    """Number the groups of corners that no crease parts. Returns how many there are."""
    count = 0
    for side in range(sides):
        groups[side] = side
    for side in range(sides):
        if kinds[side] == GENTLE | WOUND_ALIKE:
            _join(groups, first[side], _next(side))
            _join(groups, _next(first[side]), side)
    for corner in range(sides):  # a parent comes before its children, and so has its number by now
        is_root = groups[corner] == corner
        groups[corner], count = count if is_root else groups[groups[corner]], count + is_root
    return count


@entry_point
def sum_normals(owners: Words, count: int, normals: Floats, angles: Floats, sums: Doubles) -> int:
    """Add each triangle's normal, times the angle at each corner, to the sum of that corner's owner."""
    for triangle in range(count):
        for corner in range(3):
            total = sums + 3 * owners[3 * triangle + corner]
            for axis in range(3):
                total[axis] += angles[4 * triangle + corner] * normals[4 * triangle + axis]
    return 0
