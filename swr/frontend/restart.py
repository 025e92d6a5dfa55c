"""Primitive restart: find the runs between restart indices, so that a draw can be cut anywhere."""

from typing import Annotated

from swr.native.kernel import kernel
from swr.native.memory import Pointer, cast
from swr.native.records.jobs import IndexRun
from swr.native.value import i64, u8, u32


@kernel
def find_runs(indices: Annotated[Pointer, u8], request: Annotated[Pointer, i64], runs: IndexRun) -> int:
    """Write the runs that make a primitive, then one that marks the end. Returns how many do.

    `request` holds: index size, start, count, restart index, then a `Topology` from `least` on.
    """
    size, start, end, restart = request[0], request[1], request[1] + request[2], request[3]
    least, overlap, stride, pieces = request[4], request[5], request[6], request[7]
    mask, found, primitives = (1 << 8 * size) - 1, 0, 0
    while start < end:
        stop = start
        while stop < end and cast(indices + stop * size, u32)[0] & mask != restart:
            stop += 1
        if stop - start >= least:
            run = runs + found
            run.first_primitive, run.start, run.count = primitives, start, stop - start
            primitives += (stop - start - overlap) // stride * pieces
            found += 1
        start = stop + 1
    runs[found].first_primitive = primitives
    return found
