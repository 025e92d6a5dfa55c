import numpy as np
import pytest

from swr import gallium as g
from tests.gallium.bench import BLUE, FLOATS, GREEN, RED, Bench, F, T, assert_all, noise
from tests.oracles import formats as oracle
from tests.rig import ADDITIVE

LINEAR = g.TexFilter.LINEAR


def blitted(old, source, dst_box, src_box, filters=False):
    """A blit of (layer, y, x, channel), one axis at a time. Layers are never mixed."""
    picked, places = source.astype("f8"), []
    for axis, name, size in ((0, "z", "depth"), (1, "y", "height"), (2, "x", "width")):
        (start, length), (origin, extent) = ((getattr(b, name), getattr(b, size)) for b in (dst_box, src_box))
        place = [k for k in range(old.shape[axis]) if 0 < (k + 0.5 - start) / length < 1]
        at = origin + (np.array(place) + 0.5 - start) / length * extent
        at = at - 0.5 if filters and axis else np.floor(at)
        weights = [np.interp(at, range(source.shape[axis]), row) for row in np.eye(source.shape[axis])]
        picked = np.moveaxis(np.tensordot(np.transpose(weights), picked, (1, axis)), 0, axis)
        places.append(place)
    new = old.copy()
    new[np.ix_(*places)] = picked
    return new


BOXES = {
    "copy": (g.Box(2, 3, 1, 9, 7, 2), g.Box(1, 0, 0, 9, 7, 2)),
    "flipped": (g.Box(11, 3, 0, -9, 7, 1), g.Box(1, 7, 2, 9, -7, 1)),
    "layers reversed": (g.Box(0, 0, 3, 11, 10, -3), g.Box(0, 0, 0, 11, 10, 3)),
    "larger": (g.Box(1, 1, 0, 66, 30, 1), g.Box(0, 0, 1, 11, 10, 1)),
    "half": (g.Box(0, 0, 0, 5, 5, 1), g.Box(1, 0, 0, 10, 10, 1)),
    "outside the source": (g.Box(0, 0, 0, 20, 20, 3), g.Box(-4, -3, 1, 20, 20, 3)),
    "outside the destination": (g.Box(-11, 60, -1, 44, 20, 3), g.Box(0, 0, 0, 11, 10, 3)),
}


@pytest.mark.parametrize("filter", g.TexFilter)
@pytest.mark.parametrize("case", BOXES)
def test_boxes_are_scaled_flipped_and_clamped(bench, case, filter):
    source, old = noise(3, 10, 11, 4), noise(3, 69, 67, 4, seed=1)
    bench.blit(dst := bench.filled(old), bench.filled(source), *BOXES[case], filter=filter)
    np.testing.assert_allclose(
        bench.read(dst), blitted(old, source, *BOXES[case], filter is LINEAR), atol=1e-5
    )


def test_masks_the_scissor_and_blending_limit_what_is_written(bench):
    source, expected = noise(8, 8, 4), noise(8, 8, 4, seed=1)
    src, dst = bench.filled(source), bench.filled(expected)
    bench.blit(dst, src, mask=g.Mask.G | g.Mask.Z, scissor_enable=True, scissor=g.ScissorState(1, 2, 5, 7))
    expected[2:7, 1:5, 1] = source[2:7, 1:5, 1]
    np.testing.assert_array_equal(bench.read(dst), expected)
    bench.blit(dst, src, alpha_blend=True)
    alpha = source[..., 3:]
    premultiplied = np.dstack([source[..., :3] * alpha, alpha])
    np.testing.assert_array_equal(bench.read(dst), premultiplied + expected * (1 - alpha))


@pytest.mark.parametrize(
    ("source", "destination"),
    [
        (F.R8G8B8A8_SRGB, F.R16G16B16A16_FLOAT),
        (F.B5G6R5_UNORM, F.B8G8R8A8_SRGB),
        (F.R8G8B8_UNORM, F.A8R8G8B8_UNORM),
        (F.R32G32_UINT, F.R16G16B16A16_SINT),
        (F.R16G16_SINT, F.R8_UINT),
        (F.Z16_UNORM, F.Z32_FLOAT),
    ],
    ids=lambda each: each.name,
)
def test_formats_are_converted(bench, source, destination):
    pixels = np.random.default_rng(3).integers(0, 256, (64, oracle.size_bytes(source.name)), "u1")
    bench.write(src := bench.texture(source), pixels)
    bench.blit(dst := bench.target(destination), src, filter=LINEAR)
    expected = oracle.encode(destination.name, oracle.decode(source.name, pixels))
    found = bench.read(dst).view("u1").reshape(64, -1)
    np.testing.assert_allclose(
        *(oracle.decode(destination.name, each) for each in (found, expected)),
        rtol=1e-3 if "SRGB" in source.name else 1e-6,
    )


