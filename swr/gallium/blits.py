"""The part of `Context` that blits, resolves and makes mipmaps. A blit is an ordinary draw."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from swr.errors import InputError
from swr.gallium import blit_shaders
from swr.gallium.binding import Bound
from swr.gallium.clears import alone
from swr.gallium.descriptions import BlitImage, BlitInfo, DrawInfo
from swr.gallium.drawing import Drawing
from swr.gallium.handles import Handle
from swr.gallium.resources import Resource, SamplerView, Surface, level_size
from swr.gallium.transfers import Transferring
from swr.jit.tiles import StoreTile
from swr.native.records.targets import RESOLVE, TileOperation
from swr.state.checked import checked
from swr.state.enums import BlendFactor, Func, Mask, ShaderStage, StencilOp, TexFilter, TextureTarget, TexWrap
from swr.state.formats import Format, layout
from swr.state.pipeline import (
    BlendState,
    DepthState,
    DepthStencilAlphaState,
    RasterizerState,
    RenderTargetBlendState,
    SamplerState,
    ScissorState,
    StencilState,
)
from swr.state.resources import Box, SamplerViewTemplate, SurfaceTemplate

_STENCIL_VIEWS = {
    Format.Z24_UNORM_S8_UINT: Format.X24S8_UINT,
    Format.S8_UINT_Z24_UNORM: Format.S8X24_UINT,
    Format.Z32_FLOAT_S8X24_UINT: Format.X32_S8X24_UINT,
}
_handle = cache(Handle)


def _aspects(format: Format) -> Mask:
    row = layout(format)
    return Mask(Mask.Z * row.has_depth | Mask.S * row.has_stencil) or Mask.RGBA


def _completed(name: str, image: BlitImage) -> Any:
    resource = image.resource.live(f"BlitInfo.{name}.resource")
    resource.check_level(f"BlitInfo.{name}.level", image.level)
    if resource.is_buffer:
        raise InputError(f"BlitInfo.{name}.resource must be a texture")
    return BlitImage(
        resource, image.level, image.box or resource.whole(image.level), image.format or resource.format
    )


def _layer(image: Any, layer: int) -> Surface:
    return Surface(image.resource, SurfaceTemplate(image.format, image.level, layer))


def _state_objects(info: BlitInfo, mask: Mask, aspects: tuple[Mask, ...], target: str) -> dict[str, Handle]:
    over = (BlendFactor.SRC_ALPHA, BlendFactor.INV_SRC_ALPHA)
    color = RenderTargetBlendState(
        info.alpha_blend,
        rgb_src_factor=over[0],
        rgb_dst_factor=over[1],
        alpha_dst_factor=over[1],
        colormask=mask & Mask.RGBA,
    )
    stencil = StencilState(Mask.S in mask, zpass_op=StencilOp.REPLACE)
    tests = DepthStencilAlphaState(DepthState(Mask.Z in mask, func=Func.ALWAYS), (stencil, StencilState()))
    return {
        "vs": blit_shaders.vertex_shader(),
        "fs": blit_shaders.fragment_shader(aspects, target),
        "blend": _handle("blend", BlendState((color,))),
        "depth_stencil_alpha": _handle("depth_stencil_alpha", tests),
        "rasterizer": _handle("rasterizer", RasterizerState(scissor=True, multisample=True)),
    }


def _scissor(info: BlitInfo, box: Box) -> ScissorState:
    (x0, x1), (y0, y1) = sorted((box.x, box.x + box.width)), sorted((box.y, box.y + box.height))
    limit = info.scissor if info.scissor_enable else ScissorState()
    sides = max(x0, limit.minx), max(y0, limit.miny), min(x1, limit.maxx), min(y1, limit.maxy)
    return ScissorState(*(min(max(side, 0), 0xFFFF) for side in sides))


class Blitting(Drawing, Transferring):
    @contextmanager
    def _borrowed(self) -> Iterator[Bound]:
        """Draw with fresh state, unseen by queries, conditions and stream output."""
        saved = self._bound, self._interval, self._condition, self._recording
        self._bound, self._interval, self._condition, self._recording = Bound(), None, None, None
        try:
            yield self._bound
        finally:
            self._bound, self._interval, self._condition, self._recording = saved
            self._bound.forget_derived()

    def _resolve_samples(self, source: Surface, destination: Surface) -> None:
        """Straight from the source's hot tiles, so its samples never have to be stored."""
        queue, size = self._queue, (source.width, source.height, 1)
        queue.store(queue.targets.holding(destination.texture))
        places = {hot.surface.identity: index for index, hot in queue.targets.hot.items()}
        if source.identity not in places or queue.targets.grid[:3] != size:
            places = {source.identity: next(iter(queue.use_framebuffer(alone(source)).hot))}
            self._bound.pipelines = {}
        if queue.last_use(destination.texture.storage, counting_reads=True):
            queue.barrier()
        recipe = StoreTile(source.format, source.texture.samples, True, queue.knobs.USE_GENERIC_STORETILE)
        operation = TileOperation(
            RESOLVE,
            1 << places[source.identity],
            destination=destination.image(),
            resolve=queue.generate(recipe),
        )
        queue.operate(queue.heap.upload(operation), [source.texture.storage], [destination.texture.storage])
        queue.barrier()
        destination.texture.mark_written()

    def _draw_blit(self, info: BlitInfo, dst: Any, src: Any, mask: Mask) -> None:
        aspects = tuple(aspect for aspect in (Mask.RGBA, Mask.Z, Mask.S) if aspect & mask)
        is_volume, copies_samples = src.resource.target is TextureTarget.TEXTURE_3D, src.resource.samples > 1
        target = "2D_ARRAY_MSAA" if copies_samples else "3D" if is_volume else "2D_ARRAY"
        width, height, depth = level_size(src.resource.template, src.level)
        units = np.array((1, 1, 1) if copies_samples else (width, height, depth if is_volume else 1))
        starts, sizes = (
            np.array([[getattr(each.box, name) for name in names] for each in (dst, src)], float)
            for names in ("xyz", ("width", "height", "depth"))
        )
        scale = sizes[1] / sizes[0]
        filter = info.filter if mask & Mask.RGBA else TexFilter.NEAREST
        sampler = _handle("sampler", SamplerState(*[TexWrap.CLAMP_TO_EDGE] * 3, filter, filter))

        self._queue.store(self._queue.targets.holding(src.resource))
        self._queue.barrier()
        with self._borrowed() as bound:
            bound.objects |= _state_objects(info, mask, aspects, target)
            for unit, aspect in enumerate(aspects):
                format = _STENCIL_VIEWS.get(src.format, src.format) if aspect is Mask.S else src.format
                template = SamplerViewTemplate(format, first_level=src.level, last_level=src.level)
                bound.views[ShaderStage.FRAGMENT][unit] = SamplerView(src.resource, template)
                bound.samplers[ShaderStage.FRAGMENT][unit] = sampler
            self.set_scissor_states(0, [_scissor(info, dst.box)])
            for layer in range(*sorted((dst.box.z, dst.box.z + dst.box.depth))):
                offset = starts[1] + ((0, 0, layer + 0.5) - starts[0]) * scale
                offset[2] = offset[2] if is_volume else np.floor(offset[2])
                constants = [[*(scale / units)[:2], 0, 0], [*(offset / units), 0]]
                self.set_constant_buffer(ShaderStage.FRAGMENT, 0, np.array(constants, np.float32))
                self.set_framebuffer_state(alone(_layer(dst, layer)))
                self.draw_vbo(DrawInfo(count=3))
        # The destination may still be attached afterwards, as it may be sampled: its surface must not lag.
        self._queue.store()
        self._queue.barrier()

    def blit(self, info: BlitInfo) -> None:
        """Copy with scaling, flipping, format conversion and resolving."""
        checked("info", info, BlitInfo)
        dst, src = _completed("dst", info.dst), _completed("src", info.src)
        mask = info.mask & _aspects(dst.format) & _aspects(src.format)
        if mask & Mask.RGBA and layout(dst.format).is_pure_integer != layout(src.format).is_pure_integer:
            raise InputError(f"BlitInfo: format {src.format.name} cannot be converted to {dst.format.name}")
        if (
            min(dst.resource.samples, src.resource.samples) > 1
            and dst.resource.samples != src.resource.samples
        ):
            raise InputError("BlitInfo: dst and src both have several samples, but not the same nr_samples")
        self._catch_up()
        is_empty = not all(
            size for each in (dst, src) for size in (each.box.width, each.box.height, each.box.depth)
        )
        if not mask or is_empty or (info.render_condition_enable and self._is_skipped()):
            return

        is_plain = (
            mask == _aspects(dst.format)
            and dst.format is src.format
            and not (info.scissor_enable or info.alpha_blend)
        )
        is_whole = dst.box == src.box == dst.resource.whole(dst.level) == src.resource.whole(src.level)
        if src.resource.samples > dst.resource.samples:
            resolved = (
                dst
                if is_plain and is_whole
                else replace(
                    src, resource=Resource(replace(src.resource.template, nr_samples=0, nr_storage_samples=0))
                )
            )
            first, end = sorted((src.box.z, src.box.z + src.box.depth))
            for layer in range(max(first, 0), min(end, src.resource.array_size)):
                self._resolve_samples(_layer(src, layer), _layer(resolved, layer))
            if resolved is not dst:
                self._draw_blit(info, dst, resolved, mask)
        elif is_plain and not (layout(dst.format).can_render or layout(dst.format).is_depth_stencil):
            if replace(dst.box, x=0, y=0, z=0) != replace(src.box, x=0, y=0, z=0):
                raise InputError(
                    f"BlitInfo.dst.format {dst.format.name} cannot be drawn to, so it cannot be scaled into"
                )
            self.resource_copy_region(
                dst.resource, dst.level, dst.box.x, dst.box.y, dst.box.z, src.resource, src.level, src.box
            )
        else:
            self._draw_blit(info, dst, src, mask)

    def generate_mipmap(
        self,
        resource: Resource,
        format: Format | None = None,
        base_level: int = 0,
        last_level: int | None = None,
        first_layer: int = 0,
        last_layer: int | None = None,
    ) -> bool:
        """Filter each level down from the one before. Returns False for a format that cannot be drawn to."""
        ranges = {
            "first_level": base_level,
            "last_level": last_level,
            "first_layer": first_layer,
            "last_layer": last_layer,
        }
        view = SamplerView(
            checked("resource", resource, Resource).live("resource"), SamplerViewTemplate(format, **ranges)
        )
        row = layout(view.format)
        if not (row.can_render or row.has_depth):
            return False

        def image(level: int) -> BlitImage:
            box = resource.whole(level)
            if resource.target is not TextureTarget.TEXTURE_3D:
                box = replace(box, z=view.layers.start, depth=len(view.layers))
            return BlitImage(resource, level, box, view.format)

        for level in view.levels[1:]:
            self.blit(BlitInfo(image(level), image(level - 1), Mask.RGBA | Mask.Z, TexFilter.LINEAR))
        return True
