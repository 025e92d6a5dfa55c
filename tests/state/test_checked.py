import copy
import dataclasses
import inspect

import numpy as np
import pytest

from swr.errors import InputError
from swr.state.checked import U8, Exact, checked, description
from swr.state.enums import Func, Mask, Prim
from swr.state.formats import Format


@description
class Sample:
    count: U8
    func: Func = Func.LESS
    pair: tuple[float, bool] | None = None

    def validate(self):
        if self.count == 13:
            raise InputError("Sample.count is unlucky")


@pytest.mark.parametrize(
    ("annotation", "given", "expected"),
    [
        (U8, np.uint8(255), 255),
        (bool, np.True_, True),
        (bool, 0, False),
        (float, np.float32(0.5), 0.5),
        (float, 2, 2.0),
        (Exact, np.uint32(2**32 - 1), 2**32 - 1),
        (Func, 3, Func.LEQUAL),
        (Mask, 0, Mask(0)),
        (Mask, np.int8(3), Mask.R | Mask.G),
        (tuple[U8, ...], np.arange(3), (0, 1, 2)),
        (U8 | None, None, None),
    ],
)
def test_a_value_comes_back_in_its_canonical_type(annotation, given, expected):
    found = checked("it", given, annotation)
    assert (found, type(found)) == (expected, type(expected))


@pytest.mark.parametrize(
    ("annotation", "given"),
    [
        *((U8, each) for each in (256, -1, 1.0, "1", np.arange(2))),
        *((bool, each) for each in (2, "yes", None, np.ones(2))),
        *((float, each) for each in (np.nan, 10**400, "1", 1j)),
        *((Func, each) for each in (8, Prim.LINES, "LESS")),
        *((Mask, each) for each in (64, -1, Mask(64))),
        *((tuple[U8, U8], each) for each in ((1,), (1, 256), "ab", {0: 1, 1: 2}, np.array(1), 5)),
        (Format, 1),
    ],
)
def test_a_bad_value_is_refused_by_name(annotation, given):
    with pytest.raises(InputError, match=r"^it must be .*, not "):
        checked("it", given, annotation)


def test_a_description_is_a_frozen_dataclass_whichever_fields_were_given():
    short, full = Sample(1), Sample(np.int8(1), func=1, pair=None)
    assert (short, hash(short), repr(short)) == (full, hash(full), repr(full))
    assert copy.deepcopy(short) == short != dataclasses.replace(short, pair=[1, 0])
    assert list(inspect.signature(Sample).parameters) == ["count", "func", "pair"]
    with pytest.raises(dataclasses.FrozenInstanceError):
        short.func = Func.NEVER


def test_fields_are_checked_and_then_validated():
    with pytest.raises(InputError, match=r"Sample\.pair must be a sequence of 2"):
        Sample(1, pair=(1,))
    with pytest.raises(InputError, match="unlucky"):
        dataclasses.replace(Sample(1), count=13)


@pytest.mark.parametrize(
    ("positional", "named"), [((), {}), ((1, 1, None, 1), {}), ((1,), {"count": 1}), ((1,), {"size": 1})]
)
def test_the_wrong_arguments_are_a_type_error(positional, named):
    with pytest.raises(TypeError):
        Sample(*positional, **named)
