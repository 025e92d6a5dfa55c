"""The page, in headless Chromium. Each test also checks that nothing was logged and nothing was fetched."""

import base64
import io
import re
from dataclasses import replace

import pytest
from PIL import Image

from swr.profile import files, rdtsc
from swr.profile.model import Node, Profile, Span, Thread
from swr.report import commands
from tests.profile.samples import OPENSWR, png
from tests.report.timelines import MS, add_inside, frames, one_stall, waiting_for_bins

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


@pytest.fixture
def show(browser, tmp_path):
    page, complaints, html = browser.new_page(has_touch=True), [], tmp_path / "report.html"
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
    page.keyboard.down("Control")
    page.mouse.wheel(0, -208)
    page.keyboard.up("Control")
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


def test_the_wheel_scrolls_the_page_over_the_timeline(show):
    page = show(sample())
    hover(page, ".timeline", 0.5, 0.7)
    top = page.evaluate("scrollY")
    page.mouse.wheel(0, 200)
    page.locator("html").evaluate(
        "(_, top) => new Promise(done => scrollY > top ? done() : addEventListener('scroll', done))", top
    )
    assert page.inner_text(".range") == "12 ms of 50 ms, from 26 ms"


def test_the_timeline_opens_on_a_typical_frame_and_steps_through_the_others(show):
    page = show(one_stall())
    number = page.get_by_label("Frame", exact=True)

    def frame():
        return f"{number.input_value()} {page.inner_text('.frame')}"

    assert "The machine was busy" in page.inner_text("#overview")
    assert frame() == "4 of 9: 18 ms, typical"
    page.get_by_role("button", name="Next").click()
    assert (frame(), page.inner_text(".range")) == ("5 of 9: 518 ms", "518 ms of 662 ms, from 72 ms")
    number.fill("99")
    number.press("Enter")
    page.get_by_role("button", name="Previous").click()
    assert frame() == "8 of 9: 18 ms"


def test_an_interrupted_claim_is_described_whole_and_its_wait_by_its_cause(show):
    page = show(waiting_for_bins(4))
    assert hover(page, ".timeline", 0.5, 0.7).startswith("wait for bins\n4 ms in FEWaitForBins")
    assert hover(page, ".timeline", 0.15, 0.7).splitlines()[1:4] == [
        "5 ms in FEProcessDraw, on API thread",
        "job 2, first item 0, items 900",
        "Interrupted: 9 ms from start to end, of which this part is 2 ms",
    ]


def test_the_keyboard_reaches_every_detail(show):
    page = show(sample())

    def after(selector, *keys):
        page.locator(selector).focus()
        for key in keys:
            page.keyboard.press(key)
        return page.locator("#tooltip:visible").inner_text()

    assert after("[aria-label=FEProcessDraw]", "Enter", "Tab").startswith("FEVertexShader")
    assert "12 ms: 25% of all" in page.inner_text(".chosen")
    assert after(".timeline", *["ArrowRight"] * 5).startswith("tile 1,0\n7 ms")
    assert after(".timeline", "+", "ArrowLeft").startswith("tile 0,0")
    assert page.inner_text(".range").startswith("6 ms of 50 ms")
    assert after(".heat-map", "ArrowRight").startswith("tile 2,0\n1 ms a frame")
    assert after("#knobs .changed").endswith("Its default is 2040")


def test_a_tap_shows_details_on_a_phone(show):
    page = show(sample())
    page.set_viewport_size({"width": 390, "height": 800})
    for selector, across, down, title in [
        (".timeline", 0.7, 0.7, "tile 1,0"),
        (".heat-map", 0.3, 0.1, "tile 2,0"),
    ]:
        box = page.locator(selector).bounding_box()
        page.tap(selector, position={"x": across * box["width"], "y": down * box["height"]})
        assert page.locator("#tooltip:visible").inner_text().startswith(title)
    page.get_by_label("FEVertexShader").tap()
    assert "6 ms: 12% of all" in page.inner_text(".chosen")
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_controls_and_charts_agree_after_going_back(show):
    page = show(sample())
    menu = page.get_by_label("Threads", exact=True)
    menu.select_option("API thread")
    page.goto("about:blank")
    page.go_back()
    assert menu.input_value() == page.locator(".icicle button").first.get_attribute("aria-label")


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_the_way_out_of_the_icicle_has_the_contrast_that_wcag_asks(show, scheme):
    def luminance(color):
        channels = (int(each) / 255 for each in re.findall(r"\d+", color))
        linear = (x / 12.92 if x <= 0.04045 else ((x + 0.055) / 1.055) ** 2.4 for x in channels)
        return sum(weight * x for weight, x in zip((0.2126, 0.7152, 0.0722), linear))

    page = show(sample())
    page.emulate_media(color_scheme=scheme)
    styles = "all => all.map(getComputedStyle).map(s => [s.opacity, s.color, s.backgroundColor])"
    before = page.locator(".icicle button").evaluate_all(styles)
    page.get_by_label("FEVertexShader").click()
    for opacity, *colors in before + page.locator(".icicle button").evaluate_all(styles):
        dark, light = sorted(map(luminance, colors))
        assert opacity == "1" and (light + 0.05) / (dark + 0.05) >= 4.5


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
    assert [" ".join(each.split()) for each in page.locator("#tiles .controls").all_inner_texts()] == [
        "0 7 ms Heat"
    ] * 2
    assert [each.split(" of ")[0] for each in page.locator(".range").all_inner_texts()] == ["12 ms"] * 2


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
