"""The signature of every opcode: its operands' types, the channels it reads, and where it may be used.

What an opcode computes is in `swr.jit.shader`.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from swr.state.enums import ShaderStage


class Opcode(NamedTuple):
    """An opcode's signature. Types are letters: "f" is float, "i" signed and "u" unsigned; "d", "l" and "q"
    are their 64-bit forms, in two channels. The others stand for resources, as `RESOURCE_FILES` says.

    `reads` has an entry for each source: the channels that go into the result's x, y, z and w, or one word
    where that is the same for all four. "-" is none; "C" and "G" are a texture's coordinates and gradients.
    """

    name: str
    result: str  # a letter for each destination
    sources: str
    reads: tuple[str, ...]
    stages: tuple[ShaderStage, ...] = tuple(ShaderStage)
    samples: bool = False  # a target and perhaps a texel offset follow the sources
    derives: bool = False  # in a fragment shader, it looks at the other pixels of its quad
    discards: bool = False
    stores: bool = False  # to memory
    is_unrepeatable: bool = False  # its result depends on when it runs, or beside which other invocations

    @property
    def accesses(self) -> bool:
        return "M" in self.sources


# What each kind of resource operand may name. Where a handle will do, any readable register may hold one.
RESOURCE_FILES = {
    "T": ("SAMP", "handle"),  # a unit's view together with its sampler
    "V": ("SVIEW",),
    "S": ("SAMP",),
    "R": ("SVIEW", "TEMP"),  # the latter means the render target
    "I": ("IMAGE",),
    "M": ("BUFFER", "IMAGE", "MEMORY", "HWATOMIC", "handle"),
}

_SAME, _PAIRS, _WIDENED, _NARROWED = "x y z w", "xy xy zw zw", "x x y y", "xy zw xy zw"
_IN_GROUPS = (ShaderStage.COMPUTE, ShaderStage.TESS_CTRL)
_FRAGMENT, _GEOMETRY = (ShaderStage.FRAGMENT,), (ShaderStage.GEOMETRY,)


def _rows(names: str, types: str = "->", *reads: str, **traits: Any) -> list[Opcode]:
    """Opcodes of one signature. With no `reads` they work per channel; a single one serves every source."""
    sources, result = types.split("->")
    if len(reads) < 2:
        reads = (reads or (_PAIRS if sources[:1] in "dlq" else _SAME,)) * len(sources)
    return [Opcode(name, result, sources, reads, **traits) for name in names.split()]


def _conversions(reads: str, **types: str) -> list[Opcode]:
    return [Opcode(name, pair[1], pair[0], (reads,)) for name, pair in types.items()]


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
    # Doubles
    *_rows("DABS DNEG DFRAC DTRUNC DCEIL DFLR DROUND DSSG DRCP DSQRT DRSQ", "d->d"),
    *_rows("DADD DMUL DDIV DMIN DMAX", "dd->d"),
    *_rows("DMAD DFMA", "ddd->d"),
    *_rows("DSEQ DSNE DSLT DSGE", "dd->u"),
    *_rows("DLDEXP", "di->d", _PAIRS, "x x z z"),
    *_rows("DFRACEXP", "d->di", "xy"),
    # Integers of 64 bits
    *_rows("I64ABS I64NEG I64SSG", "l->l"),
    *_rows("I64MIN I64MAX I64DIV I64MOD", "ll->l"),
    *_rows("U64ADD U64MUL U64MIN U64MAX U64DIV U64MOD", "qq->q"),
    *_rows("I64SLT I64SGE", "ll->u"),
    *_rows("U64SEQ U64SNE U64SLT U64SGE", "qq->u"),
    *_rows("I64SHR", "lu->l", _PAIRS, _WIDENED),
    *_rows("U64SHL U64SHR", "qu->q", _PAIRS, _WIDENED),
    *_conversions(_WIDENED, F2D="fd", I2D="id", U2D="ud", F2I64="fl", F2U64="fq", I2I64="il", U2I64="ul"),
    *_conversions(_NARROWED, D2F="df", D2I="di", D2U="du", I642F="lf", U642F="qf"),
    *_conversions(_PAIRS, D2I64="dl", D2U64="dq", I642D="ld", U642D="qd"),
    # Textures
    *_rows("TEX", "fT->f", "C", "xy", samples=True, derives=True),
    *_rows("TXP TXB", "fT->f", "Cw", "xy", samples=True, derives=True),
    *_rows("TEX2", "ffT->f", "C", "x", "xy", samples=True, derives=True),
    *_rows("TXB2", "ffT->f", "C", "xy", "xy", samples=True, derives=True),
    *_rows("LODQ", "fT->f", "C", "xy", samples=True, derives=True, stages=_FRAGMENT),
    *_rows("TEX_LZ", "fT->f", "C", "xy", samples=True),
    *_rows("TXL", "fT->f", "Cw", "xy", samples=True),
    *_rows("TXL2", "ffT->f", "C", "xy", "xy", samples=True),
    *_rows("TXD", "fffT->f", "C", "G", "G", "xy", samples=True),
    *_rows("TG4", "ffT->f", "C", "x", "xy", samples=True),
    *_rows("TXF", "iT->f", "Cw", "xy", samples=True),
    *_rows("TXF_LZ", "iT->f", "C", "xy", samples=True),
    *_rows("TXQ", "iT->i", "x", "xy", samples=True),
    *_rows("TXQS", "T->u", "xy", samples=True),
    # Textures whose view and sampler are named apart. The view's declaration gives the target.
    *_rows("SAMPLE", "fVS->f", "C", "-", "-", derives=True),
    *_rows("SAMPLE_B SAMPLE_C", "fVSf->f", "C", "-", "-", "x", derives=True),
    *_rows("SAMPLE_L SAMPLE_C_LZ", "fVSf->f", "C", "-", "-", "x"),
    *_rows("SAMPLE_D", "fVSff->f", "C", "-", "-", "G", "G"),
    *_rows("GATHER4", "fVS->f", "C", "-", "-"),
    *_rows("LOD", "fVS->f", "C", "-", "-", derives=True, stages=_FRAGMENT),
    *_rows("SAMPLE_I", "iV->f", "Cw", "-"),
    *_rows("SAMPLE_I_MS", "iVi->f", "C", "-", "x"),
    *_rows("SVIEWINFO", "iV->i", "x", "-"),
    *_rows("SAMPLE_POS", "Ri->f", "-", "x"),
    *_rows("SAMPLE_INFO", "R->u", "-"),
    *_rows("SAMP2HND", "S->u", "-"),
    *_rows("IMG2HND", "I->u", "-"),
    # Memory
    *_rows("LOAD", "Mu->u", "xy", "C"),
    *_rows("STORE", "Muu->", "xy", "C", _SAME, stores=True),
    *_rows("RESQ", "M->u", "xy"),
    *_rows("ATOMUADD ATOMXCHG ATOMAND ATOMOR ATOMXOR", "Muu->u", "xy", "C", "x", stores=True),
    *_rows("ATOMUMIN ATOMUMAX ATOMINC_WRAP ATOMDEC_WRAP", "Muu->u", "xy", "C", "x", stores=True),
    *_rows("ATOMIMIN ATOMIMAX", "Mui->i", "xy", "C", "x", stores=True),
    *_rows("ATOMFADD", "Muf->f", "xy", "C", "x", stores=True),
    *_rows("ATOMCAS", "Muuu->u", "xy", "C", "x", "x", stores=True),
    *_rows("MEMBAR", "u->", "x"),
    *_rows("BARRIER", stages=_IN_GROUPS),
    # Other invocations, and the time
    *_rows("VOTE_ANY VOTE_ALL VOTE_EQ BALLOT", "u->u", "x", is_unrepeatable=True),
    *_rows("READ_FIRST", "u->u", is_unrepeatable=True),
    *_rows("READ_INVOC", "uu->u", _SAME, "x", is_unrepeatable=True),
    *_rows("CLOCK", "->u", is_unrepeatable=True),
    # Fragments and geometry
    *_rows("KILL DEMOTE", stages=_FRAGMENT, discards=True),
    *_rows("KILL_IF", "f->", "xyzw", stages=_FRAGMENT, discards=True),
    *_rows("READ_HELPER", "->u", stages=_FRAGMENT),
    *_rows("FBFETCH", "f->f", "-", stages=_FRAGMENT),
    *_rows("INTERP_CENTROID", "f->f", stages=_FRAGMENT),
    *_rows("INTERP_SAMPLE", "fi->f", _SAME, "x", stages=_FRAGMENT),
    *_rows("INTERP_OFFSET", "ff->f", _SAME, "xy", stages=_FRAGMENT),
    *_rows("EMIT ENDPRIM", "u->", "x", stages=_GEOMETRY),
    # Control flow
    *_rows("IF", "f->", "x"),
    *_rows("UIF SWITCH CASE", "u->", "x"),
    *_rows("ELSE ENDIF DEFAULT ENDSWITCH BGNLOOP BRK CONT ENDLOOP CAL BGNSUB RET ENDSUB NOP END"),
]

OPCODES: Mapping[str, Opcode] = MappingProxyType({opcode.name: opcode for opcode in _TABLE})
