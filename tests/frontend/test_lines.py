"""Which samples a line covers."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr import gallium as g
from tests.frontend.plotter import PATHS, Plotter, on_both_paths, scattered, with_each_tie_rule
from tests.oracles import coverage
from tests.oracles.coverage import PIXEL
from tests.oracles.primitives import decompose

# Pixels across, how many to draw at once, and the lattice of their ends
KINDS = [(1, 200, 64), (3, 200, 128), (4, 150, 64), (5, 100, 1), (15, 60, 128), (15, 60, 1), (90, 15, 128)]
PATTERN = 0b1100_1011_1000_0111


def check(plotter, lines, steps_of):
    counts = [coverage.plot(plotter.grid, steps_of(*ends)) for ends in lines]
    for path in PATHS:
        assert_array_equal(plotter.owners(path, lines), coverage.painted(counts), path)
    assert_array_equal(plotter.counts(plotter.place(lines), mode=g.Prim.LINES), sum(counts))


@with_each_tie_rule
@pytest.mark.parametrize("width", [1, 2, 3.4, 12, 13])
def test_diamond_exit_rule(rng, width, bottom_edge_rule):
    plotter = Plotter(90, 70)
    plotter.rasterize(line_width=width, bottom_edge_rule=bottom_edge_rule)
    for extent, count, step in KINDS:
        lines = scattered(rng, count, 2, plotter.size, extent, step)
        check(plotter, lines, lambda a, b: coverage.wide_line(a, b, round(width), bottom_edge_rule))


@with_each_tie_rule
def test_every_short_line_between_quarter_pixels(bottom_edge_rule):
    plotter = Plotter(260, 260)
    plotter.rasterize(bottom_edge_rule=bottom_edge_rule)
    ends = [((a, b), (c - 6, d - 6)) for a, b, c, d in np.ndindex(4, 4, 16, 16)]
    lines = np.array(ends) * 64 + np.array(list(np.ndindex(64, 64)))[:, None] * 4 * PIXEL + 2 * PIXEL
    expected = np.zeros((260, 260))
    for number, (a, b) in enumerate(lines, 1):
        for x, y in coverage.diamond_exits(a, b, bottom_edge_rule):
            expected[y, x] = number
    for path in PATHS:
        assert_array_equal(plotter.owners(path, lines)[0], expected, path)


def test_lines_with_any_workers(workers, rng):
    plotter = Plotter(90, 70, workers=workers, knobs={"MAX_PRIMS_PER_DRAW": 7})
    check(plotter, scattered(rng, 200, 2, plotter.size, 18, 64), coverage.wide_line)


def test_scissor_and_integer_pixel_centres(rng):
    plotter, lines = Plotter(), scattered(rng, 200, 2, (64, 64), 18, 64)
    plotter.rasterize(half_pixel_center=False, scissor=True)
    plotter.context.set_scissor_states(0, [g.ScissorState(5, 9, 50, 61)])

    def steps_of(a, b):
        pixels = coverage.diamond_exits(a + PIXEL // 2, b + PIXEL // 2)
        return [[(x, y) for x, y in pixels if 5 <= x < 50 and 9 <= y < 61]]

    check(plotter, lines, steps_of)


def test_aliased_lines_cover_every_sample_of_a_pixel(rng):
    plotter = Plotter(70, 20, samples=4)
    check(plotter, scattered(rng, 60, 2, plotter.size, 18), coverage.wide_line)


def test_last_pixel(rng):
    plotter = Plotter()
    plotter.rasterize(line_last_pixel=True)
    lines = scattered(rng, 150, 2, plotter.size, 16, PIXEL) + PIXEL // 2
    lines = lines[(lines[:, 0] != lines[:, 1]).any(axis=1)]
    check(plotter, lines, lambda a, b: [*coverage.wide_line(a, b), [b // PIXEL]])


@on_both_paths
@pytest.mark.parametrize("fields", [{}, {"line_last_pixel": True}, {"multisample": True}])
def test_a_line_of_no_length_draws_nothing(rng, path, fields):
    plotter = Plotter(samples=2)
    plotter.rasterize(**fields)
    assert not plotter.owners(path, scattered(rng, 50, 2, plotter.size, 0, 64)).any()


@pytest.mark.parametrize("step", [1, 64])
def test_a_strip_has_one_pixel_in_each_column(rng, step):
    plotter = Plotter(200, 64)
    runs = rng.integers(1, 2 * PIXEL, 300)
    moves = np.column_stack([runs, runs * rng.uniform(-1, 1, 300)]) / step
    points = np.array([-2, 32]) * PIXEL + np.cumsum(np.trunc(moves) * step, axis=0)
    for order in (1, -1):
        counts = plotter.counts(plotter.place(points[::order]), mode=g.Prim.LINE_STRIP)
        assert_array_equal(counts[0].sum(axis=0), 1)


@pytest.mark.parametrize(("samples", "width"), [(2, 1), (4, 0.5), (4, 2.5), (8, 9)])
def test_multisampled_lines_are_rectangles(rng, samples, width):
    plotter = Plotter(70, 30, samples)
    plotter.rasterize(multisample=True, line_width=width)
    for extent in (3, 12, 100):
        lines = scattered(rng, 25, 2, plotter.size, extent)
        inside = np.array(
            [coverage.depth_inside(plotter.grid, coverage.rectangle(*ends, width)) for ends in lines]
        )
        counts = plotter.counts(plotter.place(lines), mode=g.Prim.LINES)
        assert ((inside > 1).sum(axis=0) <= counts).all() and (counts <= (inside > -1).sum(axis=0)).all()
        is_clear = (abs(inside) > 1).all(axis=0)
        for path in PATHS:
            assert_array_equal(plotter.owners(path, lines)[is_clear], coverage.painted(inside > 0)[is_clear])


def stipple(plotter, repeat=1, pattern=PATTERN, **fields):
    plotter.rasterize(
        line_stipple_enable=True, line_stipple_pattern=pattern, line_stipple_factor=repeat - 1, **fields
    )


@pytest.mark.parametrize(("repeat", "width"), [(1, 1), (3, 2), (256, 1)])
def test_stipple_starts_again_on_each_separate_line(rng, repeat, width):
    plotter = Plotter(90, 70)
    stipple(plotter, repeat, line_width=width)
    lines = scattered(rng, 40, 2, plotter.size, 70, 64)
    check(plotter, lines, lambda a, b: coverage.stippled(coverage.wide_line(a, b, width), PATTERN, repeat))


@pytest.mark.parametrize("mode", ["LINE_STRIP", "LINE_LOOP", "LINE_STRIP_ADJACENCY"])
@pytest.mark.parametrize("chunk", [1, 7, 2040])
def test_stipple_runs_along_a_strip_until_it_restarts(workers, rng, mode, chunk):
    plotter = Plotter(90, 70, workers=workers, knobs={"MAX_PRIMS_PER_DRAW": chunk})
    stipple(plotter, 2)
    points = 30 * PIXEL + np.cumsum(rng.integers(-6 * PIXEL, 7 * PIXEL, (60, 2)), axis=0)
    runs, expected = [range(25), range(25, 31), range(31, 60)], 0
    for run in runs:
        steps = [step for line in decompose(mode, run) for step in coverage.wide_line(*points[line.corners])]
        expected += coverage.plot(plotter.grid, coverage.stippled(steps, PATTERN, 2))
    indices = np.array([index for run in runs for index in (*run, 255)], np.uint8)
    fields = {"indices": indices, "primitive_restart": True, "restart_index": 255, "instance_count": 2}
    assert_array_equal(plotter.counts(plotter.place(points), mode=g.Prim[mode], **fields), 2 * expected)


@pytest.mark.parametrize("length", [40, 40.25, 40.75])
def test_a_multisampled_line_is_stippled_in_pieces_one_pixel_long(length):
    plotter = Plotter(samples=4)
    stipple(plotter, multisample=True)
    counts = plotter.counts(plotter.place(np.array([(0, 5.5), (length, 5.5)]) * PIXEL), mode=g.Prim.LINES)
    x, y, _ = plotter.grid
    assert_array_equal(counts, (y // PIXEL == 5) & (x < length * PIXEL) & (PATTERN >> x // PIXEL % 16 & 1))


def test_dashes_of_a_smooth_line_neither_overlap_nor_grow():
    plotter = Plotter()
    stipple(plotter, line_smooth=True)
    counts = plotter.counts(plotter.place(np.array([(0, 5.5), (64, 5.5)]) * PIXEL), mode=g.Prim.LINES)
    assert_array_equal(counts[0, 5], PATTERN >> np.arange(64) % 16 & 1)


def test_conservative_rasterization_ignores_stipple():
    plotter = Plotter()
    stipple(plotter, conservative_raster_mode=g.ConservativeRaster.POST_SNAP)
    counts = plotter.counts(plotter.place(np.array([(-1, 5.5), (65, 5.5)]) * PIXEL), mode=g.Prim.LINES)
    assert counts[0, 5].all()
