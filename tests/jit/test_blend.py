from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr.jit.blend import merge, reads_destination, uses_second_source
from swr.state.enums import BlendFactor, BlendFunc, LogicOp, Mask
from swr.state.formats import Format
from swr.state.pipeline import BlendState, RenderTargetBlendState
from tests.jit.columns import map_columns, target_for, to_pixels, to_words
from tests.oracles import formats as oracle

COUNT = 64
BLENDABLE = """R8G8B8A8_UNORM B8G8R8X8_UNORM B8G8R8A8_SRGB R8G8B8A8_SNORM B5G6R5_UNORM R10G10B10A2_UNORM
    A8_UNORM I16_UNORM L8A8_UNORM R16G16_SNORM R16G16B16A16_FLOAT R32G32B32A32_FLOAT R11G11B10_FLOAT"""
ADDING = RenderTargetBlendState(True, rgb_dst_factor=BlendFactor.ONE, alpha_dst_factor=BlendFactor.ONE)

LOGIC = {
    "CLEAR": lambda s, d: s & 0,
    "NOR": lambda s, d: ~(s | d),
    "AND_INVERTED": lambda s, d: ~s & d,
    "COPY_INVERTED": lambda s, d: ~s,
    "AND_REVERSE": lambda s, d: s & ~d,
    "INVERT": lambda s, d: ~d,
    "XOR": lambda s, d: s ^ d,
    "NAND": lambda s, d: ~(s & d),
    "AND": lambda s, d: s & d,
    "EQUIV": lambda s, d: ~(s ^ d),
    "NOOP": lambda s, d: d,
    "OR_INVERTED": lambda s, d: ~s | d,
    "COPY": lambda s, d: s,
    "OR_REVERSE": lambda s, d: s | ~d,
    "OR": lambda s, d: s | d,
    "SET": lambda s, d: s | 0xFF,
}


def merged(state, name, source, old, source1=None, constant=None, index=0, seed=0):
    """The new pixels. This also checks that `reads_destination` foretold what `merge` did."""
    reads = []
    colors = [
        oracle.to_registers(name, source if each is None else each) for each in (source, source1, constant)
    ]

    def body(vectors):
        def old_words():
            reads.append(True)
            return vectors[12:]

        second = vectors[4:8] if uses_second_source(state) else None
        return merge(state, index, Format[name], vectors[:4], second, lambda: vectors[8:12], old_words)

    columns = [*np.hstack(colors).T, *to_words(old, np.random.default_rng(seed))]
    words = map_columns(body, columns, target_for(seed))
    assert len(reads) == reads_destination(state, index, Format[name])
    return to_pixels(words, old.shape[1])


def some_colors(rng, count=1):
    return rng.uniform(-1.3, 1.3, (count, COUNT, 4)).astype("f4").astype("f8")


def weight(name, colors):
    source, destination = colors["SRC"], colors["DST"]
    if name.startswith("INV_"):
        return 1 - weight(name.removeprefix("INV_"), colors)
    if name in ("ZERO", "ONE"):
        return float(name == "ONE")
    if name == "SRC_ALPHA_SATURATE":
        return np.where([True, True, True, False], np.minimum(source, 1 - destination)[:, 3:], 1)
    color, part = name.split("_")
    return colors[color][:, 3:] if part == "ALPHA" else colors[color]


def equation(func, source_factor, destination_factor, colors):
    source, destination = colors["SRC"], colors["DST"]
    s, d = source * weight(source_factor.name, colors), destination * weight(destination_factor.name, colors)
    return {
        "ADD": s + d,
        "SUBTRACT": s - d,
        "REVERSE_SUBTRACT": d - s,
        "MIN": np.minimum(source, destination),
        "MAX": np.maximum(source, destination),
    }[func.name]


