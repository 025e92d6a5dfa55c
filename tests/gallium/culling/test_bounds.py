"""The groups or instances of a large draw that comes again are culled. Nothing that can be seen may change.

The truth is the same draw from the caller's own arrays, which is never prepared.
"""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from profiling.workloads import Workload, blob, shuffled, soup
from swr import gallium as g
from swr import tgsi
from swr.gallium.culling.bounds import CullBounds
from swr.jit.affine import is_affine
from swr.jit.stage import Stage
from swr.jit.vertices import Shaded
from swr.native.records.meshes import Culling
from tests.rig import Rig, depth_test, workers

SIZE = 200, 150
HEAD = "VERT\nDCL IN[0..2]\nDCL OUT[0], POSITION\nDCL CONST[0..4]\nDCL TEMP[0..1]\n"
TO_CLIP = "".join(f"DP4 OUT[0].{axis}, CONST[{row}], TEMP[0]\n" for row, axis in enumerate("xyzw")) + "END"
SHIFTED = HEAD + "ADD TEMP[0], IN[0], -CONST[4]\n" + TO_CLIP
SHOW_ID = """FRAG
DCL IN[0], PRIM_ID, CONSTANT
DCL OUT[0], COLOR
U2F OUT[0], IN[0].xxxx
END"""
PLACED = f"""VERT
DCL IN[0..3]
DCL SV[0], INSTANCEID
DCL OUT[0], POSITION
DCL OUT[1], GENERIC[0]
DCL CONST[0..4]
DCL TEMP[0]
U2F OUT[1], SV[0].xxxx
MOV TEMP[0], IN[0]
DP4 TEMP[0].x, IN[1], IN[0]
DP4 TEMP[0].y, IN[2], IN[0]
DP4 TEMP[0].z, IN[3], IN[0]
ADD TEMP[0], TEMP[0], -CONST[4]
{TO_CLIP}"""
SHOW_BOTH = """FRAG
DCL IN[0], PRIM_ID, CONSTANT
DCL IN[1], GENERIC[0], CONSTANT
DCL OUT[0], COLOR
U2F OUT[0], IN[0].xxxx
MOV OUT[0].y, IN[1].xxxx
END"""
BALL = blob(100)
BLOB, FINE = blob(150_000), blob(700_000)
MESHES = {
    "grid": (g.Prim.TRIANGLES, BLOB.positions, BLOB.indices),
    "twice": (g.Prim.TRIANGLES, BLOB.positions, np.concatenate([BLOB.indices, BLOB.indices[::-1]])),
    "shuffled": (g.Prim.TRIANGLES, (part := shuffled(BLOB)).positions, part.indices),
    "soup": (g.Prim.TRIANGLES, soup(BLOB).positions, None),
    "lines": (g.Prim.LINES, FINE.positions, FINE.indices[::2, :2].copy()),
    "points": (g.Prim.POINTS, FINE.positions, None),
}
SHAPES = {
    "ball": (g.Prim.TRIANGLES, BALL.positions, BALL.indices),
    "long ball": (g.Prim.TRIANGLES, (part := blob(3000)).positions, part.indices),
    "triangle": (g.Prim.TRIANGLES, np.eye(3, dtype=np.float32), None),
    "wires": (g.Prim.LINES, BALL.positions, BALL.indices[:, :2].copy()),
    "dots": (g.Prim.POINTS, BALL.positions, None),
}


@pytest.fixture
def cullings(monkeypatch):
    """The record of each draw that was culled. Every one tries a second pass, if it may."""
    records, make = [], CullBounds.culling

    def culling(*args):
        passes, blocks = make(*args)
        records.append(blocks[0])
        return passes, blocks

    monkeypatch.setattr(CullBounds, "culling", culling)
    monkeypatch.setattr(CullBounds, "_tries_occlusion", lambda *_: True)
    return records


def hidden(cullings):
    return sum(each.view(Culling).hidden for each in cullings)


def cameras(count, seed=0):
    """From afar, from close by and from inside, with the mesh partly or wholly out of view."""
    rng = np.random.default_rng(seed)
    for rank in range(count):
        distance, target = (3.0, 1.4, 0.6)[rank % 3], rng.normal(0, 0.5 * (rank > 0), 3)
        work = Workload([], SIZE, distance, rng.uniform(20, 70), turn=2.4, target=target)
        yield work.projection() @ work.view(rank)


