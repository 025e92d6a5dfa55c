import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import swr
from swr.scene.convert.detect import as_objects
from tests.datasets.solids import volume
from tests.io import oracle
from tests.io.samples import PYRAMID, SIDES, faces
from tests.shared_files import require_module


def test_every_kind_of_vtk_data_set():
    for dataset in oracle.samples().values():
        oracle.assert_same_surface(*as_objects(dataset), dataset)


def test_plain_vtk_objects_and_blocks_are_copied():
    source, pv = oracle.vtk().vtkCubeSource(), oracle.pyvista()
    source.Update()
    blocks = pv.MultiBlock([source.GetOutput(), None, pv.PolyData(), pv.MultiBlock([pv.PointSet(np.eye(3))])])
    cube, cloud = as_objects(blocks)
    blocks[0].points[:] = 0
    assert (volume(cube), cloud.vertices.tolist()) == (1, np.eye(3).tolist())
    with pytest.raises(swr.InputError, match="cannot draw a vtkTable"):
        as_objects(pv.Table())


def test_a_pyvista_mesh_is_drawn_directly():
    camera = swr.Camera.look_at((0, 0, 3), (0, 0, 0))
    depth = swr.Renderer(9, 9).render(oracle.pyvista().Cube(), camera, outputs=("depth",)).depth
    assert depth[4, 4] == pytest.approx(2.5)


def test_meshio_numbers_cells_through_its_blocks():
    polyhedron = [[np.array(face) for face in ([0, 2, 1], [0, 1, 4], [1, 2, 4], [2, 0, 4])]]
    cells = [("line3", [[0, 2, 1]]), ("tetra", [[0, 2, 3, 4]]), ("polyhedron4", polyhedron)]
    given = require_module("meshio").Mesh(PYRAMID, cells, {"t": np.arange(5)}, {"k": [[7], [8], [9]]})
    mesh, lines = as_objects(given)
    assert (volume(mesh), mesh.cell_data["k"].tolist()) == (pytest.approx(2), [8, 8, 8, 9, 9, 9])
    assert set(lines._cell_ids) == {0} and {0, 1, 2} < set(lines.segments.ravel())
    assert mesh.point_data["t"][:5].tolist() == [0, 1, 2, 3, 4]


def test_meshio_in_two_dimensions():
    (mesh,) = as_objects(require_module("meshio").Mesh([(0, 0), (1, 0), (0, 1)], {"triangle": [[0, 1, 2]]}))
    assert mesh.vertices.tolist() == [[0, 0, 0], [1, 0, 0], [0, 1, 0]]


def test_trimesh_colours_textures_and_attributes():
    trimesh = require_module("trimesh")
    colors = np.arange(20, dtype=np.uint8).reshape(5, 4)

    def converted(**keywords):
        return as_objects(trimesh.Trimesh(PYRAMID, SIDES, process=False, **keywords))[0]

    plain = converted(face_attributes={"k": [1, 2, 3, 4], "name": list("abcd")})
    assert (faces(plain), plain.colors, plain.normals, list(plain.cell_data)) == (SIDES, None, None, ["k"])
    assert_array_equal(converted(vertex_colors=colors).colors, colors)
    assert_array_equal(converted(face_colors=colors[:4])._cell_colors.given, colors[:4])
    assert_array_equal(converted(vertex_normals=[(0, 1, 0)] * 5).normals, [(0, 1, 0)] * 5)
    textured = converted(visual=trimesh.visual.TextureVisuals(colors[:, :2], image=Image.new("L", (1, 1), 9)))
    assert (textured.uvs.tolist(), textured.material.texture.tolist()) == (
        colors[:, :2].tolist(),
        [[[9, 9, 9]]],
    )


def test_a_trimesh_scene_with_a_cloud_and_a_path():
    trimesh = require_module("trimesh")
    scene = trimesh.Scene([trimesh.PointCloud(PYRAMID), trimesh.load_path(np.eye(3))])
    scene.add_geometry(
        trimesh.creation.box(), transform=trimesh.transformations.translation_matrix((5, 0, 0))
    )
    shapes = {type(shape): shape for shape in as_objects(scene)}
    assert_allclose(shapes[swr.Mesh].bounds[:, 0], (4.5, 5.5))
    assert (len(shapes[swr.Points].vertices), len(shapes[swr.Lines].segments)) == (5, 2)


def test_anything_else_imports_no_library():
    script = (
        "import sys; from swr.scene.convert.detect import as_objects; print(as_objects([1]), *sys.modules)"
    )
    result, *modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert result == "None"
    assert not {"vtkmodules", "pyvista", "trimesh", "meshio"} & set(modules)
