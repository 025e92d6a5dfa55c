"""Where annotations go, and what they say."""

from itertools import combinations

import numpy as np
import pytest

import swr
from swr import Camera, Material
from swr.scene.annotation import colorbar, text
from swr.scene.annotation.marks import Dot, Patch, Words
from swr.scene.figure.figure import Figure
from swr.scene.objects.scalar_range import color_scales
from tests.scene.models import CORNERS, cube, square
from tests.shared_files import require_module

SIZE = 640, 480
PLAIN = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹\N{MINUS SIGN}", "-0123456789-")


def laid_out(objects, camera=None, size=SIZE, **settings):
    return Figure(size, **settings)._plan(objects, camera, ("color",))[1]


def of_kind(sheet, kind, *roles):
    marks = (mark for role, some in sheet.marks.over.items() if role in roles or not roles for mark in some)
    return [mark for mark in marks if isinstance(mark, kind)]


def number(words):
    mantissa, times, power = words.translate(PLAIN).partition("\N{MULTIPLICATION SIGN}10")
    return float(f"{mantissa or 1}e{power if times else 0}")


def block(sides=(1, 1, 1), offset=0, values=range(8), **look):
    return cube(point_data={"v": list(values)}, material=Material(scalars="v", **look)).replace(
        vertices=CORNERS * np.array(sides, float) + offset
    )


@pytest.mark.parametrize("seed", range(60))
def test_words_stay_apart_on_the_page_and_the_grids_off_the_model(seed):
    random = np.random.default_rng(seed)
    span = 10.0 ** random.uniform(-9, 9)
    offset = random.choice([0, 5.6e6]) if span > 1e-3 else 0
    model = block(span * random.uniform(0.1, 1, 3), offset, offset + span * random.normal(size=8))
    angles = {
        "azimuth": random.choice([0, random.uniform(0, 360)]),
        "elevation": random.choice([0, random.uniform(-90, 90)]),
    }
    camera = Camera.fit(model, random.choice(["iso", "front", "top"]), **angles, orthographic=seed % 3 == 0)
    size = tuple(random.integers(300, 1100, 2).tolist())
    settings = {"grid": "m", "axes": True, "scale_bar": "m", "extremes": True, "title": "Title"}
    sheet = laid_out([model], camera, size, colorbar=("right", "bottom")[seed % 2], **settings)
    rects = [each.rect.grown(-0.51) for each in of_kind(sheet, Words)]
    assert not any(first.meets(second) for first, second in combinations(rects, 2))
    assert all(min(each) >= 0 and each.right <= size[0] and each.bottom <= size[1] for each in rects)
    mask = swr.Renderer(*size).render(model, sheet.camera, "mask").mask
    numbers = of_kind(sheet, Words, "grid")
    assert len(numbers) >= 2 and len(of_kind(sheet, Words, "axes")) == 3
    for left, top, right, bottom in (map(round, each.rect) for each in numbers):
        assert not mask[top:bottom, left:right].any()


def test_the_grids_numbers_stand_at_their_places_and_its_lines_behind_the_model():
    plate = square("red", scale=np.array([20, 5, 1])).replace(material=Material("red", lighting="none"))
    objects = [plate, swr.Points([(-20, 10, 0)])]
    sheet = laid_out(objects, camera := Camera.fit(objects, "top"), grid=True)
    bottom = sheet.camera.project((0, -5, 0), SIZE)[1]
    below = [each for each in of_kind(sheet, Words, "grid") if each.y > bottom + 5 and each.text != "x"]
    assert len(below) >= 5
    for each in below:
        assert each.x - 0.5 == pytest.approx(sheet.camera.project((number(each.text), -5, 0), SIZE)[0])
    frame = swr.render(objects, camera, SIZE, grid=True, outputs=("color", "mask"))
    column, row = np.rint(frame.camera.project((10, 7.3, 0), SIZE)[:2]).astype(int)
    assert 200 < frame.color[row, column - 1 : column + 2, 0].min() < 250
    assert (frame.color[frame.mask][:, 1] == 0).mean() > 0.98


def test_ticks_keep_still_as_the_camera_turns():
    model = block((3, 2, 1))
    sheets = [laid_out([model], each, grid=True) for each in Camera.turntable(model, 7)]
    assert len({each.camera._lens for each in sheets}) == 1
    assert len({tuple(of_kind(each, Words, "margins")) for each in sheets}) == 1


@pytest.mark.parametrize("size", [1e-7, 3, 4e8])
@pytest.mark.parametrize("orthographic", [False, True])
def test_the_scale_bar_is_as_long_as_it_says(size, orthographic):
    model = block([size] * 3)
    sheet = laid_out([model], Camera.fit(model, "front", orthographic=orthographic), scale_bar="mm")
    ((rect, _),), (words,) = (of_kind(sheet, kind, "scale_bar") for kind in (Patch, Words))
    ends = sheet.camera.project([(0, 0, 0), (number(words.text.removesuffix(" mm")), 0, 0)], SIZE)
    assert rect.right - rect.left == pytest.approx(np.ptp(ends[:, 0]))


