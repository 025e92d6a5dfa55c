"""Depth, ids, normals and barycentrics, against geometry."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import swr
from swr.gallium.pipeline import code
from swr.scene.render.frame import OUTPUTS
from tests.scene.models import (
    ABOVE,
    CORNERS,
    QUADS,
    SIDES,
    SQUARE,
    cast,
    cube,
    from_above,
    mostly,
    rays,
    sphere,
    square,
    unlit,
    world_rays,
)

EYE, SIZE = (5, -4, 3), (64, 48)
BOTH_LENSES = pytest.mark.parametrize("ortho_height", [None, 4])


def everything(objects, ortho_height=None, samples=1, eye=EYE):
    camera = swr.Camera.look_at(eye, (0, 0, 0), ortho_height=ortho_height)
    return swr.Renderer(*SIZE, samples).render(objects, camera, OUTPUTS)


def positions(frame, ortho_height=None, eye=EYE):
    origins, directions = world_rays(eye, (0, 0, 0), SIZE, ortho_height)
    return origins[frame.mask] + directions[frame.mask] * frame.depth[frame.mask, None]


def rebuilt(frame, vertices):
    return np.einsum("pk,pkx->px", frame.barycentric[frame.mask], vertices[frame.vertex_ids[frame.mask]])


@pytest.mark.parametrize("half_size", [90, 1e4])
@pytest.mark.parametrize("ortho_height", [None, 50])
def test_a_tilted_plane_has_its_analytic_depth_between_extreme_limits(ortho_height, half_size):
    x, y = half_size * SQUARE[:, :2].T
    plane = swr.Mesh(np.column_stack([x, y, -100 + 0.3 * x + 0.2 * y]), [[0, 1, 2, 3]])
    camera = swr.Camera.look_at((0, 0, 0), (0, 0, -1), near=0.001, far=1e6, ortho_height=ortho_height)
    depth = swr.Renderer(200, 200).render(plane, camera, "depth").depth
    if ortho_height:
        expected = 100 - 25 * rays(200, 200, 90) @ (0.3, 0.2, 0)
    else:
        expected = 100 / (rays(200, 200, 45) @ (0.3, 0.2, -1))
    assert_allclose(depth, expected, rtol=1e-5)


@pytest.mark.parametrize("limits", [{}, {"near": 0.001, "far": 1e6}])
@BOTH_LENSES
def test_faces_lines_and_points_1_and_3_away_read_1_and_3(ortho_height, limits):
    camera = swr.Camera.look_at((0, 0, 0), (0, 0, -1), ortho_height=ortho_height, **limits)
    near, far = square(scale=0.2, shift=(0, 0, -1)), square(shift=(0, 0, -3))
    for make in (
        lambda each: each,
        lambda each: swr.Lines(each.vertices, [[0, 1]]),
        lambda each: swr.Points(each.vertices),
    ):
        frame = swr.Renderer(65, 65).render([make(near), make(far)], camera, ("depth", "object_id"))
        assert set(frame.object_id.flat) == {-1, 0, 1}
        assert_allclose(frame.depth, np.array([1, 3, np.inf])[frame.object_id], rtol=1e-6)


@BOTH_LENSES
@pytest.mark.parametrize("samples", [1, 4])
def test_every_buffer_agrees_with_a_ray_caster(ortho_height, samples):
    random = np.random.default_rng(0)
    vertices, faces = random.uniform(-2, 2, (30, 3)), random.permutation(30).reshape(-1, 3)
    frame = everything(swr.Mesh(vertices, faces), ortho_height, samples)
    origins, directions = world_rays(EYE, (0, 0, 0), SIZE, ortho_height)
    distances, weights = cast(vertices[faces], origins, directions)
    expected = np.where(np.isfinite(distances).any(axis=0), distances.argmin(axis=0), -1)
    assert mostly(frame.face_id == expected) and (expected >= 0).mean() > 0.1

    rows, columns = hit = np.nonzero((frame.face_id == expected) & frame.mask)
    a, b, c = vertices[faces[expected[hit]].T]
    normals = np.cross(b - a, c - a)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) * -np.sign(
        (normals * directions[hit]).sum(1, keepdims=True)
    )
    assert_allclose(frame.depth[hit], distances.min(axis=0)[hit], rtol=2e-3)
    assert_allclose(frame.normal[hit], normals, atol=1e-3)
    assert_array_equal(frame.vertex_ids[hit], faces[expected[hit]])
    assert_allclose(frame.barycentric[hit], weights[expected[hit], rows, columns], atol=5e-3)

    blank = {"depth": np.inf, "object_id": -1, "face_id": -1, "normal": 0, "vertex_ids": -1, "barycentric": 0}
    for name, value in blank.items():
        array = getattr(frame, name)
        assert (array[~frame.mask] == value).all() and array.flags.c_contiguous
        assert array.dtype == (np.int32 if value == -1 else np.float32)


def test_ids_and_depth_are_never_blended():
    boxes = [
        cube(object_id=id, transform=np.diag([*scales, 1]))
        for id, scales in ((1, (2, 0.5, 0.5)), (70000, (0.6, 2, 0.4)))
    ]
    smooth, sharp = everything(boxes, samples=8), everything(boxes)
    assert set(smooth.object_id.flat) == {-1, 1, 70000} and len(set(smooth.color[..., 3].flat)) > 4
    for name in OUTPUTS[1:]:
        assert_array_equal(getattr(smooth, name), getattr(sharp, name))


def test_an_object_id_is_its_own_or_its_instances_or_its_place_in_the_list():
    def at(x, **keywords):
        return square(scale=0.5, shift=(x - 3.5, 0.5, 0), **keywords)

    pair = [(0, 0, 0), (1, 0, 0)]
    objects = [
        at(0, object_id=2**31 - 1),
        at(1),
        at(2, instances=pair),
        at(4, instances=pair, object_id=[2**24 + 1, 0]),
    ]
    objects += [swr.Points([(2.5, 0.5, 0)], object_id=-7), swr.Lines([(3.5, -2, 0), (3.5, 2, 0)], [[0, 1]])]
    ids = swr.Renderer(8, 8).render(objects, ABOVE, "object_id").object_id
    assert ids[3].tolist() == [2**31 - 1, 1, 2, 2, 2**24 + 1, 0, -7, 5]


@pytest.mark.parametrize(
    ("eye", "arguments"),
    [
        (EYE, {}),
        ((-5, 4, -3), {"smooth": True, "edges": True}),
        ((1.1, -1.05, 1.2), {}),  # so near that faces reach behind the eye
        (EYE, {"clip_planes": [((0.3, 0, 0), (1, -1, 1))]}),
        (EYE, {"opacity": 0.5}),
    ],
)
def test_a_cube_has_six_face_ids_and_barycentrics_rebuild_its_positions(eye, arguments):
    frame = everything(cube(material=swr.Material(**arguments)), eye=eye)
    points, faces = positions(frame, eye=eye), frame.face_id[frame.mask]
    assert len(set(faces)) == (6 if "clip_planes" in arguments else 3)
    assert_allclose((points * SIDES[faces]).sum(axis=1), 1, atol=2e-3)
    assert_allclose(rebuilt(frame, CORNERS), points, atol=2e-3)
    assert_allclose(np.abs(frame.normal[frame.mask]), np.abs(SIDES[faces]), atol=1e-3)
    assert (frame.vertex_ids[frame.mask][:, :, None] == QUADS[faces][:, None]).any(axis=2).all()


def test_ragged_faces_and_a_files_cells_keep_their_numbers():
    vertices = [(-4, -4, 0), (0, -4, 0), (4, -4, 0), (4, 4, 0), (0, 4, 0), (-4, 4, 0), (-4, 0, 0)]
    mesh, renderer = swr.Mesh(vertices, [[0, 1, 4, 5, 6], [1, 2, 3], [1, 3, 4]]), swr.Renderer(8, 8)
    own, renumbered = (
        renderer.render(each, ABOVE, ("face_id", "vertex_ids"))
        for each in (mesh, mesh._from_file(cell_ids=[70, 71, 72], vertex_ids=np.arange(7) * 10))
    )
    assert (own.face_id[:, :4] == 0).all() and (own.face_id[7, 7], own.face_id[0, 4]) == (1, 2)
    assert_array_equal(renumbered.face_id, own.face_id + 70)
    assert_array_equal(renumbered.vertex_ids, own.vertex_ids * 10)


@pytest.mark.parametrize("size", [1e-6, 1, 1e6])
def test_instances_under_a_transform_report_the_models_corners_and_the_worlds_normals(size):
    matrices, turn = np.tile(np.eye(4), (2, 1, 1)), np.eye(4)
    matrices[:, :3, 3], matrices[1, :3, :3] = [(0, -1, 0), (0, 1.2, 0)], np.diag([-1, 0.5, 1])
    turn[:3, :3] = [[0, -1, 0], [1, 0, 0], [0, 0.3, 1]]
    matrices[:, :3, :3] /= size
    ball = sphere(3000)
    ball = ball.replace(vertices=ball.vertices * size, instances=matrices, transform=turn, object_id=[0, 1])
    frame = everything(ball)
    to_world, points = (turn @ matrices)[frame.object_id[frame.mask]], rebuilt(frame, ball.vertices)
    world = np.einsum("pij,pj->pi", to_world[:, :3, :3], points) + to_world[:, :3, 3]
    normals = np.einsum("pji,pj->pi", np.linalg.inv(to_world[:, :3, :3]), points)
    assert set(frame.object_id.flat) == {-1, 0, 1}
    assert_allclose(world, positions(frame), atol=5e-3)
    assert_allclose(
        frame.normal[frame.mask], normals / np.linalg.norm(normals, axis=1, keepdims=True), atol=1e-4
    )


def test_lines_and_points_report_their_own_vertices():
    vertices = np.array([(-4, 0.5, 0), (4, 0.5, 0), (-4, 2.5, 0), (4, 2.5, 0), (0.5, -1.5, 0)])
    lines, points = (
        swr.Lines(vertices, [[3, 2], [0, 1]]),
        swr.Points(vertices + (0, -10, 0) * (vertices[:, 1:2] > 0)),
    )
    frame = swr.Renderer(8, 8).render([lines, points], ABOVE, OUTPUTS)
    assert frame.face_id[[1, 3, 5], 4].tolist() == [0, 1, 4]
    assert frame.vertex_ids[[1, 3, 5], 4].tolist() == [[3, 2, -1], [0, 1, -1], [4, -1, -1]]
    assert_allclose(
        frame.barycentric[[1, 3, 5], 4], [(9 / 16, 7 / 16, 0), (7 / 16, 9 / 16, 0), (1, 0, 0)], atol=1e-5
    )
    assert_allclose(frame.normal[frame.mask], np.broadcast_to((0, 0, 1), (frame.mask.sum(), 3)), atol=1e-6)


@pytest.mark.parametrize(
    "arguments",
    [{}, {"smooth": True, "feature_angle": 100}, {"edges": True}, {"edges": "feature"}, {"opacity": 0.5}],
)
@pytest.mark.parametrize("reach", [0.5, 50])
def test_collapsed_and_broken_faces_change_nothing(arguments, reach):
    """Where they widen the scene's bounds, flat normals are rounded differently."""
    material = swr.Material(**arguments)
    strays = reach * np.vstack([np.eye(3), (0.5, 0.5, 0), (-1, -1, -1)])
    vertices = np.vstack([CORNERS, (np.nan, 9, 9), (np.inf, 0, 0), strays])
    collapsed = [[0, 0, 7], [5, 5, 5, 5], [10, 10, 11], [10, 13, 11]]
    broken = [[4, 5, 8], [5, 7, 9], *(np.roll([8, 10, 11, 12], turn).tolist() for turn in range(4))]
    spoilt = swr.Mesh(vertices, [*QUADS.tolist(), *collapsed, *broken], material=material)
    expected, actual = (
        swr.render(each, size=SIZE, outputs=OUTPUTS) for each in (cube(material=material), spoilt)
    )
    rounding = {"color": 1, "normal": 1e-4} if reach > 1 else {}
    for name in OUTPUTS:
        assert_allclose(1.0 * getattr(actual, name), getattr(expected, name), 0, rounding.get(name, 0))