class Scene:
    def __init__(self, name="grid", func=g.Func.LESS, shift=0.0, rules=(), **options):
        self.rig = rig = Rig(*SIZE, **options)
        self.mode, positions, self.indices = (MESHES | SHAPES)[name]
        self.positions, self.shift, self.func = positions + np.float32(shift), shift, func
        self.vertices = rig.buffer(self.positions)
        self.index = None if self.indices is None else rig.buffer(self.indices)
        rig.bind(
            vs=SHIFTED,
            fs=SHOW_ID,
            depth_stencil_alpha=depth_test(func),
            vertex_elements=[g.VertexElement(g.Format.R32G32B32_FLOAT)],
            rasterizer=g.RasterizerState(multisample=True, point_size=5, line_width=3, **dict(rules)),
        )
        self.instancing = self.place()
        self.resolved = rig.texture(rig.color.format, bind=g.Bind.RENDER_TARGET)
        for _ in range(2):
            self.picture(np.eye(4))

    def place(self):
        return {}

    def picture(self, camera, is_plain=False):
        context, is_reversed = self.rig.context, self.func & g.Func.GREATER
        rows = np.vstack([camera * [[1], [1], [-1 if is_reversed else 1], [1]], [self.shift] * 3 + [0]])
        context.set_constant_buffer(g.ShaderStage.VERTEX, 0, rows.astype(np.float32))
        source = {"user_buffer": self.positions} if is_plain else {"buffer": self.vertices}
        context.set_vertex_buffers(0, [g.VertexBuffer(stride=12, **source)])
        context.clear(color=(-1,) * 4, depth=float(not is_reversed))
        if self.indices is None:
            context.draw_vbo(g.DrawInfo(self.mode, count=len(self.positions), **self.instancing))
        else:
            index = self.indices.ravel() if is_plain else self.index
            context.draw_vbo(g.DrawInfo(self.mode, 0, self.indices.size, 4, index, **self.instancing))
        context.blit(g.BlitInfo(g.BlitImage(self.resolved), g.BlitImage(self.rig.color)))
        return self.rig.read(self.resolved)[..., :2]

    def check(self, views):
        for camera in views:
            assert_array_equal(self.picture(camera), self.picture(camera, is_plain=True))


class Copies(Scene):
    """Instances that are sheared, mirrored and of many sizes."""

    def __init__(self, name, count, size, **options):
        rng = np.random.default_rng(2)
        linear, offsets = rng.normal(0, size, (count, 3, 3)), rng.uniform(-1, 1, (count, 3, 1))
        linear *= rng.uniform(0.2, 1, (count, 1, 1))
        shift = options.get("shift", 0.0)
        offsets += shift - linear.sum(axis=2, keepdims=True) * shift
        self.matrices = np.concatenate([linear, offsets], axis=2).astype(np.float32)
        super().__init__(name, **options)

    def place(self):
        rows = [g.VertexElement(g.Format.R32G32B32A32_FLOAT, 16 * row, 1, 1) for row in range(3)]
        self.rig.bind(
            vs=PLACED, fs=SHOW_BOTH, vertex_elements=[g.VertexElement(g.Format.R32G32B32_FLOAT), *rows]
        )
        self.rig.context.set_vertex_buffers(1, [g.VertexBuffer(self.rig.buffer(self.matrices), 48)])
        return {"start_instance": 1, "instance_count": len(self.matrices)}  # the last is past the end


@pytest.mark.parametrize("name", MESHES)
@pytest.mark.parametrize("func", [g.Func.LESS, g.Func.GEQUAL])
def test_promise_4_culling_changes_no_pixel(cullings, name, func):
    Scene(name, func, knobs=workers(0)).check(cameras(6))
    assert len(cullings) == 6
    assert hidden(cullings) > 0


@pytest.mark.parametrize(
    "options",
    [
        {"samples": 4},
        {"depth": g.Format.Z16_UNORM},
        {"depth": g.Format.Z24_UNORM_S8_UINT, "rules": {"depth_clip": False}},
        {"shift": 3e4},  # a vertex is then rounded by more than its triangle's size
        {"knobs": workers(2) | {"MAX_PRIMS_PER_DRAW": 777, "BIN_SEGMENTS": 2}},
        {"knobs": workers(0) | {"MAX_DRAWS_IN_FLIGHT": 1}},
    ],
    ids=str,
)
def test_promise_4_under_other_state(cullings, options):
    Scene("twice", **options).check(cameras(6, seed=1))
    assert len(cullings) == 6


@pytest.mark.parametrize(
    ("name", "count", "size"),
    [
        ("ball", 3000, 0.1),
        ("long ball", 300, 0.25),
        ("triangle", 70_000, 0.08),
        ("wires", 3000, 0.1),
        ("dots", 5000, 0.1),
        ("grid", 3, 0.7),
        ("shuffled", 3, 0.7),
    ],
)
@pytest.mark.parametrize("func", [g.Func.LESS, g.Func.GEQUAL])
def test_promise_4_culling_instances_changes_no_pixel(cullings, name, count, size, func):
    Copies(name, count, size, func=func, knobs=workers(0)).check(cameras(6))
    assert len(cullings) == 6
    assert hidden(cullings) > 0


@pytest.mark.parametrize(
    "options",
    [
        {"samples": 4},
        {"shift": 3e4},
        {"knobs": workers(2) | {"MAX_PRIMS_PER_DRAW": 77, "BIN_SEGMENTS": 2}},
        {"knobs": workers(1) | {"DISABLE_SPLIT_DRAW": True}},
    ],
    ids=str,
)
def test_promise_4_instances_under_other_state(cullings, options):
    Copies("ball", 3000, 0.1, **options).check(cameras(6, seed=1))
    assert len(cullings) == 6


