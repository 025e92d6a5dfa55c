"""Normals, edges, textures, clip planes, spheres and the shading that comes from depth."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import swr
from swr.core.pool import process_pool
from swr.scene.objects import adjacency
from swr.scene.render.draw_items import DrawItem
from swr.shader import select, to_int
from tests.scene.models import ABOVE, CORNERS, QUADS, SQUARE, cube, from_above, rays, sphere, square, unlit

UVS = SQUARE[:, :2] / 2 + 0.5


def can(sides=24, is_soup=False, **material):
    """A cylinder along x, with ends that are single polygons."""
    angles, around = np.linspace(0, 2 * np.pi, sides, endpoint=False), np.arange(sides)
    rings = np.vstack([np.column_stack([x + 0 * angles, np.cos(angles), np.sin(angles)]) for x in (-1, 1)])
    after = (around + 1) % sides
    walls = np.column_stack([around, after, after + sides, around + sides])
    mesh = swr.Mesh(rings, [*walls, around[::-1], around + sides], material=swr.Material(**material))
    return mesh.replace(vertices=rings[mesh._indices.ravel()], faces=None) if is_soup else mesh


@pytest.mark.parametrize("is_soup", [False, True])
def test_normals_are_smooth_up_to_the_feature_angle(is_soup):
    def normals(eye, **material):
        camera = swr.Camera.look_at(eye, (0, 0, 0), ortho_height=2)
        return (
            swr.Renderer(40, 40)
            .render(can(is_soup=is_soup, smooth=True, **material), camera, "normal")
            .normal
        )

    y = rays(40, 40, 90)[3:-3, :, 1]
    assert_allclose(normals((0, 0, 5))[3:-3], np.dstack([0 * y, y, np.sqrt(1 - y * y)]), atol=0.01)
    assert_allclose(normals((5, 0, 0))[8:-8, 8:-8] - (1, 0, 0), 0, atol=1e-6)
    assert len(np.unique(normals((0, 0, 5), feature_angle=10)[:, 20].round(3), axis=0)) <= 12
    assert normals((5, 0, 0), feature_angle=100)[20, 3, 0] < 0.95


def test_normals_are_made_once_for_all_copies(monkeypatch):
    calls, original = [], adjacency._Meetings
    monkeypatch.setattr(adjacency, "_Meetings", lambda *mesh: calls.append(1) or original(*mesh))
    mesh = can(smooth=True)
    DrawItem(mesh, None, None)
    for changes in ({"material": swr.Material("red", smooth=True)}, {"cell_data": {"t": np.ones(26)}}):
        DrawItem(mesh.replace(**changes), None, None)
    assert len(calls) == 1
    DrawItem(mesh.replace(vertices=mesh.vertices * 2), None, None)
    assert len(calls) == 2


def test_the_kit_shows_no_seam_on_a_surface_whose_normals_point_away():
    ball = sphere(20_000)
    outward, inward = (
        swr.Renderer(96, 96).render(ball.replace(normals=sign * ball.normals)).color for sign in (1, -1)
    )
    assert_array_equal(outward, inward)
    assert np.abs(np.diff(outward[48, 8:-8, 0].astype(int))).max() < 16


@pytest.mark.parametrize(
    ("mesh", "edges", "count"),
    [
        (can(), True, 72),
        (can(), "feature", 48),
        (can(is_soup=True), "feature", 48),
        (can(6), "feature", 18),
        (swr.Mesh(SQUARE, [[0, 1, 2], [0, 2, 3]]), True, 5),
        (swr.Mesh(SQUARE, [[0, 1, 2], [0, 3, 2]]), "feature", 4),  # wound against each other
        (swr.Mesh(np.zeros((0, 3))), True, 0),
    ],
)
def test_edges_are_those_of_the_cells_once_each(mesh, edges, count):
    item = DrawItem(mesh.replace(material=swr.Material(edges=edges, wireframe=True)), None, None)
    assert (
        len(item.indices)
        == len({frozenset(map(tuple, mesh.vertices[ends])) for ends in item.indices})
        == count
    )


@pytest.mark.parametrize("ortho_height", [None, 4])
@pytest.mark.parametrize(("samples", "width"), [(1, 1), (4, 3)])
def test_edges_in_sight_are_whole_and_the_others_are_hidden(ortho_height, samples, width):
    camera, renderer = (
        swr.Camera.look_at((5, -4, 2), (0, 0, 0), ortho_height=ortho_height),
        swr.Renderer(200, 200, samples, "white"),
    )
    sides = {tuple(sorted(pair)) for quad in QUADS[[1, 2, 5]] for pair in zip(quad, np.roll(quad, 1))}
    expected = renderer.render(
        swr.Lines(CORNERS, list(sides), material=unlit("black", line_width=width)), camera
    ).color
    actual = renderer.render(
        cube(material=unlit("white", edges=True, edge_color="black", line_width=width)), camera
    ).color
    assert (np.abs(actual[..., 0].astype(int) - expected[..., 0]) > 64).sum() < 0.04 * (
        expected[..., 0] < 128
    ).sum()


def test_a_wireframe_has_the_colours_and_ids_of_its_faces():
    vertices = [(-3.5, -3.5, 0), (-0.5, -3.5, 0), (-0.5, 3.5, 0), (-3.5, 3.5, 0)]
    mesh = swr.Mesh(
        np.vstack([vertices, np.add(vertices, (4, 0, 0))]),
        [[0, 1, 2, 3], [4, 5, 6, 7]],
        cell_data={"v": [0, 1]},
    )
    key = unlit(wireframe=True, scalars="v", cmap=["blue", "red"])
    frame = swr.Renderer(8, 8).render(mesh.replace(material=key), ABOVE, ("color", "face_id"))
    assert frame.face_id[4].tolist() == [0, -1, -1, 0, 1, -1, -1, 1]
    assert frame.color[4, [0, 7]].tolist() == [[0, 0, 255, 255], [255, 0, 0, 255]]


def test_a_texture_is_upright_and_multiplies_the_colour(tmp_path):
    picture, renderer = np.random.default_rng(0).integers(0, 256, (8, 8, 3), np.uint8), swr.Renderer(8, 8)
    Image.fromarray(picture).save(tmp_path / "picture.png")

    def drawn(uvs=UVS, **material):
        mesh = pickle.loads(pickle.dumps(square(scale=4, uvs=uvs, material=unlit(**material))))
        return renderer.render(mesh, ABOVE).color[..., :3]

    assert_array_equal(drawn(texture=picture), picture)
    assert_array_equal(drawn(texture=tmp_path / "picture.png", color="red"), picture * (1, 0, 0))
    assert_array_equal(drawn(2 * UVS, texture=picture[:4, :4]), np.tile(picture[:4, :4], (2, 2, 1)))
    assert_array_equal(drawn(texture=picture[:2, :2])[0, 0], picture[0, 0])  # no bleeding from the far side


def test_a_distant_texture_is_filtered_by_its_mipmaps():
    noise = np.random.default_rng(0).integers(0, 2, (512, 300)) * 255
    color = swr.Renderer(8, 8).render(square(scale=4, uvs=UVS, material=unlit(texture=noise)), ABOVE).color
    assert np.abs(color[..., :3] - 127.5).max() < 16


def test_a_files_cell_colours_are_flat_and_give_way_to_a_material():
    halves = swr.Mesh(SQUARE * 4, [[0, 1, 2], [0, 2, 3]], material=unlit())._from_file(
        cell_colors=[(255, 0, 0), (0, 0, 255)]
    )
    own, plain = (
        swr.Renderer(8, 8).render(each, ABOVE).color
        for each in (halves, halves.replace(material=unlit("lime")))
    )
    assert (
        own[[7, 0], [7, 0], :3].tolist() == [[255, 0, 0], [0, 0, 255]] and (plain == (0, 255, 0, 255)).all()
    )


def test_clip_planes_cut_every_kind_in_world_space():
    normals = [(np.cos(angle), np.sin(angle), 0) for angle in np.arange(7) * 2 * np.pi / 7]
    material = swr.Material(clip_planes=[(np.multiply(normal, 10.3), normal) for normal in normals])
    places = 16 * rays(32, 32, 90) * (1, 1, 0)
    rows = np.stack([places[:, 0] - (5, 0, 0), places[:, -1] + (5, 0, 0)], axis=1).reshape(-1, 3)
    expected = (places @ np.transpose(normals) < 10.3).all(axis=2)
    for each in (
        square(
            scale=1,
            instances=[(1, 0, 0)],
            transform=np.array([[40, 0, 0, -45], [0, 40, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]),
        ),
        swr.Points(places.reshape(-1, 3)),
        swr.Lines(rows, np.arange(64).reshape(-1, 2)),
    ):
        mask = swr.Renderer(32, 32).render(each.replace(material=material), from_above(32), "mask").mask
        assert (mask != expected).sum() <= (24 if isinstance(each, swr.Lines) else 0)


def test_no_face_is_culled_unless_asked():
    def depth(cull):
        return swr.Renderer(8, 8).render(cube(material=swr.Material(cull=cull)), ABOVE, "depth").depth[4, 4]

    assert [depth(None), depth("back"), depth("front")] == pytest.approx([4, 4, 6])


@pytest.mark.parametrize(
    "camera", [from_above(4), swr.Camera.look_at((0, 0, 200), (0, 0, 0), fov_y=np.degrees(0.02))]
)
def test_points_as_spheres_are_round_and_bulge(camera):
    ball = swr.Points(
        [(0, 0, 0)], material=swr.Material("white", lighting="headlight", spheres=True, point_size=32)
    )
    frame = swr.Renderer(64, 64, 4).render(
        [ball, square("black", 2, (0, 0, 0.6))], camera, ("color", "depth", "normal", "object_id")
    )
    x, y, _ = np.moveaxis(2 * rays(64, 64, 90), -1, 0)
    z, seen = np.sqrt((1 - x * x - y * y).clip(0)), frame.object_id == 0
    assert (seen != (z > 0.6)).sum() <= 8
    assert_allclose(frame.normal[seen], np.dstack([x, y, z])[seen], atol=1e-3)
    assert_allclose(frame.depth[seen], camera.eye[2] - z[seen], atol=1e-3)
    assert_allclose(frame.color[z > 0.7, 0], 255 * (0.2 + 0.8 * z[z > 0.7]), atol=1.5)
    alone = swr.Renderer(64, 64, 4).render(ball, camera).color[..., 3]
    assert alone.sum() / 255 == pytest.approx(np.pi * 16**2, rel=0.01) and len(set(alone.flat)) == 5


@pytest.mark.parametrize("effect", ["ambient_occlusion", "eye_dome"])
@pytest.mark.parametrize("ortho", [False, True])
def test_depth_shades_the_foot_of_a_step_at_any_scale_and_nothing_else(effect, ortho):
    def picture(size):
        scene = [square(scale=3.5 * size), square(scale=size, shift=(0, 0, 0.5 * size))]
        camera = swr.Camera.look_at(
            (0, 0, 40 * size), (0, 0, 0), fov_y=11.4, ortho_height=8 * size if ortho else None
        )
        return swr.Renderer(96, 96, 4, (0, 0, 1, 0), **{effect: True}).render(scene, camera).color.astype(int)

    color = picture(1)
    assert color[48, 35, 0] < 215 and (color[48, [12, 38, 48]] == 255).all()
    assert (color[0] == (0, 0, 255, 0)).all()
    assert all(np.abs(picture(size) - color).max() <= 2 for size in (1e-6, 1e6))


def test_ambient_occlusion_leaves_a_tilted_plane_alone():
    camera = swr.Camera.look_at((1, -2, 1), (0, 0, 0))
    color = swr.Renderer(96, 96, 4, "white", ambient_occlusion=True).render(square(), camera).color
    assert (color[..., 0] < 250).mean() < 0.002


def test_glyphs_follow_their_vectors_and_carry_their_data():
    vectors = np.array([(0, 2, 0), (-1, 0, 0), (0, 0, -1), (0, 0, 0), (np.nan, 0, 0)])
    places = np.array([(-2, 0, 0), (2, 2, 0), (2, -2, 0), (0, -3, 0), (0, 3, 0)])
    source = swr.Points(places, point_data={"v": vectors})
    arrows = swr.glyphs(source, orient="v", size=3, material=unlit(scalars="v", cmap=["black", "red"]))
    assert_allclose(arrows.instances[:, :3] @ (1, 0, 0, 1), (places + 1.5 * vectors)[:4], atol=1e-12)
    frame = swr.Renderer(80, 80).render(arrows, ABOVE, ("color", "mask"))
    rows, columns = np.nonzero(frame.color[..., 0] == 255)
    assert (rows.min(), rows.max()) == (pytest.approx(11, abs=1), 39) and columns.mean() == pytest.approx(
        19.5
    )
    assert frame.clim == (0, 2) and not frame.mask[65:].any()


@pytest.mark.parametrize("shape", ["arrow", "cone", "sphere"])
def test_glyphs_are_one_unit_long_and_face_outwards(shape):
    glyph = swr.glyphs(swr.Points([(0, 0, 0)]), shape, size=1)
    a, b, c = glyph.vertices[glyph._indices.T]
    assert np.ptp(glyph.vertices[:, 0]) == pytest.approx(1) and np.einsum("ij,ij", np.cross(a, b), c) > 0
    assert ((np.cross(b - a, c - a) * glyph.normals[glyph._indices[:, 0]]).sum(axis=1) > -1e-9).all()


def test_a_shader_reads_the_surface_and_its_data():
    mesh = square(
        scale=2,
        uvs=UVS,
        point_data={"p": UVS},
        cell_data={"c": [0.2]},
        instances=[(1, 0, 0)],
        transform=np.diag([2, 2, 1, 1]),
    )

    def drawn(shader, **material):
        material = swr.Material(**{"lighting": "none", "shader": shader} | material)
        return swr.Renderer(8, 8).render(mesh.replace(material=material), ABOVE).color[1, 5] / 255

    assert_allclose(drawn(lambda at: at.position / 10), (0.15, 0.25, 0, 1), atol=0.003)
    assert_allclose(
        drawn(lambda at: (at.uv.x, at.data("p", "y"), at.data("c"))), (3.5 / 8, 6.5 / 8, 0.2, 1), atol=0.003
    )
    assert_allclose(
        drawn(lambda at: (at.normal @ at.to_eye, at.pixel / 8, 0.5)), (1, 5.5 / 8, 1.5 / 8, 0.5), atol=0.003
    )
    assert_allclose(drawn(lambda at: at.color.bgr, color="red", lighting="headlight"), (0, 0, 1, 1))


def test_a_shader_keeps_the_values_that_it_was_made_with():
    materials = [unlit(shader=lambda surface: level) for level in (0.2, 0.4)]  # noqa: B023
    assert [swr.Renderer(8, 8).render(square(material=each), ABOVE).color[4, 4, 1] for each in materials] == [
        51,
        102,
    ]


@pytest.mark.parametrize(
    ("wrap", "columns"), [("repeat", "rbrbrb"), ("clamp", "rrrbbb"), ("mirror", "brrbbr")], ids=str
)
def test_a_texture_is_filtered_and_wrapped_as_its_material_says(wrap, columns):
    colors = {"r": (255, 0, 0), "b": (0, 0, 255)}
    picture = np.uint8([[colors["r"], colors["b"]]])
    material = unlit(texture=picture, texture_filter="nearest", texture_wrap=wrap)
    uvs = [(-0.9, 0), (2.1, 0), (2.1, 1), (-0.9, 1)]
    frame = swr.Renderer(6, 6).render(square(scale=3, uvs=uvs, material=material), from_above(6))
    assert frame.color[3, :, :3].tolist() == [list(colors[each]) for each in columns]


@pytest.mark.parametrize(("opacity", "alpha"), [(1, 255), (0.6, 153)])
def test_an_alpha_cutoff_leaves_holes_and_solid_parts(opacity, alpha):
    ramp = [(1, 0, 0, share) for share in (0.0, 1.0, 1.0, 0.0)]
    material = unlit(alpha_cutoff=0.75, opacity=opacity)
    frame = swr.Renderer(8, 8).render(square(scale=4, colors=ramp, material=material), from_above(8))
    assert frame.color[4, :, 3].tolist() == [0] * 6 + [alpha] * 2


def test_a_shaders_numbers_can_change_in_every_frame_with_no_new_code():
    def pulsing(level, stripe):
        return lambda surface: select(to_int(surface.pixel.x) == stripe, (1, 1, 1), (level, 1 - level, 0))

    square = swr.Mesh([(-9, -9, 0), (9, -9, 0), (9, 9, 0), (-9, 9, 0)], [(0, 1, 2, 3)])
    renderer, camera, sizes = swr.Renderer(8, 2), swr.Camera.look_at((0, 0, 3), (0, 0, 0), "y"), set()
    for step in range(6):
        material = swr.Material(shader=pulsing(step / 5, step), lighting="none")
        expected = np.tile([51 * step, 255 - 51 * step, 0, 255], (2, 8, 1))
        expected[:, step] = 255
        np.testing.assert_array_equal(
            renderer.render(square.replace(material=material), camera).color, expected
        )
        sizes.add(len(process_pool().library))
    assert len(sizes) == 1
