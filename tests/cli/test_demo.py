import re

import numpy as np
import pytest
from PIL import Image

from swr.cli.demo_model import knot


def test_the_demo_draws_and_prints_a_rate(run):
    status, out, _ = run("demo", "--size", "160x90", "--triangles", "24000")
    assert status == 0
    assert re.match(r"2[34],\d{3} triangles at 160x90: [\d.]+ ms a frame, [\d.]+ million triangles/s", out)
    color = np.array(Image.open("demo.png"))
    assert color.shape == (90, 160, 4)
    assert (np.ptp(color[..., :3], axis=-1) > 40).mean() > 0.2


def test_the_model_is_closed_and_its_normals_point_outwards():
    mesh = knot(300_000)
    assert mesh.triangle_count == pytest.approx(300_000, rel=0.01)
    starts, ends = mesh.faces.astype(np.int64), np.roll(mesh.faces, 1, axis=1).astype(np.int64)
    assert np.array_equal(np.sort(starts << 32 | ends, axis=None), np.sort(ends << 32 | starts, axis=None))
    a, b, c = mesh.vertices[mesh.faces.T].astype(float)
    areas = np.cross(b - a, c - a)
    assert (a * areas).sum() > 0  # six times the volume
    assert ((areas * mesh.normals[mesh.faces[:, 0]]).sum(axis=1) > 0).mean() > 0.99
