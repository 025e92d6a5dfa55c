"""Limits on memory, address space, files and processes. Cgroups are folders of the test's own."""

import errno
import itertools
import subprocess
import threading
from unittest.mock import Mock

import numpy as np
import psutil
import pytest

import swr
from profiling import endurance
from swr import gallium as g
from swr.core import heap, limits, topology, worker_processes
from swr.core.pool import process_pool
from swr.knobs import Knobs
from swr.system import system
from tests.core.children import words_printed
from tests.core.test_topology import write
from tests.rig import ADDITIVE, COVERING_TRIANGLE, Rig, workers

pytestmark = pytest.mark.skipif(not system.has_worker_processes, reason="these limits are Linux's")

MB = 1 << 20
V2 = {"job/memory.max": "9000", "job/memory.current": "5000", "job/step/memory.max": "max"}
V1 = {"memory/memory.limit_in_bytes": "9000", "memory/memory.usage_in_bytes": "5000"}
V1_SWAP = {"memory/memory.memsw.limit_in_bytes": "9500", "memory/memory.memsw.usage_in_bytes": "5100"}


@pytest.fixture
def machine(tmp_path, monkeypatch):
    def describe(groups, files, meminfo="MemAvailable: 100000000 kB", overcommit="0"):
        system = {"self/cgroup": groups, "meminfo": meminfo, "sys/vm/overcommit_memory": overcommit}
        write(tmp_path / "proc", system)
        write(tmp_path / "sys/fs/cgroup", files)
        monkeypatch.setattr(limits, "ROOT", tmp_path)

    return describe


@pytest.mark.parametrize(
    ("groups", "files", "swap_kb", "expected"),
    [
        ("0::/", {}, 1, 101 * 1024),
        ("0::/job/step", V2, 0, 4000),
        ("0::/job/step", V2 | {"job/memory.stat": "file 900\nshmem 600\ninactive_file 300"}, 0, 4300),
        ("0::/job/step", V2, 1, 5024),
        ("0::/job/step", V2 | {"job/memory.swap.max": "0"}, 1, 4000),
        ("0::/job/step", V2 | {"job/memory.current": "9500"}, 0, 0),
        ("4:memory:/docker/a b\n0::/", V1 | {"memory/memory.stat": "total_active_file 70"}, 0, 4070),
        ("4:memory:/", V1 | V1_SWAP, 1, 4400),
        ("0::/job/step", V2 | {"job/memory.high": "7000"}, 0, 2000),
        ("0::/job/step", V2 | {"job/memory.high": "max"}, 0, 4000),
        ("0::/job/step", V2 | {"job/step/memory.high": "800", "job/step/memory.current": "500"}, 0, 300),
        ("4:cpu:/", V1, 0, 100 * 1024),
    ],
)
def test_the_memory_that_is_left(machine, groups, files, swap_kb, expected):
    machine(groups, files, f"MemAvailable: 100 kB\nSwapFree: {swap_kb} kB")
    assert limits.memory_left() == expected


def test_strict_overcommit_is_a_limit_too(machine):
    machine("", {}, "MemAvailable: 100 kB\nCommitLimit: 50 kB\nCommitted_AS: 30 kB", overcommit="2")
    assert limits.memory_left() == 20 * 1024


def test_what_would_pass_a_cgroups_limit_is_refused_and_the_context_goes_on(machine):
    rig = Rig()
    rig.draw(COVERING_TRIANGLE)
    machine("0::/", {"memory.max": f"{500 * MB}", "memory.current": f"{300 * MB}"})
    with pytest.raises(swr.OutOfMemory, match=rf"300,000,\d+ bytes were asked for, and only {200 * MB:,}"):
        rig.screen.resource_create(g.ResourceTemplate(width0=300_000_000))
    np.testing.assert_array_equal(rig.read(), 1)


def test_many_small_blocks_meet_the_limit_too(machine):
    machine("0::/", {"memory.max": f"{500 * MB}", "memory.current": f"{499 * MB}"})
    own = heap.Heap()
    with pytest.raises(swr.OutOfMemory):
        [own.allocate(30_000) for _ in range(2000)]


def test_a_host_of_64_cores_with_a_quota_of_2(machine, monkeypatch):
    machine("0::/", {"cpu.max": "200000 100000"})
    monkeypatch.setattr(psutil.Process, "cpu_affinity", lambda _: list(range(64)))
    assert topology.place_workers(topology.this_machine(), Knobs()) == (None,)
    rig = Rig()
    rig.draw(COVERING_TRIANGLE)
    assert rig.read().min() == 1 and len(process_pool().worker_pids) == 1


def each_allocation_failing(monkeypatch, action):
    """Run it with its first allocation failing, then its second, and so on. Yields after each failure."""
    allocate = heap.Heap.allocate
    for failing in itertools.count():
        calls = itertools.count()

        def allocate_or_fail(self, size, *args, calls=calls, failing=failing, **keywords):
            return allocate(self, 1 << 50 if next(calls) == failing else size, *args, **keywords)

        with monkeypatch.context() as patch:
            patch.setattr(heap.Heap, "allocate", allocate_or_fail)
            try:
                action()
            except swr.OutOfMemory:
                pass
            else:
                assert failing > 5
                return
        yield


def test_a_renderer_outlives_the_failure_of_any_allocation(monkeypatch):
    points = np.random.default_rng(0).random((30, 3))
    mesh, renderer = swr.Mesh(points), swr.Renderer(32, 32, samples=4)
    expected = renderer.render(mesh).color

    def draw():
        renderer.render(swr.Mesh(points[::-1]), outputs=("color", "depth", "normal"))

    for _ in each_allocation_failing(monkeypatch, draw):
        np.testing.assert_array_equal(renderer.render(mesh).color, expected)


