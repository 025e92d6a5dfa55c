"""`Renderer.frames`. The truth is what a renderer of its own draws, one frame at a time."""

import gc
import itertools
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import swr
from swr.core.pool import process_pool
from swr.core.ring import Ring
from swr.gallium.queue.jobs import Queue
from swr.scene.figure.figure import Figure
from swr.scene.render import passes
from swr.scene.render.frame import OUTPUTS
from tests.rig import workers
from tests.scene.models import cube, sphere, square

SIZE = 150, 100
CAMERAS = [swr.Camera.look_at((5 * np.cos(k), 5 * np.sin(k), k - 3), (0, 0, 0)) for k in range(7)]
SOLID = [sphere(2000, transform=np.diag([1.3, 1.3, 1.3, 1])), cube(material=swr.Material("red"))]
GLASS = [cube(), sphere(2000, transform=np.diag([1.6, 1.6, 1.6, 1]), material=swr.Material(opacity=0.4))]
MIST = [square(shift=(0, 0, z / 20), material=swr.Material("lime", opacity=0.05)) for z in range(-20, 20)]


def renderer(count=1, knobs=None, **settings):
    return swr.Renderer(*SIZE, **settings, knobs=workers(count) | (knobs or {}))


def assert_rendered(frames, objects, cameras=CAMERAS, outputs=("color",), **settings):
    frames, plain = list(frames), renderer(**settings)
    assert [frame.camera for frame in frames] == list(cameras)
    for frame in frames:
        expected = plain.render(objects, frame.camera, outputs)
        for name in outputs:
            np.testing.assert_array_equal(getattr(frame, name), getattr(expected, name))


@pytest.mark.parametrize("count", [0, 1])
@pytest.mark.parametrize(
    ("objects", "outputs", "settings"),
    [
        (SOLID, ("color",), {}),
        (SOLID, OUTPUTS, {}),
        (SOLID, ("mask",), {}),
        (SOLID, ("color", "depth"), {"samples": 4}),
        (SOLID, ("color", "object_id"), {"ambient_occlusion": True}),
        (GLASS, ("color", "depth"), {"samples": 4, "background": "white"}),
        ([sphere(150_000)], ("color",), {}),  # it is prepared while its first draws are in flight
        ([], ("color", "depth"), {}),
    ],
)
def test_promise_1_frames_are_those_of_render(count, objects, outputs, settings):
    frames = renderer(count, **settings).frames(objects, CAMERAS, outputs)
    assert_rendered(frames, objects, CAMERAS, outputs, **settings)


@pytest.mark.parametrize("knobs", [{"MAX_TRANSLUCENT_FRAGMENTS": 4096}, {"MAX_DRAWS_IN_FLIGHT": 2}])
def test_promise_1_little_memory_or_a_short_ring_changes_no_frame(knobs):
    assert_rendered(renderer(knobs=knobs).frames(MIST + SOLID, CAMERAS), MIST + SOLID)


@pytest.fixture
def events(monkeypatch):
    """Each barrier and each wait."""
    seen, barrier, wait = [], Queue.barrier, Ring.wait
    monkeypatch.setattr(Queue, "barrier", lambda *given: (seen.append("barrier"), barrier(*given))[1])
    monkeypatch.setattr(Ring, "wait", lambda *given: (seen.append("wait"), wait(*given))[1])
    return seen


@pytest.mark.parametrize(("samples", "outputs"), [(1, OUTPUTS), (4, ("color",)), (4, ("depth", "normal"))])
def test_a_steady_frame_has_no_barrier_and_waits_only_for_its_own_arrays(events, samples, outputs):
    figure = Figure(SIZE, samples=samples, title="Words", axes=True, knobs=workers(1))
    frames = figure.frames((SOLID, camera, outputs) for camera in itertools.cycle(CAMERAS))
    next(frames)
    events.clear()
    list(itertools.islice(frames, 6))
    assert events == ["wait"] * 6 * len(set(outputs) - {"mask"})


@pytest.mark.parametrize("background", ["white", "transparent"])
def test_each_frame_of_a_figure_has_its_own_title(background):
    figure, settings = (
        Figure(SIZE, axes=True, background=background),
        {"axes": True, "background": background},
    )

    def views():
        for number, camera in enumerate(CAMERAS[:4]):
            figure.title = f"Frame {number}"
            yield GLASS if number % 2 else SOLID, camera, ("color",)

    for (objects, camera, _), frame in zip(views(), list(figure.frames(views())), strict=True):
        expected = swr.render(objects, camera, SIZE, title=figure.title, **settings)
        np.testing.assert_array_equal(frame.color, expected.color)


