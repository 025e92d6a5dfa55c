import json
from pathlib import Path

from tests.io.samples import INDICES, ply


def test_json(run):
    vertex = (["float x", "float y", "float z", "float heat"], [(0, 0, 0, 1), (1, 0, 0, 2), (0, 2, 3, 3)])
    Path("a.ply").write_bytes(ply("ascii", vertex=vertex, face=([INDICES, "int part"], [([0, 1, 2], 7)])))
    assert json.loads(run("info", "a.ply", "--json").out) == {
        "points": 3,
        "triangles": 1,
        "segments": 0,
        "bounds": [[0, 0, 0], [1, 2, 3]],
        "point_data": ["heat"],
        "cell_data": ["part"],
        "arrays": [
            {"name": "heat", "on": "points", "components": 1, "range": [1, 3]},
            {"name": "part", "on": "cells", "components": 1, "range": [7, 7]},
        ],
    }


def test_text(run):
    lines = run("info", "pyramid.ply").out.splitlines()
    assert {"triangles   6", "bounds      (0, 0, 0) to (2, 2, 1.5)", "point data  none"} < set(lines)


def test_vertices_that_objects_share_count_once(run):
    Path("a.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\nl 1 2 3")
    facts = json.loads(run("info", "a.obj", "--json").out)
    assert (facts["points"], facts["triangles"], facts["segments"]) == (3, 1, 2)
