import numpy as np
import pytest

from swr import InputError
from swr import gallium as g
from tests.gallium.bench import BLUE, GREEN, RED, Bench, assert_all
from tests.rig import COVERING_TRIANGLE, PASS_THROUGH, depth_test

Q = g.QueryType
TWICE = """GEOM
PROPERTY GS_INPUT_PRIMITIVE TRIANGLES
PROPERTY GS_OUTPUT_PRIMITIVE TRIANGLE_STRIP
PROPERTY GS_MAX_OUTPUT_VERTICES 3
PROPERTY GS_INVOCATIONS 2
DCL IN[][0], POSITION
DCL OUT[0], POSITION
IMM[0] UINT32 {0}
MOV OUT[0], IN[0][0]
EMIT IMM[0].x
MOV OUT[0], IN[1][0]
EMIT IMM[0].x
MOV OUT[0], IN[2][0]
EMIT IMM[0].x
END"""


@pytest.fixture(params=[0, 1], ids=["alone", "with a worker"])
def bench(request):
    return Bench(worker_count=request.param)


def begun(bench, query_type=Q.OCCLUSION_COUNTER):
    query = bench.context.create_query(query_type)
    bench.context.begin_query(query)
    return query


def result(bench, query):
    bench.context.end_query(query)
    return bench.context.get_query_result(query)


def test_occlusion_counts_the_samples_that_pass(bench):
    bench.bind(depth_stencil_alpha=depth_test())
    bench.rectangle(0, 0, 8, 3, z=-0.5)
    kinds = (Q.OCCLUSION_COUNTER, Q.OCCLUSION_PREDICATE, Q.OCCLUSION_PREDICATE_CONSERVATIVE)
    queries = [begun(bench, each) for each in kinds]
    bench.cover()
    assert [result(bench, each) for each in queries] == [40, True, True]
    for query in queries:
        bench.context.begin_query(query)
    bench.cover(z=0.5)
    assert [result(bench, each) for each in queries] == [0, False, False]


def test_occlusion_counts_each_sample_and_needs_no_surfaces():
    bench = Bench(depth=None, samples=4)
    query = begun(bench)
    bench.cover()
    bench.context.set_framebuffer_state(g.FramebufferState(5, 3))
    bench.cover()
    assert result(bench, query) == 4 * 64 + 15


def test_queries_nest_overlap_and_pause(bench):
    outer = begun(bench)
    bench.rectangle(0, 0, 1, 1)
    inner, late = begun(bench), bench.context.create_query(Q.OCCLUSION_COUNTER)
    bench.rectangle(0, 0, 2, 1)
    bench.context.begin_query(late)
    bench.context.end_query(inner)
    bench.context.set_active_query_state(False)
    bench.cover()
    bench.context.set_active_query_state(True)
    bench.context.clear()
    bench.rectangle(0, 0, 4, 1)
    bench.context.end_query(outer)
    bench.rectangle(0, 0, 8, 1)
    bench.context.end_query(late)
    bench.cover()
    assert [bench.context.get_query_result(each) for each in (outer, inner, late)] == [7, 2, 12]


@pytest.mark.parametrize("query_type", Q, ids=lambda each: each.name)
def test_polling_ends_with_the_result_that_waiting_gives(bench, query_type):
    bench.bind(depth_stencil_alpha=depth_test())
    query = begun(bench, query_type)
    bench.cover()
    bench.context.end_query(query)
    while (polled := bench.context.get_query_result(query, wait=False)) is None:
        pass
    assert polled == bench.context.get_query_result(query)
    assert not bench.queued


def test_timers_follow_the_screens_clock(bench):
    before = bench.screen.get_timestamp()
    disjoint, elapsed = begun(bench, Q.TIMESTAMP_DISJOINT), begun(bench, Q.TIME_ELAPSED)
    bench.cover()
    duration = result(bench, elapsed)
    stamp = result(bench, bench.context.create_query(Q.TIMESTAMP))
    assert before < before + duration <= stamp <= bench.screen.get_timestamp()
    assert result(bench, disjoint) == (10**9, False)
    assert result(bench, bench.context.create_query(Q.GPU_FINISHED)) is True


@pytest.mark.parametrize(("shader", "copies"), [(None, 1), (TWICE, 2)], ids=["plain", "geometry"])
def test_statistics_follow_primitives_down_the_pipeline(bench, shader, copies):
    bench.bind(gs=shader)
    statistics, generated = begun(bench, Q.PIPELINE_STATISTICS), begun(bench, Q.PRIMITIVES_GENERATED)
    inside, outside = (
        [(-1, -1, 0, 1), (1, -1, 0, 1), (-1, 0.99, 0, 1)],
        [(9, 9, 0, 1), (8, 9, 0, 1), (9, 8, 0, 1)],
    )
    bench.draw(inside + outside, instance_count=3)
    found = result(bench, statistics)
    assert (found.ia_vertices, found.ia_primitives, found.vs_invocations) == (18, 6, 18)
    assert (found.gs_invocations, found.gs_primitives) == ((12, 12) if shader else (0, 0))
    assert 3 * copies <= found.c_primitives <= found.c_invocations == 6 * copies
    assert (found.ps_invocations, found.hs_invocations, found.ds_invocations) == (28 * 3 * copies, 0, 0)
    assert result(bench, generated) == 6 * copies


