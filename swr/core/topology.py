"""How many workers to start, and on which CPUs."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from swr.core import limits
from swr.errors import InputError
from swr.knobs import Knobs
from swr.system import system


class Cpu(NamedTuple):
    number: int
    node: int
    core: str


class Machine(NamedTuple):
    cpus: Sequence[Cpu]  # those that this process may run on
    quota: float | None  # cores' worth of time

    @property
    def usable_cores(self) -> int:
        return min(len(self.cpus), math.ceil(self.quota or len(self.cpus)))


def this_machine() -> Machine:
    cpus = [Cpu(number, *system.cpu_place(number)) for number in system.allowed_cpus()]
    return Machine(cpus, limits.cpu_quota())


def place_workers(machine: Machine, knobs: Knobs) -> tuple[int | None, ...]:
    """For each worker, the CPU to pin it to, or None to let it float."""
    if knobs.SINGLE_THREADED:
        return ()
    if knobs.MAX_WORKER_THREADS:
        return (None,) * knobs.MAX_WORKER_THREADS

    nodes: dict[int, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for cpu in machine.cpus:
        nodes[cpu.node][cpu.core].append(cpu.number)
    chosen: list[int] = []
    used = sorted(nodes)[knobs.BASE_NUMA_NODE :][: knobs.MAX_NUMA_NODES or None]
    api_needs_cpu = True  # it works too, so the first is left to it
    for node in used:
        cores = [
            threads[knobs.BASE_THREAD :][: knobs.MAX_THREADS_PER_CORE or None]
            for threads in nodes[node].values()
        ]
        cores = [threads for threads in cores[knobs.BASE_CORE :] if threads]
        if cores and api_needs_cpu:
            cores[0], api_needs_cpu = cores[0][1:], False
        for threads in [threads for threads in cores if threads][: knobs.MAX_CORES_PER_NUMA_NODE or None]:
            chosen += threads
    if api_needs_cpu:
        bases = f"{knobs.BASE_NUMA_NODE}, {knobs.BASE_CORE} and {knobs.BASE_THREAD}"
        raise InputError(
            f"KNOB_BASE_NUMA_NODE, KNOB_BASE_CORE and KNOB_BASE_THREAD of {bases} pass over every CPU"
        )

    # Under a quota the CPUs are shared with others, who would all pin themselves to the same few.
    if machine.usable_cores < len(machine.cpus):
        return (None,) * min(len(chosen), machine.usable_cores - 1)
    return tuple(chosen)


def numa_nodes(machine: Machine, placement: Sequence[int | None]) -> list[int]:
    """The NUMA node of the API thread, then of each worker. Threads that float count as one node's."""
    node_of = {cpu.number: cpu.node for cpu in machine.cpus}
    nodes = [0 if cpu is None else node_of[cpu] for cpu in placement]
    return [*(nodes[:1] or [0]), *nodes]


def memory_nodes(machine: Machine, placement: Sequence[int | None]) -> set[int]:
    """The NUMA nodes on which workers may run, over which geometry is spread."""
    return {cpu.node for cpu in machine.cpus if cpu.number in placement or None in placement}
