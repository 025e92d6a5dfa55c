import pytest

import swr
from tests.io.samples import array, vtp

LEGACY = "# vtk DataFile Version 3.0\n1-2\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 3 1 1\n"


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("+0.10E+01-0.20E+01+0.30E+01", [1, -2, 3]),
        ("0.10E+010.20E+01\n-.30E+01", [1, 2, -3]),
        ("1.0D+00-2.0d-01 3.0D0", [1, -0.2, 3]),
        ("1.234-100 1.5+200-2.5-101", [1.234e-100, 1.5e200, -2.5e-101]),
        ("0.10-1000.20E+01-.30+100", [1e-101, 2, -3e99]),
        ("  1.50100.25-10.75", [1.5, 100.25, -10.75]),
        ("1.5-100.25-3", [1.5, -100.25, -3]),
        ("1-200-3", [1, -200, -3]),
        ("1.0-Infinity 2.", [1, -float("inf"), 2]),
    ],
)
def test_numbers_in_fixed_columns(load, text, values):
    (lines,) = load("a.vtk", f"{LEGACY}POINT_DATA 3\nSCALARS a double\n{text}\nSCALARS 1-2 double\n{text}")
    data = f"<PointData>{array('a', text, 'Float64')}</PointData></Piece>"
    (mesh,) = load("a.vtp", vtp().replace("</Piece>", data))
    for found in (lines.point_data["a"], lines.point_data["1-2"], mesh.point_data["a"]):
        assert found.tolist() == pytest.approx(values, rel=1e-12, abs=0)


def test_the_place_of_a_grid(load):
    (lines,) = load("a.vtk", f"{LEGACY}ORIGIN -1.0D0-2.0D0 3.0D0\nSPACING 5.0D-1 1 1")
    assert lines.bounds.tolist() == [[-1, -2, 3], [0, -2, 3]]


@pytest.mark.parametrize("word", ["1.2.3", "******", "1.0-"])
def test_what_is_no_number_is_still_named_with_its_line(load, word):
    with pytest.raises(swr.InputError, match="line 9: expected a number"):
        load("a.vtk", f"{LEGACY}POINT_DATA 3\nSCALARS a double\n1.0-2.0\n{word}")