@pytest.mark.parametrize(
    ("low", "high"), [(-11.2, 39.1), (0, 3.14e8), (5.6e6 + 1e-3, 5.6e6 + 9e-3), (-3e-9, 1e-9)]
)
def test_a_bar_labels_its_ends_and_its_numbers_mean_their_values(low, high):
    (scale,) = color_scales([block(clim=(low, high))]).values()
    words, common = colorbar.numbers_of(scale, None, 300, lambda _: 20)
    factor = next((number(each) for each in common.words.split() if each[0] not in "+\N{MINUS SIGN}"), 1)
    offset = next((number(each) for each in common.words.split() if each[0] in "+\N{MINUS SIGN}"), 0)
    assert (min(words), max(words)) == (low, high) and len(words) >= 4 and max(map(len, words.values())) <= 7
    for value, written in words.items():
        assert abs(offset + factor * number(written) - value) <= (high - low) / 200


def test_figures_with_one_camera_have_one_scale_whatever_their_bars_say():
    models = [block((4, 1, 1), values=np.arange(8) * each) for each in (1, -1234.5, 1e-12)]
    camera = Camera.fit(models[0])
    masks = [
        swr.render(each, camera, SIZE, label=str(n) * n, outputs="mask").mask for n, each in enumerate(models)
    ]
    assert all(np.array_equal(masks[0], each) for each in masks)


def test_a_bar_shows_the_opacity():
    look = {"cmap": ["blue", "blue"], "opacity": [(0, 0), (7, 0.5)]}
    color = swr.render(block(**look), Camera.look_at((0, -30, 0), (0, 0, 0)), SIZE).color[:, 450:]
    widths = (color == (0, 0, 255, 255)).all(axis=2).sum(axis=1)
    top, *_, bottom = widths[widths > 0]
    assert bottom / top == pytest.approx(0.3, abs=0.06) and (np.diff(widths[widths > 0]) <= 0).all()


def test_extremes_follow_the_warp_and_the_transform_and_skip_nan():
    data = {"v": [np.nan, 2, 250.5, 3, -4, 5, np.inf, 7], "u": np.ones((8, 3))}
    model = cube(point_data=data, transform=np.diag([2, 1, 1, 1]), material=Material(scalars="v", warp="u"))
    sheet = laid_out([model], extremes=True)
    assert [each.text for each in of_kind(sheet, Words, "label")] == ["max 250.5", "min \N{MINUS SIGN}4"]
    dots = np.array([each[:2] for each in of_kind(sheet, Dot, "label")[-2:]]) - 0.5
    assert dots == pytest.approx(sheet.camera.project((CORNERS[[2, 4]] + 1) * (2, 1, 1), SIZE)[:, :2])


@pytest.mark.parametrize(("opacity", "strengths"), [(1, [1, 1, 0.55]), (0.3, [1, 1, 1])])
def test_a_label_is_dimmed_when_something_opaque_hides_its_point(opacity, strengths):
    labels = [swr.Label(str(at), at) for at in ((0.3, -1, 0), (1, -1, 1), (-0.5, 0.5, -1))]
    sheet = laid_out([cube(material=Material(opacity=opacity)), *labels, swr.Label("Away", (99, 0, 0))])
    assert [each.color[3] for each in of_kind(sheet, Words, "label")] == strengths


def test_a_label_changes_no_other_output():
    plain, labelled = (
        swr.render([cube(), *more], size=(99, 99), outputs=("color", "object_id"), material=Material("red"))
        for more in ([], [swr.Label("a", (1, 1, 1))])
    )
    assert np.array_equal(plain.object_id, labelled.object_id) and (plain.color != labelled.color).any()


def test_a_legend_has_names_and_categories_in_place_of_a_bar():
    named = [cube(name="$a$ part", material=Material("red")), cube(name="$a$ part"), cube()]
    sheet = laid_out(
        [*named, block(values=[2, 6] * 4, cmap=["lime", "blue"])], legend={2: "Ground", "6": "Roof"}
    )
    assert [text.plain(each.text) for each in of_kind(sheet, Words)] == ["$a$ part", "Ground", "Roof"]
    assert [each.color for each in of_kind(sheet, Patch)] == [(1, 0, 0, 1), (0, 1, 0, 1), (0, 0, 1, 1)]


def test_a_long_legend_counts_what_it_leaves_out():
    words = of_kind(laid_out([cube(name=f"Part {n}") for n in range(200)], legend=True), Words)
    assert words[-1].text == f"and {201 - len(words)} more"


def test_all_text_follows_font_size():
    small, large = (
        of_kind(laid_out([block()], font_size=size, grid=True, title="T"), Words) for size in (10, 20)
    )
    assert {round(each.size * 2, 6) for each in small} == {round(each.size, 6) for each in large}


def test_maths_is_set_and_a_name_is_not_maths():
    require_module("matplotlib")
    assert text.measured(r"$\sigma_{vM}$", 20)[0] < text.measured("svMM", 20)[0]
    model = cube(point_data={r"$\nope$": range(8)}, material=Material(scalars=r"$\nope$"))
    assert text.plain(of_kind(laid_out([model]), Words)[-1].text) == r"$\nope$"
    with pytest.raises(swr.InputError, match=r"^the maths in \$\\nope\$ is not valid: [^\n]*nope[^\n]*$"):
        swr.render(model, title=r"$\nope$")


@pytest.mark.parametrize(
    "settings",
    [
        {"colorbar": "left"},
        {"grid": ["x", "y"]},
        {"extremes": 2},
        {"legend": {"a": "b"}},
        {"font_size": 0},
        {"scale_bar": 3},
    ],
)
def test_a_bad_setting_is_named(settings):
    with pytest.raises(swr.InputError, match=f"^{next(iter(settings))} must be"):
        swr.render(cube(), **settings)
