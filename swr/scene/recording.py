"""A list of objects, recorded once as Gallium draws. After that, a frame only updates the matrices."""

import copy
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from swr import gallium as g
from swr.core import profiler
from swr.errors import InputError
from swr.native.toolchain.garbage import collection_paused
from swr.scene.device import Device
from swr.scene.fields import INSTANCE
from swr.scene.objects import SceneObject, scene_bounds
from swr.scene.parts import Look, Part, Stream, parts_of
from swr.scene.placement import ROW_BYTES, Placement
from swr.scene.precision import CloseUps
from swr.scene.scales import color_scales
from swr.scene.shaders import FIRST_STREAM_UNIT, PICTURE_UNIT, element_count, shaders_for
from swr.scene.storage import buffer_of
from swr.state.buckets import Bucket
from swr.state.limits import MAX_POINT_SIZE

_CHANNELS = {"f4": "32_FLOAT", "i4": "32_SINT", "u4": "32_UINT", "u1": "8_UNORM"}
_CULLED = {None: g.Face.NONE, "front": g.Face.FRONT, "back": g.Face.BACK}


class Pass(NamedTuple):
    """One drawing of the scene."""

    outputs: tuple[str, ...]  # one for each colour buffer
    samples: int = 1
    is_picture: bool = False  # it has outlines, and either what is opaque or what is translucent
    is_translucent: bool = False
    tests: g.DepthStencilAlphaState = g.DepthStencilAlphaState(g.DepthState(True, func=g.Func.GREATER))
    blend: g.BlendState = g.BlendState()

    def takes(self, part: Part) -> bool:
        return part.is_translucent == self.is_translucent if self.is_picture else not part.is_outline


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
    """A face that `gives_way` to its edges is pushed back by as much as it slopes under half a line."""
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


def _is_crisp(part: Part, point_size: float) -> bool:
    """Antialiasing would only blur a square of whole pixels. Peeling, though, must tell its samples apart."""
    return part.mode is g.Prim.POINTS and point_size % 1 == 0 and not (part.is_spheres or part.is_translucent)


class Recording:
    """`scale` multiplies the sizes of points and lines."""

    def __init__(
        self, device: Device, objects: list[SceneObject], size: tuple[int, int], scale: float
    ) -> None:
        self.objects, self._scale, self._device, self._size = objects, scale, device, size
        self.bounds, self._close_ups = scene_bounds(objects), CloseUps(objects)
        self._scales = color_scales(objects)
        self.clim = next((each.clim for each in self._scales.values()), None)
        self._make_parts(doubles=set())
        self.has_translucent = any(part.is_translucent for _, part in self._parts)
        self.has_outlines = any(part.is_outline for _, part in self._parts)
        spheres = (part.point_size for _, part in self._parts if part.is_spheres)
        self.bulge = max(spheres, default=0) * scale / 2  # the largest radius, in pixels

    def _make_parts(self, doubles: set[SceneObject]) -> None:
        placement = Placement(self._device, self.objects, self._size, doubles)
        self._parts = [
            (number, part)
            for number, each in enumerate(self.objects)
            for part in parts_of(each, self._scales.get(each), placement.instances[number], each in doubles)
        ]
        self._placement, self._doubles = placement, doubles
        self.placement, placement.bounds = placement, self.bounds
        self._lists: dict[tuple[Any, ...], g.DrawList] = {}

    def aim(self, view: np.ndarray, projection: np.ndarray) -> None:
        """Set the camera of the draws that follow."""
        if (doubles := self._close_ups.seen_by(view, projection, self._size)) != self._doubles:
            self._make_parts(doubles)
        self._placement.aim(view, projection)

    def draw(self, drawing: Pass) -> None:
        """Into the framebuffer that is bound. Each kind of pass is recorded when it is first drawn."""
        if (draws := self._lists.get(key := drawing[:4])) is None:
            with profiler.bucket(Bucket.APIRecordScene), collection_paused():
                draws = self._lists[key] = self._record(drawing)
        self._device.context.draw_list(draws)

    def _parts_for(self, drawing: Pass) -> Iterator[tuple[int, Part]]:
        has_ids = not drawing.is_translucent and drawing.outputs not in ((), ("color",))
        for number, part in self._parts:
            if not drawing.takes(part):
                continue
            if has_ids:
                part = copy.copy(part)
                part.streams, part.arrays = list(part.streams), list(part.arrays)
                part.add_ids(drawing.outputs, number)
            yield number, part

    def _record(self, drawing: Pass) -> g.DrawList:
        """State is set only where it changes, so that neighbours which look alike become one job."""
        device, placement, parts = self._device, self._placement, list(self._parts_for(drawing))
        pictures = {part.texture: device.picture(part.texture) for _, part in parts if part.texture}
        device.bind(depth_stencil_alpha=drawing.tests, blend=drawing.blend)
        placement.bind_camera()
        bound_style, bound_paint, bound_slot = None, None, None
        with device.context.record_draws() as draws:
            for number, part in parts:
                material, look, slot = part.owner.material, part.look, placement.slots[number]
                point_size = min(part.point_size * self._scale, MAX_POINT_SIZE)
                gives_way = drawing.is_picture and bool(material.edges)
                rules = (
                    point_size,
                    material.line_width * self._scale,
                    material.cull,
                    look.clip_planes,
                    gives_way,
                    _is_crisp(part, point_size),
                )
                if (look, rules) != bound_style:
                    bound_style, layout = (look, rules), self._bind(drawing, look, _rasterizer(*rules))
                if (paint := (*part.rgba, *part.mapping, max(point_size, 1), part.cutoff)) != bound_paint:
                    device.set_constants(g.ShaderStage.FRAGMENT, 0, bound_paint := paint)
                if slot != bound_slot:
                    placement.bind_model(bound_slot := slot)
                if look.clip_planes or look.shader:
                    placement.bind_world(slot, np.reshape(material.clip_planes, (-1, 2, 3)))
                if part.texture:
                    device.bind_picture(PICTURE_UNIT, pictures[part.texture], part.sampler)
                self._draw(part, layout)
        return draws

    def _bind(self, drawing: Pass, look: Look, rasterizer: g.RasterizerState) -> _Layout:
        layout, (vs, fs) = _layout(look.streams), shaders_for(look, drawing.outputs, drawing.samples)
        self._device.bind(vs=vs, fs=fs, vertex_elements=layout.elements, rasterizer=rasterizer)
        return layout

    def _texels(self, array: np.ndarray, template: g.SamplerViewTemplate) -> g.SamplerView:
        if len(array) > (most := self._device.screen.get_param(g.Cap.MAX_TEXTURE_BUFFER_SIZE)):
            raise InputError(f"cell data and ids need objects of at most {most:,} cells, not {len(array):,}")
        return self._device.context.create_sampler_view(buffer_of(array), template)

    def _draw(self, part: Part, layout: _Layout) -> None:
        context, arrays, copies = self._device.context, part.arrays, part.owner._copies
        context.set_vertex_buffers(
            0, [g.VertexBuffer(buffer_of(arrays[k]), arrays[k].strides[0]) for k in layout.fetched]
        )
        if layout.sampled:
            views = [self._texels(arrays[k], template) for k, template in layout.sampled]
            context.set_sampler_views(g.ShaderStage.FRAGMENT, FIRST_STREAM_UNIT, views)
        index = None if part.indices is None else buffer_of(part.indices)
        context.draw_vbo(
            g.DrawInfo(part.mode, 0, part.count, 4 if index else 0, index, instance_count=copies)
        )
