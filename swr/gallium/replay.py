"""Makes the calls of a trace again. The file can name only public methods of `Screen` and `Context`."""

import os
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from swr.errors import InputError, ShaderError
from swr.gallium.debug import pictures, values
from swr.gallium.debug.inspecting import finish_jobs
from swr.gallium.debug.interception import BEGIN_RECORDING, END_RECORDING, Call, end_recording, public_methods
from swr.gallium.debug.trace_file import Entry, Truncated, error_at, read_entries
from swr.gallium.debug.variables import read_variables
from swr.gallium.exports import BlitImage, Context, DrawList, Resource, Snapshot, Transfer, TransferUsage
from swr.gallium.screen import Screen
from swr.image import check_destination
from swr.knobs import DECLARATIONS, TESSELLATION, TOSS
from swr.state.formats import layout

# No other knob changes a pixel, and a file must not choose where code is loaded from or written to.
_REPLAYED_KNOBS = {name for name, knob in DECLARATIONS.items() if knob.group in (TOSS, TESSELLATION)}
# From these the program may have learned that its jobs were done, and gone on to write without waiting.
_POLLS = ("fence_finish", "get_query_result", "is_resource_referenced")
# What a line that is well formed JSON, but no valid call, can end in.
_REFUSALS = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError, ShaderError)


@dataclass
class Outcome:
    calls: int = 0
    reads: int = 0  # maps for reading, and snapshots
    differing_lines: list[int] = field(default_factory=list)  # of those that read other bytes than at first

    def __str__(self) -> str:
        replayed = f"replayed {self.calls:,} call{'s' * (self.calls != 1)}"
        if lines := self.differing_lines:
            return f"{replayed}; {len(lines):,} of {self.reads:,} reads differ, the first on line {lines[0]}"
        if not self.reads:
            return f"{replayed}; the program mapped nothing to compare with"
        return f"{replayed}; the same pixels in {self.reads:,} of {self.reads:,} reads"


def _is_color(resource: Resource) -> bool:
    row = layout(resource.format)
    return row.can_render and not (resource.is_buffer or row.is_depth_stencil or row.is_pure_integer)


class _LastFrame:
    """The picture at the last end of a frame, or else the last colour that was read."""

    def __init__(self) -> None:
        self._ended: np.ndarray | None = None
        self._read: np.ndarray | None = None  # since then
        self._straight_alpha = False  # whether the program resolves its samples so

    @property
    def pixels(self) -> np.ndarray | None:
        return self._read if self._ended is None else self._ended

    def note(self, call: Call, result: Any) -> None:
        if isinstance(result, Transfer) and TransferUsage.READ in result.usage and _is_color(result.resource):
            image = pictures.image_of(result.resource, result.level, result.box.z)
            self._read = pictures.read_pixels(call.target, image)
        elif isinstance(result, Snapshot) and _is_color((surface := call.arguments["surface"]).texture):
            self._straight_alpha = bool(call.arguments.get("straight_alpha"))
            self._read = pictures.read_pixels(
                call.target, pictures.surface_image(surface), self._straight_alpha
            )
        elif call.ends_frame:
            context = call.arguments.get("context", call.target)
            if shown := self._shown(call, context):
                self._ended = pictures.read_pixels(context, shown, self._straight_alpha)
            elif self._read is not None:
                self._ended = self._read
            self._read = None

    def _shown(self, call: Call, context: Context) -> BlitImage | None:
        if (resource := call.arguments.get("resource")) and not resource.is_buffer:
            return pictures.image_of(resource)
        surface = next(filter(None, context.state.framebuffer.cbufs), None)
        if surface and not surface.texture.is_destroyed and (call.method == "flush" or self._read is None):
            return pictures.surface_image(surface)
        return None


