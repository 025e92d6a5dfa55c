"""The bounds-checked build. A fault is planted by lying to the workers about the size of a vertex buffer."""

import os
import subprocess
import sys

import pytest

from tests.shared_files import ROOT

SCRIPT = """
import sys, numpy as np, swr
from swr import gallium as g
from tests.rig import Rig, COVERING_TRIANGLE

sys.breakpointhook = lambda: print("debugger")
rig = Rig()
rig.draw(COVERING_TRIANGLE)
print(rig.read().min())
buffers = [rig.buffer(np.zeros((4, 4), np.float32)) for _ in range(9)]
buffers[4].size = 4096
rig.context.set_vertex_buffers(0, [g.VertexBuffer(buffers[4], 16)])
try:
    rig.context.draw_vbo(g.DrawInfo(start=24, count=3))
    rig.read()
except swr.DeviceLost as error:
    print(error)
rig.context.clear()
rig.draw(COVERING_TRIANGLE)
print(rig.read().min())
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(
    ("has_terminal", "dialogs", "stops"), [(True, "1", True), (True, "0", False), (False, "1", False)]
)
def test_a_read_from_a_neighbouring_resource_is_caught(has_terminal, dialogs, stops):
    environment = os.environ | {"SWR_CHECK_BOUNDS": "1", "KNOB_ENABLE_ASSERT_DIALOGS": dialogs}
    terminal = os.openpty()
    stdin = terminal[1] if has_terminal else subprocess.DEVNULL
    output = subprocess.check_output(
        [sys.executable, "-c", SCRIPT], cwd=ROOT, env=environment, stdin=stdin, text=True
    )
    for descriptor in terminal:
        os.close(descriptor)
    before, *debugger, failure, after = output.splitlines()
    assert (before, after, debugger) == ("1.0", "1.0", ["debugger"] * stops)
    assert failure.startswith("a bounds check failed: 16 bytes at heap offset")
