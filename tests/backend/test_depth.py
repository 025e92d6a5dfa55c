"""The depth that a sample gets."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from swr import gallium as g
from tests import rig
from tests.frontend.plotter import LISTS, PATHS, Plotter, numbered, on_both_paths, scattered
from tests.oracles import coverage
from tests.oracles.coverage import PIXEL

F = g.Format
EPSILON = 2.0**-24
WIDE = np.array([(0, 0), (256, 0), (0, 256)]) * PIXEL
SMALL = np.array([(0, 0), (8, 0), (0, 8)]) * PIXEL


def depths(plotter, path, positions, **fields):
    """Window depth as floats, or NaN where nothing was drawn."""
    plotter.take(path)
    plotter.context.clear()
    plotter.draw(positions, **fields)
    is_drawn, depth = plotter.read_samples()[..., 0] != 0, plotter.read_depths()
    return np.where(is_drawn, depth / (0xFFFF if depth.dtype == np.uint16 else 1), np.nan)


def plane_through(at, corners, z):
    a, b, c = np.linalg.solve(np.column_stack([corners, np.ones(3)]), z)
    return a * at.x + b * at.y + c


@pytest.mark.parametrize("corners", [1, 2, 3])
@pytest.mark.parametrize(
    ("samples", "format"), [(1, F.Z32_FLOAT), (1, F.Z16_UNORM), (1, F.Z24X8_UNORM), (4, F.Z32_FLOAT)]
)
def test_promise_2_both_paths_give_the_same_bits(workers, rng, corners, samples, format):
    plotter = Plotter(131, 70, samples, workers, {"MAX_PRIMS_PER_DRAW": 150}, depth=format)
    offset = {"offset_tri": True, "offset_scale": 0.5, "offset_units": 3}
    for extent, count, fields in (
        (2, 4000, {}),
        (14, 700, offset),
        (200, 20, offset),
        (9, 700, {"line_width": 2}),
    ):
        plotter.rasterize(multisample=True, point_size=min(extent, 20) - 0.25, **fields)
        shape = (count, corners)
        window = scattered(rng, *shape, plotter.size, extent) + rng.uniform(-1, 1, (*shape, 2))
        positions = plotter.place(window, rng.uniform(-1.1, 1.1, shape), rng.uniform(1, 3, shape))
        results = []
        for path in PATHS:
            plotter.take(path)
            plotter.context.clear()
            plotter.draw(positions, numbered(*shape), mode=LISTS[corners])
            results.append((plotter.read_samples()[..., 0], plotter.read_depths()))
        assert results[0][0].any()
        for deferred, forward in zip(*results):
            assert_array_equal(deferred, forward)


@on_both_paths
@pytest.mark.parametrize("samples", [1, 4])
@pytest.mark.parametrize("extent", [3, 11, 60, 2000, 1e6])
def test_depth_lies_on_the_triangle_s_plane(rng, path, samples, extent):
    plotter = Plotter(131, 70, samples)
    plotter.rasterize(multisample=True)
    for _ in range(8):
        angles = rng.uniform(0, 7) + np.array([0, 2.1, 4.2])
        around = np.column_stack([np.cos(angles), np.sin(angles)]) * extent / 2
        corners = np.float32(np.rint((around + rng.uniform(0, plotter.size)) * PIXEL))
        z = rng.integers(-1000, 1000, 3) / 1024
        found = depths(plotter, path, plotter.place(corners, z, [1, 4, 0.5]))
        is_drawn = ~np.isnan(found)
        assert is_drawn.any()
        assert_allclose(
            found[is_drawn], plane_through(plotter.grid, corners, z / 2 + 0.5)[is_drawn], 0, 4 * EPSILON
        )


@on_both_paths
@pytest.mark.parametrize("clip_halfz", [False, True])
@pytest.mark.parametrize("depth_clip", [True, False])
def test_a_steep_plane_is_clipped_or_clamped_to_the_viewport_s_range(path, clip_halfz, depth_clip):
    plotter, z = Plotter(100, 100), np.array([-12, 20, -11])
    plotter.set_viewport((256, 256, -0.25), (0, 0, 0.5))
    plotter.rasterize(clip_halfz=clip_halfz, depth_clip=depth_clip)
    plane, near = plane_through(plotter.grid, WIDE, z), 0 if clip_halfz else -1
    expected = 0.5 - 0.25 * np.clip(plane, near, 1)
    if depth_clip:
        expected[(plane < near) | (plane > 1)] = np.nan
    is_clear = np.minimum(abs(plane - near), abs(plane - 1)) > 1e-3
    found = depths(plotter, path, plotter.place(WIDE, z))
    assert_allclose(found[is_clear], expected[is_clear], 0, 8 * EPSILON)


@on_both_paths
def test_reversed_depth_keeps_its_precision_far_away(path):
    plotter, z = Plotter(100, 100), np.array([1, 3, 2]) * 2.0**-30
    plotter.set_viewport((256, 256, 1), (0, 0, 0))
    plotter.rasterize(clip_halfz=True)
    assert_allclose(depths(plotter, path, plotter.place(WIDE, z)), plane_through(plotter.grid, WIDE, z), 3e-7)


@on_both_paths
def test_a_scissor_does_not_change_depth(rng, path):
    """OpenGL's invariance rules ask for this, and drawing in several passes relies on it."""
    plotter = Plotter(100, 100)
    positions = plotter.place(WIDE, rng.uniform(-1, 1, 3))
    whole = depths(plotter, path, positions)
    plotter.rasterize(scissor=True)
    plotter.context.set_scissor_states(0, [g.ScissorState(13, 27)])
    assert_array_equal(depths(plotter, path, positions)[0, 27:, 13:], whole[0, 27:, 13:])


