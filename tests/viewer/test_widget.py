"""The widget, in a real JupyterLab."""

import json
import os
import secrets
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import swr
from tests.batch.jobs import write_pvd
from tests.shared_files import require_module
from tests.viewer.tabs import Tab

SHEETS = """import numpy as np, swr
objects = [swr.Mesh(np.eye(3), point_data={"T": [1, 2, 3]}, name="Sail"), swr.Points(-np.eye(3), name="Dots")]
"""
SOLID = """import numpy as np, pyvista, swr
objects = pyvista.ImageData(dimensions=(11, 11, 11), spacing=(0.2, 0.2, 0.2), origin=(-1, -1, -1))
objects.point_data.update({"r": np.linalg.norm(objects.points, axis=1), "V": objects.points})
"""
VIEW = "viewer = swr.view(objects, swr.Camera.look_at((4, 0, 0), (0, 0, 0)))\nviewer"


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """The folder of a JupyterLab, and its address with a gap for a notebook's name."""
    folder = tmp_path_factory.mktemp("lab")
    for module in ("jupyterlab", "anywidget", "simplejpeg"):
        require_module(module)
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = (
        os.environ | {name: str(folder / name) for name in folders} | {"JUPYTER_TOKEN": secrets.token_hex()}
    )
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--LabApp.expose_app_in_browser=True"]
    offline = ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    offline.append("--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate")
    command = [sys.executable, "-m", "jupyterlab", *options, *offline]
    with subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL) as server:
        try:
            while server.poll() is None and not list(folder.glob("*/jpserver-*-open.html")):
                time.sleep(0.1)
            about = json.loads(next(folder.glob("*/jpserver-*.json")).read_text())
            yield folder, f"{about['url']}doc/tree/{{}}?token={about['token']}"
        finally:
            server.terminate()
            with suppress(subprocess.TimeoutExpired):
                server.wait(20)
            server.kill()


class Notebook(Tab):
    """Shows the widget of the `objects` that some code makes. Its `names` are those of the same code here."""

    def __init__(self, page, folder, address, code, *other_cells):
        super().__init__(page)
        cell = {"cell_type": "code", "metadata": {}, "outputs": [], "execution_count": None}
        cells = [cell | {"source": each} for each in (code + VIEW, *other_cells)]
        kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
        path, self.names = folder / f"{len(list(folder.glob('*.ipynb')))}.ipynb", {}
        path.write_text(json.dumps({"nbformat": 4, "nbformat_minor": 4, "metadata": kernel, "cells": cells}))
        exec(code, self.names)
        page.goto(address.format(path.name)), self.run_cell(0)
        self.size = self.picture().shape[1::-1]

    def run_cell(self, number):
        shown = "window.jupyterapp?.shell.currentWidget"
        self.page.wait_for_function(f"{shown}?.sessionContext?.kernelDisplayStatus === 'idle'")
        self.page.evaluate(f"({shown}).content.activeCellIndex = {number}")
        self.page.evaluate("void jupyterapp.commands.execute('notebook:run-cell')")

    def shows(self, objects, camera=(4, 0, 0), background="white", **look):
        camera = camera if isinstance(camera, swr.Camera) else swr.Camera.look_at(camera, (0, 0, 0))
        frame = swr.render(objects, camera, self.size, material=swr.Material(**look), background=background)
        assert_array_equal(self.picture(), frame.color)


@pytest.fixture
def notebook(lab, browser):
    page = browser.new_page(viewport={"width": 1300, "height": 1000})
    yield lambda *cells: Notebook(page, *lab, *cells)
    page.close()


