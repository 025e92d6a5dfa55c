"""Coverage, masks, centroids and shading for each sample."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from swr import gallium as g
from tests.jit.fragment.bench import Bench, drawn, fragment_shader, showing, stencil_test
from tests.rig import ADDITIVE, COVERING_TRIANGLE, SHOW_ATTRIBUTE, depth_test

pytestmark = pytest.mark.parametrize("samples", [2, 4, 8])

# No sample lies on an edge.
WINDOW = np.array([(1.25, 0.75), (15.5, 3.125), (4.375, 14.75)]) + np.array([(1, 2), (3, 7), (9, 5)]) / 256
WS, WEIGHTS = np.array([1, 4, 0.5]), np.eye(3, 4)
WRITES_MASK = fragment_shader(
    "DCL IN[0], GENERIC[0], CONSTANT",
    "MOV OUT[0], IN[0]",
    "F2U OUT[1].x, IN[0]",
    outputs=("COLOR", "SAMPLEMASK"),
)
SHOWS_MASK = fragment_shader("DCL SV[0], SAMPLEMASK", "U2F OUT[0], SV[0].x")


@pytest.fixture
def bench(samples):
    return Bench(samples=samples)


def inside(bench, places):
    return (bench.weights(bench.clip(WINDOW), places)[0] > 0).all(axis=-1)


def as_bits(flags):
    return flags @ (1 << np.arange(flags.shape[-1]))


def test_covered_samples_get_the_value_at_the_pixels_centre(bench):
    clip = bench.clip(WINDOW, w=WS)
    picture, covered = bench.picture(clip, WEIGHTS), inside(bench, bench.sample_places())
    expected = np.broadcast_to(bench.weights(clip, bench.centres())[0][:, :, None], picture[..., :3].shape)
    assert_array_equal(drawn(picture), covered)
    assert_allclose(picture[covered][:, :3], expected[covered], atol=1e-5)


def test_without_multisampling_the_centre_decides_for_every_sample(bench):
    bench.rasterize(multisample=False)
    bench.bind(fs=SHOWS_MASK)
    picture = bench.picture(bench.clip(WINDOW), can_defer=False)
    assert (drawn(picture) == inside(bench, bench.centres())[..., None]).all()
    assert (picture[drawn(picture)] == 1).all()
    bench.bind(fs=WRITES_MASK)
    assert drawn(bench.picture(COVERING_TRIANGLE, (0, 0, 0, 0))).all()
    bench.bind(fs=showing("SV[0], SAMPLEID"))
    assert (bench.picture(COVERING_TRIANGLE).view(np.uint32) == 0).all()


@pytest.mark.parametrize("func", [g.Func.LESS, g.Func.ALWAYS])
def test_each_sample_has_its_own_depth(bench, func):
    bench.bind(depth_stencil_alpha=depth_test(func))
    corners = np.array([(0, 0), (32, 0), (0, 32)])
    bench.draw(bench.clip(corners, corners @ (1 / 64, -1 / 128)))
    expected = bench.sample_places() @ (1 / 128, -1 / 256) + 0.5
    assert_allclose(bench.read_samples(bench.depth)[..., 0], expected, atol=1e-7)


def test_position_is_that_of_the_centre_or_of_the_sample(bench):
    corners = np.array([(0, 0), (32, 0), (0, 32)])
    sample = ["DCL SV[0], SAMPLEID", "MOV OUT[0].w, SV[0].x"]
    for lines, places in (([], bench.centres()[:, :, None]), (sample, bench.sample_places())):
        bench.bind(fs=fragment_shader("DCL IN[0], POSITION", *lines, "MOV OUT[0].xyz, IN[0]"))
        picture = bench.picture(bench.clip(corners, corners @ (1 / 64, -1 / 128)), can_defer=False)
        assert (picture[..., :2] == places).all()
        assert_allclose(picture[..., 2] - places @ (1 / 128, -1 / 256), 0.5, atol=1e-7)


def test_each_sample_has_its_own_stencil_and_is_counted(samples):
    bench = Bench(depth=g.Format.Z24_UNORM_S8_UINT, samples=samples)
    bench.bind(depth_stencil_alpha=stencil_test(zpass_op=g.StencilOp.INCR))
    count = bench.samples_passed(lambda: bench.draw(bench.clip([*WINDOW] * 3)))
    assert_array_equal(bench.read_stencil(), 3 * inside(bench, bench.sample_places()))
    assert count == bench.read_stencil().sum()


def test_the_masks_of_the_state_and_of_the_shader_both_apply(bench, samples):
    bench.context.set_sample_mask(0b10111110)
    assert (
        as_bits(drawn(bench.picture(COVERING_TRIANGLE, can_defer=False))) == 0b10111110 % (1 << samples)
    ).all()
    bench.bind(fs=WRITES_MASK)
    picture = bench.picture(bench.clip(WINDOW), (0b11011011,) * 4, can_defer=False)
    assert_array_equal(as_bits(drawn(picture)), as_bits(inside(bench, bench.sample_places())) & 0b10011010)


def test_a_shader_sees_the_samples_that_it_covers(bench):
    bench.bind(fs=SHOWS_MASK)
    picture, covered = (
        bench.picture(bench.clip(WINDOW), can_defer=False),
        inside(bench, bench.sample_places()),
    )
    assert_array_equal(picture[..., 0].max(axis=-1).clip(0), as_bits(covered))


@pytest.mark.parametrize("after_depth", [0, 1])
def test_the_mask_that_a_shader_sees_may_leave_out_hidden_samples(bench, samples, after_depth):
    bench.bind(depth_stencil_alpha=depth_test())
    bench.context.set_sample_mask(1)
    bench.cover(z=-0.5)
    bench.context.set_sample_mask(0xFF)
    properties = f"FRAG\nPROPERTY FS_EARLY_DEPTH_STENCIL 1\nPROPERTY FS_POST_DEPTH_COVERAGE {after_depth}"
    bench.bind(fs=SHOWS_MASK.replace("FRAG", properties))
    bench.cover()
    assert (bench.read_samples()[:, :, 1:] == (1 << samples) - 1 - after_depth).all()


def test_alpha_decides_coverage_before_it_becomes_one(bench, samples):
    bench.bind(blend=g.BlendState(alpha_to_coverage=True, alpha_to_one=True))
    for count in range(-1, samples + 2):
        picture = bench.picture(COVERING_TRIANGLE, (0.5, 0.5, 0.5, count / samples), can_defer=False)
        assert (drawn(picture).sum(axis=-1) == np.clip(count, 0, samples)).all()
        assert (picture[drawn(picture)] == (0.5, 0.5, 0.5, 1)).all()


def test_the_alpha_test_sees_alpha_after_it_became_one(bench):
    tests = g.DepthStencilAlphaState(g.DepthState(True), alpha=g.AlphaState(True, g.Func.GREATER, 0.5))
    bench.bind(blend=g.BlendState((g.RenderTargetBlendState(colormask=g.Mask(0)),), alpha_to_one=True))
    bench.bind(depth_stencil_alpha=tests)
    bench.cover((0, 0, 0, 0))
    assert (bench.read_samples(bench.depth)[..., 0] == 0.5).all()


@pytest.mark.parametrize("mode", ["PERSPECTIVE", "LINEAR"])
def test_a_centroid_is_inside_the_triangle_and_the_pixel(bench, mode):
    bench.bind(fs=SHOW_ATTRIBUTE.format(f"{mode}, CENTROID"))
    picture = bench.picture(bench.clip(WINDOW, w=WS), WEIGHTS)
    weights = picture[..., :3] * (WS if mode == "PERSPECTIVE" else 1)
    shift = weights @ WINDOW / weights.sum(axis=-1, keepdims=True) - bench.centres()[:, :, None]
    assert weights[drawn(picture)].min() >= 0
    assert abs(shift[drawn(picture)]).max() < 0.5
    assert_allclose(shift[drawn(picture).all(axis=-1)], 0, atol=1e-4)


def test_centroids_of_tiny_triangles_are_inside_them(samples):
    bench, random = Bench(64, 64, samples=samples), np.random.default_rng(5)
    cells = bench.centres()[::2, ::2].reshape(-1, 1, 2)
    window = (cells + random.integers(-128, 384, (len(cells), 3, 2)) / 256).reshape(-1, 2)
    bench.bind(fs=SHOW_ATTRIBUTE.format("PERSPECTIVE, CENTROID"))
    clip = bench.clip(window, w=2.0 ** random.integers(-2, 3, len(window)))
    picture = bench.picture(clip, np.tile(WEIGHTS, (len(cells), 1)))
    assert drawn(picture).sum() > 100 * samples
    assert picture[drawn(picture)].min() >= -1e-5


def test_an_input_can_be_interpolated_at_each_sample(bench):
    bench.bind(fs=SHOW_ATTRIBUTE.format("PERSPECTIVE, SAMPLE"))
    clip = bench.clip(WINDOW, w=WS)
    picture, expected = bench.picture(clip, WEIGHTS), bench.weights(clip, bench.sample_places())[0]
    assert_array_equal(drawn(picture), inside(bench, bench.sample_places()))
    assert_allclose(picture[drawn(picture)][:, :3], expected[drawn(picture)], atol=1e-5)


def test_each_sample_is_shaded_once_and_knows_which_it_is(bench, samples):
    declarations = [f"DCL SV[{k}], {name}" for k, name in enumerate(("SAMPLEPOS", "SAMPLEID", "SAMPLEMASK"))]
    moves = "MOV OUT[0].xy, SV[0]", "U2F OUT[0].z, SV[1].x", "U2F OUT[0].w, SV[2].x"
    bench.bind(fs=fragment_shader(*declarations, *moves), blend=ADDITIVE)
    assert bench.measure(g.QueryType.PIPELINE_STATISTICS, bench.cover).ps_invocations == 256 * samples
    expected = [(*bench.context.get_sample_position(samples, k), k, 1 << k) for k in range(samples)]
    assert (bench.read_samples() == expected).all()


def test_a_sample_can_be_discarded_or_given_a_depth_alone(bench, samples):
    lines = "DCL SV[0], SAMPLEID", "IMM[0] FLT32 {0.125, 0.5, 0, 0}", "U2F TEMP[0], SV[0].x"
    effects = "MUL OUT[0].z, TEMP[0], IMM[0].x", "ADD TEMP[0], TEMP[0], -IMM[0].y", "KILL_IF TEMP[0]"
    bench.bind(fs=fragment_shader(*lines, *effects, outputs=("POSITION",)), depth_stencil_alpha=depth_test())
    bench.cover()
    assert (bench.read_samples(bench.depth)[..., 0] == [1, *np.arange(1, samples) / 8]).all()
