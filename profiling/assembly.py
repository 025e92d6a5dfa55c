"""What an assembly of many small parts costs: to make, frame and draw, and after a change."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import swr
from profiling.workloads import blob

_WITH_IDS = "color", "object_id", "face_id"


def _timed(work: Callable[..., Any], *args: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    return work(*args), time.perf_counter() - start


def _assembly(renderer: swr.Renderer, count: int, frames: int) -> dict[str, float]:
    part = blob(48, 0.02)
    vertices = part.positions + np.random.default_rng(0).uniform(-1, 1, (count, 1, 3)).astype("f4")
    objects, making = _timed(lambda: [swr.Mesh(each, part.indices) for each in vertices])
    camera, framing = _timed(swr.Camera.fit, objects)
    first, *later = (_timed(renderer.render, objects, camera)[1] for _ in range(4 + frames))
    objects[count // 2] = objects[count // 2].replace(material=swr.Material("red"))
    steady = statistics.median(later[3:])
    return {
        "each_us": 1e6 * (making + framing + first) / count,
        "steady_ms": 1e3 * steady,
        "changed": _timed(renderer.render, objects, camera)[1] / steady,
        "with_ids": _timed(renderer.render, objects, camera, _WITH_IDS)[1] / steady,
    }


def parts(frames: int, count: int = 100_000) -> dict[str, Any]:
    with swr.Renderer(1920, 1080) as renderer:
        _, tenth, whole = (_assembly(renderer, each, frames) for each in (count // 10, count // 10, count))
    return {"count": count, "tenth_us": tenth["each_us"], **whole}
