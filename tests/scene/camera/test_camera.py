import numpy as np
import pytest
from numpy.testing import assert_allclose

import swr
from tests.scene.models import sphere

CLOUD = np.random.default_rng(0).uniform(-1, 1, (300, 3)) * (3, 1, 2)
BOX = np.array([[-1.0, -1, -1], [1, 1, 1]])


def project(camera, points, size=(200, 100), bounds=BOX):
    """Normalized device coordinates."""
    points = np.atleast_2d(points)
    clip = (
        np.column_stack([points, np.ones(len(points))]) @ (camera._projection(*size, bounds) @ camera._view).T
    )
    assert (clip[:, 3] > 0).all()
    return clip[:, :3] / clip[:, 3:]


def test_perspective_follows_the_field_of_view():
    camera = swr.Camera.look_at((0, -5, 0), (0, 0, 0), fov_y=90)
    assert_allclose(project(camera, [[0, 0, 0], [5, 0, 5], [-20, 5, 0]])[:, :2], [[0, 0], [0.5, 1], [-1, 0]])
    assert_allclose(camera.eye, (0, -5, 0))


def test_orthographic_size_does_not_depend_on_distance():
    camera = swr.Camera.look_at((0, -5, 0), (0, 0, 0), ortho_height=4)
    assert_allclose(project(camera, [[2, -1, 2], [2, 1, 2]])[:, :2], [[0.5, 1], [0.5, 1]])


@pytest.mark.parametrize("height", [5, -5])
def test_looking_along_z_puts_y_up(height):
    assert project(swr.Camera.look_at((0, 0, height), (0, 0, 0), fov_y=90), (0, 5, 0))[0, 1] == pytest.approx(
        1
    )


@pytest.mark.parametrize(("ortho_height", "halfway"), [(None, 0.25), (2, 0.5)])
def test_depth_is_reversed(ortho_height, halfway):
    camera = swr.Camera.look_at((0, 0, 0), (0, 1, 0), near=1, far=3, ortho_height=ortho_height)
    depth = project(camera, [[0, 1, 0], [0, 2, 0], [0, 3, 0]], bounds=5 * BOX)[:, 2]
    assert_allclose(depth, [1, halfway, 0], atol=1e-15)


@pytest.mark.parametrize("ortho_height", [None, 2])
@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize("begins", [-1, 1e-6, 1])
def test_nothing_ahead_is_clipped_by_default(ortho_height, scale, begins):
    camera = swr.Camera.look_at((0, 0, 0), (0, 1, 0), ortho_height=ortho_height)
    bounds = scale * np.array([[-1, begins, -1], [1, 1, 1]])
    depth = project(camera, scale * np.array([[0, max(begins, 1e-6), 0], [0, 1, 0]]), bounds=bounds)[:, 2]
    assert ((depth > 0) & (depth < 1)).all()


def test_an_orthographic_camera_does_not_see_behind_itself():
    camera = swr.Camera.look_at((0, 0, 0), (0, 1, 0), ortho_height=2)
    assert project(camera, (0, -1e-3, 0))[0, 2] > 1


@pytest.mark.parametrize("limits", [{}, {"near": 50}, {"far": 0.01}])
@pytest.mark.parametrize("ortho_height", [None, 2])
@pytest.mark.parametrize("bounds", [None, BOX, BOX - 10, BOX + 10, np.zeros((2, 3))])
def test_nearer_is_always_deeper(limits, ortho_height, bounds):
    camera = swr.Camera.look_at((0, 0, 0), (0, 1, 0), ortho_height=ortho_height, **limits)
    nearer, farther = project(camera, [[0, 1, 0], [0, 2, 0]], bounds=bounds)[:, 2]
    assert np.inf > nearer > farther


@pytest.mark.parametrize("size", [(1600, 900), (100, 1000), (1000, 100)])
@pytest.mark.parametrize("orthographic", [False, True])
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-6, 0), (1e6, 0), (1, 5e6)])
def test_fit_centres_the_model_and_fills_the_picture(size, orthographic, scale, offset):
    cloud = swr.Points(CLOUD * scale + offset)
    seen = project(swr.Camera.fit(cloud, orthographic=orthographic), cloud.vertices, size, cloud.bounds)
    assert 0.85 < np.abs(seen[:, :2]).max() < 0.95
    assert_allclose(seen[:, :2].min(axis=0), -seen[:, :2].max(axis=0), atol=1e-6)
    assert ((seen[:, 2] > 0) & (seen[:, 2] < 1)).all()


@pytest.mark.parametrize("azimuth", range(0, 360, 50))
def test_fit_holds_every_instance_of_every_object(azimuth):
    offsets, stretch = np.array([[9, 0, 0], [0, 0, -7]]), np.diag([1, 4, 1, 1])
    objects = [swr.Points(CLOUD, instances=offsets), swr.Points([*CLOUD, [np.nan, 0, 0]], transform=stretch)]
    points = np.concatenate([CLOUD + offsets[0], CLOUD + offsets[1], CLOUD * (1, 4, 1)])
    seen = project(swr.Camera.fit(objects, azimuth=azimuth, elevation=10), points)
    assert 0.6 < np.abs(seen[:, :2]).max() < 1


