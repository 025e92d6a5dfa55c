"""Descriptions that refer to resources. Those that are plain data are in `swr.state`."""

import os
from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Any, NamedTuple, TypeVar

import numpy as np

from swr.core.heap import Block
from swr.errors import InputError
from swr.gallium.resource.resources import Resource, StreamOutputTarget, Surface
from swr.state import limits
from swr.state.checked import I32, U16, U32, checker, description
from swr.state.enums import ImageAccess, Mask, Prim, TexFilter
from swr.state.formats import Format, layout
from swr.state.pipeline import ScissorState
from swr.state.resources import Box
from swr.state.vertices import StreamOutputInfo

CONSTANT_ALIGNMENT = 4  # bytes
_Extent = Annotated[int, range(limits.MAX_TARGET_SIZE + 1)]


def _array(value: Any) -> np.ndarray:
    if isinstance(value, bytes | bytearray | memoryview):
        return np.asarray(memoryview(value))
    if not isinstance(value, np.ndarray) or value.dtype.hasobject:
        raise ValueError("a NumPy array or bytes")
    return value


def _resource_or_array(value: Any) -> Resource | np.ndarray:
    if isinstance(value, Resource) or (isinstance(value, np.ndarray) and not value.dtype.hasobject):
        return value
    raise ValueError("a Resource or a NumPy array")


def _aligned(value: Any) -> int:
    if (offset := checker(U32)(value)) % CONSTANT_ALIGNMENT:
        raise ValueError(f"a multiple of {CONSTANT_ALIGNMENT}")
    return offset


Data = Annotated[np.ndarray, _array]  # its bytes, in C order


class BoundBuffer(NamedTuple):
    source: Resource | Block  # a block holds a copy of the caller's own array
    offset: int
    size: int
    stride: int


def within(source: Resource | Block, end: int, offset: int, most: int | None, stride: int = 0) -> BoundBuffer:
    """As much of a range as lies in a source with `end` bytes."""
    offset = min(offset, end)
    return BoundBuffer(source, offset, end - offset if most is None else min(end - offset, most), stride)


@description
class ShaderState:
    tokens: Any  # TGSI text, or a parsed program
    stream_output: StreamOutputInfo = StreamOutputInfo()


@description
class ComputeState:
    """A compute shader, and the bytes of its `MEMORY` that is SHARED, PRIVATE and INPUT."""

    prog: Any  # TGSI text, or a parsed program
    req_local_mem: Annotated[int, range(limits.MAX_SHARED_BYTES + 1)] = 0
    req_private_mem: Annotated[int, range(limits.MAX_PRIVATE_BYTES + 1)] = 0
    req_input_mem: U32 | None = None  # all of `GridInfo.input`, unless it is given


@description
class VertexBuffer:
    """A buffer, or an array that is copied when it is bound."""

    buffer: Resource | None = None
    stride: Annotated[int, range(limits.MAX_VERTEX_STRIDE + 1)] = 0
    buffer_offset: U32 = 0
    user_buffer: Data | None = None

    @cached_property
    def _bound(self) -> BoundBuffer | None:
        """Its range, unless it has to be copied. It is kept, since a description is bound in every frame."""
        if self.buffer is None or self.user_buffer is not None:
            return None
        return within(self.buffer, self.buffer.size, self.buffer_offset, None, self.stride)


@description
class ConstantBuffer:
    """Part of a buffer, or an array that is copied when it is bound."""

    buffer: Resource | None = None
    buffer_offset: Annotated[int, _aligned] = 0
    buffer_size: U32 | None = None  # to the end, unless it is given
    user_buffer: Data | None = None


@description
class ShaderBuffer:
    buffer: Resource
    buffer_offset: Annotated[int, _aligned] = 0
    buffer_size: U32 | None = None  # to the end, unless it is given


@description
class ImageView:
    """A shader image. By default it has the resource's own format, and all its layers, slices or bytes."""

    resource: Resource
    format: Format | None = None
    access: ImageAccess = ImageAccess.READ_WRITE
    level: Annotated[int, range(limits.MAX_LEVELS)] = 0
    first_layer: U16 = 0
    last_layer: U16 | None = None
    offset: U32 = 0  # bytes of a buffer
    size: U32 | None = None


