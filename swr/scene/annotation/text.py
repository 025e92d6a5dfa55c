"""Sets words in pixels: plain ones with Pillow, and maths with Matplotlib."""

import re
import threading
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from swr.errors import InputError
from swr.image.extras import import_extra

_FONT = Path(__file__).with_name("fonts") / "DejaVuSans.ttf"
_DOLLAR = re.compile(r"(?<!\\)\$")
_parsing = threading.Lock()  # Matplotlib has one parser of maths


def escaped(name: str) -> str:
    """Text that reads as just this name, whatever is in it."""
    return name.replace("$", r"\$")


def has_maths(text: str) -> bool:
    return any((count := len(_DOLLAR.findall(line))) and count % 2 == 0 for line in text.splitlines())


def plain(text: str) -> str:
    """What a text without maths reads as."""
    return text.replace(r"\$", "$")


@lru_cache(maxsize=16)
def _font(size: int) -> Any:
    from PIL import ImageFont

    return ImageFont.truetype(_FONT, size, layout_engine=ImageFont.Layout.BASIC)


def _formula(line: str, size: int) -> np.ndarray:
    mathtext, fonts = (import_extra(f"matplotlib.{name}", "$maths$") for name in ("mathtext", "font_manager"))
    font = fonts.FontProperties(family="DejaVu Sans", size=size, math_fontfamily="dejavusans")
    try:
        with _parsing:
            parsed = mathtext.MathTextParser("agg").parse(line, 72, font)
    except (ValueError, RecursionError) as error:
        cause = str(error).strip().splitlines()[-1].partition(": ")[2].partition("  (at ")[0]
        raise InputError(f"the maths in {line} is not valid: {cause}; write \\$ for a dollar sign") from None
    coverage, (ascent, descent) = np.asarray(parsed.image), _font(size).getmetrics()
    below = round(parsed.depth) + 1
    return np.pad(coverage, ((max(ascent + below - len(coverage), 0), max(descent - below, 0)), (0, 0)))


def _line(line: str, size: int) -> np.ndarray:
    from PIL import Image, ImageDraw

    if has_maths(line):
        return _formula(line, size)
    font = _font(size)
    image = Image.new("L", (round(font.getlength(plain(line))) + 2, sum(font.getmetrics())))
    ImageDraw.Draw(image).text((1, 0), plain(line), 255, font)
    return np.asarray(image)


@lru_cache(maxsize=512)
def lettering(text: str, size: int) -> np.ndarray:
    """The coverage of each pixel, from 0 to 255. Lines are centred."""
    lines = [_line(line, size) for line in text.splitlines() or [""]]
    spares = (max(each.shape[1] for each in lines) - line.shape[1] for line in lines)
    return np.vstack([np.pad(each, ((0, 0), (n // 2, n - n // 2))) for each, n in zip(lines, spares)])


def whole_size(size: float) -> int:
    return max(round(size), 1)


def measured(text: str, size: float) -> tuple[int, int]:
    """The width and the height, at `size` pixels to the em."""
    height, width = lettering(text, whole_size(size)).shape
    return width, height


def checked(name: str, text: Any) -> str:
    """Return a string whose maths, if it has any, is valid."""
    if not isinstance(text, str):
        raise InputError(f"{name} must be a string, not {text!r}")
    if has_maths(text):
        lettering(text, 12)
    return text
