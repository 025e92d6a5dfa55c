"""Which samples a filled triangle covers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from swr import gallium as g
from swr.gallium.queue.jobs import Queue
from swr.native.records.front import SMALL_PIXELS
from tests.frontend.plotter import (
    LISTS,
    PATHS,
    Plotter,
    numbered,
    on_both_paths,
    scattered,
    with_each_tie_rule,
)
from tests.oracles import coverage
from tests.oracles.coverage import PIXEL

# Pixels across, how many to draw at once, and the lattice of their corners
KINDS = [(0.7, 300, 1), (2, 200, 16), (3, 150, 128), (SMALL_PIXELS + 3, 40, 1), (16, 40, 128), (150, 6, 128)]
KINDS += [(150, 6, 1), (30000, 3, 1)]


def expected_owners(plotter, triangles):
    return coverage.painted(coverage.polygon(plotter.grid, corners) for corners in triangles)


def check(plotter, triangles, visible=True):
    expected = expected_owners(plotter, triangles) * visible
    for path in PATHS:
        assert_array_equal(plotter.owners(path, triangles), expected, path)


def check_every_kind(plotter, rng, visible=True):
    for extent, count, step in KINDS:
        check(plotter, scattered(rng, count, 3, plotter.size, extent, step), visible)


@on_both_paths
def test_the_plotter_takes_the_path_that_it_is_asked_to(path, monkeypatch):
    """No result shows it, and every test of the vector path depends on it."""
    taken, queue_draw = [], Queue.draw
    monkeypatch.setattr(Queue, "draw", lambda *args: taken.append(args[1].is_deferred) or queue_draw(*args))
    for corners in (1, 2, 3):
        Plotter().owners(path, np.zeros((1, corners, 2)))
    assert taken == [path == "deferred"] * 3


def test_one_triangle_follows_the_top_left_rule(workers):
    plotter = Plotter(16, 16, workers=workers)
    halves = st.integers(-4, 36).map(lambda count: count * PIXEL // 2)

    @given(st.lists(st.tuples(halves, halves), min_size=3, max_size=3))
    def holds(corners):
        check(plotter, np.array([corners]))

    holds()


@with_each_tie_rule
@pytest.mark.parametrize("half_pixel_center", [True, False])
def test_every_size_under_every_convention(workers, rng, half_pixel_center, bottom_edge_rule):
    plotter = Plotter(131, 67, workers=workers, knobs={"MAX_PRIMS_PER_DRAW": 37})
    plotter.rasterize(half_pixel_center=half_pixel_center, bottom_edge_rule=bottom_edge_rule)
    check_every_kind(plotter, rng)


@pytest.mark.parametrize(("samples", "multisample"), [(2, True), (4, True), (8, True), (4, False)])
def test_every_sample(workers, rng, samples, multisample):
    plotter = Plotter(69, 21, samples, workers)
    plotter.rasterize(multisample=multisample, bottom_edge_rule=workers == 1)
    check_every_kind(plotter, rng)


@pytest.mark.parametrize("size", [(1, 1), (3, 130), (64, 64), (65, 1)])
def test_odd_targets(rng, size):
    check_every_kind(Plotter(*size), rng)


@pytest.mark.parametrize("size", [(20000, 8), (2, 32768)])
def test_the_far_end_of_a_long_target(rng, size):
    plotter, near_end = Plotter(*size), np.minimum(size, 100)
    for extent, count in (3, 40), (12, 20), (28000, 3):
        check(plotter, scattered(rng, count, 3, near_end, extent, 64) + (size - near_end) * PIXEL)


@pytest.mark.parametrize("samples", [1, 8])
def test_triangles_on_either_side_of_the_limit_of_small(rng, samples):
    plotter, sides = Plotter(70, 30, samples), SMALL_PIXELS * PIXEL + np.array([-1, 0, 1])
    plotter.rasterize(multisample=True)
    for side in sides:
        halves = np.array([[(0, 0), (side, 0), (0, side)], [(side, side), (side, 0), (0, side)]] * 17)
        check(plotter, halves + scattered(rng, 34, 1, (60, 20), 0, 16))


def test_edges_as_long_as_the_guard_band(rng):
    plotter, low, high = Plotter(200, 200), -15600 * PIXEL, 48300 * PIXEL
    plotter.set_viewport((65536, 65536, 0.5), (0, 0, 0.5))
    for third in [(low, high), (high, low)] * 3:
        check(plotter, np.array([[(low, low), (high, high), third]]) + rng.integers(0, 9000, (3, 2)))


@pytest.mark.parametrize("box", [(5, 3, 70, 66), (64, 0, 65, 500), (9, 9, 9, 30), (40, 40, 20, 20)])
def test_scissor(rng, box):
    plotter = Plotter(90, 70)
    plotter.context.set_scissor_states(0, [g.ScissorState(*box)])
    check(plotter, scattered(rng, 9, 3, plotter.size, 100))
    plotter.rasterize(scissor=True)
    visible = np.zeros((70, 90), bool)
    visible[box[1] : box[3], box[0] : box[2]] = True
    check_every_kind(plotter, rng, visible)


@with_each_tie_rule
@pytest.mark.parametrize("centre", [(40, 25), (3, -2), (40.5, 25.5), (70.25, 50.75)])
def test_viewport_cuts_like_a_rectangle(rng, centre, bottom_edge_rule):
    plotter = Plotter(90, 70)
    plotter.rasterize(bottom_edge_rule=bottom_edge_rule)
    plotter.set_viewport((32, -16, 0.5), (*centre, 0.5))
    outline = (centre + np.array([(-32, -16), (32, -16), (32, 16), (-32, 16)])) * PIXEL
    check_every_kind(plotter, rng, coverage.polygon(plotter.grid, outline))


@pytest.mark.parametrize("front_ccw", [False, True])
@pytest.mark.parametrize("cull_mode", [g.Face.FRONT, g.Face.BACK, g.Face.FRONT_AND_BACK])
def test_culling(rng, cull_mode, front_ccw):
    plotter = Plotter()
    plotter.rasterize(cull_mode=cull_mode, front_ccw=front_ccw)
    for extent, count, step in KINDS:
        triangles = scattered(rng, count, 3, plotter.size, extent, step)
        faces = [
            g.Face.FRONT if (coverage.twice_area(t) < 0) == front_ccw else g.Face.BACK for t in triangles
        ]
        kept = np.array([not cull_mode & face for face in faces])
        for path in PATHS:
            expected = expected_owners(plotter, triangles * kept[:, None, None])
            assert_array_equal(plotter.owners(path, triangles), expected)


@pytest.mark.parametrize(("samples", "dilate"), [(1, 0), (1, 0.75), (4, 0.25)])
def test_conservative_rasterization_takes_every_pixel_that_is_touched(rng, samples, dilate):
    plotter = Plotter(70, 20, samples)
    mode = g.ConservativeRaster.POST_SNAP
    plotter.rasterize(conservative_raster_mode=mode, conservative_raster_dilate=dilate, multisample=True)
    centres = coverage.grid(70, 20, samples)
    for extent, step in (0.3, 1), (3, 1), (4, 128), (90, 1):
        triangles = scattered(rng, 20, 3, plotter.size, extent, step)
        masks = [coverage.touched(centres, corners, (0.5 + dilate) * PIXEL) for corners in triangles]
        least, most = np.sum(masks, axis=0)
        counts = plotter.counts(plotter.place(triangles))
        assert least.any() and (least <= counts).all() and (counts <= most).all()


def test_a_clipped_conservative_triangle_has_no_seam():
    plotter = Plotter()
    plotter.rasterize(conservative_raster_mode=g.ConservativeRaster.POST_SNAP)
    triangle = np.array([(5.25, 4.25), (50.25, 10.25), (25.25, 58.25)]) * PIXEL
    counts = plotter.counts(plotter.place(triangle, [0, 0, -2]))
    left = [*triangle[:2], *(triangle[2] + triangle[1::-1]) / 2]
    halves = [coverage.touched(plotter.grid, half, PIXEL // 2)[0] for half in (left[:3], left[2:] + left[:1])]
    assert_array_equal(counts, halves[0] | halves[1])


@on_both_paths
@pytest.mark.parametrize("corners", [1, 2, 3])
@pytest.mark.parametrize("depth_clip", [True, False])
def test_positions_that_are_not_finite_disturb_nothing(rng, path, corners, depth_clip):
    plotter = Plotter(70, 70)
    plotter.rasterize(depth_clip=depth_clip)
    good = scattered(rng, 100, corners, plotter.size, 14)
    expected = plotter.owners(path, good)[0]

    positions, numbers = plotter.place(good), numbered(100, corners)
    bad = plotter.place(scattered(rng, 100, corners, plotter.size, 14)).reshape(100, corners, 4)
    bad[np.arange(100), rng.integers(corners, size=100), rng.choice([0, 1, 3], 100)] = np.nan
    bad[::2, 0, 0] = rng.choice([np.inf, -np.inf], 50)
    plotter.take(path)
    plotter.context.clear()
    mixed = np.stack([positions.reshape(bad.shape), bad], axis=1).reshape(-1, 4)
    mode = LISTS[corners]
    plotter.draw(mixed, np.repeat(numbers, 2, axis=0), mode=mode)
    assert_array_equal(plotter.read()[..., 0], expected)

    extremes = [0, -0.0, 1, -1, 0.1, 1e-40, 1e-30, 1e-10, 1e10, -1e10, 1e30, 3e38, -3e38, np.inf, np.nan]
    plotter.context.set_scissor_states(0, [g.ScissorState(0, 0, 70, 35)])
    plotter.rasterize(depth_clip=depth_clip, scissor=True)
    plotter.draw(rng.choice(extremes, (6000, 4)), mode=mode)
    assert_array_equal(plotter.read()[35:, :, 0], expected[35:])
