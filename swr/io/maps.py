"""Places data on a map: longitudes and latitudes, and heights in another unit than the ground's.

The vertices keep the file's numbers, and the object's `transform` takes them to one unit. A transform is
affine, so it holds a map projection's linear approximation at the middle of the data. It depends on nothing
but the file, and small tiles line up because they approximate the same projection.
"""

import math
import re
from typing import NamedTuple

import numpy as np

from swr.scene.common.aabb import box_of
from swr.scene.objects.base import SceneObject
from swr.scene.objects.primitives import Points

FOOT, SURVEY_FOOT = 0.3048, 1200 / 3937

_DEGREE = 111_195  # metres, on a sphere of the Earth's mean radius
_ZONE_DEGREES = 6  # as in UTM, but centred on multiples of 6, so that no zone ends at 0 or 180
_NEEDLE = 500  # times as high as wide, which would be drawn as a line

_HEIGHT_SYSTEM = re.compile(r"\bVERT(?:_?CS|(?:ICAL)?CRS)\b")
_NOT_IN_DEGREES = re.compile(
    r"\b(?:PROJ(?:CS|(?:ECTED)?CRS)|GEOCCS|LOCAL_CS|ENG(?:INEERING)?CRS|CARTESIAN)\b"
)
_IN_DEGREES = re.compile(r"\b(?:GEOGCS|GEO(?:G|D|GRAPHIC|DETIC)CRS|PROJECTION\s+GEOGRAPHIC)\b")
_UNIT = re.compile(r'UNIT\s*[\[(]\s*"[^"]*"\s*,\s*(\d+\.?\d*)\s*[\]),]')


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
    scales = np.copysign(np.linalg.norm(shape.transform, axis=0), shape.transform.diagonal())[:3]
    normals = shape.normals * scales  # the file's are for true distances
    return shape.replace(normals=normals / np.linalg.norm(normals, axis=1, keepdims=True))


def _in_metres(shape: SceneObject, height_unit: float) -> SceneObject:
    """Project data that is larger than a zone equirectangularly, and smaller data by transverse Mercator."""
    if isinstance(shape, Points):
        shape = _in_one_piece(shape)
    assert shape.bounds is not None
    box = shape.bounds[:, :2]
    middle = box.mean(axis=0)
    transform = np.diag([_DEGREE * max(math.cos(math.radians(middle[1])), 1e-4), _DEGREE, height_unit, 1])
    if np.ptp(box, axis=0).max() <= _ZONE_DEGREES:
        position, turn = _transverse_mercator(*middle)
        transform[:2, :2] = turn @ transform[:2, :2]
        transform[:2, 3] = position - transform[:2, :2] @ middle
    return shape.replace(transform=transform)


def _transverse_mercator(longitude: float, latitude: float) -> tuple[np.ndarray, np.ndarray]:
    """A point's position on the map in metres, and the matrix from metres east and north there to the map's.

    Each zone has its own projection. The zones lie side by side, and touch at the equator.
    """
    meridian = _ZONE_DEGREES * round(longitude / _ZONE_DEGREES)
    east, north = np.radians([longitude - meridian, latitude])
    across = np.cos(north) * np.sin(east)  # the sine of the arc from the zone's meridian
    x, y = np.degrees([np.arctanh(across), np.arctan2(np.sin(north), np.cos(north) * np.cos(east))])
    cosine, sine = np.array([np.cos(east), np.sin(north) * np.sin(east)]) / (1 - across**2)
    x += 180 - (180 - meridian) % 360  # -180 and 180 are one meridian, and so are -60 and 300
    return _DEGREE * np.array([x, y]), np.array([[cosine, -sine], [sine, cosine]])


def _in_one_piece(cloud: Points) -> Points:
    """Join points that lie on both sides of the end of the longitudes, by going on past 180 or below 0."""
    assert cloud.bounds is not None
    (west, east), longitudes = cloud.bounds[:, 0], cloud.vertices[:, 0]
    if east - west <= 180:
        return cloud
    turns = -360.0 * (longitudes > 180) if west >= 0 else 360.0 * (longitudes < 0)
    joined = cloud.vertices + np.outer(turns, (1, 0, 0))
    span = np.nanmax(joined[:, 0]) - np.nanmin(joined[:, 0])
    return cloud.replace(vertices=joined) if span < 180 else cloud
