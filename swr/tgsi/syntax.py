"""The lines of a shader as plain data. Each prints itself in the form that Mesa dumps."""

import math
import struct
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

from swr.errors import ShaderError
from swr.tgsi.opcodes import OPCODES, RESOURCE_FILES
from swr.tgsi.vocabulary import (
    BUFFER_COUNTS,
    CHANNELS,
    IMMEDIATE_TYPES,
    READABLE_FILES,
    TEXTURE_TARGETS,
    XYZW,
)


def error_at(line: int, cause: object) -> ShaderError:
    return ShaderError(f"line {line}: {cause}")


@contextmanager
def at_line(line: int) -> Iterator[None]:
    """Give a line number to any `ShaderError` from the block."""
    try:
        yield
    except ShaderError as error:
        raise error_at(line, error) from None


def _suffix(channels: tuple[int, ...]) -> str:
    return "" if channels == XYZW else "." + "".join(CHANNELS[channel] for channel in channels)


class Address(NamedTuple):
    """The register channel that holds an indirect index."""

    file: str
    register: int
    channel: int


class Index(NamedTuple):
    """One subscript: `[3]`, or `[ADDR[0].x+3](1)` with an address and the id of the array it stays in."""

    offset: int
    address: Address | None = None
    array: int = 0

    def __str__(self) -> str:
        if self.address is None:
            return f"[{self.offset}]"
        file, register, channel = self.address
        offset = f"{self.offset:+}" if self.offset else ""
        return f"[{file}[{register}].{CHANNELS[channel]}{offset}]" + (f"({self.array})" if self.array else "")


class Operand(NamedTuple):
    file: str
    register: Index
    dimension: Index | None = None  # the buffer of a constant or a counter, or the vertex of a varying
    channels: tuple[int, ...] = XYZW  # a source's swizzle, or a destination's write mask
    negate: bool = False
    absolute: bool = False

    @property
    def addresses(self) -> list[Address]:
        return [index.address for index in (self.register, self.dimension) if index and index.address]

    @property
    def is_data(self) -> bool:
        """Whether it is an ordinary register. In place of a resource, such an operand holds a handle."""
        return self.file in READABLE_FILES

    def __str__(self) -> str:
        bar = "|" * self.absolute
        place = f"{self.file}{self.dimension or ''}{self.register}"
        return f"{'-' * self.negate}{bar}{place}{_suffix(self.channels)}{bar}"


@cache
def _channels_read(opcode: str, target: str, written: tuple[int, ...]) -> tuple[tuple[int, ...], ...]:
    layout = TEXTURE_TARGETS[target]

    def channels(pattern: str) -> tuple[int, ...]:
        pattern = pattern.replace("C", layout.coordinates).replace("G", layout.gradients)
        words = pattern.split()
        letters = "".join(words[channel] for channel in written) if len(words) > 1 else pattern
        return tuple(channel for channel in XYZW if CHANNELS[channel] in letters)

    return tuple(map(channels, OPCODES[opcode].reads))


class Instruction(NamedTuple):
    line: int
    opcode: str
    destination: Operand | None = None
    sources: tuple[Operand, ...] = ()  # resources too, even the one that a STORE writes
    saturate: bool = False
    precise: bool = False
    target: str = ""
    texel_offset: Operand | None = None
    label: int | None = None  # the position of another instruction
    exponent: Operand | None = None  # the second destination of DFRACEXP
    stored: tuple[int, ...] = ()  # the channels that a STORE writes
    hints: tuple[str, ...] = ()  # of a memory access. They change nothing
    format: str = ""  # of an image, as written. It is ignored: the view's format is used

    @property
    def destinations(self) -> list[Operand]:
        return [each for each in (self.destination, self.exponent) if each]

    @property
    def resources(self) -> list[Operand]:
        return [
            each for each, kind in zip(self.sources, OPCODES[self.opcode].sources) if kind in RESOURCE_FILES
        ]

    @property
    def unit(self) -> int | None:
        """The sampler of a TEX or the like, if it is named directly."""
        sampler = self.sources[-1] if OPCODES[self.opcode].samples else None
        return sampler.register.offset if sampler and not (sampler.is_data or sampler.addresses) else None

    def reads(self, written: tuple[int, ...]) -> list[tuple[Operand, tuple[int, ...]]]:
        """Each source, then any texel offset, with the swizzled channels that go into those `written`."""
        has_two_words = self.sources and self.sources[0].file == "MEMORY"  # as a global address does
        target = self.target or ("2D" if has_two_words else "BUFFER")
        reads = list(zip(self.sources, _channels_read(self.opcode, target, self.stored or written)))
        return [*reads, (self.texel_offset, XYZW[:3])] if self.texel_offset else reads

    def __str__(self) -> str:
        name, sources = self.opcode + "_SAT" * self.saturate + "_PRECISE" * self.precise, list(self.sources)
        if self.stored:
            sources[0] = sources[0]._replace(channels=self.stored)
        target = "" if "V" in OPCODES[self.opcode].sources else self.target
        operands = _listed(
            [*self.destinations, *sources, *self.hints, target, self.format, self.texel_offset]
        )
        return " ".join(filter(None, [name, operands, "" if self.label is None else f":{self.label}"]))


def _listed(items: Iterable[object]) -> str:
    return ", ".join(str(item) for item in items if item)


class Declaration(NamedTuple):
    line: int
    file: str
    registers: range
    dimension: str = ""  # "[]" for an input that each vertex has
    slot: int = 0  # the buffer of a constant or a counter
    channels: tuple[int, ...] = XYZW
    array: int = 0
    local: bool = False
    semantic: str = ""
    semantic_index: int = 0
    streams: tuple[int, ...] = ()
    view: tuple[str, ...] = ()  # of a resource: its target and what follows, or its kind of memory
    interpolate: str = ""
    location: str = ""
    invariant: bool = False

    def __str__(self) -> str:
        first, last = self.registers[0], self.registers[-1]
        dimension = f"[{self.slot}]" if self.file in BUFFER_COUNTS else self.dimension
        registers = f"[{first}]" if first == last else f"[{first}..{last}]"
        numbered = self.semantic_index or self.semantic in ("GENERIC", "TEXCOORD", "PATCH")
        return _listed(
            [
                f"DCL {self.file}{dimension}{registers}{_suffix(self.channels)}",
                self.array and f"ARRAY({self.array})",
                self.local and "LOCAL",
                f"{self.semantic}[{self.semantic_index}]" if numbered else self.semantic,
                self.streams and f"STREAM({', '.join(map(str, self.streams))})",
                *self.view,
                self.interpolate,
                self.location,
                self.invariant and "INVARIANT",
            ]
        )


def _component_text(code: str, data: bytes) -> str:
    (number,) = struct.unpack("<" + code, data)
    if not math.isfinite(number):
        return "0x" + data[::-1].hex()  # a NaN keeps its payload
    if code != "f":
        return str(number)
    shortest_first = (float(f"{number:.{digits}g}") for digits in (6, 7, 8, 9))
    return str(next(near for near in shortest_first if struct.pack("f", near) == struct.pack("f", number)))


class Immediate(NamedTuple):
    type: str
    data: bytes  # 16 of them, little-endian

    @property
    def words(self) -> tuple[int, ...]:
        return struct.unpack("<4I", self.data)

    def __str__(self) -> str:
        code = IMMEDIATE_TYPES[self.type]
        size = struct.calcsize(code)
        components = (_component_text(code, self.data[start : start + size]) for start in range(0, 16, size))
        return f"{self.type} {{{', '.join(components)}}}"
