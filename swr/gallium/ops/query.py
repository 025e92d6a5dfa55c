"""The methods of `Context` for queries and the render condition."""

from collections import Counter
from typing import Annotated, Any

import numpy as np

from swr.errors import InputError
from swr.gallium.ops.transfer import buffer_subdata
from swr.gallium.parts import Parts, catch_up
from swr.gallium.queue.queries import KINDS, Query
from swr.gallium.resource.resources import Resource, alive
from swr.state.checked import U32, checked
from swr.state.enums import QueryType, QueryValueType, RenderCondMode, TransferUsage
from swr.state.limits import MAX_VERTEX_STREAMS

_VALUE_TYPES = dict(zip(QueryValueType, map(np.dtype, ("i4", "u4", "i8", "u8"))))


def _own(context: Parts, query: Query) -> Query:
    if alive("query", query, Query).owner is not context.token:
        raise InputError("query belongs to another context")
    return query


def create_query(context: Parts, query_type: QueryType, index: int = 0) -> Query:
    """Make a query. `index` is a vertex stream, for the types that count primitives."""
    query_type = checked("query_type", query_type, QueryType)
    streams = MAX_VERTEX_STREAMS if KINDS[query_type].measures == "one stream" else 1
    return Query(query_type, checked("index", index, Annotated[int, range(streams)]), context.token)


def destroy_query(context: Parts, query: Query) -> None:
    if _own(context, query) in context.queries.active:
        end_query(context, query)
    query.is_destroyed = True


def begin_query(context: Parts, query: Query) -> None:
    catch_up(context)
    context.queries.begin(context.queue, _own(context, query))


def end_query(context: Parts, query: Query) -> None:
    catch_up(context)
    context.queries.end(context.queue, _own(context, query))


def get_query_result(context: Parts, query: Query, wait: bool = True) -> Any:
    """A number, a boolean or a named tuple; or None if it is not ready and `wait` is false."""
    return _own(context, query).result(context.queue, checked("wait", wait, bool))


def get_query_result_resource(
    context: Parts,
    query: Query,
    wait: bool,
    result_type: QueryValueType,
    index: int,
    resource: Resource,
    offset: int = 0,
) -> None:
    """Write member `index` of the result, if it is ready; for -1, whether it is. The number saturates."""
    kind = _VALUE_TYPES[checked("result_type", result_type, QueryValueType)]
    members = np.size(_own(context, query).kind.result(Counter[str]()))
    checked("index", index, Annotated[int, range(-1, members)])
    buffer = alive("resource", resource, Resource).as_buffer("resource")
    buffer.byte_range(checked("offset", offset, U32), kind.itemsize)
    result = get_query_result(context, query, wait)
    if index < 0 or result is not None:
        number = result is not None if index < 0 else result[index] if isinstance(result, tuple) else result
        data = np.array(min(int(number), np.iinfo(kind).max), kind)
        buffer_subdata(context, buffer, TransferUsage.WRITE, offset, data)


def set_active_query_state(context: Parts, enable: bool) -> None:
    """Pause or resume all counting. Timers go on."""
    context.queries.pause(context.queue.heap, not checked("enable", enable, bool))


def render_condition(
    context: Parts, query: Query | None, condition: bool = False, mode: RenderCondMode = RenderCondMode.WAIT
) -> None:
    """Skip draws and clears while the query's result, as a boolean, equals `condition`."""
    waits = checked("mode", mode, RenderCondMode) in (RenderCondMode.WAIT, RenderCondMode.BY_REGION_WAIT)
    if query is not None and not _own(context, query).kind.is_predicate:
        raise InputError(f"query of type {query.type.name} cannot be a render condition")
    context.queries.set_condition(query, checked("condition", condition, bool), waits)
