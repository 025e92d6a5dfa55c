"""Dragging a heavy mesh in the viewer, in Chromium on the same cores; and its memory and idle time."""

import asyncio
import io
import json
import shutil
import statistics
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

import numpy as np
import psutil

import swr
from profiling.contestant import BenchmarkError, run_seconds
from profiling.memory import MB, total_pss
from profiling.slow_link import SlowLink
from profiling.subject import SceneSubject
from profiling.workloads import WORKLOADS

SIZE = 1280, 720

# Moves the pointer at 60 Hz, and gives the time and the id of each request and of each picture.
_DRAG = """seconds => new Promise(done => {
    const root = document.querySelector(".swr"), log = { asked: [], shown: [] }, start = performance.now();
    const canvas = root.querySelector("canvas");
    for (const name in log) {
        root.addEventListener(`swr-${name}`, ({ detail }) => log[name].push([performance.now(), detail.id]));
    }
    const timer = setInterval(() => {
        const passed = performance.now() - start;
        const place = { pointerId: 1, buttons: 1, clientX: 400 + passed / 4, clientY: 360 };
        canvas.dispatchEvent(new PointerEvent("pointermove", place));
        if (passed > 1000 * seconds) done({ ...log, width: canvas.width }, clearInterval(timer));
    }, 1000 / 60);
})"""


@contextmanager
def _viewing(workload: str) -> Iterator[tuple[Any, SceneSubject]]:
    work = WORKLOADS[workload]()
    work.size, work.turn = SIZE, 0.03
    subject = SceneSubject(work, look="kit")
    with redirect_stdout(io.StringIO()):
        viewer = swr.view(subject.objects, subject.camera(0), browser=False, block=False)
    with viewer:
        yield viewer, subject


def _dragged(url: str, seconds: float) -> tuple[float, np.ndarray, int]:
    """Frames a second; the ms from each input to the first picture that shows it; and the pictures' width."""
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        raise BenchmarkError("the viewer is measured in chromium, which was not found")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(
            viewport=dict(zip(("width", "height"), SIZE))
        )
        page.goto(url)
        page.get_by_role("button", name="Panel").click()
        page.wait_for_timeout(1000)
        page.mouse.move(400, 360), page.mouse.down()
        page.evaluate(_DRAG, 3)
        log = page.evaluate(_DRAG, seconds)
    (asked_at, asked), (shown_at, shown) = (np.transpose(log[name]) for name in ("asked", "shown"))
    first = np.searchsorted(shown, asked[asked <= shown[-1]])
    return 1e3 * (len(shown) - 1) / np.ptp(shown_at), shown_at[first] - asked_at[: len(first)], log["width"]


def _own_ms(subject: SceneSubject) -> float:
    seconds = []
    for frame in range(60):
        start = time.perf_counter()
        subject.render(frame)
        seconds.append(time.perf_counter() - start)
    return 1e3 * statistics.median(seconds[10:])


def drag(_: int) -> dict[str, Any]:
    with _viewing("surface-10m") as (viewer, subject):
        before = _own_ms(subject)
        rate, delays, width = _dragged(viewer.url, 8)
        own_ms = (before + _own_ms(subject)) / 2
        with SlowLink(viewer.url, seconds=0.1, bits_a_second=1e7) as link:
            far_rate, far_delays, _ = _dragged(link.url, 30)
    early, *_, late = (float(np.median(each)) for each in np.array_split(far_delays, 6))
    delay = float(np.median(delays))
    near = {"rate": rate, "own_rate": 1e3 / own_ms, "share": rate * own_ms / 1e3, "width": width}
    return near | {
        "delay_ms": delay,
        "frames": delay * rate / 1e3,
        "far_rate": far_rate,
        "early_ms": early,
        "late_ms": late,
    }


async def _memory_after(url: str, counts: tuple[int, ...]) -> list[float]:
    import aiohttp

    async with aiohttp.ClientSession() as session, session.ws_connect(url + "socket") as client:
        readings = []
        for number in range(1, max(counts) + 1):
            camera = {
                "eye": [3 * np.sin(number), 1, 3 * np.cos(number)],
                "target": [0, 0, 0],
                "up": [0, 1, 0],
            }
            view = {
                "hidden": [],
                "material": {"opacity": 1 - number // 50 % 3 / 4},
                "load": {},
                "camera": camera,
            }
            request = {
                "id": number,
                "view": view,
                "size": [640, 360],
                "density": 1,
                "moving": number % 10 > 0,
            }
            await client.send_json({"type": "draw", **request})
            while (header := json.loads((await client.receive_bytes()).partition(b"\n")[0]))[
                "type"
            ] != "draw":
                pass
            if "error" in header:
                raise BenchmarkError(header["error"])
            await client.send_json({"type": "shown"})
            readings += [total_pss(psutil.Process()) / MB] if number in counts else []
        family = [each.pid for each in (psutil.Process(), *psutil.Process().children(recursive=True))]
        await asyncio.sleep(1)
        before = run_seconds(family)
        await asyncio.sleep(10)
        return [*readings, 10 * (run_seconds(family) - before)]


def endurance(_: int) -> dict[str, Any]:
    with _viewing("surface-100k") as (viewer, _):
        return dict(
            zip(
                ("early_mb", "late_mb", "idle_percent"),
                asyncio.run(_memory_after(viewer.url, (1000, 10_000))),
            )
        )


EXTRAS = {
    "viewer": (
        drag,
        "dragging surface-10m: {rate:.1f} frames a second, {width} pixels wide, which is {share:.0%} of the "
        "renderer's own {own_rate:.1f}. From input to picture: {delay_ms:.0f} ms, or {frames:.2f} "
        "frames. Over a slow link: {far_rate:.1f} a second, "
        "and {early_ms:.0f} ms at first and {late_ms:.0f} at last",
    ),
    "viewer-memory": (
        endurance,
        "the viewer: {early_mb:.0f} MB after 1,000 frames and {late_mb:.0f} after 10,000; "
        "idle, {idle_percent:.3f}% of a core",
    ),
}
