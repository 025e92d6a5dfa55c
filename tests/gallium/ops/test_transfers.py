import numpy as np
import pytest
from numpy.testing import assert_array_equal

import swr
from swr import gallium as g
from tests.gallium.bench import (
    BLUE,
    FLOATS,
    FRAGMENT,
    GREEN,
    RED,
    SHOW_CONSTANT,
    Bench,
    F,
    T,
    U,
    assert_all,
    noise,
)
from tests.rig import ADDITIVE, Rig

# Each target's width, height, depth, layers and last level.
SHAPES = {
    T.TEXTURE_1D: (13, 1, 1, 1, 3),
    T.TEXTURE_1D_ARRAY: (13, 1, 1, 3, 3),
    T.TEXTURE_2D: (13, 6, 1, 1, 3),
    T.TEXTURE_RECT: (13, 6, 1, 1, 0),
    T.TEXTURE_2D_ARRAY: (6, 13, 1, 3, 3),
    T.TEXTURE_3D: (6, 5, 9, 1, 3),
    T.TEXTURE_CUBE: (5, 5, 1, 6, 2),
    T.TEXTURE_CUBE_ARRAY: (5, 5, 1, 12, 2),
}


@pytest.mark.parametrize("target", SHAPES, ids=lambda each: each.name)
def test_each_level_and_layer_has_memory_of_its_own_and_can_be_drawn_to(bench, target):
    width, height, depth, layers, last_level = SHAPES[target]
    template = g.ResourceTemplate(target, FLOATS, *SHAPES[target], bind=g.Bind.RENDER_TARGET)
    texture = bench.screen.resource_create(template)
    levels = [
        noise(max(depth >> k, 1) * layers, max(height >> k, 1), max(width >> k, 1), 4, seed=k)
        for k in range(last_level + 1)
    ]
    bench.bind(blend=ADDITIVE)
    for level, data in enumerate(levels):
        bench.write(texture, data, level)
        bench.attach(bench.surface(texture, level=level, first_layer=len(data) - 1))
        bench.cover()
        data[-1] += 1
    for level, data in enumerate(levels):
        np.testing.assert_array_equal(bench.context.transfer_map(texture, level).data, data)


def test_a_box_maps_its_own_texels(bench):
    data = noise(3, 6, 7, 4)
    texture = bench.filled(data)
    transfer = bench.context.transfer_map(
        texture, 0, U.READ | U.WRITE | U.MAP_DIRECTLY, g.Box(2, 1, 1, 4, 3, 2)
    )
    np.testing.assert_array_equal(transfer.data, data[1:3, 1:4, 2:6])
    assert (transfer.layer_stride, transfer.stride) == data.strides[:2]
    transfer.data[...] = data[1:3, 1:4, 2:6] = 5
    bench.context.transfer_unmap(transfer)
    assert not transfer.data.flags.writeable
    np.testing.assert_array_equal(bench.read(texture), data)
    assert not bench.context.transfer_map(texture).data.flags.writeable
    assert bench.context.transfer_map(texture, box=g.Box(7, 6, 3, 0, 0, 0)).data.size == 0


def test_a_buffer_maps_at_the_promised_alignment(bench):
    addresses = [bench.context.transfer_map(bench.buffer(noise(k))).data.ctypes.data for k in (1, 99, 9999)]
    assert not any(each % bench.screen.get_param(g.Cap.MIN_MAP_BUFFER_ALIGNMENT) for each in addresses)


def test_compressed_textures_move_in_whole_blocks(bench):
    texture = bench.texture(F.DXT1_RGB, (10, 6), last_level=3)
    blocks = np.arange(2 * 3 * 8, dtype="u1").reshape(2, 3, 8)
    bench.write(texture, blocks)
    edge = bench.context.transfer_map(texture, box=g.Box(4, 4, 0, 6, 2))
    np.testing.assert_array_equal(edge.data[0], blocks[1:, 1:])
    for box in (g.Box(2, 0, 0, 4, 4), g.Box(0, 0, 0, 3, 4)):
        with pytest.raises(swr.InputError, match="whole blocks"):
            bench.context.transfer_map(texture, box=box)

    plain = bench.texture(F.R32G32_UINT, (3, 2))
    bench.context.resource_copy_region(plain, 0, 0, 0, 0, texture, 0)
    np.testing.assert_array_equal(bench.read(plain).view("u1"), blocks)
    bench.context.resource_copy_region(texture, 3, 0, 0, 0, plain, 0, g.Box(2, 1))
    np.testing.assert_array_equal(bench.read(texture, 3), blocks[1:, 2:])


