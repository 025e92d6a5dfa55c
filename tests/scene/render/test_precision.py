"""Detail in objects that are far wider than float32 can hold, and the normals of flat faces."""

import numpy as np
import pytest

import swr
from tests.scene.models import SQUARE, cast, mostly, sphere, world_rays

SIZE = 64, 48
FAR = np.array([10_000.3, 4_000.7, -900.1])
BALL = sphere(200)
POINTS, FACES = BALL.vertices.astype(float) * 0.005, BALL.faces
TURN = np.array([(0, -2, 0, 0), (1, 0, 0, 0), (0, 0, -1.5, 0), (0, 0, 0, 1)])


def moved(shift):
    return np.block([[np.eye(3), np.reshape(shift, (3, 1))], [np.zeros(3), 1]])


def pair(far, **keywords):
    return swr.Mesh(
        np.vstack([POINTS + far, POINTS - far]), np.vstack([FACES, FACES + len(POINTS)]), **keywords
    )


def face_normals(triangles):
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def sines(normals, expected):
    return np.linalg.norm(np.cross(normals, expected), axis=-1)


@pytest.mark.parametrize(
    ("make", "far", "ortho_height"),
    [
        (pair, FAR, None),
        (pair, FAR, 0.03),
        (pair, FAR * 1e4, None),
        (lambda far: swr.Mesh(POINTS, FACES, instances=[far, -far]), FAR, None),
        (lambda far: swr.Mesh(np.float32(POINTS), FACES, instances=np.float32([far, -far])), FAR // 1, None),
        (lambda far: swr.Mesh(POINTS @ np.linalg.inv(TURN)[:3, :3].T, FACES,
                              instances=[moved(far) @ TURN, moved(-far)]), FAR, None),
        (lambda far: pair(far + 5e5, transform=moved([-5e5] * 3)), FAR, None),
    ],
)  # fmt: skip
def test_a_small_sphere_in_a_very_wide_object_is_what_a_ray_caster_sees(make, far, ortho_height):
    eye, triangles = np.array([0.02, -0.015, 0.01]), POINTS[FACES]
    camera = swr.Camera.look_at(far + eye, far, ortho_height=ortho_height, far=1)
    frame = swr.Renderer(*SIZE).render(make(far), camera, ("face_id", "normal", "barycentric", "depth"))
    is_sound = np.linalg.norm(np.cross(*(triangles[:, 1:] - triangles[:, :1]).swapaxes(0, 1)), axis=1) > 1e-12
    distances, weights = cast(triangles[is_sound], *world_rays(eye, (0, 0, 0), SIZE, ortho_height))
    nearest, is_hit = distances.argmin(axis=0), np.isfinite(distances.min(axis=0))
    is_same = frame.face_id == np.where(is_hit, np.flatnonzero(is_sound)[nearest], -1)
    assert is_hit.sum() > 150 and mostly(is_same)
    seen = is_same & is_hit
    assert sines(frame.normal[seen], face_normals(triangles[frame.face_id[seen]])).max() < 1e-4
    assert np.median(np.abs(frame.barycentric[seen] - weights[nearest[seen], *np.nonzero(seen)])) < 0.005
    assert np.median(np.abs(frame.depth[seen] - distances.min(axis=0)[seen])) < 1e-5


@pytest.mark.parametrize(
    "look", [{"smooth": True}, {"edges": True}, {"clip_planes": [((0, 0, 0.001), (0, 0, 1))]}], ids=str
)
def test_every_look_keeps_that_detail(look):
    def picture(mesh, centre):
        planes = [(centre + point, normal) for point, normal in look.get("clip_planes", ())]
        material = swr.Material(**look | {"clip_planes": planes})
        camera = swr.Camera.look_at(centre + np.array([0.02, -0.015, 0.01]), centre)
        return swr.Renderer(*SIZE).render(mesh.replace(material=material), camera).color.astype(int)

    alone = picture(swr.Mesh(POINTS, FACES), np.zeros(3))
    assert alone[..., 3].any() and mostly(np.abs(picture(pair(FAR), FAR) - alone).max(axis=2) <= 2, 0.99)


def test_a_frame_does_not_depend_on_the_cameras_before_it():
    mesh, renderer = pair(FAR), swr.Renderer(*SIZE)
    cameras = [swr.Camera.look_at(FAR + step, FAR) for step in (0.02, 500, 0.02, 500)]
    first, second, third, fourth = (renderer.render(mesh, camera).color for camera in cameras)
    assert first.any() and (first == third).all() and (second == fourth).all()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("instances", [None, [TURN]], ids=["plain", "instanced"])
def test_a_vast_face_among_many_has_its_own_normal_from_close_by(dtype, instances):
    ground = SQUARE * 1e4 + np.outer(SQUARE[:, 0], (0, 0, 300))
    ball = sphere(2000)
    vertices = np.vstack([ground, ball.vertices + np.array([0, 6, 1])])
    faces = np.vstack([[(0, 1, 2), (0, 2, 3)], ball.faces + 4])
    matrix = np.eye(3) if instances is None else TURN[:3, :3]
    vertices = (vertices @ np.linalg.inv(matrix).T).astype(dtype)
    mesh, camera = swr.Mesh(vertices, faces, instances=instances), swr.Camera.look_at((0, 0, 1.7), (0, 4, 0))
    frame = swr.Renderer(*SIZE).render(mesh, camera, ("normal", "face_id"))
    ids = frame.face_id[seen := frame.face_id >= 0]
    assert (ids < 2).sum() > 1000 and (ids >= 2).sum() > 50
    assert sines(frame.normal[seen], face_normals((vertices @ matrix.T)[faces[ids]])).max() < 1e-5


@pytest.mark.parametrize("size", [1e-25, 1.0, 1e25])
def test_a_sliver_has_its_own_normal_at_any_size(size):
    corners = np.float32(np.array([(-1, -0.7, 0.3), (1, 0.7, -0.3), (0, 1e-4, 2e-4)]) * size)
    camera = swr.Camera.look_at(np.array([0, 1e-4, 2e-3]) * size, np.array([0, 5e-5, 1e-4]) * size)
    frame = swr.Renderer(*SIZE).render(swr.Mesh(corners), camera, ("normal", "mask"))
    assert frame.mask.any()
    assert sines(frame.normal[frame.mask], face_normals(np.float64([corners]) / size)).max() < 1e-5
