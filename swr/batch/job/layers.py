"""A job's [load] and [material], and its [[layers]], each of which has one of both."""

import inspect
from collections.abc import Mapping
from typing import Any

from swr.batch.job.document import JobFile
from swr.batch.job.render_settings import LayerSettings, material_changes
from swr.io.documents import list_of
from swr.io.filters import Filters
from swr.scene.common import checks
from swr.scene.material.material import Material

MATERIAL_KEYS = list(inspect.signature(Material).parameters)
LOAD_KEYS = list(inspect.signature(Filters).parameters)
_COLORING = ("color", "scalars", "texture")  # a layer that has one of these takes none of the job's


def _laid_over(
    under: Mapping[str, Any] | None, table: dict[str, Any], rivals: tuple[str, ...]
) -> dict[str, Any]:
    """A table that has any of the `rivals` takes none of them from the one `under` it."""
    dropped = rivals if table.keys() & rivals else ()
    return {key: value for key, value in (under or {}).items() if key not in dropped} | table


def material_in(
    job: JobFile, given: Any, *place: Any, under: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """A checked table of `Material`'s arguments, as it is written, laid over those `under` it."""

    def check(key: str, value: Any) -> None:
        material_changes(job.folder, {key: value})

    table = job.table(given, *place, known=MATERIAL_KEYS, check=check)
    table = _laid_over(under, table, _COLORING)
    with job.at(*place):
        material_changes(job.folder, table)
    return table


def loading_in(
    job: JobFile, given: Any, *place: Any, under: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """A checked table of `swr.load`'s keywords, laid over those `under` it. A layer's slice undoes a clip."""
    table: dict[str, Any] = {}

    def check(key: str, value: Any) -> None:
        table[key] = value
        Filters(**table)

    job.table(given, *place, known=LOAD_KEYS, check=check)
    table = _laid_over(under, table, ("clip", "slice"))
    with job.at(*place):
        Filters(**table)
    return table


def layers_in(job: JobFile, loading: Mapping[str, Any], material: Mapping[str, Any]) -> list[LayerSettings]:
    layers = []
    for number, entry in enumerate(job.read("layers", list_of, [])):
        place = "layers", number
        job.table(entry, *place, known=("name", "load", "material"), check=_check_name)
        own_loading = loading_in(job, entry.get("load", {}), *place, "load", under=loading)
        own_material = material_in(job, entry.get("material", {}), *place, "material", under=material)
        layers.append(LayerSettings(entry.get("name"), own_loading, own_material))
    return layers


def _check_name(key: str, value: Any) -> None:
    if key == "name":
        checks.text("it", value)
