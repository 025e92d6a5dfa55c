"""Primitive restart: find the runs between restart indices, so that a draw can be cut anywhere."""

from typing import Annotated

from swr.native.records.jobs import IndexRun, RunSearch
from swr.native.simd.memory import Pointer, cast
from swr.native.simd.value import u8, u32
from swr.native.toolchain.kernel import entry_point


@entry_point
def find_runs(indices: Annotated[Pointer, u8], search: RunSearch, runs: Annotated[Pointer, IndexRun]) -> int:
    """List the index runs that make a primitive, and count their primitives. Returns how many runs."""
    size, restart, start, end = search.index_size, search.restart_index, search.start, search.end
    mask, found = (1 << 8 * size) - 1, 0
    while start < end:
        stop = start
        while stop < end and cast(indices + stop * size, u32)[0] & mask != restart:
            stop += 1
        if stop - start >= search.least:
            run = runs[found]
            run.first_primitive, run.start, run.count = search.primitives, start, stop - start
            search.primitives += (stop - start - search.overlap) // search.stride * search.pieces
            found += 1
        start = stop + 1
    return found
