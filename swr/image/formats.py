"""The picture formats, chosen by a file's extension. Each output allows only those that can hold it."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from swr.errors import InputError
from swr.image import film, pixels
from swr.image.atomic import check_writable, replacing
from swr.image.extras import import_extra
from swr.image.png import png_chunks
from swr.image.tiff import write_tiff

Writer = Callable[[BinaryIO, np.ndarray], Any]


def _png(file: BinaryIO, image: np.ndarray, dpi: float | None = None) -> None:
    file.writelines(png_chunks(image, {}, dpi))


def _depth_png(file: BinaryIO, depth: np.ndarray, scale: float = pixels.DEPTH_SCALE) -> None:
    notes = {"depth_scale": repr(scale), "Description": "depth = value / depth_scale; 0 is the background"}
    file.writelines(png_chunks(pixels.depth_counts(depth, scale), notes))


def _jpeg(file: BinaryIO, color: np.ndarray, dpi: float | None = None) -> None:
    pixels.on_white(color).save(file, "JPEG", quality=95, subsampling=0, dpi=(min(dpi or 0, 65535),) * 2)


def _exr(channels: str, file: BinaryIO, image: np.ndarray) -> None:
    """Write an EXR file. Its only integers are unsigned, so an id of -1 becomes 4294967295."""
    exr = import_extra("OpenEXR", "EXR")
    planes = np.moveaxis(np.atleast_3d(image), -1, 0)
    planes = planes.astype(np.uint32 if image.dtype.kind == "i" else np.float32, order="C")
    header = {"compression": exr.ZIP_COMPRESSION, "type": exr.scanlineimage}
    try:
        exr.File(header, dict(zip(channels, planes))).write(file.name)
    except RuntimeError as error:
        raise OSError(str(error)) from error


def _after(convert: Callable[[np.ndarray], np.ndarray], write: Writer) -> Writer:
    return lambda file, image: write(file, convert(image))


def _exact(exr: Writer, tiff: Writer = write_tiff) -> dict[str, Writer]:
    return {".tif": tiff, ".tiff": tiff, ".npy": np.save, ".exr": exr}


_ONE, _THREE = _exact(partial(_exr, "Y")), _exact(partial(_exr, "RGB"))
_WRITERS: dict[str, dict[str, Writer]] = {
    "color": {".png": _png, ".jpg": _jpeg, ".jpeg": _jpeg}
    | _exact(_after(pixels.linear_light, partial(_exr, "RGBA"))),
    "depth": _exact(partial(_exr, "Z")) | {".png": _depth_png},
    "mask": {".png": _after(pixels.black_and_white, _png)}
    | _exact(partial(_exr, "Y"), _after(pixels.black_and_white, write_tiff)),
    "object_id": _ONE,
    "face_id": _ONE,
    "normal": _THREE,
    "vertex_ids": _THREE,
    "barycentric": _THREE,
}

_WITH_RESOLUTION: tuple[Any, ...] = _png, _jpeg, write_tiff


def is_vector(path: str | os.PathLike[Any]) -> bool:
    return Path(path).suffix.lower() in (".pdf", ".svg")


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"cannot write {path}: {error}") from None


def _writer(path: Path, output: str, depth_scale: float | None) -> Writer:
    writers, extension = _WRITERS[output], path.suffix.lower()
    if output == "color" and is_vector(path):
        raise InputError("a frame has only pixels; for PDF or SVG use swr.plot(objects).figure.savefig(path)")
    if extension not in writers:
        loss = f"{extension} would lose data; " if extension in _WRITERS["color"] else ""
        raise InputError(f"{loss}the extension for {output} must be one of {', '.join(writers)}")
    if extension == ".exr":
        import_extra("OpenEXR", "EXR")
    scale = pixels.checked_scale(depth_scale)
    return partial(_depth_png, scale=scale) if writers[extension] is _depth_png else writers[extension]


def check_destination(
    path: str | os.PathLike[Any], output: str = "color", *, depth_scale: float | None = None
) -> None:
    """Raise now what `write_image` would raise about the path, or `write_film` for the output "film"."""
    if output == "film":
        film.encoder_for(Path(path))
    elif output == "color" and is_vector(path):
        import_extra("matplotlib", "PDF or SVG")
    else:
        with _naming(Path(path)):
            _writer(Path(path), output, depth_scale)
    check_writable(Path(path))


def write_image(
    path: str | os.PathLike[Any],
    image: np.ndarray,
    output: str = "color",
    *,
    depth_scale: float | None = None,
    dpi: float | None = None,
) -> None:
    """Write one of a frame's outputs, or an (h, w) bool "mask", atomically.

    `depth_scale` is the counts to a unit of depth in a 16-bit PNG, 1000 by default. Other files ignore it.
    """
    with _naming(Path(path)):
        write: Any = _writer(Path(path), output, depth_scale)
    with replacing(Path(path)) as file, _naming(Path(path)):
        write(file, image, *[dpi] * (write in _WITH_RESOLUTION))
