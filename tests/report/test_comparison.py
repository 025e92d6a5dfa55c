from dataclasses import replace

from swr.profile.model import Node, Profile, Thread
from swr.profile.timeline import cut
from swr.report.comparison import compare
from swr.report.measurements import Measurements
from tests.report.timelines import MS, Script, add_inside, balanced, frames, one_stall, waiting_for_bins


def compared(*profiles):
    return compare(*map(Measurements, profiles))


def changes(*profiles):
    rows = compared(*profiles)["rows"]
    return [(row["label"], *row["texts"]) for row in rows if len(set(row["texts"])) > 1]


def test_a_wait_for_bins_is_the_largest_difference():
    profiles = waiting_for_bins(1), waiting_for_bins(43)
    assert changes(*profiles) == [("A steady frame", "7 ms", "49 ms"), ("FEWaitForBins", "1 ms", "43 ms")]
    assert compared(*profiles)["verdict"].endswith("`FEWaitForBins`: +42 ms a frame.")


def test_waits_count_without_a_timeline_too():
    profiles = (Profile([Thread("API", waiting_for_bins(ms).threads[0].buckets)]) for ms in (1, 43))
    assert changes(*profiles) == [("FEWaitForBins", "4 million", "172 million")]


def test_the_programs_own_time_and_idle_workers_count():
    profiles = (frames(lambda s, ms=ms: balanced(s.think(ms * MS)), worker=True) for ms in (1, 31))
    assert set(changes(*profiles)[1:]) == {
        ("APICaller", "1 ms", "31 ms"),
        ("WorkerWaitForThreadEvent", "1 ms", "31 ms"),
    }


def test_compiling_once_is_no_change():
    assert changes(frames(balanced), frames(balanced, first=lambda s: s.call("APICompile", 900 * MS))) == []


def test_a_stall_in_an_inner_bucket_is_no_change():
    def profile(stall_ms):
        shader = Node("BEPixelShader", (9 + stall_ms) * MS, 1)
        medians = {"BEPixelShader": MS, "WorkerWorkOnFifoBE": 7 * MS, "FEProcessDraw": 10 * MS}
        return replace(add_inside(one_stall(stall_ms), "WorkerWorkOnFifoBE", shader), median_cycles=medians)

    assert changes(profile(0), profile(500)) == []


def test_a_timeline_that_is_cut_is_compared_with_the_same_frames_of_the_other():
    script = Script()
    for frame in range(12):
        script.draw((9, (1 + frame) * MS)).finish(MS).end_frame()
    assert changes(script.profile(), cut(script.profile(), 26)) == []
