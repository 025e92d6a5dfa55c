import io
import multiprocessing
import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import swr
from tests.io.samples import SURVEY, las
from tests.shared_files import require_module
from tests.systems import posix_only

every_kind = pytest.mark.parametrize("name", ["a.las", "a.laz"])


@every_kind
def test_points_keep_their_precision_colours_and_classes(load, name):
    (cloud,) = load(name, las(name))
    assert_allclose(cloud.vertices, SURVEY, rtol=0, atol=1e-8)
    assert_allclose(cloud.colors, [(1, 0.2, 0), (0, 0, 0)], rtol=1e-6)
    assert cloud.point_data["classification"].tolist() == [2, 6]
    assert load(name, las(name, 6))[0].colors is None


@every_kind
@pytest.mark.parametrize("place", [96, 100, 107], ids=["start of the points", "records", "points"])
def test_a_billion_of_anything_is_refused(load, name, place):
    content = bytearray(las(name))
    struct.pack_into("<I", content, place, 10**9)
    with pytest.raises(swr.InputError, match=r"truncated|expands"):
        load(name, content)


@every_kind
def test_a_file_that_is_cut_short_is_refused(load, name):
    content = las(name)
    for size in range(1, len(content) - 8, 7):
        with pytest.raises(swr.InputError, match="truncated"):
            load(name, content[:size])


@posix_only("fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_decompresses_without_its_parents_threads(load):
    content = las("a.laz")
    load("a.laz", content)
    child = multiprocessing.get_context("fork").Process(target=load, args=("b.laz", content), daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0


def survey(point_format, withheld):
    """Three points, with an extra dimension in halves whose code for "no data" is -9."""
    laspy = require_module("laspy")
    cloud = laspy.create(point_format=point_format, file_version="1.4")
    cloud.add_extra_dim(laspy.ExtraBytesParams("depth", "i2", scales=[0.5], offsets=[0]))
    cloud.x, cloud.y, cloud.z = np.eye(3)
    cloud.withheld, cloud.points.array["depth"] = withheld, [2, 4, -9]
    cloud.write(file := io.BytesIO())
    content = bytearray(file.getvalue())
    name = content.index(b"depth")  # laspy 2.5 cannot write the code
    content[name - 1] |= 1
    struct.pack_into("<q", content, name + 36, -9)
    return content


@pytest.mark.parametrize("point_format", [1, 6])
def test_withheld_points_are_left_out_and_no_data_is_nan(load, point_format):
    (cloud,) = load("a.las", survey(point_format, [0, 1, 0]))
    assert (cloud.vertices.tolist(), cloud._vertex_ids.tolist()) == ([[1, 0, 0], [0, 0, 1]], [0, 2])
    assert_array_equal(cloud.point_data["depth"], [1, np.nan])
    with pytest.raises(swr.InputError, match="withheld"):
        load("a.las", survey(point_format, [1, 1, 1]))


@pytest.mark.parametrize(("legacy", "newer"), [(0, 3), (3, 0), (3, 2)])
def test_the_legacy_count_wins_unless_it_is_zero(load, legacy, newer):
    content = survey(1, [0, 0, 0])
    struct.pack_into("<I", content, 107, legacy)
    struct.pack_into("<Q", content, 247, newer)
    assert len(load("a.las", content)[0].vertices) == 3
