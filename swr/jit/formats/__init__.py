"""Generators that convert between a format's bytes and the values that shaders see.

A pixel's bytes are held as `layout.words` vectors of `u32`, little-endian. Bits past the end of the pixel
may be anything on the way in, and are zero on the way out.
"""

from swr.jit.formats.loads import load_words
from swr.jit.formats.pixels import decode, encode, join_depth_stencil, split_depth_stencil, write_bits

__all__ = ["decode", "encode", "join_depth_stencil", "load_words", "split_depth_stencil", "write_bits"]
