"""The shaders that draw objects. A vertex shader and its fragment shader come from one computation.

The vertex shader reads an object's matrices from buffer 0, and from buffer 1 what the camera does not change.
The fragment shader reads its material from buffer 0, the camera from 1, and the matrices from 2.
"""

import math
from collections.abc import Hashable
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from swr import shader as s
from swr.scene.material import opacities
from swr.scene.material.colormaps import RANGE_SLACK
from swr.scene.objects.fields import CELL, INSTANCE, VERTEX
from swr.scene.render.draw_items import ShaderKey, Stream
from swr.scene.render.lighting import LIGHTS
from swr.shader import Vec, doubles, vec
from swr.shader.listing import DISCARD, listing

# Rows of the four buffers. In double precision, each row of `TO_CLIP` and of the planes takes two.
NORMAL_TO_VIEW, TO_CLIP, MODEL_ROWS = 0, 3, 11
TO_WORLD, CLIP_PLANES = 0, 3
COLOR, MAPPING, CUTOFF, PARAMETERS = range(4)
TO_EYE, BULGE, NORMAL_TO_WORLD, CAMERA_ROWS = 0, 1, 2, 5

MATRICES = CAMERA = 2  # the buffer in which each stage finds the other's

PICTURE_UNIT, FIRST_STREAM_UNIT = range(2)
TRANSLUCENT = "translucent"  # in place of the output "color", to have it with its alpha


class Shaders(NamedTuple):
    vs: str
    fs: str


def element_count(stream: Stream) -> int:
    """Count a stream's vertex elements: none for texels, and one for each double or row of a matrix."""
    if stream.rate not in (VERTEX, INSTANCE):
        return 0
    return math.prod(stream.row_shape if stream.dtype.itemsize == 8 else stream.row_shape[:-1])