@pytest.mark.parametrize("corner", range(4))
def test_a_face_that_a_warp_breaks_is_skipped_whole(corner):
    motion = np.where(np.arange(4)[:, None] == corner, np.nan, 0 * SQUARE)
    broken = square(point_data={"u": motion}, material=swr.Material(warp="u", edges=True))
    frame = swr.Renderer(16, 16).render(broken, from_above(4), ("color", "mask"))
    assert not (frame.color.any() or frame.mask.any())


def test_a_broken_face_disturbs_the_framing_of_no_heavy_mesh_line_or_turntable():
    strays = [(np.nan, 0, 0), (90, 0, 0), (0, 90, 0)]
    ball = sphere(600_000, normals=None)
    faces = np.vstack([ball.faces, len(ball.vertices) + np.arange(3)])
    for clean, spoilt in (
        (ball, swr.Mesh(np.vstack([ball.vertices, strays]), faces)),
        (swr.Lines(CORNERS, [[0, 7]]), swr.Lines(np.vstack([CORNERS, strays]), [[0, 7], [8, 9], [10, 10]])),
    ):
        for frame in (swr.Camera.fit, lambda each: swr.Camera.turntable(each, 3)[1]):
            for expected, actual in zip(frame(clean).to_opencv(SIZE), frame(spoilt).to_opencv(SIZE)):
                assert_allclose(actual, expected, atol=1e-6)


