import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.shared_files import ROOT

TRACE = (ROOT / "tests" / "gallium" / "debug" / "version_1.jsonl").read_text()
BLUE = [0, 0, 255, 255]


def test_it_reports_the_same_pixels_and_saves_the_frame(run):
    Path("trace.jsonl").write_text(TRACE)
    status, out, err = run("replay", "trace.jsonl", "-o", "frame.png")
    assert (status, err) == (0, "")
    assert re.fullmatch(r"trace.jsonl: replayed \d+ calls; the same pixels in (\d+) of \1 reads\n", out)
    assert np.asarray(Image.open("frame.png"))[0, 2].tolist() == BLUE


def test_other_pixels_are_a_failure(run):
    Path("trace.jsonl").write_text(TRACE.replace('"count":4', '"count":3'))
    status, _, err = run("replay", "trace.jsonl")
    assert status == 1
    line = int(re.fullmatch(r"swr: trace.jsonl: .* reads differ, the first on line (\d+)\n", err)[1])
    assert '"call":"transfer_map"' in TRACE.splitlines()[line - 1]


def test_a_truncated_trace_is_bad_input_but_its_frame_is_saved(run):
    Path("trace.jsonl").write_text(TRACE[:-5])
    status, _, err = run("replay", "trace.jsonl", "-o", "frame.png")
    assert status == 2
    assert err.startswith(f"swr: trace.jsonl, line {len(TRACE.splitlines())}: the trace is truncated")
    assert np.asarray(Image.open("frame.png"))[0, 2].tolist() == BLUE


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["missing.jsonl"], "cannot read missing.jsonl"),
        (["pyramid.ply"], "pyramid.ply, line 1: this is not a trace"),
        (["empty.jsonl", "-o", "frame.gif"], "cannot write frame.gif"),
        (["empty.jsonl", "-o", "frame.png"], "empty.jsonl has no frame"),
    ],
)
def test_bad_input_is_one_line(run, args, message):
    Path("empty.jsonl").write_text('{"format":"swr-trace","version":1}\n{"end":true}\n')
    status, out, err = run("replay", *args)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
