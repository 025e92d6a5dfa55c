"""Which resources a shader uses, and their slots in its stage's two tables.

One table holds buffers of plain bytes, and the other holds textures and images.
"""

from collections.abc import Iterable
from itertools import accumulate

from swr.state import limits
from swr.state.enums import ShaderStage
from swr.tgsi.checker import Declared
from swr.tgsi.opcodes import OPCODES
from swr.tgsi.syntax import Instruction, Operand

_BUFFER_COUNTS = {
    "CONST": limits.MAX_CONSTANT_BUFFERS,
    "BUFFER": limits.MAX_SHADER_BUFFERS,
    "HWATOMIC": limits.MAX_ATOMIC_BUFFERS,
    "GLOBAL": limits.MAX_GLOBAL_BUFFERS,
    "INPUT": 1,
}
BUFFER_SLOTS = {
    kind: range(first, first + count)
    for (kind, count), first in zip(_BUFFER_COUNTS.items(), accumulate(_BUFFER_COUNTS.values(), initial=0))
}

# A unit's view and sampler come first. Last come the pairs of one unit's view with another's sampler.
FIRST_IMAGE = limits.MAX_SAMPLERS
_FIRST_PAIR = FIRST_IMAGE + limits.MAX_IMAGES


def handle_of(stage: int, slot: int = 0) -> int:
    """The handle of whatever is bound to a unit or an image. Zero is never one."""
    return 1 + stage * _FIRST_PAIR + slot


FIRST_MADE_HANDLE = handle_of(len(ShaderStage))


class Usage:
    def __init__(self, instructions: Iterable[Instruction], declared: Declared) -> None:
        self._declared = declared
        self.buffers: set[int] = set()
        self.textures: dict[int, tuple[int, int]] = {}  # for each slot, those of its view and its sampler
        self.written_buffers: set[int] = set()
        self.written_images: set[int] = set()
        self.by_handle: set[int] = set()  # the slots that it makes handles of, as an indirect index does
        self.takes_handles = self.writes_by_handle = False
        self._pairs: dict[tuple[int, int], int] = {}
        for each in instructions:
            for operand in (*each.sources, each.texel_offset):
                if operand and operand.file == "CONST":
                    self.buffers.update(declared.slots(operand))
            if each.resources:
                self._add(each, each.resources[0])

    def slot_of_view(self, instruction: Instruction) -> int:
        """The slot of the view and sampler that a SAMPLE opcode names, allotted on first use."""
        view, *others = (each.register.offset for each in instruction.resources)
        pair = view, next(iter(others), view)
        slot = view if pair[1] == view else self._pairs.setdefault(pair, _FIRST_PAIR + len(self._pairs))
        self.textures[slot] = pair
        return slot

    def _add(self, instruction: Instruction, resource: Operand) -> None:
        opcode, file, declared = OPCODES[instruction.opcode], resource.file, self._declared
        if resource.is_data:
            self.takes_handles |= "R" not in opcode.sources
            self.writes_by_handle |= opcode.stores
        elif file == "SVIEW":
            self.slot_of_view(instruction)
        elif file in ("SAMP", "IMAGE"):
            slots = {each + FIRST_IMAGE * (file == "IMAGE") for each in declared.reach(resource)}
            self.textures |= {slot: (slot, slot) for slot in slots}
            self.written_images |= slots if opcode.stores else set()
            self.by_handle |= slots if resource.addresses or opcode.name.endswith("2HND") else set()
        else:
            if file == "MEMORY":
                slots = set(BUFFER_SLOTS.get(declared.memories[resource.register.offset], ()))
            else:
                numbers = declared.slots(resource) if file == "HWATOMIC" else declared.reach(resource)
                slots = {BUFFER_SLOTS[file][number] for number in numbers}
            self.buffers |= slots
            self.written_buffers |= slots if opcode.stores else set()

    @property
    def needs_handles(self) -> bool:
        return self.takes_handles or bool(self.by_handle)

    @property
    def writes(self) -> bool:
        """Whether the shader stores to any buffer or image."""
        return self.writes_by_handle or bool(self.written_buffers or self.written_images)
