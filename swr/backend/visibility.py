"""The depth test of deferred draws. It leaves each sample's depth, and the id of the primitive that won it.

Depth and id are compared as one number, so a tie goes to the earlier primitive under LESS and to the later
under LEQUAL, in whatever order they arrive. A sample that is already shaded has id zero: earlier than all.
"""

from typing import Any

from swr.backend.hot_tiles import fill_planes, prepare_to_write
from swr.native.arith import select
from swr.native.kernel import kernel
from swr.native.memory import cast, load
from swr.native.records.back import Back
from swr.native.records.bins import Fragment, Run
from swr.native.records.jobs import Job
from swr.native.records.targets import DEPTH_STENCIL
from swr.native.value import Value, i32, u32


@kernel
def begin_deferring(back: Back, job: Job) -> None:
    tile = back.tile
    if tile.deferred_from == tile.deferred_to:
        prepare_to_write(back, 1 << DEPTH_STENCIL)
        tile.deferred_from, tile.needs_quads = job.number, 0
        fill_planes(back.ids, back.framebuffer.samples, 0)
    tile.deferred_to = job.number + 1
    tile.needs_quads |= job.pipeline.needs_quads


@kernel
def test_fragments(back: Back, run: Run) -> None:
    """One at a time, since neighbours in a run often hit the same sample. Only a tie takes a branch."""
    depths, ids, flip = back.shading.planes[DEPTH_STENCIL], back.ids, run.job.pipeline.depth_flip
    key_flip, id_flip, first_id = flip >> 32 & 0xFFFFFFFF, flip & 0xFFFFFFFF, run.first_id
    fragments = cast(run.entries, Fragment)
    for rank in range(run.count):
        fragment = fragments + rank
        at, key, id = fragment.word, fragment.key, first_id + fragment.id
        old_key, old_id = depths[at], ids[at]
        if key == old_key:
            ids[at] = min(id ^ id_flip, old_id ^ id_flip) ^ id_flip
        else:
            wins = key ^ key_flip < old_key ^ key_flip
            depths[at], ids[at] = select(wins, key, old_key), select(wins, id, old_id)


def test_block(back: Back, at: int, mask: Value, keys: Value, id: Any, flip: Value) -> None:
    """The same test for a vector of neighbouring samples of one primitive."""
    depths, ids = back.shading.planes[DEPTH_STENCIL] + at, back.ids + at
    old_keys, old_ids = load(depths), load(ids)
    new, old = (i32(each) ^ i32(flip >> 32) for each in (keys, old_keys))
    wins = mask & ((new < old) | ((new == old) & ((old_ids ^ u32(flip)) > (u32(id) ^ u32(flip)))))
    depths[0], ids[0] = select(wins, keys, old_keys), select(wins, u32(id), old_ids)
