"""The debug variables, declared once."""

import os
from typing import Any, NamedTuple

from swr.errors import InputError
from swr.knobs import boolean


class Variables(NamedTuple):
    GALLIUM_PRINT_OPTIONS: bool = False
    GALLIUM_DUMP_CPU: bool = False
    SWR_PRINT_INFO: bool = False
    TGSI_PRINT_SANITY: bool = False
    GALLIUM_TRACE: str = ""
    GALLIUM_RBUG: bool = False


def _read(name: str, text: str) -> Any:
    try:
        return boolean(text) if Variables.__annotations__[name] is bool else text
    except ValueError:
        raise InputError(f"{name} must be true or false, not {text!r}") from None


def read_variables() -> Variables:
    given = {name: os.environ.get(name) for name in Variables._fields}
    return Variables(**{name: _read(name, text) for name, text in given.items() if text})
