import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

import swr
from swr.scene.convert.detect import as_objects
from tests.shared_files import require_module


@pytest.fixture
def trimesh():
    return require_module("trimesh")


def triangle(trimesh, material):
    visual = trimesh.visual.TextureVisuals(np.zeros((3, 2)), material)
    return trimesh.Trimesh(np.eye(3), [(0, 1, 2)], visual=visual, process=False)


def test_a_physically_based_material_follows_the_rules_of_gltf(trimesh):
    def converted(**keywords):
        return as_objects(triangle(trimesh, trimesh.visual.material.PBRMaterial(**keywords)))[0].material

    assert converted() == swr.Material("white", cull="back")
    assert converted(alphaMode="MASK", alphaCutoff=0.2, doubleSided=True) == swr.Material(
        "white", alpha_cutoff=0.2
    )
    assert_allclose(converted(baseColorFactor=(0, 0, 0, 255), emissiveFactor=(0, 1, 0)).color, (0, 1, 0))


def test_a_mirrored_mesh_keeps_its_front(trimesh):
    scene = trimesh.Scene()
    scene.add_geometry(
        triangle(trimesh, trimesh.visual.material.PBRMaterial()), transform=np.diag([-1, 1, 1, 1])
    )
    assert as_objects(scene)[0].material.cull == "front"


@pytest.mark.parametrize(
    ("diffuse", "color"), [((255, 0, 0), (1, 0, 0)), ((204, 204, 204), None), (None, None)]
)
def test_a_simple_material_follows_the_rules_of_mtl(trimesh, diffuse, color):
    simple = trimesh.visual.material.SimpleMaterial(Image.new("RGB", (1, 1)), diffuse, d=["0.5"])
    material = as_objects(triangle(trimesh, simple))[0].material
    assert (material.color, material.opacity) == (color, 0.5)


def test_coincident_faces_hide_their_backs(trimesh):
    mesh = trimesh.Trimesh(np.eye(3), [(0, 1, 2), (2, 1, 0)], face_colors=np.eye(3)[:2], process=False)
    assert as_objects(mesh)[0].material.cull == "back"
