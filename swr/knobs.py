"""Every knob, declared once. `KNOB_<NAME>` in the environment sets one, and `knobs=` wins over that."""

import difflib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from swr.errors import InputError

_PREFIX = "KNOB_"
_U32_MAX = (1 << 32) - 1
_BOOLEANS = dict.fromkeys(("y", "yes", "t", "true", "on"), True) | dict.fromkeys(
    ("n", "no", "f", "false", "off"), False
)


def _knob(default: Any, help: str, low: int = 0, high: int = _U32_MAX) -> Any:
    return field(default=default, metadata={"help": help, "range": range(low, high + 1)})


@dataclass(frozen=True)
class Knobs:
    # The pool of workers. There is one to a process, so the newest context's settings are in force.
    SINGLE_THREADED: bool = _knob(False, "Start no workers: the API thread does everything.")
    MAX_WORKER_THREADS: int = _knob(
        0,
        "Start exactly this many workers and pin none. 0: one for each usable core but the API's.",
        high=1024,
    )
    MAX_NUMA_NODES: int = _knob(0, "Use at most this many NUMA nodes. 0: all.")
    MAX_CORES_PER_NUMA_NODE: int = _knob(0, "Put workers on at most this many cores of a node. 0: all.")
    MAX_THREADS_PER_CORE: int = _knob(1, "Use at most this many hyper-threads of a core. 0: all.")
    WORKER_SPIN_LOOP_COUNT: int = _knob(5000, "How often an idle worker looks for work before it sleeps.")
    # Each context
    MAX_DRAWS_IN_FLIGHT: int = _knob(
        160, "Slots in the ring. When it is full the API thread helps.", 1, 1 << 16
    )
    MAX_PRIMS_PER_DRAW: int = _knob(2040, "Primitives in a chunk, the unit in which workers claim a draw.", 1)
    BIN_SEGMENTS: int = _knob(0, "Segments in the window of bins. 0: 32, and 8 for each core.", high=8192)
    FAST_CLEAR: bool = _knob(True, "Record a clear in each hot tile, and write its pixels only when needed.")
    USE_GENERIC_STORETILE: bool = _knob(False, "Store tiles pixel by pixel instead of with vector code.")
    DUMP_SHADER_IR: bool = _knob(False, "Write generated IR and assembly into the working directory.")


_FIELDS = {each.name: each for each in fields(Knobs)}


def _integer(text: str) -> int:
    """As C reads it: 0x is hexadecimal and a leading 0 octal."""
    return int(text, 8) if text.isdigit() and text.startswith("0") else int(text, 0)


def _parse(name: str, given: object) -> bool | int:
    declared, text = _FIELDS[name], str(given).strip().lower()
    allowed = declared.metadata["range"]
    try:
        if declared.type is bool:
            return _BOOLEANS[text] if text in _BOOLEANS else _integer(text) != 0
        if _integer(text) in allowed:
            return _integer(text)
    except ValueError:
        pass
    expected = "true or false" if declared.type is bool else f"an integer from {allowed[0]} to {allowed[-1]}"
    raise InputError(f"{_PREFIX}{name} must be {expected}, not {given!r}")


def read_knobs(overrides: Mapping[str, object] | None = None) -> Knobs:
    """The environment's knobs under `overrides`, whose names may leave out the prefix."""
    given: dict[str, object] = {name: text for name in _FIELDS if (text := os.environ.get(_PREFIX + name))}
    for full_name, value in (overrides or {}).items():
        name = str(full_name).upper().removeprefix(_PREFIX)
        if name not in _FIELDS:
            (nearest,) = difflib.get_close_matches(name, _FIELDS, n=1, cutoff=0)
            raise InputError(f"there is no knob {full_name}; the nearest is {_PREFIX}{nearest}")
        given[name] = value
    values: dict[str, Any] = {name: _parse(name, value) for name, value in given.items()}
    return Knobs(**values)
