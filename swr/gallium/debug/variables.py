"""The debug variables, declared once."""

import os
from typing import Any, NamedTuple

from swr.knobs import switch


class Variables(NamedTuple):
    GALLIUM_PRINT_OPTIONS: bool = False
    GALLIUM_DUMP_CPU: bool = False
    SWR_PRINT_INFO: bool = False
    TGSI_PRINT_SANITY: bool = False
    GALLIUM_TRACE: str = ""
    GALLIUM_RBUG: bool = False


def read_variables() -> Variables:
    switches: dict[str, Any] = {name: switch(name) for name in Variables._fields if name != "GALLIUM_TRACE"}
    return Variables(GALLIUM_TRACE=os.environ.get("GALLIUM_TRACE", ""), **switches)
