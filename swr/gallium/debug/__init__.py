"""Gallium's debug variables. Each new screen reads them, and a tool is imported only if its own is set."""

from typing import TYPE_CHECKING

from swr.gallium.debug.variables import Variables, read_variables

if TYPE_CHECKING:
    from swr.gallium.screen import Screen


def attach(screen: "Screen") -> None:
    if (variables := read_variables()) != Variables():
        from swr.gallium.debug.tools import start_tools

        start_tools(screen, variables)
