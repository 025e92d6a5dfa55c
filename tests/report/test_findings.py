import re
from dataclasses import fields, replace
from pathlib import Path

import pytest

from swr.knobs import Knobs
from swr.profile import rdtsc
from swr.profile.merge import merge
from swr.profile.model import Node, Profile, Span, Thread
from swr.report import findings
from swr.report.funnel import funnel
from swr.report.measurements import Measurements
from swr.report.trees import Totals
from swr.state.buckets import BUCKETS
from tests.profile.samples import OPENSWR
from tests.report.timelines import MS, Script, add_inside, balanced, frames, thread

NOTHING = "Nothing stands out in the steady state"


def found(profile):
    return findings.find(Measurements(profile))


def titles(profile):
    return [finding.title for finding in found(profile)]


def with_vertices(cycles, vertices, primitives=4_000_000):
    shader = Node("FEVertexShader", cycles, 1, [Node("FEVertices", 0, vertices)])
    return add_inside(frames(balanced), "FEProcessDraw", shader, Node("FEPrimitives", 0, primitives))


def with_pixels(pixels, setup=0, shader=0):
    parts = [Node("BESetup", setup, 1), Node("BEPixelShader", shader, 1, [Node("BEShadedPixels", 0, pixels)])]
    return add_inside(
        frames(balanced), "WorkerWorkOnFifoBE", Node("BEPixelBackend", setup + shader, 1, parts)
    )


def with_shapes(is_forward):
    shading = Node("BEPixelBackend", 4 * MS, 1, [Node("BEShadedPixels", 0, 400_000)])
    raster = Node("BERasterizeTriangle", 24 * MS, 1, [shading] * is_forward)
    profile = add_inside(frames(balanced), "WorkerWorkOnFifoBE", raster, *[shading] * (not is_forward))
    return add_inside(profile, "FEProcessDraw", Node("FEBinTriangles", 30 * MS, 200_000))


