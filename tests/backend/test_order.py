"""Primitives take effect in API order, however the work is cut up."""

import operator

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr import gallium as g
from tests import rig
from tests.frontend.plotter import LISTS, Plotter, numbered, on_both_paths, scattered
from tests.frontend.shaders import passing_on
from tests.oracles import coverage
from tests.oracles.coverage import PIXEL

PASSES = {
    g.Func.LESS: operator.lt,
    g.Func.LEQUAL: operator.le,
    g.Func.GREATER: operator.gt,
    g.Func.GEQUAL: operator.ge,
}
KNOBS = {
    "default": {},
    "small chunks": {"MAX_PRIMS_PER_DRAW": 3},
    "one job": {"MAX_DRAWS_IN_FLIGHT": 1, "MAX_PRIMS_PER_DRAW": 17},
    "one segment": {"BIN_SEGMENTS": 1, "MAX_DRAWS_IN_FLIGHT": 5, "MAX_PRIMS_PER_DRAW": 17},
}
with_any_knobs = pytest.mark.parametrize("knobs", KNOBS.values(), ids=list(KNOBS))

# The instance goes into y.
INSTANCED = rig.PASS_THROUGH.replace("DCL OUT[0]", "DCL SV[0], INSTANCEID\nDCL OUT[0]").replace(
    "END", "U2F OUT[1].y, SV[0].xxxx\nEND"
)
# The new colour minus the old one: exact in floats, and changed by swapping any two neighbours.
SUBTRACTING = g.BlendState(
    (g.RenderTargetBlendState(True, g.BlendFunc.SUBTRACT, rgb_dst_factor=g.BlendFactor.ONE),)
)


def footprint(plotter, corners):
    at = plotter.grid
    if len(corners) == 1:
        return coverage.sprite(at, corners[0], plotter.rules.point_size)
    return (
        coverage.polygon(at, corners)
        if len(corners) == 3
        else coverage.plot(at, coverage.wide_line(*corners)) > 0
    )


def of_mixed_sizes(rng, count, corners, size):
    sizes = [scattered(rng, count, corners, size, extent, 16) for extent in (5, 12, 60)]
    return np.choose(rng.integers(3, size=(count, 1, 1)), sizes)


class Scene:
    """Draws at a few depths, so that most pixels see ties, and keeps the picture that should result."""

    def __init__(self, plotter, rng):
        self.plotter, self.rng, self.drawn = plotter, rng, 0
        self.colors, self.depths = np.zeros((*plotter.grid.shape, 2)), np.full(plotter.grid.shape, 0.5)
        plotter.bind(vs=INSTANCED)
        plotter.context.clear(depth=0.5)

    def draw(self, path, func, count, corners=3, instances=1):
        plotter = self.plotter
        primitives, z = (
            of_mixed_sizes(self.rng, count, corners, plotter.size),
            self.rng.integers(-1, 2, count) / 2,
        )
        plotter.take(path, func)
        numbers = numbered(count, corners) + self.drawn
        plotter.draw(
            plotter.place(primitives, z[:, None]), numbers, mode=LISTS[corners], instance_count=instances
        )
        masks = [footprint(plotter, each) for each in primitives]
        for instance, k in np.ndindex(instances, count):
            wins = masks[k] & PASSES[func](z[k] / 2 + 0.5, self.depths)
            self.colors[wins], self.depths[wins] = (self.drawn + k + 1, instance), z[k] / 2 + 0.5
        self.drawn += count

    def check(self):
        assert_array_equal(self.plotter.read_samples()[..., :2], self.colors)
        assert_array_equal(self.plotter.read_depths(), self.depths)


@with_any_knobs
@pytest.mark.parametrize("func", PASSES)
def test_promise_3_depth_ties_across_chunks_instances_and_draws(workers, rng, func, knobs):
    scene = Scene(Plotter(80, 70, workers=workers, knobs=knobs), rng)
    for count, instances in (90, 1), (1, 2), (40, 3), (60, 1):
        scene.draw("deferred", func, count, instances=instances)
    scene.check()


@with_any_knobs
@pytest.mark.parametrize("samples", [1, 4])
def test_promise_3_paths_tests_and_kinds_of_primitive_interleave(workers, rng, samples, knobs):
    plotter = Plotter(80, 40, samples, workers, knobs)
    scene = Scene(plotter, rng)
    for _ in range(40):
        path, corners = rng.choice(["deferred"] * 3 + ["forward"]), rng.integers(1, 4)
        plotter.rasterize(
            multisample=corners != 2, point_size=rng.choice([5, 14]), point_quad_rasterization=True
        )
        scene.draw(path, list(PASSES)[rng.integers(4)], rng.integers(1, 30), corners, rng.integers(1, 3))
    scene.check()


