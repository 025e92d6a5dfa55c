"""The page, in headless Chromium. Each test also checks that nothing was logged and nothing was fetched."""

import base64
import importlib.util
import io
import shutil
from dataclasses import replace

import pytest
from PIL import Image

from swr.profile import files, rdtsc
from swr.profile.model import Node, Profile, Span, Thread
from swr.report import commands
from tests.profile.samples import OPENSWR, png
from tests.report.timelines import MS, add_inside, frames
from tests.shared_files import require

MARKUP = "<img src=x onerror=alert(1)><!--<script>&amp;$data"
SECTIONS = [
    "overview",
    "findings",
    "buckets",
    "timeline",
    "tiles",
    "funnel",
    "preparation",
    "scaling",
    "knobs",
]


def sample(hot_ms=7):
    """Four frames, each of a 3 ms draw and three tiles, of which 1,0 is hot."""
    profile = frames(
        lambda script: script.draw((5000, 3 * MS)).finish(MS, hot_ms * MS, MS),
        first=lambda script: script.call("APICompile", 2 * MS),
        MAX_PRIMS_PER_DRAW=500,
        FAST_CLEAR=True,
    )
    add_inside(
        profile, "FEProcessDraw", Node("FEVertexShader", 6 * MS, 10**6), Node("FEPrimitives", 0, 20_000)
    )
    return replace(profile, picture=png((64, 32), "blue"))


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    require(chromium and importlib.util.find_spec("playwright"), "needs chromium, and swr's `browser` extra")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def show(browser, tmp_path):
    page, complaints, html = browser.new_page(), [], tmp_path / "report.html"
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda r: r.url.startswith(("data:", html.as_uri())) or complaints.append(r.url))

    def show_report(*profiles, folder="run", with_timeline=True):
        folders = [tmp_path / f"{folder}{index}" for index in range(len(profiles))]
        for profile, each in zip(profiles, folders):
            files.save(profile, each, with_timeline)
        commands.report_saved([each / "rdtsc.txt" for each in folders], html)
        page.goto(html.as_uri())
        return page

    yield show_report
    page.close()
    assert complaints == []


def sections(page):
    return page.locator("section").evaluate_all("all => all.map(section => section.id)")


def hover(page, selector, across, down):
    """The tooltip at those fractions of an element's size."""
    element = page.locator(selector)
    box = element.bounding_box()
    element.hover(position={"x": across * box["width"], "y": down * box["height"]})
    return page.locator("#tooltip").inner_text()


def test_it_opens_with_the_findings_and_has_every_section(show):
    page = show(sample())
    assert sections(page) == SECTIONS
    assert page.locator(".finding").first.inner_text().startswith("58%\nof the frame\nOne hot tile")
    assert "5,000 primitives a frame" in page.inner_text("#funnel")
    assert "2 ms in 1 call" in page.inner_text("#preparation")
    assert "This is a model" in page.inner_text("#scaling")
    assert page.locator("#knobs .changed").all_inner_texts() == ["KNOB_MAX_PRIMS_PER_DRAW\n500"]


def test_the_icicle_zooms_and_describes(show):
    page = show(sample())
    whole = page.locator(".icicle").bounding_box()["width"]
    shader = page.get_by_label("FEVertexShader")
    assert shader.bounding_box()["width"] == pytest.approx(whole / 8, abs=1)
    assert "6 ms: 12% of all, 50% of its parent" in hover(page, "[aria-label=FEVertexShader]", 0.5, 0.5)
    page.get_by_label("FEProcessDraw").click()
    assert shader.bounding_box()["width"] == pytest.approx(whole / 2, abs=1)
    assert page.get_by_label("WorkerWorkOnFifoBE").count() == 0
    page.get_by_label("Pipeline work of all threads").click()
    assert shader.bounding_box()["width"] == pytest.approx(whole / 8, abs=1)
    page.get_by_label("Threads", exact=True).select_option("API thread")
    assert page.get_by_label("APICompile").is_visible()


