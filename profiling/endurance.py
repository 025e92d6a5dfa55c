"""What an unattended job meets: killed workers, Ctrl-C, endless scenes, crowded cores and huge models."""

import gc
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np
import psutil

from profiling.contestant import BenchmarkError, Contestant, Setup
from profiling.memory import MB
from profiling.races import Row, take_turns
from profiling.workloads import blob


def _alone(measure: Callable[..., Row], *args: Any) -> Row:
    """In a fresh process, so that neither its memory nor its workers are another measurement's."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(measure, *args).result()


def _own_megabytes() -> float:
    """Of this process and its workers. Libraries are left out, since other processes share them."""
    from swr.core.heap import process_heap

    family = psutil.Process(), *psutil.Process().children(recursive=True)
    private = sum(usage.rss - usage.shared for usage in map(psutil.Process.memory_info, family))
    return (private + 512 * os.fstat(process_heap().descriptor).st_blocks) / MB


def kills(count: int = 200, seed: int = 0) -> Row:
    """Kill a worker at seeded moments: as it starts, in a frame, or between two. Count wrong frames."""
    import swr
    from swr.core.pool import process_pool

    part, random = blob(200_000), np.random.default_rng(seed)
    mesh = swr.Mesh(part.positions, part.indices, normals=part.normals)
    scenes = [[mesh], [mesh.replace(material=swr.Material(opacity=0.5))]]
    renderers = [
        swr.Renderer(320, 240, knobs={"MAX_WORKER_THREADS": 2, "BIN_SEGMENTS": segments})
        for segments in (0, 1)
    ]
    expected = [renderers[0].render(scene).color for scene in scenes]
    delays, wrong = [], 0

    def kill(victim: int, times: list[float]) -> None:
        times.append(time.perf_counter())
        os.kill(victim, signal.SIGKILL)

    for renderer, share in zip(renderers, np.array_split(np.arange(count), 2)):
        renderer.close()
        renderer.render(mesh)
        for _ in share:
            times: list[float] = []
            victim = int(random.choice(process_pool().worker_pids))
            killer = threading.Timer(random.uniform(0, 0.5), kill, (victim, times))
            killer.start()
            try:
                while not times or time.perf_counter() < times[0] + 30:
                    which = random.integers(2)
                    wrong += not np.array_equal(renderer.render(scenes[which]).color, expected[which])
                    time.sleep(random.choice([0, 0.02]))
                raise BenchmarkError("a worker was killed, and no frame raised DeviceLost")
            except swr.DeviceLost:
                delays.append(time.perf_counter() - times[0])
            killer.join()
            wrong += not np.array_equal(renderer.render(scenes[which]).color, expected[which])
    return {"kills": len(delays), "slowest_ms": 1e3 * max(delays), "wrong": wrong, "agrees": not wrong}


def scenes(count: int = 500, settled: int = 50) -> Row:
    """New objects and a new renderer for each frame. Nothing is closed, and `gc` is not called."""
    import swr

    process, random, marks = psutil.Process(), np.random.default_rng(0), []
    for frame in range(1, count + 1):
        part = blob(20_000 if frame in (settled, count) else int(random.integers(5_000, 40_000)))
        material = swr.Material(scalars="height", opacity=1 if frame % 5 else 0.5)
        mesh = swr.Mesh(
            part.positions, part.indices, point_data={"height": part.positions[:, 1]}, material=material
        )
        if frame % 2:
            swr.render(mesh, size=(320, 240))
        else:
            swr.Renderer(320, 240).render(mesh, outputs=("color", "depth", "face_id"))
        if frame in (settled, count):
            marks.append((_own_megabytes(), process.num_fds()))
    (first_mb, first_files), (last_mb, last_files) = marks
    return {
        "scenes": count,
        "first_mb": first_mb,
        "last_mb": last_mb,
        "percent": 100 * (last_mb / first_mb - 1),
        "first_files": first_files,
        "last_files": last_files,
    }


def crowding(frames: int, workload: str = "surface-10m") -> Row:
    setups = [Setup("swr", workload, environment=knobs) for knobs in ({}, {"KNOB_MAX_WORKER_THREADS": "8"})]
    with Contestant(setups[0]) as default, Contestant(setups[1]) as crowded:
        for contestant in (default, crowded):
            contestant.ask("first_frame")
            contestant.ask("time_frames", range(20))  # until every worker has started
        default_ms, crowded_ms = take_turns([default, crowded], frames)
    return {
        "workload": workload,
        "cores": len(psutil.Process().cpu_affinity()),
        "default_ms": default_ms,
        "crowded_ms": crowded_ms,
        "ratio": crowded_ms / default_ms,
    }


def _terrain(triangles: int) -> tuple[np.ndarray, np.ndarray]:
    """Made without the temporary arrays of `blob`, which would be several times its size."""
    side = round((triangles / 2) ** 0.5) + 1
    steps = np.linspace(-1, 1, side, dtype=np.float32)
    points = np.empty((side, side, 3), np.float32)
    points[..., 0], points[..., 1] = steps, steps[:, None]
    np.multiply(0.1 * np.sin(9 * steps), np.cos(7 * steps)[:, None], out=points[..., 2])
    corners = np.arange(side * side, dtype=np.uint32).reshape(side, side)[:-1, :-1, None]
    faces = corners + np.array([0, 1, side, 1, side + 1, side], np.uint32)
    return points.reshape(-1, 3), faces.reshape(-1, 3)


def _scene(kind: str, scale: int) -> Any:
    """Triangles, translucent layers or spheres, `scale` times as many. Each covers the same square."""
    import swr

    if kind == "spheres":
        centres = np.random.default_rng(1).uniform(-1, 1, (scale * 1_000_000, 3)).astype(np.float32)
        return swr.Points(centres, material=swr.Material(spheres=True, point_size=8))
    if kind == "triangles":
        return swr.Mesh(*_terrain(scale * 10_000_000), material=swr.Material(lighting="none"))
    lifts = np.tile(np.eye(4), (10 * scale, 1, 1))
    lifts[:, 2, 3] = np.linspace(-1, 1, len(lifts))
    return swr.Mesh(*_terrain(20_000), instances=lifts, material=swr.Material(opacity=0.02))


def at_size(kind: str, scale: int, frames: int) -> Row:
    import swr

    renderer, scene, seconds = swr.Renderer(1920, 1080), _scene(kind, scale), []
    camera = swr.Camera.look_at((0, 0, 3), (0, 0, 0), ortho_height=4)
    for _ in range(1 + frames):
        start = time.perf_counter()
        frame = renderer.render(scene, camera)
        seconds.append(time.perf_counter() - start)
    gc.collect()
    return {
        "ms": 1e3 * statistics.median(seconds[1:]),
        "mb": _own_megabytes(),
        "is_whole": bool(frame.color[270:810, 690:1230, 3].all()),
    }


def growth(kind: str, frames: int) -> Row:
    small, large = (_alone(at_size, kind, scale, min(frames, 7)) for scale in (1, 10))
    return {
        "kind": kind,
        "large_ms": large["ms"],
        "large_mb": large["mb"],
        "time_ratio": large["ms"] / small["ms"],
        "memory_ratio": large["mb"] / small["mb"],
        "agrees": small["is_whole"] and large["is_whole"],
    }


def endless_frame() -> None:
    """Prints a line, and then draws for hours: a million squares, each over the whole picture."""
    import swr

    signal.signal(signal.SIGINT, signal.default_int_handler)
    square = swr.Mesh([(-9, -9, 0), (9, -9, 0), (9, 9, 0), (-9, 9, 0)], [(0, 1, 2, 3)])
    pile, camera = (
        square.replace(instances=np.zeros((1_000_000, 3))),
        swr.Camera.look_at((0, 0, 3), (0, 0, 0)),
    )
    renderer = swr.Renderer(1920, 1080)
    before = renderer.render(square, camera).color
    renderer.render(square.replace(instances=np.zeros((2, 3))), camera)
    try:
        print("drawing", flush=True)
        renderer.render(pile, camera)
    except KeyboardInterrupt:
        print(
            "right" if np.array_equal(renderer.render(square, camera).color, before) else "wrong", flush=True
        )


def signalled(number: int, **environment: str) -> tuple[float, str, str]:
    """Signal a process in mid-frame. The seconds until it and its workers are gone, and what they printed."""
    command = [sys.executable, "-c", f"from {__name__} import endless_frame; endless_frame()"]
    pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=os.environ | environment, start_new_session=True, **pipes) as process:
        try:
            if process.stdout.readline() != "drawing\n":
                raise BenchmarkError(f"the frame did not start: {process.stderr.read()}")
            time.sleep(1)
            start = time.perf_counter()
            process.send_signal(number)
            printed = process.communicate(timeout=60)  # the workers hold standard error too
        finally:
            process.kill()
    return time.perf_counter() - start, *printed


def signals(_: int) -> Row:
    (interrupt_s, printed, _), (kill_s, _, _) = map(signalled, (signal.SIGINT, signal.SIGKILL))
    return {"interrupt_s": interrupt_s, "kill_s": kill_s, "agrees": printed == "right\n"}


def starts(_: int, count: int = 8) -> Row:
    """Several processes at once, with no home, an empty code cache and 4 GB of address space each."""
    script = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2); import swr, zlib; "
        "print(zlib.crc32(swr.render(swr.Mesh([(0, 0, 0), (1, 0, 0), (0, 0, 1)]), size=(1920, 1080)).color))"
    )
    inherited = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    with tempfile.TemporaryDirectory() as folder:
        environment, start = inherited | {"HOME": os.devnull, "TMPDIR": folder}, time.perf_counter()
        processes = [
            subprocess.Popen([sys.executable, "-c", script], env=environment, stdout=subprocess.PIPE)
            for _ in range(count)
        ]
        pictures = {process.communicate()[0] for process in processes}
    drawn = sum(not process.returncode for process in processes)
    agrees = drawn == count and len(pictures) == 1
    return {"count": count, "drawn": drawn, "seconds": time.perf_counter() - start, "agrees": agrees}


def _ignoring_frames(measure: Callable[[], Row], _: int) -> Row:
    return _alone(measure)


EXTRAS = {
    "kills": (
        partial(_ignoring_frames, kills),
        "{kills} workers killed: DeviceLost within {slowest_ms:.0f} ms each time, and {wrong} wrong frames",
    ),
    "signals": (
        signals,
        "in mid-frame, Ctrl-C, a new frame and the exit take {interrupt_s:.2f} s; "
        "after kill -9, the workers are gone in {kill_s:.2f} s",
    ),
    "scenes": (
        partial(_ignoring_frames, scenes),
        "{scenes} new scenes: {first_mb:.0f} MB and {first_files} descriptors at frame 50, "
        "{last_mb:.0f} MB ({percent:+.1f}%) and {last_files} at the end",
    ),
    "starts": (starts, "{drawn} of {count} processes drew on an empty code cache, in {seconds:.1f} s"),
    "crowding": (
        crowding,
        "{workload}: {default_ms:.1f} ms, and {crowded_ms:.1f} ms with 8 workers on {cores} cores: "
        "{ratio:.2f}x as long",
    ),
    **{
        f"growth-{kind}": (
            partial(growth, kind),
            "ten times the {kind}: {large_ms:.0f} ms and {large_mb:.0f} MB, or {time_ratio:.1f}x the time "
            "and {memory_ratio:.1f}x the memory",
        )
        for kind in ("triangles", "layers", "spheres")
    },
}
