"""The model, on timelines of one thread whose time on many follows by arithmetic."""

import math

import pytest

from swr.profile.model import Profile, Span, Thread
from swr.profile.old_links import with_links
from swr.report import scaling
from swr.report.analysis import analyse
from swr.report.scaling import verdict
from swr.report.simulation import Costs, simulate
from swr.report.steady import steady_states
from swr.report.task_graph import graph_of
from swr.report.tasks import Cause
from tests.report.timelines import MS, Script, balanced, frames, thread


@pytest.fixture(autouse=True)
def sharing_work_is_free(monkeypatch):
    monkeypatch.setattr(scaling, "costs_with", lambda _: Costs(math.inf, handover_ns=0))


def model(each_frame, **knobs):
    """Each count of cores, with its milliseconds a frame and its limit."""
    predictions = analyse(frames(each_frame, **knobs), "").predictions
    return {
        each.cores: (pytest.approx(1e3 * each.frame_seconds, rel=2e-3), each.limit) for each in predictions
    }


def test_even_work_scales_perfectly():
    profile = frames(lambda s: s.draw((512_000, 128 * MS)).finish(*[MS] * 256), MAX_PRIMS_PER_DRAW=100)
    predictions = analyse(profile, "").predictions
    assert [each.speedup for each in predictions] == pytest.approx([2**n for n in range(8)], rel=0.03)
    assert verdict(predictions) == "No serial limit shows up to 128 cores."


def test_the_api_threads_own_time_follows_amdahls_law():
    times = model(lambda s: s.think(8 * MS).draw((128, 128 * MS)).finish(), MAX_PRIMS_PER_DRAW=1)
    assert [times[cores] for cores in (1, 4, 8, 128)] == [
        (136, None),
        (40, None),
        (24, Cause.API),
        (9, Cause.API),
    ]


def test_workers_draw_while_the_api_thread_goes_on():
    times = model(lambda s: s.draw((1, 10 * MS)).think(10 * MS).finish())
    assert (times[1][0], times[2][0]) == (20, 10)


def test_a_tile_is_never_shared():
    times = model(lambda s: s.draw((1, 1)).finish(16 * MS, *[MS] * 48))
    assert [times[cores] for cores in (1, 2, 4, 64)] == [
        (64, None),
        (32, None),
        (16, None),
        (16, Cause.TURN),
    ]


def test_one_thread_opens_a_sweep():
    times = model(lambda s: s.draw((1, 1)).finish(*[MS] * 16, opening_ns=4 * MS))
    assert (times[2][0], times[16]) == (12, (5, Cause.OPENING))


def test_a_measured_claim_is_cut_into_whole_chunks():
    times = model(lambda s: s.draw((4000, 8 * MS)).finish(), MAX_PRIMS_PER_DRAW=1000)
    assert [times[cores] for cores in (2, 4, 32)] == [(4, None), (2, None), (2, Cause.CLAIM)]


def test_chunks_keep_the_cost_of_their_own_part_of_the_draw():
    times = model(lambda s: s.draw((2000, 12 * MS), (6000, 6 * MS)).finish(), MAX_PRIMS_PER_DRAW=1000)
    assert times[8][0] == 6


def test_jobs_overlap_unless_there_is_a_barrier():
    assert model(lambda s: s.draw((1, MS)).draw((1, MS)).finish())[2][0] == 1
    assert model(lambda s: s.draw((1, 3 * MS)).barrier().draw((1, MS)).finish())[2] == (4, Cause.CLAIM)


def milliseconds(each_frame, cores, costs):
    (state,) = steady_states(frames(each_frame, count=2))
    state.threads = with_links(state.threads, chunk=1)
    return pytest.approx(simulate(graph_of(state, state.start_ns, state.end_ns), cores, costs).ns / MS, 1e-3)


@pytest.mark.parametrize(("claims", "rounds"), [(1, 0), (5, 1), (6, 2), (21, 2), (22, 3)])
def test_sleepers_wake_in_rounds_that_grow_fourfold(claims, rounds):
    def frame(script):
        script.think(10 * MS).draw(*[(1, 10 * MS)] * claims).finish()

    assert milliseconds(frame, 64, Costs(2 * MS, wake_ns=MS, handover_ns=0)) == 20 + rounds
    assert milliseconds(frame, 64, Costs(20 * MS, wake_ns=MS, handover_ns=0)) == 20


def test_claims_queue_for_the_lock():
    costs = Costs(math.inf, handover_ns=MS)  # nine for each claim
    assert milliseconds(lambda s: s.draw(*[(1, MS)] * 10).finish(), 64, costs) == 90 + 1


def test_the_answer_does_not_depend_on_which_thread_was_measured():
    assert model(balanced, worker=True)[16][0].expected == model(balanced)[16][0]


def test_the_verdict_names_the_first_limit():
    profile = frames(lambda s: s.think(8 * MS).draw((128, 128 * MS)).finish(), MAX_PRIMS_PER_DRAW=1)
    text = verdict(analyse(profile, "").predictions)
    assert "the API thread's own work. At 8 cores, only 71%" in text


def test_a_claim_that_is_swept_in_parts_keeps_all_its_tiles():
    spans = [
        Span("APIDrawWakeAllThreads", 0, 1, 0, 0, 0, 1),
        Span("FEProcessDraw", 1, 5 * MS, 0, 0, 0, 1),
        Span("FEWaitForBins", MS, 3 * MS + 1),
        Span("WorkerOpenSweep", MS, MS + 1, 0, 0, 0, 1),
        Span("WorkerWorkOnFifoBE", MS + 1, 3 * MS, 0, 0, 0, 0),
        Span("WorkerOpenSweep", 5 * MS, 5 * MS + 1, 0, 1, 0, 1),
        Span("WorkerWorkOnFifoBE", 5 * MS + 1, 7 * MS, 0, 1, 1, 0),
        Span("APIWaitForIdle", 1, 7 * MS + 1, 0, 1),
    ]
    assert analyse(Profile([thread("API", spans)]), "").predictions[1].speedup == pytest.approx(
        7 / 5, rel=1e-3
    )


def test_the_frames_before_a_large_mesh_is_prepared_are_not_modelled():
    script = Script()
    for frame in range(5):
        (script.call("APICluster", MS) if frame == 2 else script).draw((9, (90 if frame < 2 else 10) * MS))
        script.finish().end_frame()
    assert analyse(script.profile(), "").predictions[0].frame_seconds == pytest.approx(0.01, rel=1e-3)


def test_there_is_no_model_without_a_timeline():
    assert analyse(Profile([Thread("API", frames(balanced).threads[0].buckets)]), "").predictions == []
