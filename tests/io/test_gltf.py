import gzip
import io
import json
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

import swr
from tests.io.samples import ARRAYS, BUFFER, SPARSE, SQUARE, data_uri, faces, glb, gltf
from tests.shared_files import require_module

CODES = {"int8": 5120, "uint8": 5121, "int16": 5122, "uint16": 5123, "uint32": 5125, "float32": 5126}
UNLIT = {"extensions": {"KHR_materials_unlit": {}}}
QUARTER_TURN = [0, 0, np.sqrt(0.5), np.sqrt(0.5)]  # about z
RED, BLUE, NOTHING = [255, 0, 0, 255], [0, 0, 255, 255], [0, 0, 0, 0]


class Asset(dict):
    """A document whose one primitive is the unit square, facing +z."""

    def __init__(self, material=None, **changes):
        super().__init__(json.loads(gltf(**changes)))
        (self.primitive,), self.node = self["meshes"][0]["primitives"], self["nodes"][0]
        self.primitive["indices"] = self.add(np.uint8([0, 1, 2, 0, 2, 3]))
        self.primitive["attributes"]["TEXCOORD_0"] = 2
        if material is not None:
            self.primitive["material"], self["materials"] = 0, [material]

    def view(self, content):
        self["buffers"].append({"uri": data_uri(content)})
        self["bufferViews"].append({"buffer": len(self["buffers"]) - 1, "byteLength": len(content)})
        return len(self["bufferViews"]) - 1

    def add(self, values, **more):
        values = values if isinstance(values, np.ndarray) else np.float32(values)
        kind = ["SCALAR", f"VEC{values.shape[-1]}", f"MAT{values.shape[-1]}"][values.ndim - 1]
        view = self.view((values.swapaxes(1, 2) if values.ndim == 3 else values).tobytes())
        accessor = {"count": len(values), "type": kind, "componentType": CODES[values.dtype.name]}
        self["accessors"].append(accessor | {"bufferView": view} | more)
        return len(self["accessors"]) - 1

    def with_attributes(self, **arrays):
        self.primitive["attributes"] |= {name: self.add(values) for name, values in arrays.items()}
        return self

    def with_pictures(self, *pictures, **sampler):
        self["images"], self["samplers"] = [], [sampler]
        self["textures"] = [{"source": number, "sampler": 0} for number in range(len(pictures))]
        for pixels in pictures:
            Image.fromarray(np.uint8(pixels)).save(file := io.BytesIO(), "PNG")
            self["images"].append({"uri": data_uri(file.getvalue())})
        return self


def painted(factor=(1, 1, 1, 1), texture=None, **material):
    picture = {} if texture is None else {"baseColorTexture": {"index": texture}}
    return {"pbrMetallicRoughness": {"baseColorFactor": factor} | picture} | material


def srgb(light):
    return np.where(
        np.less(light, 0.0031308), np.multiply(light, 12.92), 1.055 * np.power(light, 1 / 2.4) - 0.055
    )


def linear(levels):
    return ((np.divide(levels, 255) + 0.055) / 1.055) ** 2.4


@pytest.fixture
def opened(load):
    return lambda asset, **keywords: load("a.gltf", json.dumps(asset), **keywords)


def seen(objects, x=0.5, side=1):
    """The pixel at (x, 0.5), from above or below."""
    camera = swr.Camera.look_at((x, 0.5, side), (x, 0.5, 0), up=(0, 1, 0), ortho_height=1e-3)
    return swr.Renderer(1, 1).render(objects, camera).color[0, 0].tolist()


@pytest.mark.parametrize(
    ("mode", "cells"),
    [
        (1, [[3, 2], [1, 0], [3, 1]]),
        (2, [[3, 2], [2, 1], [1, 0], [0, 3], [3, 1], [1, 3]]),
        (3, [[3, 2], [2, 1], [1, 0], [0, 3], [3, 1]]),
        (4, [[3, 2, 1], [0, 3, 1]]),
        (5, [[3, 2, 1], [1, 2, 0], [1, 0, 3], [3, 0, 1]]),
        (6, [[3, 2, 1], [3, 1, 0], [3, 0, 3], [3, 3, 1]]),
    ],
)
def test_every_mode(load, mode, cells):
    (shape,) = load("a.gltf", gltf({"mode": mode}))
    assert (faces(shape) if mode > 3 else shape.segments.tolist()) == cells


def test_points_follow_their_indices(load):
    assert load("a.gltf", gltf({"mode": 0}))[0].vertices.tolist() == SQUARE[ARRAYS[1]].tolist()


