"""The signature of every opcode: its operands' types, the channels it reads, and where it may be used.

What an opcode computes is in `swr.jit.shader`.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from swr.state.enums import ShaderStage


class Opcode(NamedTuple):
    """Types are letters: "f" for float, "i" for signed and "u" for unsigned.

    `reads` has an entry for each source: the channels that go into the result's x, y, z and w, or one word
    where that is the same for all four. "-" is none; "C" and "G" are a texture's coordinates and gradients.
    """

    name: str
    result: str  # empty if there is no destination
    sources: str  # without the sampler
    reads: tuple[str, ...]
    stages: tuple[ShaderStage, ...] = tuple(ShaderStage)
    samples: bool = False  # a sampler and a target follow the sources
    derives: bool = False  # in a fragment shader, it looks at the other pixels of its quad
    discards: bool = False


_SAME = "x y z w"
_FRAGMENT, _GEOMETRY = (ShaderStage.FRAGMENT,), (ShaderStage.GEOMETRY,)


def _rows(names: str, types: str = "->", *reads: str, **traits: Any) -> list[Opcode]:
    """Opcodes of one signature. With no `reads` they work per channel; a single one serves every source."""
    sources, result = types.split("->")
    if len(reads) < 2:
        reads = (reads or (_SAME,)) * len(sources)
    return [Opcode(name, result, sources, reads, **traits) for name in names.split()]


_TABLE = [
    # Floats
    *_rows("MOV FRC FLR CEIL TRUNC ROUND SSG", "f->f"),
    *_rows("ADD MUL DIV MIN MAX SLT SLE SGT SGE SEQ SNE", "ff->f"),
    *_rows("MAD FMA LRP CMP", "fff->f"),
    *_rows("RCP RSQ SQRT EX2 LG2 SIN COS", "f->f", "x"),
    *_rows("POW", "ff->f", "x"),
    *_rows("DP2", "ff->f", "xy"),
    *_rows("DP3", "ff->f", "xyz"),
    *_rows("DP4", "ff->f", "xyzw"),
    *_rows("EXP LOG", "f->f", "x x x -"),
    *_rows("LIT", "f->f", "- x xyw -"),
    *_rows("DST", "ff->f", "- y z -", "- y - w"),
    *_rows("LDEXP", "fi->f"),
    *_rows("FSLT FSGE FSEQ FSNE", "ff->u"),
    *_rows("DDX DDY DDX_FINE DDY_FINE", "f->f", stages=_FRAGMENT, derives=True),
    # Conversions and packing
    *_rows("F2I ARL ARR", "f->i"),
    *_rows("F2U", "f->u"),
    *_rows("I2F", "i->f"),
    *_rows("U2F", "u->f"),
    *_rows("PK2H PK2US", "f->u", "xy"),
    *_rows("PK4B PK4UB", "f->u", "xyzw"),
    *_rows("UP2H UP2US UP4B UP4UB", "u->f", "x"),
    # Integers and bits
    *_rows("UARL INEG IABS ISSG IMSB", "i->i"),
    *_rows("NOT BREV POPC LSB UMSB", "u->u"),
    *_rows("IDIV MOD IMUL_HI IMIN IMAX ISHR ISLT ISGE", "ii->i"),
    *_rows("UADD UMUL UDIV UMOD UMUL_HI UMIN UMAX AND OR XOR SHL USHR USLT USGE USEQ USNE", "uu->u"),
    *_rows("UMAD UBFE", "uuu->u"),
    *_rows("IBFE", "iii->i"),
    *_rows("BFI", "uuuu->u"),
    *_rows("UCMP", "uff->f"),
    # Textures
    *_rows("TEX", "f->f", "C", samples=True, derives=True),
    *_rows("TXP TXB", "f->f", "Cw", samples=True, derives=True),
    *_rows("TEX2", "ff->f", "C", "x", samples=True, derives=True),
    *_rows("TXB2", "ff->f", "C", "xy", samples=True, derives=True),
    *_rows("LODQ", "f->f", "C", samples=True, derives=True, stages=_FRAGMENT),
    *_rows("TEX_LZ", "f->f", "C", samples=True),
    *_rows("TXL", "f->f", "Cw", samples=True),
    *_rows("TXL2", "ff->f", "C", "xy", samples=True),
    *_rows("TXD", "fff->f", "C", "G", "G", samples=True),
    *_rows("TG4", "ff->f", "C", "x", samples=True),
    *_rows("TXF", "i->f", "Cw", samples=True),
    *_rows("TXF_LZ", "i->f", "C", samples=True),
    *_rows("TXQ", "i->i", "x", samples=True),
    *_rows("TXQS", "->u", samples=True),
    # Fragments and geometry
    *_rows("KILL DEMOTE", stages=_FRAGMENT, discards=True),
    *_rows("KILL_IF", "f->", "xyzw", stages=_FRAGMENT, discards=True),
    *_rows("READ_HELPER", "->u", stages=_FRAGMENT),
    *_rows("EMIT ENDPRIM", "u->", "x", stages=_GEOMETRY),
    # Control flow
    *_rows("IF", "f->", "x"),
    *_rows("UIF SWITCH CASE", "u->", "x"),
    *_rows("ELSE ENDIF DEFAULT ENDSWITCH BGNLOOP BRK CONT ENDLOOP CAL BGNSUB RET ENDSUB NOP END"),
]

OPCODES: Mapping[str, Opcode] = MappingProxyType({opcode.name: opcode for opcode in _TABLE})