@pytest.fixture
def constants(bench):
    """A buffer of two colours. A queued draw adds the first to the picture."""
    buffer = bench.buffer(np.float32([RED, GREEN]))
    bench.bind(fs=SHOW_CONSTANT, blend=ADDITIVE)
    bench.context.set_constant_buffer(FRAGMENT, 0, g.ConstantBuffer(buffer))
    bench.read()
    bench.cover()
    return buffer


def test_a_map_waits_only_for_jobs_that_stand_in_its_way(bench, constants):
    bench.context.transfer_map(bench.buffer(noise(4)), 0, U.WRITE)
    bench.context.transfer_map(constants, 0, U.READ)
    bench.context.transfer_map(constants, 0, U.WRITE | U.UNSYNCHRONIZED)
    assert bench.queued == 1
    assert bench.context.is_resource_referenced(constants) and bench.context.is_resource_referenced(
        bench.color
    )
    bench.context.transfer_map(constants, 0, U.WRITE).data[:] = 0
    assert not bench.context.is_resource_referenced(constants)
    assert_all(bench.read(), RED)


def discard_by_map(flag):
    def replace(context, buffer, data):
        transfer = context.transfer_map(buffer, 0, U.WRITE | U.DONTBLOCK | flag, g.Box(width=16))
        transfer.data[:] = data.view("u1")
        context.transfer_unmap(transfer)

    return replace


REPLACEMENTS = {
    "range": discard_by_map(U.DISCARD_RANGE),
    "whole": discard_by_map(U.DISCARD_WHOLE_RESOURCE),
    "subdata": lambda context, buffer, data: context.buffer_subdata(buffer, U.WRITE, 0, data),
    "clear": lambda context, buffer, data: context.clear_buffer(buffer, 0, 16, data),
}


@pytest.mark.parametrize("way", REPLACEMENTS)
def test_discarding_does_not_stall_and_earlier_draws_see_the_old_contents(bench, constants, way):
    REPLACEMENTS[way](bench.context, constants, np.float32(BLUE))
    assert bench.queued == 1
    bench.cover()
    assert_all(bench.read(), np.add(RED, BLUE))
    if way != "whole":
        np.testing.assert_array_equal(bench.read(constants).view("f4")[4:], GREEN)


def test_a_small_write_does_not_copy_a_large_busy_buffer(bench, constants):
    large = bench.screen.resource_create(g.ResourceTemplate(width0=8 << 20))
    bench.context.set_constant_buffer(FRAGMENT, 0, g.ConstantBuffer(large))
    bench.cover()
    bench.context.buffer_subdata(large, U.WRITE, 0, np.float32(BLUE))
    assert not bench.queued
    assert_all(bench.read(), RED)


def test_a_buffer_stays_in_place_while_it_is_mapped(bench, constants):
    reading = bench.context.transfer_map(constants)
    bench.context.buffer_subdata(constants, U.WRITE, 0, np.float32(BLUE))
    np.testing.assert_array_equal(reading.data.view("f4")[:4], BLUE)
    assert_all(bench.read(), RED)


def test_a_replaced_texture_is_seen_by_later_draws_only(bench):
    texture = bench.texture(FLOATS)
    bench.bind(blend=ADDITIVE)
    bench.sample(texture)
    for seed in range(3):
        bench.write(texture, noise(8, 8, 4, seed=seed))
        bench.cover()
    assert bench.queued == 4
    np.testing.assert_array_equal(bench.read(), sum(noise(8, 8, 4, seed=seed) + 1 for seed in range(3)))


@pytest.mark.parametrize("worker_count", [0, 1])
def test_a_map_that_must_not_block_succeeds_in_the_end(worker_count):
    bench = Bench(worker_count=worker_count)
    bench.cover(RED)
    while not (transfer := bench.context.transfer_map(bench.color, 0, U.READ | U.DONTBLOCK)):
        pass
    assert_all(transfer.data, RED)


