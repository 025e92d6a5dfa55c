"""A replay draws what the traced program drew, and a file that is no trace is refused by its line."""

import base64
import zlib
from pathlib import Path

import numpy as np
import pytest

import swr
from swr.gallium.replay import replay_trace
from tests.gallium.debug.children import entries, run_child, write_entries
from tests.gallium.debug.programs import FEATURES
from tests.systems import KILLED, posix_only

VERSION_1 = Path(__file__).with_name("version_1.jsonl")
HEADER, END = {"format": "swr-trace", "version": 1}, {"end": True}


def traced(folder, program, **options):
    run_child(folder, program, GALLIUM_TRACE="trace.jsonl", **options)
    return folder / "trace.jsonl"


def replayed_frame(trace, folder):
    outcome = replay_trace(trace, folder / "replayed.npy")
    assert outcome.reads and not outcome.differing_lines
    return np.load(folder / "replayed.npy")


def columns(*colors):
    return np.tile(np.repeat(colors, 2, axis=0), (8, 1, 1))


@pytest.mark.parametrize("samples", [1, 4])
def test_a_scene_is_drawn_again(tmp_path, samples):
    trace = traced(tmp_path, f"scene({samples})")
    drawn = np.load(tmp_path / "drawn.npy")
    assert len(np.unique(drawn.reshape(-1, 4), axis=0)) > 50
    np.testing.assert_array_equal(replayed_frame(trace, tmp_path), drawn)
    written = [each["write"] for each in entries(trace) if "write" in each]
    assert len(written) == len(set(written)) > 0, "each buffer once, for three frames"


def test_two_threads_share_one_trace(tmp_path):
    trace = traced(tmp_path, "threads()")
    frame = replayed_frame(trace, tmp_path)
    assert any(np.array_equal(frame, frames[-1]) for frames in np.load(tmp_path / "drawn.npy"))
    assert sum(each.get("call") == "flush_frontbuffer" for each in entries(trace)) == 6


@posix_only("fork")
def test_a_forked_child_has_its_own_trace(tmp_path):
    child = run_child(tmp_path, "processes()", GALLIUM_TRACE="trace.jsonl").stdout.strip()
    frame = replayed_frame(tmp_path / f"trace.{child}.jsonl", tmp_path)
    np.testing.assert_array_equal(frame, np.load(tmp_path / "drawn.npy"))
    assert replayed_frame(tmp_path / "trace.jsonl", tmp_path).shape == (32, 48, 4)


def test_a_process_leaves_alone_a_trace_that_another_is_writing(tmp_path):
    start = (
        "import subprocess, sys; subprocess.run([sys.executable, '-c', 'import swr; swr.gallium.Screen()'])"
    )
    trace = traced(tmp_path, f"g.Screen().get_name(); {start}")
    (other,) = tmp_path.glob("trace.*.jsonl")
    assert (replay_trace(trace).calls, replay_trace(other).calls) == (1, 0)


@pytest.fixture(scope="module")
def features(tmp_path_factory):
    return traced(tmp_path_factory.mktemp("features"), "features()")


@pytest.mark.parametrize("name", FEATURES)
def test_a_feature_is_drawn_again(features, tmp_path, name):
    lines = entries(features)
    ends = [index for index, each in enumerate(lines) if each.get("call") == "destroy"]
    write_entries(tmp_path / "part.jsonl", [*lines[: ends[list(FEATURES).index(name)]], END])
    drawn = np.load(features.with_name(f"{name}.npy"))
    assert drawn.any()
    np.testing.assert_array_equal(replayed_frame(tmp_path / "part.jsonl", tmp_path), drawn)


def test_refused_calls_are_recorded_and_enums_go_by_name(features):
    lines = entries(features)
    assert [each["call"] for each in lines if each.get("raised", "").startswith("InputError")] == [
        "draw_vbo"
    ] * 3
    usages = [each["with"]["usage"] for each in lines if "usage" in each.get("with", {})]
    assert {"enum": "TransferUsage", "names": ["WRITE"]} in usages
    assert not any(isinstance(each, int) for each in usages)


def test_the_end_of_a_frame_wins_over_a_later_read_and_profiling_goes_on(tmp_path):
    trace = traced(tmp_path, "stripes(4)", KNOB_ENABLE_RDTSC="1", KNOB_BUCKETS_START_FRAME="0")
    expected = columns((255, 0, 0, 255), (0, 255, 0, 255), (0, 0, 0, 0), (0, 0, 0, 0))
    np.testing.assert_array_equal(replayed_frame(trace, tmp_path), expected)
    assert "APIDraw" in (tmp_path / "rdtsc.txt").read_text()


def test_what_a_crash_leaves_is_replayed(tmp_path):
    trace = traced(tmp_path, "crash()", status=KILLED)
    line = len(entries(trace)) + 1
    with pytest.raises(swr.InputError, match=rf"line {line}: .*truncated.*the same pixels in 1 of 1"):
        replay_trace(trace, tmp_path / "replayed.npy")
    np.testing.assert_array_equal(np.load(tmp_path / "replayed.npy"), np.load(tmp_path / "drawn.npy"))


