"""The geometry of round primitives. A tube is a capsule around a line, and a sphere is one of no length.

A capsule is projected as if from far away, so lengths across the screen and towards the eye have one unit.
"""

from typing import Any

from swr.native.simd.arith import clamp, mad, maximum, sqrt
from swr.native.simd.value import Value


def tilt_of(run: Any, rise: Any) -> Value:
    """The sine of the angle at which an axis rises towards the eye; zero if it has no length at all."""
    return clamp(rise / sqrt(mad(run, run, rise * rise) + 1e-30), -1.0, 1.0)


def contact(
    along: Value, across: Value, radius: Any, tilt: Any, first: Any, last: Any
) -> tuple[Value, Value]:
    """The centre, along the axis, of the ball that a ray meets first, and the hit's squared height above it.

    That square is negative if the ray misses.
    """
    chord = mad(-across, across, radius * radius)
    centre = clamp(mad(sqrt(maximum(chord, 0.0)), tilt, along), first, last)
    return centre, mad(centre - along, along - centre, chord)


def raised(depth: Any, height: Any, bulge_z: Any, bulge_w: Any) -> Value:
    """The depth of a point that lies so much nearer the eye. One behind the eye gets a huge one."""
    return mad(height, bulge_z, depth) / maximum(mad(height, bulge_w, 1.0), 1e-20)
