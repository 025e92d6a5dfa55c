"""OBJ's material libraries. A model is worth drawing without them, so their faults only warn."""

import math
import re
from collections.abc import Container
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from swr.errors import InputError
from swr.image.pixels import from_linear
from swr.io.encoding import without_bom
from swr.io.materials import Paint, forgiving, textured, warn_without
from swr.io.source import Source
from swr.scene.convert.diffuse import texture_tint
from swr.scene.convert.pbr import at_one_size
from swr.scene.material.material import Material
from swr.scene.material.texture import Texture

# What may come before a map's file name: "-s 2 2 1", "-clamp on", "-imfchan r".
_MAP_OPTIONS = re.compile(r"(?:-[a-zA-Z]+(?:\s+(?:[-+.,\deE]+|on|off|[rgbmlz])(?=\s))+\s+)*")
CONTINUATION = re.compile(rb"[ \t]\\(?:\r\n?|\n)[ \t]*+")  # of a statement, on the next line
_COMMENT_LINE = re.compile(rb"(?<![^\r\n])[ \t]*+#[^\r\n]*")
_XYZ_TO_SRGB = np.array([(3.2406, -1.5372, -0.4986), (-0.9689, 1.8758, 0.0415), (0.0557, -0.2040, 1.0570)])
_LUMINANCE = np.array([0.299, 0.587, 0.114], np.float32)
_CHANNELS = {"r": 0, "g": 1, "b": 2, "m": 3}
_SKETCHUP = b"# Exported from SketchUp"  # beside a texture, its Kd is that texture's mean colour


class Map(NamedTuple):
    """A texture map: its picture, and the options that come before its file name."""

    picture: Texture
    scale: tuple[float, ...]
    offset: tuple[float, ...]
    is_clamped: bool
    levels: tuple[float, ...]  # a base, and a gain
    channel: str

    def leveled(self, values: np.ndarray) -> np.ndarray:
        base, gain = self.levels
        table = np.rint(255 * base + gain * np.arange(256)).clip(0, 255).astype(np.uint8)
        return values if self.levels == (0, 1) else table[values]

    def alphas(self) -> np.ndarray:
        """The map as opacity: the channel that it names, or else its picture's alpha or brightness."""
        pixels = self.picture.pixels
        channel = _CHANNELS.get(self.channel or ("l" if self.picture.is_opaque else "m"), 4)
        if channel < pixels.shape[2]:
            return self.leveled(pixels[..., channel, None])
        return self.leveled(np.rint(pixels[..., :3] @ _LUMINANCE[:, None]).astype(np.uint8))


def read_library(source: Source, reference: str, wanted: set[str]) -> dict[str, Paint]:
    """The wanted materials of the MTL files that one statement names, each from the first that has it."""
    materials: dict[str, Paint] = {}
    for file_name in _libraries(source, reference):
        with forgiving(source, "material library"):
            materials |= _Library(source, source.find(file_name)).paints(wanted - materials.keys())
    return materials


def _libraries(source: Source, reference: str) -> list[str]:
    """The file names in an `mtllib` statement, whose spaces either belong to one name or part several."""
    whole, names = reference.strip('"'), reference.split()

    def exists(name: str) -> bool:
        with suppress(InputError):
            return bool(source.find(name))
        return False

    are_several = all(name.lower().endswith(".mtl") or exists(name) for name in names)
    return names if are_several and not exists(whole) else [whole]


def _definitions(text: bytes) -> dict[str, dict[str, str]]:
    definitions: dict[str, dict[str, str]] = {}
    statements: dict[str, str] = {}
    for line in CONTINUATION.sub(b" ", _COMMENT_LINE.sub(b"", text)).splitlines():
        keyword, rest, *_ = [*line.decode(errors="surrogateescape").split(maxsplit=1), "", ""]
        if keyword.lower() == "newmtl":
            statements = definitions[rest.strip()] = {}
        statements[keyword.lower()] = rest.strip()
    return definitions


def _numbers(text: str) -> list[float]:
    """The numbers that a text begins with; none if any of them is not finite."""
    numbers = []
    for word in text.replace(",", ".").split():
        try:
            numbers.append(float(word))
        except ValueError:
            break
    return numbers if all(map(math.isfinite, numbers)) else []


def _fractions(text: str) -> list[float]:
    return [min(max(number, 0), 1) for number in _numbers(text.removeprefix("-halo"))]