def test_looks_picking_and_saving_and_the_view_outlasts_a_reload(notebook):
    tab = notebook(SHEETS, "print('eye', abs(viewer.camera.eye).round(3).tolist(), hasattr(viewer, 'url'))")
    sail, dots = tab.names["objects"]
    assert tab.size[1] == 540
    tab.shows([sail, dots])
    tab["Point size"].fill("9"), tab.drag((400, 300), (400 - 540 / 2, 300))
    tab.shows([sail, dots], (0, 4, 0), point_size=9)
    tab["Array"].select_option(label="T"), tab["Colour map"].select_option("magma"), tab["Dots"].uncheck()
    tab["Lowest value"].fill("0"), tab["Lowest value"].press("Enter")
    tab["Opacity"].fill("0.5"), tab["Edges"].select_option(label="All"), tab.canvas.press("+")
    tab["Background"].select_option(label="Dark")
    look = {"scalars": "T", "cmap": "magma", "clim": (0, None), "opacity": 0.5, "edges": True}
    camera = swr.Camera.look_at((0, 4 / 1.2, 0), (0, 0, 0))
    tab.shows([sail], camera, "#16181d", **look)
    tab.page.mouse.click(*tab.at(*camera.project(np.full(3, 1 / 3), tab.size)[:2]))
    tab.page.locator(".swr-readout dd", has_text="Sail").wait_for()
    assert "not in [1]" in tab.copied("Python")
    with tab.page.expect_download():
        tab.press("Save PNG")
    tab.run_cell(1)
    tab.page.get_by_text("eye [0.0, 3.333, 0.0] False").wait_for()
    tab.page.evaluate("jupyterapp.commands.execute('docmanager:save')"), tab.page.reload()
    tab.shows([sail], camera, "#16181d", **look)


def test_a_data_set_is_cut_as_a_solid_and_shown_as_a_volume(notebook):
    require_module("pyvista")
    tab = notebook(SOLID)
    grid, plane = tab.names["objects"], ((-0.5, 0, 0), "x")
    tab["Array"].select_option(label="V"), tab["Component"].select_option("y")
    tab["Clip"].select_option("x"), tab["Clip position"].fill("0.25")
    tab.shows(swr.load(grid, clip=plane), scalars=("V", "y"))
    tab["Isosurface"].select_option(label="r"), tab["Isovalue"].fill("0.5")
    tab.shows(swr.load(grid, clip=plane, contour=("r", 0.866)), scalars=("V", "y"))
    tab["Clip"].select_option(""), tab["Isosurface"].select_option(label="None")
    tab["Array"].select_option(label="r"), tab["Volume"].check()
    volume = swr.load(grid, volume=True, material=swr.Material(scalars="r"))
    tab.shows(volume)
    usual = tab.picture()
    tab["Opacity by value"].click(position={"x": 200, "y": 10})
    assert_array_equal(tab.drawn_by_python(grid), tab.picture())
    assert (tab.picture() != usual).any()
    tab.press("Reset the opacity"), tab.shows(volume)


def test_a_files_steps_play_and_the_camera_moves(notebook, lab):
    pyvista, series = require_module("pyvista"), lab[0] / "s.pvd"
    for step in range(3):
        pyvista.Cone(height=1 + step).save(lab[0] / f"s{step}.vtp")
    write_pvd(series, [(step / 4, f"s{step}.vtp") for step in range(3)])
    tab = notebook(f"import swr\nobjects = {str(series)!r}\n")
    tab.press("Play"), tab.page.locator(".swr output", has_text="0.5").wait_for()
    tab.press("Pause"), tab["Time step"].fill("1"), tab.shows(cone := swr.load(series, step=1))
    with tab.drawing():
        tab["View"].select_option("top")
    tab.shows(cone, above := tab.camera())
    assert np.sign(above.eye - above.target).tolist() == [0, 0, 1]
    tab.press("Parallel"), tab.drag((250, 200), (290, 170), "right"), tab.picture()
    with tab.drawing():
        tab.page.mouse.wheel(0, -300)
    tab.picture(), tab.shows(cone, moved := tab.camera())
    with tab.drawing():
        tab.press("Fit")
    tab.shows(cone, swr.Camera.fit(cone, "top", orthographic=True))
    assert moved.ortho_height < tab.camera().ortho_height
    tab.press("Add a keyframe"), tab.canvas.press("ArrowUp"), tab.press("Add a keyframe")
    assert tab.copied("Job").count("[[camera_path]]") == 2