@pytest.mark.parametrize(
    ("arguments", "towards_eye", "picture_up"),
    [
        ({"view": "front"}, (0, -1, 0), (0, 0, 1)),
        ({"view": "back"}, (0, 1, 0), (0, 0, 1)),
        ({"view": "left"}, (-1, 0, 0), (0, 0, 1)),
        ({"view": "right"}, (1, 0, 0), (0, 0, 1)),
        ({"view": "top"}, (0, 0, 1), (0, 1, 0)),
        ({"view": "bottom"}, (0, 0, -1), (0, 1, 0)),
        ({"view": "+y"}, (0, 1, 0), (0, 0, 1)),
        ({"view": "front", "up": (0, 1, 0)}, (0, 0, 1), (0, 1, 0)),
        ({"view": "top", "up": (0, 1, 0)}, (0, 1, 0), (0, 0, -1)),
        ({"view": "front", "azimuth": 90}, (1, 0, 0), (0, 0, 1)),
        ({"view": "front", "elevation": 90}, (0, 0, 1), (0, 1, 0)),
        ({}, np.array([1, -1, 1]) / 3**0.5, np.array([-1, 1, 2]) / 6**0.5),
    ],
)
def test_named_views(arguments, towards_eye, picture_up):
    rotation = swr.Camera.fit(swr.Points(BOX), **arguments)._view[:3, :3]
    assert_allclose(rotation, [np.cross(picture_up, towards_eye), picture_up, towards_eye], atol=1e-12)


def test_zoom_enlarges():
    plain, zoomed = (project(swr.Camera.fit(swr.Points(CLOUD), zoom=zoom), CLOUD)[:, :2] for zoom in (1, 2))
    assert_allclose(zoomed, 2 * plain)


@pytest.mark.parametrize("points", [np.empty((0, 3)), [[3, 4, 5]], [[0, 0, 0], [0, 0, 1]]])
def test_fit_copes_with_a_model_that_has_no_extent(points):
    camera = swr.Camera.fit(swr.Points(points), "top")
    assert np.isfinite(camera._projection(4, 3, None)).all()
    assert_allclose(project(camera, np.reshape(points, (-1, 3)))[:, :2], 0, atol=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"eye": (0, 0, 0)}, "eye and target are the same point"),
        ({"eye": (1, 2)}, "eye must be three numbers"),
        ({"target": (0, np.nan, 0)}, "target must be finite"),
        ({"up": (0, 0, 0)}, "up must be a direction"),
        ({"fov_y": 180}, "fov_y must be a finite number above 0 and below 180"),
        ({"near": 0}, "near must be a finite number above 0"),
        ({"near": 2, "far": 1}, "far must be a finite number above 2"),
        ({"ortho_height": -1}, "ortho_height must be"),
    ],
)
def test_look_at_names_bad_input(arguments, message):
    with pytest.raises(swr.InputError, match=message):
        swr.Camera.look_at(**{"eye": (1, 1, 1), "target": (0, 0, 0)} | arguments)


def test_fit_names_bad_input():
    with pytest.raises(swr.InputError, match="unknown view 'side'; choose from iso, front"):
        swr.Camera.fit([], "side")
    with pytest.raises(swr.InputError, match="Points and Volume objects, not str"):
        swr.Camera.fit("bunny.ply")


def _rotation(seed):
    rotation = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]
    return rotation * np.linalg.det(rotation)


@pytest.mark.parametrize("skew", [0, 40])
@pytest.mark.parametrize("samples", [1, 4])
def test_a_point_lands_on_the_pixel_that_opencv_gives(skew, samples):
    K, R, t = np.array([[600, skew, 300], [0, 550, 200], [0, 0, 1]]), _rotation(1), np.array([0.3, -0.2, 5])
    points = np.random.default_rng(2).uniform(-0.8, 0.8, (40, 3))
    seen = (points @ R.T + t) @ K.T
    column, row = np.rint(seen[:, :2] / seen[:, 2:]).astype(int).T
    camera = swr.Camera.from_opencv(K, R, t[:, None])
    frame = swr.Renderer(640, 480, samples).render(swr.Points(points), camera, ("color", "face_id", "depth"))
    assert frame.face_id[row, column].tolist() == list(range(40)) and frame.mask.sum() == 40
    assert_allclose(frame.depth[row, column], seen[:, 2], rtol=1e-6)
    assert frame.color[row, column, 3].all()
    for actual, expected in zip(frame.camera.to_opencv((640, 480)), (K, R, t)):
        assert_allclose(actual, expected, atol=1e-12)
    assert_allclose(camera.eye, -R.T @ t)


@pytest.mark.parametrize(
    "camera", [swr.Camera.look_at((9, 4, 3), (0, 1, 0)), swr.Camera.fit(swr.Points(CLOUD))]
)
def test_to_opencv_tells_where_points_land(camera):
    K, R, t = camera.to_opencv((200, 100))
    seen, ndc = (CLOUD @ R.T + t) @ K.T, project(camera, CLOUD)
    assert_allclose(seen[:, :2] / seen[:, 2:], (ndc[:, :2] * (1, -1) + 1) * (100, 50) - 0.5, atol=1e-9)
    assert np.linalg.det(R) == pytest.approx(1)


