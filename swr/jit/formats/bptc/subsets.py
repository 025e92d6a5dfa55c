"""Partitions and weights for BC6H and BC7: each texel lies between the two endpoints of its subset."""

from collections.abc import Sequence
from typing import NamedTuple

from swr.jit.formats.bptc.fields import bits_from, low_bits
from swr.jit.formats.loads import load_words
from swr.native.simd.arith import popcount, round_to_i32, select
from swr.native.simd.memory import table
from swr.native.simd.value import Value, f32, i32, u32

# A word is a partition, and a letter is a texel's subset. A capital marks the subset's anchor.
_IN_TWO = """
    AabbaabbaabbaabB AaabaaabaaabaaaB AbbbabbbabbbabbB AaabaabbaabbabbB AaaaaaabaaabaabB AabbabbbabbbbbbB
    AaabaabbabbbbbbB AaaaaaabaabbabbB AaaaaaaaaaabaabB AabbabbbbbbbbbbB AaaaaaababbbbbbB AaaaaaaaaaababbB
    AaababbbbbbbbbbB AaaaaaaabbbbbbbB AaaabbbbbbbbbbbB AaaaaaaaaaaabbbB AaaabaaabbbabbbB AbBbaaabaaaaaaaa
    AaaaaaaaBaaabbba AbBbaabbaaabaaaa AaBbaaabaaaaaaaa AaaabaaaBbaabbba AaaaaaaaBaaabbaa AbbbaabbaabbaaaB
    AaBbaaabaaabaaaa AaaabaaaBaaabbaa AbBaabbaabbaabba AaBbabbaabbabbaa AaababbbBbbabaaa AaaabbbbBbbbaaaa
    AbBbaaabbaaabbba AaBbbaabbaabbbaa AbababababababaB AaaabbbbaaaabbbB AbabbaBaababbaba AabbaabbBbaabbaa
    AaBbbbaaaabbbbaa AbabababBabababa AbbabaababbabaaB AbabbabababaabaB AbBbaabbbbaabbba AaabaabbBbaabaaa
    AaBbaabaabaabbaa AaBbbabbbbabbbaa AbBabaabbaababba AabbbbaabbaaaabB AbbaabbabaabbaaB AaaaabBaabbaaaaa
    AbaabbBaabaaaaaa AaBaabbbaabaaaaa AaaaaaBaabbbaaba AaaaabaaBbbaabaa AbbabbaabaabaabB AabbabbabbaabaaB
    AbBaaabbbaabbbaa AaBbbaabbbaaabba AbbabbaabbaabaaB AbbaaabbaabbbaaB AbbbbbbabaaaaaaB AaabbaaabbbaabbB
    AaaabbbbaabbaabB AaBbaabbbbbbaaaa AaBaaababbbabbba AbaaabaaabbbabbB
"""
_IN_THREE = """
    AabBaabbaccbcccC AaaBaabbCcbbcccb AaaacaabCcbbccbB AccCaaccaabbabbB AaaaaaaaBbccbbcC AabBaabbaaccaacC
    AacCaaccbbbbbbbB AabbaabbCcbbccbB AaaaaaaaBbbbcccC AaaabbbbBbbbcccC AaaabbBbcccccccC AabcaaBcaabcaabC
    AbbcabBcabbcabbC AbccaBccabccabcC AabBabbcbbccbccC AabBcaabCcaaccca AaaBaabbabbcbbcC AbbBaabbCaabccaa
    AaaabbccBbccbbcC AacCaaccaaccbbbB AbbBabbbacccaccC AaaBaaabCccbcccb AaaaaaBbabccabcC AaaabbaaCcBaccba
    AbcCaBccaabbaaaa AabcaabcBbcccccC AbbabcCbBccbabba AaaaabBabcCbbccb AaccbbacBbacaacC AbbaaBbacaaccccC
    AabbabccabCcaabB AaaacaaaCcbbcccB AaaaaaacBbccbccC AccCaaccaabcaabB AabBaabcaaccaccC AbcaaBcaabCaabca
    AaaabbBbccCcaaaa AbcabcabCaBcabca AbcacabcBCababca AabbccaabbCcaabB AabbbbCcccaaaabB AbaBababcccccccC
    AaaaaaaaCbcbcbcB AaccbBccaaccbbcC AacCaabbaaccaabB AccabcCbaccabccB AbabccCcccccabaB AaaacbcbCbcbcbcB
    AbaBababababcccC AccCabbbacccabbB AaacbBbcaaacbbbC AaaacBbccbbccbbC AcccaBbbabbbaccC AaacbbbcBbbcaaaC
    AbbaaBbaabbacccC AaaaaaaacbBccbbC AbbaaBbacccccccC AaccaabbaaBbaacC AaccbbccBbccaacC AaaaaaaaaaaacBbC
    AaaCaaabaaacaaaB AcccbcccacccBccC AbaBcccccccccccC AbbBcabbCcabccca
"""
_WHOLE = "Aaaaaaaaaaaaaaaa"
_PARTITION_COUNT = 64


def _packed(partition: str) -> tuple[int, int]:
    """Pack a partition into two words: each texel's subset in two bits, and its anchor flag in one."""
    subsets = sum("abc".index(letter) << 2 * texel for texel, letter in enumerate(partition.lower()))
    return subsets, sum(letter.isupper() << texel for texel, letter in enumerate(partition))


_PARTITIONS = [word for each in (_WHOLE, *_IN_TWO.split(), *_IN_THREE.split()) for word in _packed(each)]


class TexelInPartition(NamedTuple):
    """Where a texel lies in its block's partition: its subset, and the anchors up to it."""

    texel: Value
    subset: Value
    is_anchor: Value  # 0 or 1
    anchors_before: Value


def locate_texel(subset_count: Value, partition: Value, texel: Value) -> TexelInPartition:
    row = select(subset_count == 1, 0, 1 + (subset_count - 2) * _PARTITION_COUNT + partition)
    subsets, anchors = load_words(table(u32, _PARTITIONS), row * 8, 8)
    return TexelInPartition(
        texel, subsets >> 2 * texel & 3, anchors >> texel & 1, popcount(low_bits(anchors, texel))
    )


def read_weight(words: Sequence[Value], start: Value, bits: Value, place: TexelInPartition) -> Value:
    """Read a texel's index as a weight in 64ths. An anchor's top bit is zero, and is not stored."""
    stored = bits_from(words, start + place.texel * bits - place.anchors_before)
    index, greatest = low_bits(stored, bits - place.is_anchor), (1 << bits) - 1
    return u32(round_to_i32(f32(i32(index * 64)) / f32(i32(greatest))))


def interpolate(low: Value, high: Value, weight: Value) -> Value:
    return low * (64 - weight) + high * weight + 32 >> 6
