"""Spheres and tubes against rays that are marched to true capsules."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import swr
from tests.scene.models import from_above, mostly, square, unlit, world_rays

SIZE, EYE, HEIGHT = (96, 80), (5, -4, 3), 5


def march(ends, radius, origins, directions):
    """For each ray: how far it goes to the nearest capsule or inf, which that is, and the normal there."""
    start, axis, distance = ends[:, 0], ends[:, 1] - ends[:, 0], np.zeros(origins.shape[:2])
    for _ in range(300):
        offsets = (origins + distance[..., None] * directions)[:, :, None] - start
        shares = ((offsets * axis).sum(axis=-1) / np.maximum((axis * axis).sum(axis=-1), 1e-30)).clip(0, 1)
        away = offsets - shares[..., None] * axis
        gaps = np.linalg.norm(away, axis=-1) - radius
        distance = np.minimum(distance + gaps.min(axis=-1), 1e3)
    nearest = gaps.argmin(axis=-1)
    normals = np.take_along_axis(away, nearest[..., None, None], axis=2)[:, :, 0] / radius
    return np.where(gaps.min(axis=-1) < 1e-4, distance, np.inf), nearest, normals


def capsules(kind, ends, **arguments):
    if kind == "spheres":
        return swr.Points(ends[:, 0], material=swr.Material(spheres=True, point_size=14, **arguments))
    material = swr.Material(tubes=True, line_width=14, **arguments)
    return swr.Lines(ends.reshape(-1, 3), np.arange(2 * len(ends)).reshape(-1, 2), material=material)


def crossing(kind, count=7):
    ends = np.random.default_rng(3).uniform(-1.6, 1.6, (count, 2, 3))
    return ends[:, [0, 0]] / 2 if kind == "spheres" else ends


@pytest.mark.parametrize("kind", ["spheres", "tubes"])
@pytest.mark.parametrize("alpha", [None, 0.5], ids=["deferred", "forward"])
def test_they_cut_one_another_with_the_depth_and_normals_of_true_capsules(kind, alpha):
    ends = crossing(kind)
    shape = capsules(kind, ends)
    if alpha:
        shape = shape.replace(colors=np.full((len(shape.vertices), 4), alpha))
    camera = swr.Camera.look_at(EYE, (0, 0, 0), ortho_height=HEIGHT)
    frame = swr.Renderer(*SIZE).render(shape, camera, ("depth", "normal", "face_id"))
    distance, nearest, normals = march(ends, 7 * HEIGHT / SIZE[1], *world_rays(EYE, (0, 0, 0), SIZE, HEIGHT))
    is_same = frame.face_id == np.where(np.isfinite(distance), nearest, -1)
    seen = is_same & frame.mask
    assert mostly(is_same) and len(set(nearest[seen])) > 4
    assert mostly(np.abs(frame.depth[seen] - distance[seen]) < 0.005, 0.99)
    assert mostly(np.abs(frame.normal[seen] - normals[seen]).max(axis=1) < 0.02, 0.99)


def test_a_tube_that_is_seen_end_on_is_a_sphere_at_its_nearer_end():
    frames = [
        swr.Renderer(32, 32).render(capsules(kind, np.array([ends])), from_above(32), ("depth", "normal"))
        for kind, ends in (("spheres", [(0, 0, -9)] * 2), ("tubes", [(0, 0, -30), (0, 0, -9)]))
    ]
    assert_array_equal(frames[0].mask, frames[1].mask)
    assert np.allclose(frames[0].depth, frames[1].depth, atol=0.05)
    assert np.allclose(frames[0].normal, frames[1].normal, atol=0.02)


def test_a_tube_that_passes_the_eye_keeps_its_width_and_is_round():
    tube = capsules("tubes", np.array([[(0, -50, -1), (0, 50, -1)]]))
    frame = swr.Renderer(*SIZE).render(tube, swr.Camera.look_at((0, 0, 0), (0, 1, -0.5)), ("normal", "mask"))
    assert (frame.mask[10:].sum(axis=1) == 14).all()
    assert np.allclose(frame.normal[10:, 41:55, 0], np.linspace(-6.5, 6.5, 14) / 7, atol=1e-3)


@pytest.mark.parametrize("samples", [1, 4])
def test_a_wall_cuts_a_tube_where_their_surfaces_meet(samples):
    tube = capsules("tubes", np.array([[(-99, 0, -3), (99, 0, -3)]]), color="red", lighting="none")
    color = swr.Renderer(32, 32, samples).render([square("blue", 99), tube], from_above(32)).color
    assert color[:, 16, 0].sum() / 255 == pytest.approx(2 * np.sqrt(7**2 - 3**2), abs=1.0 / samples)


@pytest.mark.parametrize("kind", ["spheres", "tubes"])
def test_promise_4_what_is_culled_behind_others_could_not_have_shown(kind):
    ends = crossing(kind, 3000)
    camera, renderer = swr.Camera.look_at(EYE, (0, 0, 0)), swr.Renderer(*SIZE)
    culled = renderer.render(capsules(kind, ends), camera, ("depth", "face_id"))
    shape = capsules(kind, ends, alpha_cutoff=0.1)  # it discards, so it is drawn forward and never culled
    every = renderer.render(
        shape.replace(colors=np.full((len(shape.vertices), 4), 0.5)), camera, ("depth", "face_id")
    )
    assert_array_equal(culled.depth, every.depth)
    assert_array_equal(culled.face_id, every.face_id)


def test_a_wireframe_may_be_tubes_but_the_edges_of_faces_stay_flat():
    def picture(**look):
        return swr.Renderer(32, 32).render(square(material=unlit(line_width=6, **look)), from_above(4)).color

    assert_array_equal(picture(edges=True, tubes=True), picture(edges=True))
    assert picture(wireframe=True, tubes=True)[6, 6, 3] == 255 != picture(wireframe=True)[6, 6, 3]
