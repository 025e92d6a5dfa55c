"""What `swr.render` and `swr.film` add to a plain frame."""

import io
import os

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageSequence

import swr
from swr.scene.annotation import raster, text, ticks
from swr.scene.common import progress
from swr.scene.figure import figure
from tests.scene.models import ABOVE, CORNERS, SQUARE, cube, from_above, square, unlit
from tests.shared_files import require

SIZE = 400, 300


def plate(values=(0, 10, 10, 0), stretch=(1, 1, 1), **arguments):
    material = unlit(**{"scalars": "v", "cmap": ["blue", "red"]} | arguments)
    return square(scale=np.array(stretch), point_data={"v": values}, material=material)


@pytest.fixture
def words(monkeypatch):
    """All that is lettered."""
    written, original = [], raster._lettering
    monkeypatch.setattr(
        raster, "_lettering", lambda words, size: written.append(words) or original(words, size)
    )
    return written


@pytest.mark.parametrize("view", ["iso", "top", "bottom", "+z"])
@pytest.mark.parametrize("orthographic", [False, True])
def test_tiny_and_huge_models_are_framed_alike_from_every_side(view, orthographic):
    def picture(size):
        model = cube(material=swr.Material(smooth=True, edges=True)).replace(
            vertices=CORNERS * (3, 2, 1) * size
        )
        camera = swr.Camera.fit(model, view, orthographic=orthographic)
        return swr.render(model, camera, (96, 64), background="transparent").color.astype(int)

    usual = picture(1)
    assert 0.3 < (usual[..., 3] > 0).mean() < 0.9
    assert all((np.abs(picture(size) - usual) > 1).mean() < 0.002 for size in (1e-6, 1e6))


@pytest.mark.parametrize("log_scale", [False, True])
def test_each_tick_stands_beside_the_colour_of_its_number(words, log_scale):
    color = (
        swr.render(plate((3, 470, 470, 3), log_scale=log_scale), from_above(40), SIZE)
        .color[:, 250:]
        .astype(int)
    )
    column = np.flatnonzero(np.abs(color[150, :, 0] - color[150, :, 1]) > 60)[-1]
    rows = np.flatnonzero(color[:, column + 3, 1] < 60)[::-1]
    values = np.array(words[:-1], float)
    shares = np.log(values / 3) / np.log(470 / 3) if log_scale else (values - 3) / 467
    assert words[-1] == "v" and len(values) >= 4
    assert_allclose(color[rows.clip(rows[-1] + 1, rows[0] - 1), column, 0] / 255, shares, atol=0.012)


def test_a_bar_shows_its_label_format_and_nan(words):
    swr.render(plate((0, 1, np.nan, 0), bands=2), size=SIZE, label="σ (N/mm²)", number_format="{:.0%}")  # noqa: RUF001
    assert words == ["0%", "50%", "100%", "NaN", "σ (N/mm²)"]  # noqa: RUF001


def test_each_array_has_a_bar_of_its_own(words):
    other = square(point_data={"u": SQUARE}, material=swr.Material(scalars=("u", 1)))
    swr.render([plate(), plate(), other], size=(800, 300), label={"v": "Speed"})
    assert [each for each in words if each[0].isalpha()] == ["Speed", "u (y)"]


def test_the_font_has_greek_letters_and_units():
    shapes = {text.lettering(each, 20).tobytes() for each in "ηΩµ°²⁻Å\N{MINUS SIGN}\u4e00"}
    assert len(shapes) == 9


