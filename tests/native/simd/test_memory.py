import ctypes

import numpy as np
from numpy.testing import assert_array_equal

from swr.native.simd import atomics, memory
from swr.native.simd.layout import Record, array, atomic, inline
from swr.native.simd.memory import cast, load
from swr.native.simd.target import host_target
from swr.native.simd.value import f32, f64, i16, i32, i64, u8, u32
from swr.native.toolchain import codegen, loader
from tests.native.harness import apply, execute

random = np.random.default_rng(0)


class Corner(Record):
    flag = u8
    weight = f64


class Shape(Record):
    sides = i16
    corners = array(inline(Corner), 3)
    scale = f32
    visits = atomic(u32)


def test_generated_code_and_python_agree_on_a_record():
    shapes = (Shape * 2)()
    shapes[1].sides, shapes[1].corners[2].weight, shapes[0].visits = -3, 1.5, 40

    def body(data):
        first = cast(data, Shape)
        first.scale = first[1].corners[2].weight * first[1].sides
        first.corners[1].flag = 200
        return atomics.fetch_add(first.visits, 2)

    assert execute(host_target(), body, np.frombuffer(shapes, "u1")) == 40
    assert (shapes[0].scale, shapes[0].corners[1].flag, shapes[0].visits) == (-4.5, 200, 42)
    assert ctypes.sizeof(Shape) == 8 + 3 * 16 + 8


def test_a_vector_of_indices_gathers_from_a_table(target):
    numbers = [0.5 * k * k for k in range(50)]
    indices = random.integers(-10, 40, 64, "i4")
    result = apply(target, lambda index: (memory.table(f32, numbers) + 10)[index], indices, dtype="f4")
    assert_array_equal(result, np.take(numbers, indices + 10))


def test_scatter_writes_in_lane_order(target):
    indices, values = random.integers(0, 6, target.lanes, "i4"), np.arange(1, target.lanes + 1, dtype="i4")
    result = np.zeros(8, "i4")
    execute(target, lambda out, at, new: memory.scatter(out, load(at), load(new)), result, indices, values)
    last_written = dict(zip(indices, values))
    assert result.tolist() == [last_written.get(k, 0) for k in range(8)]


def test_a_masked_store_leaves_other_elements_alone(target):
    values, result = np.arange(target.lanes, dtype="i4"), np.full(target.lanes + 2, -1, "i4")
    execute(
        target, lambda out, new: memory.store_masked(out + 1, load(new), load(new) % 3 != 1), result, values
    )
    assert_array_equal(result, [-1, *np.where(values % 3 != 1, values, -1), -1])


def test_the_stack_copies_and_spills(target):
    numbers = np.arange(100, 140, dtype="i4")

    def body(numbers):
        scratch = memory.stack(i32, 32)
        memory.copy_bytes(scratch, numbers + 5, 128)
        return memory.spill(load(scratch + 1))(3)

    assert execute(target, body, numbers) == 109


def test_pointers_can_be_chosen_and_turned_into_numbers():
    first, second = np.array([1, 2], "i8"), np.array([3, 4], "i8")

    def body(first, second, which):
        return memory.at_address(memory.address(memory.choose(which == 0, first, second)) + 8, i64)[0]

    assert [execute(host_target(), body, first, second, which) for which in (0, 1)] == [2, 4]


def test_any_number_of_functions_that_call_the_c_library_can_be_linked(target):
    module = codegen.generate(memory.copy_bytes, (u8, u8, int), target)
    code = codegen.object_code(codegen.optimize(module, target), target)
    source, copies = np.arange(200, dtype="u1"), np.zeros((700, 200), "u1")
    for copy in copies:
        loader.python_callable(loader.link(code), 3)(copy.ctypes.data, source.ctypes.data, len(source))
    assert (copies == source).all()
