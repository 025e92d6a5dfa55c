"""Longitudes and latitudes are drawn in metres. The truth is a sphere's arcs."""

import io
import struct
from itertools import product

import numpy as np
import pytest

import swr
from tests.shared_files import require_module

DEGREE = 40_030_000 / 360
WGS_84 = 'GEOGCS["WGS 84",DATUM["D",SPHEROID["S",6378137,298.257]],UNIT["degree",0.01745]]'
IN_FEET = 'VERT_CS["NAVD88",VERT_DATUM["D",2005],UNIT["foot",0.3048]]'
PROJECTED = f'PROJCS["Local",{WGS_84},UNIT["metre",1,AUTHORITY["EPSG","9001"]]]'


def corners(lon, lat, side=0.001):
    return np.array([[lon, lat, 100], [lon + side, lat + side, 124]])


def table(points, header="lon,lat,alt"):
    return "\n".join([header, *(",".join(map(str, row)) for row in points)])


def size(shape):
    """The lengths of the model's own axes as they are drawn."""
    scales = 1 if shape.transform is None else np.linalg.norm(shape.transform[:3, :3], axis=0)
    return np.ptp(shape.vertices, axis=0) * scales


def drawn(shape, points):
    return points @ shape.transform[:3, :3].T + shape.transform[:3, 3]


def metres(lat, height=24, side=0.001):
    return pytest.approx([side * DEGREE * np.cos(np.radians(lat)), side * DEGREE, height], rel=0.015)


@pytest.mark.parametrize(("lon", "lat"), [(10, 45), (-120, -33), (0, 0), (300, 78)])
def test_degrees_stay_and_are_drawn_as_metres(load, lon, lat):
    (cloud,) = load("a.csv", table(corners(lon, lat)))
    assert cloud.vertices.tolist() == corners(lon, lat).tolist()
    assert size(cloud) == metres(lat)


@pytest.mark.parametrize(
    ("header", "height"),
    [
        ("Longitude (deg),Latitude (deg),Elevation (ft)", 24 * 0.3048),
        ("lng,lat,altitudeFeet", 24 * 0.3048),
        ("lon,lat,alt\ndeg,deg,ft", 24 * 0.3048),
        ("long,lat,depth_km", 24_000),
        ("x,y,z", 24),
        ("", 24),
    ],
)
def test_ways_to_say_it(load, header, height):
    (cloud,) = load("a.csv", table(corners(10, 45), header))
    assert size(cloud) == metres(45, height)
    assert (cloud.bounds[0, 2] < 0) == ("depth" in header)


def test_what_is_not_in_degrees(load):
    assert load("a.csv", table(corners(430000, 5400000, 10)))[0].transform is None
    assert load("a.csv", table(corners(10, 45, 1), "x,y,z"))[0].transform is None
    assert size(load("a.csv", table(corners(0, 0, 1), "x [m],y [m],z [ft]"))[0]) == pytest.approx(
        [1, 1, 7.3152]
    )


@pytest.mark.parametrize("side", [0.001, 0.1, 1])
@pytest.mark.parametrize(("lon", "lat"), [(0, 0), (0, 51), (152, 66), (-70, -54), (180, -17), (13, 80)])
def test_four_tiles_meet_at_their_common_corner(load, lon, lat, side):
    found = []
    for west, south in product((lon - side, lon), (lat - side, lat)):
        turn = 360 * (west >= 180)
        (tile,) = load("a.csv", table(corners(west - turn, south, side)))
        found.append(drawn(tile, np.array([lon - turn, lat, 0])))
    assert np.ptp(found, axis=0).max() < 0.01 * side * (side * DEGREE)


def test_a_tile_is_placed_alike_whatever_is_in_memory(load):
    alone = load("a.csv", table(corners(20, 61, 1)))[0].transform.tolist()
    tiles = [load("a.csv", table(corners(20, lat, 1)))[0] for lat in (60, 61)]
    assert tiles[1].transform.tolist() == alone


def test_zones_lie_from_west_to_east(load):
    tiles = [load("a.csv", table(corners(lon, 45)))[0] for lon in (290, -3.1, 2.9, 3.1, 100)]
    assert (np.diff([tile.bounds[0, 0] for tile in tiles]) > 0).all()


