"""The depth test of deferred draws. It leaves each sample's depth, and the id of the primitive that won it.

Depth and id are compared as one number, so a tie goes to the earlier primitive under LESS and to the later
under LEQUAL, in whatever order they arrive. A sample that is already shaded has id zero: earlier than all.
"""

from typing import Any

from swr.backend.hot_tiles import fill_planes, prepare_to_write
from swr.native.arith import minimum, select
from swr.native.kernel import kernel
from swr.native.memory import Pointer, cast, load, load_once
from swr.native.records.back import Back
from swr.native.records.bins import Fragment, Run
from swr.native.records.jobs import Job
from swr.native.records.targets import DEPTH_STENCIL
from swr.native.value import Value, i32, i64, u16, u32


@kernel
def begin_deferring(back: Back, job: Job) -> None:
    tile = back.tile
    if tile.deferred_from == tile.deferred_to:
        prepare_to_write(back, 1 << DEPTH_STENCIL)
        tile.deferred_from, tile.needs_quads = job.number, 0
        fill_planes(back.ids, back.framebuffer.samples, 0)
    tile.deferred_to = job.number + 1
    tile.needs_quads |= job.pipeline.needs_quads


def _test_each(
    fragments: Fragment, count: int, planes: tuple[Pointer, Pointer], first_id: Any, flip: Any
) -> None:
    """One at a time, since neighbours in a run often hit the same sample; but without a branch."""
    depths, ids = planes
    for rank, at in enumerate([load_once(cast(fragments + rank, u16)) for rank in range(count)]):
        new = i64(fragments[rank].key) << 32 | first_id + i64(fragments[rank].id)
        winner = minimum(new ^ flip, (i64(depths[at]) << 32 | i64(ids[at])) ^ flip) ^ flip
        depths[at], ids[at] = winner >> 32, winner


@kernel
def test_fragments(back: Back, run: Run) -> None:
    planes, fragments = (back.shading.planes[DEPTH_STENCIL], back.ids), cast(run.entries, Fragment)
    first_id, flip, in_groups = run.first_id, run.job.pipeline.depth_flip, run.count & -4
    for rank in range(0, in_groups, 4):
        _test_each(fragments + rank, 4, planes, first_id, flip)
    for rank in range(in_groups, run.count):
        _test_each(fragments + rank, 1, planes, first_id, flip)


def test_block(back: Back, at: int, mask: Value, keys: Value, id: Any, flip: Value) -> None:
    """The same test for a vector of neighbouring samples of one primitive."""
    depths, ids = back.shading.planes[DEPTH_STENCIL] + at, back.ids + at
    old_keys, old_ids = load(depths), load(ids)
    new, old = (i32(each) ^ i32(flip >> 32) for each in (keys, old_keys))
    wins = mask & ((new < old) | ((new == old) & ((old_ids ^ u32(flip)) > (u32(id) ^ u32(flip)))))
    depths[0], ids[0] = select(wins, keys, old_keys), select(wins, u32(id), old_ids)
