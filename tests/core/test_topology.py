import pytest

from swr import InputError
from swr.core import limits
from swr.core.topology import Cpu, Machine, memory_nodes, numa_nodes, place_workers
from swr.knobs import Knobs
from swr.system import system

pytestmark = pytest.mark.skipif(not system.has_worker_processes, reason="only Linux has worker processes")

# Two nodes of three cores. CPUs 6 to 11 are the second threads of cores 0 to 5.
SERVER = [Cpu(number, number % 6 // 3, str(number % 6)) for number in range(12)]


@pytest.mark.parametrize(
    ("knobs", "expected"),
    [
        ({}, (1, 2, 3, 4, 5)),
        ({"MAX_NUMA_NODES": 1}, (1, 2)),
        ({"MAX_CORES_PER_NUMA_NODE": 1}, (1, 3)),
        ({"MAX_THREADS_PER_CORE": 0, "MAX_NUMA_NODES": 1}, (6, 1, 7, 2, 8)),
        ({"BASE_NUMA_NODE": 1}, (4, 5)),
        ({"BASE_CORE": 1}, (2, 4, 5)),
        ({"BASE_THREAD": 1}, (7, 8, 9, 10, 11)),
        ({"MAX_WORKER_THREADS": 20, "MAX_NUMA_NODES": 1}, (None,) * 20),
        ({"SINGLE_THREADED": True, "MAX_WORKER_THREADS": 4}, ()),
    ],
)
def test_workers_go_on_every_core_but_the_api_threads(knobs, expected):
    assert place_workers(Machine(SERVER, None), Knobs(**knobs)) == expected


@pytest.mark.parametrize(
    ("quota", "expected"), [(0.5, ()), (2, (None,)), (2.5, (None, None)), (64, (1, 2, 3, 4, 5))]
)
def test_a_quota_limits_the_workers_and_unpins_them(quota, expected):
    assert place_workers(Machine(SERVER, quota), Knobs()) == expected


@pytest.mark.parametrize(
    ("knobs", "threads", "memory"),
    [
        ({}, [0, 0, 1, 1, 2, 2], {0, 1, 2}),
        ({"MAX_NUMA_NODES": 2}, [0, 0, 1, 1], {0, 1}),
        ({"BASE_NUMA_NODE": 2}, [2, 2], {2}),
        ({"MAX_WORKER_THREADS": 2}, [0, 0, 0], {0, 1, 2}),
    ],
)
def test_the_numa_knobs_choose_the_nodes_of_tiles_and_of_geometry(knobs, threads, memory):
    machine = Machine([Cpu(number, number // 2, str(number)) for number in range(6)], None)
    placement = place_workers(machine, Knobs(**knobs))
    assert numa_nodes(machine, placement) == threads and memory_nodes(machine, placement) == memory


def test_passing_over_every_cpu_is_an_error():
    with pytest.raises(InputError, match="pass over every CPU"):
        place_workers(Machine(SERVER, None), Knobs(BASE_CORE=3))


def test_one_cpu_gets_no_worker():
    assert place_workers(Machine(SERVER[4:5], None), Knobs()) == ()


def write(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text + "\n")


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {"cpu.max": "250000 100000"}, 2.5),
        ("0::/", {"cpu.max": "max 100000"}, None),
        ("0::/jobs/7", {"jobs/cpu.max": "200000 100000", "jobs/7/cpu.max": "800000 100000"}, 2),
        (
            "5:memory:/docker/x\n3:cpu,cpuacct:/docker/x",
            {"cpu,cpuacct/cpu.cfs_quota_us": "150000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            1.5,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None),
        ("", {}, None),
    ],
)
def test_the_tightest_cgroup_quota_binds(tmp_path, monkeypatch, groups, files, expected):
    write(
        tmp_path,
        {"proc/self/cgroup": groups} | {f"sys/fs/cgroup/{name}": text for name, text in files.items()},
    )
    monkeypatch.setattr(limits, "ROOT", tmp_path)
    assert limits.cpu_quota() == expected


@pytest.mark.parametrize(
    ("groups", "mount", "folder"),
    [
        ("3:cpuacct,cpu:/a", "/ /cg/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct", "cg/cpu,cpuacct/a"),
        ("3:cpu:/docker/x/a", "/docker/x /cg/cpu rw shared:9 - cgroup none rw,cpu", "cg/cpu/a"),
        ("3:cpu:/", "/docker/x /cg/cpu rw - cgroup cgroup rw,cpu", "cg/cpu"),
        ("0::/a", r"/ /my\040groups rw - cgroup2 cgroup2 rw", "my groups/a"),
    ],
)
def test_cgroups_are_found_where_they_are_mounted(tmp_path, monkeypatch, groups, mount, folder):
    mounts = f"1 0 0:1 / /cg/cpuset rw - cgroup cgroup rw,cpuset\n2 0 0:2 {mount}"
    write(tmp_path / "proc/self", {"cgroup": groups, "mountinfo": mounts})
    write(tmp_path / folder, {"cpu.cfs_quota_us": "300", "cpu.cfs_period_us": "100", "cpu.max": "300 100"})
    monkeypatch.setattr(limits, "ROOT", tmp_path)
    assert limits.cpu_quota() == 3


def test_a_cpus_node_and_core_come_from_sysfs(tmp_path):
    folder = "sys/devices/system/cpu/cpu9"
    write(tmp_path, {f"{folder}/topology/thread_siblings_list": "3,9", f"{folder}/node1/cpulist": "3-5,9-11"})
    assert system.cpu_place(9, tmp_path) == (1, "3,9")
    assert system.cpu_place(2, tmp_path) == (0, "2")
