"""Volumes against OSPRay and VTK's ray casters, and isosurfaces against Flying Edges."""

from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from profiling import embree
from profiling.contestant import Contestant, Setup
from profiling.races import Row, memory_of, take_turns, warm_the_code_cache
from profiling.volumes import LOOKS

# The mean difference from the nearer peer's picture, in levels, where either shows anything. Lights differ.
_MOST_LEVELS = {"cloud": 2, "shells": 12}
_MOST_FRAMES = 6


def _race(workload: str, peers: list[Setup], frames: int) -> tuple[Row, list[Any]]:
    setups = [Setup("swr", workload), *peers]
    warm_the_code_cache(setups[0])
    with ExitStack() as stack:
        contestants = [stack.enter_context(Contestant(setup)) for setup in setups]
        first, *their_firsts = (1e3 * each.ask("first_frame") for each in contestants)
        ours, *theirs = take_turns(contestants, min(frames, _MOST_FRAMES))
        results = [each.ask("picture", 0) for each in contestants]
    peers_ms = ", ".join(f"{each:.0f} ms on {setup.renderer}" for setup, each in zip(peers, theirs))
    row = {"workload": workload, "swr_ms": ours, "peers": peers_ms, "ratio": min(theirs) / ours}
    return row | {"swr_first_ms": first, "peer_first_ms": min(their_firsts)}, results


def _levels_apart(ours: np.ndarray, theirs: np.ndarray) -> float:
    pair = np.stack([ours[..., :3], theirs[..., :3]]).astype(np.int16)
    return float(np.abs(pair[0] - pair[1])[pair.any(axis=(0, 3))].mean())


def volume(look: str, side: int, frames: int) -> Row:
    peers = [Setup("vtk", workload := f"volume-{look}-{side}")]
    if look in LOOKS and embree.prefix():
        peers.append(Setup("ospray", workload, environment=embree.newer_runtime()))
    row, (ours, *theirs) = _race(workload, peers, frames)
    levels = min(_levels_apart(ours, each) for each in theirs)
    return row | {"levels": levels, "agrees": levels <= _MOST_LEVELS.get(look, 255)}


def isosurface(side: int, frames: int) -> Row:
    """Some cubes can be cut in two ways, so the counts of triangles need only be near."""
    row, (ours, theirs) = _race(workload := f"volume-isosurface-{side}", [Setup("vtk", workload)], frames)
    return row | {"triangles": ours, "agrees": abs(ours - theirs) <= 1e-3 * theirs}


_TIMES = (
    "{workload}: {swr_ms:.0f} ms, {peers}: {ratio:.2f}x. "
    "First frames: {swr_first_ms:.0f} and {peer_first_ms:.0f} ms"
)
EXTRAS = {
    **{
        f"volume-{look}-{side}": (partial(volume, look, side), _TIMES + ". {levels:.1f} levels apart")
        for look in (*LOOKS, "usual")
        for side in (256, 512)
    },
    **{
        f"isosurface-{side}": (partial(isosurface, side), _TIMES + ". {triangles:,} triangles")
        for side in (256, 512)
    },
    "volume-memory": (
        lambda _: memory_of(Setup("swr", "volume-usual-1024")),
        "1024 cubed in float32: a peak of {peak_mb:,.0f} MB, of an allowance of {allowance_mb:,.0f}",
    ),
}