def tiny_draws(script):
    for _ in range(300):
        script.call("APIDraw", 30_000).draw((2, 3000))
    script.finish(*[MS // 32] * 32)


def busy_with(call):
    return lambda script: balanced(script.call(call, 54 * MS))


def behind_a_full_window():
    claims = [Span("FEProcessDraw", 0, 100, 0, 0, first, 9) for first in (0, 9)]
    waits = [Span("FEWaitForBins", 10, 90), Span("WorkerWaitForThreadEvent", 11, 89)]
    return Profile([thread("API", [claims[0]]), thread("WORKER", [claims[1], *waits])])


# Each with the share that follows from its numbers. A balanced frame takes 18 ms, and there are four.
CASES = {
    "The vertex shader is heavy": (with_vertices(36 * MS, 200_000), 36 / 72),
    "The fragment shader is heavy": (with_pixels(100_000, shader=27 * MS), 27 / 72),
    "Pixels are shaded many times over": (with_pixels(4 * 512 * 256 * 10, shader=30 * MS), 0.9 * 30 / 72),
    "Vertex reuse is poor": (with_vertices(36 * MS, 12_000_000), 36 / 72 * (1 - 0.5 / 3)),
    "Heavy geometry is shaded forward, not deferred": (with_shapes(is_forward=True), 54 / 72),
    "One hot tile holds up the frame": (frames(lambda s: s.draw((9, MS)).finish(MS, 7 * MS, MS)), 7 / 10),
    "Many tiny draws leave the frame bound by the API thread": (frames(tiny_draws), 9 / 10.9),
    "The frame is bound by the API thread": (
        frames(lambda s: balanced(s.think(54 * MS)), worker=True),
        54 / 72,
    ),
    "Code is compiled in every frame": (frames(busy_with("APICompile")), 54 / 72),
    "Data is uploaded or copied in every frame": (frames(busy_with("APIUpload")), 54 / 72),
    "Workers are starved": (frames(balanced, worker=True), 1 / 2),
    "The ring is full": (
        frames(lambda s: s.draw((9, MS)).finish(wait="APIGetDrawContext"), worker=True),
        1 / 2,
    ),
    "The window of bins is full": (behind_a_full_window(), 80 / 200),
}


@pytest.mark.parametrize("title", CASES)
def test_a_bottleneck_comes_first_with_its_share(title):
    profile, share = CASES[title]
    first = found(profile)[0]
    assert (first.title, first.share) == (title, pytest.approx(share, abs=0.005))
    assert re.search(r"\d", first.evidence) and first.advice


@pytest.mark.parametrize(
    "profile",
    [
        frames(balanced),
        with_vertices(36 * MS, 2_400_000),
        with_pixels(2_000_000, shader=27 * MS),
        with_shapes(is_forward=False),
    ],
    ids=["plain", "many cheap vertices", "many cheap pixels", "deferred shapes"],
)
def test_ordinary_work_is_no_finding(profile):
    assert titles(profile) == [NOTHING]


def test_a_vertex_shader_that_is_heavy_only_in_its_attributes():
    assert titles(with_pixels(100_000, setup=27 * MS))[0] == "The vertex shader is heavy"


def test_a_hot_tile_is_named_with_its_pixels_and_comes_before_the_starving_that_it_causes():
    first, second = found(frames(lambda s: s.draw((9, MS)).finish(*[1000] * 10, 7 * MS), worker=True))
    assert "Tile 2,1 (the 64 x 64 pixels from x = 128, y = 64)" in first.evidence
    assert second.title == "Workers are starved"


def slow_start(script):
    script.think(900 * MS).call("APIUpload", 2000 * MS).call("APICompile", 3000 * MS)


@pytest.mark.parametrize("count", [1, 4])
def test_costs_that_are_paid_once_do_not_mask_the_steady_state(count):
    profile = frames(lambda s: s.draw((9, MS)).finish(MS, 7 * MS, MS), count, first=slow_start)
    assert [(each.title, each.whole, round(each.share, 1)) for each in found(profile)] == [
        ("One hot tile holds up the frame", "frame", 0.7),
        ("Compiling takes much of the run", "run", 0.5),
        ("Uploading takes much of the run", "run", 0.3),
    ]


def test_compiling_in_one_later_frame_is_paid_once_too():
    script = Script()
    for frame in range(5):
        balanced(script.call("APICompile", 3000 * MS) if frame == 3 else script)
        script.end_frame()
    assert titles(script.profile()) == ["Compiling takes much of the run", NOTHING]
    assert Measurements(script.profile()).frame_seconds == pytest.approx(0.018, rel=1e-3)


def test_each_process_has_a_steady_state_of_its_own():
    late = frames(balanced, first=lambda script: script.think(5000 * MS))
    late.threads[0].process = 2
    assert titles(merge([frames(balanced), late])) == [NOTHING]


def test_buckets_alone_are_enough_for_what_they_can_show():
    for title in ("The vertex shader is heavy", "Many tiny draws leave the frame bound by the API thread"):
        profile, share = CASES[title]
        first = found(Profile([replace(each, spans=[]) for each in profile.threads]))[0]
        assert (first.title, first.share) == (title, pytest.approx(share, abs=0.005))


def test_openswrs_own_profile():
    (finding,) = found(Profile(rdtsc.from_text(OPENSWR, "")))
    assert finding.title == "The ring is full" and "86% of its time" in finding.evidence


def test_a_profile_without_work():
    assert titles(Profile([Thread("API", [Node("APICaller", 9, 1)])])) == ["Nothing was drawn"]
    assert titles(Profile([Thread("WORKER", [])])) == ["Nothing was drawn"]


def test_advice_names_only_knobs_and_buckets_that_exist():
    source = Path(findings.__file__).read_text("utf-8")
    assert set(re.findall(r"KNOB_(\w+)", source)) <= {knob.name for knob in fields(Knobs)}
    assert set(re.findall(r"\b(?:API|FE|BE|Worker)[A-Z]\w+", source)) <= set(BUCKETS)


def test_a_culled_group_is_a_step_of_the_funnel_and_does_not_hide_poor_reuse():
    profile = with_vertices(30 * MS, vertices=3_000_000, primitives=4_000_000)
    assert "Vertex reuse is poor" not in titles(profile)
    add_inside(profile, "FEProcessDraw", Node("FEJudgeGroups", 100, 1), Node("FECullGroups", 0, 3_000_000))
    assert "Vertex reuse is poor" in titles(profile)
    assert [step.size for step in funnel(Totals(profile.threads))[:2]] == [4_000_000, 1_000_000]


def test_grouping_a_mesh_is_paid_once_and_is_not_the_steady_state():
    script = Script()
    for frame in range(5):
        balanced(script.call("APICluster", 200 * MS) if frame == 2 else script)
        script.end_frame()
    assert titles(script.profile()) == ["Grouping large meshes takes much of the run", NOTHING]


def test_the_funnel_narrows_by_what_is_culled():
    counts = {
        "FEPrimitives": 1000,
        "FEInsidePlanes": 900,
        "FECullBetweenCenters": 500,
        "FECullZeroAreaAndBackface": 100,
        "FEBinTriangles": 20,
        "BEFragments": 350,
        "BEShadedPixels": 240,
    }
    totals = Totals([Thread("WORKER", [Node(name, 0, count) for name, count in counts.items()])] * 2)
    assert [step.size for step in funnel(totals)] == [2000, 1800, 800, 600, 40, 700, 480]


@pytest.mark.parametrize(
    ("title", "knobs", "settings"),
    [
        ("The window of bins is full", {"BIN_SEGMENTS": 2}, ["BIN_SEGMENTS=20", "MAX_PRIMS_PER_DRAW=510"]),
        ("The window of bins is full", {"MAX_PRIMS_PER_DRAW": 1}, ["BIN_SEGMENTS=80"]),
        ("The ring is full", {}, ["MAX_DRAWS_IN_FLIGHT=640"]),
        ("The ring is full", {"MAX_DRAWS_IN_FLIGHT": 60_000}, ["MAX_DRAWS_IN_FLIGHT=65536"]),
        ("Workers are starved", {"DISABLE_SPLIT_DRAW": True}, ["DISABLE_SPLIT_DRAW=0", "SINGLE_THREADED=1"]),
    ],
)
def test_advice_on_a_knob_gives_a_value_to_try(title, knobs, settings):
    profile = replace(CASES[title][0], knobs={f"KNOB_{name}": value for name, value in knobs.items()})
    assert re.findall(r"KNOB_([\w=]+)", " ".join(found(profile)[0].advice)) == settings


def test_uploads_are_found_although_the_timeline_shows_them_as_the_programs_own_time():
    profile = frames(lambda script: balanced(script.think(54 * MS)))
    medians = {"APIUpload": 50 * MS, "FEProcessDraw": 10 * MS, "WorkerWorkOnFifoBE": 8 * MS}
    assert titles(replace(profile, median_cycles=medians)) == ["Data is uploaded or copied in every frame"]


def test_a_small_first_frame_is_not_taken_for_overdraw():
    assert titles(replace(with_pixels(4 * 512 * 256, shader=25 * MS), frame_size=(64, 64))) == [NOTHING]
