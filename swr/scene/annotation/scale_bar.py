"""A scale bar: a round length, as it looks at the depth of the model's middle."""

import math

import numpy as np

from swr.scene.annotation import ticks
from swr.scene.annotation.marks import Mark, Page, Patch, Rect, Words
from swr.scene.camera.camera import Camera

_LONGEST = 0.3  # of the width that the model has


def room_for_scale_bar(page: Page) -> int:
    return page.pixels(40)


def scale_bar(unit: str, middle: np.ndarray, camera: Camera, page: Page, slot: Rect) -> list[Mark]:
    """It is left out if that middle is behind the camera."""
    if (span := camera._pixel_size(middle, page[:2])) <= 0:
        return []
    longest = _LONGEST * (slot.right - slot.left) * span
    power = 10.0 ** math.floor(math.log10(longest))
    length = max(factor * power for factor in (1, 2, 5) if factor == 1 or factor * power <= longest)
    right, top = slot.right - page.pixels(18), slot.bottom - page.pixels(13)
    bar = Rect(right - length / span, top, right, top + page.pixels(4))
    words = f"{ticks.labels([length], is_log=False)[0]} {unit}".strip()
    caption = Words(words, (bar.left + right) / 2, top - page.unit, page.em, page.ink, (0.5, 1))
    overhang = max(caption.rect.right - slot.right + page.unit, 0)
    return [Patch(bar, page.ink), caption._replace(x=caption.x - overhang)]
