"""Kernels from Numba through the cache into this process, and code for other CPUs."""

import numpy as np
import psutil
import pytest
from numpy.testing import assert_array_equal

from swr.errors import Error, InputError
from swr.native.records import rdtsc
from swr.native.simd import lanes, transcendental
from swr.native.simd.memory import load
from swr.native.simd.target import X86_LEVELS, Target, host_target, runnable_levels
from swr.native.simd.value import f32
from swr.native.toolchain import build, codegen
from tests.core.children import eventually, is_gone, output_of, start

KERNEL = "tests.native.kernels:keep_positive_doubled"


@pytest.fixture(autouse=True)
def fresh_process_state(tmp_path, monkeypatch):
    monkeypatch.setenv("SWR_CACHE_DIR", str(tmp_path))
    host_target.cache_clear()
    build.kernel_function.cache_clear()
    yield
    host_target.cache_clear()
    build.kernel_function.cache_clear()


@pytest.mark.parametrize("level", runnable_levels() or [""])
def test_a_kernel_is_compiled_once_and_runs(level, monkeypatch, capsys):
    monkeypatch.setenv("SWR_ISA", level)
    numbers = np.random.default_rng(0).normal(size=160).astype("f4")
    for first_time in (True, False):
        build.kernel_function.cache_clear()
        kept = np.zeros_like(numbers)
        count = build.kernel_function(KERNEL, 3)(numbers.ctypes.data, len(numbers), kept.ctypes.data)
        assert_array_equal(kept[:count], 2 * numbers[numbers > 0])
        assert ("compiling" in capsys.readouterr().err) == first_time


def test_the_callers_settings_for_numba_do_not_reach_the_compiler(tmp_path, monkeypatch):
    (tmp_path / ".numba_config.yaml").write_text("disable_jit: 1\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    monkeypatch.setenv("PYTHONWARNINGS", "error:A Numba config file")  # which it gives if it has no PyYAML
    numbers, kept = np.ones(16, "f4"), np.zeros(32, "f4")
    assert build.kernel_function(KERNEL, 3)(numbers.ctypes.data, 16, kept.ctypes.data) == 16


def test_a_kernel_that_does_not_compile_is_an_error():
    with pytest.raises(Error, match=r"compiling tests\.native\.kernels:missing failed"):
        build.kernel_objects(["tests.native.kernels:missing"])


def test_an_unknown_instruction_set_is_refused(monkeypatch):
    monkeypatch.setenv("SWR_ISA", "mmx")
    with pytest.raises(InputError, match="SWR_ISA=mmx"):
        host_target()


@pytest.mark.parametrize(
    ("foreign", "register"),
    [
        (Target("aarch64-unknown-linux-gnu", "generic", ("neon",), 4), ".4s"),
        (Target("x86_64-unknown-linux-gnu", "x86-64", X86_LEVELS["avx512"], 16), "zmm"),
    ],
)
def test_code_for_other_cpus_is_vector_code(foreign, register):
    def body(data):
        x = load(data)
        data[0] = lanes.permute(transcendental.pow(x, x), lanes.packing(x > 0.0))
        return rdtsc.cycle_count()

    module = codegen.optimize(codegen.generate(body, [f32], foreign), foreign)
    assert codegen.object_code(module.clone(), foreign)
    assert register in codegen.assembly(module, foreign)


def test_a_module_can_be_freed_by_the_garbage_collector():
    """A traceback may leave it in a cycle. glibc is told to spoil freed memory, so a second free shows."""
    script = """
import gc
from swr.native.toolchain import codegen
from swr.native.simd import target
host = target.host_target()
for _ in range(5):
    cycle = [codegen.optimize(codegen.generate(lambda x: x + 1, (int,), host), host)]
    cycle.append(cycle)
    del cycle
    print(gc.collect() > 0)
"""
    assert output_of(start("-c", script, MALLOC_PERTURB_=165)).split() == ["True"] * 5


def test_a_kernel_that_is_not_an_entry_point_is_refused():
    with pytest.raises(Error) as caught:
        build.kernel_objects(["swr.core.waking:ring_for_all"])
    assert "is not declared as an entry point" in caught.value.__notes__[0]


def test_the_rest_is_compiled_meanwhile_and_nothing_outlasts_the_program():
    script = f"""
import contextlib, psutil, time
from swr.native.toolchain import build
build.kernel_objects([{KERNEL!r}], 2)
with contextlib.suppress(psutil.AccessDenied):  # a busy machine is slow to run it otherwise
    psutil.Process().children()[0].nice(psutil.Process().nice())
while len(build.lacking(build.entry_points())) == len(build.entry_points()):
    time.sleep(0.2)
print(flush=True), input()
"""
    with start("-c", script) as process:
        process.stdout.readline()
        compilers = psutil.Process(process.pid).children(recursive=True)
        process.communicate("\n")
    assert compilers and eventually(lambda: all(map(is_gone, compilers)))
