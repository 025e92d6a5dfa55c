"""Bucket counts, and the knobs whose effect shows in them. Each program runs in a process of its own."""

import os
import subprocess
import sys
from collections import Counter

import pytest

from swr.core import profiler
from swr.native.records.rdtsc import Recorder
from swr.profile.files import load
from swr.state.buckets import Bucket
from tests.shared_files import ROOT

# A 256x128 target under a grid of 2x2-pixel squares: 16384 triangles, each square covering its four pixels.
# Then a triangle behind the eye, one between the samples, and a large one hidden behind the grid.
PROGRAM = """
import sys, numpy as np
from swr import gallium as g
from tests.rig import Rig, depth_test

rig = Rig(256, 128, g.Format.R8G8B8A8_UNORM)
y, x = np.mgrid[:65, :129].reshape(2, -1)
ids = np.arange(x.size, dtype=np.uint32).reshape(65, 129)
a, b, c, d = ids[:-1, :-1], ids[:-1, 1:], ids[1:, :-1], ids[1:, 1:]
others = [*rig.clip([(0, 0), (9, 0), (0, 9)], w=-1), *rig.clip([(1.6, 1.6), (2.4, 1.6), (2, 2.4)])]
others += [*rig.clip([(1, 1), (60, 1), (1, 60)], z=0.5)]
rig.bind(depth_stencil_alpha=depth_test())
for frame in range(int(sys.argv[1])):
    rig.context.clear()
    rig.draw(rig.clip(np.stack([2 * x, 2 * y], 1)), indices=np.stack([a, b, c, b, d, c], -1))
    for _ in range(int(sys.argv[2])):
        rig.draw(others)
    rig.context.flush(g.Flush.END_OF_FRAME)
print(rig.read().mean())
"""
TRIANGLES, PIXELS, TILES = 16384, 256 * 128, 8


@pytest.fixture
def run(tmp_path):
    def run_program(frames=2, small_draws=1, **knobs):
        knobs = {
            "ENABLE_RDTSC": 1,
            "BUCKETS_START_FRAME": 1,
            "BUCKETS_ENABLE_THREADVIZ": 1,
            "MAX_WORKER_THREADS": 1,
        } | knobs
        environment = (
            os.environ
            | {f"KNOB_{name}": str(value) for name, value in knobs.items()}
            | {"PYTHONPATH": str(ROOT)}
        )
        command = [sys.executable, "-c", PROGRAM, str(frames), str(small_draws)]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True
        )
        return done, load(tmp_path / "rdtsc.txt") if (tmp_path / "rdtsc.txt").exists() else None

    return run_program


def walk(nodes):
    for node in nodes:
        yield node
        yield from walk(node.children)


def events(profile):
    counts = Counter()
    for node in walk(node for thread in profile.threads for node in thread.buckets):
        counts[node.name] += node.events
    return counts


def spans(profile, name):
    return [span for thread in profile.threads for span in thread.spans if span.name == name]


def test_counts_are_exact_over_the_window(run):
    done, profile = run(frames=9, BUCKETS_START_FRAME=2, BUCKETS_END_FRAME=5)
    each_frame = {
        "APIClearRenderTarget": 1,
        "APIDraw": 1,
        "APIDrawIndexed": 1,
        "APIDraws": 2,
        "FEPrimitives": TRIANGLES + 3,
        "FEInsidePlanes": TRIANGLES + 2,
        "FECullBetweenCenters": 1,
        "FEEarlyRastEnter": TRIANGLES,
        "FEBinTriangles": 1,
        "BEFragments": PIXELS,
        "BEShapes": 1,
        "BEShadedPixels": PIXELS,
        "BEClear": 2 * TILES,
        "BEStoreTiles": 2 * TILES,
    }
    assert "APIDrawIndexed" in profile.median_cycles and 0 <= profile.preempted_share < 1
    assert profile.frames == 3 and float(done.stdout) == 255
    assert {name: events(profile)[name] for name in each_frame} == {
        name: 3 * n for name, n in each_frame.items()
    }


def test_children_fit_in_their_parents_and_the_top_level_holds_a_workers_time(run):
    _, profile = run(frames=400)
    assert [thread.role for thread in profile.threads] == ["API", "WORKER"]
    for thread in profile.threads:
        assert all(
            sum(child.cycles for child in node.children) <= node.cycles for node in walk(thread.buckets)
        )
        assert 0.95 * thread.cycles <= sum(node.cycles for node in thread.buckets) <= thread.cycles


