"""Turns an object and its material into draw items: what one draw reads, and the key of its shaders."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from swr.errors import InputError
from swr.gallium import Prim, SamplerState
from swr.scene.common.shared_arrays import shared_copy
from swr.scene.material import colormaps, opacities
from swr.scene.material.colors import WHITE, Rgba, parse_color
from swr.scene.material.custom_shader import CustomShader, ShaderProgram
from swr.scene.material.material import DEFAULT_COLOR
from swr.scene.material.texture import Texture, sampler_state
from swr.scene.objects import adjacency, degenerate, fields, warping
from swr.scene.objects.base import SceneObject
from swr.scene.objects.fields import CELL, INSTANCE, VERTEX
from swr.scene.objects.scalar_range import Scale
from swr.scene.objects.vertices import Vertices
from swr.scene.objects.volume import Volume

TABLE = "table"  # a stream that the shader indexes for itself

_LINE_COLOR = (0.27, 0.42, 0.64, 1.0)  # the pale blue of a face would be lost on white
_CORNERS = {Prim.POINTS: 1, Prim.LINES: 2, Prim.TRIANGLES: 3}


def plain_color(mode: Prim) -> Rgba:
    """The colour of an object that has none of any kind."""
    return _LINE_COLOR if mode is Prim.LINES else DEFAULT_COLOR


class Stream(NamedTuple):
    """An array as a shader sees it."""

    name: Hashable
    rate: str  # VERTEX and INSTANCE are vertex elements; CELL, one row a primitive, and TABLE are texels
    dtype: np.dtype[Any]
    row_shape: tuple[int, ...]


class ShaderKey(NamedTuple):
    corners: int
    streams: tuple[Stream, ...]
    lighting: str
    clip_planes: int
    is_round: bool
    is_log: bool
    is_textured: bool
    alpha_varies: bool
    is_masked: bool  # by the material's `alpha_cutoff`
    shader: ShaderProgram | None


def _rows(array: np.ndarray, chosen: np.ndarray | None) -> np.ndarray:
    return shared_copy(array if chosen is None else np.take(array, chosen, axis=0), array.dtype)


def _floats(array: np.ndarray, component: fields.Component) -> np.ndarray:
    return shared_copy(fields.values_of(array, component), np.float32)


def _face_normals(vertices: Vertices, indices: np.ndarray | None) -> np.ndarray:
    return shared_copy(adjacency.face_normals(vertices.exact, indices), np.float32)


def _stays_inside(uvs: np.ndarray) -> bool:
    return bool(uvs.min(initial=0) >= 0 and uvs.max(initial=1) <= 1)


class DrawItem:
    """An object's faces, lines or points; or the edges of its faces, as a wireframe or as an `outline`."""

    # Unless these are set, the vertices and primitives that are drawn are the object's own.
    _sources: np.ndarray | None = None
    _edge_faces: np.ndarray | None = None

    texture: Texture | None = None
    sampler: SamplerState
    cutoff = 0.0  # a masked fragment with less alpha is discarded
    mapping: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)  # as `Scale.mapping`, and the number of steps
    fading: tuple[float, ...] = (0.0, 0.0)  # from a stored value to its place among the opacities
    alpha_varies = is_log = False

    def __init__(
        self,
        owner: SceneObject,
        scale: Scale | None,
        instances: np.ndarray | None,
        *,
        is_outline: bool = False,
        is_double: bool = False,
    ) -> None:
        self.owner, self.is_outline, material = owner, is_outline, owner.material
        self.mode, self.indices = owner._mode, degenerate.indices_of(owner)
        self.streams: list[Stream] = []
        self.arrays: list[np.ndarray] = []
        self._shader = None if is_outline else material._shader

        vertices, own_indices, normals = owner._warped_vertices, self.indices, self._shape()
        self._add("position", VERTEX, vertices.doubles if is_double else vertices.positions)
        if is_double and self.mode is Prim.TRIANGLES:
            self._add_as_it_is("face_normal", CELL, owner._derived(_face_normals, vertices, own_indices))
        if normals is not None and not is_outline:
            self._add_as_it_is("normal", VERTEX, normals)
        if instances is not None:
            self._add_as_it_is("instance", INSTANCE, instances)
        *rgb, alpha = parse_color(material.edge_color) if is_outline else self._paint(scale)
        if self._shader:
            self._feed(self._shader)
        self.is_masked = material.alpha_cutoff is not None and self.alpha_varies
        if not is_outline:
            alpha = material._alpha * self._cut_off(alpha)
        self.rgba = (*rgb, alpha)

        self.point_size = material.point_size or 1.0
        roundness = {Prim.POINTS: material.spheres, Prim.LINES: material.tubes and not is_outline}
        self.is_round = roundness.get(self.mode, False)
        self.width = self.point_size if self.mode is Prim.POINTS else material.line_width
        has_normals = self.mode is Prim.TRIANGLES or self.is_round or normals is not None
        self.lighting = material.lighting if has_normals and not is_outline else "none"
        self.is_translucent = (self.alpha_varies and not self.is_masked) or alpha < 1

    @property
    def paint(self) -> tuple[float, ...]:
        """The constants of its fragment shader."""
        return (
            *self.rgba,
            *self.mapping,
            self.cutoff,
            *self.fading,
            0,
            *(self._shader.numbers if self._shader else ()),
        )

    @property
    def style(self) -> Hashable:
        """What items have in common if one table can draw them, for every output."""
        owner, material = self.owner, self.owner.material
        state = (
            self.point_size,
            material.line_width,
            material.cull,
            bool(material.edges),
            material.clip_planes,
        )
        tables = self.indices, owner._cell_ids, self._edge_faces, owner._vertex_ids, self._sources
        has_polygons = getattr(owner, "faces", owner._indices) is not owner._indices
        picture = self.texture and (self.texture, self.sampler)
        return self.key, self.is_translucent, state, picture, has_polygons, *[each is None for each in tables]

    @property
    def key(self) -> ShaderKey:
        return ShaderKey(
            _CORNERS[self.mode],
            tuple(self.streams),
            self.lighting,
            len(self.owner.material.clip_planes),
            self.is_round,
            self.is_log,
            self.texture is not None,
            self.alpha_varies,
            self.is_masked,
            self._shader.program if self._shader else None,
        )

    def _faces(self) -> np.ndarray | None:
        """Return the object's cell for each primitive that is drawn, or None if their numbers agree."""
        return degenerate.faces_of(self.owner) if self._edge_faces is None else self._edge_faces

    def _add_as_it_is(self, name: Hashable, rate: str, array: np.ndarray) -> None:
        self.streams.append(Stream(name, rate, array.dtype, array.shape[1:]))
        self.arrays.append(array)

    def _add(self, name: Hashable, rate: str, array: np.ndarray) -> None:
        """Add a stream from an array with a row for each of the object's vertices, cells or instances."""
        chosen = self._sources if rate == VERTEX else self._faces() if rate == CELL else None
        if chosen is not None:
            array = self.owner._derived(_rows, array, chosen, key=name)
        self._add_as_it_is(name, rate, array)

    def _shape(self) -> np.ndarray | None:
        """Choose the primitives and vertices that are drawn. Returns the normals of those vertices."""
        owner, material = self.owner, self.owner.material
        at_rest, warped, normals = owner._vertices, owner._warped_vertices, owner.normals
        if self.mode is not Prim.TRIANGLES:
            return normals
        if self.is_outline or material.wireframe:
            angle = material.feature_angle if material.edges == "feature" else None
            edges = owner._derived(
                adjacency.edges, at_rest, self.indices, self._faces(), owner._patches, angle
            )
            self.mode, (self.indices, self._edge_faces) = Prim.LINES, edges
            return None
        # Curved faces are smooth by default. Those in one plane of the axes have nothing to gain by it.
        is_curved = owner._patches is not None and warped.box is not None and np.ptp(warped.box, axis=0).all()
        if material.smooth or (material.smooth is None and normals is None and is_curved):
            self.indices, normals, self._sources = owner._derived(
                adjacency.smoothed,
                warped,
                self.indices,
                self._faces(),
                owner._patches,
                material.feature_angle,
            )
        elif material.smooth is False:
            normals = None
        elif normals is not None and warped is not at_rest:
            normals = owner._derived(
                warping.turned_normals, normals, self.indices, at_rest.exact, warped.exact
            )
        return normals

    def _paint(self, scale: Scale | None) -> Sequence[float]:
        """Add the streams of its colour. Returns the constant that multiplies them."""
        owner, material = self.owner, self.owner.material
        if scale and material.scalars is not None:
            choice = fields.choose(owner, material.scalars)
            field, table = fields.field_of(owner, choice, material.log_scale), colormaps.table(scale.palette)
            self._add("value", choice.rate, field.stored)
            self._add("palette", TABLE, table)
            self.mapping, self.is_log = (*scale.mapping(field), len(table) - 3), scale.is_log
            self.alpha_varies = bool(table[: None if field.has_nan else -1, 3].min() < 255)
            if scale.opacities:
                self._fade(scale.opacities, field)
            return WHITE
        if material._opacities:
            raise InputError("an opacity that is a list of (value, opacity) needs scalars")
        if material._texture:
            self._add_uvs("a texture")
            self.texture, self.alpha_varies = material._texture, not material._texture.is_opaque
            wrap = material.texture_wrap or (
                "clamp" if owner._derived(_stays_inside, owner.uvs) else "repeat"
            )
            self.sampler = sampler_state(material.texture_filter, wrap)
        if material.rgba is None and (colors := owner._cell_colors or owner._colors):
            self._add("color", CELL if colors is owner._cell_colors else VERTEX, colors.rgba)
            self.alpha_varies |= not colors.is_opaque
            return WHITE
        plain = plain_color(self.mode)
        return material.rgba or (WHITE if self.texture else plain)

    def _fade(self, function: opacities.Function, field: fields.Field) -> None:
        low, high = ((point[0] - field.offset) * field.scale for point in (function[0], function[-1]))
        self._add("opacities", TABLE, opacities.table(function))
        self.fading, self.alpha_varies = (low, min(opacities.STEPS / (high - low or 1e-38), 1e38)), True

    def _cut_off(self, alpha: float) -> float:
        """Return the constant colour's alpha after the material's `alpha_cutoff`, which makes it 0 or 1."""
        material = self.owner.material
        if material.alpha_cutoff is None:
            return alpha
        self.cutoff = material.alpha_cutoff * material._alpha / (alpha or 1)
        return float(alpha >= material.alpha_cutoff)

    def _add_uvs(self, user: str) -> None:
        if self.owner.uvs is None:
            raise InputError(f"{user} needs an object with uvs, but {self.owner} has none")
        self._add("uv", VERTEX, self.owner.uvs)

    def _feed(self, shader: CustomShader) -> None:
        self.alpha_varies |= shader.has_alpha
        for read in shader.reads:
            if read == "uv" and not self.texture:
                self._add_uvs("a shader that reads uv")
            elif isinstance(read, tuple):
                choice = fields.choose(self.owner, read)
                self._add(
                    read, choice.rate, self.owner._derived(_floats, choice.array, choice.component, key=read)
                )

    def id_arrays(self, outputs: Sequence[str]) -> dict[Stream, np.ndarray]:
        """Return the streams that give the caller's numbers of faces and vertices, where outputs need any."""
        owner, arrays = self.owner, {}
        if "face_id" in outputs:
            arrays["face_id", CELL] = self._numbers("face_id", owner._cell_ids, self._faces())
        if "vertex_ids" in outputs:
            arrays["vertex_id", TABLE] = self._numbers("vertex_id", owner._vertex_ids, self._sources)
            arrays["indices", TABLE] = self.indices
        return {
            Stream(*key, each.dtype, each.shape[1:]): each for key, each in arrays.items() if each is not None
        }

    def _numbers(self, name: str, in_file: np.ndarray | None, own: np.ndarray | None) -> np.ndarray | None:
        """Return the caller's number for each thing that is drawn, unless that is its own."""
        if in_file is not None:
            return self.owner._derived(_rows, in_file, own, key=name)
        return None if own is None else self.owner._derived(_rows, own, None, key=name)


def draw_items(
    each: SceneObject, scale: Scale | None, instances: np.ndarray | None, is_double: bool
) -> list[DrawItem]:
    """List an object's items that are not wholly clear."""
    if isinstance(each, Volume):
        return []
    material, items = each.material, [DrawItem(each, scale, instances, is_double=is_double)]
    if material.edges and items[0].mode is Prim.TRIANGLES:
        items.append(DrawItem(each, scale, instances, is_outline=True, is_double=is_double))
    return [item for item in items if item.rgba[3] > 0]
