"""Every knob, declared once. `KNOB_<NAME>` in the environment sets one, and `knobs=` wins over that."""

import difflib
import os
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from swr.errors import KnobError

PREFIX = "KNOB_"
_U32_MAX = (1 << 32) - 1
_IGNORED_PREFIX = "AR_"  # OpenSWR's event tracer

WORKERS, QUEUE, CODE, PROFILES, TOSS, TESSELLATION, DEBUGGING = GROUPS = (
    "Workers",
    "Each context",
    "Compiled code",
    "Profiles",
    "Toss points",
    "Tessellation",
    "Debugging",
)


def _knob(group: str, default: Any, help: str, low: float = 0, high: float = _U32_MAX) -> Any:
    return field(default=default, metadata={"group": group, "help": help, "limits": (low, high)})


@dataclass(frozen=True)
class Knobs:
    SINGLE_THREADED: bool = _knob(
        WORKERS, False, "Start no workers: the API thread does everything. It wins over the knobs below."
    )
    MAX_WORKER_THREADS: int = _knob(
        WORKERS,
        0,
        "Start exactly this many workers, even past the cores, and pin none. 0 follows the knobs below.",
        high=1024,
    )
    MAX_NUMA_NODES: int = _knob(WORKERS, 0, "Use at most this many NUMA nodes. 0 means all.")
    MAX_CORES_PER_NUMA_NODE: int = _knob(
        WORKERS, 0, "Put workers on at most this many cores of each node. 0 means all."
    )
    MAX_THREADS_PER_CORE: int = _knob(
        WORKERS, 1, "Use at most this many hyper-threads of each core. 0 means all."
    )
    BASE_NUMA_NODE: int = _knob(WORKERS, 0, "Pass over this many nodes, to keep apart from another job.")
    BASE_CORE: int = _knob(WORKERS, 0, "Pass over this many cores of each node.")
    BASE_THREAD: int = _knob(WORKERS, 0, "Pass over this many hyper-threads of each core.")
    WORKER_SPIN_LOOP_COUNT: int = _knob(
        WORKERS, 5000, "How often an idle thread looks for work before it sleeps."
    )

    MAX_DRAWS_IN_FLIGHT: int = _knob(
        QUEUE, 160, "Jobs in the ring. When it is full, the API thread helps to empty it.", 1, 1 << 16
    )
    MAX_PRIMS_PER_DRAW: int = _knob(
        QUEUE,
        2040,
        "Primitives in a chunk. Threads claim whole chunks, of at most 65,536 primitives in all.",
        1,
    )
    DISABLE_SPLIT_DRAW: bool = _knob(QUEUE, False, "Make chunks as large as they can be.")
    DISABLE_EMPTY_SPACE_SKIPPING: bool = _knob(QUEUE, False, "Sample volumes even where they are clear.")
    BIN_SEGMENTS: int = _knob(
        QUEUE,
        0,
        "Segments in the window of bins, of 1 MB each. 0 means 8, and 6 for each thread.",
        high=8192,
    )
    MAX_TRANSLUCENT_FRAGMENTS: int = _knob(
        QUEUE,
        0,
        "Translucent samples that are kept at once, at 10 bytes each; more take further rounds. 0 means a "
        "quarter of the free memory, and at most 4 GiB.",
    )
    FAST_CLEAR: bool = _knob(
        QUEUE, True, "A clear only records its value in each hot tile. Off, it writes the pixels at once."
    )
    USE_GENERIC_STORETILE: bool = _knob(
        QUEUE, False, "Store tiles pixel by pixel instead of with vector code."
    )
    LOOP_TIMEOUT: float = _knob(
        QUEUE, 8.0, "Seconds of CPU time after which a shader's loop counts as endless. 0 means never."
    )

    JIT_ENABLE_CACHE: bool = _knob(CODE, True, "Keep compiled code on disk.")
    JIT_CACHE_DIR: str = _knob(
        CODE, "", "Where to keep it, unless SWR_CACHE_DIR is set. The default is the user's cache folder."
    )
    JIT_OPTIMIZATION_LEVEL: int = _knob(
        CODE, -1, "Accepted for OpenSWR's scripts. swr has one level, so that its output never varies.", -1, 3
    )
    DUMP_SHADER_IR: bool = _knob(CODE, False, "Write each generated function as .ll, .opt.ll and .asm files.")
    DEBUG_OUTPUT_DIR: str = _knob(CODE, "", "Where to write them. The default is the working directory.")

    ENABLE_RDTSC: bool = _knob(
        PROFILES, False, "Count cycles by bucket, and write rdtsc.txt into the working directory."
    )
    BUCKETS_START_FRAME: int = _knob(
        PROFILES, 1200, "Start counting when this many frames have ended. 0 starts at once."
    )
    BUCKETS_END_FRAME: int = _knob(
        PROFILES, 1400, "Stop when this many have ended, or else when the program does."
    )
    BUCKETS_ENABLE_THREADVIZ: bool = _knob(PROFILES, False, "Also write the timeline, trace.json.")

    TOSS_DRAW: bool = _knob(TOSS, False, "Draws, clears and stores return from the call with nothing queued.")
    ENABLE_TOSS_POINTS: bool = _knob(
        TOSS, False, "Let the toss points below take effect. The earliest that is set wins."
    )
    TOSS_QUEUE_FE: bool = _knob(TOSS, False, "Chunks are queued and claimed, and then dropped.")
    TOSS_IA: bool = _knob(TOSS, False, "Stop once indices are read and primitives assembled.")
    TOSS_FETCH: bool = _knob(TOSS, False, "Stop once vertices are fetched, before the vertex shader.")
    TOSS_VS: bool = _knob(TOSS, False, "Stop once positions are shaded, before culling and clipping.")
    TOSS_SETUP_TRIS: bool = _knob(TOSS, False, "Cull, clip and set up primitives, but bin none.")
    TOSS_BIN_TRIS: bool = _knob(TOSS, False, "Bin them and load their hot tiles, but do nothing there.")
    TOSS_RS: bool = _knob(TOSS, False, "Find their coverage, with no depth test, shading or merge.")

    MAX_TESS_PRIMS_PER_DRAW: int = _knob(TESSELLATION, 16, "Patches in a chunk.", 1)
    MAX_FRAC_ODD_TESS_FACTOR: float = _knob(
        TESSELLATION, 63.0, "The highest level with fractional odd spacing.", 1, 63
    )
    MAX_FRAC_EVEN_TESS_FACTOR: float = _knob(
        TESSELLATION, 64.0, "The highest level with fractional even spacing.", 2, 64
    )
    MAX_INTEGER_TESS_FACTOR: int = _knob(TESSELLATION, 64, "The highest level with equal spacing.", 1, 64)

    ENABLE_ASSERT_DIALOGS: bool = _knob(
        DEBUGGING,
        True,
        "Under SWR_CHECK_BOUNDS, a failed check stops in the debugger if there is a terminal.",
    )

    def bin_segments(self, threads: int) -> int:
        return self.BIN_SEGMENTS or 8 + 6 * threads


