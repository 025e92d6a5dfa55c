"""Sharing a machine's cores among the ranks of an MPI job, each of which has a server of its own."""

import os
from collections.abc import Mapping
from contextlib import suppress

from swr.system import system

# What launchers call a process's rank on its machine, and the number of ranks there: Open MPI, and Hydra.
_VARIABLES = (
    ("OMPI_COMM_WORLD_LOCAL_RANK", "OMPI_COMM_WORLD_LOCAL_SIZE"),
    ("MPI_LOCALRANKID", "MPI_LOCALNRANKS"),
)


def share_of(places: Mapping[int, tuple[int, str]], environment: Mapping[str, str]) -> set[int]:
    """This rank's CPUs, given each one's node and core: an equal run of whole cores, and at least one."""
    cores = sorted(set(places.values()))
    for names in _VARIABLES:
        if all(environment.get(name, "").isdecimal() for name in names):
            rank, count = (int(environment[name]) for name in names)
            if rank < count:
                first = rank * len(cores) // count
                cores = cores[first : max((rank + 1) * len(cores) // count, first + 1)]
                break
    return {cpu for cpu, place in places.items() if place in cores}


def keep_to_own_cores() -> None:
    """Confine this thread and those that it starts, unless the launcher has given each rank its cores."""
    with suppress(OSError):
        if (cpus := os.sched_getaffinity(0)) == os.sched_getaffinity(os.getppid()):
            os.sched_setaffinity(0, share_of({cpu: system.cpu_place(cpu) for cpu in cpus}, os.environ))
