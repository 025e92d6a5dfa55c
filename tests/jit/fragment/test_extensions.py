"""FACE_NORMAL and BARYCENTRIC against their formulas. `Bench.picture` draws both deferred and forward."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from swr import gallium as g
from tests.jit.fragment.bench import Bench, drawn, showing, vertex_shader

WINDOW, WS = np.array([(1.25, 0.75), (15.5, 3.125), (4.375, 14.75)]), np.array([1, 4, 0.5])
POSITIONS = np.array([(1, 2, 3), (4, -1, 0.5), (-2, 0.25, 7)])
TRIANGLES = {
    "ordinary": POSITIONS,
    "reversed": POSITIONS[::-1],
    "huge": POSITIONS * 1e37,
    "tiny": POSITIONS * 1e-30,
    "sliver": [(0, 0, 0), (4097, 4098, 4099), (4098, 4099, 4100)],
}


def face_normals(positions, mode=g.Prim.TRIANGLES):
    """The FACE_NORMAL of each pixel of one primitive whose vertices write these positions."""
    bench = Bench()
    bench.bind(vs=vertex_shader("FACE_NORMAL"), fs=showing("IN[0], FACE_NORMAL"))
    clip = bench.clip(WINDOW, w=WS)[: len(positions)]
    picture = bench.picture(clip, np.pad(positions, [(0, 0), (0, 1)]), mode=mode)
    assert drawn(picture).any()
    return picture[drawn(picture)][:, :3]


@pytest.mark.parametrize("name", TRIANGLES)
def test_a_face_normal_is_the_unit_cross_product_of_two_edges(name):
    first, second, third = np.float32(TRIANGLES[name]).astype(float)
    cross = np.cross(second - first, third - first)
    assert_allclose(face_normals(TRIANGLES[name]) - cross / np.linalg.norm(cross), 0, atol=3e-7)


@pytest.mark.parametrize(
    ("mode", "corners"), [(g.Prim.TRIANGLES, [0, 1, 1]), (g.Prim.LINES, [0, 1]), (g.Prim.POINTS, [0])]
)
def test_a_face_normal_is_zero_where_there_is_no_area(mode, corners):
    assert_array_equal(face_normals(POSITIONS[corners], mode), 0)


@pytest.fixture
def bench():
    bench = Bench()
    bench.bind(fs=showing("SV[0], BARYCENTRIC"))
    return bench


@pytest.mark.parametrize("is_clipped", [False, True])
def test_a_triangle_has_perspective_correct_barycentrics(bench, is_clipped):
    clip = [(0.25, 2, -3, -1), (-1, -1, 0, 2), (1.5, -1, 0, 2)] if is_clipped else bench.clip(WINDOW, w=WS)
    picture, expected = bench.picture(clip), bench.weights(clip, bench.centres())[0]
    assert drawn(picture).sum() > 30
    assert_allclose(picture[drawn(picture)][:, :3], expected[drawn(picture)], atol=2e-6)


def test_a_line_has_two_perspective_correct_barycentrics(bench):
    picture = bench.picture(bench.clip(WINDOW, w=WS)[:2], mode=g.Prim.LINES)
    step = WINDOW[1] - WINDOW[0]
    along = (bench.centres()[drawn(picture)] - WINDOW[0]) @ step / (step @ step)
    over_w = np.column_stack([1 - along, along, 0 * along]) / WS
    assert len(along) > 10
    assert_allclose(picture[drawn(picture)][:, :3], over_w / over_w.sum(axis=1, keepdims=True), atol=2e-6)


def test_a_point_has_all_its_weight_in_x(bench):
    bench.rasterize(point_size=3)
    picture = bench.picture(bench.clip([(8.5, 8.5)], w=4), mode=g.Prim.POINTS)
    assert_array_equal(picture[drawn(picture)][:, :3], [(1, 0, 0)] * 9)


def test_barycentrics_are_those_of_the_sample_when_each_is_shaded():
    bench = Bench(samples=4)
    bench.bind(fs=showing("SV[0], BARYCENTRIC"))
    bench.rasterize(force_persample_interp=True)
    picture = bench.picture(clip := bench.clip(WINDOW, w=WS))
    expected = bench.weights(clip, bench.sample_places())[0]
    assert_allclose(picture[drawn(picture)][:, :3], expected[drawn(picture)], atol=2e-6)