class Declaration(NamedTuple):
    name: str  # with the prefix
    type: type
    default: Any
    group: str
    help: str
    limits: tuple[float, float]


DECLARATIONS = {
    each.name: Declaration(PREFIX + each.name, type(each.default), each.default, **each.metadata)
    for each in fields(Knobs)
}


def _integer(text: str) -> int:
    """As C reads a literal: 0x is hexadecimal, a leading 0 is octal, and u and l may follow."""
    digits = text.strip().lower().rstrip("ul")
    return int(digits, 8) if digits.isdigit() and digits.startswith("0") else int(digits, 0)


def boolean(text: str) -> bool:
    word = text.strip().lower()
    if word in ("y", "yes", "t", "true", "on"):
        return True
    return word not in ("n", "no", "f", "false", "off") and _integer(word) != 0


def switch(variable: str) -> bool:
    """An environment variable that is not a knob, but is spelled like a boolean one."""
    try:
        return boolean(os.environ.get(variable) or "0")
    except ValueError:
        raise KnobError(f"{variable} must be true or false, not {os.environ[variable]!r}") from None


def spelled(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value) or '""'


def _expanded(text: str) -> str:
    """With each `${NAME}` and `%NAME%` replaced from the environment."""
    return re.sub(r"\$\{(\w+)\}|%(\w+)%", lambda match: os.environ.get(match[1] or match[2], ""), text)


_READERS: dict[type, tuple[Callable[[str], Any], str]] = {
    bool: (boolean, "true or false"),
    int: (_integer, "an integer from {} to {}"),
    float: (lambda text: float(text.strip().rstrip("fF")), "a number from {} to {}"),
    str: (_expanded, "text"),
}


def _read(knob: Declaration, given: object) -> Any:
    (reader, expected), (low, high) = _READERS[knob.type], knob.limits
    try:
        value = reader(str(given))
        if knob.type in (bool, str) or low <= value <= high:
            return value
    except ValueError:
        pass
    raise KnobError(f"{knob.name} must be {expected.format(low, high)}, not {given!r}")


def read_knobs(overrides: Mapping[str, object] | None = None) -> Knobs:
    """The environment's knobs under `overrides`, whose names may leave out the prefix."""
    if not isinstance(overrides, Mapping | None):
        raise KnobError(f"knobs must be a dictionary of names and values, not {type(overrides).__name__}")
    from_environment = [(name, os.environ[name]) for name in os.environ if name.startswith(PREFIX)]
    given = {}
    for full_name, value in (*(item for item in from_environment if item[1]), *(overrides or {}).items()):
        name = str(full_name).upper().removeprefix(PREFIX)
        if name in DECLARATIONS:
            given[name] = value
        elif not name.startswith(_IGNORED_PREFIX):
            (nearest,) = difflib.get_close_matches(name, DECLARATIONS, n=1, cutoff=0)
            warnings.warn(f"there is no knob {full_name}; the nearest is {PREFIX}{nearest}", stacklevel=1)
    knobs = Knobs(**{name: _read(DECLARATIONS[name], value) for name, value in given.items()})
    if knobs.ENABLE_RDTSC and knobs.BUCKETS_END_FRAME <= knobs.BUCKETS_START_FRAME:
        first, last = knobs.BUCKETS_START_FRAME, knobs.BUCKETS_END_FRAME
        raise KnobError(
            f"{PREFIX}BUCKETS_END_FRAME must be above {PREFIX}BUCKETS_START_FRAME, {first}, not {last}"
        )
    return knobs


def by_full_name(knobs: Knobs) -> dict[str, Any]:
    return {knob.name: getattr(knobs, name) for name, knob in DECLARATIONS.items()}
