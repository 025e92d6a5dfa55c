"""Progress bars for terminals and notebooks."""

import sys
from collections.abc import Iterable, Sequence
from typing import TypeVar

Item = TypeVar("Item")

_PATIENCE_SECONDS = 0.5


def _is_watched() -> bool:
    stream = sys.stderr
    return stream is not None and (stream.isatty() or type(stream).__module__.startswith("ipykernel"))


def progress(items: Sequence[Item], unit: str) -> Iterable[Item]:
    """Iterate over the items, with a bar on a terminal or in a notebook once the work proves long."""
    if len(items) < 2 or not _is_watched():
        return items
    from tqdm import tqdm

    return tqdm(items, unit=unit, delay=_PATIENCE_SECONDS, leave=False)
