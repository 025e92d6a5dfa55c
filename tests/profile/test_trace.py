import json
import subprocess
import sys
from dataclasses import replace

import pytest

import swr
from swr.profile import files, trace
from swr.profile.merge import merge
from swr.profile.model import ClaimLinks, Node, OpeningLinks, Profile, Span, Thread, TurnLinks
from tests.profile.samples import VERSION_1, small_profile


@pytest.fixture
def folder(tmp_path):
    files.save(small_profile(), tmp_path, with_timeline=True)
    return tmp_path


def events(folder, phase):
    return [
        each for each in json.loads((folder / "trace.json").read_text())["traceEvents"] if each["ph"] == phase
    ]


def buckets_alone(profile):
    return Profile([Thread(thread.role, thread.buckets) for thread in profile.threads])


def test_a_profile_comes_back_whole(folder):
    assert files.load(folder / "rdtsc.txt") == small_profile()
    assert sorted(path.name for path in folder.iterdir()) == ["rdtsc.txt", "trace.json"]


def test_cpu_times_and_links_come_back(tmp_path):
    profile = small_profile()
    spans = profile.threads[1].spans
    links = ClaimLinks(1 << 40, 8, 1, 2040), OpeningLinks(1 << 40), TurnLinks(1 << 40, 5, 2, 4096)
    spans[:] = [
        span._replace(cpu_ns=(10**12 + 1, 10**12 + 78), links=each) for span, each in zip(spans, links)
    ]
    files.save(profile, tmp_path, with_timeline=True)
    assert files.load(tmp_path / "rdtsc.txt") == profile


def test_medians_come_back_and_are_merged_by_frames(tmp_path):
    few = replace(small_profile(1), median_cycles={"BESetup": 100}, preempted_share=0.25)
    whole = merge([few, replace(small_profile(2), frames=3, median_cycles={"BESetup": 500})])
    files.save(whole, tmp_path, with_timeline=True)
    assert files.load(tmp_path / "rdtsc.txt") == whole and whole.median_cycles == {"BESetup": 400}


def test_a_profile_of_version_1_still_opens():
    assert files.load(VERSION_1) == small_profile()


def test_a_viewer_sees_a_named_row_for_each_thread(folder):
    rows = {
        (e["pid"], e["tid"]): e["args"]["name"] for e in events(folder, "M") if e["name"] == "thread_name"
    }
    seen = [(rows[e["pid"], e["tid"]], e["name"], e["ts"], e["dur"]) for e in events(folder, "X")]
    assert seen == [
        ("API thread", "APIDraw", 0, 1.5),
        ("API thread", "publish job 7", 0.501, 0.5),
        ("API thread", "wait for jobs", 1.5, 7.5),
        ("worker 1", "draw 7: chunks", 1.1, 4),
        ("worker 1", "open sweep 3", 5.1, 0.1),
        ("worker 1", "tile 2,0", 5.2, 3),
    ]
    assert events(folder, "X")[3]["args"] == {"ring": 1, "job": 7, "first_item": 0, "items": 900}


def ticking(period_ns, count, dropped=0):
    spans = [Span("WorkerWorkOnFifoBE", tick * period_ns, (tick + 1) * period_ns) for tick in range(count)]
    return Thread("WORKER", [Node("WorkerWorkOnFifoBE", 1, count)], 1, 0, spans, dropped)


def test_a_long_timeline_is_cut_at_one_moment_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(trace, "MAX_EVENTS", 115)
    files.save(Profile([ticking(10, 1000), ticking(100, 100)], 2, [500, 5000]), tmp_path, with_timeline=True)
    profile = files.load(tmp_path / "rdtsc.txt")
    assert sum(len(events(tmp_path, phase)) for phase in "MXi") <= 115
    assert [(t.spans[-1].end_ns, t.dropped_spans) for t in profile.threads] == [(1000, 900), (1000, 90)]
    assert (profile.frames, profile.frame_ends_ns) == (2, [500])
    assert "990 later events left out" in events(tmp_path, "i")[-1]["name"]


