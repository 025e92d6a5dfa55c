"""Images, as worker processes load them."""

import ctypes
import math

import pytest

from swr.native.simd.target import host_target
from swr.native.toolchain import codegen, linker, loader
from swr.system import system

pytestmark = pytest.mark.skipif(system.name != "linux", reason="elsewhere LLVM links the code")

# The C library by a call and through a table of addresses, constants, and a function of its own.
PROGRAM = """
@squares = constant [4 x i16] [i16 0, i16 1, i16 4, i16 9]
@functions = constant [2 x ptr] [ptr @labs, ptr @twice]
declare i64 @labs(i64)
declare double @cbrt(double)
define i64 @twice(i64 %x) noinline {
  %result = shl i64 %x, 1
  ret i64 %result
}
define i64 @swr_entry(i64 %which, i64 %x) {
  %place = getelementptr ptr, ptr @functions, i64 %which
  %function = load ptr, ptr %place
  %called = call i64 %function(i64 %x)
  %row = getelementptr i16, ptr @squares, i64 %which
  %short = load i16, ptr %row
  %square = zext i16 %short to i64
  %real = sitofp i64 %x to double
  %root = call double @cbrt(double %real)
  %scaled = fmul double %root, 1234.5678
  %whole = fptosi double %scaled to i64
  %doubled = call i64 @twice(i64 %whole)
  %sum = add i64 %called, %square
  %result = add i64 %sum, %doubled
  ret i64 %result
}
"""


def object_of(text):
    return codegen.object_code(codegen.optimize(text, host_target()), host_target())


def test_one_image_runs_wherever_it_is_put():
    image = linker.image(object_of(PROGRAM), codegen.ENTRY)
    entries = [loader.images.install(image) for _ in range(3)]
    root = 2 * math.trunc(-3 * 1234.5678)
    assert len(set(entries)) == 3
    for entry in entries:
        function = loader.python_callable(entry, 2)
        assert [function(0, -27), function(1, -27)] == [27 + 0 + root, -54 + 1 + root]


def test_code_is_private_and_cannot_be_written():
    entry = loader.link(object_of(PROGRAM))
    with open("/proc/self/maps") as maps:
        rows = [(*(int(end, 16) for end in line.split()[0].split("-")), line.split()[1]) for line in maps]
    assert [access for first, end, access in rows if first <= entry < end] == ["r-xp"]


def test_code_with_a_variable_is_refused():
    text = """
@count = global i64 0
define i64 @swr_entry() {
  %before = atomicrmw add ptr @count, i64 1 seq_cst
  ret i64 %before
}"""
    with pytest.raises(NotImplementedError, match="variables"):
        loader.link(object_of(text))


def test_a_policy_against_compiled_code_is_named(monkeypatch):
    monkeypatch.setattr(loader.images, "_mprotect", lambda *_: (ctypes.set_errno(13), -1)[1])
    with pytest.raises(loader.Error, match=r"security policy.*Permission denied"):
        loader.link(object_of(PROGRAM))