def test_a_glb_and_a_buffer_beside_the_file(load, tmp_path):
    (tmp_path / "a b.bin").write_bytes(BUFFER)
    (tmp_path / "c.bin.gz").write_bytes(gzip.compress(BUFFER))
    for content in (glb(), gltf(buffers=[{"uri": "a%20b.bin"}]), gltf(buffers=[{"uri": "c.bin"}])):
        assert load("a.glb", content)[0].vertices.tolist() == SQUARE.tolist()
    with pytest.raises(swr.InputError, match="truncated"):
        load("a.glb", glb()[:-1])


def test_a_sparse_accessor_replaces_rows_of_its_view_or_of_zeros(load):
    document = json.loads(gltf())
    document["accessors"][0]["sparse"] = SPARSE
    assert load("a.gltf", json.dumps(document))[0].vertices.tolist() == SQUARE[[2, 3, 2, 3]].tolist()
    del document["accessors"][0]["bufferView"]
    assert load("a.gltf", json.dumps(document))[0].vertices.tolist() == SQUARE[[2, 3, 0, 0]].tolist()


def test_whole_numbers_may_be_written_as_decimals(load):
    content = json.dumps(json.loads(gltf(), parse_int=float)).replace("5126.0", "5.126e3")
    assert load("a.gltf", content)[0].vertices.tolist() == SQUARE.tolist()


def test_an_interleaved_view_may_end_with_its_last_row(load):
    rows = np.pad(SQUARE, ((0, 0), (1, 2)), constant_values=9).tobytes()[:-8]
    document = json.loads(gltf())
    document["buffers"].append({"uri": data_uri(rows)})
    document["bufferViews"][0] = {"buffer": 1, "byteLength": len(rows), "byteStride": 24}
    document["accessors"][0]["byteOffset"] = 4
    assert load("a.gltf", json.dumps(document))[0].vertices.tolist() == SQUARE.tolist()
    document["bufferViews"][0]["byteStride"] = 28
    with pytest.raises(swr.InputError, match="its view cannot hold"):
        load("a.gltf", json.dumps(document))


def test_nodes_place_one_copy_of_a_mesh_with_y_up(load):
    nodes = [
        {"children": [1, 2], "translation": [10, 0, 0], "camera": 0},
        {"mesh": 0},
        {"mesh": 0, "rotation": QUARTER_TURN},
    ]
    first, second = load("a.gltf", gltf(nodes=nodes))
    assert_allclose(
        [first.bounds, second.bounds], [[(10, 0, 0), (11, 1, 0)], [(9, 0, 0), (10, 1, 0)]], atol=1e-7
    )
    assert first.vertices is second.vertices
    assert_allclose(swr.Camera.fit(first, "front")._view[:3, :3], np.eye(3))
    assert load("a.gltf", gltf(nodes=nodes), clip="-x")[0].bounds[:, 0].tolist() == [10, 11]


def textured(uri, **texture):
    return gltf(
        {"attributes": {"POSITION": 0, "TEXCOORD_1": 2}, "material": 0},
        materials=[{"pbrMetallicRoughness": {"baseColorTexture": {"index": 0, "texCoord": 1} | texture}}],
        textures=[{"source": 0}],
        images=[{"uri": uri}],
    )


def test_a_texture_and_its_coordinates(load):
    Image.new("RGBA", (1, 1), (1, 2, 3, 4)).save(picture := io.BytesIO(), "PNG")
    (mesh,) = load("a.gltf", textured(uri := data_uri(picture.getvalue())))
    assert (mesh.material.texture.tolist(), mesh.uvs.tolist()) == (
        [[[1, 2, 3]]],
        [[0, 1], [1, 1], [1, 0], [0, 0]],
    )
    change = {"KHR_texture_transform": {"scale": [2, 3], "offset": [5, 0]}}
    assert load("a.gltf", textured(uri, extensions=change))[0].uvs[2].tolist() == [7, -2]
    with pytest.warns(UserWarning, match="picture"):
        assert load("a.gltf", textured(data_uri(picture.getvalue()[:45])))[0].material.texture is None


def test_an_unlit_material_with_a_webp_texture(load):
    Image.new("RGB", (1, 1), (1, 2, 3)).save(picture := io.BytesIO(), "WEBP", lossless=True)
    document = json.loads(textured(data_uri(picture.getvalue())))
    document["textures"] = [{"extensions": {"EXT_texture_webp": {"source": 0}}}]
    document["materials"][0]["extensions"] = {"KHR_materials_unlit": {}}
    material = load("a.gltf", json.dumps(document))[0].material
    assert (material.texture.tolist(), material.lighting) == ([[[1, 2, 3]]], "none")


