"""Links an ELF object into an image that runs at any page, in any process. See `images` for the rest.

LLVM's own linker writes the addresses of one process into the code, so each worker would need LLVM.
The sections are laid end to end, and after them comes a slot for each symbol that is reached through one.
"""

import marshal
import struct
from collections.abc import Callable
from typing import NamedTuple

_X86_64, _AARCH64 = 62, 183
_SHT_SYMTAB, _SHT_RELA = 2, 4
_SHF_WRITE, _SHF_ALLOC = 1, 2
_PAGE = 4096  # as AArch64's `adrp` counts them

# A slot is code that jumps to the address that follows it.
_JUMPS = {
    _X86_64: bytes.fromhex("ff2502000000 cccc"),  # jmp [rip + 2]
    _AARCH64: bytes.fromhex("50000058 00021fd6"),  # ldr x16, . + 8; br x16
}
_JUMP_BYTES = 8


class _Section(NamedTuple):
    name: int
    type: int
    flags: int
    address: int
    offset: int
    size: int
    link: int
    info: int
    alignment: int
    entry_size: int


class _Symbol(NamedTuple):
    name: str
    offset: int | None  # in the image, unless it comes from outside


Patch = Callable[[int, int, int], int]  # the new 32-bit word, from the old one, its place and its target


def _relative(word: int, place: int, target: int) -> int:
    return target - place


def _branch(word: int, place: int, target: int) -> int:
    return word | (target - place >> 2) & 0x3FFFFFF


def _page(word: int, place: int, target: int) -> int:
    pages = target // _PAGE - place // _PAGE
    return word | (pages & 3) << 29 | (pages >> 2 & 0x7FFFF) << 5


def _within_page(scale: int) -> Patch:
    return lambda word, place, target: word | target % _PAGE // scale << 10


# What a relocation aims at: the symbol, the address of it in its slot, or if it is outside the slot's jump.
_SYMBOL, _ADDRESS, _CALLEE = range(3)
_ABSOLUTE = {_X86_64: 1, _AARCH64: 257}  # R_X86_64_64, R_AARCH64_ABS64
_RELOCATIONS: dict[int, dict[int, tuple[int, Patch]]] = {
    _X86_64: {
        2: (_SYMBOL, _relative),  # PC32
        4: (_CALLEE, _relative),  # PLT32
        9: (_ADDRESS, _relative),  # GOTPCREL
        41: (_ADDRESS, _relative),  # GOTPCRELX
        42: (_ADDRESS, _relative),  # REX_GOTPCRELX
    },
    _AARCH64: {
        261: (_SYMBOL, _relative),  # PREL32
        275: (_SYMBOL, _page),  # ADR_PREL_PG_HI21
        277: (_SYMBOL, _within_page(1)),  # ADD_ABS_LO12_NC
        278: (_SYMBOL, _within_page(1)),  # LDST8_ABS_LO12_NC
        282: (_CALLEE, _branch),  # JUMP26
        283: (_CALLEE, _branch),  # CALL26
        284: (_SYMBOL, _within_page(2)),  # LDST16_ABS_LO12_NC
        285: (_SYMBOL, _within_page(4)),  # LDST32_ABS_LO12_NC
        286: (_SYMBOL, _within_page(8)),  # LDST64_ABS_LO12_NC
        299: (_SYMBOL, _within_page(16)),  # LDST128_ABS_LO12_NC
        311: (_ADDRESS, _page),  # ADR_GOT_PAGE
        312: (_ADDRESS, _within_page(8)),  # LD64_GOT_LO12_NC
    },
}
_WORD, _ADDEND = struct.Struct("<I"), struct.Struct("<q")


class _Linker:
    def __init__(self, code: bytes) -> None:
        self._code = code
        self._machine, table, count, names = struct.unpack_from("<18xH20xQ12xHH", code)
        self._sections = [
            _Section(*struct.unpack_from("<IIQQQQIIQQ", code, table + 64 * k)) for k in range(count)
        ]
        self.bytes = bytearray()
        self.imports: list[tuple[int, str]] = []
        self._slots: dict[_Symbol, int] = {}
        self._starts = self._lay_out(self._sections[names])
        self.symbols = self._read_symbols()
        for section in self._sections:
            if section.type == _SHT_RELA and section.info in self._starts:
                for offset, kind, symbol, addend in struct.iter_unpack("<QIIq", self._content(section)):
                    self._relocate(self._starts[section.info] + offset, kind, self.symbols[symbol], addend)

    def _content(self, section: _Section) -> bytes:
        return self._code[section.offset : section.offset + section.size]

    def _text(self, strings: _Section, start: int) -> str:
        return self._code[strings.offset + start : self._code.index(0, strings.offset + start)].decode()

    def _append(self, content: bytes, alignment: int) -> int:
        self.bytes += bytes(-len(self.bytes) % alignment) + content
        return len(self.bytes) - len(content)

    def _lay_out(self, names: _Section) -> dict[int, int]:
        """Where each section starts, by its number. Nothing unwinds through this code."""
        starts = {}
        for number, section in enumerate(self._sections):
            if section.flags & _SHF_ALLOC and (name := self._text(names, section.name)) != ".eh_frame":
                if section.flags & _SHF_WRITE and not name.startswith(".data.rel.ro"):
                    raise NotImplementedError(f"compiled code cannot have variables of its own, in {name}")
                starts[number] = self._append(self._content(section), section.alignment or 1)
        return starts

    def _read_symbols(self) -> list[_Symbol]:
        table = next(section for section in self._sections if section.type == _SHT_SYMTAB)
        return [
            _Symbol(
                self._text(self._sections[table.link], name),
                self._starts[section] + value if section in self._starts else None,
            )
            for name, section, value in struct.iter_unpack("<I2xHQ8x", self._content(table))
        ]

    def _write_address(self, place: int, symbol: _Symbol, addend: int) -> None:
        _ADDEND.pack_into(self.bytes, place, (symbol.offset or 0) + addend)
        self.imports.append((place, symbol.name if symbol.offset is None else ""))

    def _slot(self, symbol: _Symbol) -> int:
        if symbol not in self._slots:
            self._slots[symbol] = slot = self._append(_JUMPS[self._machine] + bytes(8), 16)
            self._write_address(slot + _JUMP_BYTES, symbol, 0)
        return self._slots[symbol]

    def _relocate(self, place: int, kind: int, symbol: _Symbol, addend: int) -> None:
        if kind == _ABSOLUTE[self._machine]:
            return self._write_address(place, symbol, addend)
        aim, patch = _RELOCATIONS[self._machine].get(kind, (_SYMBOL, None))
        if patch is None or (aim == _SYMBOL and symbol.offset is None):
            raise NotImplementedError(f"a relocation of type {kind} to {symbol.name!r} cannot be linked")
        if aim == _ADDRESS:
            target = self._slot(symbol) + _JUMP_BYTES
        else:
            target = self._slot(symbol) if symbol.offset is None else symbol.offset
        (word,) = _WORD.unpack_from(self.bytes, place)
        return _WORD.pack_into(self.bytes, place, patch(word, place, target + addend) & 0xFFFFFFFF)


def image(code: bytes, entry: str) -> bytes:
    """The image of an object of position-independent code, for x86-64 or AArch64."""
    linker = _Linker(code)
    start = next(symbol.offset for symbol in linker.symbols if symbol.name == entry)
    return marshal.dumps((bytes(linker.bytes), start, linker.imports))
