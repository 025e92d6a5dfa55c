"""The rendering context: the parts that it owns, and the list of Gallium's methods."""

import weakref
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn

from swr.errors import DeviceLost, InputError, ShaderTimeout
from swr.gallium.binding.tracker import StateTracker
from swr.gallium.draw.draw_list import DrawList, draw_list, record_draws
from swr.gallium.draw.draw_table import draw_table
from swr.gallium.draw.draw_vbo import draw_vbo
from swr.gallium.ops import (
    blit,
    clear,
    compute,
    query,
    set_state,
    shader_memory,
    snapshot,
    sync,
    transfer,
    volumes,
)
from swr.gallium.ops.set_state import cso_methods
from swr.gallium.pipeline.cache import PipelineCache
from swr.gallium.queue.fences import Flushes
from swr.gallium.queue.hot_tiles import HotTileQueue
from swr.gallium.queue.queries import QueryManager
from swr.knobs import Knobs
from swr.state.enums import ResetStatus


class _Destroyed:
    """Takes the place of a destroyed context's parts, so that a live context need not be checked."""

    def __getattr__(self, name: str) -> NoReturn:
        raise InputError("this context has been destroyed")


_DESTROYED: Any = _Destroyed()


def _callback(given: Any) -> Any:
    if not (given is None or callable(given)):
        raise InputError(f"callback must be a function or None, not {type(given).__name__}")
    return given


