"""Each control of the page, in Chromium, against the picture that `swr.render` draws."""

import shlex
import subprocess
import sys
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

import swr
from profiling.batches import write_vtu
from swr import Camera, Material
from swr.batch.job.job import Job
from tests.batch.jobs import POINTS, TRIANGLES, picture, write_pvd
from tests.scene.models import cube
from tests.shared_files import require_module
from tests.viewer.tabs import served

SIZE = 500, 400
NASTY = "<img src=x onerror=alert(1)> $(touch b) 'q\" $x$"
START = Camera.look_at((0, -6, 0), (0, 0, 0), fov_y=40)
RADII = np.linalg.norm(np.mgrid[-1:1:21j, -1:1:21j, -1:1:21j], axis=0)


@pytest.fixture
def viewing(open_tab):
    require_module("aiohttp"), require_module("simplejpeg")
    viewers = []

    def opened(objects, camera=START, tab=None, **settings):
        viewers.append(swr.view(objects, camera, browser=False, block=False, **settings))
        return viewers[-1], open_tab(viewers[-1].url, **tab or {})

    yield opened
    for each in viewers:
        each.close()


def shows(tab, objects, camera=START, **settings):
    assert_array_equal(tab.picture(), swr.render(objects, camera, SIZE, **settings).color)


@pytest.mark.parametrize("density", [1, 2, 1.5])
def test_at_rest_it_is_the_exact_figure_at_the_screens_density(viewing, density):
    _, tab = viewing(cube(), tab={"device_scale_factor": density}, title="A cube", axes=True)
    shows(tab, cube(), title="A cube", axes=True, scale=density)
    if density != 1.5:
        seen = np.asarray(Image.open(BytesIO(tab.canvas.screenshot())).convert("RGB"))
        assert_array_equal(seen[50 * density :], tab.picture()[50 * density :, :, :3])


def test_the_mouse_orbits_pans_and_zooms_towards_the_pointer(viewing):
    viewer, tab = viewing(cube())
    tab.drag((300, 200), (100, 200))
    shows(tab, cube(), Camera.look_at((6, 0, 0), (0, 0, 0), fov_y=40))
    tab.drag((250, 200), (290, 170), "right")
    tab.picture()
    assert viewer.camera.project((0, 0, 0), SIZE) == pytest.approx((289.5, 169.5, 6), abs=0.01)
    column, row, _ = viewer.camera.project(point := (0, 1, 1), SIZE).round()
    with tab.drawing():
        tab.page.mouse.move(*tab.at(column + 0.5, row + 0.5)), tab.page.mouse.wheel(0, -300)
    tab.picture(), shows(tab, cube(), viewer.camera)
    assert viewer.camera.project(point, SIZE) == pytest.approx((column, row, 6 * np.exp(-0.5)), abs=1)


def test_fingers_orbit_and_pinch(viewing):
    viewer, tab = viewing(cube(), tab={"has_touch": True})
    session = tab.page.context.new_cdp_session(tab.page)

    def touch(*moments):
        for kind, places in zip(("touchStart", "touchMove", "touchEnd"), (*moments, [])):
            points = [{"x": x, "y": y, "id": number} for number, (x, y) in enumerate(places)]
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        tab.picture()

    touch([(300, 200)], [(100, 200)])
    assert viewer.camera.eye / 6 == pytest.approx((1, 0, 0), abs=1e-4)
    touch([(200, 200), (260, 200)], [(170, 200), (290, 200)])
    assert viewer.camera.eye[0] == pytest.approx(3, abs=0.01)
    assert_array_equal(seen := tab.picture(), swr.render(cube(), viewer.camera, seen.shape[1::-1]).color)


def test_keys_views_fit_and_parallel(viewing):
    viewer, tab = viewing(model := cube(transform=np.diag([2, 1, 0.5, 1])))
    for _ in range(18):
        tab.canvas.press("ArrowLeft")
    shows(tab, model, Camera.look_at((6, 0, 0), (0, 0, 0), fov_y=40))
    tab.canvas.press("+"), tab.canvas.press("Shift+ArrowUp"), tab.picture()
    assert viewer.camera.eye[0] == pytest.approx(5) and viewer.camera.eye[2] < 0
    with tab.drawing():
        tab["View"].select_option("top")
    shows(tab, model, Camera.fit(model, "top"))
    tab.press("Parallel")
    tab.picture(), shows(tab, model, viewer.camera)
    with tab.drawing():
        tab.press("Fit")
    shows(tab, model, Camera.fit(model, "top", orthographic=True))
    with tab.drawing():
        tab.canvas.press("1")
    shows(tab, model, Camera.fit(model, "front", orthographic=True))
    tab.canvas.press("p"), tab.picture()
    assert viewer.camera.ortho_height is None
    with tab.drawing():
        tab.press("Panel")
    assert tab.picture().shape == (400, 799, 4)


