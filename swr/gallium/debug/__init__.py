"""The profiler's hook and the tools of Gallium's debug variables. Each is imported only if it is asked for.

A process has one of each tool, which all its screens share.
"""

from collections.abc import Callable
from functools import cache

from swr.gallium.debug.interception import Interceptor, call_lock, one_at_a_time
from swr.gallium.debug.variables import Variables, read_variables
from swr.knobs import Knobs


@cache
def _start(tool: Callable[..., Interceptor], *arguments: str) -> Interceptor:
    return tool(*arguments)


def _tools(variables: Variables, knobs: Knobs) -> list[Interceptor]:
    """Start the tools. The outermost comes first, so a draw has been warned of when the prompt shows it."""
    from swr.gallium.debug import printing, prompt, sanity, tracing

    printing.print_for(variables, knobs)
    tools = [_start(sanity.SanityChecker)] if variables.TGSI_PRINT_SANITY else []
    tools += [_start(prompt.Debugger)] if variables.GALLIUM_RBUG else []
    tools += [_start(tracing.tracer, variables.GALLIUM_TRACE)] if variables.GALLIUM_TRACE else []
    return [one_at_a_time, *tools] if tools else []


def interceptors_for(knobs: Knobs) -> tuple[Interceptor, ...]:
    """Start what a new screen's knobs and the debug variables ask for."""
    interceptors = []
    if (variables := read_variables()) != Variables():
        with call_lock:  # or two threads could each start a tool
            interceptors = _tools(variables, knobs)
    if knobs.ENABLE_RDTSC:
        from swr.gallium.debug.profiling import profile_call

        interceptors.append(profile_call)
    return tuple(interceptors)