@description
class FramebufferState:
    width: _Extent = 0
    height: _Extent = 0
    cbufs: tuple[Surface | None, ...] = ()
    zsbuf: Surface | None = None
    # These two count only if there is no surface at all.
    layers: Annotated[int, range(limits.MAX_LAYERS + 1)] = 0
    samples: Annotated[int, range(limits.MAX_SAMPLES + 1)] = 0

    def surfaces(self) -> dict[str, Surface]:
        """The surfaces that are present, by the names that messages give them."""
        named = [*((f"cbufs[{index}]", each) for index, each in enumerate(self.cbufs)), ("zsbuf", self.zsbuf)]
        return {f"FramebufferState.{name}": surface for name, surface in named if surface}

    def validate(self) -> None:
        if len(self.cbufs) > limits.MAX_COLOR_BUFFERS:
            raise InputError(f"FramebufferState.cbufs can have at most {limits.MAX_COLOR_BUFFERS} surfaces")
        if self.samples not in (0, *limits.SAMPLE_COUNTS):
            raise InputError(
                f"FramebufferState.samples must be one of {limits.SAMPLE_COUNTS}, not {self.samples}"
            )
        surfaces = self.surfaces()
        for name, surface in surfaces.items():
            if layout(surface.format).is_depth_stencil != name.endswith("zsbuf"):
                raise InputError(f"{name} cannot have format {surface.format.name}")
            if surface.width < self.width or surface.height < self.height:
                raise InputError(
                    f"{name} is only {surface.width}x{surface.height}, not {self.width}x{self.height}"
                )
        if len({surface.texture.samples for surface in surfaces.values()}) > 1:
            raise InputError("FramebufferState: its surfaces differ in nr_samples")


@description
class DrawIndirectInfo:
    """Draws in a buffer, as the words count, instance_count, start, index_bias if any, start_instance."""

    buffer: Resource
    offset: U32 = 0
    stride: U32 = 0  # zero if they lie side by side
    draw_count: U32 = 1
    indirect_draw_count: Resource | None = None  # a word in it may lower `draw_count`
    indirect_draw_count_offset: U32 = 0


@description
class DrawInfo:
    """A draw. `start` and `count` are of indices if `index_size` is not zero, and otherwise of vertices."""

    mode: Prim = Prim.TRIANGLES
    start: U32 = 0
    count: U32 = 0
    index_size: Annotated[int, range(5)] = 0
    index: Annotated[Any, _resource_or_array] | None = None  # a buffer, or an array that is copied
    index_bias: I32 = 0
    start_instance: U32 = 0
    instance_count: U32 = 1
    primitive_restart: bool = False
    restart_index: U32 = 0xFFFFFFFF
    min_index: U32 = 0  # hints, which are not needed
    max_index: U32 = 0xFFFFFFFF
    drawid: U32 = 0
    count_from_stream_output: StreamOutputTarget | None = None
    vertices_per_patch: Annotated[int, range(1, limits.MAX_PATCH_VERTICES + 1)] = 3
    indirect: DrawIndirectInfo | None = None

    def validate(self) -> None:
        if self.index_size == 3 or (self.index is None) != (self.index_size == 0):
            raise InputError("DrawInfo.index_size must be 1, 2 or 4 with an index buffer, and 0 without one")
        if self.index_size and self.count_from_stream_output:
            raise InputError("DrawInfo.count_from_stream_output cannot be used with an index buffer")


def _column(value: Any) -> np.ndarray:
    array = np.asarray(value)
    if array.ndim != 1 or (
        array.size and (array.dtype.kind not in "iu" or array.min() < 0 or array.max() >> 32)
    ):
        raise ValueError("a list of whole numbers from 0 to 4,294,967,295")
    return array.astype(np.int64)


def _biases(value: Any) -> np.ndarray:
    if not (isinstance(value, np.ndarray) and value.dtype == np.int32 and value.ndim == 1):
        raise ValueError("an int32 array with a number for each row")
    return value


def _boxes(value: Any) -> np.ndarray:
    if not (isinstance(value, np.ndarray) and value.dtype == np.float32 and value.shape[1:] == (2, 3)):
        raise ValueError("a float32 array of shape (rows, 2, 3)")
    return value


Found = TypeVar("Found")
Column = Annotated[np.ndarray, _column]  # a number for each row of a table