def test_a_click_reads_the_model_and_a_double_click_sets_the_pivot(viewing):
    model = cube(name=NASTY)
    model = model.replace(
        point_data={NASTY: 100 + 10 * model.vertices[:, 0]}, material=Material(scalars=NASTY)
    )
    viewer, tab = viewing([swr.Points([(9, 9, 9)]), model])
    tab.page.mouse.dblclick(*tab.at(300, 170))
    tab.page.get_by_text("now turns about").wait_for()
    names, (part, cell, position, value) = (
        tab.page.locator(f".swr-readout {each}").all_inner_texts() for each in ("dt", "dd")
    )
    x, y, z = map(float, position.split(","))
    assert (names[3], part, y) == (NASTY, NASTY, -1) and float(value) == pytest.approx(100 + 10 * x, abs=0.06)
    assert START.project((x, y, z), SIZE)[:2] == pytest.approx((299.5, 169.5), abs=0.01)
    assert int(cell) == swr.Renderer(*SIZE).render(model, START, "face_id").face_id[170, 300]
    tab.drag((250, 200), (180, 260)), tab.picture()
    assert viewer.camera.project((x, y, z), SIZE)[:2] == pytest.approx((299.5, 169.5), abs=0.05)


def test_parts_colours_and_looks(viewing):
    ball = swr.Mesh(POINTS, TRIANGLES, point_data={"p": POINTS[:, 0], "v": POINTS}, name=NASTY)
    cloud = swr.Points(POINTS * 1.5, name="Cloud")
    _, tab = viewing([ball, cloud])
    look = {}

    def then(**changes):
        look.update(changes)
        shows(tab, [ball, cloud], material=Material(**look))

    tab["Array"].select_option(label="v"), then(scalars="v")
    tab["Component"].select_option("z"), then(scalars=("v", "z"))
    tab["Colour map"].select_option("magma"), then(cmap="magma")
    tab["Highest value"].fill("0.25"), tab["Highest value"].press("Enter"), then(clim=(None, 0.25))
    tab["Edges"].select_option("true"), then(edges=True)
    tab["Opacity"].fill("0.4"), then(opacity=0.4)
    tab["Point size"].fill("9"), then(point_size=9)
    tab["Clip"].select_option("-y"), tab["Clip position"].fill("0.5")
    middle = round(float(cloud.bounds[:, 1].mean()), 4)
    then(clip_planes=[((0, middle, 0), (0, -1, 0))])
    tab["Cloud"].uncheck(), tab["Background"].select_option(label="Dark")
    shows(tab, [ball], material=Material(**look), background="#16181d")
    assert tab[NASTY].is_checked()
    assert_array_equal(tab.drawn_by_python([ball, cloud]), tab.picture())


def test_a_label_goes_with_its_array_and_a_callout_outlasts_a_contour(viewing):
    objects = [cube(point_data={"a": range(8), "b": range(8, 0, -1)}), swr.Label("Top", (0, 0, 1))]
    _, tab = viewing(objects, material=Material(scalars="a"), label="Age")
    shows(tab, objects, material=Material(scalars="a"), label="Age")
    tab["Array"].select_option(label="b"), tab["Isosurface"].select_option(label="a")
    lines = swr.load(objects[0], contour=("a", 3.5))
    shows(tab, [*lines, objects[1]], material=Material(scalars="b"))


def test_an_empty_scene_is_an_empty_picture(viewing):
    assert (viewing([], None)[1].picture() == 255).all()


def test_python_can_move_the_camera(viewing):
    viewer, tab = viewing(cube())
    with tab.drawing():
        viewer.camera = other = Camera.look_at((3, 4, 5), (0, 0, 0), ortho_height=5)
    shows(tab, cube(), other)


@pytest.mark.parametrize(
    ("pixels", "settings"), [((1500, 1200), {"size": SIZE, "scale": 3}), ((300, 700), {"size": (300, 700)})]
)
def test_the_picture_is_saved_at_any_size(viewing, pixels, settings):
    _, tab = viewing(cube(), axes=True)
    for name, side in zip(("Width", "Height"), pixels):
        tab[name].fill(str(side)), tab[name].press("Enter")
    with tab.page.expect_download() as download:
        tab.press("Save PNG")
    assert_array_equal(picture(download.value.path()), swr.render(cube(), START, axes=True, **settings).color)


def reproduces(tab):
    """Run each form in the present folder."""
    for form in ("Command", "Python", "Job"):
        Path("view.png").unlink(missing_ok=True)
        text = tab.copied(form)
        if form == "Command":
            subprocess.run(f"{shlex.quote(sys.executable)} -m {text}", shell=True, check=True)
        elif form == "Python":
            exec(text, {})
        else:
            Path("job.toml").write_text(text, "utf-8")
            assert not swr.batch.run("job.toml", force=True).failed
        assert_array_equal(picture("view.png"), tab.picture(), text)


