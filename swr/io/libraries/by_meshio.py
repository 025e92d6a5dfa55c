"""The meshes that solvers are given, through meshio."""

from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

from swr.datasets.from_meshio import dataset_of
from swr.errors import InputError
from swr.image.extras import import_extra
from swr.io.libraries.apart import apart
from swr.io.libraries.unmarked import unmarked
from swr.io.model import Model, model_of
from swr.io.readers import format_of
from swr.io.source import Source

_DECKS = "Abaqus", "Nastran"  # people edit these, and their comments may be in any encoding


def _read(name: str, path: Path) -> SimpleNamespace:
    """A mesh as plain data, which needs no meshio where it arrives."""
    if name == "MED":
        import_extra("h5py", name)
    with (
        path.open(encoding="utf-8-sig", errors="replace")
        if name in _DECKS
        else nullcontext(str(path)) as file
    ):
        mesh = getattr(import_extra("meshio", name), name.lower()).read(file)
    if not len(mesh.points):
        raise InputError(f"its reader found no points in it, so it is empty or not valid {name}")
    cells = [SimpleNamespace(type=block.type, data=block.data) for block in mesh.cells]
    return SimpleNamespace(
        points=mesh.points, cells=cells, point_data=mesh.point_data, cell_data=mesh.cell_data
    )


def read(source: Source) -> Model:
    name = format_of(source).name
    with unmarked(name, source) as path:
        return model_of([dataset_of(apart(name, _read, name, path))])
