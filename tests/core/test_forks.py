"""Forked, spawned and daemonic children."""

import os

import pytest

from swr.system import system
from tests.core.children import DRAW, output_of, start, words_printed

pytestmark = pytest.mark.skipif(not system.has_worker_processes, reason="only Linux has worker processes")

SCENE = """
import gc, time
random = np.random.default_rng(0)
def scene():
    looks = swr.Material(texture=random.integers(0, 255, (4, 4, 3), np.uint8)), swr.Material(edges=True)
    return [
        swr.Mesh(random.random((count, 3), np.float32), uvs=random.random((count, 2)), material=look)
        for count, look in zip((30, 30000), looks)
    ]
objects, renderer = scene(), swr.Renderer(64, 64)
def picture():
    return [renderer.render(each).color.tobytes() for each in objects]
before, (told, tell) = picture(), os.pipe()
"""


@pytest.mark.parametrize(
    "parent",
    [
        "objects = scene(); gc.collect(); picture(); objects = scene(); os.close(tell); os.wait()",
        "sys.exit()",
    ],
    ids=["drops them", "exits"],
)
def test_a_child_keeps_the_objects_that_it_inherited_when_the_parent(parent):
    script = f"""{SCENE}
if os.fork() == 0:
    os.close(tell)
    os.read(told, 1)
    print(picture() == before, flush=True)
    os._exit(0)
{parent}
"""
    assert words_printed(script) == ["True"]


@pytest.mark.parametrize("side", [16, 256])
def test_neither_side_of_a_fork_sees_the_others_edits_of_a_frame(side):
    script = f"""
square, renderer = swr.Mesh(np.eye(3)), swr.Renderer({side}, {side})
color = renderer.render(square).color
before, (told, tell), (heard, say) = color.copy(), os.pipe(), os.pipe()
color[0] = 7
if os.fork() == 0:
    color[1] = 8
    os.write(say, b".")
    os.read(told, 1)
    print(color[0].min(), color[1].min(), (color[2:] == before[2:]).all(), flush=True)
    os._exit(0)
os.read(heard, 1)
print(color[0].min(), (color[1:] == before[1:]).all(), flush=True)
color[:] = 9
del color
renderer.render(square).color[:] = 9
os.write(tell, b".")
os.wait()
frames = [renderer.render(square).color for _ in range(4)]
print(all((each == before).all() for each in frames))
"""
    assert words_printed(script) == ["7", "True", "7", "8", "True", "True"]


def test_what_was_kept_for_children_is_freed_once_they_and_their_own_have_gone():
    script = """
from swr.core.heap import process_heap
heap, (told, tell), (ended, ending) = process_heap(), os.pipe(), os.pipe()
def megabytes():
    heap.collect()
    return os.fstat(heap.descriptor).st_blocks >> 11
old = heap.allocate(70 << 20)
np.asarray(old)[:] = 1
if os.fork() == 0:
    if os.fork() == 0:
        os.close(tell)
        os.read(told, 1)
    os._exit(0)
os.wait()
new = heap.allocate(80 << 20)
np.asarray(new)[:] = 1
del old, new
print(megabytes())
os.close(tell)
while heap.forks.children:
    megabytes()
print(megabytes())
"""
    assert words_printed(script) == ["70", "0"]


def test_a_child_can_draw_whatever_another_thread_was_doing_at_the_fork():
    script = f"""{SCENE}
import threading
def churn():
    while True:
        picture()
threading.Thread(target=churn, daemon=True).start()
for _ in range(3):
    time.sleep(0.03)
    if os.fork() == 0:
        os._exit(picture() != before)
    print(os.wait()[1])
"""
    assert words_printed(script, KNOB_MAX_WORKER_THREADS=None, KNOB_SINGLE_THREADED=1) == ["0"] * 3


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_the_daemonic_workers_of_a_pool_can_draw(method, tmp_path):
    (script := tmp_path / "script.py").write_text(f"""{DRAW}
if __name__ == "__main__":
    import multiprocessing
    print(draw())
    with multiprocessing.get_context({method!r}).Pool(2) as pool:
        print(*pool.starmap(draw, [()] * 4))
    print(draw())
""")
    assert output_of(start(script, PYTHONPATH=os.getcwd())).split() == ["True"] * 6


def test_a_script_with_no_main_guard_runs_once(tmp_path):
    (script := tmp_path / "script.py").write_text(DRAW + "print(draw())")
    assert output_of(start(script, PYTHONPATH=os.getcwd())) == "True\n"
