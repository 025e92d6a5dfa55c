"""A list of objects, recorded once as Gallium draws. After that, a frame only updates the matrices."""

import copy
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from swr import gallium as g
from swr.core import profiler
from swr.errors import InputError
from swr.native.toolchain.garbage import collection_paused
from swr.scene.camera.camera import Camera
from swr.scene.common.shared_arrays import buffer_of
from swr.scene.objects.base import SceneObject, scene_bounds
from swr.scene.objects.fields import INSTANCE
from swr.scene.objects.scalar_range import color_scales
from swr.scene.render.draw_items import DrawItem, ShaderKey, Stream, draw_items
from swr.scene.render.precision import CloseUps
from swr.scene.render.shaders import FIRST_STREAM_UNIT, PICTURE_UNIT, TRANSLUCENT, element_count, shaders_for
from swr.scene.render.state_cache import StateCache
from swr.scene.render.transforms import ROW_BYTES, Transforms
from swr.state.buckets import Bucket
from swr.state.limits import MAX_POINT_SIZE

_CHANNELS = {"f4": "32_FLOAT", "i4": "32_SINT", "u4": "32_UINT", "u1": "8_UNORM"}
_NEARER = g.DepthStencilAlphaState(g.DepthState(True, func=g.Func.GREATER))
_CULLED = {None: g.Face.NONE, "front": g.Face.FRONT, "back": g.Face.BACK}


class DrawKind(NamedTuple):
    """One drawing of the scene."""

    outputs: tuple[str, ...]  # one for each colour buffer
    samples: int = 1
    is_picture: bool = False  # it has outlines, and either what is opaque or what is translucent

    @property
    def is_translucent(self) -> bool:
        return self.outputs == (TRANSLUCENT,)

    def takes(self, item: DrawItem) -> bool:
        return item.is_translucent == self.is_translucent if self.is_picture else not item.is_outline


@cache
def _format(stream: Stream) -> g.Format:
    if stream.dtype == np.float64:
        return g.Format.R32G32_UINT
    bits, kind = _CHANNELS[stream.dtype.str[1:]].split("_")
    channels = "RGBA"[: stream.row_shape[-1] if stream.row_shape else 1]
    return g.Format["".join(channel + bits for channel in channels) + f"_{kind}"]


class _Layout(NamedTuple):
    """Where the shaders find each of a look's streams."""

    elements: tuple[g.VertexElement, ...]
    fetched: tuple[int, ...]  # the streams that are vertex buffers
    sampled: tuple[tuple[int, g.SamplerViewTemplate], ...]


@lru_cache(maxsize=1024)
def _layout(streams: tuple[Stream, ...]) -> _Layout:
    fetched = tuple(index for index, each in enumerate(streams) if element_count(each))
    elements = (
        g.VertexElement(
            _format(each),
            row * (8 if each.dtype == np.float64 else ROW_BYTES),
            slot,
            int(each.rate == INSTANCE),
        )
        for slot, each in enumerate(streams[index] for index in fetched)
        for row in range(element_count(each))
    )
    sampled = (
        (k, g.SamplerViewTemplate(_format(each))) for k, each in enumerate(streams) if k not in fetched
    )
    return _Layout(tuple(elements), fetched, tuple(sampled))


@lru_cache(maxsize=1024)
def _rasterizer(
    point_size: float, line_width: float, cull: str | None, planes: int, gives_way: bool, is_crisp: bool
) -> g.RasterizerState:
    """Return a look's rasterizer state. A face that `gives_way` is pushed back, to lie behind its edges."""
    return g.RasterizerState(
        clip_halfz=True,
        multisample=not is_crisp,
        point_size=point_size,
        line_width=line_width,
        point_quad_rasterization=True,
        point_tri_clip=True,
        front_ccw=True,
        cull_mode=_CULLED[cull],
        clip_plane_enable=(1 << planes) - 1,
        offset_tri=gives_way,
        offset_scale=-(0.75 * line_width + 0.5) * gives_way,
        offset_units=-16.0 * gives_way,
        offset_clamp=-0.02 * gives_way,
    )


def _is_crisp(item: DrawItem, point_size: float) -> bool:
    """Whether an item is squares of whole pixels, which antialiasing would only blur."""
    return item.mode is g.Prim.POINTS and point_size % 1 == 0 and not item.is_round


