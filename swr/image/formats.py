"""The picture formats, chosen by a file's extension."""

import os
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from swr.errors import InputError
from swr.image.atomic import check_writable, replacing

Writer = Callable[[BinaryIO, np.ndarray], None]


def _image(pixels: np.ndarray) -> Any:
    from PIL import Image

    return Image.fromarray(pixels)


def _png(file: BinaryIO, pixels: np.ndarray) -> None:
    """Run lengths alone take a third of the default's time, for a file that is about 5% larger."""
    _image(pixels).save(file, "PNG", compress_level=1, compress_type=zlib.Z_RLE)


def _jpeg(file: BinaryIO, pixels: np.ndarray) -> None:
    """JPEG has no alpha, so the picture is laid on white."""
    picture, paper = _image(pixels), _image(np.full((*pixels.shape[:2], 3), 255, np.uint8))
    paper.paste(picture, mask=picture)
    paper.save(file, "JPEG", quality=95, subsampling=0)


def _tiff(file: BinaryIO, pixels: np.ndarray) -> None:
    _image(pixels).save(file, "TIFF")


def _npy(file: BinaryIO, pixels: np.ndarray) -> None:
    np.save(file, pixels)


_EXACT: dict[str, Writer] = {".tif": _tiff, ".tiff": _tiff, ".npy": _npy}
_WRITERS: dict[str, dict[str, Writer]] = {
    "color": {".png": _png, ".jpg": _jpeg, ".jpeg": _jpeg, **_EXACT},
    "depth": _EXACT,
}


def _writer(path: Path, content: str) -> Writer:
    writers = _WRITERS[content]
    if path.suffix.lower() not in writers:
        raise InputError(
            f"cannot write {path}: the extension for {content} must be one of {', '.join(writers)}"
        )
    return writers[path.suffix.lower()]


def check_destination(path: str | os.PathLike[Any], content: str = "color") -> None:
    """Raise now what `write_image` would raise about the path, before the picture is made."""
    _writer(Path(path), content)
    check_writable(Path(path))


def write_image(path: str | os.PathLike[Any], pixels: np.ndarray, content: str = "color") -> None:
    """Write (h, w, 4) uint8 "color" or (h, w) float32 "depth", atomically."""
    write = _writer(Path(path), content)
    with replacing(Path(path)) as file:
        write(file, pixels)
