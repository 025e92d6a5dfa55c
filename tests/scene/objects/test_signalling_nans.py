import numpy as np
import pytest
from numpy.testing import assert_array_equal

import swr

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def signalling(array, dtype):
    """A copy whose second number is the NaN that comes just after infinity."""
    copy = np.array(array, dtype)
    copy.flat[1] = np.inf
    copy.reshape(-1).view(copy.dtype.str.replace("f", "u"))[1] += 1
    return copy


@pytest.mark.parametrize("dtype", ["<f2", "<f4", ">f4", "<f8", ">f8"])
def test_an_object_holds_only_quiet_nans(dtype):
    rows = signalling(np.eye(3), dtype)
    before = rows.tobytes()
    mesh = swr.Mesh(rows, normals=rows, colors=rows, uvs=rows[:, :2], point_data={"a": rows})
    for array in (mesh.vertices, mesh.normals, mesh.colors, mesh.uvs, mesh.point_data["a"]):
        assert_array_equal((array + 1)[0, :2], [2, np.nan])
    assert rows.tobytes() == before


@pytest.mark.parametrize(("name", "dtype"), [("float", "<f4"), ("double", "<f8")])
def test_a_file_with_one_is_measured_and_framed(tmp_path, name, dtype):
    properties = "".join(f"property {name} {axis}\n" for axis in "xyz")
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex 3\n{properties}end_header\n"
    (tmp_path / "a.ply").write_bytes(header.encode() + signalling(np.eye(3), dtype).tobytes())
    (cloud,) = swr.load(tmp_path / "a.ply")
    assert cloud.bounds.tolist() == [[0, 0, 0], [0, 1, 1]]
    assert np.isfinite(swr.Camera.turntable(cloud, 2)[0].eye).all()
