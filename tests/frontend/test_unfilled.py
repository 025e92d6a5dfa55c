"""Polygons drawn as their edges or their corners."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr import gallium as g
from tests.frontend.plotter import Plotter, in_x, scattered, with_output
from tests.oracles import coverage
from tests.oracles.coverage import PIXEL
from tests.oracles.primitives import decompose

FILL, LINE, POINT = (g.PolygonMode[name] for name in ("FILL", "LINE", "POINT"))
ANGLES = np.arange(12) * np.pi / 6
CIRCLE = (np.column_stack([np.cos(ANGLES), np.sin(ANGLES)]) * 25 * PIXEL + 32 * PIXEL).astype(int)
ZIGZAG = CIRCLE[[0, 1, 11, 2, 10, 3, 9, 4, 8, 5, 7, 6]]
with_each_provoking = pytest.mark.parametrize("flatshade_first", [False, True])


def drawn_as(at, mode, corners, flags=None, size=1):
    if mode is FILL:
        return coverage.polygon(at, corners).astype(int)
    kept = [ends for k, ends in enumerate(coverage.edges(corners)) if flags is None or flags[k]]
    if mode is LINE:
        return sum(coverage.plot(at, coverage.wide_line(a, b, size)) for a, b in kept)
    return sum(coverage.legacy_point(at, start, size) for start, _ in kept)


@with_each_provoking
@pytest.mark.parametrize("fill", [LINE, POINT])
@pytest.mark.parametrize(
    "mode", ["TRIANGLES", "QUADS", "POLYGON", "TRIANGLE_STRIP", "TRIANGLE_FAN", "QUAD_STRIP"]
)
def test_outlines_have_no_diagonals_and_follow_edge_flags(rng, mode, fill, flatshade_first):
    plotter, points = Plotter(), ZIGZAG if "STRIP" in mode else CIRCLE
    plotter.bind(vs=with_output("EDGEFLAG"))
    plotter.rasterize(fill_front=fill, fill_back=fill, flatshade_first=flatshade_first)
    for flags in [np.ones(12), *rng.integers(2, size=(3, 12))]:
        honoured = np.ones(12) if "_" in mode else flags
        expected = sum(
            drawn_as(plotter.grid, fill, points[each.corners], honoured[each.corners])
            for each in decompose(mode, range(12))
        )
        assert_array_equal(plotter.counts(plotter.place(points), in_x(flags), mode=g.Prim[mode]), expected)


@pytest.mark.parametrize("cull_mode", [g.Face.NONE, g.Face.FRONT])
@pytest.mark.parametrize(("front", "back"), [(FILL, LINE), (LINE, POINT), (POINT, FILL)])
def test_each_face_has_its_own_mode(rng, front, back, cull_mode):
    plotter = Plotter(70, 40)
    plotter.rasterize(
        fill_front=front, fill_back=back, front_ccw=True, cull_mode=cull_mode, line_width=5, point_size=5
    )
    for extent in (0.5, 6, 40):
        triangles = scattered(rng, 40, 3, plotter.size, extent)
        expected = sum(
            drawn_as(plotter.grid, front if coverage.twice_area(t) < 0 else back, t, size=5)
            for t in triangles
            if not (cull_mode and coverage.twice_area(t) < 0)
        )
        assert_array_equal(plotter.counts(plotter.place(triangles)), expected)


def test_a_user_plane_adds_an_edge_but_no_corner():
    plotter, triangle = Plotter(), np.array([(10.25, 10.5), (50.25, 10.5), (10.25, 50.5)]) * PIXEL
    plotter.context.set_clip_state([(-plotter.reach, 0, 0, 30.25)])
    cut = (np.array([(10.25, 10.5), (30.25, 10.5), (30.25, 30.5), (10.25, 50.5)]) * PIXEL).astype(int)
    for fill, flags in (LINE, None), (POINT, [1, 0, 0, 1]):
        plotter.rasterize(fill_front=fill, fill_back=fill, clip_plane_enable=1)
        assert_array_equal(plotter.counts(plotter.place(triangle)), drawn_as(plotter.grid, fill, cut, flags))


@with_each_provoking
@pytest.mark.parametrize(
    ("mode", "count"), [("TRIANGLES", 6), ("QUADS", 8), ("QUAD_STRIP", 4), ("POLYGON", 7)]
)
def test_stipple_runs_once_around_each_polygon(mode, count, flatshade_first):
    """OpenGL leaves open which edge is the first."""
    plotter, points, pattern = Plotter(), ZIGZAG if "STRIP" in mode else CIRCLE, 0b0010_1111_0001_1101
    plotter.rasterize(
        fill_front=LINE,
        fill_back=LINE,
        flatshade_first=flatshade_first,
        line_stipple_enable=True,
        line_stipple_pattern=pattern,
    )
    counts = plotter.counts(plotter.place(points[:count]), mode=g.Prim[mode])

    def starting_at(corner):
        for each in decompose(mode, range(count)):
            sides = coverage.edges(np.roll(points[each.corners], -corner, axis=0))
            steps = [step for ends in sides for step in coverage.wide_line(*ends)]
            yield coverage.plot(plotter.grid, coverage.stippled(steps, pattern, 1))

    assert any(np.array_equal(counts, sum(starting_at(corner))) for corner in range(count))
