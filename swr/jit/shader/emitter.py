"""Emits a planned shader. Lanes that diverge take turns, under an execution mask of those that are active.

`Registers` also holds masks: the lanes that have left by each kind of jump ("BRK", "CONT", "RET") and
wait for its construct to end, and the lanes that are still "alive".
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from functools import reduce
from itertools import accumulate
from operator import or_
from typing import NamedTuple

from swr.jit.shader.components import component
from swr.jit.shader.environment import Access, Environment
from swr.jit.shader.formulas import FORMULAS, ZERO_WINS_FORMULAS, Vec4, all_ones
from swr.jit.shader.operands import Operands, word_of
from swr.jit.shader.plan import Block, Plan, Step, make_plan
from swr.jit.shader.registers import Registers
from swr.jit.shader.resources import RESOURCE_ACTIONS, Resources
from swr.jit.shader.subgroups import SUBGROUP_FORMULAS
from swr.jit.shader.watchdog import Watchdog
from swr.jit.shader.wide import WIDE_FORMULAS, frexp
from swr.native.simd import flow
from swr.native.simd.arith import clamp, select
from swr.native.simd.atomics import fence
from swr.native.simd.lanes import any_lane, shuffle
from swr.native.simd.value import (
    Value,
    bitcast,
    boolean,
    constant,
    f32,
    f64,
    i32,
    i64,
    lane_count,
    splat,
    u32,
    u64,
)
from swr.tgsi import OPCODES, Program
from swr.tgsi.structure import CONSTRUCTS, JUMPS
from swr.tgsi.syntax import Operand
from swr.tgsi.vocabulary import XYZW

# Helper lanes may have extrapolated inputs, get nothing from atomics and outlive a KILL, so a loop that ends
# for every pixel need not end for them. They get this many turns alone, and more per live pixel's turn.
_HELPER_TURNS, _HELPER_TURNS_EARNED = 1 << 16, 16
_WORTH_A_BRANCH = 24  # the cost of a block above which testing for an empty mask pays

_TYPES = {"f": f32, "i": i32, "u": u32, "d": f64, "l": i64, "q": u64}
_OF_RESOURCES, _WITHIN_GROUP = 0b111, 0b10000  # bits of MEMBAR
Held = Callable[[], Value]


class Result(NamedTuple):
    outputs: dict[int, list[Value]]  # four `f32` vectors of raw bits for each register
    alive: Value  # without the lanes that were killed. If the watchdog stopped a loop, it has none


def _are_opposites(first: Operand, second: Operand) -> bool:
    return first == second._replace(negate=not second.negate)


def no_lanes() -> Value:
    return constant(False, boolean, lane_count())


def _whole_quads(mask: Value) -> Value:
    for step in (1, 2):
        mask = mask | shuffle(mask, [lane ^ step for lane in range(mask.lanes)])
    return mask


class Emitter:
    def __init__(self, program: Program, plan: Plan) -> None:
        self.program, self.plan = program, plan
        zero_wins = program.properties.get("MUL_ZERO_WINS") or program.properties.get("LEGACY_MATH_RULES")
        self.formulas = (ZERO_WINS_FORMULAS if zero_wins else FORMULAS) | WIDE_FORMULAS
        self.was_stopped = flow.Variable(boolean(False)) if "BGNLOOP" in program.opcodes else None
        self._watchdog: Watchdog | None = None  # within a loop

    def enter(self, environment: Environment, mask: Value, registers: Registers) -> None:
        self.environment, self.state = environment, registers
        self.operands = Operands(self.program, environment, self.plan.live, mask, registers)
        self.resources = Resources(self.operands, environment)

    def start(self, mask: Value) -> None:
        self.state.start()
        self.state["alive"] = mask
        for jump in JUMPS:
            self.state[jump] = no_lanes()
        self.active = self.everyone = self.needed_lanes()

    def needed_lanes(self) -> Value:
        """The lanes that are alive, and those that their derivatives look at."""
        alive = self.state["alive"]
        return _whole_quads(alive) if self.program.needs_derivatives else alive

    def outputs(self) -> dict[int, list[Value]]:
        return {
            register: [bitcast(self.state[component("OUT", register, channel)], f32) for channel in XYZW]
            for register in self.plan.outputs
        }

    def sources(self, step: Step) -> list[Vec4]:
        """The instruction's sources but for its resources, then any texel offset."""
        reads = zip(step.instruction.reads(step.channels), OPCODES[step.instruction.opcode].sources + "i")
        return [self.operands.read(*read, _TYPES[kind]) for read, kind in reads if kind in _TYPES]

    def emit(self, steps: Iterable[Step]) -> None:
        for step in steps:
            getattr(self, _ACTIONS.get(step.instruction.opcode, "compute"))(step)

    # Instructions

    def store(self, step: Step, values: list[Value], destination: Operand | None = None) -> None:
        """Write one value to each of the step's destination channels, with saturation and masking."""
        destination = destination or step.instruction.destination
        assert destination
        if step.instruction.saturate:
            values = [
                clamp(bitcast(value, f64 if value.type.bits == 64 else f32), 0.0, 1.0) for value in values
            ]
        words = {channel: word_of(value, channel) for channel, value in zip(step.channels, values)}
        self.operands.write(
            destination, words, self.active, 0 if self.active is self.everyone else step.guarded
        )

    def compute(self, step: Step) -> None:
        """Emit an arithmetic opcode. MAX of x and -x is Mesa's absolute value, so its zero has no sign."""
        instruction, sources = step.instruction, self.sources(step)
        width = _TYPES[OPCODES[instruction.opcode].result].bits // 32
        firsts = sorted({channel - channel % width for channel in step.channels})
        if instruction.opcode in ("MAX", "DMAX") and _are_opposites(*instruction.sources):
            values = [abs(sources[0][channel]) for channel in firsts]
        else:
            values = self.formulas[instruction.opcode](firsts, *sources)
        self.store(step, [values[firsts.index(channel - channel % width)] for channel in step.channels])

    def split_double(self, step: Step) -> None:
        (significand, exponent), second = frexp(self.sources(step)[0].x), step.instruction.exponent
        assert second
        self.store(step, [significand] * 4)
        self.store(step._replace(channels=second.channels), [exponent] * 4, second)

    def use_subgroup(self, step: Step) -> None:
        self.store(
            step, SUBGROUP_FORMULAS[step.instruction.opcode](self.active, step.channels, *self.sources(step))
        )

    def use_resource(self, step: Step) -> None:
        instruction, access = step.instruction, Access(step.channels, self.active, self.state["alive"])
        found = RESOURCE_ACTIONS[instruction.opcode](self.resources, instruction, self.sources(step), access)
        if instruction.destination and step.channels:
            self.store(step, [found[channel] for channel in step.channels])

    def order_memory(self, step: Step) -> None:
        """Emit MEMBAR. A workgroup runs on one thread, so only ordering between workgroups needs a fence."""
        (kinds,) = step.instruction.sources
        bits = (
            self.operands.immediate(kinds) if kinds.file == "IMM" and not kinds.addresses else _OF_RESOURCES
        )
        if bits & _OF_RESOURCES and not bits & _WITHIN_GROUP:
            fence()

    def barrier(self, step: Step) -> None:
        """Emit nothing, since one vector's lanes are in step. `groups` overrides this for several vectors."""

    def interpolate(self, step: Step) -> None:
        _, *place = self.sources(step)
        at_place, usual = (
            self.environment.interpolated(step.instruction.opcode, place[0] if place else ()),
            self.operands.inputs,
        )
        self.operands.inputs = lambda vertex, register, channel: splat(at_place(register, channel))
        values = self.operands.read(step.instruction.sources[0], step.channels, f32)
        self.operands.inputs = usual
        self.store(step, [values[channel] for channel in step.channels])

    def fetch_color(self, step: Step) -> None:
        (output,) = step.instruction.sources
        color = self.environment.old_color(output.register.offset)
        self.store(step, [color[output.channels[channel]] for channel in step.channels])

    def kill(self, step: Step) -> None:
        """Discard fragments. A killed lane stays active, as a helper to the rest of its quad."""
        killed = self.active
        for source in self.sources(step):
            killed &= reduce(or_, (value < 0.0 for value in source))
        self.state["alive"] &= ~killed

    def read_helper(self, step: Step) -> None:
        self.store(step, [all_ones(~self.state["alive"])] * len(step.channels))

    def emit_vertex(self, step: Step) -> None:
        self.environment.emit_vertex(
            self.outputs(), self.active, self.operands.immediate(*step.instruction.sources)
        )

    def end_primitive(self, step: Step) -> None:
        self.environment.end_primitive(self.active, self.operands.immediate(*step.instruction.sources))

    # Control flow

    def jump(self, step: Step) -> None:
        """Record the lanes that jump. The plan ends a block here, so nothing else runs under this mask."""
        self.state[step.instruction.opcode] |= self.active

    def without(self, jumps: Collection[str], mask: Value) -> Value:
        """`mask` less the lanes that have left by these jumps."""
        return mask & ~reduce(or_, (self.state[jump] for jump in sorted(jumps))) if jumps else mask

    def hold(self, step: Step, value: Value) -> Held:
        """Keep a mask or a selector while a construct lasts. Returns a function that reads it back."""
        return lambda: value

    @contextmanager
    def construct(self, step: Step) -> Iterator[Held]:
        """Scope a branch, loop or call, yielding the lanes that enter. All resume, unless they jumped out."""
        entering = self.hold(step, self.active)
        outer = {
            jump: self.hold(step, self.state[jump]) for jump in CONSTRUCTS[step.instruction.opcode].catches
        }
        for jump in outer:
            self.state[jump] = no_lanes()
        yield entering
        for jump, lanes in outer.items():
            self.state[jump] = lanes()
        self.active = self.without(step.jumps, entering())

    def arm(self, block: Block, mask: Value) -> None:
        self.active = mask
        if block.cost <= _WORTH_A_BRANCH or block.has_barrier:
            self.emit(block.steps)
            return
        with self.state.carrying(block.carried, ["alive", *sorted(block.jumps)]) as (_, save):
            with flow.when(any_lane(mask)):
                self.emit(block.steps)
                save()
        self.active = mask

    def branch(self, step: Step) -> None:
        taken = self.hold(step, self.sources(step)[0].x != 0)
        with self.construct(step) as entering:
            for block in step.blocks:
                self.arm(block, entering() & (~taken() if block.label.opcode == "ELSE" else taken()))

    def switch(self, step: Step) -> None:
        selector = self.sources(step)[0].x
        cases = [block.label for block in step.blocks if block.label.opcode == "CASE"]
        matches = {case: selector == self.operands.immediate(*case.sources) for case in cases}
        default = ~reduce(or_, matches.values(), no_lanes())
        starts = accumulate((matches.get(block.label, default) for block in step.blocks), or_)
        held = [self.hold(step, started) for started in starts]
        with self.construct(step) as entering:
            for block, started in zip(step.blocks, held):
                self.arm(block, self.without(step.jumps | {"BRK"}, entering() & started()))

    @contextmanager
    def watched(self) -> Iterator[Watchdog]:
        """Yield the watchdog for a loop. Nested loops share that of the outermost."""
        outer = self._watchdog
        assert self.was_stopped
        self._watchdog = outer or Watchdog(self.environment.watch(), self.was_stopped)
        yield self._watchdog
        self._watchdog = outer

    def iterate(self, step: Step, entering: Held) -> Value:
        """Emit one turn of a loop's body. Returns the lanes that go round again."""
        exits = step.jumps | {"BRK"}
        self.active, self.state["CONT"] = self.without(exits, entering()), no_lanes()
        self.emit(step.blocks[0].steps)
        if self.program.discards:  # or a loop that only a KILL ends would never end
            self.state["BRK"] |= ~self.needed_lanes()
        return self.without(exits, entering())

    def loop(self, step: Step) -> None:
        masks = ["alive", *sorted(step.jumps | {"BRK"})]
        helper_turns = flow.Variable(i64(_HELPER_TURNS))
        with self.construct(step) as entering, self.watched() as watchdog:
            with (
                self.state.carrying(step.blocks[0].carried, masks) as (restore, save),
                flow.loop() as leave_if,
            ):
                restore()
                repeating = self.iterate(step, entering)
                save()
                leave_if(~any_lane(repeating))
                if self.program.needs_derivatives:
                    has_company = any_lane(repeating & self.state["alive"])
                    helper_turns.value += select(has_company, i64(_HELPER_TURNS_EARNED), i64(-1))
                    leave_if(helper_turns.value < 0)
                watchdog.end_turn(step.blocks[0].cost, leave_if)

    def subroutine(self, step: Step) -> None:
        with self.construct(step):
            self.emit(step.blocks[0].steps)


