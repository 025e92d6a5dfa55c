"""Order-independent blending against a list of every sample's fragments, sorted and blended in float64."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import swr
from swr import gallium as g
from swr.gallium.queue import jobs
from swr.state.pipeline import SAMPLE_POSITIONS
from tests.rig import FLAT, Rig, depth_test, workers

SIZE = 128, 16
BEHIND = 0.2, 0.4, 0.6, 1.0
SORTED = g.BlendState(order_independent=True)
FORCED_OVERFLOW = {"MAX_TRANSLUCENT_FRAGMENTS": 1}  # one page, for two tiles
KNOBS = [
    workers(0) | FORCED_OVERFLOW,
    {"MAX_TRANSLUCENT_FRAGMENTS": 30_000, "BIN_SEGMENTS": 1, "MAX_PRIMS_PER_DRAW": 7},
    {"MAX_DRAWS_IN_FLIGHT": 1, "MAX_PRIMS_PER_DRAW": 50},
]


class Panes:
    """Rectangles whose sides miss every sample, and whose depths are exact planes that cross or coincide."""

    def __init__(self, seed, count, most_alpha, is_level=False):
        random = np.random.default_rng(seed)
        middles = random.uniform((56, 4), (72, 12), (count, 1, 2))
        reach = random.choice([2.0, 4.0, 8.0, 32.0], (count, 1, 2)) * [[-1], [1]]
        self.ends = np.round(4 * middles) / 4 + reach + 1 / 32
        self.slopes = random.integers(-2, 3, (count, 2)) / 1024 * (not is_level)
        self.depths = 0.4 + (
            random.integers(0, 9, count) / 64 if is_level else random.permutation(count) / 8192
        )
        self.colors = np.float32(random.uniform(0, (1, 1, 1, most_alpha), (count, 4)))

    def depth_at(self, xy):
        return self.depths + ((xy[..., None, :] - (64, 8)) * self.slopes).sum(axis=-1)

    def vertices(self, rig, is_reversed):
        corners = np.stack(
            [self.ends[:, [0, 1, 0, 1, 1, 0], 0], self.ends[:, [0, 0, 1, 0, 1, 1], 1]], axis=-1
        )
        depths = self.depths[:, None] + ((corners - (64, 8)) * self.slopes[:, None]).sum(axis=-1)
        z = (1 - depths if is_reversed else depths).ravel()
        return rig.clip(corners.reshape(-1, 2), z), self.colors.repeat(6, axis=0)

    def blended(self, samples, wall):
        """Each pixel's colour, the most layers, and where float32 could put two in another order."""
        pixels = np.indices(SIZE).T + 0.5
        xy = pixels[:, :, None] + np.array(SAMPLE_POSITIONS[samples]) / 16
        inside = ((xy[..., None, :] > self.ends[:, 0]) & (xy[..., None, :] < self.ends[:, 1])).all(axis=-1)
        depths = np.where(inside, self.depth_at(xy), np.inf)
        order = np.argsort(depths, axis=-1, kind="stable")
        depths = np.take_along_axis(depths, order, axis=-1)
        colors = self.colors[order].astype(float)
        alphas = colors[..., 3] * (depths < wall)
        through = np.cumprod(1 - alphas, axis=-1)
        weights = alphas * np.concatenate([np.ones_like(through[..., :1]), through[..., :-1]], axis=-1)
        rgb = (weights[..., None] * colors[..., :3]).sum(axis=-2) + through[..., -1:] * BEHIND[:3]
        with np.errstate(invalid="ignore"):
            is_close = (np.diff(depths, axis=-1) < 1e-6).any(axis=(-1, -2)) & self.slopes.any()
        return rgb.mean(axis=2), (depths < wall).sum(axis=-1).max(), is_close


def drawn(panes, samples, wall, knobs=None, is_reversed=False, draws=1):
    rig = Rig(*SIZE, samples=samples, knobs=knobs)
    rig.context.clear(color=BEHIND, depth=1 - wall if is_reversed else wall)
    rig.bind(fs=FLAT, blend=SORTED, rasterizer=g.RasterizerState(multisample=True, clip_halfz=True))
    rig.bind(depth_stencil_alpha=depth_test(g.Func.GREATER if is_reversed else g.Func.LESS))
    positions, colors = panes.vertices(rig, is_reversed)
    for rank, part in enumerate(np.array_split(np.arange(len(positions)).reshape(-1, 6), draws)):
        rig.context.set_blend_color((rank, 0, 0, 0))  # so that each is a job of its own
        rig.draw(positions[part.ravel()], colors[part.ravel()])
    resolved = rig.texture(rig.color.format, bind=g.Bind.RENDER_TARGET)
    rig.context.blit(g.BlitInfo(g.BlitImage(resolved), g.BlitImage(rig.color)))
    return rig.read(resolved)


@settings(max_examples=12)
@given(
    seed=st.integers(0, 999),
    count=st.sampled_from([3, 40, 500]),
    samples=st.sampled_from([1, 4]),
    is_level=st.booleans(),
    is_reversed=st.booleans(),
    wall=st.sampled_from([1.0, 0.43001]),
    overflows=st.booleans(),
)
def test_every_sample_is_blended_in_order_of_depth(
    seed, count, samples, is_level, is_reversed, wall, overflows
):
    panes = Panes(seed, count, min(1, 12 / count), is_level)
    knobs = {"MAX_TRANSLUCENT_FRAGMENTS": 20_000 * overflows}
    picture, (expected, _, is_close) = (
        drawn(panes, samples, wall, knobs, is_reversed),
        panes.blended(samples, wall),
    )
    assert_allclose(picture[~is_close, :3], expected[~is_close], atol=1.1e-3)  # all behind 2^-10 is left out
    assert is_close.mean() < 0.6 and (picture[..., 3] > 0.9999).all()


