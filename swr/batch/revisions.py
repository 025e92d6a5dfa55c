"""Frames that an earlier release drew, which may have been drawn wrongly.

Only drawing one again can tell. If it comes out the same, its files are left alone and it is up to date.
"""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from swr.batch.job import Shot
from swr.batch.manifest import Record
from swr.batch.stamps import digest
from swr.io.readers import READERS

# The readers that now refuse some files of which they used to draw a wrong picture.
_STRICTER_READERS = (READERS[".csv"], READERS[".gltf"])


def may_stand(old: Record, shot: Shot, settings: Mapping[str, Any]) -> bool:
    """Whether an old frame is the best that there is, when its unchanged input cannot be drawn again."""
    readers = {READERS.get(PurePath(name.lower().removesuffix(".gz")).suffix) for name in old["inputs"]}
    was_asked, is_asked = (old.get("settings"), [*old["outputs"]]), (settings, [*shot.outputs.values()])
    return digest(was_asked) == digest(is_asked) and readers.isdisjoint(_STRICTER_READERS)
