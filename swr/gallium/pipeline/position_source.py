"""Which vertex elements tell where a draw's primitives lie, if those may come in any order."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from swr.jit.affine import is_affine
from swr.jit.assembly import Assembler, Assembly
from swr.jit.meshlet_cull import CullTest, DrawCullTest, InstanceCullTest
from swr.jit.shader import inputs_read
from swr.jit.vertices import Shaded, VertexSource
from swr.native.records.meshes import BY_DRAW, BY_GROUP, BY_INSTANCE
from swr.state.formats import Format
from swr.state.pipeline import RasterizerState
from swr.state.vertices import VertexElement

_CULL_TESTS = {BY_GROUP: CullTest, BY_INSTANCE: InstanceCullTest, BY_DRAW: DrawCullTest}
_SPATIAL = (Format.R32G32B32_FLOAT, Format.R32G32B32A32_FLOAT)


class Coordinates(NamedTuple):
    """Three floats in each row of a vertex buffer."""

    slot: int
    offset: int
    step: int = 4


@dataclass
class PositionSource:
    """The vertex element that holds positions, and the one that places instances."""

    element: VertexElement
    source: Shaded
    register: int
    can_hide: bool  # whether near things hide its far parts, none of which is nearer than its vertices
    instances: Coordinates | None
    is_alone: bool  # whether no other element bears on the position

    @cached_property
    def can_cull(self) -> bool:
        return is_affine(self.source, self.register)

    @property
    def can_cull_draws(self) -> bool:
        """Whether a draw's box and its constants alone tell where it lies."""
        return self.is_alone and self.element.src_format is Format.R32G32B32_FLOAT and self.can_cull

    def cull_test(self, unit: int) -> CullTest:
        return _CULL_TESTS[unit](self.source, self.register)


def _translation(elements: Sequence[VertexElement]) -> Coordinates | None:
    """Guess where instances lie: the elements are an offset, or a matrix's three rows or four columns.

    A wrong guess only costs speed.
    """
    match [(each.vertex_buffer_index, each.src_offset) for each in elements]:
        case [place] | [_, _, _, place]:
            return Coordinates(*place)
        case [(slot, offset), *others] if others == [(slot, offset + 16), (slot, offset + 32)]:
            return Coordinates(slot, offset + 12, 16)
    return None


def position_source(
    assembly: Assembler, source: VertexSource, rasterizer: RasterizerState, hides: bool
) -> PositionSource | None:
    is_list = isinstance(assembly, Assembly) and assembly.is_list and assembly.index_size in (0, 4)
    if not (is_list and isinstance(source, Shaded)) or rasterizer.line_stipple_enable:
        return None
    position = source.stage.output("POSITION")
    read = inputs_read(source.stage.program, [] if position is None else [position])
    spatial = {k: each for k, each in enumerate(source.elements) if k in read and each.src_format in _SPATIAL}
    instances = _translation([each for each in spatial.values() if each.instance_divisor == 1])
    for register, each in spatial.items():
        if not each.instance_divisor:
            return PositionSource(each, source, register, hides, instances, len(read) == 1)
    return None