def test_a_compressed_texture_is_expanded_and_copied(bench):
    white_block = np.uint8([255, 255, 0, 0, 0, 0, 0, 0])
    src, copy = bench.texture(F.DXT1_RGB), bench.texture(F.DXT1_RGB)
    bench.context.clear_texture(src, 0, None, white_block)
    bench.blit(copy, src)
    bench.blit(bench.color, copy)
    assert_all(bench.read(), 1)


@pytest.mark.parametrize(
    ("mask", "bits"), [(g.Mask.Z, 0xFFFFFF), (g.Mask.S, 0xFF000000), (g.Mask.ZS, 2**32 - 1)]
)
def test_depth_and_stencil_keep_every_bit(bench, mask, bits):
    source, old = np.random.default_rng(4).integers(0, 2**32, (2, 32, 32, 1), "u4")
    src, dst = (bench.filled(each, F.Z24_UNORM_S8_UINT) for each in (source, old))
    bench.blit(dst, src, g.Box(0, 32, 0, 32, -32), mask=mask, filter=LINEAR)
    np.testing.assert_array_equal(bench.read(dst), source[::-1] & bits | old & ~np.uint32(bits))


def test_stencil_goes_from_one_format_to_another(bench):
    stencil = np.arange(64, dtype="u1").reshape(8, 8, 1)
    bench.blit(combined := bench.target(F.Z32_FLOAT_S8X24_UINT), bench.filled(stencil, F.S8_UINT))
    np.testing.assert_array_equal(bench.read(combined), np.dstack([0 * stencil, stencil]))


@pytest.mark.parametrize("worker_count", [0, 1])
@pytest.mark.parametrize(
    "boxes",
    [
        (g.Box(5, 7, 0, 120, 120, 1), g.Box(0, 0, 0, 120, 120, 1)),
        (g.Box(130, 130, 0, -130, -130, 1), g.Box(0, 0, 0, 130, 130, 1)),
        (g.Box(130, 0, 1, -130, 130, 2), g.Box(0, 0, 0, 130, 130, 2)),
    ],
)
def test_a_blit_onto_its_own_source_reads_the_old_pixels(boxes, worker_count):
    bench, data = Bench(worker_count=worker_count), noise(3, 130, 130, 4)
    texture = bench.filled(data)
    bench.blit(texture, texture, *boxes)
    np.testing.assert_array_equal(bench.read(texture), blitted(data, data, *boxes))


def test_a_blit_leaves_state_and_queries_alone_and_keeps_its_place_among_draws(bench):
    query = bench.context.create_query(g.QueryType.OCCLUSION_COUNTER)
    other, flip = bench.target(), g.Box(8, 0, 0, -8, 8)
    bench.bind(blend=ADDITIVE)
    bench.context.begin_query(query)
    bench.rectangle(0, 0, 4, 8, RED)
    bench.blit(other, bench.color, flip)
    bench.blit(bench.color, other, scissor_enable=True, scissor=g.ScissorState(4, 0, 8, 8))
    bench.context.draw_vbo(g.DrawInfo(g.Prim.TRIANGLE_STRIP, count=4))
    bench.context.end_query(query)
    assert_all(bench.read()[:, :4], np.add(RED, RED))
    assert_all(bench.read()[:, 4:], RED)
    assert bench.context.get_query_result(query) == 64


def paint_samples(bench, colors):
    """Give each sample of the bound target its own colour."""
    bench.bind(rasterizer=g.RasterizerState(multisample=True))
    for sample, color in enumerate(colors):
        bench.context.set_sample_mask(1 << sample)
        bench.cover(color)


@pytest.mark.parametrize("samples", [2, 4, 8])
def test_a_resolve_is_the_mean_of_the_samples(samples):
    bench, colors = Bench(70, 66, depth=None, samples=samples), noise(samples, 4)
    paint_samples(bench, colors)
    bench.blit(whole := bench.target(), bench.color)
    assert_all(bench.read(whole), colors.mean(axis=0))

    bench.blit(copy := bench.target(samples=samples), bench.color, g.Box(70, 0, 0, -70, 66))
    bench.blit(part := bench.target(), copy, g.Box(1, 2, 0, 8, 8), g.Box(60, 60, 0, 4, 4))
    expected = np.zeros((66, 70, 4))
    expected[2:10, 1:9] = colors.mean(axis=0)
    np.testing.assert_array_equal(bench.read(part), expected)


