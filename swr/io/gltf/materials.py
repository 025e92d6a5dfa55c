"""glTF's materials, textures and samplers, as the keywords of an object."""

from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from swr.errors import InputError
from swr.io.gltf import extensions
from swr.io.gltf.accessors import Arrays
from swr.io.gltf.document import Document
from swr.io.gltf.extensions import Json, extension
from swr.io.materials import forgiving, warn_without
from swr.io.pictures import decode_picture
from swr.scene.convert.pbr import BLACK, Baker, Pbr
from swr.scene.material.material import Material
from swr.scene.material.texture import Texture

_LINEAR, _TRILINEAR, _REPEAT = 9729, 9987, 10497
# The filter within a level, and that between levels.
_FILTERS = {
    9728: ("nearest", "none"),
    _LINEAR: ("linear", "none"),
    9984: ("nearest", "nearest"),
    9985: ("linear", "nearest"),
    9986: ("nearest", "linear"),
    _TRILINEAR: ("linear", "linear"),
}
_WRAPS = {33071: "clamp", 33648: "mirror", _REPEAT: "repeat"}
_GLASS_CLARITY = 0.75  # wholly clear glass would not be seen, since nothing is reflected in it


class Mapping(NamedTuple):
    """Which texture coordinates a picture uses, and how they are transformed."""

    attribute: str
    scale: tuple[float, ...]
    rotation: float
    offset: tuple[float, ...]

    def uvs(self, arrays: Arrays) -> np.ndarray | None:
        if self.attribute not in arrays:
            return None
        uvs = arrays[self.attribute].astype(np.float32)
        if (self.scale, self.rotation, self.offset) != ((1, 1), 0, (0, 0)):
            cosine, sine = np.cos(self.rotation), np.sin(self.rotation)
            uvs = uvs * self.scale @ [[cosine, -sine], [sine, cosine]] + self.offset
        uvs[:, 1] = 1 - uvs[:, 1]  # glTF's v grows downwards
        return uvs


class _Definition(NamedTuple):
    pbr: Pbr
    mapping: Mapping
    sampling: dict[str, Any]  # arguments of `Material`


class Materials:
    """Converts a document's materials. Those that name one picture share it."""

    def __init__(self, document: Document) -> None:
        self._document, self._baker = document, Baker(document.source.expand)
        self._definition, self._picture = cache(self._new_definition), cache(self._new_picture)

    def of(self, number: int | None, arrays: Arrays, is_surface: bool) -> dict[str, Any]:
        """The keywords of an object, for a primitive with this material and these attributes."""
        pbr, mapping, sampling = self._definition(number)
        if (uvs := mapping.uvs(arrays)) is None:
            pbr = pbr.without_pictures()
        material, colors = self._baker.baked(pbr, arrays.get("COLOR_0"))
        if material.texture is not None:
            material = replace(material, **sampling)
        if number is None and not is_surface:  # the default, unlit white, would be lost on white
            material = Material()
        return {"material": material, "uvs": uvs, "colors": colors}

    def _new_definition(self, number: int | None) -> _Definition:
        material = {} if number is None else self._document.item("materials", number)
        model = _model_of(material)
        is_lit = extensions.UNLIT not in material.get("extensions", ())
        strength = extension(material, extensions.EMISSIVE_STRENGTH).get("emissiveStrength", 1) * is_lit
        pbr = Pbr(
            base=tuple(model.get("baseColorFactor", (1, 1, 1, 1))),
            emission=tuple(strength * channel for channel in material.get("emissiveFactor", BLACK)),
            alpha_mode=material.get("alphaMode", "OPAQUE"),
            alpha_cutoff=material.get("alphaCutoff", 0.5),
            clarity=_clarity(extension(material, extensions.TRANSMISSION), model),
            is_double_sided=bool(material.get("doubleSided")),
            is_lit=is_lit,
        )
        base = model.get("baseColorTexture")
        glow = material.get("emissiveTexture") if any(pbr.emission) else None
        if base and glow and _mapping(base) != _mapping(glow):  # an object has one set of coordinates
            if any(pbr.base[:3]):
                cause = f"material {number} lays its emission and its base colour differently"
                warn_without(self._document.source, "emissive texture", cause)
                pbr, glow = pbr._replace(emission=BLACK), None
            else:
                base = None
        pbr = pbr._replace(base_picture=self._picture_of(base), emission_picture=self._picture_of(glow))
        if glow and not pbr.emission_picture:
            pbr = pbr._replace(emission=BLACK)
        return _Definition(pbr, _mapping(base or glow or {}), self._sampling(base or glow))

    def _sampling(self, reference: Json | None) -> dict[str, Any]:
        texture = self._document.item("textures", reference["index"]) if reference else {}
        sampler = self._document.item("samplers", texture["sampler"]) if "sampler" in texture else {}
        magnify, _ = _FILTERS.get(sampler.get("magFilter", _LINEAR), _FILTERS[_LINEAR])
        minify = _FILTERS.get(sampler.get("minFilter", _TRILINEAR), _FILTERS[_TRILINEAR])
        wraps = tuple(_WRAPS.get(sampler.get(name, _REPEAT), "repeat") for name in ("wrapS", "wrapT"))
        return {"texture_filter": (magnify, *minify), "texture_wrap": wraps}

    def _picture_of(self, reference: Json | None) -> Texture | None:
        """The picture of a texture. One that is neither PNG nor JPEG is named by an extension."""
        if not reference:
            return None
        texture = self._document.item("textures", reference["index"])
        holders = (texture, *texture.get("extensions", {}).values())
        return self._picture(next((each["source"] for each in holders if "source" in each), None))

    def _new_picture(self, image: int | None) -> Texture | None:
        with forgiving(self._document.source, "texture"):
            if image is None:
                raise InputError("a texture names no picture")
            return Texture(decode_picture(self._document.image(image), self._document.source))
        return None


def _model_of(material: Json) -> Json:
    """A material's metallic model, or its older specular one if the metallic is only a stand-in.

    In the older one a metal has no diffuse colour, but a specular one.
    """
    metallic = material.get("pbrMetallicRoughness", {})
    older = extension(material, extensions.SPECULAR_GLOSSINESS)
    if not older or "baseColorTexture" in metallic:
        return metallic
    *diffuse, alpha = older.get("diffuseFactor", (1, 1, 1, 1))
    color = diffuse if any(diffuse) else older.get("specularFactor", diffuse)
    return {"baseColorFactor": (*color, alpha), "baseColorTexture": older.get("diffuseTexture")}


def _mapping(reference: Json) -> Mapping:
    change = extension(reference, extensions.TEXTURE_TRANSFORM)
    return Mapping(
        f"TEXCOORD_{change.get('texCoord', reference.get('texCoord', 0))}",
        tuple(change.get("scale", (1, 1))),
        change.get("rotation", 0),
        tuple(change.get("offset", (0, 0))),
    )


def _clarity(transmission: Json, model: Json) -> float:
    """How translucent to draw glass. Metal transmits nothing, and what is partly glass stays opaque."""
    if "transmissionTexture" in transmission:
        return 0
    metal = 0 if "metallicRoughnessTexture" in model else model.get("metallicFactor", 1)
    return _GLASS_CLARITY * transmission.get("transmissionFactor", 0) * (1 - metal)
