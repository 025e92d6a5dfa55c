"""The state of the running lanes: every component that a shader may write, and the emitter's own masks.

A component is simply the last `Value` written to it, so straight-line code is SSA from the start. Only large
arrays that are indexed indirectly live in memory.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from swr.jit.shader.components import component, component_set, members
from swr.native.simd.arith import select
from swr.native.simd.flow import Variable, counting
from swr.native.simd.lanes import lane_index
from swr.native.simd.memory import Pointer, gather, load, scatter, stack
from swr.native.simd.value import Value, bitcast, constant, f32, lane_count, u32
from swr.tgsi import Program
from swr.tgsi.vocabulary import XYZW

_MAX_SELECTED_REGISTERS = 16  # up to here, comparing an index with each register beats a gather


def filled(number: float) -> Value:
    return constant(number, f32, lane_count())


def pick(index: Value, choices: Iterable[int], read: Callable[[int], Value]) -> Value:
    """`read(index)` in each lane, or zero where the index is none of the choices."""
    result = filled(0.0)
    for choice in choices:
        result = select(index == choice, bitcast(read(choice), f32), result)
    return result


class _Memory:
    """Temporaries in memory: a vector for each component, then a spare register for stray writes."""

    def __init__(self, registers: range, allocate: Callable[[int], Pointer]) -> None:
        self.registers, self.first_component = registers, component("TEMP", registers.start, 0)
        self.words = allocate(4 * (len(registers) + 1) * lane_count())

    def clear(self) -> None:
        with counting(0, 4 * len(self.registers)) as row:
            self.words[row * lane_count()] = filled(0.0)

    def read(self, number: int) -> Value:
        return load(self.words + (number - self.first_component) * lane_count())

    def write(self, number: int, value: Value) -> None:
        self.words[(number - self.first_component) * lane_count()] = bitcast(value, f32)

    def _places(self, index: Value, channel: int, valid: Value) -> Value:
        register = select(valid, index - self.registers.start, len(self.registers))
        return (4 * register + channel) * lane_count() + lane_index()

    def gather(self, index: Value, channel: int, valid: Value) -> Value:
        return select(valid, gather(self.words, self._places(index, channel, valid)), 0.0)

    def scatter(self, index: Value, channel: int, valid: Value, value: Value) -> None:
        scatter(self.words, self._places(index, channel, valid), bitcast(value, f32))


def _is_large(file: str, reach: range) -> bool:
    return file == "TEMP" and len(reach) > _MAX_SELECTED_REGISTERS


def _large_arrays(program: Program) -> set[range]:
    operands = (operand for each in program.instructions for operand in (*each.destinations, *each.sources))
    indirect = (each for each in operands if each.file == "TEMP" and each.register.address)
    return {reach for reach in map(program.declared.reach, indirect) if _is_large("TEMP", reach)}


def within(index: Value, reach: range) -> Value:
    return u32(index - reach.start) < len(reach)


def _on_stack(words: int) -> Pointer:
    return stack(f32, words)


class Registers:
    """Holds components by number and masks by name. Unwritten ones read as 0, but an output's w as 1."""

    def __init__(self, program: Program, allocate: Callable[[int], Pointer] = _on_stack) -> None:
        self._program = program
        self._values: dict[int | str, Value] = {}
        self._in_memory = 0
        arrays = _large_arrays(program)
        for array in arrays:
            self._in_memory |= component_set("TEMP", array, XYZW)
        if arrays:
            self._memory = _Memory(
                range(min(each.start for each in arrays), max(each.stop for each in arrays)), allocate
            )

    def start(self) -> None:
        self._values |= {component("OUT", each, 3): filled(1.0) for each in self._program.outputs}
        if self._in_memory:
            self._memory.clear()

    def _unwritten(self, key: int | str) -> Value:
        return filled(0.0)

    def __getitem__(self, key: int | str) -> Value:
        if isinstance(key, int) and self._in_memory >> key & 1:
            return self._memory.read(key)
        return self._values[key] if key in self._values else self._unwritten(key)

    def __setitem__(self, key: int | str, value: Value) -> None:
        if isinstance(key, int) and self._in_memory >> key & 1:
            self._memory.write(key, value)
        else:
            self._values[key] = value

    def merge(self, number: int, value: Value, mask: Value) -> None:
        self[number] = select(mask, value, bitcast(self[number], value.type))

    def read_indexed(self, file: str, reach: range, index: Value, channel: int) -> Value:
        if _is_large(file, reach):
            return self._memory.gather(index, channel, within(index, reach))
        return pick(index, reach, lambda register: self[component(file, register, channel)])

    def write_indexed(
        self, file: str, reach: range, index: Value, channel: int, value: Value, mask: Value
    ) -> None:
        if _is_large(file, reach):
            self._memory.scatter(index, channel, mask & within(index, reach), value)
        else:
            for register in reach:
                self.merge(component(file, register, channel), value, mask & (index == register))

    @contextmanager
    def carrying(
        self, components: int, names: Sequence[str]
    ) -> Iterator[tuple[Callable[[], None], Callable[[], None]]]:
        """Carry these components and masks through a real branch or loop, and forget its other writes.

        The block gets `restore` and `save`, to call where a path through it starts and ends.
        """
        before = dict(self._values)
        keys: list[int | str] = [*members(components & ~self._in_memory), *names]
        variables = {key: Variable(self[key]) for key in keys}
        types = {key: self[key].type for key in keys}

        def restore() -> None:
            self._values = before | {key: variable.value for key, variable in variables.items()}

        def save() -> None:
            for key, variable in variables.items():
                variable.value = bitcast(self[key], types[key])

        yield restore, save
        restore()