class _Player:
    def __init__(self, frame: _LastFrame | None) -> None:
        self.outcome, self._frame = Outcome(), frame
        self._objects: dict[int, Any] = {}
        self._contexts: dict[int, Context] = {}
        self._recordings: dict[object, AbstractContextManager[DrawList]] = {}

    def play(self, line: int, entry: Entry) -> None:
        match entry:
            case {"call": str(), "raised": str()}:
                pass  # it changed nothing
            case {"call": "transfer_map", "returned": None}:
                pass  # it would have blocked
            case {"call": str(method), "on": int(target), "with": dict(given)}:
                callee = values.known("object", target, self._objects)
                self._call(line, entry, Call(callee, method, values.decode_named(given, self._objects)))
            case {"screen": int(number), "knobs": dict(knobs)}:
                self._objects[number] = Screen({name: knobs[name] for name in _REPLAYED_KNOBS & knobs.keys()})
            case {"write": int(owner), "offset": int(offset), "data": str(data)}:
                self._write(values.known("object", owner, self._objects), offset, data)
            case {"release": list(numbers)}:
                for number in numbers:
                    self._objects.pop(number, None)
                    self._contexts.pop(number, None)
            case _:
                raise InputError("this is not an entry of a trace")

    def _invoke(self, call: Call) -> Any:
        target, method, arguments = call
        if not isinstance(target, Screen | Context):
            raise InputError(f"a {type(target).__name__} takes no calls")
        if method == END_RECORDING and target in self._recordings:
            return end_recording(self._recordings.pop(target), **arguments)
        kind = Screen if isinstance(target, Screen) else Context
        values.known(f"{kind.__name__} method", method, public_methods(kind))
        if method == "transfer_map" and "usage" in arguments:
            arguments["usage"] &= ~TransferUsage.DONTBLOCK
        result = getattr(target, method)(**arguments)
        if method == BEGIN_RECORDING:
            self._recordings[target] = result
            return result.__enter__()
        return result

    def _call(self, line: int, entry: Entry, call: Call) -> None:
        result = self._invoke(call)
        self.outcome.calls += 1
        if call.method in (*_POLLS, "end_query"):
            finish_jobs(self._contexts.values())
        if "made" in entry:
            self._objects[entry["made"]] = result
            if isinstance(result, Context):
                self._contexts[entry["made"]] = result
        if "checksum" in entry:
            self.outcome.reads += 1
            if values.checksum(result.data) != entry["checksum"]:
                self.outcome.differing_lines.append(line)
        if self._frame:
            self._frame.note(call, result)

    def _write(self, owner: Any, offset: int, data: str) -> None:
        mapped = owner.data if isinstance(owner, Transfer) else Screen().resource_memory(owner)
        memory = mapped.view(np.uint8)
        if not 0 <= offset <= memory.size:
            raise InputError(f"offset {offset} is outside the {memory.size:,} bytes that it writes to")
        raw = values.unpack(data, memory.size - offset)
        finish_jobs(self._contexts.values())  # they may still be reading what it replaces
        flat = memory.reshape(-1) if memory.flags.c_contiguous else memory.flat
        flat[offset : offset + raw.size] = raw


def _refuse_to_overwrite(path: Path) -> None:
    with suppress(OSError):
        if (traced := read_variables().GALLIUM_TRACE) and path.samefile(traced):
            raise InputError(
                f"GALLIUM_TRACE names {path}, so replaying would overwrite it: unset the variable"
            )


def replay_trace(path: str | os.PathLike[str], picture: str | os.PathLike[str] | None = None) -> Outcome:
    """Replay a trace, and save its last frame if there is a `picture` to save it to.

    Of a truncated trace, all that is whole is replayed and saved before the `InputError` that gives the line.
    """
    _refuse_to_overwrite(path := Path(path))
    if picture is not None:
        check_destination(picture)
    frame = _LastFrame()
    player, truncation = _Player(None if picture is None else frame), None
    try:
        for line, entry in read_entries(path):
            try:
                player.play(line, entry)
            except _REFUSALS as error:
                raise error_at(path, line, error) from error
    except Truncated as error:
        truncation = error

    if picture is not None and frame.pixels is not None:
        pictures.save_pixels(picture, frame.pixels)
    if truncation:
        saved = "" if frame.pixels is None else f"; saved {picture}"
        raise Truncated(f"{truncation}; up to there, {player.outcome}{saved}")
    if picture is not None and frame.pixels is None:
        raise InputError(f"{path} has no frame to save: none was ended, and no colour was read")
    return player.outcome