def test_a_buckets_median_is_of_its_own_cycles_in_each_frame():
    recorder, snapshots = Recorder(node_count=2), []
    tile, shader = recorder.nodes[1:3]
    tile.bucket, shader.bucket, shader.parent = Bucket.WorkerWorkOnFifoBE, Bucket.BEPixelShader, 1
    for shading in (7000, 30, 9000, 20):
        tile.cycles, shader.cycles = tile.cycles + shading + 5, shader.cycles + shading
        snapshots.append([profiler._node_cycles(recorder)])
    assert profiler._median_cycles([recorder], snapshots) == {"WorkerWorkOnFifoBE": 5, "BEPixelShader": 30}


def test_a_program_that_ends_early_still_has_its_profile(run, tmp_path):
    _, profile = run(frames=4, BUCKETS_ENABLE_THREADVIZ=0)
    assert events(profile)["APIDrawIndexed"] == 3 and not (tmp_path / "trace.json").exists()


def test_a_window_that_is_never_reached_is_reported(run):
    done, profile = run(BUCKETS_START_FRAME=1200)
    assert profile is None and "only 2 frames ended, and KNOB_BUCKETS_START_FRAME is 1200" in done.stderr


def test_nothing_is_written_unless_asked(run):
    done, profile = run(ENABLE_RDTSC=0)
    assert profile is None and "profile" not in done.stderr


@pytest.mark.parametrize(
    ("knobs", "chunk"), [({"MAX_PRIMS_PER_DRAW": 1000}, 1000), ({"DISABLE_SPLIT_DRAW": 1}, TRIANGLES)]
)
def test_draws_are_claimed_in_chunks(run, knobs, chunk):
    claims = spans(run(small_draws=0, **knobs)[1], "FEProcessDraw")
    assert sum(claim.c for claim in claims) == TRIANGLES and all(claim.b % chunk == 0 for claim in claims)
    assert (len(claims) > 1) == (chunk < TRIANGLES) and min(claim.c for claim in claims) <= chunk


@pytest.mark.parametrize(("size", "fills"), [(4, True), (160, False)])
def test_a_small_ring_fills(run, size, fills):
    _, profile = run(small_draws=20, SINGLE_THREADED=1, MAX_DRAWS_IN_FLIGHT=size)
    assert (events(profile)["APIGetDrawContext"] > 0) == fills
    assert [thread.role for thread in profile.threads] == ["API"]


def test_a_small_window_takes_more_sweeps(run):
    few, many = (events(run(SINGLE_THREADED=1, BIN_SEGMENTS=size)[1])["WorkerOpenSweep"] for size in (64, 1))
    assert few == 1 and many > 5


@pytest.mark.parametrize("is_fast", [True, False])
def test_a_fast_clear_writes_no_pixel(run, is_fast):
    _, profile = run(FAST_CLEAR=is_fast)
    clears = [
        node
        for node in walk(node for each in profile.threads for node in each.buckets)
        if node.name == "BEClear"
    ]
    assert sum(child.events for node in clears for child in node.children) == (0 if is_fast else 2 * TILES)


STAGES = [
    "FEProcessDraw",
    "FEPAAssemble",
    "FEVertexShader",
    "FEClipTriangles",
    "BEFragments",
    "BERasterizeTriangle",
    "BEPixelShader",
]


@pytest.mark.parametrize(
    ("point", "reached"),
    [
        ("DRAW", 0),
        ("QUEUE_FE", 1),
        ("IA", 2),
        ("FETCH", 3),
        ("VS", 3),
        ("SETUP_TRIS", 4),
        ("BIN_TRIS", 5),
        ("RS", 6),
    ],
)
def test_a_toss_point_drops_the_later_stages(run, point, reached):
    done, profile = run(ENABLE_TOSS_POINTS=point != "DRAW", **{f"TOSS_{point}": 1})
    assert [name for name in STAGES if events(profile)[name]] == STAGES[:reached] and float(done.stdout) == 0


def test_toss_points_must_be_enabled(run):
    done, profile = run(TOSS_VS=1)
    assert all(events(profile)[name] for name in STAGES) and float(done.stdout) == 255


def test_dumped_code_shows_the_effect_of_a_knob(run, tmp_path):
    def dumped(folder, stem, **knobs):
        run(frames=1, ENABLE_RDTSC=0, DUMP_SHADER_IR=1, DEBUG_OUTPUT_DIR=folder, **knobs)
        assert len({path.name.split(".")[0] for path in (tmp_path / folder).iterdir()}) * 3 == len(
            os.listdir(tmp_path / folder)
        )
        return "".join(path.read_text() for path in (tmp_path / folder).glob(f"{stem}_*.opt.ll"))

    assert "shufflevector" in dumped("plain", "StoreTile")
    assert "shufflevector" not in dumped("generic", "StoreTile", USE_GENERIC_STORETILE=1)
    assert "load volatile" in dumped("fetch", "Positions", ENABLE_TOSS_POINTS=1, TOSS_FETCH=1)
