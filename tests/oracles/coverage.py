"""Which samples a triangle, a line or a point covers, straight from the specifications and in integers.

Positions are window coordinates in 256ths of a pixel. Row 0 is the top one.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

PIXEL = 256

# Direct3D's standard patterns, in sixteenths of a pixel from its centre.
SAMPLES = {
    1: [(0, 0)],
    2: [(4, 4), (-4, -4)],
    4: [(-2, -6), (6, -2), (-6, 2), (2, 6)],
    8: [(1, -3), (-1, 3), (5, 1), (-3, -5), (-5, 5), (-7, -1), (3, 7), (7, -7)],
}


class Grid(NamedTuple):
    """Where every sample lies. Both arrays broadcast to (sample, row, column)."""

    x: np.ndarray
    y: np.ndarray
    bottom_edge_rule: bool

    @property
    def shape(self):
        return np.broadcast_shapes(self.x.shape, self.y.shape)


def grid(width, height, samples=1, multisample=False, half_pixel_center=True, bottom_edge_rule=False):
    offsets = np.array(SAMPLES[samples]) * (PIXEL // 16) * multisample + half_pixel_center * PIXEL // 2
    x = np.arange(width)[None, None, :] * PIXEL + offsets[:, 0, None, None]
    y = np.arange(height)[None, :, None] * PIXEL + offsets[:, 1, None, None]
    return Grid(x, y, bottom_edge_rule)


def side(a, b, x, y):
    """Positive to the right of someone who walks from a to b."""
    return (b[0] - a[0]) * (y - a[1]) - (b[1] - a[1]) * (x - a[0])


def edges(corners):
    return pairwise([*corners, corners[0]])


def twice_area(corners):
    """Positive if they run clockwise."""
    return sum(int(a[0]) * int(b[1]) - int(b[0]) * int(a[1]) for a, b in edges(corners))


def _clockwise(corners):
    return list(corners) if twice_area(corners) > 0 else list(corners)[::-1]


def polygon(at, corners):
    """A convex one. It has the samples on its left edges, and on its top or else its bottom edge."""
    inside = np.full(at.shape, twice_area(corners) != 0)
    for a, b in edges(_clockwise(corners)):
        is_left = b[1] < a[1]
        is_top, is_bottom = (a[1] == b[1] and each for each in (b[0] > a[0], b[0] < a[0]))
        owns_edge = is_left or (is_bottom if at.bottom_edge_rule else is_top)
        inside &= side(a, b, at.x, at.y) >= (0 if owns_edge else 1)
    return inside


def depth_inside(at, corners):
    """How far each sample is from a convex polygon's nearest edge, in floats. Negative outside it."""
    corners = np.array(_clockwise(corners), float)
    return np.min([side(a, b, at.x, at.y) / np.hypot(*(b - a)) for a, b in edges(corners)], axis=0)


def touched(at, corners, half_width):
    """Where a square around the sample overlaps a triangle, and where it at least touches it."""
    corners, square = np.array(_clockwise(corners)), [(x, y) for x in (-1, 1) for y in (-1, 1)]
    (left, top), (right, bottom) = corners.min(axis=0) - half_width, corners.max(axis=0) + half_width
    gaps = [at.x - left, right - at.x, at.y - top, bottom - at.y] + [
        np.max([side(a, b, at.x + x * half_width, at.y + y * half_width) for x, y in square], axis=0)
        for a, b in edges(corners)
    ]
    least = np.min(np.broadcast_arrays(*gaps), axis=0)
    return (least > 0) & (twice_area(corners) != 0), least >= 0


def sprite(at, centre, size):
    """A square of `size` pixels, under the rule for polygons."""
    (x, y), half = centre, round(size * PIXEL / 2)
    return polygon(
        at, [(x - half, y - half), (x + half, y - half), (x + half, y + half), (x - half, y + half)]
    )


def legacy_point(at, centre, size):
    """A whole size: if odd, around the pixel that holds the centre; if even, around the nearest corner."""
    size, up = max(round(size), 1), -1 if at.bottom_edge_rule else 1  # OpenGL's y then runs the other way
    x, y = centre[0], up * centre[1]
    if size % 2:
        x, y = (each // PIXEL * PIXEL + PIXEL // 2 for each in (x, y))
    else:
        x, y = ((each + PIXEL // 2) // PIXEL * PIXEL for each in (x, y))
    return sprite(at, (x, up * y), size)


_FINE = 1 << 80  # units to a 256th of a pixel, so that OpenGL's epsilon and its square are whole numbers
_EPSILON, _EPSILON_SQUARED = 1 << 40, 1


def _exits_diamond(a, b, centre):
    """Turned by 45 degrees the diamond is a square, which a segment meets unless an axis separates them."""
    half = PIXEL // 2 * _FINE
    p, q = ((x - centre[0] + y - centre[1], x - centre[0] - y + centre[1]) for x, y in (a, b))
    sides = [side(p, q, u, v) for u in (-half, half) for v in (-half, half)]
    overlaps = all(min(ends) < half and max(ends) > -half for ends in zip(p, q))
    return overlaps and min(sides) < 0 < max(sides) and max(map(abs, q)) >= half


def is_x_major(a, b):
    return abs(b[0] - a[0]) >= abs(b[1] - a[1])


def diamond_exits(a, b, bottom_edge_rule=False):
    """The pixels of a thin line in the order in which it is drawn, by section 3.5.1 of OpenGL 3.3."""
    a, b = (tuple(map(int, end)) for end in (a, b))
    if a == b:
        return []
    up = -1 if bottom_edge_rule else 1
    moved = [(x * _FINE - _EPSILON, y * _FINE - up * _EPSILON_SQUARED) for x, y in (a, b)]
    steps = max(abs(b[0] - a[0]), abs(b[1] - a[1])) // PIXEL + 2
    near = {
        (int(x) + dx, int(y) + dy)
        for x, y in np.linspace(a, b, steps) // PIXEL
        for dx in (-1, 0, 1)
        for dy in (-1, 0, 1)
    }
    hit = [p for p in near if _exits_diamond(*moved, [(each * PIXEL + PIXEL // 2) * _FINE for each in p])]
    return sorted(hit, key=lambda p: p[0] * (b[0] - a[0]) + p[1] * (b[1] - a[1]))


def wide_line(a, b, width=1, bottom_edge_rule=False):
    """For each step of an aliased line, its column or row of pixels."""
    across = np.array((0, 1) if is_x_major(a, b) else (1, 0))
    shift = across * (width - 1) * PIXEL // 2
    lowest = diamond_exits(a - shift, b - shift, bottom_edge_rule)
    return [[tuple(pixel + across * k) for k in range(width)] for pixel in lowest]


def plot(at, steps):
    """How often each sample is in the pixels of some steps of a line."""
    counts = np.zeros(at.shape, int)
    for x, y in (pixel for step in steps for pixel in step):
        if 0 <= x < at.shape[2] and 0 <= y < at.shape[1]:
            counts[:, y, x] += 1
    return counts


def stippled(steps, pattern, repeat):
    return [step for count, step in enumerate(steps) if pattern >> count // repeat % 16 & 1]


def rectangle(a, b, width):
    """The corners of a multisampled line, in floats."""
    a, b = np.array(a, float), np.array(b, float)
    across = (b - a)[::-1] * (-1, 1) * (width * PIXEL / 2 / np.hypot(*(b - a)))
    return [a - across, b - across, b + across, a + across]


def painted(masks):
    """The number of the last mask that holds each sample, counting from 1."""
    owners = 0
    for number, mask in enumerate(masks, 1):
        owners = np.where(mask, number, owners)
    return owners
