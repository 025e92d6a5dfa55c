"""A shader together with the textures that shape its code, and the bindings that every stage reads alike."""

from dataclasses import dataclass

from swr.jit.sampler import TextureKey, needs_lod, texture_instruction
from swr.jit.shader import Environment
from swr.native.arith import clamp
from swr.native.emit import prologue
from swr.native.memory import Pointer, cast
from swr.native.records.jobs import Draw
from swr.native.value import Value, f32
from swr.tgsi import OPCODES, Program

Outputs = dict[int, list[Value]]  # four vectors for each register
COLORS = ("COLOR", "BCOLOR")


@dataclass(frozen=True)
class Stage:
    program: Program
    textures: tuple[TextureKey | None, ...] = ()  # by unit
    clamps_colors: bool = False

    def output(self, semantic: str, index: int = 0) -> int | None:
        """The register that it writes with this meaning, if any."""
        for register, each in self.program.outputs.items():
            if (each.semantic, each.semantic_index) == (semantic, index) and each.channels:
                return register
        return None

    def channels_read(self, semantic: str) -> set[int]:
        """Of the inputs and system values with this meaning."""
        varyings = (*self.program.inputs.values(), *self.program.system_values.values())
        return {channel for each in varyings if each.semantic == semantic for channel in each.channels}

    def has(self, flag: str) -> bool:
        return bool(self.program.properties.get(flag))

    def clamped(self, outputs: Outputs) -> Outputs:
        colors = [r for r in outputs if self.clamps_colors and self.program.outputs[r].semantic in COLORS]
        return outputs | {
            register: [clamp(value, 0.0, 1.0) for value in outputs[register]] for register in colors
        }

    @property
    def needs_quads(self) -> bool:
        """Whether a result can depend on derivatives. Sampling one level with one filter does not."""
        return self.program.needs_derivatives and any(
            each.unit is None or each.opcode == "LODQ" or needs_lod(self.textures[each.unit])
            for each in self.program.instructions
            if OPCODES[each.opcode].derives
        )


class BoundEnvironment(Environment):
    """Constants and textures. `draw` must have been loaded in the prologue."""

    def __init__(self, stage: Stage, draw: Draw) -> None:
        self.stage, self.draw = stage, draw

    def constant_buffer(self, slot: int) -> tuple[Pointer, Value]:
        binding = self.draw.constants[self.stage.program.stage][slot]
        return cast(binding.data, f32), binding.size

    def texture(
        self, opcode: str, target: str, unit: int, sources: list[list[Value]], offsets: list[Value] | None
    ) -> list[Value]:
        with prologue():
            binding = self.draw.textures[self.stage.program.stage][unit]
            view, sampler = binding.view, binding.sampler
        key, has_quads = self.stage.textures[unit], self.stage.needs_quads
        return texture_instruction(key, view, sampler, opcode, target, sources, offsets, has_quads)
