"""Frames that an earlier release drew, which may have been drawn wrongly.

Only drawing one again can tell. If it comes out the same, its files are left alone and it is up to date.
"""

import filecmp
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from swr.batch.dependencies.fingerprints import digest
from swr.batch.job.job import Shot
from swr.batch.outputs.manifest import Record
from swr.io.readers import READERS

# The readers that now refuse some files of which they used to draw a wrong picture.
_STRICTER_READERS = (READERS[".csv"], READERS[".gltf"])
_ROUNDING_LEVELS = 1  # of a colour's 255


def is_same(output: str, new: Path, old: Path) -> bool:
    """Whether two files have the same bytes, or are colour pictures that differ only by rounding."""
    from PIL import Image

    if output == "color":
        with suppress(OSError, SyntaxError, ValueError), Image.open(new) as first, Image.open(old) as second:
            if (first.size, first.mode) == (second.size, second.mode):
                return bool(
                    np.abs(np.asarray(first, np.int16) - np.asarray(second)).max() <= _ROUNDING_LEVELS
                )
    return filecmp.cmp(new, old, shallow=False)


def may_stand(old: Record, shot: Shot, settings: Mapping[str, Any]) -> bool:
    """Whether to keep an earlier release's frame when its unchanged input can no longer be drawn."""
    readers = {READERS.get(PurePath(name.lower().removesuffix(".gz")).suffix) for name in old["inputs"]}
    was_asked, is_asked = (old.get("settings"), [*old["outputs"]]), (settings, [*shot.outputs.values()])
    return digest(was_asked) == digest(is_asked) and readers.isdisjoint(_STRICTER_READERS)