@on_both_paths
@pytest.mark.parametrize("length", [10, 90])
def test_depth_along_a_line(path, length):
    plotter, ends = Plotter(100, 100), (np.array([(0, 0), (length, length / 2)]) + 2.25) * PIXEL
    found = depths(plotter, path, plotter.place(ends, [-0.5, 0.75], [1, 4]), mode=g.Prim.LINES)
    (dx, dy), at = ends[1] - ends[0], plotter.grid
    share = np.clip(((at.x - ends[0, 0]) * dx + (at.y - ends[0, 1]) * dy) / (dx * dx + dy * dy), 0, 1)
    is_drawn = coverage.plot(at, coverage.wide_line(*ends)) > 0
    assert_allclose(found, np.where(is_drawn, 0.25 + 0.625 * share, np.nan), 0, 4 * EPSILON)


@on_both_paths
@pytest.mark.parametrize("corners", [SMALL, WIDE], ids=["small", "large"])
@pytest.mark.parametrize(
    ("format", "fields", "offset"),
    [
        (F.Z32_FLOAT, {"offset_scale": 2}, 2 / 4096),
        (F.Z32_FLOAT, {"offset_units": -512}, -512 * 2.0 ** (-2 - 23)),
        (
            F.Z32_FLOAT,
            {"offset_units": 0.125, "offset_units_unscaled": True, "offset_scale": -1},
            0.125 - 1 / 4096,
        ),
        (F.Z32_FLOAT, {"offset_scale": 100, "offset_clamp": 0.01}, 0.01),
        (F.Z32_FLOAT, {"offset_scale": -100, "offset_clamp": -0.01}, -0.01),
        (F.Z32_FLOAT, {"offset_scale": -100, "offset_clamp": 0.01}, -100 / 4096),
        (F.Z32_FLOAT, {"offset_scale": -1e4}, -1),
        (F.Z16_UNORM, {"offset_units": 50}, 100 / 0xFFFF),
        (F.Z16_UNORM, {"offset_units": 0.125, "offset_units_unscaled": True}, 0.125),
    ],
)
def test_polygon_offset(path, corners, format, fields, offset):
    plotter, z = Plotter(depth=format), 0.375 + corners @ (1 / 8192, -1 / 4096) / PIXEL
    plotter.rasterize(offset_tri=True, **fields)
    expected = np.maximum(plane_through(plotter.grid, corners, z) + offset, 0)
    found = depths(plotter, path, plotter.place(corners, 2 * z - 1))
    tolerance = 0.51 / 0xFFFF if format is F.Z16_UNORM else 2 * EPSILON
    assert_allclose(found, np.where(coverage.polygon(plotter.grid, corners), expected, np.nan), 0, tolerance)


@on_both_paths
@pytest.mark.parametrize("format", [F.Z16_UNORM, F.Z24X8_UNORM, F.Z32_UNORM, F.Z32_FLOAT])
def test_one_unit_of_offset_is_always_enough(rng, path, format):
    plotter = Plotter(4, 4, depth=format)
    plotter.take(path, g.Func.LESS)
    for z in rng.uniform(-1, 1, 40):
        plotter.context.clear()
        for units in (0, -1):
            plotter.rasterize(offset_tri=True, offset_units=units)
            plotter.draw(plotter.place(WIDE, z), (units, 0, 0, 0))
        assert_array_equal(plotter.read()[..., 0], -1)


@pytest.mark.parametrize("flag", ["offset_tri", "offset_line", "offset_point"])
@pytest.mark.parametrize(
    ("mode", "fill", "obeys"),
    [
        ("TRIANGLES", "FILL", "offset_tri"),
        ("TRIANGLES", "LINE", "offset_line"),
        ("TRIANGLES", "POINT", "offset_point"),
        ("LINE_LOOP", "LINE", None),
        ("POINTS", "POINT", None),
    ],
)
def test_each_fill_mode_has_its_own_switch_for_the_polygon_s_offset(mode, fill, obeys, flag):
    plotter, fill = Plotter(), g.PolygonMode[fill]
    positions, found = plotter.place(SMALL + 5 * PIXEL, [0, 0.25, 0]), []
    for is_on in (False, True):
        plotter.rasterize(fill_front=fill, offset_scale=4, **{flag: is_on})
        found.append(depths(plotter, "forward", positions, mode=g.Prim[mode]))
    moved = (found[1] - found[0])[~np.isnan(found[0])]
    assert moved.size
    assert_allclose(moved, 4 / 64 * (flag == obeys), 0, 2 * EPSILON)


def test_a_depth_only_pass_and_a_pass_that_tests_for_equality_agree(rng):
    plotter, triangles = Plotter(100, 100), scattered(rng, 400, 3, (100, 100), 20)
    positions = plotter.place(triangles, rng.uniform(-1, 1, (400, 3)), rng.uniform(1, 2, (400, 3)))
    is_drawn = ~np.isnan(depths(plotter, "deferred", positions))
    plotter.context.clear(g.Clear.COLOR)
    plotter.bind(depth_stencil_alpha=rig.depth_test(g.Func.EQUAL, writes=False))
    plotter.draw(positions)
    assert_array_equal(plotter.read_samples()[..., 0], is_drawn)
