"""The Gallium driver: `Screen().context_create()`, under the names of Mesa's documentation."""

from swr.gallium.exports import *  # noqa: F403
from swr.gallium.screen import Screen as Screen

__all__ = [name for name in dir() if name[0].isupper()]
