"""A label: words with a leader to a point in the world."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from swr.scene.common import checks
from swr.scene.objects.primitives import Mesh


class Label(Mesh):
    """Words that a figure writes beside a point, dimmed when the point is hidden. It has no geometry."""

    text: str
    at: checks.Triple

    def __init__(self, text: str, at: ArrayLike) -> None:
        super().__init__(np.empty((0, 3)))
        vars(self).update(text=checks.text("text", text), at=checks.triple("at", at))

    def replace(self, **changes: Any) -> Self:
        """A copy with another `text` or `at`. A material means nothing to it."""
        changes.pop("material", None)
        given: dict[str, Any] = {"text": self.text, "at": self.at}
        return type(self)(**given | changes) if changes else self

    def __reduce__(self) -> tuple[Any, ...]:
        return Label, (self.text, self.at)

    def __repr__(self) -> str:
        return f"Label({self.text!r}, at={self.at})"
