"""The screen: what the driver can do, and the resources that its contexts share. Any thread may use it."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import numpy as np

from swr.core.pool import follow
from swr.errors import InputError
from swr.gallium.caps import STAGE_ANSWERS, Cap, CapF, ComputeCap, Measured, ShaderCap
from swr.gallium.context import Context
from swr.gallium.debug import interceptors_for
from swr.gallium.debug.interception import intercept
from swr.gallium.queue.fences import Fence, Flushes
from swr.gallium.resource.resources import Resource, alive, lay_out
from swr.knobs import read_knobs
from swr.native.toolchain import cache
from swr.state.checked import U32, checked
from swr.state.enums import Bind, ShaderStage, TextureTarget
from swr.state.formats import Format
from swr.state.resources import ResourceTemplate, unsupported_use

_Nanoseconds = Annotated[int, range(1 << 64)]
_NO_BINDINGS = Bind(0)


class Screen:
    """The driver. Making one compiles nothing and starts no process. `knobs` wins over the environment."""

    def __init__(self, knobs: Mapping[str, object] | None = None) -> None:
        self.knobs, self._flushes = read_knobs(checked("knobs", knobs, Mapping | None)), Flushes()
        if self.knobs.ENABLE_RDTSC:
            follow(self.knobs)
        self._interceptors = interceptors_for(self.knobs)
        intercept(self, Screen, self._interceptors)

    def context_create(self, priv: object = None) -> Context:
        """Make a context. The first in a process starts the workers, and after an installation compiles."""
        context = Context(self.knobs, self._flushes, priv)
        intercept(context, Context, self._interceptors)
        return context

    # What the driver is and can do

    def get_name(self) -> str:
        return "swr"

    def get_vendor(self) -> str:
        return "The swr authors"

    def get_device_vendor(self) -> str:
        """The same as `get_vendor`, since the device is this software on whichever CPU it runs."""
        return self.get_vendor()

    def get_param(self, param: Cap) -> int:
        return int(checked("param", param, Cap).answer)

    def get_paramf(self, param: CapF) -> float:
        return float(checked("param", param, CapF).answer)

    def get_shader_param(self, shader: ShaderStage, param: ShaderCap) -> int:
        stage, param = checked("shader", shader, ShaderStage), checked("param", param, ShaderCap)
        return int(STAGE_ANSWERS.get((stage, param), param.answer))

    def get_compute_param(self, param: ComputeCap) -> int | tuple[int, int, int] | str:
        answer = checked("param", param, ComputeCap).answer
        return answer.find() if isinstance(answer, Measured) else answer

    def get_sample_pixel_grid(self, sample_count: int) -> tuple[int, int]:
        """The pixels over which `set_sample_locations` can vary. All pixels have the same."""
        checked("sample_count", sample_count, U32)
        return 1, 1

    def get_driver_query_info(self, index: int | None = None) -> int | None:
        """Without an index, how many queries there are beyond `QueryType`. There are none, at any index."""
        return 0 if checked("index", index, U32 | None) is None else None

    def get_driver_query_group_info(self, index: int | None = None) -> int | None:
        """Without an index, how many groups of the driver's own queries there are. There are none."""
        return self.get_driver_query_info(index)

    def get_disk_shader_cache(self) -> Path:
        """The folder in which compiled code is kept."""
        return cache.directory()

    def is_format_supported(
        self,
        format: Format,
        target: TextureTarget = TextureTarget.TEXTURE_2D,
        sample_count: int = 0,
        storage_sample_count: int = 0,
        bindings: Bind = _NO_BINDINGS,
    ) -> bool:
        format, target = checked("format", format, Format), checked("target", target, TextureTarget)
        samples, bindings = checked("sample_count", sample_count, U32), checked("bindings", bindings, Bind)
        stores_all = checked("storage_sample_count", storage_sample_count, U32) in (0, samples or 1)
        return stores_all and not unsupported_use(format, target, samples, bindings)

    # Resources

    def can_create_resource(self, template: ResourceTemplate) -> bool:
        problem = checked("template", template, ResourceTemplate).problem
        return not problem and lay_out(template)[1] <= template.most_bytes

    def resource_create(self, template: ResourceTemplate) -> Resource:
        if problem := checked("template", template, ResourceTemplate).problem:
            raise InputError(f"ResourceTemplate: {problem}")
        return Resource(template)

    def resource_memory(self, resource: Resource) -> np.ndarray:
        """The bytes of a resource with MAP_PERSISTENT, with no context and no wait. swr's own addition."""
        if not checked("resource", resource, Resource).live("resource").is_persistent:
            raise InputError("resource.flags must have MAP_PERSISTENT for its memory to stay in place")
        return np.asarray(resource.storage)[: resource.size]

    def resource_changed(self, resource: Resource) -> None:
        """Say that it was written with no transfer, so that nothing derived from it is used again."""
        alive("resource", resource, Resource).mark_written()

    def resource_destroy(self, resource: Resource) -> None:
        """End the use of a resource. Its memory is freed once nothing refers to it, with or without this."""
        alive("resource", resource, Resource).destroy()

    # Time

    def get_timestamp(self) -> int:
        """The time in nanoseconds, on the clock of timer queries."""
        return time.perf_counter_ns()

    def flush_frontbuffer(self, context: Context, resource: Resource | None = None) -> None:
        """End a frame, for profiles. There is no display, so it stores nothing and waits for nothing."""
        if resource is not None:
            alive("resource", resource, Resource).as_texture("resource")
        checked("context", context, Context)

    def fence_finish(self, context: Context | None, fence: Fence, timeout: int | None = None) -> bool:
        """Wait for up to `timeout` nanoseconds, or as long as it takes. Returns whether it has signalled.

        A `context` must be the calling thread's own. It is told if the wait finds that a worker has died.
        """
        checked("fence", fence, Fence)
        seconds = None if timeout is None else checked("timeout", timeout, _Nanoseconds) / 1e9
        if context is None:
            return fence.finish(seconds)
        return checked("context", context, Context).queue.wait_for_fence(fence, seconds)
