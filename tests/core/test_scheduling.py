"""The scheduler under stress, and where it puts tiles, segments and the words that threads write."""

import ctypes
import os
import random
import signal
import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest

import swr
from profiling.workloads import blob
from swr import gallium as g
from swr.core import pool, records, ring
from swr.core.topology import Cpu, Machine
from swr.native.records.bins import BINS, Segment
from swr.native.records.targets import TILE_SIZE
from swr.native.simd.layout import LINE_BYTES
from swr.system import system
from swr.system.interface import HUGE_PAGE
from tests.backend.test_order import stacked_squares
from tests.core.test_determinism import DERIVED, busy_frame
from tests.frontend.plotter import PATHS, Plotter
from tests.rig import Rig, workers


@contextmanager
def stalls(seed):
    """Stop workers at random, for up to 3 ms each, wherever they happen to be."""
    chance, is_over = random.Random(seed), threading.Event()

    def stall():
        while not is_over.wait(0.0005):
            for pid in chance.sample(pids, min(2, len(pids))):
                os.kill(pid, signal.SIGSTOP)
                time.sleep(chance.random() * 0.003)
                os.kill(pid, signal.SIGCONT)

    pids = pool.process_pool().worker_pids
    thread = threading.Thread(target=stall)
    thread.start()
    try:
        yield
    finally:
        is_over.set()
        thread.join()


def all_sweeps():
    state, heap = pool.process_pool().state, pool.process_pool().heap
    return [records.Sweeps.from_buffer(heap.memory, each.sweeps) for each in state.rings[: state.ring_count]]


@pytest.fixture
def splitting(monkeypatch):
    """Even a cheap tile is split, if it holds enough of a sweep. The test fails unless one was."""
    monkeypatch.setattr(ring, "_LEAST_HOT_NS", 0)
    for sweeps in all_sweeps():
        for queue in sweeps.queues:
            queue.owner = 0
    yield
    assert any(queue.owner for sweeps in all_sweeps() for queue in sweeps.queues)


@pytest.mark.parametrize("samples", [1, 4])
def test_promise_1_many_stalling_workers_and_tiny_windows_give_the_same_bits(samples, splitting):
    expected = busy_frame(workers(0), samples)
    Rig(8, 8, knobs=workers(15))
    for seed in range(3):
        chance = random.Random(seed + samples)
        knobs = workers(15) | {
            "BIN_SEGMENTS": chance.choice([1, 2, 3, 9, 40]),
            "MAX_DRAWS_IN_FLIGHT": chance.choice([1, 3, 64]),
            "MAX_PRIMS_PER_DRAW": chance.choice([200, 2048, 60000]),
            "WORKER_SPIN_LOOP_COUNT": chance.choice([0, 50]),
        }
        with stalls(seed):
            found = busy_frame(knobs, samples)
        for one, other in zip(found, expected):
            np.testing.assert_array_equal(one.view(np.uint32), other.view(np.uint32), err_msg=str(knobs))


@pytest.mark.parametrize("samples", [1, 4])
def test_promise_1_splitting_a_tile_changes_no_look(samples, splitting):
    chance, body = np.random.default_rng(2), blob(20_000)
    places = chance.normal(size=(3000, 3)) * 0.4
    objects = [
        swr.Mesh(body.positions, body.indices.reshape(-1, 3), material=swr.Material(opacity=0.4)),
        swr.Mesh(body.positions * 0.5, body.indices.reshape(-1, 3), material=swr.Material(edges=True)),
        swr.Points(places, material=swr.Material(spheres=True, point_size=5)),
        swr.Lines(places[:200], np.arange(200).reshape(-1, 2), material=swr.Material(tubes=True)),
    ]
    pictures = []
    for count in (0, 15):
        with swr.Renderer(150, 100, samples=samples, knobs=workers(count)) as renderer:
            pictures.append(renderer.render(objects).color)
    assert len(np.unique(pictures[0])) > 100
    np.testing.assert_array_equal(*pictures)


