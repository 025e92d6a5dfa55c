"""Of two faces that lie back to back, the one that faces the eye shows."""

import struct
from dataclasses import replace

import pytest

import swr
from tests.io import samples

CORNERS = [(0, 0, 0), (1, 0, 0), (0, 1, 0)]
FRONT, BACK, RED, BLUE = [0, 1, 2], [2, 1, 0], (255, 0, 0), (0, 0, 255)
RGB = ["uchar red", "uchar green", "uchar blue"]

FACETS = (
    struct.pack("<12x9fH", *(x for i in face for x in CORNERS[i]), color)
    for face, color in ((FRONT, 31), (BACK, 31 << 10))
)
FILES = {
    "faces.ply": samples.ply(
        "ascii", vertex=(samples.XYZ, CORNERS), face=([samples.INDICES, *RGB], [(FRONT, *RED), (BACK, *BLUE)])
    ),
    "vertices.ply": samples.ply(
        "ascii",
        vertex=(samples.XYZ + RGB, [corner + color for color in (RED, BLUE) for corner in CORNERS]),
        face=([samples.INDICES], [[FRONT], [[5, 4, 3]]]),
    ),
    "a.off": "OFF\n3 2 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2 255 0 0\n3 2 1 0 0 0 255\n",
    "a.stl": struct.pack("<80sI", b"COLOR=\x80\x80\x80\xff", 2) + b"".join(FACETS),
}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(("view", "color"), [("+z", RED), ("-z", BLUE)])
def test_each_side_has_its_own_colour(load, name, view, color):
    objects = [
        each.replace(material=replace(each.material, lighting="none")) for each in load(name, FILES[name])
    ]
    frame = swr.render(objects, size=(16, 16), camera=swr.Camera.fit(objects, view=view))
    assert tuple(frame.color[11, 4 if view == "+z" else 11, :3]) == color
