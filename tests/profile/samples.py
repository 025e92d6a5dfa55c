"""Profiles to test with."""

import io
from pathlib import Path

from PIL import Image

from swr.profile.model import Node, Profile, Span, Thread

VERSION_1 = Path(__file__).parent / "version-1" / "rdtsc.txt"

# In the layout of OpenSWR 21.2, with made-up numbers.
OPENSWR = """
Thread 0 (API)
 %Tot   %Par  Cycles     CPE        NumEvent   CPE2       NumEvent2  Bucket
 90.00  90.00 45000000000 900000     50000      0          0          APIDrawIndexed
  2.00   2.22 1000000000 20000      50000      0          0          |-> APIDrawWakeAllThreads
 86.00  95.56 43000000000 286666     150000     0          0          |-> APIGetDrawContext
 10.00  10.00 5000000000 714285714  7          0          0          APIWaitForIdle


Thread 1 (WORKER)
 %Tot   %Par  Cycles     CPE        NumEvent   CPE2       NumEvent2  Bucket
 75.00  75.00 37500000000 750000     50000      0          0          FEProcessDraw
 20.00  26.67 10000000000 100        100000000  0          0          |-> FEVertexShader
 40.00  53.33 20000000000 666        30000000   0          0          |-> FEClipTriangles
 30.00  75.00 15000000000 500        30000000   0          0              |-> FEBinTriangles
  0.00   0.00 0          0          210000000  0          0                  |-> FECullBetweenCenters
 25.00  25.00 12500000000 312500     40000      0          0          WorkerWorkOnFifoBE
 24.00  96.00 12000000000 15000      800000     0          0          |-> WorkerFoundWork
 18.00  75.00 9000000000 1000       9000000    0          0              |-> BERasterizeTriangle
  1.00   4.17 500000000  125000     4000       0          0              |-> BEStoreTiles
  0.50  50.00 250000000  62500      4000       0          0                  |-> R8G8B8A8_UNORM

"""


def small_profile(process=70, origin_ns=5_000_000_000_123):
    """One frame of one draw, with every field filled in."""

    def span(name, start, end, *numbers):
        return Span(name, origin_ns + start, origin_ns + end, *numbers)

    api = Thread(
        "API",
        [
            Node("APIDraw", 3000, 1, [Node("APIDrawWakeAllThreads", 1000, 1)]),
            Node("APIWaitForIdle", 15000, 1),
        ],
        process,
        18000,
        [
            span("APIDrawWakeAllThreads", 501, 1001, 1, 7, 0, 900),
            span("APIDraw", 0, 1500),
            span("APIWaitForIdle", 1500, 9000, 1, 8),
        ],
    )
    worker = Thread(
        "WORKER",
        [
            Node("FEProcessDraw", 8000, 1, [Node("FEPrimitives", 0, 900)]),
            Node("WorkerOpenSweep", 200, 1),
            Node("WorkerWorkOnFifoBE", 6000, 1),
        ],
        process,
        14200,
        [
            span("FEProcessDraw", 1100, 5100, 1, 7, 0, 900),
            span("WorkerOpenSweep", 5100, 5200, 1, 3, 7, 1),
            span("WorkerWorkOnFifoBE", 5200, 8200, 1, 3, 2, 0),
        ],
    )
    return Profile(
        [api, worker],
        frames=1,
        frame_ends_ns=[origin_ns + 9001],
        cycles_per_second=2e9,
        knobs={"KNOB_FAST_CLEAR": True, "KNOB_MAX_PRIMS_PER_DRAW": 4080, "KNOB_DEBUG_OUTPUT_DIR": "dumps"},
        machine="A CPU, AVX2",
        tile_size=64,
        tile_cycles={(2, 0): 6000},
        frame_size=(192, 64),
        picture=b"not looked into",
        bin_segments=48,
    )


def png(size, color):
    file = io.BytesIO()
    Image.new("RGB", size, color).save(file, "PNG")
    return file.getvalue()
