"""Long lists of small objects, which are kept as tables, in sections."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import swr
from profiling.workloads import blob
from swr.scene.objects.scene_extent import bounds_of_each
from swr.scene.objects.vertices import Vertices, measure
from swr.scene.render import draw_cache, section

BALL, SIZE = blob(48), (240, 180)
CAMERA = swr.Camera.look_at((2, 3, 1), (0, 0, 0))
OUTPUTS = "color", "depth", "object_id", "face_id", "vertex_ids"
QUADS = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
CUBE = np.indices((2, 2, 2)).reshape(3, -1).T - 0.5


def moved_by(shift, scale=1.0):
    matrix = np.diag([scale, scale, scale, 1.0])
    matrix[:3, 3] = shift
    return matrix


def part(kind, rng):
    at, color = rng.uniform(-0.8, 0.8, 3), swr.Material(rng.random(3))
    points = BALL.positions * 0.08 + at
    return [
        lambda: swr.Mesh(points, BALL.indices, material=color),
        lambda: swr.Mesh(np.float32(points), BALL.indices, normals=BALL.normals, object_id=rng.integers(9)),
        lambda: swr.Mesh(BALL.positions, BALL.indices, transform=moved_by(at, 0.08), material=color),
        lambda: swr.Mesh(points, BALL.indices, colors=rng.random((len(points), 3))),
        lambda: swr.Mesh(CUBE * 0.1 + at, QUADS, cell_data={"a": at[0] + rng.random(6)}, material=SCALARS),
        lambda: swr.Mesh(CUBE * 0.1, QUADS, instances=[at, -at], material=swr.Material(edges=True)),
        lambda: swr.Mesh(points, BALL.indices, material=swr.Material(clip_planes=[(at, (1, 0, 0))])),
        lambda: swr.Lines(points, BALL.indices[:, :2], material=color),
        lambda: swr.Points(points, material=swr.Material("red", point_size=3, spheres=True)),
    ][kind]()


SCALARS = swr.Material(scalars="a", clim=(-1, 2))


def assembly(count, seed=0):
    rng = np.random.default_rng(seed)
    return [part(kind, rng) for kind in rng.integers(9, size=count // 4).repeat(4)]


def assert_same(frame, other):
    for name in OUTPUTS:
        assert_array_equal(getattr(frame, name), getattr(other, name), name)


@pytest.fixture
def made(monkeypatch):
    """The length of each section that is made. They are short, so that a test has many."""
    lengths, make = [], section.draw_runs
    monkeypatch.setattr(draw_cache, "_SECTION", 16)
    monkeypatch.setattr(section, "draw_runs", lambda *args: (lengths.append(len(args[0])), make(*args))[1])
    return lengths


def test_each_pixel_is_that_of_its_object_drawn_alone(made):
    objects, renderer = [each for each in assembly(120) if not each.material.edges], swr.Renderer(*SIZE)
    camera = swr.Camera.look_at((2, 3, 1), (0, 0, 0), near=1, far=9)
    expected = renderer.render([], camera, OUTPUTS)
    for number, each in enumerate(objects):
        alone = renderer.render(each, camera, OUTPUTS)
        alone.object_id[alone.object_id >= 0] = number if each.object_id is None else each.object_id
        is_nearer = alone.depth < expected.depth
        for name in OUTPUTS:
            getattr(expected, name)[is_nearer] = getattr(alone, name)[is_nearer]
    assert_same(renderer.render(objects, camera, OUTPUTS), expected)


def test_a_changed_list_costs_its_changed_sections_and_looks_like_a_new_one(made):
    objects, renderer, rng = assembly(400), swr.Renderer(*SIZE), np.random.default_rng(1)
    renderer.render(objects, CAMERA, OUTPUTS)
    for start, removed, added in [(200, 1, 1), (0, 0, 1), (390, 11, 0), (100, 0, 3), (7, 2, 0), (999, 0, 1)]:
        objects[start : start + removed] = [part(rng.integers(9), rng) for _ in range(added)]
        made.clear()
        frame = renderer.render(objects, CAMERA, OUTPUTS)
        assert sum(made) <= 48
        assert_same(frame, swr.Renderer(*SIZE).render(objects, CAMERA, OUTPUTS))


def test_a_change_of_one_objects_range_recolours_all(made):
    def ball(value):
        data = {"a": np.full(len(BALL.positions), value)}
        points = BALL.positions * 0.1 + np.sin([value, 2 * value, 3 * value])
        return swr.Mesh(points, BALL.indices, point_data=data, material=swr.Material(scalars="a"))

    objects, renderer = list(map(ball, range(64))), swr.Renderer(*SIZE)
    assert renderer.render(objects, CAMERA).clim == (0, 63)
    objects[-1] = ball(500)
    frame = renderer.render(objects, CAMERA, OUTPUTS)
    assert frame.clim == (0, 500)
    assert_same(frame, swr.Renderer(*SIZE).render(objects, CAMERA, OUTPUTS))


def test_thousands_of_parts_look_like_the_one_mesh_that_they_make():
    parts = np.float32(BALL.positions * 0.05 + np.random.default_rng(2).uniform(-1, 1, (5000, 1, 3)))
    faces = BALL.indices + len(BALL.positions) * np.arange(len(parts))[:, None, None]
    objects, whole = (
        [swr.Mesh(each, BALL.indices) for each in parts],
        swr.Mesh(parts.reshape(-1, 3), faces.reshape(-1, 3)),
    )
    renderer, outputs = swr.Renderer(*SIZE), ("color", "object_id", "face_id")
    for camera in (swr.Camera.fit(whole), swr.Camera.look_at((0.2, 0, 0), (1, 1, 0))):
        many, one = renderer.render(objects, camera, outputs), renderer.render(whole, camera, outputs)
        assert_array_equal(many.color, one.color)
        assert_array_equal(np.maximum(many.object_id * len(BALL.indices) + many.face_id, -1), one.face_id)
    assert_array_equal(renderer.render(objects).color, renderer.render(whole).color)


@pytest.mark.parametrize("odd", [1, np.nan, np.inf, 1e300])
def test_objects_are_measured_together_as_each_is_alone(odd):
    rng = np.random.default_rng(3)
    arrays = [
        rng.normal(1e5, 9, (rng.integers(60), 3)).astype(rng.choice(["f4", "f8", "i8"])) for _ in range(1500)
    ]
    arrays[700] = np.array([(0, 0, odd), (1, 2, 3)])
    together = list(map(Vertices, arrays))
    measure(together)
    with np.errstate(over="ignore"):
        for each, alone in zip(together, map(Vertices, arrays)):
            for name in ("box", "origin", "positions", "is_finite"):
                assert_array_equal(getattr(each, name), getattr(alone, name))


def test_the_bounds_of_turned_objects_are_those_of_their_vertices():
    rng = np.random.default_rng(4)
    matrices = np.concatenate([rng.normal(size=(900, 3, 4)), np.tile([0, 0, 0, 1], (900, 1, 1))], axis=1)
    objects = [swr.Points(rng.normal(size=(rng.integers(1, 60), 3)), transform=each) for each in matrices]
    placed = [each.vertices @ each.transform[:3, :3].T + each.transform[:3, 3] for each in objects]
    expected = [(each.min(axis=0), each.max(axis=0)) for each in placed]
    np.testing.assert_allclose(bounds_of_each(objects), expected, atol=1e-12)
