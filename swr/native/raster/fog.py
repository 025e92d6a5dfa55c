"""Reading the fog that a vector of rays has left. A fragment that takes it on needs no other order."""

from swr.native.records.volumes import FOG_CHANNELS, STRIDE, Fog, Rays
from swr.native.simd import flow
from swr.native.simd.arith import clamp, floor, mad, maximum, minimum, select
from swr.native.simd.lanes import any_lane, lane_index, load_scattered
from swr.native.simd.memory import Pointer, load, spill
from swr.native.simd.value import Value, bitcast, broadcast, f32, i32, lane_count


def steps_to(rays: Rays, lengths: Value, keys: Value) -> Value:
    """How far along each ray a depth lies, given as its key."""
    depth, (a, b, c, d) = bitcast(keys, f32), (rays.depth_terms[term] for term in range(4))
    return mad(depth, b, a) / mad(depth, d, c) * lengths


def _read(numbers: Pointer, places: Value, offsets: range) -> list[Value]:
    place_of = spill(places)
    firsts = [numbers + place_of(lane) for lane in range(lane_count())]
    return [load_scattered(lambda lane: firsts[lane] + offset) for offset in offsets]  # noqa: B023


def _last_stride_before(fog: Fog, distance: Value) -> Value:
    found, width = flow.Variable(broadcast(i32, 0)), flow.Variable(i32(fog.count))
    with flow.loop() as leave_if:
        leave_if(width.value <= 1)
        candidate = found.value + (width.value >> 1)
        found.value = select(_read(fog.starts, candidate, range(1))[0] <= distance, candidate, found.value)
        width.value -= width.value >> 1
    return found.value


def fog_before(rays: Rays, fog: Fog, keys: Value) -> tuple[Value, ...]:
    """The light that the volumes add in front of each lane's depth, and the share of its own that is left."""
    lanes, row = lane_count(), FOG_CHANNELS * lane_count()
    whole = flow.Variables(load(fog.rows + (fog.count * (STRIDE * row) + at)) for at in range(0, row, lanes))
    distance = steps_to(rays, load(fog.lengths), keys)
    with flow.when((fog.count > 0) & any_lane(distance < load(fog.exits))):
        stride = _last_stride_before(fog, distance)
        (start,) = _read(fog.starts, stride, range(1))
        step = clamp(floor(distance - start), 0.0, STRIDE - 1.0)
        low, high = maximum(start + step, load(fog.entries)), minimum(start + step + 1.0, load(fog.exits))
        share = clamp((distance - low) / (high - low), 0.0, 1.0)
        ends = _read(fog.rows, (stride * STRIDE + i32(step)) * row + lane_index(), range(0, 2 * row, lanes))
        whole.values = [
            select(distance >= high, far, mad(far - near, share, near))
            for near, far in zip(ends, ends[FOG_CHANNELS:])
        ]
    return tuple(whole.values)


def fogged(rays: Rays, fog: Fog, depths: Value, color: tuple[Value, ...]) -> tuple[Value, ...]:
    """A translucent fragment's premultiplied colour, as it shows through what lies in front of it."""
    (*light, through), (*own, alpha) = fog_before(rays, fog, depths ^ rays.turn), color
    return *(mad(through, each, alpha * added) for each, added in zip(own, light)), alpha
