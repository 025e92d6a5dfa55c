"""A stall changes no conclusion, and is reported as a busy machine."""

from dataclasses import replace

import pytest

from swr.profile.merge import merge
from swr.profile.model import Node
from swr.profile.timeline import cut
from swr.report.analysis import analyse
from swr.report.sections import SECTIONS
from tests.report.timelines import MS, Script, add_inside, balanced, frames, one_stall

NOTHING = ["Nothing stands out in the steady state"]


def titles(profile):
    return [finding.title for finding in analyse(profile, "").findings]


def with_shader(profile, cycles, pixels):
    shader = Node("BEPixelShader", cycles, 1, [Node("BEShadedPixels", 0, pixels)])
    return add_inside(profile, "WorkerWorkOnFifoBE", shader)


@pytest.mark.parametrize("count", [3, 4, 9])
@pytest.mark.parametrize("where", ["tile", "claim", "program"])
def test_a_stall_changes_no_finding_share_or_prediction(where, count):
    stalled, quiet = (analyse(one_stall(ms, count, where), "") for ms in (500, 0))
    assert stalled.findings == quiet.findings and [each.title for each in quiet.findings] == NOTHING
    assert SECTIONS["overview"](stalled)["shares"] == SECTIONS["overview"](quiet)["shares"]
    assert [each.speedup for each in stalled.predictions] == pytest.approx(
        [each.speedup for each in quiet.predictions], rel=1e-3
    )
    assert [cycles for _, _, cycles in SECTIONS["tiles"](stalled)["tiles"]] == pytest.approx([MS // 4] * 32)


@pytest.mark.parametrize(
    "medians", [{}, {"BEPixelShader": MS, "WorkerWorkOnFifoBE": 7 * MS, "FEProcessDraw": 10 * MS}]
)
def test_a_stall_in_the_fragment_shader_does_not_make_it_heavy(medians):
    profile = with_shader(one_stall(), (9 + 500) * MS, pixels=900_000)
    assert titles(replace(profile, median_cycles=medians)) == NOTHING


def test_a_stall_in_the_vertex_shader_does_not_make_it_heavy():
    shader = Node("FEVertexShader", (9 + 500) * MS, 1, [Node("FEVertices", 0, 900_000)])
    profile = add_inside(
        one_stall(where="claim"), "FEProcessDraw", shader, Node("FEPrimitives", 0, 9 * 10**6)
    )
    assert titles(profile) == NOTHING


def test_a_heavy_shader_is_found_in_spite_of_a_stall():
    first = analyse(with_shader(one_stall(), (63 + 500) * MS, pixels=900_000), "").findings[0]
    assert first.share == pytest.approx(7 / 18, abs=0.001) and "takes 70 cycles" in first.evidence


def test_a_stall_in_one_of_several_processes():
    other = one_stall(0)
    other.threads[0].process = 2
    assert titles(merge([one_stall(), other])) == NOTHING


def test_frames_that_are_swept_together_keep_their_mean_cost_and_lose_their_stall():
    script = Script()
    for frame in range(21):
        script.think(MS).draw((250_000, 2 * MS))
        if frame % 4 == 0:
            script.finish(MS + 500 * MS * (frame == 8), *[MS] * 7)
        script.end_frame()
    analysis = analyse(script.profile(), "")
    assert analysis.measured.frame_seconds == pytest.approx(0.005, rel=1e-3)
    assert [finding.title for finding in analysis.findings] == NOTHING


@pytest.mark.parametrize(
    ("profile", "sign"),
    [
        (one_stall(), "work stalled once, for 500 ms (tile 3,0, in frame 5)"),
        (one_stall(where="claim"), "(draw 4: chunks, in frame 5)"),
        (replace(one_stall(0, count=1), preempted_share=0.4), "waited for a core 40% of the time"),
    ],
)
def test_a_busy_machine_is_reported(profile, sign):
    (warning,) = analyse(profile, "").warnings
    assert warning.startswith("The machine was busy") and sign in warning


def test_a_moving_object_or_a_pause_of_the_program_is_no_busy_machine():
    script = Script()
    for frame in range(8):
        script.draw((9, MS)).finish(*[20 * MS if tile == frame else 1000 for tile in range(8)]).end_frame()
    assert analyse(script.profile(), "").warnings == analyse(one_stall(where="program"), "").warnings == []


def test_a_timeline_that_is_cut_says_how_to_see_the_rest():
    (warning,) = analyse(cut(frames(balanced, count=9), 160), "").warnings
    assert "the first 4 of 9 frames" in warning and "KNOB_BUCKETS_START_FRAME=4" in warning


def test_idling_on_a_busy_machine_is_not_blamed_on_the_size_of_chunks():
    starved = analyse(replace(frames(balanced, worker=True), preempted_share=0.5), "").findings[0]
    assert "lose their cores" in starved.evidence and "KNOB_SINGLE_THREADED=1" in starved.advice[0]
