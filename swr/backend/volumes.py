"""A tile's part in casting rays through volumes, which generated code does (`swr.jit.volumes`)."""

from typing import Any

from swr.backend.hot_tiles import load_hot_tile, prepare_to_write
from swr.native.records.back import Back
from swr.native.records.rdtsc import enter, leave
from swr.native.records.targets import DEPTH_STENCIL, IN_CLEAR_VALUE, TILE_SIZE
from swr.native.records.volumes import Rays
from swr.native.simd.memory import call, is_set
from swr.native.toolchain.kernel import kernel
from swr.state.buckets import Bucket


def may_see(back: Back, rays: Any) -> Any:
    """Whether there are rays, and those of this tile may meet a volume."""
    x, y, box = back.shading.x, back.shading.y, rays.box
    return is_set(rays) & (box.x0 < x + TILE_SIZE) & (box.y0 < y + TILE_SIZE) & (box.x1 > x) & (box.y1 > y)


@kernel
def prepare_to_cast(back: Back) -> None:
    prepare_to_write(back, 1)
    if back.framebuffer.attachments[DEPTH_STENCIL].hot_tiles[back.tile_index].state != IN_CLEAR_VALUE:
        load_hot_tile(back, DEPTH_STENCIL)


def cast_rays(back: Back, rays: Rays, first: Any, end: Any, draws: Any) -> None:
    enter(back.recorder, Bucket.BECastRays)
    call(rays.cast, back, rays, first, end, draws)
    leave(back.recorder)