def test_instances_are_culled_where_they_are_now_however_broken(cullings):
    scene = Copies("ball", 3000, 0.1, knobs=workers(0))
    for camera, broken in zip(cameras(4), (np.nan, np.inf, 1e30, 0)):
        scene.matrices = scene.matrices[::-1].copy()
        scene.matrices.ravel()[::601] = broken
        scene.place()
        scene.check([camera])
    assert len(cullings) == 4
    assert hidden(cullings) > 0


def test_much_of_a_dense_crowd_s_far_half_is_hidden(cullings):
    scene = Copies("ball", 10_000, 0.1, knobs=workers(0))
    scene.check(cameras(1))
    assert 0.15 < hidden(cullings) / len(scene.matrices) < 0.6


def test_most_of_a_closed_surface_s_far_side_is_hidden(cullings):
    scene = Scene(knobs=workers(0))
    scene.check(cameras(1))
    assert 0.15 < hidden(cullings) * 128 / len(scene.indices) < 0.6


def test_a_polygon_offset_lets_nothing_be_hidden(cullings):
    Scene(rules={"offset_tri": True, "offset_scale": -40.0}).check(cameras(3))
    assert len(cullings) == 3
    assert hidden(cullings) == 0


def test_broken_and_missing_vertices_cull_nothing_that_shows(cullings):
    scene = Scene()
    scene.positions[::5003, 0], scene.positions[77::9001, 1] = np.nan, np.inf
    scene.indices = scene.indices.copy()
    scene.indices[::7001, 2] = 0xFFFFFF00
    for buffer, data in ((scene.vertices, scene.positions), (scene.index, scene.indices)):
        scene.rig.context.buffer_subdata(buffer, g.TransferUsage.WRITE, 0, data)
    scene.check(cameras(8))
    assert len(cullings) == 6


@pytest.mark.parametrize("changed", ["vertices", "index"])
def test_promise_4_boxes_follow_the_buffers(cullings, changed):
    scene = Scene()
    scene.check(cameras(2))
    if changed == "vertices":
        scene.positions = data = scene.positions * np.float32(-1)
    else:
        scene.indices = data = scene.indices[::-1].copy()
    scene.rig.context.buffer_subdata(getattr(scene, changed), g.TransferUsage.WRITE, 0, data)
    scene.check(cameras(5))
    assert len(cullings) == 2 + 3


def test_a_second_pass_that_hides_nothing_is_seldom_tried(monkeypatch):
    passes, make = [], CullBounds.culling
    monkeypatch.setattr(
        CullBounds, "culling", lambda *args: (passes.append((made := make(*args))[0]), made)[1]
    )
    scene, (outside, _, inside) = Scene(knobs=workers(0)), cameras(3)
    for camera in [outside] * 3 + [inside @ np.diag([1e-3, 1e-3, 1e-3, 1])] * 10:
        scene.picture(camera)
    assert passes == [2] * 4 + [1] * 7 + [2, 1]


def test_a_query_counts_every_primitive(cullings):
    scene, (camera,) = Scene(), cameras(1)
    context = scene.rig.context
    context.begin_query(query := context.create_query(g.QueryType.PRIMITIVES_GENERATED))
    scene.picture(camera)
    context.end_query(query)
    assert context.get_query_result(query, wait=True) == len(scene.indices)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("MOV TEMP[0], IN[0]", True),
        ("MAD TEMP[0], IN[0].yzxw, -CONST[4], IN[0]", True),
        ("MUL TEMP[1], CONST[4], CONST[3]\nMUL TEMP[0], TEMP[1], IN[0]", True),
        ("MUL TEMP[0], IN[0], IN[0].xxxx", False),
        ("ADD TEMP[0], IN[0], IN[1]", False),
        ("MAD TEMP[0], IN[0], IN[2], IN[2].wzyx", True),
        ("MUL TEMP[1], IN[2], IN[2]\nMUL TEMP[0], TEMP[1], IN[0]", True),
        ("MUL TEMP[1], IN[2], IN[0]\nMUL TEMP[0], TEMP[1], IN[0]", False),
        ("MOV TEMP[0], |IN[0]|", False),
        ("MOV_SAT TEMP[0], IN[0]", False),
        ("MOV TEMP[0], IN[0]\nIF CONST[4].xxxx\nMOV TEMP[0].x, CONST[4]\nENDIF", False),
    ],
)
def test_only_an_affine_position_is_culled(body, expected):
    elements = g.VertexElement(), g.VertexElement(), g.VertexElement(instance_divisor=2)
    assert is_affine(Shaded(Stage(tgsi.parse(f"{HEAD}{body}\n{TO_CLIP}")), elements, False), 0) == expected
