"""A scattered mesh that is drawn again is put in another order. Nothing that can be seen may change."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr import gallium as g
from swr.gallium.culling import large_draws
from swr.gallium.culling.meshlets import make_meshlets
from tests.rig import Rig, depth_test, workers

COUNT, SIZE = 70_001, 128
SHOW_ID = """FRAG
DCL IN[0], PRIM_ID, CONSTANT
DCL OUT[0], COLOR
U2F OUT[0], IN[0].xxxx
END"""
AROUND_CENTRE = {
    g.Prim.TRIANGLES: [(0.25, 0.25), (0.9, 0.25), (0.25, 0.9)],
    g.Prim.LINES: [(0.5, 0.5), (1.25, 0.5)],
    g.Prim.POINTS: [(0.5, 0.5)],
}


@pytest.fixture
def made(monkeypatch):
    """The meshes that have been given meshlets."""
    meshes = []

    def make(*args):
        if blocks := make_meshlets(*args):
            meshes.append(blocks)
        return blocks

    monkeypatch.setattr(large_draws, "make_meshlets", make)
    return meshes


class Specks:
    """Each primitive covers one pixel at one of three depths, so most pixels have a tie."""

    def __init__(self, mode=g.Prim.TRIANGLES, func=g.Func.LESS, knobs=None, is_scattered=True, **fields):
        self.rig = rig = Rig(SIZE, SIZE, knobs=knobs)
        self.rng, self.func = np.random.default_rng(1), func
        shape = np.array(AROUND_CENTRE[mode])
        self.pixels, self.depths = self.rng.integers(0, SIZE, (COUNT, 2)), self.rng.integers(0, 3, COUNT) / 4
        corners = rig.clip((self.pixels[:, None] + shape).reshape(-1, 2), self.depths.repeat(len(shape)))
        self.indices = np.arange(len(corners), dtype=np.uint32)
        if is_scattered:
            self.rng.shuffle(self.indices)
        vertices = np.zeros((len(corners) + 5, 4), np.float32)
        vertices[self.indices + 5] = corners
        self.index = rig.buffer(np.concatenate([np.zeros(7, np.uint32), self.indices]))
        rig.bind(fs=SHOW_ID, depth_stencil_alpha=depth_test(func), vertex_elements=[g.VertexElement()])
        self.vertices, self.buffer = vertices, rig.buffer(vertices)
        rig.context.set_vertex_buffers(0, [g.VertexBuffer(self.buffer, 16)])
        self.info = g.DrawInfo(mode, 7, len(corners), 4, self.index, index_bias=5, **fields)

    def expected(self, order=slice(None)):
        ids, (x, y) = np.full((SIZE, SIZE), -1), self.pixels[order].T
        numbers = np.arange(COUNT)
        worst_first = np.lexsort((-numbers if self.func is g.Func.LESS else numbers, -self.depths[order]))
        ids[y[worst_first], x[worst_first]] = worst_first
        return ids

    def drawn(self, draw=None):
        self.rig.context.clear(color=(-1, -1, -1, -1))
        draw() if draw else self.rig.context.draw_vbo(self.info)
        return self.rig.read()[..., 0]


@pytest.fixture(params=["own positions", "some lists"])
def memory(request, monkeypatch):
    if request.param == "some lists":
        monkeypatch.setattr(large_draws, "_SPARE_BYTES", 0)
    return request.param


@pytest.mark.parametrize("mode", AROUND_CENTRE)
@pytest.mark.parametrize("func", [g.Func.LESS, g.Func.LEQUAL])
def test_promise_3_ties_go_by_the_order_that_was_given(made, memory, mode, func):
    specks = Specks(mode, func, workers(2) | {"MAX_PRIMS_PER_DRAW": 777}, instance_count=2)
    for draws in range(1, 5):
        assert_array_equal(specks.drawn(), specks.expected())
        assert len(made) == (draws > 2)
    assert made[0].lengths.any() and made[0].lengths.all() == (memory == "own positions")


def test_a_draw_list_follows_its_index_buffer(made):
    specks = Specks()
    context = specks.rig.context
    with context.record_draws() as draws:
        context.draw_vbo(specks.info)
    for _ in range(3):
        assert_array_equal(specks.drawn(lambda: context.draw_list(draws)), specks.expected())
    order = specks.rng.permutation(COUNT)
    context.buffer_subdata(specks.index, g.TransferUsage.WRITE, 28, specks.indices.reshape(-1, 3)[order])
    for _ in range(3):
        assert_array_equal(specks.drawn(lambda: context.draw_list(draws)), specks.expected(order))
    assert len(made) == 2


def test_meshlets_follow_their_vertex_buffer(made):
    specks = Specks()
    for _ in range(3):
        specks.drawn()
    specks.vertices[:, 2] *= -1
    specks.depths *= -1
    specks.rig.context.buffer_subdata(specks.buffer, g.TransferUsage.WRITE, 0, specks.vertices)
    for _ in range(4):
        assert_array_equal(specks.drawn(), specks.expected())
    assert len(made) == 1


def test_a_mesh_in_good_order_is_left_alone(made):
    specks = Specks(is_scattered=False)
    for _ in range(4):
        assert_array_equal(specks.drawn(), specks.expected())
    assert not made


@pytest.mark.parametrize("samples", [1, 4])
def test_promise_2_large_clipped_broken_and_missing_triangles_look_as_before(made, memory, samples):
    rig, rng = Rig(96, 80, samples=samples), np.random.default_rng(2)
    corners = rng.uniform(-1, 1, (COUNT, 1, 4)) + rng.normal(0, 0.02, (COUNT, 3, 4))
    corners[..., 3] = 1
    corners[::1000] += rng.normal(0, 2, corners[::1000].shape)
    corners[::999, 0, 0] = np.nan
    indices = rng.permutation(3 * COUNT).astype(np.uint32)
    vertices = np.empty((3 * COUNT, 4), np.float32)
    vertices[indices] = corners.reshape(-1, 4)
    indices[::5003] = 0xFFFFFFF0
    rig.bind(depth_stencil_alpha=depth_test(), rasterizer=g.RasterizerState(multisample=True))
    rig.set_vertices(vertices, rng.random((3 * COUNT, 4)))
    info, resolved = g.DrawInfo(count=3 * COUNT, index_size=4, index=rig.buffer(indices)), []
    for _ in range(3):
        rig.context.clear()
        rig.context.draw_vbo(info)
        picture = rig.texture(rig.color.format, bind=g.Bind.RENDER_TARGET)
        rig.context.blit(g.BlitInfo(g.BlitImage(picture), g.BlitImage(rig.color)))
        resolved.append(rig.read(picture))
    assert len(made) == 1
    assert resolved[0].any(axis=2).all()
    assert_array_equal(resolved[2], resolved[0])
