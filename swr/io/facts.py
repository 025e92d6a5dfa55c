"""What can be told of a file, for `swr info` and for jobs that share files out."""

import os
from pathlib import Path
from typing import Any

from swr.io.formats import objects_in
from swr.io.readers import READERS, read_model
from swr.io.source import Source, naming
from swr.io.vtk import collections
from swr.io.vtk.markup import parse
from swr.scene.summary import summary


def facts_of(path: str | os.PathLike[Any]) -> dict[str, Any]:
    """Plain data, fit for JSON. A series has its `times`, and the other facts of its first step."""
    with naming(path):
        model = read_model(Source(path))
        times = {"times": list(model.times)} if model.times else {}
        return {"points": model.point_count} | summary(objects_in(model)) | times


def piece_files(path: str | os.PathLike[Any]) -> list[Path]:
    """The pieces of a .pvtu or its kin, each of which loads alone. Any other file is its own one piece."""
    with naming(path):
        source = Source(path)
        if source.extension in READERS and source.extension.startswith(".pvt"):
            return collections.piece_files(parse(source).content, source)
        return [source.path]