@pytest.mark.parametrize(
    ("mode", "alphas", "opacity"), [("OPAQUE", [], 1), ("BLEND", [100, 200], 0.8), ("MASK", [100, 200], 1)]
)
def test_alpha_modes_and_one_picture_for_two_materials(load, mode, alphas, opacity):
    Image.fromarray(np.uint8([[(1, 2, 3, 100), (1, 2, 3, 200)]])).save(picture := io.BytesIO(), "PNG")
    document = json.loads(textured(data_uri(picture.getvalue())))
    (material,), (primitive,) = document["materials"], document["meshes"][0]["primitives"]
    material["pbrMetallicRoughness"]["baseColorFactor"] = [1, 1, 1, 0.8]
    document["materials"] = [material | {"alphaMode": mode}] * 2
    document["meshes"][0]["primitives"].append(primitive | {"material": 1})
    first, second = (each.material for each in load("a.gltf", json.dumps(document)))
    assert (first.texture[..., 3:].ravel().tolist(), first.opacity) == (alphas, opacity)
    assert np.shares_memory(first.texture, second.texture)


def test_vertex_colours_are_linear_and_opaque_by_default(load):
    colors = np.tile(np.array([0.2, 0.002, 1, 0.5], "<f4"), 4).tobytes()
    document = json.loads(gltf({"attributes": {"POSITION": 0, "COLOR_0": 4}}))
    document["buffers"].append({"uri": data_uri(colors)})
    document["bufferViews"].append({"buffer": 1, "byteLength": len(colors)})
    document["accessors"].append({"bufferView": 4, "count": 4, "type": "VEC4", "componentType": 5126})
    assert_allclose(load("a.gltf", json.dumps(document))[0].colors, [(0.4845, 0.0258, 1)] * 4, atol=1e-4)


def test_a_colour_is_linear_and_tints_the_vertices(load):
    materials = [{"pbrMetallicRoughness": {"baseColorFactor": [1, 0.2, 0, 0.4]}, "alphaMode": "BLEND"}]
    (mesh,) = load("a.gltf", gltf({"material": 0}, materials=materials))
    assert_allclose([*mesh.material.color, mesh.material.opacity], (1, 0.4845, 0, 0.4), atol=1e-4)
    (mesh,) = load(
        "a.gltf", gltf({"material": 0, "attributes": {"POSITION": 0, "COLOR_0": 3}}, materials=materials)
    )
    assert mesh.material.color is None
    assert_allclose(mesh.colors, SQUARE[::-1] * (1, 0.4845, 0), atol=1e-4)


def test_the_default_material_is_white_and_has_one_side(opened):
    assert opened(Asset())[0].material == opened(Asset({}))[0].material == swr.Material("white", cull="back")
    assert seen(opened(Asset(UNLIT))) == [255] * 4


@pytest.mark.parametrize("scale", [(1, 1, 1), (1, 1, -1), (-1, 1, 1), (-1, 1, -1)])
def test_a_face_is_seen_from_where_its_normal_points_also_in_a_mirror(opened, scale):
    asset, x, front = Asset(painted((1, 0, 0, 1), **UNLIT)), scale[0] / 2, scale[2]
    asset.node["scale"] = scale
    assert (seen(opened(asset), x, front), seen(opened(asset), x, -front)) == (RED, NOTHING)
    asset["materials"][0]["doubleSided"] = True
    assert seen(opened(asset), x, -front) == RED


def test_of_two_double_sided_primitives_back_to_back_the_one_that_faces_the_eye_shows(opened):
    asset = Asset(painted((1, 0, 0, 1), doubleSided=True, **UNLIT))
    asset["materials"].append(painted((0, 0, 1, 1), doubleSided=True, **UNLIT))
    back = {"attributes": {"POSITION": asset.add(SQUARE[[3, 1, 0, 3, 2, 1]])}, "material": 1}
    asset["meshes"][0]["primitives"].append(back)
    asset.node["scale"] = (1, 1, -1)
    assert (seen(opened(asset), side=-1), seen(opened(asset))) == (RED, BLUE)


