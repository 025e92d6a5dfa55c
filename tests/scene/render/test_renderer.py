"""Pictures of scenes whose right answer is known in closed form."""

import numpy as np
import pytest

import swr
from tests.scene.models import ABOVE, SQUARE, UNLIT, cube, rays, sphere, square

BOTH = ("color", "depth")


def test_unlit_colours_are_exact_and_the_top_row_comes_first():
    frame = swr.Renderer(8, 8).render(square((12 / 255, 200 / 255, 77 / 255), shift=(2, 3, 1)), ABOVE, BOTH)
    expected = np.zeros((8, 8, 4), np.uint8)
    expected[0:2, 5:7] = 12, 200, 77, 255
    np.testing.assert_array_equal(frame.color, expected)
    np.testing.assert_allclose(frame.depth, np.where(expected[..., 3], 4, np.inf), rtol=1e-6)
    assert frame.color.flags.c_contiguous and frame.depth.dtype == np.float32


@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
def test_vertex_colours_are_interpolated_in_perspective(dtype):
    corners = np.array([(-1, -1, -1), (1, -1, -1), (9, 9, -9), (-9, 9, -9)], float)
    red = np.array([0, 0, 1, 1])[:, None] * (1, 0, 0) * (255 if dtype is np.uint8 else 1)
    mesh = swr.Mesh(corners, [[0, 1, 2, 3]], colors=red.astype(dtype), material=UNLIT)
    frame = swr.Renderer(64, 64).render(mesh, swr.Camera.look_at((0, 0, 0), (0, 0, -1), (0, 1, 0), 90), BOTH)
    distance = 2.25 / (1.25 - rays(64, 64, 90)[..., 1])  # where each ray meets y = 1.25 d - 2.25
    np.testing.assert_allclose(frame.depth, distance, rtol=1e-5)
    np.testing.assert_allclose(frame.color[..., 0], 255 * (distance - 1) / 8, atol=0.51)


def test_the_headlight_follows_its_formula():
    mesh = sphere(200_000, material=swr.Material((1, 0.5, 0.25), lighting="headlight"))
    frame = swr.Renderer(100, 100).render(mesh, swr.Camera.look_at((3, 0, 0), (0, 0, 0), ortho_height=2))
    x, y, _ = np.moveaxis(rays(100, 100, 90), -1, 0)
    inside = x * x + y * y < 0.9
    light = 0.2 + 0.8 * np.sqrt(1 - (x * x + y * y)[inside])
    np.testing.assert_allclose(frame.color[inside][:, :3], 255 * np.outer(light, (1, 0.5, 0.25)), atol=0.7)


@pytest.mark.parametrize("size", [1e-6, 1, 1e6])
@pytest.mark.parametrize("ortho", [False, True])
def test_a_mesh_without_normals_is_shaded_flat_at_any_scale(size, ortho):
    eye = np.array([0, -4, 3]) * size
    camera = swr.Camera.look_at(eye, (0, 0, 0), ortho_height=3 * size if ortho else None)
    color = swr.Renderer(64, 64).render(square(scale=size, lighting="headlight"), camera).color
    assert (color[..., 3] == 255).sum() > 500
    assert set(color[color[..., 3] == 255][:, 0]) == {round(255 * (0.2 + 0.8 * 3 / 5))}


@pytest.mark.parametrize("with_normals", [False, True])
def test_the_kit_lights_both_sides_alike_and_tells_directions_apart(with_normals):
    def centre(eye, normal):
        mesh = square(lighting="kit", normals=[normal] * 4 if with_normals else None)
        return (
            swr.Renderer(9, 9)
            .render(mesh, swr.Camera.look_at(eye, (0, 0, 0), (0, 1, 0)))
            .color[4, 4]
            .tolist()
        )

    assert centre((2, 0, 4), (0, 0, 1)) == centre((2, 0, 4), (0, 0, -1)) == centre((-2, 0, -4), (0, 0, 1))
    assert centre((3, 0, 4), (0, 0, 1))[0] > centre((-3, 0, 4), (0, 0, 1))[0] + 20


def test_instances_and_transforms_equal_moved_copies():
    mesh = sphere(2000, material=swr.Material("tan"))
    turn = np.array([[0, -1, 0, 0.5], [2, 0, 0, 0], [0, 0, -0.5, 1], [0, 0, 0, 1]])
    matrices = np.tile(np.eye(4), (3, 1, 1))
    matrices[:, :3, 3], matrices[1, :3, :3] = (
        [(0, 0, 0), (3, 0, 0), (0, 3, 1)],
        [[1, 0.5, 0], [0, 0.5, 0], [0, 0, -1]],
    )

    def baked(matrix):
        normals = mesh.normals @ np.linalg.inv(matrix[:3, :3])
        return mesh.replace(vertices=mesh.vertices @ matrix[:3, :3].T + matrix[:3, 3], normals=normals)

    renderer = swr.Renderer(160, 120)
    for instances, each in ((matrices, matrices), (matrices[::2, :3, 3], matrices[::2])):
        copies = [baked(turn @ matrix) for matrix in each]
        expected = renderer.render(copies)
        actual = renderer.render(mesh.replace(instances=instances, transform=turn), expected.camera)
        assert expected.color[..., 3].mean() > 20
        assert (np.abs(actual.color.astype(int) - expected.color).max(axis=2) > 1).mean() < 0.001