class SceneDraws:
    """The recorded draws of a list of objects. `scale` multiplies the sizes of points and lines."""

    def __init__(
        self, states: StateCache, objects: list[SceneObject], size: tuple[int, int], scale: float
    ) -> None:
        self.objects, self.scale, self._states, self._size = objects, scale, states, size
        self.bounds, self._close_ups = scene_bounds(objects), CloseUps(objects)
        self._scales = color_scales(objects)
        self.clim = next((each.clim for each in self._scales.values()), None)
        self._make_items(doubles=set())
        self.has_translucent = any(item.is_translucent for _, item in self._items)
        self.has_outlines = any(item.is_outline for _, item in self._items)
        spheres = (item.width for _, item in self._items if item.is_round)
        self._bulge = max(spheres, default=0) * scale / 2  # the largest radius, in pixels

    def _make_items(self, doubles: set[SceneObject]) -> None:
        transforms = Transforms(self._states, self.objects, self._size, doubles)
        self._items = [
            (number, item)
            for number, each in enumerate(self.objects)
            for item in draw_items(
                each, self._scales.get(each), transforms.instances[number], each in doubles
            )
        ]
        self._transforms, self._doubles = transforms, doubles
        self._lists: dict[tuple[DrawKind, int], g.DrawList] = {}  # by the bank of matrices too

    def aim(self, camera: Camera, bank: int = 0) -> np.ndarray:
        """Set the camera of the draws that follow. Returns its projection, which spans the scene's depth.

        It waits only for earlier draws with the same `bank`, since each has matrices of its own.
        """
        view, projection = camera._view, camera._projection(*self._size, self.bounds, self._bulge)
        if (doubles := self._close_ups.seen_by(view, projection, self._size)) != self._doubles:
            self._make_items(doubles)
        self._transforms.aim(view, projection, bank)
        return projection

    def draw(self, kind: DrawKind) -> None:
        """Draw the objects into the bound framebuffer. Each kind is recorded when it is first drawn."""
        if (draws := self._lists.get(key := (kind, self._transforms.bank))) is None:
            with profiler.bucket(Bucket.APIRecordScene), collection_paused():
                draws = self._lists[key] = self._record(kind)
        self._states.context.draw_list(draws)

    def _items_for(self, kind: DrawKind) -> Iterator[tuple[int, DrawItem]]:
        has_ids = not kind.is_translucent and kind.outputs not in ((), ("color",))
        for number, item in self._items:
            if not kind.takes(item):
                continue
            if has_ids:
                item = copy.copy(item)
                item.streams, item.arrays = list(item.streams), list(item.arrays)
                item.add_ids(kind.outputs, number)
            yield number, item

    def _record(self, kind: DrawKind) -> g.DrawList:
        """Record the draws. State is set only where it changes, so like neighbours become one job."""
        states, transforms, items = self._states, self._transforms, list(self._items_for(kind))
        pictures = {item.texture: states.picture(item.texture) for _, item in items if item.texture}
        states.bind(depth_stencil_alpha=_NEARER, blend=g.BlendState(order_independent=kind.is_translucent))
        transforms.bind_camera()
        bound_style, bound_paint, bound_slot = None, None, None
        with states.context.record_draws() as draws:
            for number, item in items:
                material, key, slot = item.owner.material, item.key, transforms.slots[number]
                point_size = min(item.point_size * self.scale, MAX_POINT_SIZE)
                gives_way = kind.is_picture and bool(material.edges)
                rules = (
                    point_size,
                    material.line_width * self.scale,
                    material.cull,
                    key.clip_planes,
                    gives_way,
                    _is_crisp(item, point_size),
                )
                if (key, rules) != bound_style:
                    bound_style, layout = (key, rules), self._bind(kind, key, _rasterizer(*rules))
                if (paint := (*item.rgba, *item.mapping, item.cutoff)) != bound_paint:
                    states.set_constants(g.ShaderStage.FRAGMENT, 0, bound_paint := paint)
                if slot != bound_slot:
                    transforms.bind_model(bound_slot := slot)
                if key.clip_planes or key.shader:
                    transforms.bind_world(slot, np.reshape(material.clip_planes, (-1, 2, 3)))
                if item.texture:
                    states.bind_picture(PICTURE_UNIT, pictures[item.texture], item.sampler)
                self._draw(item, layout)
        return draws

    def _bind(self, kind: DrawKind, key: ShaderKey, rasterizer: g.RasterizerState) -> _Layout:
        layout, (vs, fs) = _layout(key.streams), shaders_for(key, kind.outputs)
        self._states.bind(vs=vs, fs=fs, vertex_elements=layout.elements, rasterizer=rasterizer)
        return layout

    def _texels(self, array: np.ndarray, template: g.SamplerViewTemplate) -> g.SamplerView:
        if len(array) > (most := self._states.screen.get_param(g.Cap.MAX_TEXTURE_BUFFER_SIZE)):
            raise InputError(f"cell data and ids need objects of at most {most:,} cells, not {len(array):,}")
        return self._states.context.create_sampler_view(buffer_of(array), template)

    def _draw(self, item: DrawItem, layout: _Layout) -> None:
        context, arrays, copies = self._states.context, item.arrays, item.owner._copies
        context.set_vertex_buffers(
            0, [g.VertexBuffer(buffer_of(arrays[k]), arrays[k].strides[0]) for k in layout.fetched]
        )
        if layout.sampled:
            views = [self._texels(arrays[k], template) for k, template in layout.sampled]
            context.set_sampler_views(g.ShaderStage.FRAGMENT, FIRST_STREAM_UNIT, views)
        index = None if item.indices is None else buffer_of(item.indices)
        context.draw_vbo(
            g.DrawInfo(item.mode, 0, item.count, 4 if index else 0, index, instance_count=copies)
        )
