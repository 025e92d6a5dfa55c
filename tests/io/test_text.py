import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import swr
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
