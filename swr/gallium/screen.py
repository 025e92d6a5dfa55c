"""The screen: what the driver can do, and the resources that its contexts share. Any thread may use it."""

import time
from collections.abc import Mapping

import numpy as np

from swr.errors import InputError
from swr.gallium.context import Context
from swr.gallium.queue import Fence
from swr.gallium.resources import Resource, lay_out
from swr.gallium.synchronizing import Flushes
from swr.knobs import read_knobs
from swr.state import limits
from swr.state.checked import U32, checked
from swr.state.enums import Bind, ResourceFlag, TextureTarget
from swr.state.formats import Format
from swr.state.resources import ResourceTemplate, unsupported_use


class Screen:
    """Making one compiles nothing and starts no process. `knobs` wins over the environment's."""

    def __init__(self, knobs: Mapping[str, object] | None = None) -> None:
        self._knobs, self._flushes = read_knobs(knobs), Flushes()

    def get_name(self) -> str:
        return "swr"

    def get_vendor(self) -> str:
        return "The swr authors"

    def context_create(self, priv: object = None) -> Context:
        """The first one in a process starts the workers, and after an installation compiles them."""
        context = Context(self._knobs, self._flushes)
        context.priv = priv  # type: ignore[attr-defined]
        return context

    def is_format_supported(
        self,
        format: Format,
        target: TextureTarget = TextureTarget.TEXTURE_2D,
        sample_count: int = 0,
        storage_sample_count: int = 0,
        bindings: Bind = Bind(0),
    ) -> bool:
        format, target = checked("format", format, Format), checked("target", target, TextureTarget)
        samples, bindings = checked("sample_count", sample_count, U32), checked("bindings", bindings, Bind)
        return storage_sample_count in (0, max(samples, 1)) and not unsupported_use(
            format, target, samples, bindings
        )

    def can_create_resource(self, template: ResourceTemplate) -> bool:
        return (
            not checked("template", template, ResourceTemplate).problem()
            and lay_out(template)[1] <= limits.MAX_BUFFER_BYTES
        )

    def resource_create(self, template: ResourceTemplate) -> Resource:
        if problem := checked("template", template, ResourceTemplate).problem():
            raise InputError(f"ResourceTemplate: {problem}")
        return Resource(template)

    def resource_memory(self, resource: Resource) -> np.ndarray:
        """The bytes of a buffer made with MAP_PERSISTENT, with no context and no wait. swr's own addition."""
        if (
            ResourceFlag.MAP_PERSISTENT
            not in checked("resource", resource, Resource).as_buffer("resource").template.flags
        ):
            raise InputError("resource.flags must have MAP_PERSISTENT for its memory to stay in place")
        resource.can_move = False
        return np.asarray(resource.storage)[: resource.size]

    def resource_changed(self, resource: Resource) -> None:
        """Say that it was written with no transfer, so that nothing derived from it is used again."""
        checked("resource", resource, Resource).live("resource").mark_written()

    def resource_destroy(self, resource: Resource) -> None:
        """Its memory is freed once nothing refers to it, whether or not this is called."""
        checked("resource", resource, Resource).live("resource").is_destroyed = True

    def get_timestamp(self) -> int:
        """Nanoseconds, on the clock of timer queries."""
        return time.monotonic_ns()

    def fence_finish(self, context: Context | None, fence: Fence, timeout: int | None = None) -> bool:
        """Wait for up to `timeout` nanoseconds, or for as long as it takes. Returns whether it has signalled."""
        return checked("fence", fence, Fence).finish(
            None if timeout is None else checked("timeout", timeout, float) / 1e9
        )
