import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import swr
from swr.io.attributes import narrowed
from swr.io.text import scan_numbers


def scanned(text):
    return scan_numbers("swr.io.kernels.words:scan_numbers", text.encode()).tolist()


@settings(deadline=None)
@given(st.decimals(-(10**8), 10**8, places=7))
def test_fifteen_digits_are_read_exactly(number):
    assert scanned(f"{number:f} {number:e}") == [float(number)] * 2


@settings(deadline=None)
@given(st.floats(-1e300, 1e300), st.sampled_from(["{!r}", "{:+.25E}", "{:.340f}"]))
def test_any_float_is_read_to_its_last_places(number, style):
    assert scanned(style.format(number)) == [pytest.approx(number, rel=1e-15, abs=1e-322)]


def test_other_spellings():
    assert scanned("+1. .5 -007 1,5\t1e999\r\n-Inf 1e-999") == [1, 0.5, -7, 1.5, math.inf, -math.inf, 0]
    assert [math.isnan(number) for number in scanned("nan NaN -nan(ind)")] == [True] * 3


@pytest.mark.parametrize("word", ["-", ".", "e5", "1e", "1.2.3", "1,", "1,2,3", "0x10", "nanny", "1-2"])
def test_anything_else_is_refused(word):
    with pytest.raises(swr.InputError, match="line 2: expected a number"):
        scanned(f"1\n{word} 2")


def test_fortrans_exponent_and_a_typeset_minus():
    assert scanned("1.0D+00 -2.5d-1 \N{MINUS SIGN}3 \N{EN DASH}4e\N{MINUS SIGN}1") == [1, -0.25, -3, -0.4]


@pytest.mark.parametrize("style", ["{!r}", "{:.17g}", "{:.18e}"])
def test_a_printed_float64_comes_back_to_the_bit(style):
    random = np.random.default_rng(0)
    numbers = (random.uniform(-1, 1, 5000) * 10.0 ** random.integers(-40, 17, 5000)).tolist()
    assert scanned(" ".join(map(style.format, numbers))) == numbers


@pytest.mark.parametrize("scale", [1e-9, 1e-3, 1, 300, 1e6, 1e10])
@pytest.mark.parametrize(
    ("style", "source", "expected"),
    [
        *[(style, np.float64, np.float32) for style in ("%g", "%.7g")],
        *[(style, np.float32, np.float32) for style in ("%s", "%.8g", "%.9g", "%.12g", "%.17g", "%.12f")],
        *[(style, np.float64, np.float64) for style in ("%.9g", "%.12g", "%.17g")],
    ],
)
def test_coordinates_are_float32_if_that_keeps_their_digits(style, source, expected, scale):
    numbers = np.random.default_rng(0).uniform(-scale, scale, 900).astype(source)
    read = np.reshape(scanned(" ".join(style % number for number in numbers)), (-1, 3))
    assert narrowed(read).dtype == expected


PLY = "ply\nformat ascii 1.0\nelement vertex 3\n" + "".join(f"property float {name}\n" for name in "xyz")
TRIANGLES = {
    "a.xyz": "{}\n{}\n{}",
    "a.obj": "v {}\nv {}\nv {}\nf 1 2 3",
    "a.off": "OFF\n3 1 0\n{}\n{}\n{}\n3 0 1 2",
    "a.ply": PLY + "end_header\n{}\n{}\n{}",
    "a.stl": "solid\nfacet normal 0 0 1 outer loop vertex {} vertex {} vertex {} endloop endfacet endsolid",
}


@pytest.mark.parametrize("name", TRIANGLES)
@pytest.mark.parametrize("x", ["539999.969", "540000.100", "16777217", "1234.56789"])
def test_a_wide_survey_keeps_its_digits(load, name, x):
    (shape,) = load(name, TRIANGLES[name].format("500000 0 0", f"{x} 0 0", "500000 40000 0"))
    assert float(shape.vertices[1, 0]) == float(x)


@pytest.mark.parametrize(
    ("name", "header"),
    [("a.txt", "x y z t id\n"), ("a.ply", PLY + "property float t\nproperty float id\nend_header\n")],
)
def test_data_keeps_its_digits(load, name, header):
    (cloud,) = load(name, header + "0 1 2 1234567890.1234567 16777217\n" * 3)
    assert [values.tolist()[0] for values in cloud.point_data.values()] == [1234567890.1234567, 16777217]
