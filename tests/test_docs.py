"""The manual's examples run, its links lead somewhere, and its table of knobs is whole."""

import re

import pytest

from docs import knob_tables
from swr.knobs import DECLARATIONS
from tests.io.samples import SIDES, pyramid_ply
from tests.shared_files import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = {
    f"{page.name} {number}": code
    for page in PAGES
    for number, code in enumerate(
        re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S), 1
    )
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "scan.ply").write_bytes(pyramid_ply("binary_little_endian", SIDES))
    exec(compile(EXAMPLES[name], name, "exec"), {"__name__": "__main__"})
    for saved in re.findall(r'\.save\("([^"]+)"', EXAMPLES[name]):
        assert (tmp_path / saved).stat().st_size > 0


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
