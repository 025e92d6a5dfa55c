"""Films, written a frame at a time. Neither format has partial alpha, so frames are laid on white."""

import errno
import os
import shutil
import struct
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import chain
from numbers import Real
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from swr.errors import InputError
from swr.image.atomic import replacing
from swr.image.pixels import on_white

Size = tuple[int, int]

FEWEST_FPS = 0.01
_GIF_LOOP_FOR_EVER = b"!\xff\x0bNETSCAPE2.0\x03\x01\0\0\0"
# Players guess the colour space from the picture's size unless the film states it. From version 7.1, ffmpeg
# takes that from the frames and not from its options, so a filter tags them.
_H264 = (
    "-vf scale=out_color_matrix=bt709:flags=accurate_rnd,format=yuv420p"
    ",setparams=range=tv:colorspace=bt709:color_primaries=bt709:color_trc=iec61966-2-1"
    " -c:v libx264 -crf 18 -movflags +faststart -f mp4"
)
_BROKEN_PIPE = (errno.EPIPE, errno.EINVAL)  # the second is Windows's
_GETTING_FFMPEG = "(apt install ffmpeg, brew install ffmpeg or conda install ffmpeg); a .gif needs nothing"


def _gif(file: BinaryIO, pictures: Iterator[Any], size: Size, fps: float) -> None:
    """Write a GIF frame by frame. Pillow's own animated writer would keep every frame in memory."""
    from PIL import GifImagePlugin, Image

    file.write(b"GIF89a" + struct.pack("<HH3x", *size) + _GIF_LOOP_FOR_EVER)
    for number, picture in enumerate(pictures):
        hundredths = round(100 * (number + 1) / fps) - round(100 * number / fps)  # rounding does not add up
        indexed = picture.quantize(256, Image.Quantize.MEDIANCUT)  # the octree bands smooth shading
        file.writelines(GifImagePlugin.getdata(indexed, duration=10 * hundredths, include_color_table=True))
    file.write(b";")


def _mp4(file: BinaryIO, pictures: Iterator[Any], size: Size, fps: float) -> None:
    width, height = (side + side % 2 for side in size)  # H.264 halves the chroma, so sides are even
    padding = ((0, height - size[1]), (0, width - size[0]), (0, 0))
    source = f"-v error -y -f rawvideo -pix_fmt rgb24 -s {width}x{height} -framerate {fps!r} -i pipe:0"
    command = ["ffmpeg", *source.split(), *_H264.split(), f"file:{file.name}"]
    with tempfile.TemporaryFile() as log:
        ffmpeg = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log)
        assert ffmpeg.stdin
        try:
            with ffmpeg.stdin as pipe:
                for picture in pictures:
                    pipe.write(np.pad(np.asarray(picture), padding, "edge").tobytes())
            status = ffmpeg.wait()
        except OSError as error:
            if error.errno not in _BROKEN_PIPE or not (status := ffmpeg.wait()):  # its log says why it left
                raise
        finally:
            ffmpeg.kill()
            ffmpeg.wait()
        if status:
            log.seek(0)
            raise _failure(status, log.read())


def _failure(status: int, log: bytes) -> OSError:
    reason = log.decode(errors="replace").partition("\n")[0].strip()
    return OSError(f"ffmpeg failed with status {status}: {reason}")


def _check_ffmpeg() -> None:
    if not (program := shutil.which("ffmpeg")):
        raise OSError(f"MP4 needs ffmpeg on the PATH {_GETTING_FFMPEG}")
    _check_libx264(program)


@cache  # only success is remembered
def _check_libx264(program: str) -> None:
    command = [program, "-hide_banner", "-encoders"]
    listing = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    if listing.returncode:
        raise _failure(listing.returncode, listing.stderr)
    if b"libx264" not in listing.stdout.split():
        raise OSError(f"MP4 needs an ffmpeg with libx264, which {program} lacks {_GETTING_FFMPEG}")


class Encoder(NamedTuple):
    write: Callable[[BinaryIO, Iterator[Any], Size, float], None]
    most_fps: int


_ENCODERS = {".gif": Encoder(_gif, 50), ".mp4": Encoder(_mp4, 1000)}  # browsers slow a quicker GIF down


def is_film(path: str | os.PathLike[Any]) -> bool:
    return Path(path).suffix.lower() in _ENCODERS


def encoder_for(path: Path) -> Encoder:
    if not is_film(path):
        raise InputError(f"cannot write {path}: the extension for a film must be {' or '.join(_ENCODERS)}")
    encoder = _ENCODERS[path.suffix.lower()]
    if encoder.write is _mp4:
        try:
            _check_ffmpeg()
        except OSError as error:
            raise InputError(f"cannot write {path}: {error}") from None
    return encoder


def _pictures(path: Path, frames: Iterable[np.ndarray]) -> Iterator[Any]:
    shape = None
    for number, frame in enumerate(map(np.asarray, frames)):
        if frame.dtype != np.uint8 or frame.shape[2:] not in ((3,), (4,)) or not frame.size:
            raise InputError(f"cannot write {path}: frame {number} is not (h, w, 3) or (h, w, 4) uint8")
        if (shape := shape or frame.shape[:2]) != frame.shape[:2]:
            raise InputError(f"cannot write {path}: frame {number} differs in size from the first")
        yield on_white(frame)


def write_film(path: str | os.PathLike[Any], frames: Iterable[np.ndarray], fps: float = 30) -> None:
    """Write RGB or RGBA frames of one size as a looping GIF or an H.264 MP4, atomically."""
    encoder = encoder_for(path := Path(path))
    if not (isinstance(fps, Real) and FEWEST_FPS <= float(fps) <= encoder.most_fps):
        raise InputError(f"cannot write {path}: fps must be {FEWEST_FPS} to {encoder.most_fps}, not {fps!r}")
    with replacing(path) as file:
        pictures = _pictures(path, frames)
        if (first := next(pictures, None)) is None:
            raise InputError(f"cannot write {path}: a film needs at least one frame")
        encoder.write(file, chain([first], pictures), first.size, float(fps))
