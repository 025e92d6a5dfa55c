"""The stencil and depth tests of a vector of fragments, sample by sample, against the hot tile."""

from swr.jit import depth_stencil
from swr.jit.fragment.fragments import Fragments
from swr.jit.stage import Outputs
from swr.native.raster.depth import float_key, unorm_key
from swr.native.records.targets import DEPTH_STENCIL
from swr.native.simd import flow
from swr.native.simd.arith import clamp, rint, select
from swr.native.simd.value import Value, bitcast, f64, i64, u32
from swr.state.formats import Format, layout

_FLOAT32_BITS = 24


def depth_to_key(format: Format, depth: Value) -> Value:
    row = layout(format)
    if row.depth_is_float:
        return float_key(depth)
    top = float((1 << row.depth_bits) - 1)
    return unorm_key(depth, top) if row.depth_bits <= _FLOAT32_BITS else u32(i64(rint(f64(depth) * top)))


def _exported(fragments: Fragments, outputs: Outputs, semantic: str, channel: int) -> Value | None:
    register = fragments.state.stage.output(semantic)
    return outputs[register][channel] if register in outputs else None


def _stencil_reference(fragments: Fragments, outputs: Outputs) -> Value:
    if (exported := _exported(fragments, outputs, "STENCIL", 1)) is not None:
        return bitcast(exported, u32) & depth_stencil.STENCIL_MAX
    references, is_two_sided = fragments.pipeline.stencil_reference, fragments.state.tests.stencil[1].enabled
    return select(fragments.is_front, references[0], references[int(is_two_sided)])


def _exported_key(fragments: Fragments, outputs: Outputs, format: Format) -> Value | None:
    if (
        not fragments.state.tests.depth.enabled
        or (depth := _exported(fragments, outputs, "POSITION", 2)) is None
    ):
        return None
    return depth_to_key(format, clamp(depth, *map(fragments.primitive.row, ("z_low", "z_high"))))


def passing(fragments: Fragments, coverage: Value, outputs: Outputs, writes: bool = True) -> Value:
    """The coverage that passes both tests. `outputs` is empty if the shader has not run yet."""
    format, tests, access = fragments.state.depth_stencil, fragments.state.tests, fragments.access
    if format is None or not (tests.depth.enabled or tests.stencil[0].enabled):
        return coverage
    row, reference = layout(format), _stencil_reference(fragments, outputs)
    survivors, exported = flow.Variable(coverage & 0), _exported_key(fragments, outputs, format)
    with fragments.each_sample(coverage) as (sample, mask):
        keys, stencils = (fragments.plane(DEPTH_STENCIL, plane, sample) for plane in (0, int(row.has_depth)))
        new_key = old_key = old_stencil = None
        if tests.depth.enabled:
            new_key = depth_to_key(format, fragments.depth(sample)) if exported is None else exported
            old_key = access.read(keys)
        if tests.stencil[0].enabled:
            old_stencil = access.read(stencils)
        passed, *results = depth_stencil.test(
            tests, mask, fragments.is_front, new_key, old_key, old_stencil, reference
        )
        for plane, result in zip((keys, stencils), results):
            if writes and result is not None:
                access.write(plane, result, mask)
        survivors.value = survivors.value | u32(passed) << sample
    return survivors.value
