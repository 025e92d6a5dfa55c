"""Parses TGSI text into a `Listing`, one line at a time. `checker` then checks that the lines agree."""

import re
import struct
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from swr.errors import ShaderError
from swr.state.enums import ShaderStage
from swr.tgsi import vocabulary
from swr.tgsi.opcodes import OPCODES
from swr.tgsi.syntax import Address, Declaration, Immediate, Index, Instruction, Operand, at_line, error_at
from swr.tgsi.vocabulary import CHANNELS, REGISTER_COUNTS, XYZW

_MAX_LINE_LENGTH = 4096
_MOST_ACCESS_WORDS = len(vocabulary.MEMORY_HINTS) + 2
_LABELLED = ("IF", "UIF", "ELSE", "BGNLOOP", "ENDLOOP", "BGNSUB", "CAL")

# These see upper-case text with no spaces in it.
_NUMBER = r"\d{1,10}"
_SUBSCRIPT = rf"\[(?:{_NUMBER}|[A-Z]+\[{_NUMBER}\](?:\.[XYZW])?(?:[+-]{_NUMBER})?)\](?:\({_NUMBER}\))?"
_OPERAND = re.compile(rf"(-?)(\|?)([A-Z]+)({_SUBSCRIPT})??({_SUBSCRIPT})(?:\.([XYZW]{{1,4}}))?\2")
_INDEX = re.compile(r"\[(?:([A-Z]+)\[(\d+)\]\.?([XYZW]?))?([+-]?\d+)?\](?:\((\d+)\))?")
_DECLARED = re.compile(rf"([A-Z]+)(\[(?:{_NUMBER})?\])??\[({_NUMBER})(?:\.\.({_NUMBER}))?\](?:\.([XYZW]+))?")
_ARRAY = re.compile(rf"ARRAY\(({_NUMBER})\)")
_SEMANTIC = re.compile(rf"(\w+)(?:\[({_NUMBER})\])?")
_FORMAT = re.compile(r"PIPE_FORMAT_\w+")
_STREAMS = re.compile(r"STREAM\((\d),(\d),(\d),(\d)\)")
_IMMEDIATE = re.compile(rf"(?:\[({_NUMBER})\])?(\w+)\{{(.*)\}}")
_COMMA_OUTSIDE_PARENTHESES = re.compile(r",(?![\d,]*\))")

# And this sees a whole line: the instruction's number, the first word, and the rest.
_LINE = re.compile(r"(?:\d+\s*:\s*)?(\w*)(.*)", re.DOTALL)


@dataclass
class Listing:
    stage: ShaderStage
    stage_line: int
    properties: dict[str, int | str] = field(default_factory=dict)
    declarations: list[Declaration] = field(default_factory=list)
    immediates: list[Immediate] = field(default_factory=list)
    instructions: list[Instruction] = field(default_factory=list)


def _quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:40] + "...")


def _match(pattern: re.Pattern[str], text: str, what: str) -> tuple[Any, ...]:
    found = pattern.fullmatch(text)
    if found is None:
        raise ShaderError(f"expected {what}, found {_quoted(text)}")
    return found.groups()


def _known(name: str, names: Collection[str], what: str) -> str:
    if name not in names:
        raise ShaderError(f"unknown {what} {_quoted(name)}")
    return name


def _channels(letters: str | None) -> tuple[int, ...]:
    return tuple(map(CHANNELS.index, letters.lower())) if letters else XYZW


def _mask(channels: tuple[int, ...]) -> tuple[int, ...]:
    if list(channels) != sorted(set(channels)):
        raise ShaderError("a mask names each channel at most once, in the order xyzw")
    return channels


def _index(text: str) -> Index:
    file, register, channel, offset, array = _match(_INDEX, text, "an index")
    if file is None:
        return Index(int(offset))
    address = Address(_known(file, REGISTER_COUNTS, "register file"), int(register), _channels(channel)[0])
    return Index(int(offset or 0), address, int(array or 0))


@lru_cache(maxsize=4096)
def _operand(text: str) -> Operand:
    minus, bar, file, dimension, register, letters = _match(_OPERAND, text, "a register")
    _known(file, REGISTER_COUNTS, "register file")
    indices = _index(register), _index(dimension) if dimension else None
    return Operand(file, *indices, _channels(letters), bool(minus), bool(bar))


def _source(text: str, width: int = 4) -> Operand:
    """Parse a source operand. A short swizzle repeats its last channel."""
    operand = _operand(text)
    channels = (operand.channels + operand.channels[-1:] * width)[:width]
    return operand if channels == operand.channels else operand._replace(channels=channels)


def _destination(text: str) -> Operand:
    operand = _operand(text)
    if operand.negate or operand.absolute:
        raise ShaderError(f"the destination {operand} cannot have a modifier")
    _mask(operand.channels)
    return operand


def _target(word: str) -> str:
    return _known(word, vocabulary.TEXTURE_TARGETS, "texture target")