def test_a_sphere_far_from_the_origin_looks_the_same_however_it_got_there(tmp_path):
    ball, shift = sphere(2000, normals=None), np.array([665000.0, 5648000.0, 240.0])
    moved = ball.vertices.astype(float) + shift
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex {len(moved)}\n"
    header += "".join(f"property double {axis}\n" for axis in "xyz")
    header += f"element face {len(ball.faces)}\nproperty list uint uint vertex_indices\nend_header\n"
    faces = np.pad(ball.faces, ((0, 0), (1, 0)), constant_values=3)
    (tmp_path / "far.ply").write_bytes(header.encode() + moved.tobytes() + faces.tobytes())
    translation = np.eye(4)
    translation[:3, 3] = shift

    def picture(objects, at):
        (each,) = objects
        each = each.replace(material=swr.Material(clip_planes=[(np.add(at, (0, 0, 0.5)), (0, 0, 1))]))
        return swr.Renderer(*SIZE).render(
            each, swr.Camera.look_at(np.add(at, (2, 2, 1)), at), ("color", "depth")
        )

    expected = picture([ball], np.zeros(3))
    for objects in (
        swr.load(tmp_path / "far.ply"),
        [ball.replace(transform=translation)],
        [ball.replace(instances=[shift])],
        [
            ball.replace(vertices=np.vstack([(0, 0, 0), moved]), faces=ball.faces + 1)
        ],  # a scanner's "no point"
    ):
        frame = picture(objects, shift)
        assert np.abs(frame.color.astype(int) - expected.color).max() <= 1
        assert_allclose(frame.depth, expected.depth, rtol=1e-3)