def test_a_context_outlives_the_failure_of_any_allocation(monkeypatch):
    rigs = [Rig()]

    def work():
        rig, context = rigs[0], rigs[0].context
        other = rig.texture(g.Format.R8G8B8A8_UNORM, bind=g.Bind.RENDER_TARGET)
        context.set_framebuffer_state(g.FramebufferState(8, 8, (context.create_surface(other),)))
        rig.bind(blend=ADDITIVE)
        context.clear()
        rig.draw(COVERING_TRIANGLE, indices=np.arange(3, dtype=np.uint16))
        context.blit(g.BlitInfo(g.BlitImage(rig.color), g.BlitImage(other)))
        rig.read()

    for _ in each_allocation_failing(monkeypatch, work):
        rig, rigs[0] = rigs[0], Rig()
        rig.context.set_framebuffer_state(g.FramebufferState(8, 8, (rig.context.create_surface(rig.color),)))
        rig.bind(blend=ADDITIVE)
        rig.context.clear(color=(2, 2, 2, 2))
        rig.draw(COVERING_TRIANGLE)
        np.testing.assert_array_equal(rig.read(), 3)


@pytest.mark.parametrize(("limit", "size"), [("AS", 4 << 30), ("FSIZE", 1 << 30)])
def test_under_a_ulimit_it_draws_and_refuses_what_does_not_fit(limit, size):
    script = f"""
import resource
resource.setrlimit(resource.RLIMIT_{limit}, ({size}, {size}))
print(swr.render(swr.Mesh(np.eye(3)), size=(1920, 1080)).color.min() < 255)
for count in (300_000_000, 200_000_000):
    try:
        swr.gallium.Screen().resource_create(swr.gallium.ResourceTemplate(width0=12 * count))
    except swr.OutOfMemory as error:
        print(f"{{12 * count // 1000:,}}" in str(error))
print(draw())
"""
    assert words_printed(script) == ["True"] * 4


def test_numpys_lack_of_memory_is_reported_as_ours():
    script = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
try:
    swr.Mesh(np.eye(3), point_data={"big": np.broadcast_to(np.float64(0), (3, 1 << 28))})
except swr.OutOfMemory as error:
    print(any(map(str.isdigit, str(error))), draw())
"""
    assert words_printed(script, OPENBLAS_NUM_THREADS=1) == ["True", "True"]


def test_nothing_is_put_in_dev_shm_or_in_a_core_dump():
    script = """
import psutil
draw()
for each in (psutil.Process(), *psutil.Process().children()):
    while "swr-heap" not in (maps := open(f"/proc/{each.pid}/smaps").read()):
        pass
    print("/dev/shm" in maps)
flags = open("/proc/self/smaps").read().partition("swr-heap")[2].partition("VmFlags")[2].splitlines()[0]
print("dd" in flags.split())
"""
    assert words_printed(script) == ["False", "False", "True"]


ONE_FORK_ONLY = f"""import os
def refuse():
    raise BlockingIOError({errno.EAGAIN}, "")
forks = iter([os.fork, refuse])
os.fork = lambda: next(forks)()"""


@pytest.mark.parametrize(
    ("owner", "name", "error"),
    [
        (subprocess, "Popen", OSError(errno.EMFILE, "No room")),
        (threading.Thread, "start", RuntimeError("No room")),
    ],
)
def test_if_no_worker_can_be_started_or_watched_it_draws_alone(monkeypatch, owner, name, error):
    Rig(knobs=workers(0)).draw(COVERING_TRIANGLE)
    before = psutil.Process().children()
    monkeypatch.setattr(owner, name, Mock(side_effect=error))
    with pytest.warns(UserWarning, match="0 of 6 workers started: No room"):
        rig = Rig(knobs=workers(6))
    rig.draw(COVERING_TRIANGLE)
    assert rig.read().min() == 1 and psutil.Process().children() == before


def test_if_workers_cannot_be_started_it_draws_with_those_that_can(monkeypatch):
    Rig(knobs=workers(0)).draw(COVERING_TRIANGLE)
    command = worker_processes.bare_command
    monkeypatch.setattr(
        worker_processes, "bare_command", lambda script: command(f"{ONE_FORK_ONLY}\n{script}")
    )
    with pytest.warns(UserWarning, match="1 of 7 workers started: Resource temporarily"):
        rig = Rig(knobs=workers(7))
    rig.draw(COVERING_TRIANGLE)
    assert rig.read().min() == 1 and len(process_pool().worker_pids) == 1


def test_an_array_of_4_gib_is_refused_before_it_is_copied():
    with pytest.raises(swr.InputError, match="4 GiB"):
        swr.Points(np.broadcast_to(np.float32(0), (360_000_000, 3)))


def test_the_far_end_of_the_largest_buffer_is_read():
    rig, size = Rig(), (1 << 32) - 16
    try:
        buffer = rig.screen.resource_create(g.ResourceTemplate(width0=size))
    except swr.OutOfMemory:
        pytest.skip("needs 4 GiB to be free, though it touches none")
    rig.context.buffer_subdata(buffer, g.TransferUsage.WRITE, size - 48, np.float32(COVERING_TRIANGLE))
    rig.set_vertices(COVERING_TRIANGLE, (1, 1, 1, 1))
    rig.context.set_vertex_buffers(0, [g.VertexBuffer(buffer, 16)])
    rig.context.draw_vbo(g.DrawInfo(start=size // 16 - 3, count=3))
    np.testing.assert_array_equal(rig.read(), 1)


def test_the_measurement_of_growth_checks_its_picture():
    assert endurance.at_size("layers", 1, 1)["is_whole"]
