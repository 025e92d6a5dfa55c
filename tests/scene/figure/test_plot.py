"""Figures through Matplotlib, and files that state their resolution."""

import io
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import swr
from swr import Camera, Material
from tests.scene.models import cube
from tests.shared_files import require_module

RED = Material("red", lighting="none")


def heated(most=7, name="T"):
    return cube(point_data={name: np.linspace(0, most, 8)}, material=Material(scalars=name))


def new_figure(**settings):
    return require_module("matplotlib.figure").Figure(**{"figsize": (4, 3)} | settings)


def pixels(figure, dpi=100):
    figure.savefig(file := io.BytesIO(), format="png", dpi=dpi)
    return np.asarray(Image.open(file))


def is_red(picture):
    return (picture[..., 0] > 200) & (picture[..., 1] < 128) & (picture[..., 2] < 128)


@pytest.mark.parametrize("dpi", [50, 300])
def test_the_model_is_drawn_at_the_resolution_that_it_is_saved_at(dpi):
    ax, camera = new_figure().add_axes((0, 0, 1, 1)), Camera.look_at((4, -5, 3), (0, 0, 0))
    assert swr.plot(cube(), camera, ax, material=RED) is ax
    wanted = swr.render(cube(material=RED), camera, (4 * dpi, 3 * dpi)).color
    assert np.abs(pixels(ax.figure, dpi).astype(int) - wanted).max() <= 2
    ax.figure.savefig(file := io.BytesIO(), format="pdf", dpi=dpi)
    assert f"/Width {4 * dpi} ".encode() in file.getvalue().replace(b"\n", b" ")


@pytest.mark.parametrize("layout", [None, "constrained", "tight"])
def test_panels_with_one_camera_have_one_scale(layout):
    axes = new_figure(figsize=(6, 3), layout=layout).subplots(1, 2, width_ratios=(2, 3))
    model = cube(material=RED)
    swr.plot(
        [model, heated(1e9).replace(transform=np.diag([0.1, 0.1, 0.1, 1]))],
        camera := Camera.fit(model),
        axes[0],
    )
    swr.plot(model, camera, axes[1])
    left, right = np.split(is_red(pixels(axes[0].figure)), [round(axes[1].bbox.x0)], axis=1)
    assert left.sum() == pytest.approx(right.sum(), rel=0.01) and left.sum() > 3000


def test_several_axes_share_a_range_and_a_bar():
    axes = new_figure().subplots(1, 2)
    swr.plot([heated(1), heated(50)], ax=axes, title=["a", "b"], colorbar="bottom", label="$T$")
    pixels(figure := axes[0].figure)
    assert [ax.images[0].get_clim() for ax in axes] == [(0, 50)] * 2 and len(figure.axes) == 3
    assert figure.axes[2].get_xlabel() == "$T$" and figure.axes[2].get_xticklabels()[-1].get_text() == "50"
    greens = [(drawn := ax.images[0].get_array())[drawn[..., 3] == 255, 1].max() for ax in axes]
    assert greens[0] < 60 < greens[1]


def test_annotations_are_artists_that_keep_their_style_when_the_figure_changes():
    ax = new_figure().subplots()
    swr.plot(
        [cube(name="_part"), swr.Label("Tip", (1, -1, 1))],
        ax=ax,
        grid="m",
        scale_bar=True,
        axes=True,
        legend=True,
    )
    assert {each.get_gid() for each in ax.texts} == {"grid", "label", "scale_bar", "axes"}
    assert ax.get_legend().get_texts()[0].get_text() == "_part" and not is_red(pixels(ax.figure))[:150].any()
    (tip,) = [each for each in ax.texts if each.get_text() == "Tip"]
    tip.set(color="red", fontsize=20)
    ax.figure.set_size_inches(7, 4)
    picture, (left, bottom, right, top) = pixels(ax.figure), tip.get_window_extent().extents.astype(int)
    assert is_red(picture)[::-1][bottom:top, left:right].sum() > 50


def test_the_image_can_be_given_a_bar_of_ones_own():
    ax = swr.plot(
        heated(50), ax=new_figure().subplots(), colorbar=False, material=Material(cmap=["blue", "red"])
    )
    bar = ax.figure.colorbar(ax.images[0])
    pixels(ax.figure)
    assert (bar.vmin, bar.vmax) == (0, 50) and bar.cmap(1.0) == (1, 0, 0, 1)


def test_a_bad_plot_is_refused_at_once():
    axes = new_figure().subplots(1, 2)
    for arguments, cause in (
        ({"ax": axes}, "a list of 2"),
        ({"ax": axes[0], "samples": 3}, "samples"),
        ({"ax": 3}, "ax must"),
    ):
        with pytest.raises(swr.InputError, match=cause):
            swr.plot(cube(), **arguments)


def test_names_stay_text_in_an_svg_and_a_pdf_has_a_font(tmp_path):
    require_module("matplotlib")
    name = "$x$ <script>&"
    for kind in ("svg", "pdf", "svg"):
        before = {each: each.read_bytes() for each in tmp_path.iterdir()}
        swr.film(
            heated(name=name),
            tmp_path / f"a.{kind}",
            Camera.fit(cube()),
            (480, 288),
            title=r"$\sigma$",
            grid=True,
        )
    assert before == {each: each.read_bytes() for each in tmp_path.iterdir()}
    texts = [
        "".join(each.itertext()).strip()
        for each in ElementTree.parse(tmp_path / "a_000.svg").iterfind(".//{*}text")
    ]
    assert {name, "\N{GREEK SMALL LETTER SIGMA}", "x", "7"} <= set(texts)
    pdf = (tmp_path / "a_000.pdf").read_bytes()
    assert re.search(rb"MediaBox \[ 0 0 360 216 \]", pdf) and b"/ToUnicode" in pdf


def test_a_frame_says_how_to_get_a_pdf(tmp_path):
    with pytest.raises(swr.InputError, match=r"use swr\.plot"):
        swr.render(cube(), size=(9, 9)).save(tmp_path / "a.pdf")


@pytest.mark.parametrize("kind", ["png", "tif", "jpg"])
@pytest.mark.parametrize(("settings", "dpi"), [({}, 96), ({"scale": 3}, 288), ({"dpi": 600}, 600)])
def test_a_picture_states_its_resolution(tmp_path, kind, settings, dpi):
    swr.render(cube(), size=(9, 9), **settings).save(path := tmp_path / f"a.{kind}")
    with Image.open(path) as picture:
        assert list(map(float, picture.info["dpi"])) == pytest.approx([dpi, dpi], abs=0.02)
