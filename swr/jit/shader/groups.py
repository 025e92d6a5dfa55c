"""Runs a workgroup that is several vectors long, and keeps its invocations in step at barriers.

A barrier cuts the shader into *regions*. Each is a loop over all the vectors, and registers are spilled to
memory between two regions. So no invocation ever waits for another: one that has left, or that is masked
off, is simply not there, and a barrier that only some reach cannot hang.
"""

from collections.abc import Callable
from contextlib import ExitStack
from itertools import count

from swr.errors import ShaderError
from swr.jit.shader.components import component_set, members
from swr.jit.shader.emitter import Emitter, Held
from swr.jit.shader.environment import Environment
from swr.jit.shader.plan import Step, make_plan
from swr.jit.shader.registers import Registers, filled
from swr.native.simd import flow
from swr.native.simd.lanes import any_lane
from swr.native.simd.memory import Pointer, cast, load
from swr.native.simd.value import Value, bitcast, boolean, f32, i32, lane_count
from swr.tgsi import Program
from swr.tgsi.vocabulary import XYZW

Member = Callable[[Value], tuple[Environment, Value]]  # from a vector's number to its environment and mask
Key = int | str


class _SpillArea:
    """Memory for the registers that live across a barrier. Each key has equal room for every vector."""

    def __init__(self, memory: Pointer, vectors: int) -> None:
        self._memory, self._vectors = cast(memory, f32), vectors
        self._starts: dict[Key, int] = {}
        self.words = 0

    def of(self, key: Key, vector: Value, words: int) -> Pointer:
        if key not in self._starts:
            self._starts[key], self.words = self.words, self.words + words * self._vectors
        return self._memory + (self._starts[key] + vector * words)


class _SpilledRegisters(Registers):
    """One vector's registers within one region, reloaded on demand. String keys are masks."""

    def __init__(self, program: Program, spills: _SpillArea, vector: Value) -> None:
        super().__init__(program, lambda words: spills.of("arrays", vector, words))
        self._address = lambda key: spills.of(key, vector, lane_count())

    def _unwritten(self, key: Key) -> Value:
        bits = load(self._address(key))
        return bits if isinstance(key, int) else bitcast(bits, i32) < 0

    def spill(self, components: int) -> None:
        for key, value in self._values.items():
            if isinstance(key, str) or components >> key & 1:
                self._address(key)[0] = bitcast(-i32(value) if value.type == boolean else value, f32)


class _GroupEmitter(Emitter):
    def __init__(self, program: Program, member: Member, vectors: int, spills: _SpillArea) -> None:
        super().__init__(program, make_plan(program, frozenset()))
        self._member, self._vectors, self._spills = member, vectors, spills
        self._region, self._names = ExitStack(), count()
        self._kept = sum(
            component_set(file, program.declared.extent(file), XYZW) for file in ("TEMP", "ADDR")
        )

    def _open(self) -> Value:
        vector = self._region.enter_context(flow.counting(0, self._vectors))
        environment, mask = self._member(vector)
        self._spilled = _SpilledRegisters(self.program, self._spills, vector)
        self.enter(environment, mask, self._spilled)
        self.active, self.everyone = self.state["active"], mask
        return mask

    def _close(self) -> None:
        self.state["active"] = self.active
        self._spilled.spill(self._kept)
        self._region.close()

    def run(self) -> None:
        self.start(self._open())
        for number in members(self.plan.live & self._kept):
            self.state[number] = filled(0.0)
        self.emit([self.plan.main])
        self._region.close()

    def barrier(self, step: Step) -> None:
        is_everyone = self.active is self.everyone
        self._close()
        self._open()
        self.active = self.everyone if is_everyone else self.active

    def hold(self, step: Step, value: Value) -> Held:
        if not step.has_barrier:
            return super().hold(step, value)
        self.state[name := f"held {next(self._names)}"] = value
        return lambda: self.state[name]

    def loop(self, step: Step) -> None:
        if not step.has_barrier:
            return super().loop(step)
        with self.construct(step) as entering:
            self._close()
            with self.watched() as watchdog, flow.loop() as leave_if:
                repeats = flow.Variable(boolean(False))
                self._open()
                goes_on = any_lane(self.iterate(step, entering))
                repeats.value |= goes_on
                self._close()
                leave_if(~repeats.value)
                watchdog.end_turn(step.blocks[0].cost * self._vectors, leave_if)
            self._open()


def run_group(program: Program, member: Member, vectors: int, memory: Pointer, most_words: int) -> None:
    """Emit a shader for all of a workgroup's vectors. Its only outputs are what it stores to memory."""
    spills = _SpillArea(memory, vectors)
    _GroupEmitter(program, member, vectors, spills).run()
    if spills.words > most_words:
        raise ShaderError(
            f"a group's registers may take {4 * most_words:,} bytes at a barrier, not {4 * spills.words:,}"
        )
