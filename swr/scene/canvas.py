"""A renderer's render targets, and the way from them to a frame's arrays."""

from functools import cached_property

import numpy as np

from swr.gallium import (
    Bind,
    BlitImage,
    BlitInfo,
    Format,
    FramebufferState,
    ResourceTemplate,
    Surface,
    TextureTarget,
)
from swr.scene.colors import Rgba
from swr.scene.device import Device

_COLOR, _DEPTH = Format.R8G8B8A8_UNORM, Format.Z32_FLOAT


class Canvas:
    """Targets are made when they are first needed."""

    def __init__(self, device: Device, size: tuple[int, int], samples: int, background: Rgba) -> None:
        self._device, self._size, self._samples, self._background = device, size, samples, background

    def _surface(self, format: Format, samples: int = 1) -> Surface:
        bind = Bind.DEPTH_STENCIL if format is _DEPTH else Bind.RENDER_TARGET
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

    def begin(self, with_color: bool) -> None:
        """Bind and clear the targets of the colour, or else the one that samples depth at pixel centres."""
        context = self._device.context
        color, depth = self._drawn if with_color else (None, self._depth)
        context.set_framebuffer_state(FramebufferState(*self._size, (color,), depth))
        context.clear(color=self._background, depth=0.0)

    def end_frame(self, with_color: bool) -> None:
        self._device.screen.flush_frontbuffer(
            self._device.context, self._color.texture if with_color else None
        )

    def _read(self, surface: Surface) -> np.ndarray:
        context = self._device.context
        transfer = context.transfer_map(surface.texture)
        assert transfer is not None
        context.transfer_unmap(transfer)
        return transfer.data[0]

    def color(self) -> np.ndarray:
        if self._samples > 1:
            resolved, drawn = BlitImage(self._color.texture), BlitImage(self._drawn[0].texture)
            self._device.context.blit(BlitInfo(resolved, drawn, straight_alpha=self._background[3] < 1))
        return self._read(self._color).copy()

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