@pytest.mark.parametrize("stretch", [(9, 1, 1), (1, 9, 1), (4, 3, 1)])
def test_marks_never_cover_a_fitted_model_and_the_frame_knows_its_camera(stretch):
    model, outputs = plate(stretch=stretch), ("color", "mask")
    frame = swr.render(model, swr.Camera.fit(model, "top"), SIZE, title="Title", axes=True, outputs=outputs)
    bare = swr.Renderer(*SIZE, 4, "white").render(model, frame.camera, outputs)
    assert_array_equal(frame.mask, bare.mask)
    assert_array_equal(frame.color[frame.mask], bare.color[frame.mask])
    assert (frame.color != bare.color).any(axis=2).sum() > 2000
    assert max(frame.mask.any(axis=0).mean(), frame.mask.any(axis=1).mean()) > 0.5
    assert not (frame.mask[[0, -1]].any() or frame.mask[:, [0, -1]].any())


@pytest.mark.parametrize("stretch", [1, 1.4, 3])
def test_the_axes_take_room_only_from_a_model_that_reaches_their_corner(stretch):
    def covered(corners, axes):
        model = swr.Mesh(corners * (stretch, 1, 1), [[0, 1, 2, 3]])
        mask = swr.render(model, swr.Camera.fit(model, "top"), (800, 600), axes=axes, outputs="mask").mask
        rows, columns = np.nonzero(mask)
        assert not axes or np.hypot(columns - 72, rows - 528).min() > 72
        return len(rows)

    diamond = (SQUARE + np.roll(SQUARE, 1, axis=0)) / 2
    assert covered(diamond, True) == covered(diamond, False)
    assert 0.6 < covered(SQUARE, True) / covered(SQUARE, False) <= 1


def test_a_figures_material_is_laid_over_those_of_the_objects():
    scene = [
        square("lime", shift=(-2, 0, 0)),
        square("white", shift=(2, 0, 0), cell_data={"v": [7]}),
        square(shift=(0, 2, 0), uvs=SQUARE[:, :2], material=unlit(texture=np.zeros((1, 1, 3)))),
    ]

    def colors(**arguments):
        color = swr.render(scene, ABOVE, (8, 8), material=swr.Material(**arguments)).color
        return color[[4, 4, 2], [2, 6, 4], :3].tolist()

    assert colors(scalars="v", cmap=["blue", "red"], clim=(0, 7)) == [[0, 255, 0], [255, 0, 0], [0, 0, 0]]
    assert colors(color="blue") == [[0, 0, 255]] * 3
    with pytest.raises(swr.InputError, match="unknown array 'w'; choose from 'v'"):
        colors(scalars="w")


@pytest.mark.parametrize(
    ("name", "hint"),
    [("scalars", "material=swr.Material"), ("view", "Camera.fit"), ("titel", "scale, dpi, title")],
)
def test_a_misplaced_argument_is_told_where_it_goes(name, hint):
    with pytest.raises(TypeError, match=f"no setting '{name}'.*{hint}"):
        swr.render(plate(), **{name: "x"})


@pytest.mark.parametrize(
    ("module", "is_terminal", "is_shown"),
    [("io", True, True), ("ipykernel.iostream", False, True), ("io", False, False)],
)
def test_a_long_film_shows_its_progress_only_to_a_person(
    tmp_path, monkeypatch, module, is_terminal, is_shown
):
    stream = type("Stream", (io.StringIO,), {"__module__": module, "isatty": lambda _: is_terminal})()
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr(progress, "_PATIENCE_SECONDS", 0)
    swr.film(cube(), tmp_path / "spin.png", [ABOVE] * 3, (8, 8))
    assert ("0/3" in stream.getvalue()) == is_shown


def test_a_placed_camera_is_never_moved_and_a_bar_can_be_left_out():
    assert swr.render(plate(), ABOVE, SIZE).camera is ABOVE
    expected = swr.Renderer(*SIZE, 4, "white").render(plate()).color
    assert_array_equal(swr.render(plate(), size=SIZE, colorbar=False).color, expected)


