"""Every exception that swr raises on purpose."""

from collections.abc import Iterator
from contextlib import contextmanager


class Error(Exception):
    """The base of all swr errors. The message is one line that names the cause."""


class InputError(Error, ValueError):
    """An argument, a file or a knob is not valid. Nothing was changed."""


class KnobError(InputError):
    """The fault is a knob's, whatever was being done when the knobs were read."""


class ShaderError(Error):
    """A shader does not parse, is not well formed, or does not fit the stage it was given to."""


class DeviceLost(Error):
    """A worker process died. The work in flight is gone; the next frame starts new workers."""


class ShaderTimeout(DeviceLost, ShaderError):
    """A loop of a shader did not end. The context's work in flight is gone, and to try it again is no use."""


class OutOfMemory(Error, MemoryError):
    """The shared heap or the machine has no room for an allocation."""


@contextmanager
def reporting_memory() -> Iterator[None]:
    """Turns NumPy's MemoryError, which gives the size that was asked for, into ours."""
    try:
        yield
    except MemoryError as error:
        if isinstance(error, Error):
            raise
        raise OutOfMemory(str(error) or "out of memory") from None
