"""Keeps a byte-order mark from the readers that open a file themselves, and would take it for content."""

import codecs
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from swr.errors import InputError
from swr.io.source import Source

_IN_ONE_FILE = "Gmsh", "Medit", "SU2", "Tecplot", "AVS"
_NAMING_OTHERS = "EnSight", "MetaImage", "NRRD"  # a copy elsewhere would not find them


@contextmanager
def unmarked(format_name: str, source: Source) -> Iterator[Path]:
    """Yield the file's absolute path, or that of a copy without its mark."""
    if format_name not in _IN_ONE_FILE + _NAMING_OTHERS or source.head(3) != codecs.BOM_UTF8:
        yield source.path.absolute()
    elif format_name in _NAMING_OTHERS:
        raise InputError(f"{format_name} may not begin with a byte-order mark: save the file without one")
    else:
        with TemporaryDirectory(prefix="swr-") as folder:
            with source.path.open("rb") as file, (path := Path(folder, source.path.name)).open("wb") as copy:
                file.seek(len(codecs.BOM_UTF8))
                shutil.copyfileobj(file, copy)
            yield path