@description
class BufferColumn:
    """A range for each row of a `DrawTable`: `sizes` bytes from `offsets` of `buffers[choices]`."""

    buffers: tuple[Resource, ...]
    choices: Column
    offsets: Column
    sizes: Column
    stride: Annotated[int, range(limits.MAX_VERTEX_STRIDE + 1)] = 0

    def validate(self) -> None:
        if not len(self.choices) == len(self.offsets) == len(self.sizes):
            raise InputError("BufferColumn.choices, offsets and sizes must have one length")
        if (self.choices >= len(self.buffers)).any():
            raise InputError("BufferColumn.choices must each name one of the buffers")
        if (self.offsets + self.sizes > np.array([each.size for each in self.buffers])[self.choices]).any():
            raise InputError("BufferColumn.offsets and sizes must lie within their buffers")

    def row(self, row: int) -> BoundBuffer:
        offset, size = int(self.offsets[row]), int(self.sizes[row])
        return BoundBuffer(self.buffers[self.choices[row]], offset, size, self.stride)

    @cached_property
    def _findings(self) -> dict[str, tuple[object, Any]]:
        return {}

    def remembered(self, name: str, stamp: object, find: Callable[[], Found]) -> Found:
        """What `find` gave when it was last asked with an equal stamp."""
        if name not in self._findings or self._findings[name][0] != stamp:
            self._findings[name] = stamp, find()
        return self._findings[name][1]

    def placed(self) -> tuple[np.ndarray, frozenset[Block]]:
        """The heap offset of each row's range, and the blocks that hold them. It is kept while none moves."""

        def find() -> tuple[np.ndarray, frozenset[Block]]:
            blocks = [each.as_buffer("each of BufferColumn.buffers").storage for each in self.buffers]
            return np.array([each.offset for each in blocks])[self.choices] + self.offsets, frozenset(blocks)

        return self.remembered("places", (Resource.generation, os.getpid()), find)


@description
class DrawTable:
    """Draws as rows, with columns for the fields of `DrawInfo`, and for buffers to replace bound ones."""

    mode: Prim
    counts: Column
    starts: Column | None = None
    instance_counts: Column | None = None
    start_instances: Column | None = None
    index: BufferColumn | None = None
    index_size: Annotated[int, range(1, 5)] = 4
    index_biases: Annotated[Any, _biases] | None = None
    restart_index: U32 | None = None  # if it is given, it is an error for an index buffer to hold it
    vertex_buffers: tuple[BufferColumn | None, ...] = ()
    vs_constants: tuple[BufferColumn | None, ...] = ()
    fs_constants: tuple[BufferColumn | None, ...] = ()
    fs_texels: tuple[BufferColumn | None, ...] = ()  # each has the format of the view that its unit has
    boxes: Annotated[Any, _boxes] | None = None  # the least and greatest position in each draw, or NaN

    def column(self, name: str, default: int = 0) -> np.ndarray:
        return np.full_like(self.counts, default) if (given := getattr(self, name)) is None else given

    @property
    def buffer_columns(self) -> list[BufferColumn]:
        """Those that are given. The vertex buffers come first."""
        columns = *self.vertex_buffers, self.index, *self.vs_constants, *self.fs_constants, *self.fs_texels
        return [each for each in columns if each]

    def validate(self) -> None:
        aligned = self.buffer_columns[sum(map(bool, self.vertex_buffers)) :]
        columns = self.starts, self.instance_counts, self.start_instances, self.index_biases, self.boxes
        sizes = (each.sizes for each in self.buffer_columns)
        if any(each is not None and len(each) != len(self.counts) for each in (*columns, *sizes)):
            raise InputError(f"each column of the DrawTable must have {len(self.counts)} rows, as counts has")
        if self.index_size == 3 or any((each.offsets % CONSTANT_ALIGNMENT).any() for each in aligned):
            raise InputError(
                "DrawTable.index_size must be 1, 2 or 4, and all but vertices lie at multiples of 4"
            )
        if self.index and (self.index_size * (self.column("starts") + self.counts) > self.index.sizes).any():
            raise InputError("DrawTable.starts and counts run past the indices")


@description
class GridInfo:
    grid: tuple[U32, U32, U32] = (1, 1, 1)  # groups
    block: tuple[U32, U32, U32] | None = None  # invocations in each; the shader's own, unless it is given
    indirect: Resource | None = None  # three words in it take the place of `grid`
    indirect_offset: U32 = 0
    pc: U32 | None = None  # the position of a BGNSUB to run, in place of the main routine
    input: Data | None = None
    work_dim: Annotated[int, range(1, 4)] = 3


@description
class BlitImage:
    resource: Resource
    level: U32 = 0
    box: Box | None = None  # the whole level, unless it is given
    format: Format | None = None  # the resource's own, unless it is given


@description
class BlitInfo:
    dst: BlitImage
    src: BlitImage
    mask: Mask = Mask.RGBA | Mask.ZS
    filter: TexFilter = TexFilter.NEAREST
    scissor_enable: bool = False
    scissor: ScissorState = ScissorState()
    render_condition_enable: bool = False
    alpha_blend: bool = False
    straight_alpha: bool = False  # swr's own: a resolve weighs each sample's colour by its alpha
    window_rectangle_include: bool = False
    window_rectangles: tuple[ScissorState, ...] = ()
