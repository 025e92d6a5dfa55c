"""The kernels that `swr.native.records.rdtsc` calls while a thread is recording a profile."""

from typing import Any

from swr.native.records.rdtsc import MAX_NODES, Recorder, cycle_count
from swr.native.simd.system_calls import thread_time_ns
from swr.native.toolchain.kernel import entry_point, kernel, out_of_line
from swr.state.buckets import Bucket


@entry_point
def enter_bucket(recorder: Recorder, bucket: int, amount: int) -> int:
    """Enter a bucket under the open one; or with an `amount`, add that to a counter there."""
    parent = recorder.nodes + recorder.node
    index = parent.children[bucket]
    if index == 0:  # no bucket is entered from within itself, so the tree stays far below the limit
        index = recorder.node_count = min(recorder.node_count + 1, MAX_NODES - 1)
        parent.children[bucket] = index
        recorder.nodes[index].bucket, recorder.nodes[index].parent = bucket, recorder.node
    node = recorder.nodes + index
    node.events += amount
    if amount == 0:
        recorder.node, node.started = index, cycle_count()
    return 0


@entry_point
def leave_bucket(recorder: Recorder) -> int:
    """Leave the open bucket and return its cycles. One entered before recording began is not open."""
    if recorder.node == 0:
        return 0
    node = recorder.nodes + recorder.node
    cycles = cycle_count() - node.started
    node.cycles += cycles
    node.events += 1
    recorder.node = node.parent
    return cycles


@out_of_line
def _begin_span(recorder: Recorder, bucket: int) -> None:
    enter_bucket(recorder, bucket, 0)
    if recorder.span_count < recorder.span_limit:
        recorder.nodes[recorder.node].cpu_started_ns = thread_time_ns()


@out_of_line
def _end_span(recorder: Recorder, ring: int, a: int, b: int, c: int) -> int:
    node = recorder.nodes + recorder.node
    cpu_end_ns = thread_time_ns() if recorder.span_count < recorder.span_limit else 0
    cycles = leave_bucket(recorder)
    if recorder.span_count < recorder.span_limit:
        span = recorder.spans + recorder.span_count
        span.start, span.end, span.bucket = node.started, node.started + cycles, node.bucket
        span.ring, span.a, span.b, span.c = ring, a, b, c
        span.cpu_start_ns, span.cpu_end_ns = node.cpu_started_ns, cpu_end_ns
    recorder.span_count += 1
    return cycles


@kernel
def enter_as_span(recorder: Recorder, bucket: int) -> None:
    """Enter a bucket that `leave_as_span` will leave."""
    if recorder.is_on:
        _begin_span(recorder, bucket)


@kernel
def leave_as_span(recorder: Recorder, ring: int, a: int, b: int, c: int) -> int:
    """Leave the open bucket, and record it as a span of the timeline. Returns its cycles, or else zero."""
    return _end_span(recorder, ring, a, b, c) if recorder.is_on and recorder.node else 0


@kernel
def link_span(recorder: Recorder, first: Any, second: int, third: int, fourth: Any) -> None:
    """Give its links to the span that has just been left."""
    if recorder.span_count <= recorder.span_limit:
        links = recorder.spans[recorder.span_count - 1].links
        links[0], links[1], links[2], links[3] = first, second, third, fourth


@entry_point
def follow_orders(recorder: Recorder) -> int:
    """Start or stop recording as the API thread asks, but never inside a bucket. Returns the cycle count."""
    now = cycle_count()
    if recorder.is_on != recorder.should_record and recorder.node == 0:
        recorder.first_cycle, recorder.last_cycle = recorder.first_cycle or now, now
        recorder.is_on = recorder.should_record
    return now


@entry_point
def enter_call(recorder: Recorder, bucket: int, is_span: int, is_outermost: int) -> int:
    """Enter a bucket on the API thread. Returns whether it is recorded."""
    if is_outermost:
        leave_bucket(recorder)
        follow_orders(recorder)
    if recorder.is_on and is_span:
        _begin_span(recorder, bucket)
    elif recorder.is_on:
        enter_bucket(recorder, bucket, 0)
    return recorder.is_on


@entry_point
def leave_call(recorder: Recorder, is_span: int, is_outermost: int, ring: int, a: int, b: int, c: int) -> int:
    """Leave a bucket on the API thread. The time outside all of them is the caller's own."""
    if is_span:
        leave_as_span(recorder, ring, a, b, c)
    else:
        leave_bucket(recorder)
    if is_outermost:
        enter_bucket(recorder, Bucket.APICaller, 0)
    return 0