def test_marks_on_a_clear_background_lie_on_white_as_they_would_have_been_drawn():
    clear, white, black = (
        swr.render(plate(), size=SIZE, title="Ag", axes=True, background=background).color.astype(float)
        for background in ((0, 1, 0, 0), "white", "black")
    )
    alpha = clear[..., 3:] / 255
    assert_allclose(clear[..., :3] * alpha + 255 * (1 - alpha), white[..., :3], atol=2)
    assert white[:30, :, :3].min() < 40 and black[:30, :, :3].max() > 215


def test_the_axes_marker_points_along_the_axes():
    def direction(view, channel):
        color = swr.render([], swr.Camera.fit([], view), (800, 600), axes=True).color[..., :3].astype(int)
        rows, columns = np.nonzero(color[..., channel] - np.delete(color, channel, axis=2).max(axis=2) > 80)
        return np.rint((np.array([columns.mean(), 600 - rows.mean()]) - 72) / 36).tolist()

    assert [direction("front", 0), direction("front", 2), direction("back", 0), direction("top", 1)] == [
        [1, 0],
        [0, 1],
        [-1, 0],
        [0, 1],
    ]


@pytest.mark.parametrize(
    "camera",
    [
        from_above(30),
        swr.Camera.from_opencv([[50, 0, 179.5], [0, 50, 139.5], [0, 0, 1]], np.eye(3), (0, 0, 5)),
    ],
)
def test_the_print_scale_enlarges_text_lines_and_points_together(camera):
    objects = [
        swr.Points([(-5, 0, 0)], material=unlit("red", point_size=6)),
        swr.Lines([(0, 0, 0), (8, 0, 0)], [[0, 1]], material=unlit("blue", line_width=4)),
    ]
    usual, large = (swr.render(objects, camera, SIZE, title="Title", scale=scale).color for scale in (1, 3))
    assert large.shape == (900, 1200, 4)
    assert_allclose(large.reshape(300, 3, 400, 3, 4).mean(axis=(1, 3))[40:], usual[40:], atol=50)
    ink = [(255.0 - color[: 40 * scale, :, 0]).sum() / scale**2 for color, scale in ((usual, 1), (large, 3))]
    assert ink[1] == pytest.approx(ink[0], rel=0.1)


def test_only_a_bare_cloud_gets_the_eye_dome_unasked():
    points = np.random.default_rng(0).normal(size=(5000, 3))

    def shades(objects, **settings):
        return len(set(swr.render(objects, size=(32, 32), samples=1, **settings).color[..., 0].flat))

    assert shades(swr.Points(points)) > 20
    assert shades(swr.Points(points), eye_dome=False) == shades(swr.Points(points, material=unlit())) == 2


def test_a_figure_that_is_kept_draws_what_a_new_one_would():
    kept = figure.Figure(SIZE, axes=True)
    for title, objects in (("a", [plate()]), ("b", [plate((0, 1e6, 0, 0))]), (None, [cube()])):
        kept.title = title
        assert_array_equal(
            kept.render(objects).color, swr.render(objects, size=SIZE, axes=True, title=title).color
        )


@pytest.mark.parametrize("size", [(1, 1), (40, 400), (400, 20), (130, 100)])
def test_marks_give_way_in_a_small_picture(size):
    assert swr.render(
        plate(), size=size, title="A long title\nin two lines", axes=True, outputs="mask"
    ).mask.any()


def test_objects_of_other_libraries_can_be_passed():
    try:
        import trimesh
    except ImportError:
        require(False, "needs trimesh")
    box = trimesh.creation.box((2, 2, 2))
    for objects in (box, [box, square()]):
        assert swr.render(objects, ABOVE, (8, 8), outputs="depth").depth[4, 4] == pytest.approx(4)