def _option(options: str, name: str, *defaults: float) -> tuple[float, ...]:
    given = _numbers(options.partition(name)[2])
    return (*given, *defaults[len(given) :])[: len(defaults)]


def _word_after(options: str, name: str) -> str:
    return next(iter(options.partition(name)[2].split()), "")


class _Library:
    """One MTL file. Materials that name the same pictures share their texture."""

    def __init__(self, model: Source, path: Path) -> None:
        self._text = without_bom(model.read_named(path))
        self._source = Source(path, chain=(*model.chain, model))
        self._pictures, self._texture = dict[Path, Material](), cache(self._new_texture)
        self._has_mean_colors = _SKETCHUP in self._text

    def paints(self, wanted: Container[str]) -> dict[str, Paint]:
        return {name: self._paint(each) for name, each in _definitions(self._text).items() if name in wanted}

    def _paint(self, statements: dict[str, str]) -> Paint:
        color, colors = self._color(statements.get("kd", "")), self._map(statements.get("map_kd", ""))
        keywords: dict[str, Any] = {}
        if not colors and color is not None and not any(color):  # it is black, unless it glows
            glow, colors = self._color(statements.get("ke", "")), self._map(statements.get("map_ke", ""))
            if colors or any(glow or ()):
                color, keywords["lighting"] = glow, "none"
            elif "map_kd" in statements:
                color = None
        if colors:
            color = None if self._has_mean_colors else texture_tint(color)

        alphas = self._map(statements.get("map_d", ""))
        if colors and alphas and (colors.scale, colors.offset) != (alphas.scale, alphas.offset):
            cause = f"{statements['newmtl']:.60} lays its map_d and its map_Kd differently"
            warn_without(self._source, "map_d", cause)  # an object has one set of coordinates
            alphas = None
        dissolve, clarity = (_fractions(statements.get(keyword, "")) for keyword in ("d", "tr"))
        # Tr is the opposite of d, but some programs write "Tr 1" for opaque, and "d 0" beside a map_d.
        keywords["opacity"] = (
            (dissolve[0] or float(bool(alphas))) if dissolve else (1 - clarity[0] or 1) if clarity else 1
        )
        if not (laid := colors or alphas):
            return Paint(Material(color, **keywords))
        keywords["texture"] = self._texture(colors, alphas)
        keywords["texture_wrap"] = "clamp" if laid.is_clamped else None
        return Paint(Material(color, **keywords), laid.scale, laid.offset)

    def _color(self, statement: str) -> tuple[float, ...] | None:
        """Parse a colour: RGB, or CIE XYZ after the word "xyz". One number stands for all three."""
        form = statement.lower()
        if form.startswith("spectral"):
            warn_without(self._source, "colour", "swr does not read spectral curves")
        if form.startswith("xyz") and (xyz := _numbers(form.removeprefix("xyz"))):
            return tuple(from_linear(np.nan_to_num(_XYZ_TO_SRGB @ (xyz * 3)[:3])).tolist())
        return tuple((_fractions(statement) * 3)[:3]) or None

    def _map(self, statement: str) -> Map | None:
        reference = _MAP_OPTIONS.sub("", statement, count=1)
        material = textured(self._source, reference, self._pictures) if reference else None
        if not (material and material._texture):
            return None
        options = statement.removesuffix(reference)
        return Map(
            material._texture,
            scale=_option(options, "-s", 1, 1),
            offset=_option(options, "-o", 0, 0),
            is_clamped=_word_after(options, "-clamp") == "on",
            levels=_option(options, "-mm", 0, 1),
            channel=_word_after(options, "-imfchan"),
        )

    def _new_texture(self, colors: Map | None, alphas: Map | None) -> np.ndarray:
        """Join `map_Kd` and `map_d` into one texture. With no `map_d`, the colours keep their own alpha."""
        if colors and colors.levels == (0, 1) and not alphas:
            return np.asarray(colors.picture)
        pixels = colors.picture.pixels if colors else np.full((1, 1, 3), 255, np.uint8)
        rgb = colors.leveled(pixels[..., :3]) if colors else pixels
        channels = at_one_size(rgb, alphas.alphas() if alphas else pixels[..., 3:], self._source.expand)
        return np.asarray(Texture(np.dstack(channels)))
