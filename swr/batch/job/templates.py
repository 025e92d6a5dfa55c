"""File names and titles with fields, such as "{stem}_{index:04}.png". Braces in a value stay text."""

import re
from collections.abc import Mapping
from string import Formatter

from swr.errors import InputError
from swr.scene.annotation.text import escaped, has_maths

_SAMPLES = {"stem": "a", "folder": "a", "index": 0, "time": 0.0, "view": "a", "frame": 0}
_SANE_FORMAT = re.compile(r"(?!.*\d{4})[^{}]*")
_MATHS = re.compile(r"(?<!\\)\$.*?(?<!\\)\$")
_FIELD_OR_BRACE = re.compile(rf"(\{{(?:{'|'.join(_SAMPLES)})(?::[^{{}}]*)?\}})|[{{}}]")


class Template:
    """In a title, a value is never maths, and the braces of maths need no doubling."""

    def __init__(self, text: str, is_title: bool = False) -> None:
        self._is_title = is_title
        if is_title and has_maths(text):
            text = _MATHS.sub(lambda maths: _with_doubled_braces(maths[0]), text)
        try:
            self._parts = list(Formatter().parse(text))
        except ValueError as error:
            raise InputError(f"{error}; write {{{{ and }}}} for the braces themselves") from None
        self.fields = {field for _, field, _, _ in self._parts if field is not None}
        for _, field, style, conversion in self._parts:
            if field is None:
                continue
            if field not in _SAMPLES:
                known = ", ".join(f"{{{name}}}" for name in _SAMPLES)
                raise InputError(f"there is no field {{{field}}}; choose from {known}, or double the braces")
            if conversion or not _suits(style or "", _SAMPLES[field]):
                raise InputError(f"{{{field}}} cannot have the format {conversion or style!r}")

    def filled(self, values: Mapping[str, object]) -> str:
        def value(field: str, style: str | None) -> str:
            written = format(values[field], style or (".12g" if field == "time" else ""))
            return escaped(written) if self._is_title else written

        return "".join(
            words + (value(field, style) if field else "") for words, field, style, _ in self._parts
        )

    @property
    def sample(self) -> str:
        return self.filled(_SAMPLES)


def _with_doubled_braces(maths: str) -> str:
    """Double those that are not a field's. Maths that has a doubled one is taken to have them all so."""
    return maths if "{{" in maths else _FIELD_OR_BRACE.sub(lambda found: found[1] or 2 * found[0], maths)


def _suits(style: str, sample: object) -> bool:
    try:
        return bool(_SANE_FORMAT.fullmatch(style) and format(sample, style) is not None)
    except ValueError:
        return False
