"""The data of a profile. One that is read from `rdtsc.txt` alone has only its threads' buckets."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple


@dataclass
class Node:
    """A node of a thread's tree of buckets. The same bucket has a node under each of its parents."""

    name: str
    cycles: int  # its children's included; zero for a counter
    events: int
    children: list["Node"] = field(default_factory=list)


class ClaimLinks(NamedTuple):
    order: int  # of its first segment. Orders grow in API order, and by one for each further segment
    retires: int  # so many jobs are done once the tiles have finished it and all before it; or zero
    awaits_tiles: int  # 1 if the tiles had to finish all before it, for their Hi-Z
    chunk: int  # it could have been cut at any multiple of this many items


class OpeningLinks(NamedTuple):
    horizon: int  # the order of the last segment that it needs


class TurnLinks(NamedTuple):
    horizon: int
    oldest: int  # the order of the first segment that it has runs from
    bin: int
    owner: int  # stands for its thread


class StripLinks(NamedTuple):
    owner: int  # that of the turn that it is a part of


# What a span's `links` are, by its bucket. They tell what it had to wait for.
LINKS: dict[str, Any] = {
    "FEProcessDraw": ClaimLinks,
    "FEProcessStoreTiles": ClaimLinks,
    "WorkerOpenSweep": OpeningLinks,
    "WorkerWorkOnFifoBE": TurnLinks,
    "WorkerWorkOnStrip": StripLinks,
}


class Span(NamedTuple):
    """An interval that a thread spent in a bucket, in nanoseconds on the machine's monotonic clock.

    | Bucket | `ring` | `a` | `b` | `c` |
    | --- | --- | --- | --- | --- |
    | FEProcessDraw, FEProcessStoreTiles | yes | job | first item | items |
    | WorkerOpenSweep | yes | sweep | last job in it | tiles |
    | WorkerWorkOnFifoBE, WorkerWorkOnStrip | yes | sweep | tile's column | tile's row |
    | APIDrawWakeAllThreads | yes | job | jobs that must retire before it starts | items |
    | APIWaitForIdle, APIGetDrawContext | yes | jobs that must have retired | | |
    | WorkerWaitForThreadEvent, WorkerShareStrips, FEWaitForBins, most of the API's calls | | | | |

    A draw in two passes has each of its items twice. Spans of one thread nest, and are listed as they end.
    """

    name: str
    start_ns: int
    end_ns: int
    ring: int = 0
    a: int = 0
    b: int = 0
    c: int = 0
    # Profiles of earlier releases lack these.
    cpu_ns: tuple[int, int] | None = None  # its thread's CPU clock, at its start and at its end
    links: Any = None

    @property
    def numbers(self) -> tuple[int, int, int, int]:
        return self.ring, self.a, self.b, self.c


@dataclass
class Thread:
    role: str  # "API" or "WORKER"
    buckets: list[Node]
    process: int = 0  # the id of the API process, for its workers too
    cycles: int = 0  # from the first to the last moment that it was recording; zero if unknown
    spans: list[Span] = field(default_factory=list)
    dropped_spans: int = 0  # how many later spans there was no room for


@dataclass
class Profile:
    threads: list[Thread]
    frames: int = 0  # how many ended during the recording
    frame_ends_ns: list[int] = field(default_factory=list)
    cycles_per_second: float = 0.0  # zero if unknown
    knobs: dict[str, bool | int | float | str] = field(default_factory=dict)  # by full name, as in force
    machine: str = ""  # its CPU and instruction set
    tile_size: int = 0
    tile_cycles: dict[tuple[int, int], int] = field(default_factory=dict)  # by column and row, all frames
    frame_size: tuple[int, int] | None = None
    picture: bytes = b""  # a small PNG of one frame, first row first
    bin_segments: int = 0  # the size of each ring's window of bins
    # Profiles of earlier releases lack the rest.
    median_cycles: dict[str, int] = field(default_factory=dict)  # each bucket's own, in its median frame
    preempted_share: float = 0.0  # the part of its runnable time that the main thread waited for a core
    frame_processes: list[int] = field(default_factory=list)  # if merged: the process of each frame's end
