"""Emits the instructions that name a resource: finds it, and lays out their operands for the stage.

Each method takes the instruction's sources with its resources left out, and gives all four channels.
"""

from collections.abc import Callable, Sequence

from swr.jit.shader.environment import Access, Environment
from swr.jit.shader.formulas import Vec4
from swr.jit.shader.memory import Memory
from swr.jit.shader.operands import Operands
from swr.jit.shader.registers import filled, within
from swr.native.simd import flow
from swr.native.simd.arith import select
from swr.native.simd.builder import prologue
from swr.native.simd.lanes import each_distinct
from swr.native.simd.value import Value, bitcast, broadcast, f32, splat, u32
from swr.tgsi import OPCODES
from swr.tgsi.syntax import Instruction, Operand
from swr.tgsi.usage import BUFFER_SLOTS, FIRST_IMAGE, handle_of
from swr.tgsi.vocabulary import XYZW

# The TEX equivalent of each SAMPLE opcode. A last scalar operand is a bias, LOD, sample or reference.
_WITH_UNIT = {
    "SAMPLE": "TEX",
    "SAMPLE_B": "TXB2",
    "SAMPLE_L": "TXL2",
    "SAMPLE_D": "TXD",
    "SAMPLE_C": "TEX",
    "SAMPLE_C_LZ": "TEX_LZ",
    "SAMPLE_I": "TXF",
    "SAMPLE_I_MS": "TXF",
    "GATHER4": "TG4",
    "SVIEWINFO": "TXQ",
    "LOD": "LODQ",
}
# Where a shadow target has its reference, if not in w.
_REFERENCE_IN_Z = ("1D", "2D", "RECT", "1D_ARRAY")


def _bits(source: Sequence[Value]) -> list[Value]:
    return [bitcast(value, f32) for value in source]


def _padded(values: Sequence[Value]) -> list[Value]:
    return [*values, *[filled(0.0)] * (4 - len(values))]


def for_each_distinct(values: Value, mask: Value, use: Callable[[Value, Value], list[Value]]) -> list[Value]:
    """Call `use(value, lanes)` for each distinct value among the lanes of `mask`, and merge the results."""
    results = [flow.Variable(filled(0.0)) for _ in XYZW]
    with each_distinct(values, mask) as (value, lanes):
        for result, found in zip(results, use(value, lanes)):
            result.value = select(lanes, bitcast(splat(found), f32), result.value)
    return [result.value for result in results]