def _sampling(target: str, offset: str = "") -> dict[str, Any]:
    return {"target": _target(target), "texel_offset": _source(offset, 3) if offset else None}


def _declared_target(resource: Operand, declarations: list[Declaration]) -> str:
    """The target that a view or an image was declared with. `checker` reports one that is undeclared."""
    views = (
        each.view[0]
        for each in declarations
        if each.file == resource.file in ("SVIEW", "IMAGE") and resource.register.offset in each.registers
    )
    return _target(next(views, "BUFFER"))


def _access(words: list[str], resource: Operand, declarations: list[Declaration]) -> dict[str, Any]:
    """Parse the hints, target and format of a memory instruction. Mesa leaves out a target of BUFFER."""
    hints = tuple(word for word in words if word in vocabulary.MEMORY_HINTS)
    formats = [word for word in words if _FORMAT.fullmatch(word)]
    targets = [_target(word) for word in words if word not in (*hints, *formats)]
    if resource.file == "IMAGE" or resource.is_data:
        target = targets[0] if targets else _declared_target(resource, declarations)
        return {"hints": hints, "target": target, "format": "".join(formats[:1])}
    return {"hints": hints}


def _label(opcode: str, text: str) -> int:
    if opcode not in _LABELLED:
        raise ShaderError(f"{opcode} takes no label")
    return int(*_match(re.compile(f"({_NUMBER})"), text, "an instruction number as the label"))


def _instruction(line: int, word: str, rest: str, declarations: list[Declaration]) -> Instruction:
    unprecise = word.removesuffix("_PRECISE")
    name = unprecise.removesuffix("_SAT")
    opcode = OPCODES[_known(name, OPCODES, "opcode")]
    listed, colon, label = rest.partition(":")
    operands = listed.split(",") if listed else []
    first_source = len(opcode.result)
    after_sources = first_source + len(opcode.sources)
    count, has_view = after_sources + opcode.samples, "V" in opcode.sources
    optional = _MOST_ACCESS_WORDS if opcode.accesses or name == "MEMBAR" else opcode.samples or has_view
    if not count <= len(operands) <= count + optional:
        raise ShaderError(f"{name} takes {count} operand{'s' * (count != 1)}, not {len(operands)}")

    sources, words = list(map(_source, operands[first_source:after_sources])), operands[after_sources:]
    fields: dict[str, Any] = dict(
        zip(("destination", "exponent"), map(_destination, operands[:first_source]))
    )
    if opcode.samples:
        fields |= _sampling(*words)
    elif has_view:
        fields |= _sampling(_declared_target(sources[1], declarations), *words)
    elif opcode.accesses:
        fields |= _access(words, sources[0], declarations)
    if name == "STORE":
        fields["stored"], sources[0] = _destination(operands[0]).channels, sources[0]._replace(channels=XYZW)
    return Instruction(
        line,
        name,
        sources=tuple(sources),
        saturate=name != unprecise,
        precise=unprecise != word,
        label=_label(name, label) if colon else None,
        **fields,
    )


def _attribute(file: str, text: str, has_semantic: bool) -> dict[str, Any]:
    """The fields of a declaration that one of its comma-separated words sets."""
    if text in ("LOCAL", "INVARIANT"):
        return {text.lower(): True}
    if found := _ARRAY.fullmatch(text):
        return {"array": int(found[1])}
    if file in ("IN", "OUT", "SV"):
        if found := _STREAMS.fullmatch(text):
            return {"streams": tuple(map(int, found.groups()))}
        if not has_semantic:  # the order matters, since COLOR is also a way to interpolate
            name, index = _match(_SEMANTIC, text, "a semantic")
            return {"semantic": name, "semantic_index": int(index or 0)}
        if text in vocabulary.INTERPOLATIONS:
            return {"interpolate": text}
        if text in vocabulary.LOCATIONS:
            return {"location": text}
    raise ShaderError(f"unexpected {_quoted(text)} in a declaration of {file}")


def _view(words: list[str]) -> tuple[str, ...]:
    if len(words) not in (2, 5):
        raise ShaderError("a sampler view has a target and one or four return types")
    target = _known(words[0], (*vocabulary.TEXTURE_TARGETS, "UNKNOWN"), "texture target")
    return (target, *(_known(word, vocabulary.RETURN_TYPES, "return type") for word in words[1:]))


def _image(words: list[str]) -> tuple[str, ...]:
    if not words:
        raise ShaderError("an image has a target")
    flags = (word if _FORMAT.fullmatch(word) else _known(word, ("WR", "RAW"), "flag") for word in words[1:])
    return (_target(words[0]), *flags)


def _memory(words: list[str]) -> tuple[str, ...]:
    return (_known(",".join(words) or "GLOBAL", vocabulary.MEMORY_KINDS, "kind of memory"),)


def _buffer(words: list[str]) -> tuple[str, ...]:
    return tuple(_known(word, ("ATOMIC",), "flag") for word in words)


