"""A renderer's render targets, and the way from them to a frame's arrays."""

from functools import cached_property

import numpy as np

from swr.gallium import (
    Bind,
    BlitImage,
    BlitInfo,
    DepthStencilAlphaState,
    DrawInfo,
    Format,
    FramebufferState,
    RasterizerState,
    ResourceTemplate,
    ShaderStage,
    Surface,
    TextureTarget,
    VertexBuffer,
    VertexElement,
)
from swr.scene import shaders
from swr.scene.colors import Rgba
from swr.scene.device import Device

_COLOR, _DEPTH = Format.R8G8B8A8_UNORM, Format.Z32_FLOAT
_COVERING_TRIANGLE = np.array([[-1, -1], [3, -1], [-1, 3]], np.float32)


class Canvas:
    """Targets are made when they are first needed."""

    def __init__(self, device: Device, size: tuple[int, int], samples: int, background: Rgba) -> None:
        self._device, self._size, self._samples, self._background = device, size, samples, background

    def _surface(self, format: Format, samples: int = 1) -> Surface:
        bind = Bind.DEPTH_STENCIL if format is _DEPTH else Bind.RENDER_TARGET | Bind.SAMPLER_VIEW
        template = ResourceTemplate(
            TextureTarget.TEXTURE_2D, format, *self._size, nr_samples=samples, bind=bind
        )
        return self._device.context.create_surface(self._device.screen.resource_create(template))

    @cached_property
    def _color(self) -> Surface:
        return self._surface(_COLOR)

    @cached_property
    def _depth(self) -> Surface:
        return self._surface(_DEPTH)

    @cached_property
    def _drawn(self) -> tuple[Surface, Surface]:
        """The colour and depth that a picture is drawn to."""
        if self._samples == 1:
            return self._color, self._depth
        return self._surface(_COLOR, self._samples), self._surface(_DEPTH, self._samples)

    @cached_property
    def _straightened(self) -> Surface:
        return self._surface(_COLOR)

    def begin(self, with_color: bool) -> None:
        """Bind and clear the targets of the colour, or else the one that samples depth at pixel centres."""
        *rgb, alpha = self._background
        weight = alpha if self._samples > 1 else 1.0  # samples are averaged premultiplied
        context = self._device.context
        color, depth = self._drawn if with_color else (None, self._depth)
        context.set_framebuffer_state(FramebufferState(*self._size, (color,), depth))
        context.clear(color=(*(weight * each for each in rgb), alpha), depth=0.0)

    @property
    def _has_straightening(self) -> bool:
        return self._samples > 1 and self._background[3] != 1

    @property
    def _picture(self) -> Surface:
        return self._straightened if self._has_straightening else self._color

    def end_frame(self, with_color: bool) -> None:
        self._device.screen.flush_frontbuffer(
            self._device.context, self._picture.texture if with_color else None
        )

    def _read(self, surface: Surface) -> np.ndarray:
        context = self._device.context
        transfer = context.transfer_map(surface.texture)
        assert transfer is not None
        context.transfer_unmap(transfer)
        return transfer.data[0]

    def color(self) -> np.ndarray:
        if self._samples > 1:
            self._device.context.blit(
                BlitInfo(BlitImage(self._color.texture), BlitImage(self._drawn[0].texture))
            )
        if self._has_straightening:
            self._straighten()
        return self._read(self._picture).copy()

    def _straighten(self) -> None:
        device, context = self._device, self._device.context
        device.bind(
            vs=shaders.PASS_POSITION,
            fs=shaders.STRAIGHTEN_ALPHA,
            vertex_elements=(VertexElement(Format.R32G32_FLOAT),),
            rasterizer=RasterizerState(),
            depth_stencil_alpha=DepthStencilAlphaState(),
        )
        context.set_framebuffer_state(FramebufferState(*self._size, (self._straightened,)))
        context.set_vertex_buffers(0, [VertexBuffer(stride=8, user_buffer=_COVERING_TRIANGLE)])
        context.set_constant_buffer(ShaderStage.FRAGMENT, 0, np.array(self._background, np.float32))
        context.set_sampler_views(ShaderStage.FRAGMENT, 0, [context.create_sampler_view(self._color.texture)])
        context.draw_vbo(DrawInfo(count=3))

    def distance(self, projection: np.ndarray) -> np.ndarray:
        """Along the view axis, from the depth that `projection` made."""
        depth = self._read(self._depth)[..., 0]
        slope, offset = projection[2, 2:]
        with np.errstate(divide="ignore"):
            if projection[3, 2]:
                distance = np.float32(offset) / (depth + np.float32(slope))
            else:
                distance = ((offset - depth.astype(np.float64)) / slope).astype(np.float32)
        distance[depth == 0] = np.inf
        return distance
