"""ParaView's `pvbatch` under `swr gl` and on llvmpipe, alone and with MPI."""

import json
import shutil
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from conformance.drivers import PREFIXES, run_pvbatch
from conformance.judging import differing_share
from profiling.contestant import BenchmarkError

is_installed = bool(shutil.which("pvbatch"))


def orbit(ranks: int, frames: int) -> dict[str, Any]:
    if not is_installed:
        raise BenchmarkError("pvbatch was not found; on Debian, install python3-paraview, xvfb and xauth")
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(scratch, driver) for driver in PREFIXES]
        for driver, folder in zip(PREFIXES, folders):
            folder.mkdir()
            run_pvbatch(driver, Path(__file__).with_name("paraview_orbit.py"), frames, folder, ranks=ranks)
        peer, ours = (json.loads((folder / "result.json").read_text("utf-8")) for folder in folders)
        agrees = differing_share(*(folder / "picture.png" for folder in folders)) < 0.01
    return ours | {"ranks": ranks, "peer_ms": peer["ms"], "ratio": peer["ms"] / ours["ms"], "agrees": agrees}


EXTRAS = {
    name: (
        partial(orbit, ranks),
        "ParaView, {triangles:,} triangles on {ranks} rank(s): {ms:.0f} ms under swr gl, {peer_ms:.0f} ms on "
        "llvmpipe: {ratio:.2f}x. The pictures agree: {agrees}",
    )
    for name, ranks in (("paraview", 1), ("paraview-mpi", 2))
}
