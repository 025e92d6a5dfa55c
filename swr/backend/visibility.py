"""The depth test of deferred draws. It leaves each sample's depth, and the id of the primitive that won it.

Depth and id are compared as one number, so a tie goes to the earlier primitive under LESS and to the later
under LEQUAL, in whatever order they arrive. A sample that is already shaded has id zero: earlier than all.
"""

from typing import Any

from swr.backend.hot_tiles import fill_planes, prepare_to_write
from swr.native.arith import select
from swr.native.kernel import kernel
from swr.native.memory import load
from swr.native.records.back import Back
from swr.native.records.bins import Run
from swr.native.records.jobs import Job
from swr.native.records.targets import DEPTH_STENCIL
from swr.native.value import Value, i32, u32


@kernel
def begin_deferring(back: Back, job: Job) -> None:
    tile = back.tile
    if tile.deferred_from == tile.deferred_to:
        prepare_to_write(back, 1 << DEPTH_STENCIL)
        tile.deferred_from, tile.needs_quads = job.number, 0
        if not tile.has_ids:
            fill_planes(back.ids, back.framebuffer.samples, 0)
            tile.has_ids = 1
    tile.deferred_to = job.number + 1
    tile.needs_quads |= job.pipeline.needs_quads


@kernel
def test_fragments(back: Back, run: Run) -> None:
    """One at a time, since neighbours in a run often hit the same sample; but without a branch."""
    depths, ids, entries = back.shading.planes[DEPTH_STENCIL], back.ids, run.entries
    flip, first_id = run.job.pipeline.depth_flip, run.first_id
    for rank in range(run.count):
        entry = entries[rank]
        at = entry & 0xFFFF
        new = entry & -(1 << 32) | first_id + (entry >> 16 & 0xFFFF)
        old = depths[at] << 32 | ids[at]
        winner = min(new ^ flip, old ^ flip) ^ flip
        depths[at], ids[at] = winner >> 32, winner


def test_block(back: Back, at: int, mask: Value, keys: Value, id: Any, flip: Value) -> None:
    """The same test for a vector of neighbouring samples of one primitive."""
    depths, ids = back.shading.planes[DEPTH_STENCIL] + at, back.ids + at
    old_keys, old_ids = load(depths), load(ids)
    new, old = (i32(each) ^ i32(flip >> 32) for each in (keys, old_keys))
    wins = mask & ((new < old) | ((new == old) & ((old_ids ^ u32(flip)) > (u32(id) ^ u32(flip)))))
    depths[0], ids[0] = select(wins, keys, old_keys), select(wins, u32(id), old_ids)