@pytest.mark.parametrize(
    ("low", "high", "is_log", "expected"),
    [
        (0, 1, False, "0.0 0.2 0.4 0.6 0.8 1.0"),
        (-11.2, 39.1, False, "-10 0 10 20 30"),
        (np.float32(0.1), np.float32(0.7), False, "0.1 0.2 0.3 0.4 0.5 0.6 0.7"),
        (0, 3.1e8, False, "0 5.0x10⁷ 1.0x10⁸ 1.5x10⁸ 2.0x10⁸ 2.5x10⁸ 3.0x10⁸"),
        (101325, 101328, False, "101325.0 101325.5 101326.0 101326.5 101327.0 101327.5 101328.0"),
        (0, 4e-30, False, "0 1x10⁻³⁰ 2x10⁻³⁰ 3x10⁻³⁰ 4x10⁻³⁰"),
        (7.25, 7.25, False, "7.25"),
        (0, 0, False, "0"),
        (0.01, 100, True, "0.01 0.1 1 10 100"),
        (1e-12, 1e3, True, "10⁻¹² 10⁻⁹ 10⁻⁶ 10⁻³ 10⁰ 10³"),
        (1.5, 60, True, "2 5 10 20 50"),
        (300, 302, True, "300 300.5 301 301.5 302"),
    ],
)
def test_ticks_are_round_and_distinct(low, high, is_log, expected):
    values = (ticks.logarithmic if is_log else ticks.linear)(float(low), float(high), 7)
    typeset = expected.replace("-", "\N{MINUS SIGN}").replace("x", "\N{MULTIPLICATION SIGN}")
    assert ticks.labels(values, is_log) == typeset.split()


def test_the_ends_of_bands_lose_the_digits_that_tell_nothing():
    words = ticks.labels(np.linspace(6_415_731, 8_019_584, 3).tolist(), False)
    assert words == [f"{number}\N{MULTIPLICATION SIGN}10⁶" for number in ("6.42", "7.22", "8.02")]
    assert ticks.labels([5_648_000.0, 5_648_010.0], False) == ["5648000", "5648010"]


def test_a_film_is_a_gif_or_numbered_pictures_of_the_same_frames(tmp_path):
    model = cube(material=unlit("red"), transform=np.diag([3, 1, 1, 1]))
    cameras = swr.Camera.turntable(model, 3)
    swr.film(
        model, tmp_path / "spin.gif", cameras, (48, 32), fps=10, save={"depth": tmp_path / "z{frame:02}.npy"}
    )
    swr.film(model, tmp_path / "spin.png", cameras, (48, 32))
    assert sorted(os.listdir(tmp_path)) == [
        "spin.gif",
        *(f"spin_00{n}.png" for n in range(3)),
        *(f"z0{n}.npy" for n in range(3)),
    ]
    for number, shown in enumerate(ImageSequence.Iterator(Image.open(tmp_path / "spin.gif"))):
        frame = swr.render(model, cameras[number], (48, 32), outputs=("color", "depth"))
        assert_array_equal(Image.open(tmp_path / f"spin_00{number}.png"), frame.color)
        assert_array_equal(np.load(tmp_path / f"z0{number}.npy"), frame.depth)
        assert_allclose(shown.convert("RGBA"), frame.color, atol=8)
    assert number == 2


@pytest.mark.parametrize(
    ("save", "message"), [({"color": "more.gif"}, "the extension for color"), ("z.npy", "a dictionary")]
)
def test_a_film_refuses_a_bad_save_before_it_writes_anything(tmp_path, monkeypatch, save, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(swr.InputError, match=message):
        swr.film(cube(), "spin.png", [ABOVE] * 2, (8, 8), save=save)
    assert not os.listdir()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"size": 500}, r"size must be \(width, height\)"),
        ({"scale": 0}, "scale must be a finite number above 0"),
        ({"title": 5}, "title must be a string"),
        *(
            ({"number_format": pattern}, "number_format must be a pattern")
            for pattern in ("nice", ".1000000000f", "9999%", "{:9999}", "%.9999f", "{0:.{0:.0f}f}")
        ),
        ({"label": {"w": "W"}}, "label: unknown array 'w'; choose from 'v'"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(swr.InputError, match=message):
        swr.render(plate(), **settings)
