"""From a shader's colours to the hot tile: clamps, smoothing, what alpha does to coverage, and the merge."""

from functools import partial

from swr.jit import blend, depth_stencil
from swr.jit.fragment.fragments import Fragments
from swr.jit.planes import Pixels
from swr.jit.stage import Outputs
from swr.native.simd.arith import clamp, rint, round_to_i32, select
from swr.native.simd.lanes import store_interleaved
from swr.native.simd.memory import Pointer
from swr.native.simd.value import Value, broadcast, f32, u32
from swr.state.formats import Format, layout

_ALPHA = 3
_LEAST_ALPHA_BITS = 8


def _as_tested(alpha: Value, format: Format | None) -> Value:
    """Round alpha for the alpha test, which OpenGL does in fixed point if colour buffer 0 is."""
    if format is None or layout(format).normalized_range != (0.0, 1.0):
        return alpha
    bits = max(_LEAST_ALPHA_BITS, *(channel.bits for channel in layout(format).channels))
    return rint(clamp(alpha, 0.0, 1.0) * float((1 << bits) - 1))


def _read_all(fragments: Fragments, planes: list[Pointer]) -> list[Value]:
    return [fragments.access.read(plane) for plane in planes]


class Colors:
    """A fragment shader's colour outputs. Integer buffers get them unchanged, with no clamp or smoothing."""

    def __init__(self, fragments: Fragments, outputs: Outputs) -> None:
        self.fragments, self.state = fragments, fragments.state
        stage = self.state.stage
        self._integers = outputs
        self._floats = {
            register: list(color)
            for register, color in stage.clamped(outputs).items()
            if stage.program.outputs[register].semantic == "COLOR"
        }

    @property
    def _first_alpha(self) -> Value:
        register = self.state.stage.output("COLOR")
        return broadcast(f32, 1.0) if register is None else self._floats[register][_ALPHA]

    def smooth(self, coverage: Value) -> Value:
        share = self.fragments.primitive.smooth_coverage()
        for color in self._floats.values():
            color[_ALPHA] *= share
        return select(share > 0.0, coverage, 0)

    def apply_alpha(self, coverage: Value) -> Value:
        """Apply alpha to coverage, alpha to one and the alpha test, in order. Returns the coverage left."""
        state, first = self.state, next(iter(self.state.colors), None)
        if first and layout(first).is_pure_integer:
            return coverage
        if state.blending.alpha_to_coverage:
            coverage &= (1 << u32(round_to_i32(clamp(self._first_alpha, 0.0, 1.0) * state.samples))) - 1
        if state.blending.alpha_to_one:
            for color in self._floats.values():
                color[_ALPHA] = broadcast(f32, 1.0)
        if state.tests.alpha.enabled:
            pair = (
                _as_tested(a, first) for a in (self._first_alpha, self.fragments.pipeline.alpha_reference)
            )
            coverage = select(depth_stencil.compare(state.tests.alpha.func, *pair), coverage, 0)
        return coverage

    def keep(self, coverage: Value) -> None:
        """Store the first colour, premultiplied, for the back end to sort. A discarded fragment is clear."""
        ((index, format),) = self.state.written_colors.items()
        *rgb, alpha = self._floats[self.state.sources[index]]
        if limits := layout(format).normalized_range:
            rgb = [clamp(each, *limits) for each in rgb]
        alpha = clamp(alpha, 0.0, 1.0)
        shows = (coverage != 0) & (alpha > 0.0)
        place = self.fragments.tile.shading.colors + 4 * self.fragments.at
        store_interleaved(place, [select(shows, each, 0.0) for each in (*(c * alpha for c in rgb), alpha)])

    def merge(self, coverage: Value) -> None:
        fragments, state, access = self.fragments, self.state, self.fragments.access
        register = state.stage.output("COLOR", 1)
        second = None if register is None else self._floats[register]

        def blend_color() -> list[Value]:
            return [fragments.pipeline.blend_color[channel] for channel in range(4)]

        def merged(index: int, format: Format, planes: list[Pointer]) -> list[Value]:
            color = (self._integers if layout(format).is_pure_integer else self._floats)[state.sources[index]]
            old_words = partial(_read_all, fragments, planes)
            return blend.merge(state.blending, index, format, color, second, blend_color, old_words)

        if (
            isinstance(access, Pixels) and state.samples > 1 and not state.is_per_sample
        ):  # it reads no old words
            for index, format in state.written_colors.items():
                for rank, word in enumerate(merged(index, format, [])):
                    access.write_samples(
                        [fragments.plane(index, rank, k) for k in range(state.samples)], word, coverage
                    )
            return
        with fragments.each_sample(coverage) as (sample, mask):
            for index, format in state.written_colors.items():
                planes = [fragments.plane(index, plane, sample) for plane in range(layout(format).words)]
                for plane, word in zip(planes, merged(index, format, planes)):
                    access.write(plane, word, mask)
