"""Clipping, and that it opens no crack."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from swr import gallium as g
from tests import rig
from tests.frontend.plotter import PATHS, Plotter, on_both_paths, scattered, with_each_tie_rule, with_output
from tests.oracles import coverage
from tests.oracles.coverage import PIXEL

ROUNDING = 1.5  # subpixels: a corner that clipping makes is snapped like any other
# A triangle over the whole target, and its corners' x in pixels and w
WIDE = np.array([(0, 0), (128, 0), (0, 128)]) * PIXEL
X, W = np.array([0, 128, 0]), np.array([1, 2, 4])


def triangulation(rng, cells, low, high, step=1):
    """Corners on a jittered lattice that fills a square, and triangles of both windings between them."""
    lines = np.linspace(low, high, cells + 1) * PIXEL
    jitter = rng.uniform(-0.2, 0.2, (cells + 1, cells + 1, 2)) * (lines[1] - lines[0])
    corners = (np.stack(np.meshgrid(lines, lines), axis=-1) + jitter) // step * step
    triangles = []
    for row, column in np.ndindex(cells, cells):
        a, b, c, d = np.roll(
            row * (cells + 1) + column + np.array([0, 1, cells + 2, cells + 1]), rng.integers(4)
        )
        triangles += [rng.permutation([a, b, c]), rng.permutation([a, c, d])]
    return corners.reshape(-1, 2), np.array(triangles, np.uint32)


def wheel(rng, spokes):
    """Triangles around the origin, between spokes of these lengths in pixels."""
    count = len(spokes)
    angles = (np.arange(count) + rng.uniform(0, 0.9, count)) * 2 * np.pi / count
    rim = np.column_stack([np.cos(angles), np.sin(angles)]) * spokes[:, None] * PIXEL
    triangles = [rng.permutation([count, k, (k + 1) % count]) for k in range(count)]
    return np.array([*rim, (0, 0)]), np.array(triangles, np.uint32)


def covered(plotter, path, positions, *attributes, **fields):
    plotter.take(path)
    plotter.context.clear()
    plotter.draw(positions, (1, 1, 1, 1), *attributes, **fields)
    return plotter.read_samples()[..., 0]


def assert_exactly_once(plotter, positions, indices, inside=True, outside=False):
    counts = plotter.counts(positions, indices=indices)
    assert counts.max() == 1 and counts[np.broadcast_to(inside, counts.shape)].all()
    assert not (counts * outside).any()
    assert_array_equal(covered(plotter, "deferred", positions, indices=indices), counts)


@with_each_tie_rule
@pytest.mark.parametrize("samples", [1, 4])
def test_promise_2_a_triangulation_covers_each_sample_once(workers, rng, samples, bottom_edge_rule):
    plotter = Plotter(70, 70, samples, workers, {"MAX_PRIMS_PER_DRAW": 100})
    plotter.rasterize(multisample=True, bottom_edge_rule=bottom_edge_rule)
    for cells, step in (4, 1), (9, 128), (30, 128), (60, 16):
        corners, indices = triangulation(rng, cells, -10, 80, step)
        assert_exactly_once(plotter, plotter.place(corners), indices)


def test_promise_2_holds_through_the_guard_band(rng):
    plotter = Plotter(150, 150)
    for reach, cells in itertools.product([1e5, 1e7, 1e12], [1, 2, 3]):
        corners, indices = triangulation(rng, cells, -reach, reach)
        assert_exactly_once(plotter, plotter.place(corners), indices)
    for _ in range(10):
        corners, indices = wheel(rng, 10 ** rng.uniform(3, 9, 40))
        positions = plotter.place(corners + rng.uniform(0, 150 * PIXEL, 2), w=rng.uniform(0.5, 9, 41))
        assert_exactly_once(plotter, positions, indices)


@pytest.mark.parametrize("plane", ["near", "far", "user"])
def test_promise_2_holds_through_a_plane(rng, plane):
    plotter = Plotter(100, 100)
    plotter.rasterize(clip_plane_enable=plane == "user")
    for cells in [2, 5, 14, 30] * 4:
        corners, indices = triangulation(rng, cells, -40, 140)
        angle = rng.uniform(0, 7)
        normal = np.array([np.cos(angle), np.sin(angle)])
        x, y = corners.T
        at_corners, at_samples = (
            (a - 50 * PIXEL) * normal[0] + (b - 50 * PIXEL) * normal[1] for a, b in ((x, y), plotter.grid[:2])
        )
        plotter.context.set_clip_state([(*normal * plotter.reach, 0, -50 * normal.sum())])
        z = {"near": at_corners / 65536 - 1, "far": 1 - at_corners / 65536, "user": 0}[plane]
        positions = plotter.place(corners, z, rng.uniform(1, 5, len(corners)))
        assert_exactly_once(plotter, positions, indices, at_samples > ROUNDING, at_samples < -ROUNDING)


def test_promise_2_holds_where_a_plane_grazes_a_corner(rng):
    """Snapping then dents or twists what is left of the thin triangles around it."""
    plotter = Plotter(128, 128, samples=8)
    plotter.rasterize(multisample=True)
    for _ in range(120):
        corners, indices = wheel(rng, np.full(40, 95))
        angle, (x, y, _) = rng.uniform(0, 7), plotter.grid
        normal, hub = np.array([np.cos(angle), np.sin(angle)]), rng.uniform(63, 65, 2) * PIXEL
        z = (corners @ normal + rng.uniform(-0.7, 0.7)) / 32768 - 1
        counts = plotter.counts(plotter.place(corners + hub, z), indices=indices)
        assert counts.max() == 1 and counts[(x - hub[0]) * normal[0] + (y - hub[1]) * normal[1] > 3].all()


@pytest.mark.parametrize("depth_clip", [True, False])
def test_promise_2_a_camera_in_a_closed_box_sees_no_background(rng, depth_clip):
    plotter = Plotter(96, 96)
    plotter.set_viewport((48, 48, 0.5), (48, 48, 0.5))
    plotter.rasterize(depth_clip=depth_clip)
    corners = np.array(list(itertools.product((-1, 1), repeat=3)))
    faces = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
    indices = np.array([(a, b, c, a, c, d) for a, b, c, d in faces], np.uint8)
    for turn in [np.eye(3), *np.linalg.qr(rng.normal(size=(60, 3, 3)))[0]]:
        x, y, w = ((corners + rng.uniform(-0.9, 0.9, 3)) @ turn).T
        assert_exactly_once(plotter, np.column_stack([x, y, w - 0.002, w]), indices)


@on_both_paths
@pytest.mark.parametrize("size", [1e3, 1e9, 1e18, 1e30, 1e38])
def test_a_huge_triangle_covers_the_target(path, size):
    positions = [(-size, -0.7 * size, 0, 1), (size, -0.3 * size, 0, 1), (0.1 * size, size, 0, 1)]
    assert covered(Plotter(), path, positions).all()


@on_both_paths
@pytest.mark.parametrize("w", [1e-25, 1e-9, 1e9, 1e30])
def test_scaling_a_position_changes_nothing(rng, path, w):
    plotter, triangles = Plotter(), scattered(rng, 20, 3, (64, 64), 30)
    expected = np.any([coverage.polygon(plotter.grid, corners) for corners in triangles], axis=0)
    assert_array_equal(covered(plotter, path, plotter.place(triangles, w=w)), expected)


@on_both_paths
def test_corners_at_infinity(path):
    plotter = Plotter()
    plotter.rasterize(depth_clip=False)
    positions = [*plotter.place([(10 * PIXEL, 20 * PIXEL)]), (1, 0, 0, 0), (0, 1, 0, 0)]
    expected = (plotter.grid.x > 10 * PIXEL) & (plotter.grid.y > 20 * PIXEL)
    assert_array_equal(covered(plotter, path, positions), expected)


@on_both_paths
def test_what_is_behind_the_eye_is_not_drawn(path):
    plotter = Plotter()
    plotter.rasterize(depth_clip=False)
    assert not covered(plotter, path, -np.array(rig.COVERING_TRIANGLE)).any()


def columns_left(plotter, *attributes, z=0.0):
    """The columns that survive of a triangle over the whole target; the same on both paths."""
    positions = plotter.place(WIDE, z, W)
    deferred, forward = (covered(plotter, path, positions, *attributes)[0] for path in PATHS)
    assert_array_equal(deferred, forward)
    assert_array_equal(deferred.all(axis=0), deferred.any(axis=0))
    return np.flatnonzero(deferred[0]).tolist()


@pytest.mark.parametrize(
    ("fields", "columns"),
    [({}, range(16, 48)), ({"clip_halfz": True}, range(32, 48)), ({"depth_clip": False}, range(64))],
)
def test_near_and_far_planes(fields, columns):
    plotter = Plotter()
    plotter.rasterize(**fields)
    assert columns_left(plotter, z=X / 16 - 2) == list(columns)


@pytest.mark.parametrize(("enable", "first"), [(0, 0), (1, 4), (0b110, 12), (0b10001, 20), (0xFF, 32)])
@pytest.mark.parametrize("source", ["POSITION", "CLIPVERTEX"])
def test_user_planes(source, enable, first):
    plotter = Plotter()
    plotter.rasterize(clip_plane_enable=enable)
    normal = (plotter.reach, 0, 0) if source == "POSITION" else (0, 0, 1)
    plotter.context.set_clip_state([(*normal, -4 * (k + 1)) for k in range(8)])
    if source == "CLIPVERTEX":
        plotter.bind(vs=with_output(source))
    assert columns_left(plotter, np.column_stack([0 * X, 0 * X, X * W, W])) == list(range(first, 64))


@pytest.mark.parametrize(
    ("register", "enable", "columns"),
    [(0, 1, (8, 64)), (0, 0b1010, (0, 40)), (0, 0xFF, (16, 40)), (1, 0x0F, (0, 64)), (1, 0x60, (16, 50))],
)
def test_clip_distances_replace_user_planes(register, enable, columns):
    plotter = Plotter()
    plotter.rasterize(clip_plane_enable=enable)
    plotter.context.set_clip_state([(0, 0, 0, -1)] * 8)
    plotter.bind(vs=with_output(f"CLIPDIST[{register}]"))
    distances = np.column_stack([X - 8, 50 - X, X - 16, 40 - X]) * W[:, None]
    assert columns_left(plotter, distances) == list(range(*columns))


def test_a_shader_can_prohibit_user_planes():
    plotter = Plotter()
    plotter.rasterize(clip_plane_enable=1)
    plotter.context.set_clip_state([(0, 0, 0, -1)])
    plotter.bind(vs=rig.PASS_THROUGH.replace("VERT", "VERT\nPROPERTY VS_PROHIBIT_UCPS 1"))
    assert columns_left(plotter) == list(range(64))


@on_both_paths
def test_window_space_positions_skip_viewport_and_clipping(rng, path):
    plotter, triangles = Plotter(), scattered(rng, 30, 3, (64, 64), 25)
    plotter.set_viewport((2, 2, 0), (5, 5, 0))
    plotter.rasterize(clip_plane_enable=1)
    plotter.context.set_clip_state([(0, 0, 0, -1)])
    plotter.bind(vs=rig.PASS_THROUGH.replace("VERT", "VERT\nPROPERTY VS_WINDOW_SPACE_POSITION 1"))
    positions = np.column_stack(
        [triangles.reshape(-1, 2) / PIXEL, np.full(90, 0.25), rng.uniform(0.1, 3, 90)]
    )
    expected = np.any([coverage.polygon(plotter.grid, corners) for corners in triangles], axis=0)
    assert_array_equal(covered(plotter, path, positions), expected)
    assert_allclose(plotter.read_depths(), np.where(expected, 0.25, 1), atol=1e-6)


@on_both_paths
@pytest.mark.parametrize("order", [1, -1])
def test_lines_are_cut_by_planes_and_by_the_guard_band(path, order):
    plotter = Plotter()
    ends = np.array([(0, 3.9), (64, 3.9), (-1e9, 5.5), (1e9, 5.5), (0, 7.5), (64, 7.5)]) * PIXEL
    positions = plotter.place(ends, [-2, 2, 0, 0, 1.5, 2], [1, 4, 1, 1, 1, 1])[::order]
    expected = np.zeros((64, 64))
    expected[3, 16:48] = expected[5] = 1
    assert_array_equal(covered(plotter, path, positions, mode=g.Prim.LINES)[0], expected)