def test_float64_vertices_keep_their_precision_far_from_the_origin():
    mesh, shift = sphere(5000), np.array([665000.0, 5648000.0, 240.0])
    near, far = (
        swr.Renderer(96, 96).render(
            mesh.replace(vertices=mesh.vertices.astype(float) + at),
            swr.Camera.look_at(at + np.array([2, 2, 1]), at),
        )
        for at in (np.zeros(3), shift)
    )
    assert near.color.any() and np.abs(near.color.astype(int) - far.color).max() <= 1


def test_a_camera_inside_a_room_sees_no_background():
    room, renderer = cube(), swr.Renderer(120, 90)
    for eye, target in np.random.default_rng(0).uniform(-0.99, 0.99, (20, 2, 3)):
        frame = renderer.render(room, swr.Camera.look_at(eye, target, fov_y=100), BOTH)
        assert (frame.color[..., 3] == 255).all() and (frame.depth < 3.5).all()


def test_promise_4_no_triangle_is_too_small_to_be_drawn():
    frame = swr.Renderer(40, 40).render(
        sphere(2_000_000), swr.Camera.look_at((5, 0, 0), (0, 0, 0), ortho_height=8 / 3)
    )
    radius = np.hypot(*(np.mgrid[:40, :40] - 19.5))
    np.testing.assert_array_equal(frame.color[..., 3] == 255, radius < 15)


