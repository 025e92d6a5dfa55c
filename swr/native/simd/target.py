"""The instruction set that code is generated for: the host's, or an older one named by `SWR_ISA`."""

import os
from dataclasses import dataclass, replace
from functools import cache

from llvmlite import binding

from swr.errors import InputError
from swr.knobs import switch
from swr.system import system

MAX_LANES = 16
_SSE4 = ("sse", "sse2", "sse3", "ssse3", "sse4.1")
_AVX = (*_SSE4, "sse4.2", "popcnt", "avx")
_AVX2 = (*_AVX, "avx2", "fma", "f16c", "bmi", "bmi2", "lzcnt")
_AVX512 = (*_AVX2, "avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl")
X86_LEVELS = {"sse4.1": _SSE4, "avx": _AVX, "avx2": _AVX2, "avx512": _AVX512}


@dataclass(frozen=True)
class Target:
    triple: str
    cpu: str
    features: tuple[str, ...]  # those that are present, in LLVM's spelling, with "-name" for absent ones
    lanes: int  # 32-bit lanes in a vector: 4, 8 or 16
    checks_bounds: bool = False
    system: str = system.name

    def has(self, feature: str) -> bool:
        return feature in self.features

    @property
    def register_lanes(self) -> int:
        return min(_lanes(self.features), self.lanes)

    @property
    def is_x86(self) -> bool:
        return self.triple.startswith("x86_64")

    @property
    def has_fma(self) -> bool:
        return self.has("fma") or not self.is_x86

    @property
    def level(self) -> str:
        """The name of the target's vector instruction set, such as "AVX2"."""
        reached = [level for level, needs in X86_LEVELS.items() if all(map(self.has, needs))]
        return reached[-1].upper() if reached else "SSE2" if self.is_x86 else "NEON"

    @property
    def description(self) -> str:
        return f"{self.cpu}, {self.level}, {self.lanes} lanes"

    @property
    def llvm_features(self) -> str:
        return ",".join(name if name.startswith("-") else f"+{name}" for name in self.features)


def _lanes(features: tuple[str, ...]) -> int:
    if set(_AVX512) <= set(features):
        return 16
    return 8 if "avx2" in features else 4  # AVX has no 8-wide integer arithmetic


def x86_target(level: str) -> Target:
    features = X86_LEVELS[level]
    return Target(binding.get_process_triple(), "x86-64", features, _lanes(features))


def _this_cpu() -> Target:
    try:
        found = binding.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot tell on every system, and then goes by the CPU's name
        found = {}
    features = tuple(name if present else f"-{name}" for name, present in sorted(found.items()))
    return Target(binding.get_process_triple(), binding.get_host_cpu_name(), features, _lanes(features))


def runnable_levels() -> list[str]:
    """The names in `X86_LEVELS` that this CPU can execute."""
    cpu = _this_cpu()
    return [level for level, needs in X86_LEVELS.items() if all(map(cpu.has, needs))]


@cache
def host_target() -> Target:
    level = os.environ.get("SWR_ISA", "").lower()
    if level and level not in runnable_levels():
        choices = ", ".join(runnable_levels()) or "only its own instruction set"
        raise InputError(f"SWR_ISA={level}: this CPU runs {choices}")
    return replace(x86_target(level) if level else _this_cpu(), checks_bounds=switch("SWR_CHECK_BOUNDS"))