def test_a_persistent_map_feeds_draws_while_it_is_open(bench):
    flags = g.ResourceFlag.MAP_PERSISTENT | g.ResourceFlag.MAP_COHERENT
    buffer = bench.screen.resource_create(g.ResourceTemplate(width0=16, flags=flags))
    mapped = bench.context.transfer_map(buffer, 0, U.WRITE | U.PERSISTENT | U.COHERENT).data.view("f4")
    bench.bind(fs=SHOW_CONSTANT)
    bench.context.set_constant_buffer(FRAGMENT, 0, g.ConstantBuffer(buffer))
    for color in (RED, GREEN):
        mapped[:] = color
        bench.context.memory_barrier()
        bench.cover()
        assert_all(bench.read(), color)
    np.testing.assert_array_equal(bench.screen.resource_memory(buffer).view("f4"), GREEN)


def test_an_explicit_flush_counts_from_the_start_of_the_map(bench):
    buffer = bench.buffer(np.zeros(8, "u1"))
    transfer = bench.context.transfer_map(buffer, 0, U.WRITE | U.FLUSH_EXPLICIT, g.Box(4, width=4))
    transfer.data[1:3] = 7
    bench.context.transfer_flush_region(transfer, g.Box(1, width=2))
    with pytest.raises(swr.InputError, match="box"):
        bench.context.transfer_flush_region(transfer, g.Box(4, width=2))
    bench.context.transfer_unmap(transfer)
    assert bench.read(buffer).tolist() == [0, 0, 0, 0, 0, 7, 7, 0]


@pytest.mark.parametrize("usage", [U.WRITE, U.WRITE | U.DISCARD_RANGE])
def test_draws_and_maps_take_turns_on_a_bound_target(bench, usage):
    bench.bind(blend=ADDITIVE)
    bench.cover(RED)
    transfer = bench.context.transfer_map(bench.color, 0, usage, g.Box(0, 0, 0, 8, 3))
    transfer.data[...] = GREEN
    bench.context.transfer_unmap(transfer)
    bench.cover(BLUE)
    assert_all(bench.read()[:3], np.add(GREEN, BLUE))
    assert_all(bench.read()[3:], np.add(RED, BLUE))


def test_copies_see_what_was_drawn_and_are_seen_by_later_draws(bench):
    data = noise(2, 9, 9, 4)
    layers = bench.filled(data)
    bench.bind(blend=ADDITIVE)
    bench.cover(RED)
    bench.context.resource_copy_region(layers, 0, 5, 6, 1, bench.color, 0, g.Box(1, 1, 0, 4, 3))
    data[1, 6:, 5:] = RED
    bench.context.resource_copy_region(bench.color, 0, 0, 0, 0, layers, 0, g.Box(1, 1, 1, 8, 8))
    bench.cover(BLUE)
    np.testing.assert_array_equal(bench.read(), data[1, 1:, 1:] + BLUE)


def test_buffers_copy_and_clear_by_bytes(bench):
    buffer = bench.buffer(np.arange(12, dtype="u1"))
    bench.context.resource_copy_region(buffer, 0, 1, 0, 0, buffer, 0, g.Box(9, width=3))
    bench.context.clear_buffer(buffer, 5, 6, b"abc")
    bench.context.clear_buffer(buffer, 12, 0, b"abc")
    assert bench.read(buffer).tobytes() == b"\x00\x09\x0a\x0b\x04abcabc\x0b"


@pytest.mark.parametrize("box", [None, g.Box(3, 2, 0, 66, 5)])
@pytest.mark.parametrize("is_stored", [False, True])
def test_a_snapshot_is_the_callers_own(box, is_stored):
    rig = Rig(70, 9, color=g.Format.R8G8B8A8_UNORM)
    rig.draw(rig.clip([(0, 0), (0, 99), (64, 0), (64, 0), (0, 99), (64, 99)]), (1, 0, 1, 1))
    if is_stored:
        rig.context.flush()
    transfer = rig.context.transfer_map(rig.color, 0, g.TransferUsage.READ | g.TransferUsage.SNAPSHOT, box)
    rig.context.transfer_unmap(transfer)
    expected = np.zeros((9, 70, 4), np.uint8)
    expected[:, :64] = (255, 0, 255, 255)
    assert_array_equal(rig.read(), expected)
    rig.context.clear(color=(0, 1, 0, 1))
    rig.read()
    assert_array_equal(transfer.data[0], expected[2:7, 3:69] if box else expected)
    transfer.data[...] = 7
    assert (rig.read() == (0, 255, 0, 255)).all()
