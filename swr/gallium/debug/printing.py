"""What `GALLIUM_PRINT_OPTIONS`, `GALLIUM_DUMP_CPU` and `SWR_PRINT_INFO` print."""

import json
import os
import sys
from functools import cache

from swr.core.topology import this_machine
from swr.gallium.debug.variables import Variables
from swr.knobs import Knobs, by_full_name
from swr.native.simd.target import X86_LEVELS, host_target

_OTHER_VARIABLES = ("SWR_CACHE_DIR", "SWR_CHECK_BOUNDS", "SWR_ISA", "SWR_ONLY_POSIX", "SWR_PROFILE_DIR")
_VECTOR_FEATURES = (*X86_LEVELS["avx512"], "neon", "sve", "sve2")


@cache
def _print_once(line: str) -> None:
    print(line, file=sys.stderr)


def _option_lines(variables: Variables, knobs: Knobs) -> list[str]:
    others = {name: os.environ.get(name, "") for name in _OTHER_VARIABLES}
    options = variables._asdict() | others | by_full_name(knobs)
    return [f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in options.items()]


def _cpu_lines() -> list[str]:
    target, machine = host_target(), this_machine()
    cores, nodes = {(cpu.node, cpu.core) for cpu in machine.cpus}, {cpu.node for cpu in machine.cpus}
    return [
        f"CPU: {target.description}",
        f"NUMA nodes: {len(nodes)}",
        f"Cores: {len(cores)}",
        f"Hardware threads: {len(machine.cpus)}",
        f"Quota: {f'{machine.quota:g} cores' if machine.quota else 'none'}",
        f"Vector features: {' '.join(filter(target.has, _VECTOR_FEATURES))}",
    ]


def print_for(variables: Variables, knobs: Knobs) -> None:
    """Print what the variables ask for. No line comes twice, so a later screen adds only what differs."""
    lines = _option_lines(variables, knobs) if variables.GALLIUM_PRINT_OPTIONS else []
    lines += _cpu_lines() if variables.GALLIUM_DUMP_CPU else []
    if variables.GALLIUM_DUMP_CPU or variables.SWR_PRINT_INFO:
        lines.append(f"SWR detected {host_target().level}")
    for line in lines:
        _print_once(line)
