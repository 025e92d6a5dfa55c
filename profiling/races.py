"""The measurements of frames. Contestants take turns, so a busy spell on the machine slows them all alike."""

import statistics
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from operator import methodcaller
from pathlib import Path
from typing import Any

import psutil
from PIL import Image

from profiling import embree
from profiling.agreement import Difference, difference
from profiling.contestant import BenchmarkError, Contestant, Setup, llvmpipes
from profiling.memory import MB, allowance_bytes, peak_pss

Row = dict[str, Any]

_FRAMES_A_TURN = 3


def turns_of(frames: int) -> list[range]:
    return [
        range(first, min(first + _FRAMES_A_TURN, frames + 1))
        for first in range(1, frames + 1, _FRAMES_A_TURN)
    ]


def take_turns(contestants: list[Contestant], frames: int) -> list[float]:
    """Each one's median milliseconds a frame. While one draws, the others are idle."""
    seconds: list[list[float]] = [[] for _ in contestants]
    for turn in turns_of(frames):
        for contestant, times in zip(contestants, seconds):
            times += contestant.ask("time_frames", turn)
    return [1e3 * statistics.median(times) for times in seconds]


def warm_the_code_cache(setup: Setup) -> None:
    with Contestant(setup) as contestant:
        contestant.ask("first_frame")


def memory_of(setup: Setup, with_floor: bool = False) -> Row:
    """The peak is from before the upload to the end of a few frames, less the caller's arrays."""
    with Contestant(setup) as contestant:
        geometry_bytes, callers_bytes = contestant.ask("array_bytes")

        def draw() -> None:
            contestant.ask("first_frame")
            take_turns([contestant], _FRAMES_A_TURN)

        peak = peak_pss(contestant.process, draw)
        workers = sum(len(supervisor.children()) for supervisor in contestant.process.children())
        allowance = allowance_bytes(geometry_bytes, workers)
        floor = contestant.ask("floor") if with_floor else {}
    return {"peak_mb": (peak - callers_bytes) / MB, "allowance_mb": allowance / MB} | floor


def _compare(workload: str, renderers: tuple[str, ...], frames: int, save: Path | None) -> Row:
    """Each of swr's ways to draw it, against the faster llvmpipe. Differences are of the worst picture."""
    setups = [Setup(renderer, workload) for renderer in renderers] + llvmpipes(workload)
    for setup in setups:
        warm_the_code_cache(setup)
    with ExitStack() as stack:
        contestants = [stack.enter_context(Contestant(setup)) for setup in setups]
        first_ms = [1e3 * contestant.ask("first_frame") for contestant in contestants]
        frame_ms = take_turns(contestants, frames)
        pictures = [contestant.ask("picture", 0) for contestant in contestants]
    ours = len(renderers)
    row: Row = {"workload": workload, "peer_ms": min(frame_ms[ours:]), "peer_first_ms": min(first_ms[ours:])}
    for setup, first, each, picture in zip(setups, first_ms, frame_ms, pictures):
        name = setup.renderer
        row |= {f"{name}_ms": each, f"{name}_first_ms": first, f"{name}_ratio": row["peer_ms"] / each}
        if save:
            Image.fromarray(picture).save(save / f"{workload}-{name}.png")
    worst = Difference(*map(max, zip(*(difference(picture, pictures[ours]) for picture in pictures[:ours]))))
    return row | {
        "coverage_percent": worst.coverage,
        "color_percent": worst.color,
        "agrees": worst.is_acceptable,
    }


def against_llvmpipe(workload: str, frames: int, save: Path | None) -> Row:
    return _compare(workload, ("swr", "gl"), frames, save) | memory_of(
        Setup("swr", workload), with_floor=True
    )


def against_pyvista(figure: str, frames: int, save: Path | None) -> Row:
    """The two have different lights, so their pictures are for people to compare."""
    row = _compare(figure, ("swr",), frames, save) | memory_of(Setup("swr", figure))
    return {key: value for key, value in row.items() if not key.endswith("_percent")} | {"agrees": True}


def _fastest_embree(workload: str) -> Setup:
    """Of each quality of hierarchy, and for instances also of one over all their triangles."""
    if not embree.prefix():
        raise BenchmarkError("SWR_PEERS must name a conda prefix that has Embree")
    setups = [
        Setup("embree", workload, {"quality": quality, "flattens": flattens}, embree.newer_runtime())
        for quality in embree.QUALITIES
        for flattens in {False, workload.startswith("glyphs")}
    ]

    def milliseconds(setup: Setup) -> float:
        with Contestant(setup) as contestant:
            contestant.ask("first_frame")
            contestant.ask("tune")
            return take_turns([contestant], 2 * _FRAMES_A_TURN)[0]

    return min(setups, key=milliseconds)


def against_embree(workload: str, frames: int) -> Row:
    warm_the_code_cache(ours := Setup("swr", workload))
    with Contestant(_fastest_embree(workload)) as peer, Contestant(ours) as subject:
        swr_first_ms, peer_first_ms = (1e3 * each.ask("first_frame") for each in (subject, peer))
        peer.ask("tune")
        swr_ms, peer_ms = take_turns([subject, peer], frames)
        agrees = difference(subject.ask("picture", 0), peer.ask("picture", 0)).is_acceptable
    times = {
        "swr_ms": swr_ms,
        "peer_ms": peer_ms,
        "swr_first_ms": swr_first_ms,
        "peer_first_ms": peer_first_ms,
    }
    return {"workload": workload, "ratio": peer_ms / swr_ms, "agrees": agrees} | times


