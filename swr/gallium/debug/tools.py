"""Starts the tools that the variables ask for. A process has one of each, which all its screens share."""

from functools import cache

from swr.gallium.debug import printing
from swr.gallium.debug.inspecting import knobs_of
from swr.gallium.debug.prompt import Debugger
from swr.gallium.debug.sanity import SanityChecker
from swr.gallium.debug.tracing import tracer
from swr.gallium.debug.variables import Variables
from swr.gallium.debug.watching import Watcher, turn, watch
from swr.gallium.screen import Screen

_debugger, _sanity_checker, _tracer = cache(Debugger), cache(SanityChecker), cache(tracer)


def _watchers(variables: Variables) -> tuple[Watcher, ...]:
    """The outermost comes first, so a draw has been warned of when the prompt shows it."""
    watchers: list[Watcher] = []
    if variables.TGSI_PRINT_SANITY:
        watchers.append(_sanity_checker())
    if variables.GALLIUM_RBUG:
        watchers.append(_debugger())
    if variables.GALLIUM_TRACE:
        watchers.append(_tracer(variables.GALLIUM_TRACE))
    return tuple(watchers)


def _print(screen: Screen, variables: Variables) -> None:
    if variables.GALLIUM_PRINT_OPTIONS:
        printing.print_once(printing.option_lines(variables, knobs_of(screen)))
    if variables.GALLIUM_DUMP_CPU:
        printing.print_once(printing.cpu_lines())
    if variables.GALLIUM_DUMP_CPU or variables.SWR_PRINT_INFO:
        printing.print_once([printing.detected_line()])


def start_tools(screen: Screen, variables: Variables) -> None:
    with turn:  # or two threads could each start one
        _print(screen, variables)
        if watchers := _watchers(variables):
            watch(screen, watchers)
