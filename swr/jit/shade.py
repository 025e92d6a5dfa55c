"""Fragment shading and the output merge, for the lanes that the back end has gathered.

A lane's *coverage* has a bit for each sample that is still alive. A deferred draw has been through the
depth test already, and has no other.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, ClassVar

from swr.jit import blend, depth_stencil, shader
from swr.jit.interpolation import Interpolator
from swr.jit.linkage import Linkage
from swr.jit.planes import Pixels, Quads
from swr.jit.stage import BoundEnvironment, Outputs, Stage
from swr.native import flow
from swr.native.arith import clamp, popcount, rint, round_to_i32, select
from swr.native.atomics import fetch_add
from swr.native.depth import float_key, unorm_key
from swr.native.emit import prologue
from swr.native.lanes import any_lane, count_lanes, lane_index, shuffle, total
from swr.native.memory import Pointer, load
from swr.native.records.back import COVERAGE_SHIFT, LANE_ROW, Shading
from swr.native.records.pipeline import SUBPIXELS
from swr.native.records.targets import DEPTH_STENCIL, PLANE_WORDS, TILE_PIXELS, pixel_x, pixel_y
from swr.native.value import Value, bitcast, boolean, broadcast, constant, f32, f64, i32, i64, lane_count, u32
from swr.state.enums import Func
from swr.state.formats import Format, layout
from swr.state.pipeline import BlendState, DepthStencilAlphaState


@dataclass(frozen=True)
class Shade:
    stage: Stage
    linkage: Linkage
    tests: DepthStencilAlphaState
    blending: BlendState
    colors: tuple[Format | None, ...]
    depth_stencil: Format | None
    samples: int
    is_stippled: bool
    masks_samples: bool
    counts: bool  # for queries
    is_deferred: bool = False
    parameters: ClassVar = (Shading,)

    def reads(self, semantic: str, channel: int | None = None) -> bool:
        program = self.stage.program
        return any(
            each.semantic == semantic and (channel in each.channels if channel else each.channels)
            for each in (*program.inputs.values(), *program.system_values.values())
        )

    def interpolates_at(self, location: str) -> bool:
        inputs = self.stage.program.inputs.values()
        return self.samples > 1 and any(each.location == location and each.channels for each in inputs)

    @property
    def is_per_sample(self) -> bool:
        return self.interpolates_at("SAMPLE") or (
            self.samples > 1 and any(map(self.reads, ("SAMPLEID", "SAMPLEPOS")))
        )

    @property
    def shader_decides_tests(self) -> bool:
        return any(self.stage.output(semantic) is not None for semantic in ("POSITION", "STENCIL"))

    @property
    def shader_decides_coverage(self) -> bool:
        return (
            self.stage.program.discards
            or self.stage.output("SAMPLEMASK") is not None
            or self.tests.alpha.enabled
            or self.blending.alpha_to_coverage
            or self.linkage.is_smooth
        )

    @property
    def sources(self) -> dict[int, int]:
        """The output register of each colour buffer that is written."""
        is_broadcast = self.stage.program.properties.get("FS_COLOR0_WRITES_ALL_CBUFS")
        buffers = self.colors[:1] if blend.uses_second_source(self.blending) else self.colors
        registers = {
            index: self.stage.output("COLOR", 0 if is_broadcast else index)
            for index, format in enumerate(buffers)
            if format and self.blending.for_target(index).colormask
        }
        return {index: register for index, register in registers.items() if register is not None}

    @property
    def can_defer(self) -> bool:
        """Whether each sample ends up as if only its nearest fragment had ever been shaded."""
        depth, row = self.tests.depth, layout(self.depth_stencil) if self.depth_stencil else None
        keeps_nearest = (
            depth.enabled
            and depth.writemask
            and depth.func in (Func.LESS, Func.LEQUAL, Func.GREATER, Func.GEQUAL)
        )
        overwrites_all = all(
            index in self.sources and not blend.reads_destination(self.blending, index, format)
            for index, format in enumerate(self.colors)
            if format
        )
        return (
            keeps_nearest
            and overwrites_all
            and row is not None
            and (row.depth_is_float or 0 < row.depth_bits <= 24)
            and not (row.has_stencil and self.tests.stencil[0].enabled)
            and not (self.shader_decides_tests or self.shader_decides_coverage or self.is_per_sample)
            and not (self.reads("POSITION", 2) or self.reads("SAMPLEMASK") or self.reads("HELPER_INVOCATION"))
            and not (self.is_stippled or self.masks_samples or self.counts or self.linkage.is_unfilled)
        )

    def emit(self, shading: Shading) -> None:
        _Shader(self, shading).emit()


def _must_wait(words: Value) -> Value:
    """The lanes that share a sample with a lane of an earlier quad, whose result they must see."""
    lanes = words.lanes
    waits, nothing = broadcast(boolean, False), constant(0, u32, lanes)
    for distance in range(4, lanes, 4):
        earlier = shuffle(nothing, range(lanes - distance, 2 * lanes - distance), words)
        waits |= ((earlier ^ words) & TILE_PIXELS - 1 == 0) & ((earlier & words) >> COVERAGE_SHIFT != 0)
    return waits


class _Shader(BoundEnvironment):
    """The fields that are set in `emit` and `shade` describe the vector of fragments in hand."""

    def __init__(self, recipe: Shade, shading: Shading) -> None:
        with prologue():
            super().__init__(recipe.stage, shading.draw)
            self.pipeline, self.corner = shading.job.pipeline, (shading.x, shading.y)
            self.planes = {index: shading.planes[index] for index in (*recipe.sources, DEPTH_STENCIL)}
        self.recipe, self.shading = recipe, shading
        self.invocations, self.passed = flow.Variable(i64(0)), flow.Variable(broadcast(u32, 0))

    def emit(self) -> None:
        recipe, shading = self.recipe, self.shading
        lanes, all_words = shading.lane_count, shading.words
        with flow.counting(0, lanes, lane_count()) as self.at:
            words = select(lane_index() < lanes - self.at, load(all_words + self.at), 0)
            index = i32(words & TILE_PIXELS - 1)
            self.pixel = pixel_x(index) + self.corner[0], pixel_y(index) + self.corner[1]
            self.access: Any = (
                Pixels(index) if recipe.is_deferred and not recipe.stage.needs_quads else Quads(index)
            )
            if recipe.is_deferred:
                self.shade(words >> COVERAGE_SHIFT)
            else:
                self.shade_in_order(words)
        if recipe.counts:
            fetch_add(shading.job.counters.ps_invocations, self.invocations.value)
            fetch_add(shading.job.counters.samples_passed, total(self.passed.value))

    def shade_in_order(self, words: Value) -> None:
        waiting = flow.Variable(words)
        with flow.loop() as leave_if:
            waits = _must_wait(waiting.value)
            coverage = select(waits, 0, waiting.value >> COVERAGE_SHIFT)
            with self.each_sample(self.recipe.is_per_sample) as self.sample:
                self.shade(coverage & 1 << self.sample if self.recipe.is_per_sample else coverage)
            leave_if(~any_lane(waits))
            waiting.value = select(waits, waiting.value, 0)

    sample: Any = 0

    @contextmanager
    def each_sample(self, is_needed: bool = True) -> Iterator[Any]:
        if self.recipe.samples == 1 or not is_needed:
            yield 0
        else:
            with flow.counting(0, self.recipe.samples) as sample:
                yield u32(sample)

    def shade(self, coverage: Value) -> None:
        recipe, pipeline = self.recipe, self.pipeline
        self.primitive = Interpolator(recipe.linkage, self.shading, pipeline, self.at, self.pixel)
        self.is_front, self.covered = self.primitive.is_front, coverage
        if recipe.is_stippled:
            x, y = (u32(each) & 31 for each in self.pixel)
            is_set = pipeline.polygon_stipple[i32(y)] >> 31 - x & 1 != 0
            coverage = select(is_set | ~self.primitive.is_drawn_as(3), coverage, 0)
        if recipe.masks_samples:
            coverage &= pipeline.sample_mask

        is_early = not (recipe.shader_decides_tests or recipe.shader_decides_coverage)
        is_early |= bool(recipe.stage.program.properties.get("FS_EARLY_DEPTH_STENCIL"))
        if is_early:
            coverage = self.test(coverage, {})
        elif not (recipe.shader_decides_tests or depth_stencil.writes_stencil(recipe.tests)):
            coverage = self.test(coverage, {}, writes=False)  # a failure has no effect, so spare the shader
        if recipe.stage.program.properties.get("FS_POST_DEPTH_COVERAGE"):
            self.covered = coverage

        with flow.when(any_lane(coverage != 0)):
            outputs, alive = self.run_shader(coverage != 0)
            coverage = self.shader_coverage(outputs, select(alive, coverage, 0))
            if not is_early:
                coverage = self.test(coverage, outputs)
            if recipe.counts:
                self.passed.value = self.passed.value + popcount(coverage)
            self.merge(outputs, coverage)

    def run_shader(self, mask: Value) -> tuple[Outputs, Value]:
        recipe, primitive = self.recipe, self.primitive
        if recipe.is_per_sample:
            primitive.places["CENTER"] = primitive.sample_offset(self.sample)
        elif recipe.interpolates_at("CENTROID"):
            primitive.find_centroid(recipe.samples)
        if recipe.counts:
            self.invocations.value = self.invocations.value + count_lanes(mask)
        outputs, alive = shader.run(recipe.stage.program, self, mask)
        integers = [r for index, r in recipe.sources.items() if layout(recipe.colors[index]).is_pure_integer]
        outputs = recipe.stage.clamped(outputs) | {register: outputs[register] for register in integers}
        if recipe.linkage.is_smooth:
            share = primitive.smooth_coverage()
            alive &= share > 0.0
            for register in set(recipe.sources.values()) - set(integers):
                outputs[register] = [*outputs[register][:3], outputs[register][3] * share]
        return outputs, alive

    def shader_coverage(self, outputs: Outputs, coverage: Value) -> Value:
        """The sample mask, alpha to coverage, alpha to one and the alpha test. It may change `outputs`."""
        recipe = self.recipe
        if (register := recipe.stage.output("SAMPLEMASK")) is not None and recipe.samples > 1:
            coverage &= bitcast(outputs[register][0], u32)
        register, first = recipe.stage.output("COLOR"), recipe.colors[0] if recipe.colors else None
        if register is None or (first and layout(first).is_pure_integer):
            return coverage
        if recipe.blending.alpha_to_coverage:
            coverage &= (1 << u32(round_to_i32(clamp(outputs[register][3], 0.0, 1.0) * recipe.samples))) - 1
        if recipe.blending.alpha_to_one:
            for index, each in recipe.sources.items():
                if not layout(recipe.colors[index]).is_pure_integer:
                    outputs[each] = [*outputs[each][:3], broadcast(f32, 1.0)]
        if recipe.tests.alpha.enabled:
            passes = depth_stencil.compare(
                recipe.tests.alpha.func, outputs[register][3], self.pipeline.alpha_reference
            )
            coverage = select(passes, coverage, 0)
        return coverage

    def plane(self, attachment: int, plane: int, sample: Any) -> Pointer:
        return self.planes[attachment] + (plane * self.recipe.samples + sample) * PLANE_WORDS

    def depth_of(self, sample: Any) -> Value:
        return load(self.shading.depths + (self.at + sample * LANE_ROW))

    def test(self, coverage: Value, outputs: Outputs, writes: bool = True) -> Value:
        """The stencil and depth tests. Returns the coverage that passes."""
        recipe, state = self.recipe, self.recipe.tests
        if recipe.is_deferred or recipe.depth_stencil is None:
            return coverage
        row = layout(recipe.depth_stencil)
        depth_register, stencil_register = (
            recipe.stage.output(name) if outputs else None for name in ("POSITION", "STENCIL")
        )
        references = self.pipeline.stencil_reference
        reference = select(self.is_front | (not state.stencil[1].enabled), references[0], references[1])
        if stencil_register is not None:
            reference = bitcast(outputs[stencil_register][1], u32) & 0xFF

        survivors = flow.Variable(coverage & 0)
        with self.each_sample() as sample:
            mask, new_key, old_key, old_stencil = coverage >> sample & 1 != 0, None, None, None
            planes = [self.plane(DEPTH_STENCIL, plane, sample) for plane in (0, int(row.has_depth))]
            if row.has_depth and state.depth.enabled:
                depth = self.depth_of(sample)
                if depth_register is not None:
                    depth = clamp(
                        outputs[depth_register][2], self.primitive.row("z_low"), self.primitive.row("z_high")
                    )
                new_key, old_key = depth_to_key(recipe.depth_stencil, depth), self.access.read(planes[0])
            if row.has_stencil and state.stencil[0].enabled:
                old_stencil = self.access.read(planes[1])
            passed, *results = depth_stencil.test(
                state, mask, self.is_front, new_key, old_key, old_stencil, reference
            )
            for plane, result in zip(planes, results):
                if writes and result is not None:
                    self.access.write(plane, result, mask)
            survivors.value = survivors.value | u32(passed) << sample
        return survivors.value

    def merge(self, outputs: Outputs, coverage: Value) -> None:
        recipe, second = self.recipe, self.recipe.stage.output("COLOR", 1)
        with self.each_sample() as sample:
            for index, register in recipe.sources.items():
                format = recipe.colors[index]
                planes = [self.plane(index, plane, sample) for plane in range(layout(format).words)]
                words = blend.merge(
                    recipe.blending,
                    index,
                    format,
                    outputs[register],
                    None if second is None else outputs[second],
                    lambda: [self.pipeline.blend_color[channel] for channel in range(4)],
                    lambda planes=planes: list(map(self.access.read, planes)),  # type: ignore[misc]
                )
                for plane, word in zip(planes, words):
                    self.access.write(plane, word, coverage >> sample & 1 != 0)

    def input(self, register: int, channel: int, vertex: int | None) -> Value:
        varying, linkage = self.stage.program.inputs[register], self.recipe.linkage
        link = next((each for each in linkage.links if each.register == register), None)
        if link:
            value = self.primitive.attribute(link, channel, varying.location)
        elif varying.semantic in ("POSITION", "PRIM_ID"):
            value = self.system_value(varying.semantic, channel)
        elif varying.semantic == "FACE" and channel == 0:
            value = select(self.is_front, 1.0, -1.0)
        else:
            value = broadcast(f32, float(channel == 3))
        if register in linkage.sprites:
            return select(self.primitive.is_drawn_as(1), self.primitive.sprite_coordinate(channel), value)
        return value

    def system_value(self, semantic: str, channel: int) -> Value:
        if semantic == "POSITION":
            return self.position(channel)
        if semantic == "SAMPLEPOS":
            return self.sample_shift(channel) + 0.5 if channel < 2 else f32(0.0)
        if channel:
            return u32(int(semantic == "FACE" and channel == 3))
        if semantic == "PRIM_ID":
            return self.primitive.row("primitive_id")
        return {"FACE": -i32(self.is_front), "SAMPLEID": u32(self.sample), "SAMPLEMASK": self.covered}[
            semantic
        ]

    def sample_shift(self, axis: int) -> Value:
        rules = self.pipeline.coverage
        offsets = (rules.sample_x, rules.sample_y)[axis]
        return f32(offsets[self.sample]) * (1 / SUBPIXELS) if self.recipe.is_per_sample else f32(0.0)

    def position(self, channel: int) -> Value:
        properties, samples = self.stage.program.properties, self.recipe.samples
        if channel == 3:
            return self.primitive.plane("sum", self.primitive.places["CENTER"])
        if channel == 2:  # the samples' mean lies at the centre
            if self.recipe.is_per_sample or samples == 1:
                return self.depth_of(self.sample)
            depths = [self.depth_of(sample) for sample in range(samples)]
            return sum(depths[1:], depths[0]) * (1 / samples)
        centre = f32(self.pixel[channel]) + (self.sample_shift(channel) + 0.5)
        if channel == 1 and properties.get("FS_COORD_ORIGIN") == "LOWER_LEFT":
            centre = self.pipeline.height - centre
        return centre - 0.5 if properties.get("FS_COORD_PIXEL_CENTER") == "INTEGER" else centre


def depth_to_key(format: Format, depth: Value) -> Value:
    row = layout(format)
    if row.depth_is_float:
        return float_key(depth)
    top = float((1 << row.depth_bits) - 1)
    return unorm_key(depth, top) if row.depth_bits <= 24 else u32(i64(rint(f64(depth) * top)))
