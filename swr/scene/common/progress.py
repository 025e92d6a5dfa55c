"""Progress bars, for a person who is waiting."""

import sys
from collections.abc import Iterable, Sequence
from typing import TypeVar

Item = TypeVar("Item")

_PATIENCE_SECONDS = 0.5


def _is_watched() -> bool:
    return sys.stderr is not None and (
        sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel")
    )


def progress(items: Sequence[Item], unit: str) -> Iterable[Item]:
    """The items, with a bar that shows only on a terminal or in a notebook, once the work proves long."""
    if len(items) < 2 or not _is_watched():
        return items
    from tqdm import tqdm

    return tqdm(items, unit=unit, delay=_PATIENCE_SECONDS, leave=False)