FRUSTUM = np.array(
    [[1.5, 0, 0.2, 0], [0, 2, -0.1, 0], [0, 0, -11 / 3, -56 / 3], [0, 0, -1, 0]]
)  # from 4 to 7
ENDLESS = np.array([[1.5, 0, 0, 0], [0, 2, 0, 0], [0, 0, -1, -8], [0, 0, -1, 0]])
ORTHO = np.array([[0.3, 0, 0, 0.1], [0, 0.4, 0, -0.2], [0, 0, -2 / 3, -11 / 3], [0, 0, 0, 1]])


@pytest.mark.parametrize("projection", [FRUSTUM, 3 * FRUSTUM, ENDLESS, ORTHO])
def test_from_matrices_places_and_clips_as_opengl_does(projection):
    view = np.eye(4)
    view[:3] = np.column_stack([_rotation(3), (0.1, 0.2, -5.5)])
    in_view = np.column_stack([CLOUD, np.ones(len(CLOUD))]) @ view.T
    clip = in_view @ projection.T
    ndc = clip[:, :3] / clip[:, 3:]
    frame = swr.Renderer(400, 300).render(
        swr.Points(CLOUD), swr.Camera.from_matrices(view, projection), ("face_id", "depth")
    )
    rows, columns = np.nonzero(frame.mask)
    shown, inside = frame.face_id[rows, columns], np.flatnonzero((np.abs(ndc) <= 1).all(axis=1))
    assert set(shown) <= set(inside) and 0.97 * len(inside) < len(shown) and 100 < len(inside) < 290
    assert_allclose(
        np.column_stack([columns, rows]) + 0.5, (ndc[shown, :2] * (1, -1) + 1) * (200, 150), atol=0.51
    )
    assert_allclose(frame.depth[rows, columns], -in_view[shown, 2], rtol=1e-6)


@pytest.mark.parametrize("orthographic", [False, True])
@pytest.mark.parametrize("up", [(0, 0, 1), (1, 2, 0)])
@pytest.mark.parametrize("size", [(300, 100), (100, 300)])
def test_a_turntable_keeps_the_model_in_frame_at_one_size(orthographic, up, size):
    points = np.vstack([CLOUD, (9, 0, 1), (np.nan, 0, 0)]) + 1e4
    cameras = swr.Camera.turntable(swr.Points(points), 36, up=up, orthographic=orthographic)
    reach = [np.abs(project(camera, points[:-1], size)[:, :2]).max() for camera in cameras]
    assert 0.8 < max(reach) < 1
    assert len({camera._projection(*size, None).tobytes() for camera in cameras}) == 1
    eyes = np.array([camera.eye for camera in cameras])
    steps = np.roll(eyes, -1, axis=0) - eyes
    assert_allclose(steps @ up, 0, atol=1e-9)
    assert_allclose(np.linalg.norm(steps, axis=1), np.linalg.norm(steps[0]))


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: swr.Camera.from_opencv(np.ones((3, 3)), np.eye(3), (0, 0, 1)), r"K must be \[\[fx"),
        (lambda: swr.Camera.from_opencv(np.eye(3), 2 * np.eye(3), (0, 0, 1)), "R must be a rotation"),
        (lambda: swr.Camera.from_opencv(np.eye(3), (0, 0, 1), (0, 0, 1)), r"R must have shape \(3, 3\)"),
        (lambda: swr.Camera.from_matrices(np.eye(4), ORTHO.T), "is it transposed"),
        (lambda: swr.Camera.from_matrices(np.eye(4), FRUSTUM.T), "is it transposed"),
        (lambda: swr.Camera.from_matrices(np.eye(4), np.zeros((4, 4))), "projection must be"),
        (lambda: swr.Camera.from_matrices(ORTHO.T, ORTHO), "the last row of view"),
        (lambda: swr.Camera.from_matrices(ORTHO, ORTHO), "view may rotate, move and scale evenly"),
        (lambda: swr.Camera.fit([], orthographic=True).to_opencv((4, 3)), "orthographic"),
        (lambda: swr.Camera.turntable([], 0), "frames must be an integer from 1"),
    ],
)
def test_other_cameras_name_bad_input(action, message):
    with pytest.raises(swr.InputError, match=message):
        action()


@pytest.mark.parametrize("instances", [[(5, 0, 0)], [np.diag([2, 1, 1, 1])]])
def test_a_few_instances_are_framed_as_tightly_as_copies(instances):
    ball = sphere(2000)
    (first,) = np.array(instances)
    copy = ball.replace(vertices=ball.vertices + first if first.ndim == 1 else ball.vertices @ first[:3, :3])
    cameras = (swr.Camera.fit(each).to_opencv((64, 48)) for each in (ball.replace(instances=instances), copy))
    for actual, expected in zip(*cameras):
        assert_allclose(actual, expected, atol=1e-5)