class Resources:
    def __init__(self, operands: Operands, environment: Environment) -> None:
        self._program, self._operands, self._environment = operands.program, operands, environment

    def _handle(self, resource: Operand) -> Value:
        if resource.is_data:
            low, high, _, _ = self._operands.read(resource, (0, 1), u32)
            return select(high == 0, low, 0)
        index, first = self._operands.index(resource.register), FIRST_IMAGE * (resource.file == "IMAGE")
        handle = broadcast(u32, index + handle_of(self._program.stage, first))
        return (
            handle
            if isinstance(index, int)
            else select(within(index, self._program.declared.reach(resource)), handle, 0)
        )

    def _unit(self, resource: Operand) -> Value | int:
        if resource.is_data or resource.addresses:
            return self._handle(resource)
        return resource.register.offset + FIRST_IMAGE * (resource.file == "IMAGE")

    def make_handle(self, instruction: Instruction, sources: list[Vec4], access: Access) -> list[Value]:
        return [self._handle(*instruction.resources), filled(0.0)] * 2

    def sample_unit(self, instruction: Instruction, sources: list[Vec4], access: Access) -> list[Value]:
        offsets = list(sources.pop()[:3]) if instruction.texel_offset else None
        unit, bits = self._unit(*instruction.resources), list(map(_bits, sources))
        return self._environment.texture(
            instruction.opcode, instruction.target, unit, bits, offsets, access.active
        )

    def sample_view(self, instruction: Instruction, sources: list[Vec4], access: Access) -> list[Value]:
        name, target, view = instruction.opcode, instruction.target, instruction.resources[0]
        offsets = list(sources.pop()[:3]) if instruction.texel_offset else None
        bits = list(map(_bits, sources))
        if name.startswith("SAMPLE_C"):
            plain = target.removeprefix("SHADOW")
            target = f"SHADOW{plain}"
            if plain != "CUBEARRAY":
                bits[0][2 if plain in _REFERENCE_IN_Z else 3] = bits.pop()[0]
        elif name == "SAMPLE_I_MS":
            bits[0][3] = bits.pop()[0]
        elif name == "GATHER4":
            bits.append(_bits([broadcast(u32, view.channels[0])] * 4))
        slot = self._program.usage.slot_of_view(instruction)
        texel = self._environment.texture(_WITH_UNIT[name], target, slot, bits, offsets, access.active)
        return texel if name in ("GATHER4", "SVIEWINFO") else [texel[channel] for channel in view.channels]

    def ask_of_samples(self, instruction: Instruction, sources: list[Vec4], access: Access) -> list[Value]:
        (resource,) = instruction.resources
        slot = None if resource.is_data else self._program.usage.slot_of_view(instruction)
        answer = _padded(self._environment.samples_of(slot, *(source.x for source in sources)))
        return [answer[channel] for channel in resource.channels]

    def access(self, instruction: Instruction, sources: list[Vec4], access: Access) -> list[Value]:
        (resource,), name = instruction.resources, instruction.opcode
        is_swizzled = name == "LOAD" and not resource.is_data
        if is_swizzled:
            access = access._replace(channels=tuple(resource.channels[k] for k in access.channels))
        if OPCODES[name].stores:
            access = access._replace(active=access.active & access.alive, channels=instruction.stored)
        if resource.is_data or resource.file == "IMAGE":
            found = self._environment.image(name, instruction.target, self._unit(resource), sources, access)
        else:
            found = self._access_bytes(name, resource, sources, access)
        return [found[channel] for channel in resource.channels] if is_swizzled else found

    def _access_bytes(self, name: str, resource: Operand, sources: list[Vec4], access: Access) -> list[Value]:
        environment, declared = self._environment, self._program.declared
        index, kind = self._operands.index(resource.register), resource.file
        offsets = sources[0].x if sources else broadcast(u32, 0)
        if kind == "HWATOMIC":
            offsets, (index,) = offsets + 4 * u32(index), declared.slots(resource)
        elif kind == "MEMORY":
            kind = declared.memories[resource.register.offset]
            index = sources[0].y if kind == "GLOBAL" and sources else 0

        def use(memory: Memory, lanes: Value) -> list[Value]:
            if name == "RESQ":
                return _padded([memory.size])
            if name == "LOAD":
                return _padded(memory.load(offsets, max(access.channels) + 1))
            if name == "STORE":
                memory.store(offsets, {channel: sources[1][channel] for channel in access.channels}, lanes)
                return []
            return [memory.atomic(name, offsets, [source.x for source in sources[1:]], lanes)] * 4

        if kind not in BUFFER_SLOTS:
            return use(environment.local_memory(kind), access.active)
        first = BUFFER_SLOTS[kind].start
        if isinstance(index, int):
            with prologue():
                memory = Memory(*environment.buffer(first + index))
            return use(memory, access.active)
        reach = range(len(BUFFER_SLOTS[kind])) if kind == "GLOBAL" else declared.reach(resource)
        return for_each_distinct(
            index,
            access.active & within(index, reach),
            lambda slot, lanes: use(Memory(*environment.buffer(first + slot)), lanes),
        )


Action = Callable[[Resources, Instruction, list[Vec4], Access], list[Value]]
RESOURCE_ACTIONS: dict[str, Action] = {
    **{name: Resources.sample_unit for name, opcode in OPCODES.items() if opcode.samples},
    **{name: Resources.access for name, opcode in OPCODES.items() if opcode.accesses},
    **dict.fromkeys(_WITH_UNIT, Resources.sample_view),
    **dict.fromkeys(["SAMPLE_POS", "SAMPLE_INFO"], Resources.ask_of_samples),
    **dict.fromkeys(["SAMP2HND", "IMG2HND"], Resources.make_handle),
}
