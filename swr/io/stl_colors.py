"""The colours in the two attribute bytes of a binary STL facet: five bits a channel, and a flag.

Materialise Magics puts "COLOR=" and the part's colour in the header. Red is lowest, and a flagged facet has
the part's colour. VisCAM and SolidView have blue lowest, and only a flagged facet has a colour.
"""

import re

import numpy as np

from swr.scene.material.material import DEFAULT_COLOR

_FLAG = 0x8000
_RED_LOWEST, _BLUE_LOWEST = (0, 5, 10), (10, 5, 0)
_PART_COLOR = re.compile(rb"COLOR=(...)", re.DOTALL)
_MESHLAB = b"COLOR=\x7f\x7f\x7f MATERIAL="  # it has the channels of Magics, but the flag of VisCAM


def facet_colors(comment: bytes, attributes: np.ndarray) -> np.ndarray | None:
    """RGB bytes for each facet, or None if the file has no colours."""
    is_flagged, is_meshlabs = attributes >= _FLAG, comment.startswith(_MESHLAB)
    if (part := _PART_COLOR.search(comment)) and not is_meshlabs:
        has_own = ~is_flagged & attributes.any()  # zeros throughout were never filled in, and are not black
        return _colors(attributes, has_own, _RED_LOWEST, np.frombuffer(part[1], np.uint8))
    if not is_flagged.any() or _are_junk(attributes, is_flagged):
        return None
    default = np.round(255 * np.array(DEFAULT_COLOR[:3])).astype(np.uint8)
    return _colors(attributes, is_flagged, _RED_LOWEST if is_meshlabs else _BLUE_LOWEST, default)


def _are_junk(attributes: np.ndarray, is_flagged: np.ndarray) -> bool:
    """Whether the attributes were never set: one byte fills them all, or unflagged ones vary."""
    filler = attributes.view(np.uint8)
    unused = attributes[~is_flagged & (attributes != 0)]
    return bool((filler == filler[0]).all() or (unused != unused[:1]).any())


def _colors(
    attributes: np.ndarray, has_own: np.ndarray, shifts: tuple[int, ...], others: np.ndarray
) -> np.ndarray:
    palette = np.round((np.arange(_FLAG)[:, None] >> shifts & 31) * 255 / 31).astype(np.uint8)
    return np.vstack([palette, others]).take(np.where(has_own, attributes & _FLAG - 1, _FLAG), axis=0)