@pytest.mark.parametrize(("cutoff", "pixel"), [(0.2, RED), (0.22, NOTHING), (0, RED), (1.5, NOTHING)])
def test_a_mask_tests_the_product_of_three_alphas(opened, cutoff, pixel):
    asset = Asset(painted((1, 1, 1, 0.5), 0, alphaMode="MASK", alphaCutoff=cutoff, **UNLIT))
    asset.with_pictures([[(255, 0, 0, 153)]]).with_attributes(COLOR_0=[(1, 1, 1, 0.7)] * 4)
    assert seen(opened(asset)) == pixel  # 0.5 x 0.6 x 0.7 = 0.21


@pytest.mark.parametrize(
    ("wrap", "u", "pixel"),
    [(10497, 0.45, RED), (10497, 1.45, RED), (33071, 1.45, BLUE), (33648, 1.45, BLUE), (33648, 1.55, RED)],
)
def test_a_sampler_filters_and_wraps(opened, wrap, u, pixel):
    asset = Asset(painted(texture=0, **UNLIT)).with_attributes(TEXCOORD_0=[(u, 0.5)] * 4)
    assert seen(opened(asset.with_pictures([[RED, BLUE]], magFilter=9728, wrapS=wrap))) == pixel


def test_a_factor_multiplies_a_texture_in_linear_light(opened):
    """The example of the specification."""
    asset = Asset(painted((0.2, 1, 0.7, 1), 0, **UNLIT)).with_pictures([[(64, 124, 231)]])
    assert_allclose(seen(opened(asset))[:3], 255 * srgb(linear([64, 124, 231]) * (0.2, 1, 0.7)), atol=0.6)


def test_a_texture_transform_turns_after_it_scales(opened):
    change = {"KHR_texture_transform": {"scale": [2, 3], "rotation": np.pi / 2, "offset": [5, 0]}}
    asset = Asset({"pbrMetallicRoughness": {"baseColorTexture": {"index": 0, "extensions": change}}})
    asset.with_pictures([[RED]]).with_attributes(TEXCOORD_0=np.uint16([(1, 2)] * 4))
    assert_allclose(opened(asset)[0].uvs, [(5 + 6, 1 + 2)] * 4, atol=1e-6)


def test_emission_is_added_to_the_colour(opened):
    assert seen(opened(Asset(painted((0, 0, 0, 1), emissiveFactor=(0, 0, 1))))) == BLUE
    (mesh,) = opened(Asset(painted((0.2, 0.1, 0, 1), emissiveFactor=(0.1, 0, 0.5))))
    assert_allclose(mesh.material.color, srgb([0.3, 0.1, 0.5]))
    strength = {"KHR_materials_emissive_strength": {"emissiveStrength": 9}}
    (mesh,) = opened(Asset({"emissiveFactor": (1, 0, 0), "extensions": strength}))
    assert_allclose(mesh.material.color, srgb([1, 0.1, 0.1]))


def test_an_emissive_texture_is_added_to_the_base_texture(opened):
    asset = Asset(painted(texture=0, emissiveFactor=(1, 0.5, 0), emissiveTexture={"index": 1}))
    (mesh,) = opened(asset.with_pictures([[(50, 60, 70)]], [[(0, 0, 0), (100, 100, 100)]]))
    glowing = 255 * srgb(linear([50, 60, 70]) + linear(100) * np.array([1, 0.5, 0]))
    assert_allclose(mesh.material.texture[0], [(50, 60, 70), glowing], atol=0.6)
    asset["materials"][0]["emissiveTexture"]["texCoord"] = 1
    with pytest.warns(UserWarning, match="without this emissive texture"):
        assert opened(asset)[0].material.texture.tolist() == [[[50, 60, 70]]]


@pytest.mark.parametrize(("diffuse", "color"), [((1, 0, 0, 1), (1, 0, 0)), ((0, 0, 0, 1), (1, 1, 0))])
def test_the_specular_model_has_its_diffuse_colour_or_that_of_its_metal(opened, diffuse, color):
    older = {"KHR_materials_pbrSpecularGlossiness": {"diffuseFactor": diffuse, "specularFactor": (1, 1, 0)}}
    assert opened(Asset({"extensions": older}))[0].material.color == color


def test_glass_is_translucent(opened):
    glass = {"extensions": {"KHR_materials_transmission": {"transmissionFactor": 1}}}
    assert opened(Asset(glass | {"pbrMetallicRoughness": {"metallicFactor": 0}}))[0].material.opacity < 0.5