@pytest.mark.parametrize("longitudes", [(179.9995, -179.9995), (359.9995, 0.0005)])
def test_data_across_the_end_of_the_longitudes_is_in_one_piece(load, longitudes):
    points = corners(0, -17)
    points[:, 0] = longitudes
    assert size(load("a.csv", table(points))[0]) == metres(-17)


def test_the_globe_is_twice_as_wide_as_high(load):
    points = [[lon, lat, 0] for lon in range(-180, 181, 30) for lat in (-90, 90)]
    (cloud,) = load("a.csv", table(points))
    assert cloud.vertices.tolist() == points and size(cloud)[0] / size(cloud)[1] == pytest.approx(
        2, rel=0.015
    )


def test_normals_keep_their_direction(load):
    points = np.hstack([corners(10, 45), [[0.6, 0, 0.8]] * 2])
    (cloud,) = load("a.csv", table(points, "lon,lat,alt,nx,ny,nz"))
    normal = cloud.normals[0] @ np.linalg.inv(cloud.transform[:3, :3])
    axes = cloud.transform[:3, :3] / np.linalg.norm(cloud.transform[:3, :3], axis=0)  # east, north and up
    assert normal @ axes / np.linalg.norm(normal) == pytest.approx([0.6, 0, 0.8], abs=1e-3)


@pytest.mark.parametrize(
    ("system", "expected"),
    [
        (None, metres(45)),
        (f"{WGS_84},{IN_FEET}", metres(45, 24 * 0.3048)),
        ("Projection GEOGRAPHIC\nZunits FEET\nUnits DD", metres(45, 24 * 0.3048)),
        (PROJECTED, pytest.approx([0.001, 0.001, 24], rel=0.01)),
    ],
)
def test_a_grid_in_degrees(load, tmp_path, system, expected):
    if system:
        (tmp_path / "a.b.prj").write_text(system)
    (mesh,) = load(
        "a.b.asc", "ncols 2\nnrows 2\nxllcorner 10\nyllcorner 45\ncellsize 0.001\n100 110\n110 124"
    )
    assert size(mesh) == expected


def test_a_grid_in_degrees_is_lit_as_one_in_metres(load):
    grid = "ncols 3\nnrows 2\nxllcorner 10\nyllcorner 45\ncellsize 0.001\n0 40 10\n30 70 40"
    (mesh,) = load("a.asc", grid)
    in_metres = swr.Mesh(drawn(mesh, mesh.vertices), mesh.faces)
    a, b = (swr.render(each, size=(32, 32)).color.astype(int) for each in (mesh, in_metres))
    assert np.abs(a - b).mean() < 0.1 < b.std()


def geo_keys(*pairs):
    return struct.pack("<4H", 1, 1, 0, len(pairs)) + b"".join(
        struct.pack("<4H", a, 0, 1, b) for a, b in pairs
    )


@pytest.mark.parametrize("is_extended", [False, True])
@pytest.mark.parametrize(
    ("record", "content", "expected"),
    [
        (1, b"", metres(45)),
        (2112, f'COMPD_CS["Both",{WGS_84},{IN_FEET}]\0'.encode(), metres(45, 24 * 0.3048)),
        (34735, geo_keys((1024, 2), (2048, 4326), (4099, 9002)), metres(45, 24 * 0.3048)),
        (2112, PROJECTED.encode(), pytest.approx([0.001, 0.001, 24])),
        (34735, geo_keys((1024, 1), (3076, 9001), (4099, 9002)), pytest.approx([0.001, 0.001, 7.3152])),
    ],
)
def test_las_follows_its_records(load, record, content, expected, is_extended):
    laspy = require_module("laspy")
    header = laspy.LasHeader(point_format=1, version="1.4")
    header.scales = np.array([1e-7, 1e-7, 0.01])
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = corners(10, 45).T
    records = laspy.vlrs.vlrlist.VLRList([laspy.VLR("LASF_Projection", record, record_data=content)])
    setattr(cloud, "evlrs" if is_extended else "vlrs", records)
    cloud.write(file := io.BytesIO())
    assert size(load("a.las", file.getvalue())[0]) == expected
