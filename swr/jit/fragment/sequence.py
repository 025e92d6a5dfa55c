"""Takes each vector of fragments through tests, shader and merge. A deferred draw is already tested."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

from swr.jit import shader
from swr.jit.fragment.colors import Colors
from swr.jit.fragment.fragments import Fragments, each_of, load_tile
from swr.jit.fragment.inputs import FragmentInputs
from swr.jit.fragment.sample_tests import passing
from swr.jit.fragment.state import FragmentState
from swr.native.records.back import COVERAGE_SHIFT, Shading
from swr.native.records.targets import SPARE_PIXEL, TILE_PIXELS
from swr.native.simd import flow
from swr.native.simd.arith import minimum, popcount, select
from swr.native.simd.atomics import fetch_add
from swr.native.simd.builder import prologue
from swr.native.simd.lanes import any_lane, count_lanes, lane_index, shuffle, total
from swr.native.simd.memory import load
from swr.native.simd.value import Value, bitcast, boolean, broadcast, i32, i64, lane_count, u32

_STIPPLE_MASK = 31
_SHORT_SHADER = 48  # instructions. A longer one would gain little for twice the time to compile


class _QueryCounts:
    """Counts shader invocations and passed samples for queries. It is dead code unless it is published."""

    def __init__(self) -> None:
        self._invocations, self._passed = flow.Variable(i64(0)), flow.Variable(broadcast(u32, 0))

    def shaded(self, coverage: Value) -> None:
        self._invocations.value += count_lanes(coverage != 0)

    def passed(self, coverage: Value) -> None:
        self._passed.value += popcount(coverage)

    def publish(self, shading: Shading) -> None:
        fetch_add(shading.job.counters.ps_invocations, self._invocations.value)
        fetch_add(shading.job.counters.samples_passed, total(self._passed.value))


def _must_wait(words: Value) -> Value:
    """The lanes that share a sample with a lane of an earlier quad, whose result they must see."""
    lanes = words.lanes
    waits, nothing = broadcast(boolean, False), broadcast(u32, 0)
    for distance in range(4, lanes, 4):
        earlier = shuffle(nothing, range(lanes - distance, 2 * lanes - distance), words)
        waits |= ((earlier ^ words) & TILE_PIXELS - 1 == 0) & ((earlier & words) >> COVERAGE_SHIFT != 0)
    return waits


@contextmanager
def _in_turns(words: Value, may_overlap: Value | None) -> Iterator[Value]:
    """Repeat the block so that overlapping quads run in order. Yields the coverage of those that run."""
    if may_overlap is None:
        yield words >> COVERAGE_SHIFT
        return
    waiting = flow.Variable(words)
    with flow.loop() as leave_if:
        own, waiting.value = flow.Variable(waiting.value), 0
        with flow.when(may_overlap, likely=False):
            waits = _must_wait(own.value)
            own.value, waiting.value = select(waits, 0, own.value), select(waits, own.value, 0)
        yield own.value >> COVERAGE_SHIFT
        leave_if(~any_lane(waiting.value != 0))


def _masked(fragments: Fragments, coverage: Value) -> Value:
    """Apply the window rectangles, the polygon stipple and the sample mask to the coverage."""
    state, pipeline = fragments.state, fragments.pipeline
    if state.has_window:
        (x, y), is_inside = fragments.pixel, broadcast(boolean, False)
        for box in map(pipeline.window_rectangles.__add__, range(state.window_rectangles)):
            is_inside |= (x >= box.x0) & (x < box.x1) & (y >= box.y0) & (y < box.y1)
        coverage = select(is_inside if state.keeps_inside else ~is_inside, coverage, 0)
    if state.is_stippled:
        x, y = (each & _STIPPLE_MASK for each in fragments.pixel)
        is_set = i32(pipeline.polygon_stipple[y]) << x < 0
        coverage = select(is_set | ~fragments.primitive.is_drawn_as(3), coverage, 0)
    return coverage & pipeline.sample_mask if state.masks_samples else coverage


def _shade(fragments: Fragments, covered: Value, counts: _QueryCounts) -> None:
    state, stage = fragments.state, fragments.state.stage
    coverage = _masked(fragments, covered)
    if state.tests_early:
        coverage = passing(fragments, coverage, {})
        counts.passed(coverage)
        covered = coverage if stage.has("FS_POST_DEPTH_COVERAGE") else covered
    elif state.can_reject_early:
        coverage = passing(fragments, coverage, {}, writes=False)

    inputs = cache(lambda: FragmentInputs(fragments, covered))
    if tested := state.outputs_tested_first:
        outputs, alive = shader.run(stage.program, inputs(), coverage != 0, tested)
        coverage = passing(fragments, select(alive, coverage, 0), outputs, writes=False)

    with flow.when(any_lane(coverage != 0)):
        counts.shaded(coverage)
        outputs, alive = shader.run(stage.program, inputs(), coverage != 0)
        colors, coverage = Colors(fragments, outputs), select(alive, coverage, 0)
        if state.linkage.is_smooth:
            coverage = colors.smooth(coverage)
        if state.sample_mask_output is not None:
            coverage &= bitcast(outputs[state.sample_mask_output][0], u32)
        coverage = colors.apply_alpha(coverage)
        if not state.tests_early:
            coverage = passing(fragments, coverage, outputs)
            counts.passed(coverage)
        (colors.keep if state.is_sorted else colors.merge)(coverage)


@dataclass(frozen=True)
class Shade(FragmentState):
    parameters: ClassVar = (Shading,)

    @property
    def takes_two_vectors(self) -> bool:
        program = self.stage.program
        return len(program.instructions) <= _SHORT_SHADER and not program.asks_of_neighbours

    def emit(self, shading: Shading) -> None:
        with prologue():
            tile, lanes, all_words = load_tile(self, shading), shading.lane_count, shading.words
        counts = _QueryCounts()
        with flow.counting(0, lanes, lane_count()) as at:
            words = select(lane_index() < lanes - at, load(all_words + at), SPARE_PIXEL)
            has_several = shading.slots[at] != shading.slots[minimum(at + lane_count(), lanes) - 1]
            with _in_turns(words, None if self.is_deferred else has_several) as covered:
                with each_of(self.samples if self.is_per_sample else 1) as sample:
                    own = covered & 1 << sample if self.is_per_sample else covered
                    _shade(Fragments(self, tile, at, words, sample), own, counts)
        if self.counts:
            counts.publish(shading)