class _Fragment:
    """What can be known at a fragment of a part. Only what an output asks for is ever computed."""

    def __init__(self, key: ShaderKey) -> None:
        self.key = key
        self.streams = {each.name: each for each in key.streams}
        self.varyings: list[Vec] = []
        self.passed: dict[str, Vec] = {}  # the vertex shader's other outputs, by semantic
        self._slots, elements, units = {}, 0, FIRST_STREAM_UNIT
        for each in key.streams:
            count = element_count(each)
            self._slots[each.name] = elements if count else units
            elements, units = elements + count, units + (not count)

    # Streams

    def _is_integer(self, name: Hashable) -> bool:
        dtype = self.streams[name].dtype
        return dtype.kind in "iu" and dtype.itemsize == 4

    def attribute(self, name: Hashable, row: int = 0) -> Vec:
        return s.attribute(self._slots[name] + row, integer=self._is_integer(name))

    def texel(self, name: Hashable, index: Vec) -> Vec:
        return s.fetch(self._slots[name], index, integer=self._is_integer(name))

    def carried(self, value: Vec, interpolate: str = "PERSPECTIVE", location: str = "CENTROID") -> Vec:
        """Interpolate a vertex's value at the fragment. Centroids keep a sliver's values within it."""
        self.varyings.append(value)
        location = "CENTER" if interpolate == "CONSTANT" and location == "CENTROID" else location
        return s.varying(len(self.varyings) - 1, interpolate, location, integer=value.kind is int)[
            : value.size
        ]

    def read(self, name: Hashable, size: int) -> Vec:
        if (rate := self.streams[name].rate) == CELL:
            return self.texel(name, s.system("PRIM_ID"))[:size]
        return self.carried(self.attribute(name)[:size], "PERSPECTIVE" if rate == VERTEX else "CONSTANT")

    # At a vertex

    @cached_property
    def _is_double(self) -> bool:
        return self.streams["position"].dtype.itemsize == 8

    def _doubles(self, name: str, first: int, count: int) -> list[Vec]:
        return [doubles.double_attribute(self._slots[name] + first + step) for step in range(count)]

    @cached_property
    def _instance_matrix(self) -> list[Vec] | None:
        if "instance" not in self.streams or len(self.streams["instance"].row_shape) == 1:
            return None
        if self._is_double:
            return [vec(*map(doubles.rounded, self._doubles("instance", 4 * row, 4))) for row in range(3)]
        return [self.attribute("instance", row) for row in range(3)]

    @cached_property
    def _double_vertex(self) -> list[Vec]:
        point = self._doubles("position", 0, 3)
        if self._instance_matrix:
            return [doubles.affine(self._doubles("instance", 4 * row, 4), point) for row in range(3)]
        if "instance" in self.streams:
            return list(map(doubles.add, point, self._doubles("instance", 0, 3)))
        return point

    def transformed(self, row: int, count: int, buffer: int = 0) -> Vec:
        """Multiply the vertex by `count` rows of a matrix that has its precision."""
        if not self._is_double:
            return s.matrix(row, buffer, (count, 4)) @ self.vertex
        rows = doubles.double_rows(row, count, buffer)
        return vec(*(doubles.rounded(doubles.affine(each, self._double_vertex)) for each in rows))

    @cached_property
    def vertex(self) -> Vec:
        """The vertex in the space of the model, where its instance puts it."""
        if self._is_double:
            return vec(*map(doubles.rounded, self._double_vertex), 1)
        position = vec(self.attribute("position").xyz, 1)
        if self._instance_matrix:
            return vec(self._instance_matrix @ position, 1)
        return (
            vec(position.xyz + self.attribute("instance").xyz, 1) if "instance" in self.streams else position
        )

    @cached_property
    def clip(self) -> Vec:
        return self.transformed(TO_CLIP, 4)

    @cached_property
    def _instance_cofactors(self) -> tuple[list[Vec], Vec] | None:
        """The matrix that normals follow, which needs no inverse, and whether the instance is mirrored."""
        if not self._instance_matrix:
            return None
        a, b, c = (row.xyz for row in self._instance_matrix)
        a, b, c = (row / (s.dot(abs(a) + abs(b) + abs(c), (1, 1, 1)) + 1e-37) for row in (a, b, c))
        return [s.cross(b, c), s.cross(c, a), s.cross(a, b)], s.dot(s.cross(a, b), c) < 0

    def _vertex_normal(self) -> Vec:
        normal = self.attribute("normal").xyz
        if self._instance_cofactors:
            cofactors, is_mirrored = self._instance_cofactors
            normal = s.select(is_mirrored, -(turned := cofactors @ normal), turned)
        return s.matrix(NORMAL_TO_VIEW, shape=(3, 3)) @ normal

    # Its shape

    @cached_property
    def to_eye(self) -> Vec:
        row = s.constant(TO_EYE, 1)
        return s.normalize(vec(s.system("POSITION").xy * row.xy + row.zw, 1))

    @cached_property
    def on_disc(self) -> Vec:
        """The offset from the centre of a sphere or of a tube's ball, in radii with y up. It is at most 1."""
        offset = s.system("PCOORD") * (2, -2) + (-1, 1)
        return offset / s.maximum(s.length(offset), 1)

    @cached_property
    def normal(self) -> Vec:
        """The normal in view space: the object's own, or else that of the side that is seen."""
        if self.key.is_round:
            return vec(self.on_disc, s.sqrt(s.clamp(1 - s.dot(self.on_disc, self.on_disc))))
        return s.normalize(self._own_normal) if "normal" in self.streams else self.face_normal

    @cached_property
    def _own_normal(self) -> Vec:
        return self.carried(self._vertex_normal())

    def _lit_normal(self) -> Vec:
        """Return the normal to light by. One that is zero or NaN faces the eye, so that it is not black."""
        if self.key.is_round or "normal" not in self.streams:
            return self.normal
        return s.select(s.dot(self._own_normal, self._own_normal) > 0, self.normal, (0, 0, 1))

    @cached_property
    def face_normal(self) -> Vec:
        if self.key.corners < 3:
            return self.to_eye
        if "face_normal" in self.streams:
            normal = self.read("face_normal", 3)
        else:  # from the vertices as they are stored, since any arithmetic on them would round
            normal, self.passed["FACE_NORMAL"] = s.system("FACE_NORMAL"), self.attribute("position").xyz
        if self._instance_cofactors:
            normal = [self.carried(row, "CONSTANT") for row in self._instance_cofactors[0]] @ normal
        normal = s.normalize(s.matrix(NORMAL_TO_VIEW, MATRICES, (3, 3)) @ normal)
        return s.select(s.dot(normal, self.to_eye) < 0, -normal, normal)

    def world_normal(self) -> Vec:
        normal = s.select(s.dot(self.normal, self.normal) > 0.5, self.normal, self.face_normal)
        normal = s.select(s.dot(normal, normal) > 0.5, normal, self.to_eye)
        return s.normalize(s.matrix(NORMAL_TO_WORLD, 1, (3, 3)) @ normal)

    # Its colour

    @cached_property
    def _value(self) -> Vec:
        return self.read("value", 1)

    def _mapped_opacity(self) -> Vec:
        """Interpolate in the table of opacities. NaN gets the first."""
        low, gain = s.constant(CUTOFF).yz
        place = s.minimum(s.maximum((self._value - low) * gain, 0), opacities.STEPS)
        first, second = self.texel("opacities", s.floor(place)).xy
        return s.mix(first, second, place - s.floor(place))

    def _mapped_color(self) -> Vec:
        """Interpolate the scalar value, and then look its colour up."""
        value, (low, gain, bias, steps) = self._value, s.constant(MAPPING)
        x = s.select(value > 0, s.log(value), -1e30) if self.key.is_log else value
        share = (x - low) * gain + bias
        row = 1 + s.clamp(s.floor(share * steps), 0, steps - 1)
        row = s.select(share < -RANGE_SLACK, 0, s.select(share > 1 + RANGE_SLACK, steps + 1, row))
        return self.texel("palette", s.select(value != value, steps + 2, row))

    @cached_property
    def uv(self) -> Vec:
        return self.carried(self.attribute("uv").xy, location="CENTER")

    @cached_property
    def own_color(self) -> Vec:
        color = s.constant(COLOR)
        if "value" in self.streams:
            color = color * self._mapped_color()
        if "opacities" in self.streams:
            color = color * vec(1, 1, 1, self._mapped_opacity())
        if "color" in self.streams:
            color = color * (
                self.read("color", 4) if self.key.alpha_varies else vec(self.read("color", 3), 1)
            )
        return color * s.sample(PICTURE_UNIT, self.uv) if self.key.is_textured else color

    def _for_shader(self, name: Any) -> Vec:
        """Return what the `Surface` of a material's shader has by that name."""
        if isinstance(name, tuple):
            return self.read(name, 1)
        return {
            "color": lambda: self.own_color.rgb,
            "position": lambda: self.carried(s.matrix(TO_WORLD, 1, (3, 4)) @ self.vertex, location="CENTER"),
            "normal": self.world_normal,
            "to_eye": lambda: s.normalize(s.matrix(NORMAL_TO_WORLD, 1, (3, 3)) @ self.to_eye),
            "uv": lambda: self.uv,
            "pixel": lambda: s.system("POSITION").xy,
        }[name]()

    @cached_property
    def unlit(self) -> Vec:
        if not self.key.shader:
            return self.own_color
        return s.clamp(self.key.shader.rgba(self._for_shader, PARAMETERS)) * vec(1, 1, 1, self.own_color.a)

    def color(self) -> Vec:
        light = LIGHTS.get(self.key.lighting)
        return light(self.unlit.rgb, self._lit_normal(), self.to_eye) if light else self.unlit.rgb

    # Where it comes from

    def face_id(self) -> Vec:
        return self.read("face_id", 1) if "face_id" in self.streams else s.system("PRIM_ID")

    @cached_property
    def corners(self) -> list[Vec]:
        primitive, count = s.system("PRIM_ID"), self.key.corners
        if "indices" in self.streams:
            return list(self.texel("indices", primitive)[:count])
        return [primitive * count + corner for corner in range(count)]

    def vertex_ids(self) -> Vec:
        renumbered = "vertex_id" in self.streams
        ids = [self.texel("vertex_id", each).x if renumbered else each for each in self.corners]
        return vec(*ids, *[-1] * (3 - len(ids)))

    def barycentric(self) -> Vec:
        """Return the corners' weights, clamped: a pixel's centre may lie past the end of a line."""
        shares = s.clamp(s.system("BARYCENTRIC").yz)
        shares = shares / s.maximum(shares.x + shares.y, 1)
        return vec(s.maximum(1 - shares.x - shares.y, 0), shares)

    def translucent(self) -> Vec:
        return vec(self.color(), s.constant(COLOR).a if self.key.is_masked else self.unlit.a)


