import json

import numpy as np
import pytest
from PIL import Image

import swr
from swr.scene.convert.detect import with_material
from swr.scene.material.colors import parse_color


@pytest.mark.parametrize(
    ("value", "rgba"),
    [
        ((1, 0.5, 0), (1, 0.5, 0, 1)),
        (np.array([0, 0, 1, 0.25]), (0, 0, 1, 0.25)),
        ("White", (1, 1, 1, 1)),
        ("transparent", (0, 0, 0, 0)),
        ("#f03", (1, 0, 0.2, 1)),
        ("#0cc84d33", (12 / 255, 200 / 255, 77 / 255, 0.2)),
    ],
)
def test_ways_to_write_a_colour(value, rgba):
    assert parse_color(value) == swr.Material(color=value).rgba == rgba


def test_materials_that_look_alike_are_equal():
    reds = {swr.Material(color=red) for red in ("red", "#f00", [1, 0, 0], np.array([1.0, 0, 0, 1]))}
    assert len(reds) == 1
    assert not reds & {swr.Material(), swr.Material(color="red", lighting="none")}


@pytest.mark.parametrize("text", ['{"lighting": "kit"}', '{"opacity": 1}', '{"opacity": 1.0}'])
def test_a_default_restyles_nothing_however_it_was_spelled(text):
    own = swr.Material("red", lighting="none", opacity=0.5)
    (restyled,) = with_material(swr.Mesh(np.eye(3), material=own), swr.Material(**json.loads(text)))
    assert restyled.material == own


def test_a_material_is_frozen():
    color = [1, 0, 0]
    material = swr.Material(color=color)
    color[0] = 0
    assert material.color == (1, 0, 0)
    with pytest.raises(AttributeError):
        material.lighting = "none"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"color": "reddish"}, "unknown colour 'reddish'"),
        ({"color": (255, 0, 0)}, "from 0 to 1"),
        ({"color": (np.nan, 0, 0)}, "from 0 to 1"),
        ({"color": (1, 0)}, "three or four numbers"),
        ({"lighting": "sun"}, "unknown lighting 'sun'; choose from kit, headlight, none"),
        ({"point_size": 0}, "point_size must be a finite number above 0"),
        ({"opacity": 1.5}, "opacity must be a number from 0 to 1"),
        ({"cmap": "virdis"}, r"unknown colour map 'virdis' \(did you mean viridis.*choose from .*coolwarm"),
        ({"cmap": ["red"]}, "at least two colours"),
        ({"clim": (1, 0)}, r"clim must be \(low, high\)"),
        ({"clim": (0, np.nan)}, "two finite numbers"),
        ({"clim": (0, 1), "log_scale": True}, "clim must be above 0"),
        ({"scalars": np.zeros(3)}, "scalars must be an array's name"),
        ({"bands": 0}, "bands must be an integer from 1 to 256"),
        ({"edges": "all"}, "edges must be True, False or 'feature'"),
        ({"smooth": 30}, "smooth must be True or False"),
        ({"clip_planes": [(1, 0, 0, 0)]}, r"a list of \(point, normal\)"),
        ({"clip_planes": [((0, 0, 0), (0, 0, 0))]}, "no normal of"),
        ({"texture": np.zeros((2, 2, 2))}, "texture must have shape"),
        ({"texture": "absent.png"}, "cannot read the texture absent.png"),
        ({"line_width": 1000}, "line_width must be at most 255"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(swr.InputError, match=message):
        swr.Material(**arguments)


@pytest.mark.parametrize("mode", ["P", "CMYK", "RGB"])
def test_a_pillow_image_gives_its_colours(mode):
    image = Image.new("RGB", (3, 2), (255, 0, 102)).convert(mode)
    assert swr.Material(texture=image).texture.tolist() == [[[255, 0, 102]] * 3] * 2