@pytest.mark.parametrize(("count", "ahead"), [(0, 0), (1, 2)])
def test_endless_cameras_are_read_only_a_little_ahead(count, ahead):
    read = []
    frames = renderer(count).frames(SOLID, (read.append(each) or each for each in itertools.cycle(CAMERAS)))
    assert not read
    for number in range(1, 10):
        assert next(frames).camera is read[number - 1] and len(read) == number + ahead


@pytest.mark.parametrize("objects", [SOLID, GLASS])
def test_other_drawing_may_come_between_two_frames(objects):
    shared = renderer()
    first, second, singles = shared.frames(objects, CAMERAS), shared.frames(MIST, CAMERAS[::-1]), []
    pairs = []
    for number, pair in enumerate(zip(first, second)):
        pairs.append(pair)
        singles.append(shared.render(objects, CAMERAS[number]))
        if number == 3:
            shared.close()
    assert_rendered([each for each, _ in pairs], objects)
    assert_rendered([each for _, each in pairs], MIST, CAMERAS[::-1])
    assert_rendered(singles, objects)


def test_threads_may_share_a_renderer():
    shared, scenes = renderer(), [SOLID, GLASS, MIST]
    with ThreadPoolExecutor(3) as threads:
        films = list(threads.map(lambda objects: list(shared.frames(objects, CAMERAS)), scenes))
    for frames, objects in zip(films, scenes):
        assert_rendered(frames, objects)


@pytest.mark.parametrize("objects", [SOLID, GLASS])
def test_an_iterator_may_be_abandoned(objects):
    shared = renderer()
    first = next(shared.frames(objects, CAMERAS))
    gc.collect()
    assert_rendered([first, shared.render(objects, CAMERAS[5])], objects, CAMERAS[::5])


def failing_cameras():
    yield from CAMERAS[:4]
    raise KeyError("the fifth")


@pytest.mark.parametrize(
    ("cameras", "error", "message"),
    [
        (failing_cameras, KeyError, "the fifth"),
        (lambda: [*CAMERAS[:4], None], swr.InputError, "each of cameras must be a Camera"),
    ],
)
def test_an_error_comes_after_the_frames_before_it(cameras, error, message):
    frames = []
    with pytest.raises(error, match=message):
        for frame in renderer().frames(GLASS, cameras()):
            frames.append(frame)
    assert_rendered(frames, GLASS, CAMERAS[:4])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((SOLID, CAMERAS[0]), "iterable of Cameras"),
        ((SOLID, CAMERAS, "colour"), "color"),
        ((3, []), "not int"),
    ],
)
def test_bad_arguments_raise_at_the_call(arguments, message):
    with pytest.raises(swr.InputError, match=message):
        renderer().frames(*arguments)


def test_promise_6_ctrl_c_in_another_call_spoils_no_frame(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    shared = renderer()
    frames = shared.frames(GLASS, CAMERAS)
    first = next(frames)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(passes.FrameState, "take", interrupt)
        shared.render(SOLID, CAMERAS[0])
    assert_rendered([first, *frames], GLASS)


@pytest.mark.parametrize("objects", [SOLID, GLASS])
def test_promise_6_a_dead_worker_ends_the_frames_and_none_is_half_drawn(objects):
    shared, frames = renderer(), []
    endless = shared.frames(objects, itertools.cycle(CAMERAS))
    other = shared.frames(objects, CAMERAS)
    frames += [next(endless), next(other)]
    if not (pids := process_pool().worker_pids):
        pytest.skip("workers are threads here")
    os.kill(pids[0], signal.SIGKILL)
    with pytest.raises(swr.DeviceLost):
        for frame in endless:
            frames.append(frame)
    assert_rendered(frames, objects, [frame.camera for frame in frames])
    assert_rendered(other, objects, CAMERAS[1:])


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork here")
def test_parent_and_child_both_go_on_after_a_fork():
    frames = renderer().frames(GLASS, CAMERAS)
    next(frames)
    if not (child := os.fork()):
        try:
            assert_rendered(frames, GLASS, CAMERAS[1:])
            os._exit(0)
        finally:
            os._exit(1)
    assert_rendered(frames, GLASS, CAMERAS[1:])
    assert os.waitpid(child, 0)[1] == 0