@with_any_knobs
@pytest.mark.parametrize("func", [g.Func.LESS, g.Func.GEQUAL])
def test_promise_3_draw_lists(workers, rng, func, knobs):
    plotter = Plotter(80, 70, workers=workers, knobs=knobs)
    scene = Scene(plotter, rng)
    scene.draw("deferred", func, 20)
    with plotter.context.record_draws() as draws:
        for path in ["deferred"] * 40 + ["forward"] * 8 + ["deferred"] * 8:
            scene.draw(path, func, rng.integers(1, 6), instances=rng.integers(1, 3))
    plotter.context.draw_list(draws)
    scene.draw("deferred", func, 20)
    scene.check()


@with_any_knobs
@pytest.mark.parametrize("corners", [1, 2, 3])
def test_promise_3_blending(workers, rng, corners, knobs):
    plotter = Plotter(70, 20, workers=workers, knobs=knobs)
    plotter.rasterize(point_size=3, point_quad_rasterization=True)
    plotter.bind(blend=SUBTRACTING)
    primitives, expected = of_mixed_sizes(rng, 300, corners, plotter.size), 0
    for first in range(0, 300, 100):
        fields = {"mode": LISTS[corners], "start": corners * first, "count": corners * 100}
        plotter.draw(plotter.place(primitives), numbered(300, corners), **fields)
    for number, each in enumerate(primitives, 1):
        expected = np.where(footprint(plotter, each), number - expected, expected)
    assert_array_equal(plotter.read_samples()[..., 0], expected)


def stacked_squares(count, side, size=128):
    """Pairs of triangles that tile the target again and again, and for each pixel the squares on it."""
    across = size // side
    cells = np.array(list(np.ndindex(across, across)))[np.arange(count) % across**2, None, ::-1]
    triangles = (cells + np.array([(0, 0), (1, 0), (0, 1), (1, 0), (1, 1), (0, 1)])) * side * PIXEL
    numbers = np.arange(1, count + 1).reshape(-1, across, across)
    return triangles, numbers.repeat(side, axis=1).repeat(side, axis=2)


@on_both_paths
@pytest.mark.parametrize("segments", [1, 2, 0])
@pytest.mark.parametrize(("side", "count"), [(8, 8192), (16, 6400)])
def test_promise_3_a_claim_may_overflow_many_segments(workers, path, segments, side, count):
    plotter = Plotter(128, 128, workers=workers, knobs={"BIN_SEGMENTS": segments, "MAX_PRIMS_PER_DRAW": 6000})
    triangles, layers = stacked_squares(count, side)
    for func, visible_layer in (g.Func.LESS, 0), (g.Func.LEQUAL, -1):
        plotter.take(path, func)
        plotter.context.clear()
        plotter.draw(plotter.place(triangles), numbered(count, 6))
        assert_array_equal(plotter.read()[..., 0], layers[visible_layer])


def test_promise_3_one_primitive_may_overflow_a_segment():
    """All but the first of these lines lie on 512 tiles, so a segment fills in the middle of one."""
    plotter = Plotter(32768, 1, color=g.Format.R32_FLOAT, depth=None, knobs={"BIN_SEGMENTS": 1})
    plotter.bind(blend=SUBTRACTING)
    lines = np.array([[(0, 0.5), (100, 0.5)]] + [[(0, 0.5), (32768, 0.5)]] * 70) * PIXEL
    plotter.draw(plotter.place(lines), numbered(71, 2), mode=g.Prim.LINES)
    assert_array_equal(plotter.read()[0, :32767, 0], np.where(np.arange(32767) < 99, 36, 35))


@pytest.mark.parametrize("segments", [1, 3])
def test_promise_3_a_geometry_shader_may_amplify_a_claim_past_the_window(workers, segments):
    plotter = Plotter(32, 32, workers=workers, knobs={"BIN_SEGMENTS": segments, "MAX_PRIMS_PER_DRAW": 300})
    plotter.bind(gs=passing_on(3, copies=31), blend=SUBTRACTING)
    (triangles, layers), expected = stacked_squares(640, 4, 32), 0
    plotter.draw(plotter.place(triangles), numbered(640, 6))
    for layer in layers.repeat(31, axis=0):
        expected = layer - expected
    assert_array_equal(plotter.read()[..., 0], expected)