def test_a_resolve_keeps_the_bits_of_pixels_whose_samples_agree(bench):
    data = np.random.default_rng(5).normal(size=(8, 8, 4)).astype("f4")
    data[0, 0] = 3e38
    bench.blit(samples := bench.target(samples=8), bench.filled(data))
    bench.attach(samples)
    bench.bind(rasterizer=g.RasterizerState(multisample=True))
    bench.context.set_sample_mask(1)
    bench.rectangle(1, 0, 2, 8)
    bench.blit(bench.color, samples)
    np.testing.assert_array_equal(np.delete(bench.read(), 1, axis=1), np.delete(data, 1, axis=1))


def test_srgb_samples_are_averaged_as_light():
    bench = Bench(color=F.R8G8B8A8_SRGB, depth=None, samples=2)
    paint_samples(bench, [RED, GREEN])
    bench.blit(resolved := bench.target(F.R8G8B8A8_SRGB), bench.color)
    assert_all(bench.read(resolved), (188, 188, 0, 255))


@pytest.mark.parametrize(("format", "dtype"), [(F.R32_UINT, "u4"), (F.Z32_FLOAT, "f4")])
def test_integers_and_depths_resolve_to_their_first_sample(bench, format, dtype):
    data = (noise(2, 4, 8, 8, 1) * (16 if dtype == "u4" else 1)).astype(dtype)  # layer, sample, y, x
    layers = {"target": T.TEXTURE_2D_ARRAY, "array_size": 2}
    bench.write(samples := bench.target(format, samples=4, **layers), data)
    bench.blit(resolved := bench.target(format, **layers), samples)
    np.testing.assert_array_equal(bench.read(resolved), data[:, 0])
    bench.blit(resolved, samples, g.Box(0, 0, 0, 8, 8), g.Box(0, 0, 1, 8, 8))
    np.testing.assert_array_equal(bench.read(resolved), data[[1, 1], 0])


def test_a_resolve_into_the_bound_target_is_seen_by_the_next_draw(bench):
    samples = bench.target(samples=4)
    bench.context.clear_render_target(bench.surface(samples), GREEN)
    bench.bind(blend=ADDITIVE)
    bench.cover(RED)
    bench.blit(bench.color, samples)
    bench.cover(BLUE)
    assert_all(bench.read(), np.add(GREEN, BLUE))


MIPMAPPED = {
    T.TEXTURE_1D: (1, 1, 8),
    T.TEXTURE_1D_ARRAY: (3, 1, 8),
    T.TEXTURE_2D: (1, 2, 8),
    T.TEXTURE_2D_ARRAY: (3, 8, 4),
    T.TEXTURE_CUBE: (6, 8, 8),
    T.TEXTURE_CUBE_ARRAY: (12, 8, 8),
    T.TEXTURE_3D: (8, 4, 8),
}


@pytest.mark.parametrize("target", MIPMAPPED, ids=lambda each: each.name)
def test_each_mip_level_is_the_mean_of_the_one_before(bench, target):
    data = noise(*MIPMAPPED[target], 4)
    texture = bench.filled(data, target=target, last_level=3)
    assert bench.context.generate_mipmap(texture, FLOATS, 0, 3, 0, len(data) - 1)
    for level in (1, 2, 3):
        for axis in range(target is not T.TEXTURE_3D, 3):
            if data.shape[axis] > 1:
                data = data.reshape(*data.shape[:axis], -1, 2, *data.shape[axis + 1 :]).mean(axis + 1)
        np.testing.assert_array_equal(bench.context.transfer_map(texture, level).data, data)


def test_mipmaps_are_made_from_what_was_drawn_for_the_given_levels_and_layers(bench):
    texture = bench.target(target=T.TEXTURE_2D_ARRAY, array_size=3, last_level=3)
    bench.attach(bench.surface(texture, level=1, last_layer=2))
    bench.context.clear(color=RED)
    assert bench.context.generate_mipmap(texture, base_level=1, last_level=2, first_layer=1, last_layer=1)
    assert bench.read(texture, 2)[:, 0, 0, 0].tolist() == [0, 1, 0]
    assert not bench.read(texture, 3).any()
    assert not bench.context.generate_mipmap(bench.texture(F.DXT1_RGB, last_level=1))
