"""A Gallium context that binds state by its description, making each state object and texture once."""

from collections.abc import Hashable, Sequence
from functools import lru_cache, partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from swr import gallium as g
from swr.scene.material.texture import Texture

_MOST_OBJECTS = 4096
_FRAGMENT = g.ShaderStage.FRAGMENT


def _create(context: g.Context, kind: str, description: Hashable) -> g.Handle:
    return getattr(context, f"create_{kind}_state")(description)


class StateCache:
    def __init__(self, screen: g.Screen) -> None:
        self.screen = screen
        self.context: g.Context = screen.context_create()
        self.handle = lru_cache(_MOST_OBJECTS)(partial(_create, self.context))
        self._textures = WeakKeyDictionary[Texture, g.SamplerView]()
        self._framebuffer: g.FramebufferState | None = None

    def bind(self, **descriptions: Any) -> None:
        """Bind state objects by their descriptions, as in `bind(vs=text, rasterizer=RasterizerState())`."""
        for kind, description in descriptions.items():
            getattr(self.context, f"bind_{kind}_state")(self.handle(kind, description))

    def bind_framebuffer(self, framebuffer: g.FramebufferState) -> None:
        if framebuffer is not self._framebuffer:
            self.context.set_framebuffer_state(framebuffer)
            self._framebuffer = framebuffer

    def bind_picture(self, unit: int, view: g.SamplerView, sampler: g.SamplerState) -> None:
        self.context.set_sampler_views(_FRAGMENT, unit, [view])
        self.context.bind_sampler_states(_FRAGMENT, unit, [self.handle("sampler", sampler)])

    def bind_targets(self, first_unit: int, surfaces: Sequence[g.Surface | None]) -> None:
        """Bind surfaces as textures, so that a fragment shader can fetch what has been drawn."""
        views = [self.context.create_sampler_view(each.texture) if each else None for each in surfaces]
        self.context.set_sampler_views(_FRAGMENT, first_unit, views)

    def set_constants(self, stage: g.ShaderStage, buffer: int, numbers: Any) -> None:
        self.context.set_constant_buffer(stage, buffer, np.array(numbers, np.float32))

    def picture(self, texture: Texture, mipmaps: bool = True) -> g.SamplerView:
        """Return the view of a texture, which is uploaded once. Its bottom row comes first, at v = 0."""
        if texture not in self._textures:
            height, width, channels = texture.pixels.shape
            template = g.ResourceTemplate(
                g.TextureTarget.TEXTURE_2D,
                g.Format.R8G8B8A8_UNORM,
                width,
                height,
                last_level=max(width, height).bit_length() - 1 if mipmaps else 0,
                bind=g.Bind.SAMPLER_VIEW | g.Bind.RENDER_TARGET,
            )
            resource = self.screen.resource_create(template)
            transfer = self.context.transfer_map(resource, usage=g.TransferUsage.WRITE)
            assert transfer is not None
            for channel in range(4):
                transfer.data[0, ::-1, :, channel] = (
                    texture.pixels[..., channel] if channel < channels else 255
                )
            self.context.transfer_unmap(transfer)
            self.context.generate_mipmap(resource)
            self._textures[texture] = self.context.create_sampler_view(resource)
        return self._textures[texture]