def test_a_very_wide_picture_shows_the_same_view_with_no_seam():
    strip = swr.Mesh(SQUARE * (4.8, 0.45, 0) + SQUARE[:, [1, 0, 0]] * (0.1, 0.03, 0.2), [[0, 1, 2, 3]])
    camera = swr.Camera.look_at((0, 0, 10), (0, 0, 0), fov_y=6)
    small, large = (swr.Renderer(2000 * n, 200 * n).render(strip, camera, "depth").depth for n in (1, 10))
    covered = np.isfinite(large)
    assert (np.count_nonzero(np.diff(covered, axis=1), axis=1) <= 2).all()
    assert (np.count_nonzero(np.diff(covered, axis=0), axis=0) <= 2).all()
    share = covered.reshape(200, 10, 2000, 10).mean(axis=(1, 3))
    assert (
        np.isfinite(small[share == 1]).all()
        and np.isinf(small[share == 0]).all()
        and 0.5 < share.mean() < 0.9
    )
    assert_allclose((large[4::10, 4::10] + large[5::10, 5::10])[share == 1] / 2, small[share == 1], rtol=1e-5)


@pytest.mark.parametrize("samples", [1, 4])
def test_opaque_meshes_are_shaded_deferred(monkeypatch, samples):
    recipes, original = [], code._shade_variant
    monkeypatch.setattr(
        code, "_shade_variant", lambda *state: recipes.append(original(*state)) or recipes[-1]
    )
    mesh = cube(uvs=CORNERS[:, :2], point_data={"p": np.arange(8)}, cell_data={"c": np.arange(6)})
    looks = [
        {},
        {"scalars": "p"},
        {"scalars": "c"},
        {"texture": np.ones((1, 1, 4))},
        {"smooth": True, "edges": True},
    ]
    looks += [{"clip_planes": [((0, 0, 0), (1, 0, 0))]}, {"shader": lambda surface: surface.normal}]
    swr.Renderer(8, 8, samples).render(
        [mesh.replace(material=swr.Material(**each)) for each in looks], None, OUTPUTS
    )
    assert len(recipes) >= len(looks) and all(each.is_deferred for each in recipes)


def test_a_renderer_may_be_asked_for_other_outputs_in_each_frame():
    renderer, scene = swr.Renderer(16, 16, 4), [square(material=unlit("red", opacity=0.5, edges=True))]
    expected = swr.Renderer(16, 16, 4).render(scene, from_above(3), OUTPUTS)
    for name in (*OUTPUTS, *OUTPUTS):
        assert_array_equal(
            getattr(renderer.render(scene, from_above(3), name), name), getattr(expected, name)
        )


@pytest.mark.parametrize("half_width", [1e2, 1e4, 1e6])
def test_a_vast_floor_has_one_normal_and_one_shade_under_the_eye(half_width):
    u, v, normal = np.array([(2, -2, -1), (2, 1, 2), (-1, -2, 2)]) / 3
    corners = half_width * np.array([-u - v, u - v, u + v, v - u])
    floor = swr.Mesh(corners, [[0, 1, 2, 3]], material=swr.Material("white", lighting="headlight"))
    camera = swr.Camera.look_at(1.5 * normal, 2 * u, up=normal, fov_y=20)  # 3 down for every 4 along
    crowd = [cube(transform=np.diag([0.01, 0.01, 0.01, 1])) for _ in range(20)]  # out of sight
    frame = swr.Renderer(64, 64).render([*crowd, floor], camera, ("color", "normal"))
    assert np.abs(frame.normal - normal).max() < 1e-5
    assert (frame.color[..., :3] == round(255 * (0.2 + 0.8 * 0.6))).all()