def test_morph_targets_have_the_weights_of_the_node_or_else_of_the_mesh(opened):
    asset = Asset(nodes=[{"mesh": 0}, {"mesh": 0, "weights": [0, 2]}], scenes=[{"nodes": [0, 1]}])
    asset.primitive["targets"] = [{"POSITION": asset.add([change] * 4)} for change in ((4, 0, 0), (0, 0, 1))]
    assert opened(asset)[0].vertices.tolist() == SQUARE.tolist()
    asset["meshes"][0]["weights"] = [0.5, 1]
    assert_allclose([each.vertices - SQUARE for each in opened(asset)], [[(2, 0, 1)] * 4, [(0, 0, 2)] * 4])


def test_a_skin_is_posed_by_its_joints_and_not_by_its_own_node(opened):
    nodes = [
        {"mesh": 0, "skin": 0, "scale": [7, 7, 7]},
        {"translation": [0, 0, 4], "children": [2]},
        {"rotation": QUARTER_TURN, "scale": [2, 1, 1]},
    ]
    asset, unbind = Asset(nodes=nodes, scenes=[{"nodes": [0, 1]}]), np.float32([np.eye(4)] * 2)
    unbind[1, 0, 3] = -1
    asset["skins"] = [{"joints": [1, 2], "inverseBindMatrices": asset.add(unbind)}]
    shares = np.array([0, 1, 0.5, 1])[:, None]  # of the second joint, which is in the second set
    asset.with_attributes(
        JOINTS_0=np.zeros((4, 4), np.uint8),
        JOINTS_1=np.ones((4, 4), np.uint8),
        WEIGHTS_0=np.float32((1 - shares) * (1, 0, 0, 0)),
        WEIGHTS_1=np.float32(shares * (0, 0, 1, 0)),
        NORMAL=[(0.6, 0.8, 0)] * 4,
    )
    (mesh,) = opened(asset)
    assert mesh.transform is None
    assert_allclose(mesh.vertices, [(0, 0, 4), (0, 0, 4), (0, 0.5, 4), (-1, -2, 4)], atol=1e-6)
    assert_allclose(mesh.normals[1], np.array([-0.8, 0.3, 0]) / np.hypot(0.8, 0.3), atol=1e-6)


def test_joints_that_mirror_a_skin_keep_its_front(opened):
    nodes = [{"mesh": 0, "skin": 0}, {"scale": [-1, 1, 1]}]
    asset = Asset(painted((1, 0, 0, 1), **UNLIT), nodes=nodes, skins=[{"joints": [1]}])
    asset.with_attributes(JOINTS_0=np.zeros((4, 4), np.uint8), WEIGHTS_0=[(1, 0, 0, 0)] * 4)
    assert seen(opened(asset), -0.5) == RED


def test_instances_lie_within_their_node_and_may_mirror(opened):
    asset = Asset(painted((1, 0, 0, 1), **UNLIT))
    arrays = {
        "TRANSLATION": [(0, 0, 0), (4, 0, 0), (8, 0, 0)],
        "ROTATION": [(0, 0, 0, 1), QUARTER_TURN, (0, 0, 0, 1)],
        "SCALE": [(1, 1, 1), (1, 2, 1), (-1, 1, 1)],
        "_ID": [5, 6, 7],
    }
    instancing = {"attributes": {name: asset.add(values) for name, values in arrays.items()}}
    asset.node |= {"translation": [10, 0, 0], "extensions": {"EXT_mesh_gpu_instancing": instancing}}
    objects = opened(asset)
    assert [each.instance_data["_ID"].tolist() for each in objects] == [[5, 6], [7]]
    assert [seen(objects, x) for x in (10.5, 11.5, 12.5, 14.5, 17.5)] == [RED, NOTHING, RED, NOTHING, RED]
    clipped = opened(asset, clip=((13, 0, 0), "-x"))
    assert [seen(clipped, x) for x in (10.5, 12.5, 13.5, 17.5)] == [NOTHING, NOTHING, RED, RED]


def test_only_the_visible_nodes_of_the_default_scene_are_shown(opened):
    hidden = {"children": [2], "extensions": {"KHR_node_visibility": {"visible": False}}}
    nodes = [
        {"mesh": 0},
        hidden,
        {"mesh": 0},
        {"mesh": 0, "scale": [0, 0, 0]},
        {"mesh": 0, "scale": [2, 2, 2]},
    ]
    (mesh,) = opened(Asset(nodes=nodes, scene=1, scenes=[{"nodes": [0]}, {"nodes": [1, 3, 4]}]))
    assert mesh.bounds[1].tolist() == [2, 2, 0]