def test_a_series_plays_and_each_copy_gives_the_views_pixels(open_tab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for step in range(3):
        write_vtu(
            Path(f"s{step}.vtu"),
            POINTS * (1 + step / 9),
            TRIANGLES,
            {NASTY.replace("<", "").replace('"', ""): POINTS * step},
        )
    write_pvd(series := Path(f"-{NASTY}.pvd"), [(step / 4, f"s{step}.vtu") for step in range(3)])
    write_vtu(Path("still.vtu"), POINTS / 3 + 1, TRIANGLES, {})
    options = (
        "--title",
        "{a} $\\beta$ 'b'",
        "--grid",
        "m",
        "--color",
        "tan",
        "--annotate",
        "0,0,1:Top: here",
        "--flat",
    )
    require_module("matplotlib")
    with served(f"./{series}", "still.vtu", *options) as viewer:
        tab = open_tab(viewer.url, device_scale_factor=1.5)
        reproduces(tab)
        tab.press("Play")
        tab.page.locator("output", has_text="0.5").wait_for()
        (
            tab.press("Pause"),
            tab["Time step"].fill("1"),
            tab["Array"].select_option("0"),
            tab["Component"].select_option("y"),
        )
        (
            tab.drag((250, 200), (213, 251)),
            tab.press("Parallel"),
            tab["Clip"].select_option("z"),
            tab["Edges"].select_option(label="Creases"),
        )
        assert "--step=1" in tab.copied("Command")
        reproduces(tab)
        tab["still.vtu"].uncheck()
        reproduces(tab)

        tab.press("Add a keyframe"), tab.drag((250, 200), (150, 200)), tab.press("Add a keyframe")
        Path("job.toml").write_text(tab.copied("Job"), "utf-8")
        shots = Job("job.toml").shots
        assert [each.step_index for each in shots] == [0] * 20 + [1] * 20 + [2] * 20
        tab.press("Clear the keyframes")
        assert shots[-1].view.cameras([])[-1].eye == pytest.approx(tab.camera().eye)
    assert not Path("b").exists()


def test_a_volumes_opacity_a_clip_and_an_isovalue(open_tab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("scan.npy", RADII / RADII.max())
    with served("scan.npy") as viewer:
        tab = open_tab(viewer.url)
        shows(tab, volume := swr.load("scan.npy", volume=True), camera := tab.camera())
        first, count = tab.picture(), tab.page.locator(".swr-transfer circle").count()
        tab["Opacity by value"].click(position={"x": 200, "y": 10})
        assert (
            tab.page.locator(".swr-transfer circle").count() == count + 1 and (tab.picture() != first).any()
        )
        reproduces(tab)
        tab.press("Reset the opacity"), shows(tab, volume, camera)
        tab["Volume"].uncheck(), tab["Clip"].select_option("x"), tab["Clip position"].fill("0.25")
        shows(tab, swr.load("scan.npy", clip=(plane := ((5, 0, 0), "x"))), camera)
        tab["Isosurface"].select_option(label="values"), tab["Isovalue"].fill("0.6")
        shows(tab, swr.load("scan.npy", clip=plane, contour=("values", 0.6)), camera)
        reproduces(tab)
        tab["Exact isovalue"].fill("7"), tab["Exact isovalue"].press("Enter")
        tab.page.get_by_text("there is no contour at 7").wait_for()


def test_blocks_are_parts(open_tab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyvista = require_module("pyvista")
    pyvista.MultiBlock(
        {"a*": pyvista.Cube(), "ab": pyvista.Sphere(center=(2, 0, 0)), "c": pyvista.Cone(center=(0, 2, 0))}
    ).save("m.vtm")
    with served("m.vtm") as viewer:
        (tab := open_tab(viewer.url))["ab"].uncheck()
        shows(tab, swr.load("m.vtm")[::2], tab.camera())
        reproduces(tab)


def test_so_are_those_of_a_data_set_in_memory(viewing):
    pyvista = require_module("pyvista")
    blocks = pyvista.MultiBlock({"Box": pyvista.Cube(), "Ball": pyvista.Sphere(center=(1, 0, 0))})
    _, tab = viewing(blocks)
    tab["Box"].uncheck(), shows(tab, blocks["Ball"])
    assert "swr.load(objects, blocks=['Ball'])" in tab.copied("Python")
    tab["Ball"].uncheck()
    assert (tab.picture() == 255).all()


@pytest.mark.parametrize(("size", "scheme"), [((360, 740), "dark"), ((3840, 2160), "light")])
def test_it_fits_a_phone_and_a_large_screen(viewing, size, scheme):
    _, tab = viewing(cube(), tab={"viewport": dict(zip(("width", "height"), size)), "color_scheme": scheme})
    assert (tab.picture()[0, 0, 0] < 128) == (scheme == "dark") and tab.picture().shape[1] >= 0.85 * size[0]
    assert tab.page.evaluate(
        "[...document.querySelectorAll('body, aside, nav')].every(e => e.scrollWidth <= e.clientWidth)"
    )
