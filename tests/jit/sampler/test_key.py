import math
from dataclasses import replace

import pytest

from swr.jit.sampler import needs_lod, sampler_record, texture_key
from swr.state.enums import TexFilter, TexMipFilter
from swr.state.formats import Format
from swr.state.pipeline import SamplerState
from tests.jit.sampler.textures import IDENTITY

MIPMAPPED = SamplerState(min_mip_filter=TexMipFilter.LINEAR)
MIXED_FILTERS = SamplerState(mag_img_filter=TexFilter.LINEAR)


def test_numbers_do_not_change_the_key():
    state = replace(MIPMAPPED, max_anisotropy=2)
    other = replace(state, lod_bias=1.5, min_lod=1, max_lod=2, border_color=(1, 2, 3, 4), max_anisotropy=16)
    keys = (
        texture_key(Format.R8_UNORM, IDENTITY, 4, state),
        texture_key(Format.R8_UNORM, [0, 1, 2, 3], 9, other),
    )
    assert keys[0] == keys[1]
    assert repr(keys[0]) == repr(keys[1])


@pytest.mark.parametrize(
    ("format", "levels", "state", "expected"),
    [
        (Format.R8_UNORM, 5, None, False),
        (Format.R8_UNORM, 5, MIPMAPPED, True),
        (Format.R8_UNORM, 1, MIPMAPPED, False),
        (Format.R8_UNORM, 1, MIXED_FILTERS, True),
        (Format.R8_UINT, 1, MIXED_FILTERS, False),
        (Format.R8_UNORM, 1, SamplerState(max_anisotropy=2), True),
    ],
)
def test_only_some_keys_need_derivatives(format, levels, state, expected):
    assert needs_lod(texture_key(format, IDENTITY, levels, state)) == expected


def test_any_number_can_be_a_border_colour():
    record = sampler_record(SamplerState(border_color=(2**32 - 1, -math.inf, math.nan, 0.5)))
    assert (record.border_integer[0], record.border_float[1]) == (2**32 - 1, -math.inf)
    assert record.border_integer[1] < -(2**31)
