"""The parts that a context owns. Each is the only writer of its own state."""

from typing import Any, Protocol

from swr.gallium.binding.tracker import StateTracker
from swr.gallium.pipeline.cache import PipelineCache
from swr.gallium.queue.hot_tiles import HotTileQueue
from swr.gallium.queue.queries import QueryManager
from swr.gallium.resource.resources import Resource


class Parts(Protocol):
    """A context, as the functions in `draw` and `ops` see it."""

    state: StateTracker
    pipelines: PipelineCache
    queries: QueryManager
    queue: HotTileQueue
    recorder: Any  # within `record_draws`, the `DrawList` that is given the draws in the queue's place
    token: object  # marks the objects that belong to the context, without keeping it alive


def catch_up(context: Parts) -> None:
    """Take in what has happened to resources. Every call that queues work or touches memory begins here."""
    if context.state.epoch != (epoch := Resource.epoch):
        context.queue.catch_up()
        context.state.catch_up(epoch)
