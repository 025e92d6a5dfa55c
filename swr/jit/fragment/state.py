"""All the state that a draw's fragment code depends on, and what follows from it."""

from dataclasses import dataclass

from swr.jit import blend, depth_stencil
from swr.jit.linkage import Linkage
from swr.jit.shader.plan import cost_of
from swr.jit.stage import Stage
from swr.state.enums import Func
from swr.state.formats import Format, layout
from swr.state.pipeline import BlendState, DepthStencilAlphaState

_KEEP_ONE_END = (Func.LESS, Func.LEQUAL, Func.GREATER, Func.GEQUAL)


@dataclass(frozen=True)
class FragmentState:
    stage: Stage
    linkage: Linkage
    tests: DepthStencilAlphaState  # a test is enabled only if the target has its plane
    blending: BlendState
    colors: tuple[Format | None, ...]
    depth_stencil: Format | None
    samples: int
    multisamples: bool  # if false, all of a pixel's samples lie at its centre
    is_stippled: bool
    masks_samples: bool
    counts: bool  # whether a query counts its invocations or samples
    is_deferred: bool = False
    is_sorted: bool = False  # as well as deferred: its colours are kept, to be blended in order of depth
    forces_samples: bool = False  # whether the state asks for per-sample shading
    window_rectangles: int = 0
    keeps_inside: bool = False  # whether the window rectangles include pixels, rather than exclude them

    def interpolates_at(self, location: str) -> bool:
        inputs = self.stage.program.inputs.values()
        return self.multisamples and any(each.location == location and each.channels for each in inputs)

    @property
    def is_per_sample(self) -> bool:
        asks_which = self.stage.channels_read("SAMPLEID") or self.stage.channels_read("SAMPLEPOS")
        if self.samples > 1 and self.fetched_colors:
            return True
        return self.interpolates_at("SAMPLE") or (
            self.multisamples and bool(asks_which or self.forces_samples)
        )

    @property
    def needs_depths(self) -> bool:
        return self.tests.depth.enabled or 2 in self.stage.channels_read("POSITION")

    @property
    def has_window(self) -> bool:
        return self.keeps_inside or self.window_rectangles > 0

    @property
    def sample_mask_output(self) -> int | None:
        return self.stage.output("SAMPLEMASK") if self.multisamples else None

    @property
    def shader_decides_tests(self) -> bool:
        exports_stencil = self.tests.stencil[0].enabled and self.stage.output("STENCIL") is not None
        return exports_stencil or self.stage.output("POSITION") is not None

    @property
    def shader_decides_coverage(self) -> bool:
        return (
            self.stage.program.discards
            or self.sample_mask_output is not None
            or self.tests.alpha.enabled
            or self.blending.alpha_to_coverage
            or self.linkage.is_smooth
        )

    @property
    def tests_early(self) -> bool:
        """Whether the stencil and depth tests, with their writes, happen before the shader runs."""
        is_forced = self.stage.has("FS_EARLY_DEPTH_STENCIL")
        stores = self.stage.program.usage.writes  # a shader must store for hidden fragments too
        return is_forced or not (self.shader_decides_tests or self.shader_decides_coverage or stores)

    @property
    def can_reject_early(self) -> bool:
        """Whether samples that will fail the late tests can be dropped before shading, unnoticed."""
        changes_anything = depth_stencil.writes_stencil(self.tests) or self.stage.program.usage.writes
        return not (self.shader_decides_tests or changes_anything)

    @property
    def outputs_tested_first(self) -> set[int]:
        """The shader's depth, if it pays to work that out first and to colour only what then passes."""
        program, depth = self.stage.program, self.stage.output("POSITION")
        is_unnoticed = program.is_repeatable and not (self.tests.stencil[0].enabled or self.counts)
        if depth is None or self.tests_early or not (self.tests.depth.enabled and is_unnoticed):
            return set()
        return {depth} if 2 * cost_of(program, {depth}) <= cost_of(program, program.outputs) else set()

    @property
    def fetched_colors(self) -> dict[int, Format]:
        program = self.stage.program
        registers = (
            each.sources[0].register.offset for each in program.instructions if each.opcode == "FBFETCH"
        )
        buffers = {program.outputs[register].semantic_index for register in registers}
        return {index: format for index, format in enumerate(self.colors) if format and index in buffers}

    @property
    def written_colors(self) -> dict[int, Format]:
        buffers = self.colors[:1] if blend.uses_second_source(self.blending) else self.colors
        return {
            index: format
            for index, format in enumerate(buffers)
            if format and self.blending.for_target(index).colormask and self.color_output(index) is not None
        }

    def color_output(self, buffer: int) -> int | None:
        return self.stage.output("COLOR", 0 if self.stage.has("FS_COLOR0_WRITES_ALL_CBUFS") else buffer)

    @property
    def sources(self) -> dict[int, int]:
        """The output register of each colour buffer that is written."""
        registers = {index: self.color_output(index) for index in self.written_colors}
        return {index: register for index, register in registers.items() if register is not None}

    @property
    def rejects_by_depth(self) -> bool:
        """Whether the back end may drop what fails the depth test, by its own 31-bit keys."""
        if self.depth_stencil is None or not self.tests.depth.enabled:
            return False
        row = layout(self.depth_stencil)
        return (row.depth_is_float or row.depth_bits < 32) and self.can_reject_early

    @property
    def _depth_alone_tests(self) -> bool:
        """Whether the back end's own depth test suffices. It counts nothing."""
        return (
            (self.rejects_by_depth and self.tests.depth.func in _KEEP_ONE_END)
            and not self.tests.stencil[0].enabled
            and not (self.is_stippled or self.masks_samples or self.counts or self.has_window)
        )

    @property
    def _hides_what_came_before(self) -> bool:
        return all(
            index in self.written_colors and not blend.reads_destination(self.blending, index, format)
            for index, format in enumerate(self.colors)
            if format
        )

    @property
    def _needs_only_an_id(self) -> bool:
        """Whether the shader can run later, without its depth, its coverage and the parts of a polygon."""
        read = self.stage.channels_read
        needs_coverage = read("SAMPLEMASK") or read("HELPER_INVOCATION")
        is_pure = self.stage.program.is_repeatable and not self.fetched_colors
        return is_pure and not (2 in read("POSITION") or needs_coverage or self.linkage.is_unfilled)

    @property
    def can_defer(self) -> bool:
        """Whether each sample ends up as if only its nearest fragment had ever been shaded."""
        hides = (
            self.tests.depth.writemask and self._hides_what_came_before and not self.shader_decides_coverage
        )
        return hides and self._depth_alone_tests and self._needs_only_an_id

    @property
    def can_sort(self) -> bool:
        """Whether its fragments can be listed by depth and id, and shaded once in each pixel afterwards."""
        first = self.written_colors.get(0)
        has_color = first is not None and not layout(first).is_pure_integer
        is_by_pixel = not self.is_per_sample and self.sample_mask_output is None
        return has_color and is_by_pixel and self._depth_alone_tests and self._needs_only_an_id