def gl_program(name: str, frames: int) -> Row:
    return _compare(name, ("gl",), frames, None)


def _race(setups: list[Setup], frames: int) -> list[float]:
    with ExitStack() as stack:
        contestants = [stack.enter_context(Contestant(setup)) for setup in setups]
        for contestant in contestants:
            contestant.ask("first_frame")
        return take_turns(contestants, frames)


def scaling(frames: int, workload: str = "surface-10m") -> Row:
    """The machine's own ceiling is what separate processes reach together, one to a core."""
    cores = len(psutil.Process().cpu_affinity())
    alone = Setup("swr", workload, environment={"KNOB_SINGLE_THREADED": "1"})
    setups = [replace(alone, cores=slice(core, core + 1)) for core in range(cores)]
    with ExitStack() as stack, ThreadPoolExecutor(cores) as threads:
        *singles, whole = (
            stack.enter_context(Contestant(each)) for each in (*setups, Setup("swr", workload))
        )
        for contestant in (*singles, whole):
            contestant.ask("first_frame")
        turns = []
        for turn in turns_of(frames):
            one, every = (statistics.median(each.ask("time_frames", turn)) for each in (singles[0], whole))
            apart = threads.map(methodcaller("ask", "time_frames", turn), singles)
            turns.append(
                (1e3 * one, 1e3 * every, one / every, sum(one / statistics.median(each) for each in apart))
            )
    medians = dict(zip(("one_ms", "all_ms", "ratio", "ceiling"), map(statistics.median, zip(*turns))))
    return {"workload": workload, "cores": cores} | medians


def _on_cores(workload: str, cores: int, frames: int) -> Row:
    threads = {"LP_NUM_THREADS": str(cores if cores > 1 else 0)}  # with none, llvmpipe's caller draws
    ours = Setup("swr", workload, cores=slice(cores))
    theirs = Setup("llvmpipe", workload, environment=threads, cores=slice(cores))
    with Contestant(ours) as subject, Contestant(theirs) as peer:
        for contestant in (subject, peer):
            contestant.ask("first_frame")
        swr_ms, peer_ms = take_turns([subject, peer], frames)
        film_ms = 1e3 * subject.ask("film", range(frames)) / frames
    return {"cores": cores, "swr_ms": swr_ms, "film_ms": film_ms, "peer_ms": peer_ms}


def curve(frames: int, workload: str = "surface-10m") -> Row:
    """swr and llvmpipe on 1, 2, 4 and so on, up to all the cores."""
    most = len(psutil.Process().cpu_affinity())
    warm_the_code_cache(Setup("swr", workload))
    counts = sorted({most, *(2**power for power in range(most.bit_length()))})
    rows = [_on_cores(workload, cores, frames) for cores in counts]
    lines = ["cores   swr ms  speed-up  film ms  speed-up  llvmpipe ms  speed-up  ratio"]
    for row in rows:
        ours, film, peer = (rows[0][key] / row[key] for key in ("swr_ms", "film_ms", "peer_ms"))
        lines.append(
            f"{row['cores']:5} {row['swr_ms']:8.2f} {ours:9.2f} {row['film_ms']:8.2f} {film:9.2f}"
            f" {row['peer_ms']:12.1f} {peer:9.2f} {row['peer_ms'] / row['swr_ms']:6.1f}"
        )
    return {"workload": workload, "rows": rows, "table": "\n".join(lines)}


def antialiasing(frames: int, workload: str = "surface-1m") -> Row:
    plain_ms, smooth_ms = _race([Setup("swr", workload, {"samples": count}) for count in (1, 4)], frames)
    return {"workload": workload, "plain_ms": plain_ms, "smooth_ms": smooth_ms, "ratio": smooth_ms / plain_ms}


def looks(frames: int, workload: str = "surface-10m") -> Row:
    """llvmpipe keeps the plain shader, which is to its advantage."""
    ours = [Setup("swr", workload, {"look": look}) for look in ("plain", "kit", "scalars")]
    plain, kit, scalars, *peers = _race(ours + llvmpipes(workload), frames)
    ratios = {"plain": plain, "kit": kit, "scalars": scalars}
    return {"workload": workload} | {look: min(peers) / each for look, each in ratios.items()}


def profiling_cost(frames: int, workload: str = "surface-10m") -> Row:
    with tempfile.TemporaryDirectory() as folder:
        knobs = {
            "KNOB_ENABLE_RDTSC": "1",
            "KNOB_BUCKETS_START_FRAME": "0",
            "KNOB_BUCKETS_ENABLE_THREADVIZ": "1",
        }
        profiled = Setup("swr", workload, environment=knobs | {"SWR_PROFILE_DIR": folder})
        off_ms, on_ms = _race([Setup("swr", workload), profiled], frames)
    return {"workload": workload, "off_ms": off_ms, "on_ms": on_ms, "percent": 100 * (on_ms / off_ms - 1)}
