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
from tests.shared_files import require_module
from tests.viewer.tabs import Tab

SCENE = """import numpy as np, swr
objects = [swr.Mesh(np.eye(3), point_data={"T": [1, 2, 3]}, name="Sail"), swr.Points(-np.eye(3), name="Dots")]
"""
CELLS = [
    SCENE + "viewer = swr.view(objects, swr.Camera.look_at((4, 0, 0), (0, 0, 0)))\nviewer",
    "print('eye', abs(viewer.camera.eye).round(3).tolist(), hasattr(viewer, 'url'))",
]


@pytest.fixture
def lab(tmp_path):
    """The address of a notebook of those cells."""
    for module in ("jupyterlab", "anywidget", "simplejpeg"):
        require_module(module)
    cell = {"cell_type": "code", "metadata": {}, "outputs": [], "execution_count": None}
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    notebook = {
        "nbformat": 4,
        "nbformat_minor": 4,
        "metadata": kernel,
        "cells": [cell | {"source": each} for each in CELLS],
    }
    (tmp_path / "a.ipynb").write_text(json.dumps(notebook))
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = (
        os.environ | {name: str(tmp_path / name) for name in folders} | {"JUPYTER_TOKEN": secrets.token_hex()}
    )
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--LabApp.expose_app_in_browser=True"]
    offline = ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    offline.append("--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate")
    command = [sys.executable, "-m", "jupyterlab", *options, *offline]
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.DEVNULL) as server:
        try:
            while server.poll() is None and not list(tmp_path.glob("*/jpserver-*-open.html")):
                time.sleep(0.1)
            about = json.loads(next(tmp_path.glob("*/jpserver-*.json")).read_text())
            yield f"{about['url']}doc/tree/a.ipynb?token={about['token']}"
        finally:
            server.terminate()
            with suppress(subprocess.TimeoutExpired):
                server.wait(20)
            server.kill()


def test_the_widget_is_the_same_viewer(lab, browser):
    page, names = browser.new_page(viewport={"width": 1300, "height": 1000}), {}
    exec(SCENE, names)

    def run_cell(number):
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus === 'idle'"
        )
        page.evaluate(f"jupyterapp.shell.currentWidget.content.activeCellIndex = {number}")
        page.evaluate("void jupyterapp.commands.execute('notebook:run-cell')")

    def shows(objects, eye, **look):
        seen, camera = tab.picture(), swr.Camera.look_at(eye, (0, 0, 0))
        assert_array_equal(
            seen, swr.render(objects, camera, seen.shape[1::-1], material=swr.Material(**look)).color
        )

    page.goto(lab), run_cell(0)
    tab, (sail, dots) = Tab(page), names["objects"]
    shows([sail, dots], (4, 0, 0))
    height = len(tab.picture())
    assert height == 540
    tab.drag((400, 300), (400 - height / 2, 300)), shows([sail, dots], (0, 4, 0))
    tab["Array"].select_option(label="T"), tab["Colour map"].select_option("magma"), tab["Dots"].uncheck()
    tab["Opacity"].fill("0.5"), tab["Edges"].select_option(label="All"), tab.canvas.press("+")
    shows(
        [sail], (0, 4 / 1.2, 0), **(look := {"scalars": "T", "cmap": "magma", "opacity": 0.5, "edges": True})
    )
    page.mouse.click(
        *tab.at(
            *swr.Camera.look_at((0, 4 / 1.2, 0), (0, 0, 0)).project(
                np.full(3, 1 / 3), tab.picture().shape[1::-1]
            )[:2]
        )
    )
    page.locator(".swr-readout dd", has_text="Sail").wait_for()
    assert "not in [1]" in tab.copied("Python")
    with page.expect_download():
        tab.press("Save PNG")
    run_cell(1)
    page.get_by_text("eye [0.0, 3.333, 0.0] False").wait_for()
    page.evaluate("jupyterapp.commands.execute('docmanager:save')"), page.reload()
    shows([sail], (0, 4 / 1.2, 0), **look)
