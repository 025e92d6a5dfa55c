"""A shader with the texture keys that its code depends on, and the bindings that every stage reads alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from swr.jit.sampler import TextureKey, needs_lod, texture_instruction
from swr.jit.sampler.images import image_instruction
from swr.jit.shader import Environment
from swr.jit.shader.environment import Access, Index
from swr.jit.shader.resources import for_each_distinct
from swr.native.records.cancellation import Watch
from swr.native.records.jobs import Draw
from swr.native.simd import flow
from swr.native.simd.arith import clamp, select
from swr.native.simd.builder import current, own_prologue, prologue
from swr.native.simd.memory import Pointer, cast, table
from swr.native.simd.value import Value, bitcast, boolean, broadcast, f32, i32, splat, u32
from swr.state.limits import MAX_SAMPLES
from swr.state.pipeline import SAMPLE_POSITIONS
from swr.tgsi import OPCODES, Program

Outputs = dict[int, list[Value]]  # four vectors for each register
COLORS = ("COLOR", "BCOLOR")


@dataclass(frozen=True)
class Stage:
    program: Program
    textures: tuple[TextureKey | None, ...] = ()  # by slot
    clamps_colors: bool = False
    handles: tuple[TextureKey, ...] = ()  # all that a handle can lead to, if it uses any

    def output(self, semantic: str, index: int = 0) -> int | None:
        """The output register that the shader writes with this semantic, if any."""
        for register, each in self.program.outputs.items():
            if (each.semantic, each.semantic_index) == (semantic, index) and each.channels:
                return register
        return None

    def fed_by(self, earlier: "Stage") -> dict[int, int]:
        """Map each input that the shader reads to the earlier stage's output with the same semantic."""
        inputs = ((register, each) for register, each in self.program.inputs.items() if each.channels)
        pairs = ((register, earlier.output(each.semantic, each.semantic_index)) for register, each in inputs)
        return {register: output for register, output in pairs if output is not None}

    def channels_read(self, semantic: str) -> set[int]:
        varyings = (*self.program.inputs.values(), *self.program.system_values.values())
        return {channel for each in varyings if each.semantic == semantic for channel in each.channels}

    @property
    def is_round(self) -> bool:
        """Whether its points are drawn as spheres, and its lines as tubes."""
        return self.output("BULGE") is not None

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


Use = Callable[[TextureKey | None, Pointer, Pointer, Value], list[Value]]  # a key, a view, a sampler, lanes


def standard_position(count: Value, index: Value) -> list[Value]:
    """The standard position of a sample within its pixel, or the centre if there is no such sample."""
    counts = range(MAX_SAMPLES + 1)
    places = [(*SAMPLE_POSITIONS.get(each, ()), *[(0, 0)] * MAX_SAMPLES)[:MAX_SAMPLES] for each in counts]
    entry = select(u32(index) < u32(count), i32(count) * MAX_SAMPLES + index, 0)
    return [table(f32, [0.5 + each[axis] / 16 for row in places for each in row])[entry] for axis in range(2)]


class BoundEnvironment(Environment):
    """Gives a shader the draw's buffers, textures and images. `draw` must be loaded in the prologue."""

    def __init__(self, stage: Stage, draw: Draw) -> None:
        self.stage, self.draw = stage, draw

    def watch(self) -> Watch:
        """The thread's watch, from the `Front` or `Shading` that is the function's first argument."""
        with prologue():
            return current.arguments[0].watch

    def buffer(self, slot: Index) -> tuple[Pointer, Value]:
        binding = self.draw.constants[self.stage.program.stage][slot]
        return cast(binding.data, f32), binding.size

    def _by_handle(self, handle: Value, lanes: Value, is_image: bool, use: Use) -> list[Value]:
        """Use the texture that a handle names, through a branch for each key that it could have."""
        handles, results = self.draw.handles, [flow.Variable(broadcast(f32, 0.0)) for _ in range(4)]
        binding = handles + select(handle < handles.kind, handle, 0)  # no key has the first entry's kind
        for rank, key in enumerate(self.stage.handles, 1):
            if key.is_image == is_image:
                with flow.when(binding.kind == rank):
                    view, sampler = binding.view, binding.sampler
                    with own_prologue():
                        for result, value in zip(results, use(key, view, sampler, lanes)):
                            result.value = bitcast(splat(value), f32)
        return [result.value for result in results]

    def _through(self, unit: Index, mask: Value, is_image: bool, use: Use) -> list[Value]:
        if isinstance(unit, Value):
            return for_each_distinct(unit, mask, partial(self._by_handle, is_image=is_image, use=use))
        with prologue():
            binding = self.draw.textures[self.stage.program.stage][unit]
            view, sampler = binding.view, binding.sampler
        return use(self.stage.textures[unit], view, sampler, mask)

    def texture(
        self,
        opcode: str,
        target: str,
        unit: Index,
        sources: list[list[Value]],
        offsets: list[Value] | None,
        active: Value,
    ) -> list[Value]:
        def use(key: TextureKey | None, view: Pointer, sampler: Pointer, lanes: Value) -> list[Value]:
            has_quads = self.stage.needs_quads
            return texture_instruction(key, view, sampler, opcode, target, sources, offsets, has_quads)

        return self._through(unit, active, False, use)

    def image(
        self, opcode: str, target: str, unit: Index, sources: Sequence[Sequence[Value]], access: Access
    ) -> list[Value]:
        def use(key: TextureKey | None, view: Pointer, sampler: Pointer, lanes: Value) -> list[Value]:
            return image_instruction(key, view, sampler, opcode, target, sources, lanes)

        return self._through(unit, access.active, True, use)

    def samples_of(self, slot: int | None, index: Value | None = None) -> list[Value]:
        assert slot is not None
        count = bitcast(self.texture("TXQS", "2D_MSAA", slot, [], None, broadcast(boolean, True))[0], i32)
        return [count] if index is None else standard_position(count, index)
