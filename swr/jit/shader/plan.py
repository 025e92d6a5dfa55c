"""Liveness analysis: finds the components that are live at each point, from the end of a shader backwards.

That decides three things. Dead instructions and channels are dropped. A write needs the execution mask only
if a lane that is waiting elsewhere will read the old value. And only some components are carried out of a
real branch or around a loop.
"""

from collections.abc import Collection
from functools import lru_cache, reduce
from operator import or_
from typing import NamedTuple

from swr.jit.shader.components import FILES, component, component_set
from swr.tgsi import OPCODES, Program
from swr.tgsi.structure import JUMPS, Arm, Statement, jumps_from
from swr.tgsi.syntax import Instruction, Operand
from swr.tgsi.vocabulary import PATCH_FILES, XYZW

_MAX_PASSES = 8  # real loops converge in two or three
_EVERYTHING = -1

# Rough costs, in simple instructions. They only decide which branches are worth jumping over.
_COSTLY_OPCODES = dict.fromkeys(["EX2", "LG2", "SIN", "COS", "EXP", "LOG", "IDIV", "UDIV", "MOD", "UMOD"], 16)
_COSTLY_OPCODES |= dict.fromkeys(["POW", "LIT", "BGNLOOP", "EMIT", "ENDPRIM"], 32)
_COSTLY_OPCODES |= {name: 32 for name, opcode in OPCODES.items() if set(opcode.sources) & set("TVM")}


class Step(NamedTuple):
    instruction: Instruction
    channels: tuple[int, ...] = XYZW  # of the destination, those that are live
    guarded: int = 0  # the components that waiting lanes still need
    blocks: tuple["Block", ...] = ()
    jumps: frozenset[str] = frozenset()  # the kinds of jump that leave the step
    written: int = 0
    cost: int = 1
    has_barrier: bool = False


class Block(NamedTuple):
    label: Instruction
    steps: list[Step]
    jumps: frozenset[str]
    written: int
    carried: int  # the components that it writes and something beyond its end reads
    cost: int

    @property
    def has_barrier(self) -> bool:
        return any(step.has_barrier for step in self.steps)


class Plan(NamedTuple):
    main: Step
    outputs: list[int]  # the registers that are computed
    live: int  # the components that are read before they are written, inputs among them


class _Context(NamedTuple):
    guarded: int
    targets: dict[str, int]  # the live components where each kind of jump lands


