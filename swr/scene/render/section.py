"""A section: some neighbours in a list of objects, recorded once as tables of Gallium draws."""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from swr import gallium as g
from swr.errors import InputError
from swr.scene.common import aabb
from swr.scene.objects.base import SceneObject
from swr.scene.objects.fields import INSTANCE
from swr.scene.objects.scalar_range import Spans, color_scales, spans_of
from swr.scene.objects.scene_extent import bounds_of_each
from swr.scene.objects.volume import Volume
from swr.scene.render.draw_items import DrawItem, Stream
from swr.scene.render.draw_runs import DrawRun, draw_runs
from swr.scene.render.precision import CloseUps
from swr.scene.render.shaders import FIRST_STREAM_UNIT, PICTURE_UNIT, TRANSLUCENT, element_count, shaders_for
from swr.scene.render.state_cache import StateCache
from swr.scene.render.transforms import ROW_BYTES, Transforms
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

    @property
    def has_ids(self) -> bool:
        return not self.is_translucent and self.outputs not in ((), ("color",))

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


class Section:
    """It outlasts a change elsewhere in the list. `scale` multiplies the sizes of points and lines."""

    runs: list[DrawRun]
    transforms: Transforms

    def __init__(self, states: StateCache, objects: list[SceneObject], scale: float) -> None:
        self.objects, self._states, self._scale = objects, states, scale
        boxes = bounds_of_each(objects)
        self.bounds, self.close_ups = aabb.box_of(boxes.reshape(-1, 3)), CloseUps(objects, boxes)
        self.volumes = [each for each in objects if isinstance(each, Volume)]
        self.spans, self.doubles = spans_of(objects), set[SceneObject]()
        self._shared_spans: Spans | None = None

    def share_spans(self, spans: Spans) -> None:
        """Colour it by the spans of the whole list. That must be done before it is drawn."""
        if (shared := {key: spans[key] for key in self.spans}) != self._shared_spans:
            self.scales = color_scales(self.objects, shared) if shared else {}
            self.make_runs(self.doubles)
            self._shared_spans = shared

    def make_runs(self, doubles: set[SceneObject]) -> None:
        transforms = Transforms(self._states, self.objects, doubles)
        self.runs = draw_runs(self.objects, self.scales, transforms.instances, doubles)
        self.transforms, self.doubles = transforms, doubles
        self._lists: dict[tuple[DrawKind, int, bool], tuple[int, g.DrawList]] = {}

    def draw_list(self, kind: DrawKind, first_number: int, are_outlines: bool) -> g.DrawList:
        """Return its outlines' draws or its others, for the present bank of matrices."""
        key, first_number = (
            (kind, self.transforms.bank, are_outlines),
            first_number * ("object_id" in kind.outputs),
        )
        if (known := self._lists.get(key)) is None or known[0] != first_number:
            runs = [run for run in self.runs if run.items[0].is_outline == are_outlines]
            known = self._lists[key] = first_number, self._record(runs, kind, first_number)
        return known[1]

    def _record(self, runs: list[DrawRun], kind: DrawKind, first_number: int) -> g.DrawList:
        states, runs = self._states, [run for run in runs if kind.takes(run.items[0])]
        pictures = {texture: states.picture(texture) for run in runs if (texture := run.items[0].texture)}
        states.bind(depth_stencil_alpha=_NEARER, blend=g.BlendState(order_independent=kind.is_translucent))
        self.transforms.bind_camera()
        with states.context.record_draws() as draws:
            for run in runs:
                if (item := run.items[0]).texture:
                    states.bind_picture(PICTURE_UNIT, pictures[item.texture], item.sampler)
                ids = run.id_columns(kind.outputs, first_number) if kind.has_ids else {}
                self._draw(run, kind, dict(zip(item.streams, run.columns)) | ids)
        return draws

    def _rasterizer(self, item: DrawItem, kind: DrawKind) -> g.RasterizerState:
        material, point_size = item.owner.material, min(item.point_size * self._scale, MAX_POINT_SIZE)
        return _rasterizer(
            point_size,
            material.line_width * self._scale,
            material.cull,
            len(material.clip_planes),
            kind.is_picture and bool(material.edges),
            _is_crisp(item, point_size),
        )

    def _texel_view(self, column: g.BufferColumn, template: g.SamplerViewTemplate) -> g.SamplerView:
        most, cells = self._states.screen.get_param(g.Cap.MAX_TEXTURE_BUFFER_SIZE), column.sizes.max()
        if (cells := cells // column.stride) > most:
            raise InputError(f"cell data and ids need objects of at most {most:,} cells, not {cells:,}")
        return self._states.context.create_sampler_view(column.buffers[0], template)

    def _draw(self, run: DrawRun, kind: DrawKind, streams: dict[Stream, g.BufferColumn]) -> None:
        states, transforms, item, columns = (
            self._states,
            self.transforms,
            run.items[0],
            list(streams.values()),
        )
        key = item.key._replace(streams=tuple(streams))
        layout, (vs, fs) = _layout(key.streams), shaders_for(key, kind.outputs)
        states.bind(vs=vs, fs=fs, vertex_elements=layout.elements, rasterizer=self._rasterizer(item, kind))
        if layout.sampled:
            views = [self._texel_view(columns[k], template) for k, template in layout.sampled]
            states.context.set_sampler_views(g.ShaderStage.FRAGMENT, FIRST_STREAM_UNIT, views)
        models, world = transforms.models(run.numbers), None
        if key.clip_planes or key.shader:
            world = transforms.worlds(run.numbers, np.reshape(item.owner.material.clip_planes, (-1, 2, 3)))
        table = g.DrawTable(
            item.mode,
            run.counts,
            instance_counts=run.copies,
            index=run.indices,
            vertex_buffers=tuple(columns[k] for k in layout.fetched),
            vs_constants=(models, world),
            fs_constants=(run.paints, None, models),
            fs_texels=(None,) * FIRST_STREAM_UNIT + tuple(columns[k] for k, _ in layout.sampled),
            boxes=transforms.boxes[run.numbers],
        )
        states.context.draw_table(table)
