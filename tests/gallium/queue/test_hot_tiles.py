"""Multisampled hot tiles that are parked, and snapshots of hot tiles. The truth is the painted rectangle."""

import numpy as np
import pytest

from swr import gallium as g
from swr.errors import InputError
from tests.gallium.bench import BLUE, FRAGMENT, GREEN, RED, Bench, F, assert_all

SIZE = 130, 70
FETCH_SAMPLE = """FRAG
DCL IN[0], POSITION
DCL OUT[0], COLOR
DCL SAMP[0]
DCL TEMP[0]
IMM[0] UINT32 {3}
F2I TEMP[0], IN[0]
MOV TEMP[0].w, IMM[0].xxxx
TXF OUT[0], TEMP[0], SAMP[0], 2D_MSAA
END"""


def painted(inside=RED, outside=BLUE):
    pixels = np.full((*SIZE[::-1], 4), outside, np.float32)
    pixels[10:66, 20:100] = inside
    return pixels


@pytest.fixture(params=[0, 1], ids=["alone", "with a worker"])
def bench(request):
    return Bench(*SIZE, worker_count=request.param)


@pytest.fixture
def parked(bench):
    """A target of four samples whose picture is only in hot tiles. The attached one is green."""
    texture = bench.target(samples=4)
    bench.attach(texture)
    bench.context.clear(color=BLUE)
    bench.rectangle(20, 10, 100, 66, RED)
    bench.attach(bench.color)
    bench.cover(GREEN)
    assert bench.context.queue._is_parked(texture) and not np.asarray(texture.storage).any()
    return texture


def sibling(bench):
    other = Bench.__new__(Bench)
    other.screen, other.context, other.size = bench.screen, bench.screen.context_create(), bench.size
    return other


def resolved(bench, texture):
    bench.blit(plain := bench.target(), texture)
    return bench.read(plain)


def test_a_parked_target_can_be_sampled(bench, parked):
    bench.sample(parked)
    bench.bind(fs=FETCH_SAMPLE)
    bench.cover()
    np.testing.assert_array_equal(bench.read(), painted())
    bench.context.set_sampler_views(FRAGMENT, 0, [None])


def test_a_parked_target_can_be_resolved(bench, parked):
    np.testing.assert_array_equal(resolved(bench, parked), painted())
    assert_all(bench.read(), GREEN)


def test_a_parked_target_can_be_copied(bench, parked):
    assert bench.context.is_resource_referenced(parked)
    bench.context.resource_copy_region(copy := bench.target(samples=4), 0, 0, 0, 0, parked, 0)
    np.testing.assert_array_equal(resolved(bench, copy), painted())


def test_a_map_of_the_attached_target_leaves_the_other_parked_and_whole(bench, parked):
    assert_all(bench.read(), GREEN)
    assert not np.asarray(parked.storage).any()
    bench.attach(parked)
    bench.rectangle(0, 0, 20, 70, GREEN)
    expected = painted()
    expected[:, :20] = GREEN
    np.testing.assert_array_equal(resolved(bench, parked), expected)


@pytest.mark.parametrize("end", [g.Context.flush, g.Context.destroy])
def test_a_flush_shows_a_parked_target_to_another_context(bench, parked, end):
    other = sibling(bench)
    end(bench.context)
    np.testing.assert_array_equal(resolved(other, parked), painted())
    assert_all(other.read(bench.color), GREEN)


def test_part_of_a_parked_target_can_be_cleared(bench, parked):
    bench.context.clear_render_target(bench.surface(parked), GREEN, 20, 10, 80, 56)
    np.testing.assert_array_equal(resolved(bench, parked), painted(inside=GREEN))


def test_a_parked_target_can_be_overwritten(bench, parked):
    bench.context.clear_texture(parked, 0, g.Box(20, 10, 0, 80, 56), np.float32(GREEN))
    np.testing.assert_array_equal(resolved(bench, parked), painted(inside=GREEN))


def test_what_another_context_writes_is_not_hidden_by_parked_tiles(bench):
    texture, other = bench.target(samples=4), sibling(bench)
    bench.attach(texture)
    bench.cover(BLUE)
    bench.context.flush()
    bench.attach(bench.color)
    bench.cover(GREEN)
    assert bench.context.queue._is_parked(texture)
    other.context.clear_render_target(other.surface(texture), RED, 20, 10, 80, 56)
    other.context.flush()
    np.testing.assert_array_equal(resolved(bench, texture), painted())


def test_a_target_of_another_size_ends_the_parking(bench, parked):
    bench.attach(small := bench.target(size=(8, 8)))
    bench.context.clear(color=RED)
    assert_all(bench.read(small), RED)
    assert_all(bench.read(), GREEN)
    np.testing.assert_array_equal(resolved(bench, parked), painted())


def test_a_snapshot_resolves_a_parked_target(bench, parked):
    np.testing.assert_array_equal(bench.context.snapshot(bench.surface(parked)).data[0], painted())


def test_snapshots_do_not_wait_and_keep_their_own_moments():
    bench, snapshots = Bench(*SIZE), []
    surface = bench.surface(bench.color)
    for color in (RED, GREEN):
        bench.context.clear(color=BLUE)
        bench.rectangle(20, 10, 100, 66, color)
        snapshots.append(bench.context.snapshot(surface))
    assert bench.queued >= 6
    np.testing.assert_array_equal([each.data[0] for each in snapshots[::-1]], [painted(GREEN), painted(RED)])


@pytest.mark.parametrize(
    ("straight_alpha", "expected"), [(False, (0.5, 0, 0.5, 0.5)), (True, (1, 0, 0, 0.5))]
)
def test_a_snapshot_may_weigh_samples_by_alpha(bench, straight_alpha, expected):
    bench.attach(surface := bench.surface(bench.target(samples=4)))
    bench.context.clear(color=(0, 0, 1, 0))
    bench.context.set_sample_mask(0b0101)
    bench.cover(RED)
    assert_all(bench.context.snapshot(surface, straight_alpha).data, expected)


def test_a_snapshot_of_a_surface_that_is_not_attached_has_its_texels(bench):
    data = np.arange(2 * 5 * 7, dtype=np.int32).reshape(2, 5, 7, 1)
    surface = bench.surface(texture := bench.filled(data, F.R32_SINT), last_layer=1)
    np.testing.assert_array_equal(bench.context.snapshot(surface).data, data)
    with pytest.raises(InputError, match="surface must be a Surface"):
        bench.context.snapshot(texture)
