"""The methods of `Context` that order its work: flushes, fences and barriers."""

from swr.gallium.parts import Parts, catch_up
from swr.gallium.queue.fences import Fence
from swr.gallium.resource.resources import Resource, alive
from swr.state.checked import U32, checked
from swr.state.enums import Flush

_NO_FLAGS = Flush(0)


def flush(context: Parts, flags: Flush = _NO_FLAGS) -> Fence:
    """Send everything drawn so far on its way to its surfaces. The fence signals when it has arrived.

    Unless the flush is ASYNC or DEFERRED, what other contexts do from now on comes after it.
    """
    flags = checked("flags", flags, Flush)
    catch_up(context)
    context.queue.store_all()
    fence = context.queue.fence()
    if not flags & (Flush.ASYNC | Flush.DEFERRED):
        context.queue.flushes.add(context.queue, fence)
    return fence


def flush_resource(context: Parts, resource: Resource) -> None:
    catch_up(context)
    context.queue.store_resource(alive("resource", resource, Resource))


def fence_server_sync(context: Parts, fence: Fence) -> None:
    """Make later work come after the fence. This thread helps to reach it."""
    context.queue.wait_for_fence(checked("fence", fence, Fence))


def texture_barrier(context: Parts, flags: int = 0) -> None:
    """Let later draws sample what has been drawn to the bound surfaces."""
    checked("flags", flags, U32)
    catch_up(context)
    context.queue.store_all()
    context.queue.barrier()


def memory_barrier(context: Parts, flags: int = 0) -> None:
    """Order later jobs after earlier ones. Maps and shaders are always coherent, so no kind needs more."""
    checked("flags", flags, U32)
    catch_up(context)
    if not context.queue.end_translucent_group():
        context.queue.barrier()
