"""Loads, stores and atomics on the texels of an image: one level of a texture, with no sampler."""

from collections.abc import Sequence

from swr.jit.formats import encode
from swr.jit.formats.loads import store_words
from swr.jit.sampler.instructions import locate, texel_at, texture_instruction
from swr.jit.sampler.key import TextureKey
from swr.jit.sampler.texture import Texture
from swr.jit.sampler.traits import traits_of
from swr.jit.shader.memory import atomic
from swr.native.simd.memory import Pointer
from swr.native.simd.value import Scalar, Value, bitcast, broadcast, f32


def image_instruction(
    key: TextureKey | None,
    view: Pointer,
    sampler: Pointer,
    opcode: str,
    target: str,
    sources: Sequence[Sequence[Value]],
    mask: Value,
) -> list[Value]:
    """Emit a load, store, atomic or query. Only the lanes of `mask` write, and always whole texels."""
    zeros = [broadcast(f32, 0.0)] * 4
    if key is None:
        return zeros
    if opcode == "RESQ":
        return [
            *texture_instruction(key, view, sampler, "TXQ", target, [zeros], None, False)[:3],
            view.samples,
        ]
    texture = Texture(key, traits_of(target), view, sampler)
    place = locate(texture, sources[0], reads_w=texture.traits.is_multisampled)
    if opcode == "LOAD":
        return texel_at(texture, place)
    offsets, mask, size = texture.block_offset(*place[:3]), mask & place.exists, texture.layout.block_bytes
    if key.is_writable and opcode == "STORE":
        words = encode(key.format, [bitcast(value, f32) for value in sources[1]])
        store_words(texture.texels, offsets, dict(enumerate(words)), mask, Scalar("u", 8 * min(size, 4)))
    elif key.is_writable and size == 4:
        return [atomic(opcode, texture.texels, offsets, [source[0] for source in sources[1:]], mask)] * 4
    return zeros
