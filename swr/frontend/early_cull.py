"""The early cull: drop triangles whose cells show that they cover no sample, as most of a heavy mesh."""

from typing import Any

from swr.frontend.batches import first_lanes, load_ids, vertex_offset
from swr.native.raster.sample_cull import holds_no_sample, shares_a_plane
from swr.native.records.front import BATCH, Front
from swr.native.simd.arith import popcount
from swr.native.simd.lanes import bits_mask, load_scattered, mask_bits, packing, permute
from swr.native.simd.memory import Pointer, load, load_once
from swr.native.simd.value import Value, i32
from swr.native.toolchain.kernel import LANES, out_of_line


def _cells_at(cells: Pointer, slots: Pointer) -> Value:
    return load_scattered(lambda lane: cells + load_once(slots + lane))


def _keep(front: Front, kept: Any, at: Any, order: Value) -> None:
    batch = front.batch
    rows = [load(batch.slots + (at + row)) for row in range(0, 3 * BATCH, BATCH)]
    offsets, ids = [vertex_offset(batch, row) for row in rows], load_ids(batch, at)
    for corner, row in enumerate(offsets):
        front.vertex_offsets[kept + corner * BATCH] = permute(row, order)
    front.survivors[kept], front.survivor_ids[kept] = order + i32(at), permute(ids, order)


@out_of_line
def cull_early(front: Front, count: int) -> tuple[int, int]:
    """List the triangles that may cover a sample. Returns how many, and how many pass the outcode test."""
    batch, kept, passed = front.batch, 0, 0
    cells, slots, rules = front.cells + -batch.first_slot, batch.slots, batch.viewport.cells
    for at in range(0, count, LANES):
        a, b = _cells_at(cells, slots + at), _cells_at(cells, slots + (at + BATCH))
        c = _cells_at(cells, slots + (at + 2 * BATCH))
        inside = ~mask_bits(shares_a_plane(a, b, c)) & first_lanes(count - at)
        alive = inside & ~mask_bits(holds_no_sample(a, b, c, rules))
        _keep(front, kept, at, packing(bits_mask(alive)))
        kept, passed = kept + popcount(alive), passed + popcount(inside)
    return kept, passed