def test_a_trace_of_version_1_still_opens(tmp_path):
    """The file is never made anew: it stands for those that users have kept."""
    blank = (0, 0, 0, 0)
    expected = columns(blank, (0, 0, 255, 255), blank, blank)
    np.testing.assert_array_equal(replayed_frame(VERSION_1, tmp_path), expected)


def test_a_trace_cut_anywhere_gives_its_line(tmp_path):
    whole, path = VERSION_1.read_bytes(), tmp_path / "cut.jsonl"
    for size in range(0, 3000, 173):
        path.write_bytes(whole[:size])
        line = whole[: size + 1].count(b"\n") + 1
        with pytest.raises(swr.InputError, match=f"cut.jsonl, line {line}:"):
            replay_trace(path)


def call(method, on=1, **arguments):
    return {"call": method, "on": on, "with": arguments, "returned": None}


def packed(size):
    return base64.b64encode(zlib.compress(bytes(size))).decode()


def array(dtype, shape, data):
    return call("get_param", param={"array": dtype, "shape": shape, "data": data})


BUFFER = {
    "new": "ResourceTemplate",
    "with": {"width0": 8, "flags": {"enum": "ResourceFlag", "names": ["MAP_PERSISTENT"]}},
}
PROLOGUE = [HEADER, {"screen": 1, "knobs": {}}, call("resource_create", template=BUFFER) | {"made": 2}]
BAD_ENTRIES = {
    "not a JSON object": [1, 2],
    "not an entry": {"draw": 1},
    "no Screen method '__init__'": call("__init__"),
    "no Screen method 'draw_vbo'": call("draw_vbo"),
    "a Resource takes no calls": call("move", on=2, keep_contents=False),
    "no object 9": call("get_name", on=9),
    "unexpected keyword": call("get_name", loud=True),
    "no description 'Screen'": call("get_param", param={"new": "Screen", "with": {}}),
    "no enum 'Path'": call("get_param", param={"enum": "Path", "names": []}),
    "no Cap '__class__'": call("get_param", param={"enum": "Cap", "names": ["__class__"]}),
    "param must be a Cap": call("get_param", param=3),
    "could not record a Widget": call("get_param", param={"opaque": "Widget"}),
    "no array type": array("|O", [1], packed(8)),
    "cannot have shape": array("<f4", [1 << 40], packed(8)),
    "longer than 4 bytes": array("<f4", [1], packed(1 << 20)),
    "damaged": array("<f4", [1], "AAAA"),
    "longer than 8 bytes": {"write": 2, "offset": 0, "data": packed(9)},
    "offset -1 is outside": {"write": 2, "offset": -1, "data": packed(1)},
}


@pytest.mark.parametrize("cause", BAD_ENTRIES)
def test_a_bad_entry_is_refused_by_its_line(tmp_path, cause):
    write_entries(tmp_path / "bad.jsonl", [*PROLOGUE, BAD_ENTRIES[cause], END])
    with pytest.raises(swr.InputError, match=f"bad.jsonl, line 4: .*{cause}"):
        replay_trace(tmp_path / "bad.jsonl")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"<?xml version='1.0'?>\n<trace version='0.1'>\n", "line 1: this is not a trace"),
        (b"\x80\x04\x95\xff" * 2000, "line 1: this is not a trace"),
        (b'{"format":"swr-trace","version":2}\n', "line 1: .*up to version 1, not 2"),
        (b'{"format":"swr-trace","version":1}\n{"end":true}\n{}\n', "line 3: there is more"),
    ],
    ids=["Mesa's", "binary", "newer", "joined"],
)
def test_a_foreign_file_is_refused(tmp_path, content, message):
    (tmp_path / "foreign").write_bytes(content)
    with pytest.raises(swr.InputError, match=message):
        replay_trace(tmp_path / "foreign")


@pytest.mark.parametrize(("knob", "differs"), [("TOSS_DRAW", True), ("DUMP_SHADER_IR", False)])
def test_only_knobs_that_change_pixels_are_replayed(tmp_path, monkeypatch, knob, differs):
    monkeypatch.chdir(tmp_path)
    lines = [each | {"knobs": {knob: True}} if "screen" in each else each for each in entries(VERSION_1)]
    write_entries(tmp_path / "knobs.jsonl", lines)
    assert bool(replay_trace("knobs.jsonl").differing_lines) == differs
    assert [each.name for each in tmp_path.iterdir()] == ["knobs.jsonl"]


def test_a_replay_does_not_trace_over_its_own_file(tmp_path, monkeypatch):
    write_entries(path := tmp_path / "trace.jsonl", [*PROLOGUE, END])
    monkeypatch.setenv("GALLIUM_TRACE", str(path))
    with pytest.raises(swr.InputError, match="would overwrite"):
        replay_trace(path)
    assert entries(path) == [*PROLOGUE, END]