_OUTPUTS = {
    "color": lambda fragment: [vec(fragment.color(), 1)],
    "object_id": lambda fragment: [fragment.read("object_id", 1)],
    "face_id": lambda fragment: [fragment.face_id()],
    "normal": lambda fragment: [fragment.world_normal()],
    "vertex_ids": lambda fragment: [fragment.vertex_ids()],
    "barycentric": lambda fragment: [fragment.barycentric()],
    TRANSLUCENT: lambda fragment: [fragment.translucent()],
}


@lru_cache(maxsize=1024)
def shaders_for(key: ShaderKey, outputs: tuple[str, ...]) -> Shaders:
    """Make the shaders that write some outputs. They discard only if alpha varies, so most can defer."""
    fragment = _Fragment(key)
    values = [value for name in outputs for value in _OUTPUTS[name](fragment)]
    written = {f"COLOR[{index}]": value for index, value in enumerate(values)}
    if key.alpha_varies:
        written[DISCARD] = fragment.unlit.a < s.constant(CUTOFF).x if key.is_masked else fragment.unlit.a <= 0

    passed = {"POSITION": fragment.clip, **fragment.passed}
    passed |= {f"GENERIC[{index}]": value for index, value in enumerate(fragment.varyings)}
    if key.is_round:
        passed["BULGE"] = s.constant(BULGE, CAMERA).xy
    for first in range(0, key.clip_planes, 4):
        row = CLIP_PLANES + first * fragment.streams["position"].dtype.itemsize // 4
        passed[f"CLIPDIST[{first // 4}]"] = fragment.transformed(row, min(key.clip_planes - first, 4), 1)
    return Shaders(listing("VERT", passed), listing("FRAG", written))