def test_all_threads_end_where_one_ran_out_of_room(tmp_path):
    files.save(Profile([ticking(10, 30, dropped=5), ticking(100, 100)]), tmp_path, with_timeline=True)
    assert [len(thread.spans) for thread in files.load(tmp_path / "rdtsc.txt").threads] == [30, 3]


def test_the_trace_of_an_earlier_run_is_left_out(folder):
    later = small_profile()
    later.threads[0].buckets[0].cycles += 1
    files.save(later, folder, with_timeline=False)
    assert files.load(folder / "rdtsc.txt") == buckets_alone(later)


def test_another_programs_trace_is_left_out(folder):
    (folder / "trace.json").write_text('{"traceEvents": []}')
    assert files.load(folder / "rdtsc.txt") == buckets_alone(small_profile())


@pytest.mark.parametrize(
    ("good", "bad", "cause"),
    [
        ('"version":1', '"version":2', "a later swr wrote this trace"),
        ('"frames":1', '"frames":"1"', "swr.frames: expected an integer"),
        ('"frames":1', '"frames":true', "expected an integer"),
        ('"tile_size":64', '"tile_size":-64', "is negative"),
        ("[[2,0,6000]]", "[[2,0]]", "expected 3 integers"),
        (":4080", ":[4080]", "KNOB_MAX_PRIMS_PER_DRAW: expected"),
        ("2000000000.0", "NaN", "out of range"),
        ('"picture":"', '"picture":"?', "base 64"),
        ('"threads":[', '"threads":[{},', "the 2 threads"),
        ('"ts":5.2', '"ts":null', r"traceEvents\[9\].ts"),
        ('"tid":2,"ts":5.1', '"tid":3,"ts":5.1', "no thread 3"),
        ('"cat":"FEProcessDraw",', "", "'cat' is missing"),
        ('"column":2', '"column":{}', "expected an integer"),
        ('"dur":3.0', '"dur":', "not JSON"),
    ],
)
def test_a_bad_value_is_an_error_with_its_line(folder, good, bad, cause):
    text = (folder / "trace.json").read_text()
    line = text[: text.index(good)].count("\n") + 1
    (folder / "trace.json").write_text(text.replace(good, bad))
    with pytest.raises(swr.InputError, match=rf"trace.json, line {line}: .*{cause}"):
        files.load(folder / "rdtsc.txt")


def test_every_truncation_is_an_error_with_the_last_line():
    text, threads = trace.to_text(small_profile()), small_profile().threads
    for length in range(0, len(text) - 1, 7):
        with pytest.raises(
            swr.InputError, match=f"line {text[:length].count(chr(10)) + 1}: the file is trunc"
        ):
            trace.from_text(text[:length], "trace.json", threads)


def test_merging_keeps_every_thread_and_adds_up_what_fits(tmp_path):
    first, same_size = small_profile(1, origin_ns=900), small_profile(2, origin_ns=100)
    busiest = replace(small_profile(3, origin_ns=500), tile_cycles={(0, 0): 1, (2, 0): 7000}, picture=b"mine")
    other_size = replace(small_profile(4, origin_ns=700), frame_size=(8, 8))
    whole = merge([first, same_size, busiest, other_size])
    assert [thread.process for thread in whole.threads] == [1, 1, 2, 2, 3, 3, 4, 4]
    assert (whole.frames, whole.frame_ends_ns) == (4, [9101, 9501, 9701, 9901])
    assert whole.frame_processes == [2, 3, 4, 1]
    assert (whole.tile_cycles, whole.picture) == ({(0, 0): 1, (2, 0): 19000}, b"mine")
    files.save(whole, tmp_path, with_timeline=True)
    assert files.load(tmp_path / "rdtsc.txt") == whole


def test_importing_the_files_is_light():
    script = "import sys, swr.profile.files; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"