_VIEWS = {"SVIEW": _view, "IMAGE": _image, "MEMORY": _memory, "BUFFER": _buffer}


def _declaration(line: int, rest: str) -> Declaration:
    place, *words = _COMMA_OUTSIDE_PARENTHESES.split(rest)
    file, dimension, first, last, mask = _match(_DECLARED, place, "a register or a range")
    _known(file, REGISTER_COUNTS, "register file")
    registers = range(int(first), int(last or first) + 1)
    if not registers:
        raise ShaderError(f"the range {first}..{last} is empty")

    fields: dict[str, Any] = {"channels": _mask(_channels(mask))}
    if file in vocabulary.BUFFER_COUNTS and dimension not in (None, "[]"):
        fields["slot"] = _index(dimension).offset
    elif dimension:
        fields["dimension"] = "[]"
    if file in _VIEWS:
        fields["view"] = _VIEWS[file](words)
    else:
        for word in words:
            fields |= _attribute(file, word, "semantic" in fields)
    return Declaration(line, file, registers, **fields)


def _component(text: str, type_name: str) -> bytes:
    code = "<" + vocabulary.IMMEDIATE_TYPES[type_name]
    try:
        if text.startswith("0X"):
            return int(text, 16).to_bytes(struct.calcsize(code), "little")
        return struct.pack(code, float(text) if type_name.startswith("FLT") else int(text))
    except (ValueError, OverflowError, struct.error):
        raise ShaderError(f"{_quoted(text)} is not a number of type {type_name}") from None


def _immediate(rest: str, position: int) -> Immediate:
    index, type_name, listed = _match(_IMMEDIATE, rest, "a type and numbers in braces")
    _known(type_name, vocabulary.IMMEDIATE_TYPES, "immediate type")
    if index is not None and int(index) != position:
        raise ShaderError(f"immediates are numbered in order, so this must be IMM[{position}]")
    if position == REGISTER_COUNTS["IMM"]:
        raise ShaderError(f"more than {position} immediates")
    data = b"".join(_component(text, type_name) for text in listed.split(","))
    if len(data) > 16:
        raise ShaderError("too many numbers for one immediate")
    return Immediate(type_name, data.ljust(16, b"\0"))


def _property(words: list[str]) -> dict[str, int | str]:
    if len(words) != 2:
        raise ShaderError("a property has a name and one value")
    name, text = words
    allowed = vocabulary.PROPERTIES[_known(name, vocabulary.PROPERTIES, "property")]
    if isinstance(allowed, range):
        if re.fullmatch(_NUMBER, text) and int(text) in allowed:
            return {name: int(text)}
        raise ShaderError(f"{name} is a number from {allowed[0]} to {allowed[-1]}, not {_quoted(text)}")
    text = vocabulary.NUMBERED_VALUES.get(name, {}).get(text, text)
    if text not in allowed:
        raise ShaderError(f"{name} is one of {', '.join(allowed)}, not {_quoted(text)}")
    return {name: text}


def _add_line(listing: Listing, line: int, text: str) -> None:
    if len(text) > _MAX_LINE_LENGTH:
        raise ShaderError(f"longer than {_MAX_LINE_LENGTH} characters")
    keyword, rest = _match(_LINE, text, "a statement")
    words = rest.split()
    if keyword == "PROPERTY":
        listing.properties |= _property(words)
    elif keyword == "DCL":
        listing.declarations.append(_declaration(line, "".join(words)))
    elif keyword == "IMM":
        listing.immediates.append(_immediate("".join(words), len(listing.immediates)))
    elif len(listing.instructions) < vocabulary.MAX_INSTRUCTIONS:
        listing.instructions.append(_instruction(line, keyword or text, "".join(words), listing.declarations))
    else:
        raise ShaderError(f"more than {vocabulary.MAX_INSTRUCTIONS} instructions")


def _declare_shared_memory(listing: Listing) -> None:
    """Declare MEMORY[0] as shared if it is used undeclared: Mesa declares it as MEMORY[1], or not at all."""
    lines = [each.line for each in listing.instructions if each.sources and each.sources[0].file == "MEMORY"]
    if lines and not any(each.file == "MEMORY" and 0 in each.registers for each in listing.declarations):
        listing.declarations.append(Declaration(lines[0], "MEMORY", range(1), view=("SHARED",)))


def read(text: str) -> Listing:
    """Parse a shader's text. Case and spacing are free, `#` starts a comment, and a NUL ends the text."""
    stripped = (each.partition("#")[0].strip() for each in text.partition("\0")[0].upper().split("\n"))
    lines = ((line, content) for line, content in enumerate(stripped, 1) if content)
    line, header = next(lines, (1, ""))
    if header not in vocabulary.STAGES:
        raise error_at(line, f"expected one of {', '.join(vocabulary.STAGES)}, found {_quoted(header)}")
    listing = Listing(vocabulary.STAGES[header], line)
    for line, content in lines:
        with at_line(line):
            _add_line(listing, line, content)
    _declare_shared_memory(listing)
    return listing