def test_the_timeline_zooms_pans_and_describes(show):
    page = show(sample())

    def view():
        return page.inner_text(".range"), page.locator(".timeline").evaluate("canvas => canvas.toDataURL()")

    assert hover(page, ".timeline", 0.2, 0.7).startswith("draw 2: chunks\n3 ms in FEProcessDraw")
    assert hover(page, ".timeline", 0.7, 0.7).startswith("tile 1,0\n7 ms")
    one_frame = view()
    assert one_frame[0] == "12 ms of 50 ms, from 26 ms"
    page.mouse.wheel(0, -208)
    page.get_by_text("6 ms of 50 ms").wait_for()
    zoomed = view()
    assert hover(page, ".timeline", 0.7, 0.7).startswith("tile 1,0")
    page.mouse.down()
    hover(page, ".timeline", 0.2, 0.7)
    page.mouse.up()
    assert hover(page, ".timeline", 0.9, 0.7).startswith("draw 3")
    assert len({picture for _, picture in (one_frame, zoomed, view())}) == 3
    page.get_by_role("button", name="All", exact=True).click()
    assert hover(page, ".timeline", 0.13, 0.7).startswith("APICompile")


def test_the_heat_lies_over_the_picture(show):
    page = show(sample())

    def color(across):
        address = page.locator(".heat-map").evaluate("canvas => canvas.toDataURL()")
        image = Image.open(io.BytesIO(base64.b64decode(address.split(",")[1])))
        return image.getpixel((across * image.width, 40))[:3]

    assert hover(page, ".heat-map", 1.5 / 8, 0.1) == "tile 1,0\n7 ms a frame, 78% of the back end"
    assert color(1.5 / 8)[0] > 180 > color(0.5 / 8)[0] > color(5 / 8)[0]
    page.get_by_label("Heat").uncheck()
    assert color(1.5 / 8) == (0, 0, 255)


def test_markup_in_a_file_name_or_in_a_profile_stays_text(show):
    name = f"</script>{MARKUP}"
    profile = add_inside(
        replace(sample(), machine=name, knobs={name: name}), "FEProcessDraw", Node(name, MS, 1)
    )
    profile.threads.append(Thread("WORKER", [], 1, 0, [Span(name, 0, 50 * MS)]))
    page = show(profile, folder=MARKUP)
    assert MARKUP in page.inner_text("h1") and MARKUP in page.title()
    assert all(name in page.text_content(f"#{section}") for section in ("overview", "buckets", "knobs"))
    assert hover(page, ".timeline", 0.5, 0.8).startswith(name)
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 2)


def test_openswrs_own_file_shows_what_it_has(show):
    page = show(Profile(rdtsc.from_text(OPENSWR, "")), with_timeline=False)
    assert sections(page) == ["overview", "findings", "buckets", "funnel", "absent"]
    assert "R8G8B8A8_UNORM" in page.text_content("#buckets table")
    assert "210 million primitives in all" in page.inner_text("#funnel")


def test_two_profiles_lie_side_by_side(show):
    page = show(sample(hot_ms=7), sample(hot_ms=1))
    left, right = page.locator("#findings .card").all()
    assert "One hot tile" in left.inner_text() and "Nothing stands out" in right.inner_text()
    assert left.bounding_box()["y"] == right.bounding_box()["y"]
    rows = [" ".join(row.split()) for row in page.locator("#comparison tr").all_inner_texts()]
    assert rows[1:3] == ["A steady frame 12 ms 6 ms -50%", "WorkerWorkOnFifoBE 9 ms 3 ms -67%"]


@pytest.mark.parametrize(
    "profile",
    [
        Profile([Thread("API", [])]),
        Profile([Thread("WORKER", [Node("FEProcessDraw", 0, 1)], spans=[Span("", 0, 0)])]),
    ],
)
def test_a_bare_profile_beside_a_whole_one(show, profile):
    page = show(profile, sample())
    assert "Nothing was drawn" in page.inner_text("#findings")
    assert "does not have it" in page.inner_text("#tiles")
    assert "NaN" not in page.inner_text("main")
