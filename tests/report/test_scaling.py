"""The model, on timelines of one thread whose time on many follows by arithmetic."""

import pytest
from swr.report.scheduler_model import Limit

from swr.profile.model import Profile, Span, Thread
from swr.report.analysis import analyse
from swr.report.scaling import verdict
from tests.report.timelines import MS, Script, balanced, frames, thread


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
        (24, Limit.API),
        (9, Limit.API),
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
        (16, Limit.TILES),
    ]


def test_one_thread_opens_a_sweep():
    times = model(lambda s: s.draw((1, 1)).finish(*[MS] * 16, opening_ns=4 * MS))
    assert (times[2][0], times[16]) == (12, (5, Limit.OPENING))


def test_a_measured_claim_is_cut_into_whole_chunks():
    times = model(lambda s: s.draw((4000, 8 * MS)).finish(), MAX_PRIMS_PER_DRAW=1000)
    assert [times[cores] for cores in (2, 4, 32)] == [(4, None), (2, None), (2, Limit.CHUNKS)]


def test_chunks_keep_the_cost_of_their_own_part_of_the_draw():
    times = model(lambda s: s.draw((2000, 12 * MS), (6000, 6 * MS)).finish(), MAX_PRIMS_PER_DRAW=1000)
    assert times[8][0] == 6


def test_jobs_overlap_unless_there_is_a_barrier():
    assert model(lambda s: s.draw((1, MS)).draw((1, MS)).finish())[2][0] == 1
    assert model(lambda s: s.draw((1, 3 * MS)).barrier().draw((1, MS)).finish())[2] == (4, Limit.BARRIER)


def eight_draws(script, outgrown=0):
    for _ in range(8):
        script.draw((1, MS, outgrown))
    script.finish()


def test_no_more_claims_run_than_the_window_has_segments():
    assert model(eight_draws, BIN_SEGMENTS=2)[8] == (4, Limit.WINDOW)
    assert model(lambda script: eight_draws(script, outgrown=3), BIN_SEGMENTS=16)[8][0] == 2


def test_no_more_jobs_run_than_the_ring_has_slots():
    assert model(eight_draws, MAX_DRAWS_IN_FLIGHT=1)[8][0] == 4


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
