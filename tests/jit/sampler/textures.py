"""Random textures in memory, with the texels that they should give."""

import ctypes
import mmap
from contextlib import contextmanager

import numpy as np

from swr.core.pool import process_pool
from swr.jit.sampler import sampler_record, texture_instruction, texture_key
from swr.native.records.textures import LevelLayout, Sampler, TextureView, texture_view
from swr.native.toolchain import loader
from swr.native.toolchain.garbage import collection_paused
from swr.state.enums import Swizzle
from swr.state.formats import Format
from tests.jit.columns import TARGETS, map_columns
from tests.oracles import blocks, formats
from tests.systems import IS_WINDOWS

IDENTITY = (Swizzle.X, Swizzle.Y, Swizzle.Z, Swizzle.W)
_PAGE_NOACCESS = 1
SLACK_BYTES = 64  # what may be read after the end of any resource


def fenced(content):
    """A copy of some bytes, placed so that reading past their slack ends the process."""
    size = len(content) + SLACK_BYTES
    pages = -(-size // mmap.PAGESIZE) * mmap.PAGESIZE
    memory = np.frombuffer(mmap.mmap(-1, pages + mmap.PAGESIZE), "u1")
    fence = ctypes.c_void_p(memory.ctypes.data + pages)
    page = ctypes.c_size_t(mmap.PAGESIZE)
    if IS_WINDOWS:
        assert ctypes.windll.kernel32.VirtualProtect(fence, page, _PAGE_NOACCESS, (ctypes.c_uint32 * 1)())
    else:
        assert ctypes.CDLL(None).mprotect(fence, page, 0) == 0
    copy = memory[pages - size : pages - SLACK_BYTES]
    copy[:] = content
    return copy


def _random_level(name, count, height, width, rng):
    """Bytes as [image, row, byte], and RGBA as [image, y, x, component]."""
    if blocks.is_compressed(name):
        rows, columns = -(-height // 4), -(-width // 4)
        data = rng.integers(0, 256, (count * rows * columns, blocks.size_bytes(name)), "u1")
        texels = np.reshape([blocks.decode(name, block) for block in data], (count, rows, columns, 4, 4, 4))
        rgba = texels.swapaxes(2, 3).reshape(count, 4 * rows, 4 * columns, 4)[:, :height, :width]
        return data.reshape(count, rows, -1), rgba
    data = rng.integers(0, 256, (count * height * width, formats.size_bytes(name)), "u1")
    if "FLOAT" in name and "S8" not in name:
        data = formats.encode(name, rng.uniform(-2, 2, (len(data), 4)))
    return data.reshape(count, height, -1), formats.decode(name, data).reshape(count, height, width, 4)


class RandomTexture:
    """`images[level]` is indexed [layer or slice, y, x]; samples come between those of a layer and y."""

    def __init__(self, name, size, rng, *, levels=1, layers=1, samples=1, first_level=0, first_layer=0):
        self.name, self.images = name, []
        content, layouts = np.zeros(0, "u1"), []
        for level in range(first_level + levels):
            width, height, depth = (max(extent >> level, 1) for extent in size)
            data, rgba = _random_level(name, (first_layer + layers) * depth * samples, height, width, rng)
            data = np.pad(data, [(0, 0), (0, 0), (0, rng.integers(6))], constant_values=0xEE)
            layouts.append(LevelLayout(len(content), data.shape[2], data[0].size * samples))
            content = np.append(content, data)
            if level >= first_level:
                self.images.append(rgba[first_layer * samples :])
        self.memory = fenced(content)
        ranges = range(first_level, first_level + levels), range(first_layer, first_layer + layers)
        self.view = texture_view(self.memory.ctypes.data, size, layouts, *ranges, samples)

    def run(self, opcode, shape, sources, state=None, **options):
        return run(self.name, self.view, opcode, shape, sources, state, **options)


@contextmanager
def _heap_at_zero():
    """So that a heap offset is an address. No thread may finish a dropped context's work meanwhile."""
    with collection_paused():
        process_pool().reaper.catch_up()
        heap, loader.process.heap = loader.process.heap, 0
        try:
            yield
        finally:
            loader.process.heap = heap


def run(
    name,
    view,
    opcode,
    shape,
    sources,
    state=None,
    *,
    swizzle=IDENTITY,
    offsets=None,
    has_quads=True,
    target=TARGETS["16 lanes"],
):
    """An instruction's result for each lane, as rows of four `uint32`. A source is rows of four numbers."""
    key, sampler = texture_key(Format[name], swizzle, view.levels, state), sampler_record(state)
    columns = [
        np.asarray(source, "f4" if source.dtype.kind == "f" else "i4").view("f4") for source in sources
    ]
    columns = [*np.hstack(columns).T, *(() if offsets is None else offsets.astype("i4").T)]

    def body(vectors, *records):
        operands = [vectors[4 * index : 4 * index + 4] for index in range(len(sources))]
        return texture_instruction(
            key, *records, opcode, shape, operands, vectors[4 * len(sources) :] or None, has_quads
        )

    with _heap_at_zero():
        records = [(ctypes.addressof(view), TextureView), (ctypes.addressof(sampler), Sampler)]
        return map_columns(body, columns, target, records).T
