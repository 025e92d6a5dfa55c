"""The depth test of deferred draws. It leaves each sample's depth, and the id of the primitive that won it.

Depth and id are compared as one number, so a tie goes to the earlier primitive under LESS and to the later
under LEQUAL, in whatever order they arrive. A sample that is already shaded has id zero: earlier than all.
"""

from itertools import product
from typing import Any

from swr.backend.hot_tiles import fill_planes, prepare_to_write
from swr.native import flow
from swr.native.arith import select
from swr.native.kernel import kernel, out_of_line
from swr.native.memory import AHEAD, cast, load, load_once, prefetch
from swr.native.records.back import Back
from swr.native.records.bins import Fragment, Run
from swr.native.records.jobs import Job
from swr.native.records.targets import DEPTH_STENCIL
from swr.native.value import Value, i32, i64, u16, u32

_PREFETCHED = 24  # fragments ahead: since its last sweep, a tile may have left the cache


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
    fragments: Any, count: int, planes: Any, first_id: Any, id_flip: Any, is_greater: bool
) -> None:
    """One at a time, since neighbours in a run often hit the same sample; but without a branch."""
    depths, ids = planes
    for rank, at in enumerate([load_once(cast(fragments + rank, u16)) for rank in range(count)]):
        key, id, old_key, old_id = (
            fragments[rank].key,
            u32(first_id) + fragments[rank].id,
            depths[at],
            ids[at],
        )
        wins_tie = id ^ u32(id_flip) < old_id ^ u32(id_flip)
        lesser, greater = (old_key, key) if is_greater else (key, old_key)
        wins = i64(lesser) < i64(greater) + i64(wins_tie)
        depths[at], ids[at] = select(wins, key, old_key), select(wins, id, old_id)


def _test_run(back: Back, run: Run, is_greater: bool) -> None:
    fragments, count = cast(run.entries, Fragment), i64(run.count)
    planes = back.shading.planes[DEPTH_STENCIL], back.ids
    rules = planes, run.first_id, run.job.pipeline.depth_flip, is_greater
    with flow.counting(0, count & -AHEAD, AHEAD) as rank:
        for later, plane in product(range(_PREFETCHED, _PREFETCHED + AHEAD), planes):
            prefetch(plane + fragments[rank + later].word)
        _test_each(fragments + rank, AHEAD, *rules)
    with flow.counting(count & -AHEAD, count) as rank:
        _test_each(fragments + rank, 1, *rules)


@out_of_line
def test_fragments(back: Back, run: Run) -> None:
    if run.job.pipeline.depth_flip < 0:
        _test_run(back, run, True)
    else:
        _test_run(back, run, False)


def test_block(back: Back, at: int, mask: Value, keys: Value, id: Any, flip: Value) -> None:
    """The same test for a vector of neighbouring samples of one primitive."""
    depths, ids = back.shading.planes[DEPTH_STENCIL] + at, back.ids + at
    old_keys, old_ids = load(depths), load(ids)
    new, old = (i32(each) ^ i32(flip >> 32) for each in (keys, old_keys))
    wins = mask & ((new < old) | ((new == old) & ((old_ids ^ u32(flip)) > (u32(id) ^ u32(flip)))))
    depths[0], ids[0] = select(wins, keys, old_keys), select(wins, u32(id), old_ids)
