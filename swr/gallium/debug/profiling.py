"""Counts the calls of a context in buckets, and tells the profiler when a frame ends."""

from fnmatch import fnmatch
from functools import cache, partial
from typing import Any

from swr.core import profiler
from swr.gallium.context import Context
from swr.gallium.debug.interception import Call, Proceed
from swr.gallium.resource.resources import Resource, Surface
from swr.image.png import encode_png
from swr.state.buckets import Bucket
from swr.state.formats import Format, layout
from swr.state.resources import SurfaceTemplate

_PICTURE_SIDE = 640
_RGB_FORMATS = (Format.R8G8B8A8_UNORM, Format.R8G8B8X8_UNORM, Format.B8G8R8A8_UNORM, Format.B8G8R8X8_UNORM)

# The first pattern that fits a method's name gives its bucket.
_BUCKETS = {
    "draw_vbo cast_rays": Bucket.APIDraw,
    "draw_list draw_table": Bucket.APIDrawList,
    "launch_grid": Bucket.APIDispatch,
    "transfer_* snapshot *_subdata clear_buffer clear_texture resource_co*": Bucket.APITransfer,
    "clear*": Bucket.APIClearRenderTarget,
    "blit generate_mipmap": Bucket.APIBlit,
    "flush_resource": Bucket.APIStoreTiles,
    "flush fence_* *_barrier begin_query end_query get_query_result*": Bucket.APISync,
    "create_* bind_* set_* destroy_* *_destroy make_* delete_*": Bucket.APISetState,
}


@cache
def _bucket_of(method: str) -> Bucket | None:
    patterns = ((pattern, bucket) for names, bucket in _BUCKETS.items() for pattern in names.split())
    return next((bucket for pattern, bucket in patterns if fnmatch(method, pattern)), None)


def _pixels(context: Context, picture: Resource) -> Any:
    """Only samples need a snapshot, whose stores would count as the program's own."""
    if picture.samples > 1:
        return context.snapshot(Surface(picture, SurfaceTemplate())).data[0]
    transfer = context.transfer_map(picture)
    assert transfer
    pixels = transfer.data[0].copy()
    context.transfer_unmap(transfer)
    return pixels


def _keep_picture(active: profiler.Profiler, context: Context, picture: Resource) -> None:
    active.frame_size = picture.width0, picture.height0
    if picture.format in _RGB_FORMATS:
        with active.bucket(Bucket.APITransfer):
            pixels = _pixels(context, picture)
        step = -(-max(active.frame_size) // _PICTURE_SIDE)
        channels = list(layout(picture.format).swizzle[:3])
        active.picture = partial(encode_png, pixels[::step, ::step][..., channels])


def _end_frame(active: profiler.Profiler, call: Call) -> None:
    context, picture = call.arguments.get("context", call.target), call.arguments.get("resource")
    if call.method == "flush" and (hot := context.queue.attached.hot.get(0)):
        picture = hot.surface.texture
    if active.is_recording and active.frame_size is None and picture is not None:
        _keep_picture(active, context, picture)
    if active.window_moves_next:
        context.queue.finish()
    active.end_frame()


def profile_call(call: Call, proceed: Proceed) -> Any:
    """The interceptor of `KNOB_ENABLE_RDTSC`. A call that is made within a bucket counts for that one."""
    if (active := profiler.active) is None:
        return proceed()
    if (
        not (isinstance(call.target, Context) and (bucket := _bucket_of(call.method)))
        or active.is_inside_call
    ):
        result = proceed()
    else:
        is_indexed = bucket == Bucket.APIDraw and getattr(call.arguments.get("info"), "index_size", 0)
        span = None if bucket == Bucket.APISetState else (0, 0, 0, 0)
        with active.bucket(Bucket.APIDrawIndexed if is_indexed else bucket, span):
            result = proceed()
    if call.ends_frame and not active.is_finished:
        _end_frame(active, call)
    return result