# The method that emits each opcode that is not plain arithmetic.
_ACTIONS = {
    **dict.fromkeys(RESOURCE_ACTIONS, "use_resource"),
    **dict.fromkeys(SUBGROUP_FORMULAS, "use_subgroup"),
    **dict.fromkeys(["INTERP_CENTROID", "INTERP_SAMPLE", "INTERP_OFFSET"], "interpolate"),
    **{name: "kill" for name, opcode in OPCODES.items() if opcode.discards},
    **dict.fromkeys(JUMPS, "jump"),
    "DFRACEXP": "split_double",
    "MEMBAR": "order_memory",
    "BARRIER": "barrier",
    "FBFETCH": "fetch_color",
    "READ_HELPER": "read_helper",
    "EMIT": "emit_vertex",
    "ENDPRIM": "end_primitive",
    "IF": "branch",
    "UIF": "branch",
    "SWITCH": "switch",
    "BGNLOOP": "loop",
    "BGNSUB": "subroutine",
}


def run(
    program: Program, environment: Environment, mask: Value, wanted: Collection[int] | None = None
) -> Result:
    """Emit a shader into the current function, for the lanes of `mask`.

    Where the shader takes derivatives, the other lanes of their 2x2 quads run too, as helpers. With `wanted`,
    only those output registers are computed and returned. Outputs mean nothing in lanes that are not alive.

    A loop that never ends is stopped. That stops the ring of the environment's watch, whose next wait then
    raises. In an environment with no watch, it leaves no lane alive.
    """
    plan = make_plan(program, None if wanted is None else frozenset(wanted))
    emitter = Emitter(program, plan)
    emitter.enter(environment, mask, Registers(program))
    emitter.start(mask)
    emitter.emit([plan.main])
    alive = emitter.state["alive"]
    if emitter.was_stopped:
        alive = select(emitter.was_stopped.value, no_lanes(), alive)
    return Result(emitter.outputs(), alive)
