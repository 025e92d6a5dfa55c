"""Converts the meshes, paths, point clouds and scenes of trimesh to scene objects."""

from contextlib import suppress
from typing import Any

import numpy as np

from swr.errors import InputError
from swr.image.pixels import pixels_of
from swr.scene.convert.diffuse import texture_tint
from swr.scene.convert.pbr import BLACK, Baker, Pbr
from swr.scene.material.material import Material
from swr.scene.material.texture import Texture
from swr.scene.objects.base import SceneObject
from swr.scene.objects.primitives import Lines, Mesh, Points
from swr.scene.objects.repair_normals import with_normals
from swr.scene.objects.two_sided import placed_facing_out, with_twins_culled


def objects_of(thing: Any) -> list[SceneObject]:
    if not hasattr(thing, "graph"):
        return with_twins_culled([_shape(thing)])
    shapes = {name: _shape(geometry) for name, geometry in thing.geometry.items()}
    placed = ((str(node), thing.graph[node]) for node in thing.graph.nodes_geometry)
    objects = [
        each.replace(name=node)
        for node, (matrix, name) in placed
        for each in placed_facing_out(shapes[name], matrix)
    ]
    return with_twins_culled(objects)


def _shape(thing: Any) -> SceneObject:
    if hasattr(thing, "faces"):
        return _mesh(thing)
    if hasattr(thing, "entities"):
        return _path(thing)
    if hasattr(thing, "vertices"):
        return Points(thing.vertices, colors=thing.colors if len(thing.colors) else None)
    raise InputError(f"swr cannot draw trimesh's {type(thing).__name__}")


def _with_material(mesh: SceneObject, visual: Any) -> SceneObject:
    """Give the mesh trimesh's material: a simple one (MTL's) or a physically based one (glTF's)."""
    uvs, colors = None if visual.uv is None else visual.uv[:, :2], visual.vertex_attributes.get("color")
    if hasattr(visual.material, "baseColorFactor"):
        pbr = _pbr(visual.material)
        material, colors = Baker().baked(pbr.without_pictures() if uvs is None else pbr, colors)
    else:
        material = _simple(visual.material, has_uvs=uvs is not None)
    return mesh.replace(material=material, uvs=uvs, colors=colors)


def _simple(material: Any, has_uvs: bool) -> Material:
    color, image = tuple(material.main_color[:3] / 255), getattr(material, "image", None)
    opacity = material.main_color[3] / 255
    with suppress(AttributeError, LookupError, ValueError):  # trimesh keeps MTL's other statements as words
        opacity = np.clip(float(np.ravel(material.kwargs["d"])[0]), 0, 1)
    if not image:
        return Material(color, opacity=opacity)
    return Material(texture_tint(color), opacity=opacity, texture=pixels_of(image) if has_uvs else None)


def _pbr(material: Any) -> Pbr:
    base, glow = (image and Texture(image) for image in (material.baseColorTexture, material.emissiveTexture))
    pbr = Pbr(
        base_picture=base,
        emission=BLACK if material.emissiveFactor is None else tuple(material.emissiveFactor),
        emission_picture=glow,
        alpha_mode=material.alphaMode or "OPAQUE",
        is_double_sided=bool(material.doubleSided),
    )
    if material.baseColorFactor is not None:
        pbr = pbr._replace(base=tuple(material.baseColorFactor / 255))
    return pbr if material.alphaCutoff is None else pbr._replace(alpha_cutoff=material.alphaCutoff)


def _arrays(attributes: dict[Any, Any], count: int) -> dict[str, np.ndarray]:
    arrays = {str(name): np.asarray(values) for name, values in attributes.items()}
    return {name: a for name, a in arrays.items() if a.dtype.kind in "biuf" and a.shape[:1] == (count,)}


def _mesh(thing: Any) -> SceneObject:
    visual = thing.visual
    mesh: SceneObject = Mesh(
        thing.vertices,
        thing.faces,
        colors=visual.vertex_colors if visual.kind == "vertex" else None,
        point_data=_arrays(thing.vertex_attributes, len(thing.vertices)),
        cell_data=_arrays(thing.face_attributes, len(thing.faces)),
    )
    if visual.kind == "texture":
        mesh = _with_material(mesh, visual)
    # Asking for normals that were not given would make trimesh smooth every edge.
    mesh = with_normals(mesh, thing.vertex_normals if "vertex_normals" in thing._cache else None)
    return mesh._from_file(cell_colors=visual.face_colors if visual.kind == "face" else None)


def _path(thing: Any) -> SceneObject:
    curves = [entity.discrete(thing.vertices) for entity in thing.entities]
    points = np.concatenate(curves) if curves else np.zeros((0, 3))
    starts = np.delete(np.arange(len(points)), np.cumsum([len(curve) for curve in curves], dtype=int) - 1)
    return Lines(np.pad(points, ((0, 0), (0, 3 - points.shape[1]))), starts[:, None] + (0, 1))
