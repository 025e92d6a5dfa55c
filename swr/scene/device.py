"""A Gallium context that binds state by its description, making each state object once."""

from collections.abc import Hashable
from typing import Any

from swr.gallium import Context, Handle, Screen

_MOST_OBJECTS = 4096


class Device:
    def __init__(self, screen: Screen) -> None:
        self.screen = screen
        self.context: Context = screen.context_create()
        self._handles: dict[tuple[str, Hashable], Handle] = {}

    def bind(self, **descriptions: Any) -> None:
        """For example `bind(vs=text, rasterizer=RasterizerState())`."""
        if len(self._handles) > _MOST_OBJECTS:
            self._handles.clear()
        for key in descriptions.items():
            kind, description = key
            if key not in self._handles:
                self._handles[key] = getattr(self.context, f"create_{kind}_state")(description)
            getattr(self.context, f"bind_{kind}_state")(self._handles[key])
