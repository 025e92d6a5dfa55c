"""Cube maps: from a direction to a place on a face, and from one face to its neighbours."""

from collections.abc import Sequence
from typing import NamedTuple

from swr.native.simd.arith import clamp, mad, maximum, select
from swr.native.simd.value import Value, f32, i32

FACES = 6


class Face(NamedTuple):
    """Each lane's face, as the axis that passes through it and the direction along that axis."""

    on_x: Value
    on_y: Value
    sign: Value

    def _by_axis(self, x: Value | int, y: Value | int, z: Value | int) -> Value:
        return select(self.on_x, x, select(self.on_y, y, z))

    @property
    def layer(self) -> Value:
        """The face's layer, in the order +X, -X, +Y, -Y, +Z, -Z."""
        return self._by_axis(0, 2, 4) + i32(self.sign < 0.0)

    def from_cube(self, vector: Sequence[Value]) -> tuple[Value, Value, Value]:
        """A vector's parts along the face's s and t, and outward through the face."""
        (x, y, z), sign = vector, self.sign
        return (
            self._by_axis(-sign * z, x, sign * x),
            select(self.on_y, sign * z, -y),
            sign * self._by_axis(x, y, z),
        )

    def to_cube(self, s: Value, t: Value, outward: Value) -> tuple[Value, Value, Value]:
        sign, major = self.sign, self.sign * outward
        return (
            self._by_axis(major, s, sign * s),
            select(self.on_y, major, -t),
            self._by_axis(-sign * s, sign * t, major),
        )

    def coordinates(self, direction: Sequence[Value]) -> list[Value]:
        """Where a direction meets the face, from 0 to 1."""
        *along, outward = self.from_cube(direction)
        return [mad(part / outward, 0.5, 0.5) for part in along]

    def gradient(self, direction: Sequence[Value], change: Sequence[Value]) -> list[Value]:
        """How `coordinates` change as the direction does: the quotient rule."""
        (*along, outward), (*along_change, outward_change) = self.from_cube(direction), self.from_cube(change)
        growth, scale = outward_change / outward, 0.5 / outward
        return [(part_change - part * growth) * scale for part, part_change in zip(along, along_change)]


def face_towards(direction: Sequence[Value]) -> Face:
    """The face that a direction points at. A tie goes to Z, and then to Y."""
    x, y, z = map(abs, direction)
    off_z = z < maximum(x, y)
    on_x, on_y = off_z & (x > y), off_z & (x <= y)
    major = select(on_x, direction[0], select(on_y, direction[1], direction[2]))
    return Face(on_x, on_y, select(major < 0.0, -1.0, 1.0))


def across_edges(face: Face, position: Sequence[Value], size: Sequence[Value]) -> tuple[Face, list[Value]]:
    """The face and position of a texel that may lie one step off its own face.

    Measured in half texels from the middle of the cube, such a texel is further out along the face than
    the face itself is, so its direction picks the neighbour. All the numbers are whole, and so exact.
    """
    side = f32(size[0])
    s, t = (f32(2 * index + 1) - side for index in position)
    direction = face.to_cube(s, t, side)
    face = face_towards(direction)
    along = face.from_cube(direction)[:2]
    return face, [clamp(i32((part + side) * 0.5), 0, extent - 1) for part, extent in zip(along, size)]