def test_quantised_attributes_and_padded_matrices(opened):
    asset = Asset(extensionsRequired=["KHR_mesh_quantization"])
    attributes = asset.primitive["attributes"]
    attributes["POSITION"] = asset.add(np.int16(SQUARE * -32768), normalized=True)
    attributes["_M"] = asset.add(np.uint8([1, 2, 0, 0, 3, 4, 0, 0] * 4), type="MAT2", count=4)
    (mesh,) = opened(asset)
    assert (mesh.vertices.tolist(), mesh.point_data["_M"][3].tolist()) == (
        (-SQUARE).tolist(),
        [[1, 3], [2, 4]],
    )


def test_draco(opened):
    heat, triangles = np.uint8([[0], [51], [102], [255]]), [[0, 1, 2], [0, 2, 3]]
    stream = require_module("DracoPy").encode(SQUARE, np.array(triangles), generic_attributes={7: heat})
    place = require_module("DracoPy").decode(stream).get_attribute_by_type(0)["unique_id"]
    asset = Asset(extensionsRequired=["KHR_draco_mesh_compression"])
    packed = {"bufferView": asset.view(stream), "attributes": {"POSITION": place, "_HEAT": 7}}
    asset.primitive["attributes"] = {"POSITION": 0, "_HEAT": 2}
    asset.primitive |= {"mode": 5, "extensions": {"KHR_draco_mesh_compression": packed}}
    (mesh,) = opened(asset)
    corners = np.column_stack([mesh.vertices, mesh.point_data["_HEAT"]])[mesh.faces]
    assert_allclose(corners.sum(axis=(0, 1)), (3, 3, 0, 2), atol=1e-3)


def test_draco_without_its_library_says_how_to_install_it(opened, monkeypatch):
    monkeypatch.setitem(sys.modules, "DracoPy", None)
    asset = Asset(extensionsRequired=["KHR_draco_mesh_compression"])
    asset.primitive["extensions"] = {"KHR_draco_mesh_compression": {"bufferView": 0}}
    with pytest.raises(swr.InputError, match="needs DracoPy: pip install DracoPy"):
        opened(asset)


def test_meshopt(opened):
    stream = require_module("meshopt").encode_gltf_buffer(3 * SQUARE, "ATTRIBUTES")
    asset = Asset(extensionsRequired=["EXT_meshopt_compression"])
    packed = asset["bufferViews"][asset.view(stream)] | {"count": 4, "byteStride": 12, "mode": "ATTRIBUTES"}
    asset["bufferViews"][0]["extensions"] = {"EXT_meshopt_compression": packed}
    assert opened(asset)[0].vertices.tolist() == (3 * SQUARE).tolist()


FAULTS = {
    "buffer 0 is truncated": gltf(buffers=[{"uri": data_uri(BUFFER[:50])}]),
    "accessor 0 declares 1000000000 rows": gltf().replace('"count": 4', '"count": 1000000000'),
    "expands to over": gltf(accessors=[{"count": 10**9, "type": "VEC3", "componentType": 5126}]),
    "not a tree": gltf(nodes=[{"children": [1]}, {"children": [0], "mesh": 0}]),
    "needs ACME_bent_space, which": gltf(extensionsRequired=["KHR_materials_sheen", "ACME_bent_space"]),
    "needs a reader of glTF 2.1": gltf(asset={"version": "2.1", "minVersion": "2.1"}),
    "buffer 0 has no uri": gltf(buffers=[{"byteLength": 1}]),
    "unknown mode 7": gltf({"mode": 7}),
    "shows no mesh": gltf(scenes=[{}]),
    "alphaMode must be": gltf({"material": 0}, materials=[{"alphaMode": "ADD"}]),
    r"names materials\[-1\]": gltf({"material": -1}, materials=[{}]),
    "only version 2": gltf(asset={"version": "1.0"}),
    "face 0 has index 3": gltf().replace('"count": 4', '"count": 3'),
    "not valid glTF .JSONDecodeError.*line 1 column": gltf()[:-5],
    "not valid glTF .RecursionError": "[" * 100_000,
    r"names meshes\[7\]": gltf(nodes=[{"mesh": 7}]),
}


@pytest.mark.parametrize("message", FAULTS)
def test_bad_input_is_named(load, message):
    with pytest.raises(swr.InputError, match=rf"a\.gltf: .*{message}"):
        load("a.gltf", FAULTS[message])
