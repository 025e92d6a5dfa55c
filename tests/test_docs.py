"""The manual's examples run, its links lead somewhere, and its table of knobs is whole."""

import inspect
import re

import numpy as np
import pytest
from PIL import Image

import swr
from docs import gallery_pictures, knob_tables, speed_chart
from profiling.figures import FIGURES
from profiling.workloads import HUGE, WORKLOADS
from swr.cli.render import render
from swr.knobs import DECLARATIONS
from swr.scene.figure.figure import SETTINGS
from tests.io.samples import SIDES, pyramid_ply
from tests.shared_files import ROOT, require_module

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = {
    f"{page.name} {number}": code
    for page in PAGES
    if page != gallery_pictures.PAGE
    for number, code in enumerate(gallery_pictures.examples(page), 1)
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs(name, tmp_path, monkeypatch):
    for module, sign in (("matplotlib", "matplotlib"), ("aiohttp", "swr.view(")):
        if sign in EXAMPLES[name]:
            require_module(module)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "scan.ply").write_bytes(pyramid_ply("binary_little_endian", SIDES))
    exec(compile(EXAMPLES[name], name, "exec"), {"__name__": "__main__"})
    for saved in re.findall(r'\.save\("([^"]+)"', EXAMPLES[name]):
        assert (tmp_path / saved).stat().st_size > 0


def test_the_gallery_shows_what_its_examples_draw():
    for module in ("matplotlib", "pyvista"):
        require_module(module)
    pictures, page = gallery_pictures.pictures(), gallery_pictures.PAGE
    assert set(pictures) == {
        page.parent / link for link in re.findall(r"!\[.*\]\((.+)\)", page.read_text("utf-8"))
    }
    for path, picture in pictures.items():
        drawn = Image.open(gallery_pictures.as_jpeg(picture))
        difference = np.abs(np.asarray(drawn.reduce(4), int) - Image.open(path).reduce(4))
        assert path.stat().st_size < 200_000
        assert difference.mean() < 1.5, f"{path.name}: run `python -m docs.gallery_pictures`"


def test_the_manual_names_every_argument_and_option():
    text = "".join(
        (ROOT / "docs" / page).read_text("utf-8") for page in ("scenes.md", "figures.md", "shaders.md")
    )
    names = [
        *inspect.signature(swr.Material).parameters,
        *SETTINGS,
        *swr.shader.__all__,
    ]
    assert [name for name in names if not re.search(rf"`(swr\.)?{name}\b", text)] == []
    text = (ROOT / "docs" / "command-line.md").read_text("utf-8")
    assert [each.name for each in render.params[1:] if f"`{each.opts[0]}" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_source_files_exist(page):
    text = page.read_text("utf-8")
    links = [page.parent / link for link in re.findall(r"\]\((?!http)([^)#]+)", text)]
    sources = [ROOT / path for path in re.findall(r"`((?:swr|tests|profiling)/[\w/]*(?:\.py)?)`", text)]
    assert [path for path in links + sources if not path.exists()] == []


def test_the_tables_of_knobs_are_up_to_date():
    text = knob_tables.PAGE.read_text("utf-8")
    assert text == knob_tables.updated(text), "run `make docs`"
    assert all(f"`{knob.name}`" in text for knob in DECLARATIONS.values())


def test_the_chart_shows_every_workload_as_the_table_has_it():
    assert set(speed_chart.ratios("Figures")) == set(FIGURES)
    assert set(speed_chart.ratios("Workloads")) == set(WORKLOADS) - set(HUGE)
    assert speed_chart.CHART.read_text("utf-8") == speed_chart.chart(), "run `make docs`"