def test_promise_4_every_one_of_a_million_points_can_show():
    y, x = np.mgrid[:1024, :1024].reshape(2, -1)
    colors = np.stack([x % 256, y % 256, x // 256 + 4 * (y // 256)], 1).astype(np.uint8)
    cloud = swr.Points(np.stack([x - 511.5, 511.5 - y, 0 * x], 1), colors=colors)
    frame = swr.Renderer(1024, 1024).render(
        cloud, swr.Camera.look_at((0, 0, 5), (0, 0, 0), ortho_height=1024)
    )
    np.testing.assert_array_equal(frame.color[..., :3].reshape(-1, 3), colors)


def test_promise_4_no_frame_is_stale_and_none_changes_later():
    renderer, scene = swr.Renderer(8, 8), [square("red")]
    first = renderer.render(scene, ABOVE)
    scene.append(square("blue", shift=(1, 0, 1)))
    second = renderer.render(scene, ABOVE)
    third = renderer.render(scene, swr.Camera.look_at((0, 0, -5), (0, 0, 0), ortho_height=8))
    scene[0] = scene[0].replace(material=swr.Material("lime", lighting="none"))
    fourth, empty = renderer.render(scene, ABOVE), renderer.render([], ABOVE)

    def row(frame):
        return "".join(".rgb"[pixel[:3].argmax() + 1 if pixel[3] else 0] for pixel in frame.color[4])

    assert list(map(row, (first, second, third, fourth, empty))) == [
        "...rr...",
        "...rbb..",
        "..brr...",
        "...gbb..",
        "........",
    ]


def test_many_objects_keep_their_own_materials_and_order():
    colors = np.random.default_rng(0).integers(0, 256, (64, 3))
    cells = [
        square(tuple(color / 255), 0.5, (k % 8 - 3.5, 3.5 - k // 8, 0)) for k, color in enumerate(colors)
    ]
    frame = swr.Renderer(8, 8).render([*cells, square("black", 4)], ABOVE)  # a tie goes to the earlier
    np.testing.assert_array_equal(frame.color[..., :3].reshape(-1, 3), colors)


@pytest.mark.parametrize("samples", [2, 4, 8])
def test_antialiasing_keeps_alpha_straight_and_depth_at_centres(samples):
    disc, camera = sphere(20_000, material=swr.Material("red", lighting="none")), ABOVE
    frame = swr.Renderer(128, 128, samples, (0, 1, 0, 0)).render(disc, camera, BOTH)
    alpha = frame.color[..., 3]
    assert ((alpha > 0) & (alpha < 255)).sum() > 30 and alpha.sum() / 255 == pytest.approx(
        np.pi * 16**2, rel=0.01
    )
    assert (frame.color[alpha > 0][:, :3] == (255, 0, 0)).all() and (
        frame.color[alpha == 0] == (0, 255, 0, 0)
    ).all()
    np.testing.assert_array_equal(frame.depth, swr.Renderer(128, 128).render(disc, camera, "depth").depth)


@pytest.mark.parametrize("samples", [1, 4])
def test_points_and_lines_have_their_sizes(samples):
    camera = swr.Camera.look_at((0, 0, 5), (0, 0, 0), ortho_height=32)
    point = swr.Points([(-8.5, 8.5, 0)], material=swr.Material("white", point_size=5))
    line = swr.Lines(
        [(0.02, -4.5, 0), (10.02, -4.5, 0)], [[0, 1]], material=swr.Material("white", line_width=3)
    )
    color = swr.Renderer(32, 32, samples).render([point, line], camera).color
    expected = np.zeros((32, 32, 4), np.uint8)
    expected[5:10, 5:10] = expected[19:22, 16:26] = 255
    np.testing.assert_array_equal(color, expected)


@pytest.mark.parametrize("samples", [1, 2, 4, 8])
@pytest.mark.parametrize("size", [1, 2, 5])
def test_a_point_is_as_wide_as_its_size_wherever_it_lies(samples, size):
    steps = np.arange(8) * 10.125 + 5  # each eighth of a pixel
    centres = np.array([(x, y, 0) for x in steps for y in steps])
    points = swr.Points(centres - (44, 44, 0), material=swr.Material("red", point_size=size))
    camera = swr.Camera.look_at((0, 0, 5), (0, 0, 0), ortho_height=88)
    frame = swr.Renderer(88, 88, samples).render(points, camera, ("color", "face_id"))
    np.testing.assert_array_equal(frame.color, (frame.face_id >= 0)[..., None] * (255, 0, 0, 255))
    for number, centre in enumerate(centres):
        rows, columns = np.nonzero(frame.face_id[::-1] == number)
        assert (len(rows), np.ptp(rows) + 1, np.ptp(columns) + 1) == (size * size, size, size)
        assert np.abs((columns.mean() + 0.5, rows.mean() + 0.5) - centre[:2]).max() <= 0.5


@pytest.mark.parametrize(("size", "opacity"), [(1.5, 1), (2.5, 1), (5, 0.5)])
def test_an_antialiased_point_that_is_not_crisp_has_its_area(size, opacity):
    point = swr.Points([(0.3, 0.1, 0)], material=swr.Material("red", point_size=size, opacity=opacity))
    alpha = swr.Renderer(8, 8, 8).render(point, ABOVE).color[..., 3] / 255
    assert alpha.sum() == pytest.approx(size * size * opacity, rel=0.1)


@pytest.mark.parametrize("lighting", ["kit", "headlight"])
@pytest.mark.parametrize("normal", [(0, 0, 0), (np.nan, 0, 1)])
def test_a_normal_with_no_direction_is_lit_as_if_it_faced_the_eye(lighting, normal):
    broken, sound = (
        swr.Renderer(8, 8).render(square(lighting=lighting, normals=[each] * 4), ABOVE).color
        for each in (normal, (0, 0, 1))
    )
    np.testing.assert_allclose(broken, sound, atol=1)


@pytest.mark.parametrize(
    ("colors", "expected"),
    [([(1, 0, 1)] * 4, [255, 0, 255]), ([(1, 0, 2)] * 4, [1, 0, 2]), (np.ones((4, 3), np.uint8), [1, 1, 1])],
)
def test_colours_of_only_zeros_and_ones_are_full_unless_they_are_bytes(colors, expected):
    assert swr.Renderer(8, 8).render(square(None, colors=colors), ABOVE).color[4, 4, :3].tolist() == expected


def test_broken_and_empty_geometry_draws_nothing():
    broken = swr.Mesh([(0, 0, 1), (np.nan, 1, 1), (1, 0, np.inf), (2, 2, 1), (2, 2, 1), (3, 3, 1)])
    nothing = [swr.Mesh(np.zeros((0, 3))), swr.Points(np.zeros((0, 3))), square(instances=np.zeros((0, 3)))]
    renderer = swr.Renderer(8, 8)
    expected = renderer.render(square(), ABOVE).color
    np.testing.assert_array_equal(renderer.render([broken, *nothing, square()], ABOVE).color, expected)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: swr.Renderer(0, 10), "width must be an integer from 1 to 32768, not 0"),
        (lambda: swr.Renderer(10, 2.5), "height must be an integer"),
        (lambda: swr.Renderer(10, 10, samples=3), "samples must be 1, 2, 4 or 8"),
        (lambda: swr.Renderer(32768, 32768), "4 GiB"),
        (lambda: swr.Renderer(8, 8).render([square()], outputs=("colour",)), "color"),
        (lambda: swr.Renderer(8, 8).render([square()], outputs=()), "at least one"),
        (lambda: swr.Renderer(8, 8).render([square()], camera=(0, 0, 1)), "camera must be a Camera"),
        (lambda: swr.Renderer(8, 8).render([SQUARE]), "not ndarray"),
    ],
)
def test_bad_arguments_are_named(action, message):
    with pytest.raises(swr.InputError, match=message):
        action()
