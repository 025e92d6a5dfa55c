"""What the names in a table's header mean."""

import re
from typing import NamedTuple

from swr.io.maps import FOOT, SURVEY_FOOT, Units

_METRES = {
    name: metres
    for metres, names in {
        1.0: "m metre metres meter meters masl",
        FOOT: "ft feet foot ift",
        SURVEY_FOOT: "usft ftus sft",
        1000.0: "km",
        0.01: "cm",
        0.001: "mm",
    }.items()
    for name in names.split()
}
_DEGREES = ("deg", "degree", "degrees", "dd", "\N{DEGREE SIGN}")
_BRACKETED = re.compile(r"\([^()]*\)|\[[^][]*\]")
_WORD = re.compile(r"[^\W_]+|\N{DEGREE SIGN}")
_PREFIX = "(?:pos|position|points?|coords?|coordinates?|loc|location|centroid|cent(?:er|re)|utm|gps|decimal)?"
_SUFFIX = f"(?:coord|coordinate|pos|position|utm|wgs84)?(?:{'|'.join([*_METRES, *_DEGREES])})?"
_HEIGHT = "elev|elevation|height|altitude|alt|(?:ellips|ortho)[a-z]*height|ele|up|rl|h(?:oe|ö)he"
_DEPTH = "depth"


class _AxisNames(NamedTuple):
    """Patterns for one way to name the columns of x, y and z."""

    x: str
    y: str
    z: tuple[str, ...] = ("z", _HEIGHT, "h", _DEPTH)  # in order of preference


_GEOGRAPHIC = _AxisNames("lon|long|lng|longitude", "lat|latitude")
_INITIALS = _AxisNames("e", "n", ("z", _HEIGHT, "h|u"))  # without a height, e and n could mean anything
_AXIS_NAMES = (
    _AxisNames("x", "y", ("z",)),
    _AxisNames("points0", "points1", ("points2",)),
    _AxisNames("easting|east|rechtswert|ostwert", "northing|north|hochwert|nordwert"),
    _GEOGRAPHIC,
    _AxisNames("x", "y"),
    _INITIALS,
)
_COLORS = ("r g b", "red green blue", "rf gf bf")
_NORMALS = ("nx ny nz", "normalx normaly normalz", "normals0 normals1 normals2")
_COUNTER = re.compile(
    r"(?:point|node|row)?(?:id|index|number|no|nr)|t|time[a-z]*|date[a-z]*|step|iter[a-z]*|epoch|frame|year|day"
)
_PLACEHOLDER = re.compile(r"(?:[cpvx]|col|column|field|var|pc|dim|axis|coord)?[0-9]+")
_PROSE = re.compile(
    r"\b(?:points|cloud|survey|scan|file|data|export\w*|created|generated|by|of|from|the)\b|:|[.]$"
)


def _plain(name: str) -> str:
    return "".join(_WORD.findall(_BRACKETED.sub("", name.lower())))


def _column(names: list[str], pattern: str) -> int | None:
    """The first column whose name matches. A bare name is preferred to one with a unit or a prefix."""
    plain = list(map(_plain, names))
    patterns = pattern, f"{_PREFIX}(?:{pattern}){_SUFFIX}"
    return next((at for each in patterns for at, name in enumerate(plain) if re.fullmatch(each, name)), None)


def coordinate_names(names: list[str]) -> list[int]:
    """The columns that are named as x, y and z; or as x and y alone; or none."""
    if _column(names, "w|width") is not None:  # then a height is that of a box
        names = ["" if _plain(name) in ("h", "height") else name for name in names]
    found = []
    for axes in _AXIS_NAMES:
        heights = (_column(names, pattern) for pattern in axes.z)
        height = next((z for z in heights if z is not None), None)
        columns = _column(names, axes.x), _column(names, axes.y), height
        if None not in columns[:2] and (columns[2] is not None or axes is not _INITIALS):
            found.append([column for column in columns if column is not None])
    return max(found, key=len, default=[])


def _triple(names: list[str], spellings: tuple[str, ...]) -> list[int]:
    plain = list(map(_plain, names))
    triples = (triple for triple in map(str.split, spellings) if set(triple) <= set(plain))
    return [plain.index(name) for name in next(triples, [])]


def color_names(names: list[str]) -> list[int]:
    return _triple(names, _COLORS)


def normal_names(names: list[str]) -> list[int]:
    return _triple(names, _NORMALS)


def is_counter(name: str) -> bool:
    """Whether a column of this name numbers the rows or gives their times, and so is no coordinate."""
    return bool(_COUNTER.fullmatch(_plain(name)) or _COUNTER.fullmatch(re.split(r"[\W_]", name.lower())[0]))


def are_placeholders(names: list[str]) -> bool:
    """Whether the names say nothing, as a, b and c do, or V1, V2 and V3."""
    plain = list(map(_plain, names))
    return "".join(plain) in ("", "abc", "ijk", "pqr", "uvw") or all(map(_PLACEHOLDER.fullmatch, plain))


def are_a_header(words: list[str], width: int, is_comment: bool) -> bool:
    """Whether words that could be a title or a remark name this many columns. A name may be several words."""
    is_prose = bool(_PROSE.search(" ".join(words).lower()))
    if len(words) != width:
        return len(words) > width and is_counter(words[0]) and not is_prose
    return any(map(is_counter, words)) or bool(coordinate_names(words)) or not (is_prose or is_comment)


def named_units(names: list[str], units: list[str]) -> Units:
    """The units that the names of the three coordinates state, or the row of units below them."""
    words = [
        _WORD.findall(re.sub("(?<=[a-z])(?=[A-Z])", " ", f"{a} {b}").lower()) for a, b in zip(names, units)
    ]
    ground, _, height = (next((_METRES[word] for word in each if word in _METRES), None) for each in words)
    if _column(names[:1], _GEOGRAPHIC.x) is not None or set(words[0]) & set(_DEGREES):
        is_depth = _column(names[2:], _DEPTH) is not None
        return Units(not ground, ground, -(height or 1) if is_depth else height)
    return Units(False if ground else None, ground, height)
