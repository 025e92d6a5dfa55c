"""Generators for TGSI's texture instructions.

A lookup goes from `instructions` (operands) through `lod` (which levels) and `filtering` (which texels,
with `wrap` and `cube`) to `texture` (memory).
"""

from swr.jit.sampler.instructions import texture_instruction
from swr.jit.sampler.key import TextureKey, needs_lod, sampler_record, texture_key

__all__ = ["TextureKey", "needs_lod", "sampler_record", "texture_instruction", "texture_key"]
