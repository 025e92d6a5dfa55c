"""Decodes the pictures that a model names or holds."""

import io

import numpy as np

from swr.errors import InputError
from swr.image.pixels import pixels_of
from swr.io.source import Source, blaming_the_file

# Pillow knows many more, and runs another program for some. TGA has no signature, so it comes last.
_FORMATS = ("PNG", "JPEG", "WEBP", "BMP", "TIFF", "GIF", "DDS", "PPM", "TGA")
_BYTES_PER_PIXEL = 4


def decode_picture(content: bytes | memoryview, source: Source) -> np.ndarray:
    """Decode a picture to RGB or RGBA bytes, which count towards the source's limit on expansion."""
    from PIL import Image

    with blaming_the_file("picture"):
        try:
            image = Image.open(io.BytesIO(content), formats=_FORMATS)
        except Image.UnidentifiedImageError:
            raise InputError(f"the picture is damaged, or is none of {', '.join(_FORMATS)}") from None
        except Image.DecompressionBombError:
            raise InputError("the picture has more pixels than Pillow allows") from None
        source.expand(image.width * image.height * _BYTES_PER_PIXEL)
        return pixels_of(image)
