"""File names and titles with fields, such as "{stem}_{index:04}.png". Braces in a value stay text."""

import re
from collections.abc import Mapping
from string import Formatter

from swr.errors import InputError

_SAMPLES = {"stem": "a", "folder": "a", "index": 0, "time": 0.0, "view": "a", "frame": 0}
_SANE_FORMAT = re.compile(r"(?!.*\d{4})[^{}]*")


class Template:
    def __init__(self, text: str) -> None:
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
        return "".join(
            words + (format(values[field], style or (".12g" if field == "time" else "")) if field else "")
            for words, field, style, _ in self._parts
        )


def _suits(style: str, sample: object) -> bool:
    try:
        return bool(_SANE_FORMAT.fullmatch(style) and format(sample, style) is not None)
    except ValueError:
        return False