@pytest.mark.parametrize("path", PATHS)
def test_promise_1_a_strip_leaves_the_pixels_of_other_strips_alone(path, splitting):
    """Each draw is one quad. The rest of its vector is idle, and must not store over the first strip."""
    plotter = Plotter(TILE_SIZE, TILE_SIZE, workers=1)
    plotter.take(path)
    plotter.bind(fs=DERIVED)
    triangles, _ = stacked_squares(TILE_SIZE**2 // 4, 2, TILE_SIZE)
    plotter.set_vertices(plotter.place(triangles), (1, 1, 1, 1))
    with plotter.context.record_draws() as draws:
        for square in range(len(triangles)):
            plotter.context.draw_vbo(g.DrawInfo(start=6 * square, count=6))
    for _ in range(1000):
        plotter.context.clear()
        plotter.context.draw_list(draws)
        assert plotter.read().all()


def test_tiles_that_share_a_bin_keep_their_order():
    width = 8192
    height = (BINS // (width // TILE_SIZE) + 2) * TILE_SIZE
    rig = Rig(width, height, g.Format.R8_UNORM, knobs=workers(3) | {"BIN_SEGMENTS": 4})
    rig.context.clear(color=(0, 0, 0, 0))
    for step in range(1, 6):  # each covers the picture from a fifth further right
        left = -1 + (step - 1) * 0.25
        corners = [(left, -1, 0, 1), (1, -1, 0, 1), (left, 1, 0, 1), (1, 1, 0, 1)]
        rig.draw(corners, np.full((4, 4), step * 40 / 255), mode=g.Prim.TRIANGLE_STRIP)
    expected = 40 * np.minimum(np.arange(width) // (width // 8) + 1, 5)
    assert (rig.read(rig.color).reshape(height, width) == expected).all()


@pytest.mark.parametrize("node_count", [2, 3])
def test_tiles_and_segments_stay_on_their_numa_nodes(monkeypatch, node_count):
    cpus = [Cpu(number, number // 2, str(number)) for number in range(2 * node_count)]
    monkeypatch.setattr(pool, "this_machine", lambda: Machine(cpus, None))
    monkeypatch.setattr(system, "pin", lambda *_: None)
    monkeypatch.setattr(system, "interleave", lambda *_: None)
    for sweeps in all_sweeps():
        ctypes.memset(sweeps.bins, 0, ctypes.sizeof(sweeps.bins))
    busy_frame({"SINGLE_THREADED": False, "MAX_WORKER_THREADS": 0, "MAX_PRIMS_PER_DRAW": 200}, 1)

    found, nodes = pool.process_pool(), [cpu.node for cpu in cpus]
    assert found.state.numa_nodes[: len(cpus)] == nodes and found.heap.nodes == list(range(node_count))
    homes = [(tile, each.home - 1) for sweeps in all_sweeps() for tile, each in enumerate(sweeps.bins)]
    homes = [(tile, home) for tile, home in homes if home >= 0]
    assert homes and all(nodes[home] == nodes[tile % len(cpus)] for tile, home in homes)


# For each record, groups of fields that different threads write, or that are read while others are written.
APART = {
    records.SegmentNode: ["references", "previous next state order bins"],
    records.Queue: ["left first", "is_offering strips_left strips_unfinished owner"],
    records.Sweeps: ["tiles_left", "strips_left", "horizon hot_cost listed", "queues", "bins"],
    records.RingState: ["published", "is_stopped jobs sweeps", "retired held", "lock", "next_job free bins"],
    records.PoolState: ["for_work", "for_progress", "lost threads code_count numa_nodes", "rings"],
    records.Bin: ["inbox requests home"],
    records.Bell: ["epoch sleepers"],
    records.Worker: ["front", "back"],
}


@pytest.mark.parametrize("record", APART, ids=lambda record: record.__name__)
def test_what_different_cores_write_is_on_different_cache_lines(record):
    taken = set()
    for group in APART[record]:
        lines = set()
        for field in (getattr(record, name) for name in group.split()):
            lines.update(range(field.offset // LINE_BYTES, (field.offset + field.size - 1) // LINE_BYTES + 1))
        assert not lines & taken, group
        taken |= lines
    assert ctypes.sizeof(record) % LINE_BYTES == 0  # so are neighbours in an array


def test_two_segments_make_a_huge_page():
    assert 2 * ctypes.sizeof(Segment) == HUGE_PAGE


def test_a_ring_is_not_given_up_while_the_thread_that_retired_its_jobs_has_the_lock():
    context = g.Screen().context_create()
    state = context.queue.ring._state
    state.lock = 1
    threading.Timer(0.1, setattr, (state, "lock", 0)).start()
    context.destroy()
    assert state.lock == 0