@pytest.mark.parametrize("seed", range(6 * len(BlendFactor)))
def test_blending_follows_the_equations(seed):
    rng, factors, names = np.random.default_rng(seed), list(BlendFactor), BLENDABLE.split()
    name = names[seed % len(names)]
    # Each factor takes each of the four places.
    rgb, alpha = (
        (
            BlendFunc(rng.choice(5, p=[0.4, 0.2, 0.2, 0.1, 0.1])),
            *(factors[seed * k % 19 - seed // 19] for k in ks),
        )
        for ks in ((1, 3), (7, 11))
    )
    mask = Mask(int(rng.integers(16))) if seed % 3 == 0 else Mask.RGBA
    source, source1, constant, stored = some_colors(rng, 4)
    old = oracle.encode(name, stored)
    state = BlendState((RenderTargetBlendState(True, *rgb, *alpha, mask),))
    got = oracle.decode(name, merged(state, name, source, old, source1, constant, seed=seed))

    low, high = (-np.inf, np.inf) if "FLOAT" in name else (-1 if "SNORM" in name else 0, 1)
    colors = dict(zip(["SRC", "SRC1", "CONST"], np.clip([source, source1, constant], low, high)))
    colors["DST"] = oracle.decode(name, old)
    blended = np.hstack([equation(*rgb, colors)[:, :3], equation(*alpha, colors)[:, 3:]])
    exact = np.where([mask >> k & 1 for k in range(4)], blended, colors["DST"])
    below, above = (oracle.decode(name, oracle.encode(name, exact + error)) for error in (-1e-5, 1e-5))
    assert_array_equal(got, np.clip(got, below, above))


@pytest.mark.parametrize("name", ["B5G6R5_UNORM", "R16G16B16A16_SINT"])
@pytest.mark.parametrize("op", LogicOp, ids=lambda op: op.name)
def test_logic_ops_replace_blending(op, name):
    new, old = np.random.default_rng(op).integers(0, 256, (2, COUNT, oracle.size_bytes(name)), "u1")
    state = BlendState((ADDING,), logicop_enable=True, logicop_func=op)
    assert_array_equal(merged(state, name, oracle.decode(name, new), old, seed=op), LOGIC[op.name](new, old))


def test_a_logic_op_obeys_the_mask():
    name, old = "R8G8B8A8_UNORM", np.full((COUNT, 4), 0x0F, "u1")
    state = BlendState(
        (RenderTargetBlendState(colormask=Mask.G),), logicop_enable=True, logicop_func=LogicOp.XOR
    )
    assert_array_equal(merged(state, name, np.ones((COUNT, 4)), old), [[0x0F, 0xF0, 0x0F, 0x0F]] * COUNT)


@pytest.mark.parametrize(
    ("name", "state"),
    [
        ("R8G8B8A8_UINT", BlendState((ADDING,))),
        ("R16G16_FLOAT", BlendState((ADDING,), logicop_enable=True, logicop_func=LogicOp.XOR)),
        ("R8G8B8A8_SRGB", BlendState((ADDING,), logicop_enable=True, logicop_func=LogicOp.XOR)),
        ("R8G8B8A8_UNORM", BlendState((replace(ADDING, blend_enable=False),))),
    ],
)
def test_the_source_is_stored_where_the_state_does_not_apply(name, state):
    new, old = np.random.default_rng(0).integers(0, 100, (2, COUNT, 4), "u1")
    assert_array_equal(merged(state, name, oracle.decode(name, new), old), new)


@pytest.mark.parametrize(("is_independent", "expected"), [(False, 255), (True, 51)])
def test_a_target_has_its_own_state_only_if_independent(is_independent, expected):
    state = BlendState((ADDING, RenderTargetBlendState()), independent_blend_enable=is_independent)
    new = merged(state, "R8_UNORM", np.full((COUNT, 4), 0.2), np.full((COUNT, 1), 250, "u1"), index=1)
    assert_array_equal(new, expected)


def test_a_factor_of_zero_removes_an_infinity():
    name, keeping = "R32_FLOAT", replace(ADDING, rgb_src_factor=BlendFactor.ZERO)
    old = oracle.encode(name, np.full((COUNT, 4), 3.0))
    assert_array_equal(merged(BlendState((keeping,)), name, np.full((COUNT, 4), np.inf), old), old)


def test_masked_channels_keep_their_values_under_a_shared_exponent():
    name, state = "R9G9B9E5_FLOAT", BlendState((RenderTargetBlendState(colormask=Mask.G),))
    new = merged(state, name, np.full((COUNT, 4), 8.0), oracle.encode(name, [[1.0, 0.5, 0.25, 1.0]] * COUNT))
    assert_array_equal(oracle.decode(name, new), [[1.0, 8.0, 0.25, 1.0]] * COUNT)


def test_only_enabled_blending_uses_a_second_source():
    dual = replace(ADDING, alpha_dst_factor=BlendFactor.INV_SRC1_ALPHA)
    assert uses_second_source(BlendState((dual,)))
    assert not uses_second_source(BlendState((ADDING,)))
    assert not uses_second_source(BlendState((replace(dual, blend_enable=False),)))
    assert not uses_second_source(BlendState((dual,), logicop_enable=True))
