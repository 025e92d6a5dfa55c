"""Data on a map: longitudes and latitudes, and heights in another unit than the ground's.

The vertices keep the file's numbers, and the object's `transform` takes them to one unit. Degrees become
metres by the equirectangular projection, the only one that is affine. It is true at one parallel, and tiles
meet only if they share that parallel. No rule could give every two neighbours the same one and keep all of
them true, so a tile takes that of a neighbour which is already in memory.
"""

import math
import re
from itertools import count
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from swr.scene.common.aabb import box_of
from swr.scene.objects.base import SceneObject
from swr.scene.objects.primitives import Points

FOOT, SURVEY_FOOT = 0.3048, 1200 / 3937

_DEGREE_NORTH, _DEGREE_EAST = 111_132, 78_847  # metres at 45 degrees on WGS 84
_EAST = np.array([1, 0, 0])
_BAND = 1.02  # a degree east comes in steps of this ratio, so that a place mostly gets the same one
_MOST_STRETCH = 1.5  # that a tile accepts in order to meet its neighbour
_NEEDLE = 500  # times as high as wide, which would be drawn as a line

_HEIGHT_SYSTEM = re.compile(r"\bVERT(?:_?CS|(?:ICAL)?CRS)\b")
_NOT_IN_DEGREES = re.compile(
    r"\b(?:PROJ(?:CS|(?:ECTED)?CRS)|GEOCCS|LOCAL_CS|ENG(?:INEERING)?CRS|CARTESIAN)\b"
)
_IN_DEGREES = re.compile(r"\b(?:GEOGCS|GEO(?:G|D|GRAPHIC|DETIC)CRS|PROJECTION\s+GEOGRAPHIC)\b")
_UNIT = re.compile(r'UNIT\s*[\[(]\s*"[^"]*"\s*,\s*(\d+\.?\d*)\s*[\]),]')

# The transforms of the objects in degrees that are in memory, by a serial number and their box.
_tiles = WeakValueDictionary[tuple[int, bytes], np.ndarray]()
_serial_numbers = count()


class Units(NamedTuple):
    """What a file says of its coordinates. None stands for what it does not say."""

    in_degrees: bool | None = None
    ground: float | None = None  # metres to a unit of x and y
    height: float | None = None  # metres to a unit of z; negative for a depth


def units_of(system: str) -> Units:
    """The units of a coordinate system, given as well-known text or in the lines of an old .prj file."""
    ground, *heights = _HEIGHT_SYSTEM.split(system := system.upper(), maxsplit=1)
    height = FOOT if re.search(r"ZUNITS\s+FEET", system) else _last_unit("".join(heights))
    if _NOT_IN_DEGREES.search(ground):
        return Units(False, _last_unit(ground), height)
    return Units(True if _IN_DEGREES.search(ground) else None, None, height)


def _last_unit(system: str) -> float | None:
    return next((float(metres) or None for metres in reversed(_UNIT.findall(system))), None)


def in_degrees(vertices: np.ndarray, said: bool | None, steepest: float = _NEEDLE) -> bool:
    """Whether x and y are a longitude and a latitude.

    If the file has not `said`, they are where the model lies away from the origin and is over `steepest`
    times as high as it is wide.
    """
    if said is False or (box := box_of(vertices)) is None or (np.abs(box[:, :2]) > (361, 91)).any():
        return False
    east, north, height = box[1] - box[0]
    width = max(east, north)
    return bool(
        said or (min(east, north) > 0 and height > steepest * width and np.abs(box[0, :2]).max() > width)
    )


def on_a_map(shape: SceneObject, units: Units) -> SceneObject:
    """The object with a transform that gives all its axes one unit, if they need it."""
    if units.in_degrees:
        shape = _in_metres(shape, units.height or 1)
    elif units.ground and units.height and not math.isclose(units.ground, abs(units.height), rel_tol=1e-4):
        shape = shape.replace(transform=np.diag([1, 1, units.height / units.ground, 1]))
    if shape.transform is None or shape.normals is None:
        return shape
    normals = shape.normals * shape.transform.diagonal()[:3]  # the file's are for true distances
    return shape.replace(normals=normals / np.linalg.norm(normals, axis=1, keepdims=True))


def _in_metres(shape: SceneObject, height_unit: float) -> SceneObject:
    if isinstance(shape, Points):
        shape = _in_one_piece(shape)
    box = shape.bounds
    assert box is not None
    transform = np.diag([0, _DEGREE_NORTH, height_unit, 1.0])
    transform[0] = _eastwards(box)
    shape = shape.replace(transform=transform)
    assert shape.transform is not None
    _tiles[next(_serial_numbers), box.tobytes()] = shape.transform
    return shape


def _eastwards(box: np.ndarray) -> np.ndarray:
    """The first row of a tile's transform. A neighbour across the antimeridian moves it by a whole turn."""
    own = _degree_east(box[:, 1].mean())
    for (_, packed), transform in list(_tiles.items()):
        other, (scale, _, _, shift) = np.frombuffer(packed).reshape(2, 3), transform[0]
        turn = 360 * round((other[:, 0].mean() - box[:, 0].mean()) / 360)
        if 1 / _MOST_STRETCH < scale / own < _MOST_STRETCH and _are_near(box + turn * _EAST, other):
            return np.array([scale, 0, 0, shift + turn * scale])
    return np.array([own, 0, 0, 0])


def _in_one_piece(cloud: Points) -> Points:
    """Longitudes go on past 180, or below 0, if the points lie on both sides of the line where they end."""
    assert cloud.bounds is not None
    (west, east), longitudes = cloud.bounds[:, 0], cloud.vertices[:, 0]
    if east - west <= 180:
        return cloud
    turns = -360.0 * (longitudes > 180) if west >= 0 else 360.0 * (longitudes < 0)
    joined = cloud.vertices + np.outer(turns, _EAST)
    return (
        cloud.replace(vertices=joined) if np.nanmax(joined[:, 0]) - np.nanmin(joined[:, 0]) < 180 else cloud
    )


def _degree_east(latitude: float) -> float:
    ratio = max(math.cos(math.radians(latitude)), 1e-4) / math.cos(math.radians(45))
    return _DEGREE_EAST * _BAND ** round(math.log(ratio, _BAND))


def _are_near(a: np.ndarray, b: np.ndarray) -> bool:
    """Whether no more than a degree, or one more tile, lies between two boxes."""
    gaps = np.maximum(a[0] - b[1], b[0] - a[1])
    return bool((gaps <= 1.1 * np.maximum(a[1] - a[0], b[1] - b[0]).clip(min=1))[:2].all())
