"""Which samples a point covers."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr import gallium as g
from tests.frontend.plotter import (
    PATHS,
    Plotter,
    in_x,
    on_both_paths,
    scattered,
    with_each_tie_rule,
    with_output,
)
from tests.oracles import coverage
from tests.oracles.coverage import PIXEL

SIZES = [1, 1.25, 2, 2.75, 3, 6, 11, 11.75, 12, 13, 40]
RULES = {False: coverage.legacy_point, True: coverage.sprite}
with_each_rule = pytest.mark.parametrize("is_sprite", RULES)


def check(plotter, points, sizes, rule, visible=True):
    masks = [rule(plotter.grid, centre, size) for (centre,), size in zip(points, sizes)]
    for path in PATHS:
        assert_array_equal(plotter.owners(path, points, in_x(sizes)), coverage.painted(masks) * visible, path)


@with_each_rule
@with_each_tie_rule
def test_each_size(rng, is_sprite, bottom_edge_rule):
    plotter = Plotter(90, 70)
    plotter.bind(vs=with_output("PSIZE"))
    for size in SIZES:
        plotter.rasterize(
            point_size=size, point_quad_rasterization=is_sprite, bottom_edge_rule=bottom_edge_rule
        )
        for step in (1, 128):
            check(plotter, scattered(rng, 40, 1, plotter.size, 0, step), [size] * 40, RULES[is_sprite])


@pytest.mark.parametrize(("samples", "is_sprite"), [(1, False), (1, True), (4, True), (8, True)])
def test_sizes_from_the_shader(workers, rng, samples, is_sprite):
    plotter = Plotter(90, 70, samples, workers, {"MAX_PRIMS_PER_DRAW": 21})
    plotter.bind(vs=with_output("PSIZE"))
    plotter.rasterize(point_size_per_vertex=True, point_quad_rasterization=is_sprite, multisample=True)
    check(plotter, scattered(rng, 90, 1, plotter.size, 0, 16), rng.choice(SIZES[:-1], 90), RULES[is_sprite])


@on_both_paths
@pytest.mark.parametrize(("size", "pixels"), [(0, 1), (-3, 1), (np.nan, 1), (255, 255), (np.inf, 255)])
def test_sizes_are_clamped(path, size, pixels):
    plotter = Plotter(300, 4)
    plotter.bind(vs=with_output("PSIZE"))
    plotter.rasterize(point_size_per_vertex=True)
    assert plotter.owners(path, [[(150 * PIXEL, 0)]], in_x(size))[0, 0].sum() == pixels


@pytest.mark.parametrize("size", [5, 20])
@pytest.mark.parametrize("point_tri_clip", [False, True])
def test_the_viewport_clips_by_centre_or_else_by_area(rng, size, point_tri_clip):
    plotter, points = Plotter(), scattered(rng, 100, 1, (64, 64), 0, 128)
    plotter.set_viewport((16, 16, 0.5), (30, 30, 0.5))
    plotter.rasterize(point_size=size, point_quad_rasterization=True, point_tri_clip=point_tri_clip)
    viewport = coverage.sprite(plotter.grid, (30 * PIXEL, 30 * PIXEL), 32)
    is_kept = (abs(points - 30 * PIXEL) <= 16 * PIXEL).all(axis=(1, 2)) | point_tri_clip
    check(plotter, points, size * is_kept, coverage.sprite, viewport | (not point_tri_clip))


@on_both_paths
def test_planes_clip_by_centre_and_the_scissor_by_area(path):
    plotter = Plotter()
    plotter.rasterize(point_size=6, clip_plane_enable=1, scissor=True)
    plotter.context.set_clip_state([(plotter.reach, 0, 0, -20)])
    plotter.context.set_scissor_states(0, [g.ScissorState(0, 11, 64, 64)])
    plotter.take(path)
    centres = np.array([(19, 30), (21, 10), (40, 30), (50, 30)]) * PIXEL
    plotter.draw(plotter.place(centres, [0, 0, -1.01, 1.01]), mode=g.Prim.POINTS)
    expected = np.zeros((64, 64))
    expected[11:13, 18:24] = 1
    assert_array_equal(plotter.read()[..., 0], expected)