class Context:
    """State, and a queue of work. One thread at a time may use it; each context may have its own.

    Calls return as soon as their work is queued. A call with bad input raises and changes nothing.
    """

    def __init__(self, knobs: Knobs, flushes: Flushes, priv: object) -> None:
        self.queue = HotTileQueue(knobs, flushes, weakref.WeakMethod(self._note_reset))
        self.state, self.pipelines, self.queries = StateTracker(), PipelineCache(self.queue), QueryManager()
        self.recorder: DrawList | None = None
        self.token, self.priv = object(), priv
        self._reset_status = ResetStatus.NO_RESET
        self._reset_callback: Callable[[ResetStatus], None] | None = None
        self._finalizer = weakref.finalize(self, self.queue.close_later)
        self._finalizer.atexit = False

    # Constant state objects
    create_blend_state, bind_blend_state, destroy_blend_state = cso_methods("blend")
    create_rasterizer_state, bind_rasterizer_state, destroy_rasterizer_state = cso_methods("rasterizer")
    create_depth_stencil_alpha_state, bind_depth_stencil_alpha_state, destroy_depth_stencil_alpha_state = (
        cso_methods("depth_stencil_alpha")
    )
    create_vertex_elements_state, bind_vertex_elements_state, destroy_vertex_elements_state = cso_methods(
        "vertex_elements"
    )
    create_vs_state, bind_vs_state, destroy_vs_state = cso_methods("vs")
    create_tcs_state, bind_tcs_state, destroy_tcs_state = cso_methods("tcs")
    create_tes_state, bind_tes_state, destroy_tes_state = cso_methods("tes")
    create_gs_state, bind_gs_state, destroy_gs_state = cso_methods("gs")
    create_fs_state, bind_fs_state, destroy_fs_state = cso_methods("fs")
    create_compute_state, bind_compute_state, destroy_compute_state = cso_methods("compute")
    create_sampler_state, destroy_sampler_state = cso_methods("sampler")[::2]
    bind_sampler_states = set_state.bind_sampler_states

    # Resources and their views
    create_surface, surface_destroy = set_state.create_surface, set_state.surface_destroy
    create_sampler_view, sampler_view_destroy = set_state.create_sampler_view, set_state.sampler_view_destroy
    create_stream_output_target = set_state.create_stream_output_target
    stream_output_target_destroy = set_state.stream_output_target_destroy
    set_framebuffer_state = set_state.set_framebuffer_state
    set_vertex_buffers = set_state.set_vertex_buffers
    set_constant_buffer = set_state.set_constant_buffer
    set_sampler_views = set_state.set_sampler_views
    set_stream_output_targets = set_state.set_stream_output_targets

    # Parameters
    set_viewport_states = set_state.set_viewport_states
    set_scissor_states = set_state.set_scissor_states
    set_window_rectangles = set_state.set_window_rectangles
    set_blend_color = set_state.set_blend_color
    set_stencil_ref = set_state.set_stencil_ref
    set_clip_state = set_state.set_clip_state
    set_polygon_stipple = set_state.set_polygon_stipple
    set_tess_state = set_state.set_tess_state
    set_sample_mask = set_state.set_sample_mask
    set_min_samples = set_state.set_min_samples
    set_sample_locations = set_state.set_sample_locations
    get_sample_position = staticmethod(set_state.get_sample_position)

    # Shader memory and bindless handles
    set_shader_buffers = shader_memory.set_shader_buffers
    set_shader_images = shader_memory.set_shader_images
    set_hw_atomic_buffers = shader_memory.set_hw_atomic_buffers
    set_global_binding = shader_memory.set_global_binding
    create_texture_handle = shader_memory.create_texture_handle
    make_texture_handle_resident = shader_memory.make_texture_handle_resident
    delete_texture_handle = shader_memory.delete_texture_handle
    create_image_handle = shader_memory.create_image_handle
    make_image_handle_resident = shader_memory.make_image_handle_resident
    delete_image_handle = shader_memory.delete_image_handle

    # Draws, grids, blits and clears
    draw_vbo, record_draws, draw_list, draw_table = draw_vbo, record_draws, draw_list, draw_table
    launch_grid, cast_rays = compute.launch_grid, volumes.cast_rays
    generate_mipmap, blit = blit.generate_mipmap, blit.blit
    clear_render_target, clear_depth_stencil = clear.clear_render_target, clear.clear_depth_stencil
    clear = clear.clear

    # Transfers
    transfer_map, transfer_unmap = transfer.transfer_map, transfer.transfer_unmap
    transfer_flush_region = transfer.transfer_flush_region
    buffer_subdata, texture_subdata = transfer.buffer_subdata, transfer.texture_subdata
    clear_buffer, clear_texture = transfer.clear_buffer, transfer.clear_texture
    resource_copy_region = transfer.resource_copy_region
    resource_commit = transfer.resource_commit
    is_resource_referenced = transfer.is_resource_referenced
    snapshot = snapshot.snapshot

    # Queries
    create_query, destroy_query = query.create_query, query.destroy_query
    begin_query, end_query = query.begin_query, query.end_query
    get_query_result, get_query_result_resource = query.get_query_result, query.get_query_result_resource
    set_active_query_state = query.set_active_query_state
    render_condition = query.render_condition

    # Synchronization
    flush, flush_resource, fence_server_sync = sync.flush, sync.flush_resource, sync.fence_server_sync
    texture_barrier, memory_barrier = sync.texture_barrier, sync.memory_barrier

    @property
    def is_destroyed(self) -> bool:
        return not self._finalizer.alive

    def set_debug_callback(self, callback: Callable[[str], None] | None) -> None:
        """The callback is told of each new pipeline that needs code, and of the path that it takes."""
        self.pipelines.report_to(_callback(callback))

    def set_device_reset_callback(self, callback: Callable[[ResetStatus], None] | None) -> None:
        """The callback runs inside whichever call finds a loss, just before that raises `DeviceLost`."""
        self._reset_callback = _callback(callback)

    def get_device_reset_status(self) -> ResetStatus:
        """Whether work has been lost since the last call, unless the callback has been told of it."""
        with suppress(DeviceLost):
            self.queue.check()
        status, self._reset_status = self._reset_status, ResetStatus.NO_RESET
        return status

    def _note_reset(self, loss: DeviceLost) -> None:
        is_guilty = isinstance(loss, ShaderTimeout)
        status = ResetStatus.GUILTY_CONTEXT_RESET if is_guilty else ResetStatus.UNKNOWN_CONTEXT_RESET
        if self._reset_callback:
            self._reset_callback(status)
        else:
            self._reset_status = status

    def destroy(self) -> None:
        """Finish its work and free what it holds. Dropping a context frees it too, but stores nothing."""
        if self._finalizer.detach():
            if not self.queue.ring.loss:
                with suppress(DeviceLost):
                    self.queue.store_all()
            self.queue.close()
        self.queue = self.state = self.pipelines = _DESTROYED

    def abandon(self) -> None:
        """Destroy it at once: its work is stopped, not waited for. This is swr's own addition."""
        if not self.is_destroyed:
            self.queue.ring.stop()
            self._finalizer()
        self.queue = self.state = self.pipelines = _DESTROYED