@pytest.mark.parametrize(("room", "written"), [(5, 3), (2, 2)])
def test_stream_output_is_counted(bench, room, written):
    capture = g.StreamOutputInfo((g.StreamOutput(),), (4,))
    bench.bind(vs=g.ShaderState(PASS_THROUGH, capture))
    buffer = bench.screen.resource_create(g.ResourceTemplate(width0=room * 48))
    bench.context.set_stream_output_targets([bench.context.create_stream_output_target(buffer)])
    expected = {
        Q.PRIMITIVES_GENERATED: 3,
        Q.PRIMITIVES_EMITTED: written,
        Q.SO_STATISTICS: (written, 3),
        Q.SO_OVERFLOW_PREDICATE: written < 3,
        Q.SO_OVERFLOW_ANY_PREDICATE: written < 3,
        Q.OCCLUSION_COUNTER: 3 * 64,
    }
    queries = {kind: begun(bench, kind) for kind in expected}
    bench.draw(COVERING_TRIANGLE * 3)
    assert {kind: result(bench, query) for kind, query in queries.items()} == expected


@pytest.mark.parametrize("mode", g.RenderCondMode, ids=lambda each: each.name)
@pytest.mark.parametrize("condition", [False, True])
@pytest.mark.parametrize("passes", [False, True])
def test_draws_and_clears_are_skipped_when_the_result_equals_the_condition(bench, mode, condition, passes):
    query = begun(bench)
    bench.rectangle(0, 0, 8 * passes, 8, RED)
    bench.context.end_query(query)
    if "NO_WAIT" in mode.name:
        bench.context.get_query_result(query)
    bench.context.render_condition(query, condition, mode)
    bench.context.clear(g.Clear.DEPTH, depth=0.5)
    bench.cover(GREEN)
    is_skipped = passes == condition
    assert (bench.read() == GREEN).all() != is_skipped
    assert_all(bench.read_depth(), 1 if is_skipped else 0.5)
    bench.context.render_condition(None)
    bench.cover(BLUE)
    assert_all(bench.read(), BLUE)


@pytest.mark.parametrize("obeys", [False, True])
def test_blits_and_surface_clears_obey_the_condition_only_if_asked(bench, obeys):
    context, cleared, copied = bench.context, bench.target(), bench.target()
    bench.cover(RED)
    context.end_query(query := begun(bench))
    context.render_condition(query)
    context.clear_render_target(bench.surface(cleared), RED, render_condition_enabled=obeys)
    context.clear_depth_stencil(bench.surface(bench.depth), depth=0.5, render_condition_enabled=obeys)
    bench.blit(copied, bench.color, g.Box(8, 0, 0, -8, 8), render_condition_enable=obeys)
    for target in (cleared, copied):
        assert_all(bench.read(target), 0 if obeys else RED)
    assert_all(bench.read_depth(), 1 if obeys else 0.5)


def test_a_result_is_written_to_a_buffer(bench):
    context, kinds = bench.context, g.QueryValueType
    queries = [
        context.create_query(each)
        for each in (g.QueryType.OCCLUSION_COUNTER, g.QueryType.PIPELINE_STATISTICS)
    ]
    for query in queries:
        context.begin_query(query)
    bench.cover()
    for query in (*queries, clock := context.create_query(g.QueryType.TIMESTAMP)):
        context.end_query(query)

    buffer = bench.buffer(np.full(8, 7, "u4"))
    context.get_query_result_resource(queries[0], True, kinds.U64, 0, buffer, 0)
    context.get_query_result_resource(queries[0], False, kinds.U32, -1, buffer, 8)
    context.get_query_result_resource(queries[1], True, kinds.I32, 0, buffer, 16)
    context.get_query_result_resource(queries[1], True, kinds.U32, 7, buffer, 20)
    context.get_query_result_resource(clock, True, kinds.I32, 0, buffer, 24)
    for index, offset in [(1, 0), (-2, 0), (0, 28)]:
        with pytest.raises(InputError):
            context.get_query_result_resource(queries[0], True, kinds.I64, index, buffer, offset)
    assert bench.read(buffer).ravel().view("u4").tolist() == [64, 0, 1, 7, 3, 64, 2**31 - 1, 7]