class _Planner:
    """Plans statements. Each method takes the components live after one, and returns those live before."""

    def __init__(self, program: Program, output_components: int) -> None:
        self.declared, self.output_components = program.declared, output_components
        self.has_visible_outputs = (program.stage, "OUT") in PATCH_FILES  # to other invocations
        self.loop_tops: dict[int, int] = {}  # what earlier passes found live, by order of meeting the loops
        self.loops_met, self.converged = 0, False

    def components(self, operand: Operand, channels: Collection[int]) -> int:
        return (
            component_set(operand.file, self.declared.reach(operand), channels)
            if operand.file in FILES
            else 0
        )

    def components_read(self, instruction: Instruction, written: tuple[int, ...]) -> int:
        components = self.output_components if instruction.opcode == "EMIT" else 0
        addresses = [address for each in instruction.destinations for address in each.addresses]
        for source, channels in instruction.reads(written):
            components |= self.components(source, [source.channels[channel] for channel in channels])
            addresses += source.addresses
        return reduce(or_, (1 << component(*address) for address in addresses), components)

    def simple(self, statement: Statement, live: int, context: _Context) -> tuple[Step | None, int]:
        instruction = statement.instruction
        name, destination = instruction.opcode, instruction.destination
        cost = _COSTLY_OPCODES.get(name, 0)
        if name == "NOP":
            return None, live
        if name in JUMPS:
            return Step(instruction, jumps=statement.jumps), context.targets[name]
        if destination is None:
            step = Step(instruction, cost=cost + 1, has_barrier=name == "BARRIER")
            return step, live | self.components_read(instruction, XYZW)

        channels = tuple(each for each in destination.channels if live & self.components(destination, [each]))
        if instruction.exponent or (destination.file == "OUT" and self.has_visible_outputs):
            channels = destination.channels
        if not (channels or OPCODES[name].stores):
            return None, live
        written = self.components(destination, channels)
        survivors = live if destination.addresses else live & ~written
        if instruction.exponent:
            written |= self.components(instruction.exponent, instruction.exponent.channels)
        step = Step(instruction, channels, context.guarded, written=written, cost=cost + len(channels))
        return step, survivors | self.components_read(instruction, channels)

    def block(self, arm: Arm, live: int, context: _Context) -> tuple[Block, int]:
        needed_beyond = live | context.guarded
        reachable = next((k + 1 for k, each in enumerate(arm.body) if each.instruction.opcode in JUMPS), None)
        steps = []
        for statement in reversed(arm.body[:reachable]):
            planner = _CONSTRUCTS.get(statement.instruction.opcode, _Planner.simple)
            step, live = planner(self, statement, live, context)
            if step:
                steps.append(step)
        written = reduce(or_, (step.written for step in steps), 0)
        cost = sum(step.cost for step in steps)
        return Block(
            arm.label, steps[::-1], jumps_from(arm.body), written, written & needed_beyond, cost
        ), live

    def choice(self, statement: Statement, after: int, context: _Context) -> tuple[Step | None, int]:
        """Plan an IF or a SWITCH. While one arm runs, other lanes wait at the end or at a later arm."""
        is_switch = statement.instruction.opcode == "SWITCH"
        targets = context.targets | {"BRK": after} if is_switch else context.targets
        blocks, waiting, live = [], after, after
        for arm in reversed(statement.arms):
            inner = _Context(context.guarded | waiting, targets)
            block, live = self.block(arm, live if is_switch else after, inner)
            blocks.append(block)
            waiting |= live
        if not any(block.steps for block in blocks):
            return None, after
        return _compound(statement, blocks[::-1]), waiting | self.components_read(statement.instruction, XYZW)

    def loop(self, statement: Statement, after: int, context: _Context) -> tuple[Step | None, int]:
        """Plan a loop. It stays even if it has no live result, since it may never end."""
        (arm,) = statement.arms
        number, self.loops_met = self.loops_met, self.loops_met + 1
        top = self.loop_tops.setdefault(number, 0)
        end = top | after  # helper lanes, and a loop that the watchdog stops, leave from here
        guarded = context.guarded | (end if "CONT" in jumps_from(arm.body) else after)
        block, live = self.block(arm, end, _Context(guarded, context.targets | {"BRK": after, "CONT": end}))
        if live & ~end:
            self.loop_tops[number], self.converged = top | live, False
        return _compound(statement, [block]), live

    def subroutine(self, statement: Statement, after: int, context: _Context) -> tuple[Step | None, int]:
        (arm,) = statement.arms
        guarded = context.guarded | (after if "RET" in jumps_from(arm.body) else 0)
        block, live = self.block(arm, after, _Context(guarded, {"RET": after}))
        return _compound(statement, [block]), live


_CONSTRUCTS = {
    "IF": _Planner.choice,
    "UIF": _Planner.choice,
    "SWITCH": _Planner.choice,
    "BGNLOOP": _Planner.loop,
    "BGNSUB": _Planner.subroutine,
}


def _compound(statement: Statement, blocks: list[Block]) -> Step:
    written = reduce(or_, (block.written for block in blocks))
    cost = _COSTLY_OPCODES.get(statement.instruction.opcode, 1) + sum(block.cost for block in blocks)
    has_barrier = any(block.has_barrier for block in blocks)
    return Step(statement.instruction, XYZW, 0, tuple(blocks), statement.jumps, written, cost, has_barrier)


def cost_of(program: Program, wanted: Collection[int]) -> int:
    """Roughly how many simple instructions it takes to compute some outputs."""
    return make_plan(program, frozenset(wanted)).main.cost


def inputs_read(program: Program, wanted: Collection[int]) -> set[int]:
    live = make_plan(program, frozenset(wanted)).live
    return {
        register
        for register in program.inputs
        if live & component_set("IN", range(register, register + 1), XYZW)
    }


@lru_cache(maxsize=8)
def make_plan(program: Program, wanted: frozenset[int] | None) -> Plan:
    outputs = [register for register in program.outputs if wanted is None or register in wanted]
    output_components = sum(component_set("OUT", range(register, register + 1), XYZW) for register in outputs)
    planner = _Planner(program, output_components)
    passes = 0
    while not planner.converged:
        if passes == _MAX_PASSES:
            planner.loop_tops = dict.fromkeys(planner.loop_tops, _EVERYTHING)
        planner.loops_met, planner.converged, passes = 0, True, passes + 1
        main, live = planner.subroutine(program.main, output_components, _Context(0, {}))
    assert main is not None
    return Plan(main, outputs, live)
