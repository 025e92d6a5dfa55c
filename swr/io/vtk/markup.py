"""Parses the XML of a VTK file.

A general parser would copy the arrays' text, and stumble on raw appended data. This one reads tags, notes
where text lies, and has no way to declare an entity.
"""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from swr.errors import InputError
from swr.io.encoding import line_number, without_bom
from swr.io.source import Buffer, Source
from swr.io.vtk import fortran

ARRAY_TAGS = ("DataArray", "Array")

_MOST_DEPTH = 100
_FREE_TAGS, _BYTES_PER_TAG = 100_000, 16  # a tag takes far more memory than its text
_ATTRIBUTE = re.compile(rb"""\s*+([^\s=<>/"']++)\s*+=\s*+("[^"]*+"|'[^']*+')""")
_TAG = re.compile(rb"<(/?)([\w:.-]++)((?:%b){0,100}+)\s*+(?P<empty>/?)>" % _ATTRIBUTE.pattern)
_ENTITY = re.compile(r"&#?\w{1,8};")
_PASSED_OVER = {b"<!--": b"-->", b"<?": b"?>", b"<![CDATA[": b"]]>"}


@dataclass
class Element:
    tag: str
    attributes: dict[str, str]
    children: list["Element"] = field(default_factory=list)
    texts: list[slice] = field(default_factory=list)  # between its tags and its children's

    def all(self, *tags: str) -> list["Element"]:
        return [child for child in self.children if child.tag in tags]

    def one(self, tag: str) -> "Element":
        if not (found := self.all(tag)):
            raise InputError(f"<{self.tag}> has no <{tag}>")
        return found[0]

    def descendants(self) -> Iterator["Element"]:
        for child in self.children:
            yield child
            yield from child.descendants()

    def numbers(self, name: str, kind: type, count: int, default: str = "") -> list:
        text = self.attributes.get(name, "").strip() or default
        try:
            numbers: list = list(map(int, text.split())) if kind is int else fortran.floats_in(text)
        except ValueError:
            numbers = []
        if len(numbers) != count or not all(
            abs(number) < (2**63 if kind is int else 1e300) for number in numbers
        ):
            wanted = "a number" if count == 1 else f"{count} numbers"
            raise InputError(f"{name} of <{self.tag}> must be {wanted}, not {text[:80]!r}")
        return numbers

    def count(self, name: str, default: str = "0") -> int:
        if (number := self.numbers(name, int, 1, default)[0]) < 0:
            raise InputError(f"{name} of <{self.tag}> must not be negative")
        return number


class Document(NamedTuple):
    data: Buffer
    root: Element
    appended_at: int | None  # the first byte after the underscore

    @property
    def content(self) -> Element:
        """The element that the root's type names."""
        return self.root.one(self.root.attributes.get("type", "").strip()[:80])


def parse(source: Source) -> Document:
    return _parsed(without_bom(source.buffer()), max(_FREE_TAGS, source.size // _BYTES_PER_TAG), True)


def parse_head(head: Buffer) -> Document:
    """The elements that begin in the first bytes of a file. One that is cut off lacks its last text."""
    return _parsed(without_bom(head), _FREE_TAGS, False)


def _parsed(data: Buffer, most: int, is_whole: bool) -> Document:
    outside = Element("file", {})
    open_elements, at, count = [outside], 0, 0
    while (start := data.find(b"<", at)) >= 0:
        if (count := count + 1) > most:
            raise InputError(f"it has over {_FREE_TAGS} XML tags, and over one to {_BYTES_PER_TAG} bytes")
        open_elements[-1].texts.append(slice(at, start))
        if not (tag := _TAG.match(data, start)):
            if not is_whole and data.find(b">", start) < 0:
                break
            at = _pass_over(data, start)
            continue
        at, name = tag.end(), tag[2].decode()
        if tag[1]:
            if len(open_elements) == 1 or open_elements.pop().tag != name:
                raise InputError(
                    f"line {line_number(data, start)}: </{name[:80]}> closes nothing that is open"
                )
            continue
        element = Element(name, {_text(key): _text(value[1:-1]) for key, value in _ATTRIBUTE.findall(tag[3])})
        open_elements[-1].children.append(element)
        if tag["empty"]:
            continue
        if name == "AppendedData":
            return Document(data, outside.one("VTKFile"), data.find(b"_", at) + 1 or None)
        open_elements.append(element)
        if len(open_elements) > _MOST_DEPTH:
            raise InputError(f"line {line_number(data, start)}: elements are nested over {_MOST_DEPTH} deep")
    if not outside.all("VTKFile"):
        raise InputError("not a VTK XML file, which would have a <VTKFile>")
    if is_whole and len(open_elements) > 1:
        raise InputError(f"the file is truncated: it ends inside <{open_elements[-1].tag[:80]}>")
    return Document(data, outside.one("VTKFile"), None)


def _pass_over(data: Buffer, start: int) -> int:
    """The end of the comment, instruction or CDATA that starts here. Anything else is an error."""
    head = data[start : start + 40]
    for opening, closing in _PASSED_OVER.items():
        if head.startswith(opening) and (end := data.find(closing, start)) >= 0:
            return end + len(closing)
    if head.upper().startswith((b"<!DOCTYPE", b"<!ENTITY")):
        cause = "a VTK file has no document type or entities, and swr refuses them"
    else:
        cause = f"the XML is truncated or damaged at {head.decode(errors='replace')!r}"
    raise InputError(f"line {line_number(data, start)}: {cause}")


def _text(raw: bytes) -> str:
    try:
        text = raw.decode()
    except UnicodeDecodeError:
        text = raw.decode("latin-1")
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)