@pytest.mark.parametrize("knobs", KNOBS, ids=["one page", "few pages and bins", "one job"])
@pytest.mark.parametrize("samples", [1, 4])
def test_promise_1_hundreds_of_layers_are_the_same_bits_however_the_lists_overflow(
    samples, knobs, monkeypatch
):
    panes, rounds = Panes(1, 500, 0.02), []
    expected, layers, _ = panes.blended(samples, 1.0)
    plain = drawn(panes, samples, 1.0)
    assert layers > 250 and np.abs(plain[..., :3] - expected).max() < 1e-3
    begin = jobs.begin_next_round
    monkeypatch.setattr(jobs, "begin_next_round", lambda block: rounds.append(1) or begin(block))
    assert_array_equal(drawn(panes, samples, 1.0, knobs, draws=9), plain)
    assert (len(rounds) > 2) == ("MAX_TRANSLUCENT_FRAGMENTS" in knobs)


@pytest.mark.parametrize(("samples", "count"), [(1, 1_300_000), (4, 300_000)])
def test_more_fragments_in_one_pixel_than_a_tile_can_sort_at_once(samples, count):
    rig, alpha = Rig(samples=samples), 2.0**-19
    rig.context.clear(color=(0, 0, 0, 1), depth=1.0)
    rig.bind(fs=FLAT, blend=SORTED, depth_stencil_alpha=depth_test())
    z = np.random.default_rng(0).uniform(-0.9, 0.9, count)
    colors = np.column_stack([z < 0, z >= 0, 0 * z, alpha + 0 * z])
    rig.draw(rig.clip(np.full((count, 2), 4.5), z), colors, mode=g.Prim.POINTS)
    resolved = rig.texture(rig.color.format, bind=g.Bind.RENDER_TARGET)
    rig.context.blit(g.BlitInfo(g.BlitImage(resolved), g.BlitImage(rig.color)))
    past_red = (1 - alpha) ** (z < 0).sum()
    assert_allclose(rig.read(resolved)[4, 4, :2], (1 - past_red, past_red - (1 - alpha) ** count), rtol=0.02)


def test_a_point_that_fills_its_pixels_is_cut_by_what_is_opaque_at_each_sample():
    rig = Rig(samples=4)
    rig.context.clear(color=(0, 0, 0, 1), depth=1.0)
    rig.bind(fs=FLAT, depth_stencil_alpha=depth_test(), rasterizer=g.RasterizerState(multisample=True))
    rig.draw(rig.clip([(4.5, -99), (4.5, 99), (-99, 0)], -0.5), (0, 0, 0, 1))  # over half of column 4
    rig.bind(blend=SORTED, rasterizer=g.RasterizerState(point_size=3))
    rig.draw(rig.clip([(4.5, 4.5)]), (1, 0, 0, 0.5), mode=g.Prim.POINTS)
    resolved = rig.texture(rig.color.format, bind=g.Bind.RENDER_TARGET)
    rig.context.blit(g.BlitInfo(g.BlitImage(resolved), g.BlitImage(rig.color)))
    assert rig.read(resolved)[4, 2:7, 0].tolist() == [0, 0, 0.25, 0.5, 0]


@pytest.mark.parametrize(("func", "red"), [(g.Func.LESS, 0), (g.Func.LEQUAL, 0.5)])
def test_a_tie_with_what_is_opaque_follows_the_depth_test_and_writes_no_depth(func, red):
    rig = Rig()
    rig.context.clear(color=(0, 0, 0, 1), depth=0.5)
    rig.bind(fs=FLAT, blend=SORTED, depth_stencil_alpha=depth_test(func))
    rig.draw(rig.clip([(4.5, 4.5), (1.5, 1.5)], np.array([0, -0.5])), (1, 0, 0, 0.5), mode=g.Prim.POINTS)
    assert rig.read()[[4, 1], [4, 1], 0].tolist() == [red, 0.5] and (rig.read_depth() == 0.5).all()


def test_a_buffer_that_is_written_between_two_draws_does_not_change_the_first():
    rig = Rig()
    rig.context.clear(color=(0, 0, 0, 1), depth=1.0)
    rig.bind(fs=FLAT, blend=SORTED, depth_stencil_alpha=depth_test())
    rig.set_vertices(rig.clip([(4.5, 4.5)]), (0, 0, 0, 0))
    color = rig.buffer(np.float32([1, 0, 0, 0.5]))
    rig.context.set_vertex_buffers(1, [g.VertexBuffer(color, 0)])
    rig.context.draw_vbo(g.DrawInfo(g.Prim.POINTS, count=1))
    rig.context.buffer_subdata(color, g.TransferUsage.WRITE, 0, np.float32([0, 1, 0, 0.5]))
    rig.context.draw_vbo(g.DrawInfo(g.Prim.POINTS, count=1))
    assert rig.read()[4, 4].tolist() == [0.25, 0.5, 0, 1]  # the write waited for the first to be blended


@pytest.mark.parametrize("tests", [g.DepthStencilAlphaState(), depth_test(g.Func.ALWAYS)])
def test_without_an_order_of_depth_it_is_refused(tests):
    rig = Rig()
    rig.bind(blend=SORTED, depth_stencil_alpha=tests)
    with pytest.raises(swr.InputError, match="order_independent needs"):
        rig.draw(rig.clip([(4.5, 4.5)]), mode=g.Prim.POINTS)
