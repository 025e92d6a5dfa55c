"""What a fragment shader reads, through real draws."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from swr import gallium as g
from tests.jit.fragment.bench import UNTOUCHED, Bench, drawn, fragment_shader, showing, vertex_shader
from tests.rig import ADDITIVE, COVERING_TRIANGLE, SHOW_ATTRIBUTE

VALUES = np.array([(1, 0, 0, 5), (0, 1, 0, -3), (0, 0, 1, 0.25)])
CLOCKWISE = np.array([(1.25, 0.75), (15.5, 3.125), (4.375, 14.75)])
DEPTHS, WS = np.array([-0.5, 0.25, 0.75]), np.array([1, 4, 0.5])
RED, BLUE = (1, 0, 0, 1), (0, 0, 1, 1)

TRIANGLES = {
    "on the screen": [(-0.75, -0.875, 0, 1), (3.5, -2, 0, 4), (-0.1875, 0.65625, 0, 0.75)],
    "a corner behind the eye": [(-1, -1, 0, 2), (1.5, -1, 0, 2), (0.25, 2, -3, -1)],
    "the first corner behind the eye": [(0.25, 2, -3, -1), (-1, -1, 0, 2), (1.5, -1, 0, 2)],
    "two corners behind the eye": [(0, -1, 0, 2), (3, 2, -3, -1), (-3, 2, -3, -0.5)],
    "a corner at infinity": [(-1, -1, 0, 2), (1.5, -1, 0, 2), (0.25, 2, 0, 0)],
    "beyond the guard band": [(-0.5, -0.5, 0, 1), (9000, 10, 0, 1), (20, 18000, 0, 2)],
}


@pytest.fixture
def bench():
    return Bench()


@pytest.mark.parametrize("name", TRIANGLES)
@pytest.mark.parametrize("mode", ["PERSPECTIVE", "LINEAR"])
def test_a_triangle_interpolates_between_its_corners(bench, mode, name):
    bench.bind(fs=SHOW_ATTRIBUTE.format(mode))
    picture = bench.picture(TRIANGLES[name], VALUES)
    weights = bench.weights(TRIANGLES[name], bench.centres())[mode == "LINEAR"]
    assert drawn(picture).sum() > 30
    assert_allclose(picture[drawn(picture)], (weights @ VALUES)[drawn(picture)], atol=2e-5)


def test_a_tiny_triangle_far_from_the_origin_loses_no_precision():
    bench = Bench(4096, 2)
    clip = bench.clip([(4000.25, 0.25), (4001, 0.375), (4000.375, 0.875)], w=WS)
    picture = bench.picture(clip, VALUES)
    assert drawn(picture).sum() == 1
    assert_allclose(picture[0, 4000], bench.weights(clip, bench.centres())[0][0, 4000] @ VALUES, atol=1e-6)


def test_a_value_that_all_corners_share_arrives_exactly(bench):
    value = np.float32([0.1, 1 / 3, 1e30, -1e-30])
    picture = bench.picture(bench.clip(CLOCKWISE, w=WS), value)
    assert (picture[drawn(picture)] == value).all()


@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize(("mode", "corners"), [(g.Prim.TRIANGLES, 3), (g.Prim.LINES, 2)])
def test_a_flat_input_has_the_very_bits_of_the_provoking_vertex(bench, mode, corners, first):
    bits = np.uint32([(1, 0x7F800001, 0xFFFFFFFF, 0x80000000), (2, 3, 4, 5), (6, 0x7F800002, 7, 0x7F800000)])
    bench.bind(fs=SHOW_ATTRIBUTE.format("CONSTANT"))
    bench.rasterize(flatshade_first=first)
    picture = bench.picture(bench.clip(CLOCKWISE, w=WS)[:corners], bits.view(np.float32), mode=mode)
    assert_array_equal(
        np.unique(picture.view(np.uint32)[drawn(picture)], axis=0), [bits[0 if first else corners - 1]]
    )


def along_line(places, window, w, values, is_linear):
    """Equations 3.5 and 3.6 of OpenGL 3.3."""
    step = window[1] - window[0]
    t = ((places - window[0]) @ step / (step @ step))[..., None]
    shares = np.concatenate([1 - t, t], axis=-1) / (1 if is_linear else w)
    return shares @ values / shares.sum(axis=-1, keepdims=True)


@pytest.mark.parametrize("width", [1, 3])
@pytest.mark.parametrize("mode", ["PERSPECTIVE", "LINEAR"])
def test_a_line_interpolates_along_itself(bench, mode, width):
    bench.bind(fs=SHOW_ATTRIBUTE.format(mode))
    bench.rasterize(line_width=width)
    picture = bench.picture(bench.clip(CLOCKWISE[1:], w=WS[:2]), VALUES, mode=g.Prim.LINES)
    expected = along_line(bench.centres(), CLOCKWISE[1:], WS[:2], VALUES[:2], mode == "LINEAR")
    assert drawn(picture).sum() >= 10 * width
    assert_allclose(picture[drawn(picture)], expected[drawn(picture)], atol=2e-5)


def test_a_line_from_behind_the_eye_shows_its_own_points(bench):
    clip = np.array([(2, -0.0625, -1, -1), (-1.5, 0.125, 0, 2)])
    picture = bench.picture(clip, clip, mode=g.Prim.LINES)
    seen = picture[drawn(picture)]
    assert len(seen) > 5
    assert_allclose(seen[:, 0] / seen[:, 3], bench.centres()[drawn(picture)][:, 0] / 8 - 1, atol=1e-5)


def test_a_line_with_no_length_never_shows_nan(bench):
    bench.rasterize(line_last_pixel=True)
    picture = bench.picture(bench.clip([(4.5, 4.5)] * 2), RED, mode=g.Prim.LINES)
    assert np.isin(picture, [UNTOUCHED, *RED]).all()


@pytest.mark.parametrize("mode", ["PERSPECTIVE", "LINEAR"])
def test_an_outline_interpolates_along_each_edge(bench, mode):
    bench.bind(fs=SHOW_ATTRIBUTE.format(mode))
    bench.rasterize(fill_front=g.PolygonMode.LINE)
    picture = bench.picture(bench.clip(CLOCKWISE, w=WS), VALUES, can_defer=False)
    edges = [[k, (k + 1) % 3] for k in range(3)]
    expected = [along_line(bench.centres(), CLOCKWISE[e], WS[e], VALUES[e], mode == "LINEAR") for e in edges]
    matches = np.isclose(picture, expected, atol=5e-5).all(axis=-1)
    assert matches.any(axis=0)[drawn(picture)].all()
    assert (matches.sum(axis=(1, 2)) >= 10).all()


@pytest.mark.parametrize(("mode", "expected"), [("PERSPECTIVE", VALUES), ("CONSTANT", VALUES[[2, 2, 2]])])
def test_the_corners_of_a_polygon_keep_their_values_unless_flat(bench, mode, expected):
    bench.bind(fs=SHOW_ATTRIBUTE.format(mode))
    bench.rasterize(fill_front=g.PolygonMode.POINT)
    picture = bench.picture(bench.clip(CLOCKWISE, w=WS), VALUES, can_defer=False)
    x, y = CLOCKWISE.astype(int).T
    assert drawn(picture).sum() == 3
    assert_allclose(picture[y, x], expected, atol=1e-6)


@pytest.mark.parametrize("flatshade", [False, True])
@pytest.mark.parametrize("mode", ["COLOR", "PERSPECTIVE"])
def test_flatshade_holds_only_inputs_that_leave_the_choice_to_it(bench, mode, flatshade):
    bench.bind(vs=vertex_shader("COLOR"), fs=showing(f"IN[0], COLOR, {mode}"))
    bench.rasterize(flatshade=flatshade)
    clip = bench.clip(CLOCKWISE, w=WS)
    smooth = bench.weights(clip, bench.centres())[0][6, 6] @ VALUES
    assert_allclose(
        bench.picture(clip, VALUES)[6, 6], VALUES[2] if flatshade and mode == "COLOR" else smooth, atol=1e-5
    )


@pytest.mark.parametrize("two_sided", [False, True])
@pytest.mark.parametrize("front_ccw", [False, True])
def test_back_faces_take_the_back_colour(bench, two_sided, front_ccw):
    bench.bind(vs=vertex_shader("COLOR[1]", "BCOLOR[1]"), fs=showing("IN[0], COLOR[1], COLOR"))
    bench.rasterize(light_twoside=two_sided, front_ccw=front_ccw)
    for window, is_back in ((CLOCKWISE, front_ccw), (CLOCKWISE[::-1], not front_ccw)):
        assert_array_equal(
            bench.picture(bench.clip(window), RED, BLUE)[6, 6], BLUE if two_sided and is_back else RED
        )
    line = bench.picture(bench.clip([(9, 6.5), (0, 6.5)]), RED, BLUE, mode=g.Prim.LINES)
    assert_array_equal(line[6, 6], RED)


@pytest.mark.parametrize("semantic", ["COLOR", "GENERIC[0]"])
def test_vertex_colours_are_clamped_before_they_are_interpolated(bench, semantic):
    bench.bind(vs=vertex_shader(semantic), fs=showing(f"IN[0], {semantic}, PERSPECTIVE"))
    bench.rasterize(clamp_vertex_color=True)
    weights = bench.weights(bench.clip(CLOCKWISE), bench.centres())[0][6, 6]
    expected = weights @ (VALUES.clip(0, 1) if semantic == "COLOR" else VALUES)
    assert_allclose(bench.picture(bench.clip(CLOCKWISE), VALUES)[6, 6], expected, atol=1e-5)


def test_fragment_colours_can_be_clamped(bench):
    bench.rasterize(clamp_fragment_color=True)
    assert_array_equal(bench.picture(COVERING_TRIANGLE, (-1, 0.5, 2, np.nan))[3, 3], (0, 0.5, 1, 0))


@pytest.mark.parametrize(
    ("declaration", "front", "back"),
    [
        ("IN[0], FACE", np.float32([1, 0, 0, 1]), np.float32([-1, 0, 0, 1])),
        ("SV[0], FACE", np.int32([-1, 0, 0, 1]), np.int32([0, 0, 0, 1])),
    ],
)
def test_face(bench, declaration, front, back):
    def seen(clip, **fields):
        picture = bench.picture(clip, **fields)
        return np.unique(picture.view(front.dtype)[drawn(picture)], axis=0)

    bench.bind(fs=showing(declaration))
    assert_array_equal(seen(bench.clip(CLOCKWISE)), [front])
    assert_array_equal(seen(bench.clip(CLOCKWISE[::-1])), [back])
    assert_array_equal(seen(TRIANGLES["a corner behind the eye"]), [front])
    assert_array_equal(seen(TRIANGLES["two corners behind the eye"][::-1]), [back])
    bench.rasterize(front_ccw=True)
    assert_array_equal(seen(bench.clip(CLOCKWISE)), [back])
    assert_array_equal(seen(bench.clip(CLOCKWISE), mode=g.Prim.POINTS), [front])
    bench.rasterize(fill_back=g.PolygonMode.LINE)
    assert_array_equal(seen(bench.clip(CLOCKWISE[::-1]), can_defer=False), [back])


@pytest.mark.parametrize("file", ["IN", "SV"])
@pytest.mark.parametrize("origin", ["UPPER_LEFT", "LOWER_LEFT"])
@pytest.mark.parametrize("centre", ["HALF_INTEGER", "INTEGER"])
def test_position_follows_the_shaders_conventions(file, origin, centre):
    bench = Bench(70, 67)
    properties = f"PROPERTY FS_COORD_ORIGIN {origin}", f"PROPERTY FS_COORD_PIXEL_CENTER {centre}"
    bench.bind(fs=fragment_shader(*properties, f"DCL {file}[0], POSITION", f"MOV OUT[0].xy, {file}[0]"))
    expected = bench.centres()[:: -1 if origin == "LOWER_LEFT" else 1] - 0.5 * (centre == "INTEGER")
    assert_array_equal(bench.picture(COVERING_TRIANGLE)[..., :2], expected)


def test_position_has_the_depth_that_is_stored_and_one_over_w(bench):
    bench.bind(fs=showing("IN[0], POSITION"))
    clip = bench.clip(CLOCKWISE, DEPTHS, WS)
    picture = bench.picture(clip, can_defer=False)
    _, linear, inverse_w = bench.weights(clip, bench.centres())
    expected = np.stack([linear @ DEPTHS / 2 + 0.5, inverse_w], axis=-1)
    assert_allclose(picture[drawn(picture)][:, 2:], expected[drawn(picture)], atol=1e-6)
    bench.bind(depth_stencil_alpha=g.DepthStencilAlphaState(g.DepthState(True)))
    bench.draw(clip)
    assert_array_equal(bench.read_depth()[drawn(picture)], picture[drawn(picture)][:, 2])


@pytest.mark.parametrize("file", ["IN", "SV"])
def test_primitive_ids_start_again_with_each_instance(file):
    bench = Bench(128, 2)
    bench.bind(fs=fragment_shader(f"DCL {file}[0], PRIM_ID", f"U2F OUT[0], {file}[0].xxxx"))
    strip = bench.clip([(x, y) for x in range(129) for y in (0, 2)])
    picture = bench.picture(strip, mode=g.Prim.TRIANGLE_STRIP, instance_count=3)
    assert_array_equal(picture[..., 0].T.ravel(), np.arange(256))


@pytest.mark.parametrize("file", ["IN", "SV"])
def test_a_geometry_shader_gives_the_primitive_id(bench, file):
    corners = [f"MOV OUT[0], IN[{k}][0]\nMOV OUT[1].x, IMM[0].y\nEMIT IMM[0].xxxx" for k in range(3)]
    head = """GEOM
    PROPERTY GS_INPUT_PRIMITIVE TRIANGLES
    PROPERTY GS_OUTPUT_PRIMITIVE TRIANGLE_STRIP
    PROPERTY GS_MAX_OUTPUT_VERTICES 3
    DCL IN[][0], POSITION
    DCL OUT[0], POSITION
    DCL OUT[1], PRIM_ID
    IMM[0] UINT32 {0, 41, 0, 0}"""
    bench.bind(gs="\n".join([head, *corners, "END"]))
    bench.bind(fs=fragment_shader(f"DCL {file}[0], PRIM_ID", f"U2F OUT[0], {file}[0].xxxx"))
    assert (bench.picture(COVERING_TRIANGLE, can_defer=True) == 41).all()


DERIVATIVES = "DDX OUT[0].xy, IN[0].xyxy", "DDY OUT[0].zw, IN[0].xyxy"


@pytest.mark.parametrize("side", [0.75, 3, 13])
def test_derivatives_are_each_triangles_own_up_to_its_edges(side):
    bench, random = Bench(128, 128), np.random.default_rng(1)
    cells = bench.centres()[::15, ::15][:8, :8].reshape(-1, 2)
    window = cells[:, None] - 0.25 + np.array([(0, 0), (side, 0), (0, side)])
    slopes = random.integers(-8, 8, (len(cells), 2, 2))
    values = np.pad((window - cells[:, None]) @ slopes, ((0, 0), (0, 0), (0, 2)))
    bench.bind(fs=fragment_shader("DCL IN[0], GENERIC[0], PERSPECTIVE", *DERIVATIVES))
    picture = bench.picture(bench.clip(window.reshape(-1, 2)), values.reshape(-1, 4))
    y, x = np.nonzero(drawn(picture))
    assert len(y) >= len(cells)
    assert_allclose(picture[y, x], slopes[y // 15 * 8 + x // 15].reshape(-1, 4), atol=1e-4)


def test_one_pixel_triangles_in_one_quad_have_their_own_derivatives(bench):
    centres = bench.centres().reshape(-1, 2)
    window = centres[:, None] + np.array([(-0.25, -0.25), (0.5, -0.25), (-0.25, 0.5)])
    slopes = np.arange(len(centres))
    values = np.tile(window - centres[:, None], 2) * slopes[:, None, None]
    bench.bind(fs=fragment_shader("DCL IN[0], GENERIC[0], PERSPECTIVE", *DERIVATIVES))
    picture = bench.picture(bench.clip(window.reshape(-1, 2)), values.reshape(-1, 4))
    assert_allclose(picture.reshape(-1, 4), slopes[:, None] * [1, 0, 0, 1], atol=1e-3)


def test_the_slope_of_depth_holds_at_the_edges(bench):
    bench.bind(fs=fragment_shader("DCL IN[0], POSITION", "DDX OUT[0].x, IN[0].z", "DDY OUT[0].y, IN[0].z"))
    picture = bench.picture(bench.clip(CLOCKWISE, CLOCKWISE @ (1 / 32, -1 / 64)), can_defer=False)
    assert_allclose(picture[drawn(picture)][:, :2] - (1 / 64, -1 / 128), 0, atol=1e-6)


def test_stages_link_by_semantic_and_what_is_missing_is_0001(bench):
    bench.bind(vs=vertex_shader("GENERIC[9]", "TEXCOORD[2]", "FOG", "GENERIC[2]"))
    values = [(k, k + 0.25, k + 0.5, k + 0.75) for k in range(4)]
    expected = {"GENERIC[2]": values[3], "TEXCOORD[2]": values[1], "FOG": values[2], "COLOR": (0, 0, 0, 1)}
    for semantic, value in expected.items():
        bench.bind(fs=showing(f"IN[5], {semantic}, PERSPECTIVE"))
        assert_array_equal(bench.picture(COVERING_TRIANGLE, *values)[3, 3], value)


def test_thirty_one_varyings_all_arrive(bench):
    semantics = [f"GENERIC[{k}]" for k in range(31)]
    declarations = [f"DCL IN[{k}], {semantic}, PERSPECTIVE" for k, semantic in enumerate(semantics)]
    sums = [f"ADD OUT[0], OUT[0], IN[{k}]" for k in range(1, 31)]
    bench.bind(vs=vertex_shader(*semantics), fs=fragment_shader(*declarations, "MOV OUT[0], IN[0]", *sums))
    picture = bench.picture(COVERING_TRIANGLE, *(VALUES * k for k in range(31)))
    assert_allclose(picture, bench.weights(COVERING_TRIANGLE, bench.centres())[0] @ VALUES * 465, atol=1e-3)


@pytest.mark.parametrize("origin", g.SpriteCoordMode)
@pytest.mark.parametrize("semantic", ["PCOORD", "TEXCOORD[3]"])
@pytest.mark.parametrize("size", [2, 11.5])
def test_sprite_coordinates_span_the_point(bench, semantic, origin, size):
    bench.bind(vs=vertex_shader("TEXCOORD[3]", "PSIZE"), fs=showing(f"IN[0], {semantic}, PERSPECTIVE"))
    sprites = {"point_quad_rasterization": True, "sprite_coord_enable": 1 << 3, "sprite_coord_mode": origin}
    bench.rasterize(point_size_per_vertex=True, **sprites)
    picture = bench.picture(bench.clip([(8.125, 7.625)], w=2), RED, (size, 0, 0, 1), mode=g.Prim.POINTS)
    s, t = np.moveaxis((bench.centres() - (8.125, 7.625)) / size + 0.5, -1, 0)
    expected = np.stack([s, 1 - t if origin else t, s * 0, s * 0 + 1], axis=-1)
    assert_array_equal(drawn(picture), (abs(s - 0.5) < 0.5) & (abs(t - 0.5) < 0.5))
    assert_allclose(picture[drawn(picture)], expected[drawn(picture)], atol=1e-6)


def test_only_points_and_only_the_chosen_coordinates_are_replaced(bench):
    bench.bind(vs=vertex_shader("TEXCOORD[3]"), fs=showing("IN[0], TEXCOORD[3], PERSPECTIVE"))
    bench.rasterize(point_quad_rasterization=True, sprite_coord_enable=0b10111)
    assert_array_equal(bench.picture(bench.clip([(6.5, 6.5)]), BLUE, mode=g.Prim.POINTS)[6, 6], BLUE)
    bench.rasterize(point_quad_rasterization=True, sprite_coord_enable=0b1000, fill_back=g.PolygonMode.POINT)
    assert_array_equal(bench.picture(bench.clip(CLOCKWISE), BLUE, can_defer=False)[6, 6], BLUE)
    corner = bench.picture(bench.clip(CLOCKWISE[::-1]), BLUE, can_defer=False)[14, 4]
    assert_allclose(corner, (0.625, 0.25, 0, 1))


def test_polygon_stipple_repeats_and_spares_lines_and_outlines():
    bench, bits = Bench(80, 70), np.random.default_rng(2).integers(0, 2, (32, 32)).astype(bool)
    bench.context.set_polygon_stipple(np.packbits(bits, axis=1).view(">u4").ravel().tolist())
    bench.rasterize(poly_stipple_enable=True, fill_back=g.PolygonMode.LINE)
    assert_array_equal(
        drawn(bench.picture(COVERING_TRIANGLE, can_defer=False)), np.tile(bits, (3, 3))[:70, :80]
    )
    outline = bench.clip([(0, 3.5), (0, 60), (80, 3.5)])
    assert drawn(bench.picture(outline, can_defer=False))[3, 1:-1].all()
    assert drawn(bench.picture(outline[::2], mode=g.Prim.LINES))[3, 1:-1].all()


def smooth_alpha(window, mode, **rasterizer):
    bench = Bench(32, 32)
    bench.bind(blend=ADDITIVE)
    bench.rasterize(**rasterizer)
    bench.draw(bench.clip(window, w=2), (1, 1, 1, 0.5), mode=mode)
    return bench.read()[..., 3] * 2


@pytest.mark.parametrize("size", [1, 2.5, 7, 20])
@pytest.mark.parametrize("centre", [(16, 16), (15.5, 16.5), (15.75, 16.125)])
def test_a_smooth_point_covers_a_disc(size, centre):
    alpha = smooth_alpha([centre], g.Prim.POINTS, point_smooth=True, point_size=size)
    assert alpha.sum() == pytest.approx(np.pi * size**2 / 4, abs=0.4, rel=0.01)
    assert alpha.max() == 1 or size < 3


@pytest.mark.parametrize("width", [0.5, 1, 4.5])
@pytest.mark.parametrize("end", [(27.25, 5.5), (26, 25), (9, 28.75)])
def test_a_smooth_line_covers_a_rectangle(width, end):
    alpha = smooth_alpha([(5.25, 5.5), end], g.Prim.LINES, line_smooth=True, line_width=width)
    assert alpha.sum() == pytest.approx(width * np.hypot(end[0] - 5.25, end[1] - 5.5), rel=0.04)


@pytest.mark.parametrize(
    "window",
    [CLOCKWISE * 2, CLOCKWISE[::-1] / 16 + 3, [(2, 2), (30, 9), (30, 9.25)], [(2, 2), (9, 2), (2, 7)]],
)
def test_a_smooth_triangle_covers_its_area(window):
    area = abs(np.linalg.det(np.diff(window, axis=0))) / 2
    assert smooth_alpha(window, g.Prim.TRIANGLES, poly_smooth=True).sum() == pytest.approx(area, rel=0.03)


def test_smooth_triangles_leave_no_seams():
    fan = [(14.25, 17.53125), (2, 2), (30, 2), (30, 17.53125), (30, 30), (14.25, 30), (2, 30), (2, 2)]
    assert_allclose(smooth_alpha(fan, g.Prim.TRIANGLE_FAN, poly_smooth=True)[2:30, 2:30], 1, atol=1e-4)
