"""Every kind of primitive, assembled by the front end and again by the back end."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr import gallium as g
from tests.frontend.plotter import PATHS, Plotter, on_both_paths
from tests.oracles import coverage
from tests.oracles.coverage import PIXEL
from tests.oracles.primitives import decompose

VERTEX_IDS = """VERT
DCL IN[0]
DCL IN[1]
DCL SV[0], VERTEXID
DCL SV[1], INSTANCEID
DCL OUT[0], POSITION
DCL OUT[1], GENERIC[0]
ADD OUT[0], IN[0], IN[1]
U2F OUT[1].x, SV[0].xxxx
U2F OUT[1].y, SV[1].xxxx
END"""

SHOW_IDS = """FRAG
DCL IN[0], GENERIC[0], CONSTANT
DCL IN[1], PRIM_ID, CONSTANT
DCL IN[2], FACE, CONSTANT
DCL OUT[0], COLOR
MOV OUT[0].xy, IN[0]
U2F OUT[0].z, IN[1].xxxx
SGT OUT[0].w, IN[2].xxxx, -IN[2].xxxx
END"""

MODES = [mode.name for mode in g.Prim if mode is not g.Prim.PATCHES]
RUNS = [13, 0, 1, 2, 3, 4, 5, 6, 7, 8, 19]
INSTANCE_ROWS = 32


def run_of_points(rng, mode, count):
    """Corner positions for a mode. Quads and polygons are convex, so it does not matter how they are cut."""
    k = np.arange(count)
    if mode == "POLYGON":
        points = 9 * np.column_stack([np.cos(k * 6.28 / max(count, 1)), np.sin(k * 6.28 / max(count, 1))]) + 9
    elif mode == "QUADS":
        points = np.column_stack([k // 4 * 6 + (k + 1) // 2 % 2 * 5, k // 2 % 2 * 8])
    elif mode == "QUAD_STRIP":
        points = np.column_stack([k // 2 * 3, k % 2 * 8])
    else:
        points = rng.uniform(0, 16, (count, 2)) + k[:, None] * (1.5, 0)
    return ((points + rng.uniform((0, 0), (90, 12))) * PIXEL).astype(int)


def footprint(at, corners):
    if len(corners) == 1:
        return coverage.legacy_point(at, corners[0], 1)
    if len(corners) == 2:
        return coverage.plot(at, coverage.wide_line(*corners)) > 0
    return coverage.polygon(at, corners)


def check(plotter, mode, points, vertices, **fields):
    """Two instances, one below the other. Each pixel shows its provoking vertex, instance, id and face."""
    expected = np.zeros((*plotter.grid.shape, 4))
    for instance in range(2):
        for id, each in enumerate(decompose(mode, vertices, plotter.rules.flatshade_first)):
            corners = points[each.corners] + (0, instance * INSTANCE_ROWS * PIXEL)
            is_front = coverage.twice_area(corners) >= 0
            expected[footprint(plotter.grid, corners)] = each.provoking, instance, id, is_front

    shifts = np.float32([(0, 0, 0, 0), (0, INSTANCE_ROWS / plotter.reach, 0, 0)])
    plotter.bind(vs=VERTEX_IDS, fs=SHOW_IDS)
    plotter.set_vertices(plotter.place(points), shifts)
    plotter.bind(
        vertex_elements=[g.VertexElement(), g.VertexElement(vertex_buffer_index=1, instance_divisor=1)]
    )
    for path in PATHS:
        plotter.take(path)
        plotter.context.clear()
        plotter.context.draw_vbo(g.DrawInfo(mode=g.Prim[mode], instance_count=2, **fields))
        assert_array_equal(plotter.read_samples(), expected, path)


@pytest.mark.parametrize("flatshade_first", [False, True])
@pytest.mark.parametrize("mode", MODES)
def test_every_mode_with_restarts(mode, flatshade_first):
    rng, index_size = np.random.default_rng(1), 1 << MODES.index(mode) % 3
    in_order = np.concatenate([run_of_points(rng, mode, count) for count in RUNS])
    numbers, points = rng.permutation(len(in_order)), np.empty_like(in_order)
    points[numbers] = in_order
    vertices = [number for run in np.split(numbers, np.cumsum(RUNS)[:-1]) for number in (None, *run)]
    indices = np.array([9, 9, *(3 if each is None else each + 20 for each in vertices), 9], f"u{index_size}")
    fields = {
        "index": indices,
        "index_size": index_size,
        "index_bias": -20,
        "start": 2,
        "count": len(vertices),
    }
    for chunk in (3, 2040):
        plotter = Plotter(128, 64, knobs={"MAX_PRIMS_PER_DRAW": chunk})
        plotter.rasterize(flatshade_first=flatshade_first)
        check(plotter, mode, points, vertices, primitive_restart=True, restart_index=3, **fields)


@pytest.mark.parametrize("mode", MODES)
def test_every_mode_without_indices(mode):
    rng, plotter = np.random.default_rng(2), Plotter(128, 64, knobs={"MAX_PRIMS_PER_DRAW": 5})
    for count in (*range(9), 23):
        points = np.concatenate([np.zeros((5, 2), int), run_of_points(rng, mode, count)])
        check(plotter, mode, points, range(5, 5 + count), start=5, count=count)


@pytest.mark.parametrize("index_size", [1, 2, 4])
@pytest.mark.parametrize("mode", ["POINTS", "LINES", "TRIANGLES"])
def test_indexed_lists(mode, index_size):
    """The highest index is an ordinary one unless restart is on."""
    rng, plotter = np.random.default_rng(3), Plotter(128, 64, knobs={"MAX_PRIMS_PER_DRAW": 21})
    points, top = run_of_points(rng, mode, 40), 1 << 8 * index_size
    vertices = [*rng.integers(40, size=100), 39, 39, 39, 0, 39, 7]
    indices = (np.array([0, *vertices]) + top - 40).astype(f"u{index_size}")
    fields = {"index": plotter.buffer(indices), "index_size": index_size, "start": 1, "count": len(vertices)}
    check(plotter, mode, points, vertices, index_bias=40 - top % 2**32, **fields)


def test_restarts_are_found_again_when_the_indices_change():
    rng, plotter = np.random.default_rng(4), Plotter(128, 64)
    points, buffer = run_of_points(rng, "TRIANGLE_STRIP", 12), plotter.buffer(np.zeros(12, np.uint8))
    for gap in (3, 7):
        vertices = [None if k == gap else k for k in range(12)]
        plotter.context.buffer_subdata(
            buffer, g.TransferUsage.WRITE, 0, np.uint8([255 if k == gap else k for k in range(12)])
        )
        fields = {"index": buffer, "index_size": 1, "primitive_restart": True, "restart_index": 255}
        check(plotter, "TRIANGLE_STRIP", points, vertices, count=12, **fields)


ORDERS = {
    "rising": lambda rng, count: np.arange(count),
    "falling": lambda rng, count: np.arange(count)[::-1],
    "local": lambda rng, count: np.argsort(np.arange(count) + rng.uniform(0, 500, count)),
    "in blocks": lambda rng, count: rng.permutation(np.arange(count).reshape(-1, 2048)).ravel(),
    "with gaps": lambda rng, count: np.arange(count).reshape(-1, 2).T.ravel(),
    "scattered": lambda rng, count: rng.permutation(count),
}


@on_both_paths
@pytest.mark.parametrize("order", ORDERS)
def test_the_order_of_indices_does_not_matter_to_the_vertex_cache(path, order):
    """A triangle on each pixel, and more vertices than the cache holds."""
    plotter, cells = Plotter(256, 256), np.array(list(np.ndindex(256, 256)))[:, None, ::-1]
    triangles = (cells + np.array([(0.2, 0.2), (0.9, 0.3), (0.4, 0.9)])) * PIXEL
    chosen = ORDERS[order](np.random.default_rng(5), len(triangles))
    plotter.bind(vs=VERTEX_IDS, fs=SHOW_IDS)
    plotter.take(path)
    plotter.draw(plotter.place(triangles), (0, 0, 0, 0), indices=np.uint32(3 * chosen[:, None] + [0, 1, 2]))
    shown = plotter.read().reshape(-1, 4)
    assert_array_equal(shown[:, 0], 3 * np.arange(len(triangles)) + 2)
    assert_array_equal(shown[chosen, 2], np.arange(len(triangles)))
