import numpy as np
import pytest

import swr

HEIGHTS = "1 2 3\n4 5 6\n"
CORNER = "ncols 3\nnrows 2\nxllcorner 430000\nyllcorner 5400000\ncellsize 5\n"


@pytest.mark.parametrize(
    ("content", "dy"),
    [
        (CORNER + HEIGHTS, 5),
        (CORNER.upper().replace("\n", "\r\n") + "NODATA_value nan\n1 2\n3 4\n5 6", 5),
        ("nrows 2\nncols 3\nxllcenter 430002,5\nyllcenter 5400002,5\ncellsize 5\n" + HEIGHTS, 5),
        (CORNER.replace("cellsize 5", "dx 5\ndy 8") + HEIGHTS, 8),
    ],
)
def test_heights_stand_at_the_centres_of_their_cells(load, content, dy):
    (mesh,) = load("a.asc", content)
    places = [(430002.5 + 5 * column, 5400000 + dy * row) for row in (1.5, 0.5) for column in range(3)]
    assert mesh.vertices.tolist() == [[x, y, z] for z, (x, y) in enumerate(places, 1)]
    a, b, c = mesh.vertices[mesh._indices.T]
    assert np.cross(b - a, c - a)[:, 2].tolist() == [5 * dy] * 4
    assert mesh.transform is None and mesh.point_data["elevation"].tolist() == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    ("entry", "code"),
    [
        ("", "-9999"),
        ("nodata_value 0", "0"),
        ("nodata_value nan", "nan"),
        ("nodata_value -3.4028235e38", "-3.40282e38"),
    ],
)
def test_no_data_leaves_a_hole(load, entry, code):
    (mesh,) = load("a.txt", f"{CORNER}{entry}\n{code} 2 3\n4 5 6")
    assert mesh.vertices[mesh.faces, 2].tolist() == [[5, 6, 3, 2]]
    assert (mesh.bounds[:, 2].tolist(), mesh._vertex_ids.tolist()) == ([2, 6], [1, 2, 3, 4, 5])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("nrows 2", "nrows 1000000000", "truncated: it has 6 heights for a grid of 3 x 1000000000"),
        ("nrows 2", "nrows 1", "it has 6 heights for a grid of 3 x 1"),
        ("nrows 2", "nrows 2.5", "nrows must be a whole number"),
        ("nrows 2", "nrows 2\nnrows 2", "line 3: .* nrows twice"),
        ("cellsize 5", "", "needs a number for dx or cellsize"),
        ("cellsize 5", "cellsize 0", "size of a cell must be above 0"),
        ("4 5 6", "4 five 6", "line 7: expected a number, but found 'five'"),
        (HEIGHTS, "-9999 " * 6, "no data"),
    ],
)
def test_a_bad_grid_is_named(load, old, new, message):
    with pytest.raises(swr.InputError, match=message):
        load("a.asc", (CORNER + HEIGHTS).replace(old, new))
