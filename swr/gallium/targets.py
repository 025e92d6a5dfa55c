"""The framebuffer that a context is drawing to, with the hot tiles of its attachments."""

import ctypes
from collections.abc import Callable
from typing import NamedTuple

from swr.core.heap import Block, Heap
from swr.core.library import Recipe
from swr.errors import InputError
from swr.gallium.descriptions import FramebufferState
from swr.gallium.resources import Resource, Surface
from swr.jit.tiles import LoadTile, StoreTile, plane_count
from swr.native.records import targets as records
from swr.native.records.targets import DEPTH_STENCIL, MAX_TILES, PLANE_WORDS, TILE_SIZE
from swr.state.formats import Format


class TargetLayout(NamedTuple):
    """What code depends on."""

    colors: tuple[Format | None, ...]
    depth_stencil: Format | None
    samples: int


class Grid(NamedTuple):
    width: int
    height: int
    layers: int
    samples: int

    @property
    def tiles_across(self) -> tuple[int, int]:
        return max(-(-self.width // TILE_SIZE), 1), max(-(-self.height // TILE_SIZE), 1)

    @property
    def tile_count(self) -> int:
        return self.tiles_across[0] * self.tiles_across[1] * self.layers

    @property
    def plane_bytes(self) -> int:
        """Of one plane, for every tile and sample."""
        return self.tile_count * self.samples * PLANE_WORDS * 4


def attachments_of(state: FramebufferState) -> dict[int, Surface]:
    numbered = (*enumerate(state.cbufs), (DEPTH_STENCIL, state.zsbuf))
    return {index: surface for index, surface in numbered if surface}


def grid_of(state: FramebufferState) -> Grid:
    surfaces = attachments_of(state).values()
    layers = min((len(surface.layers) for surface in surfaces), default=1)
    grid = Grid(
        state.width, state.height, layers, max((surface.texture.samples for surface in surfaces), default=1)
    )
    if grid.tile_count > MAX_TILES:
        raise InputError(
            f"FramebufferState: all layers together may have {MAX_TILES:,} tiles of 64x64 pixels"
        )
    return grid


class HotSurface:
    def __init__(self, heap: Heap, surface: Surface, grid: Grid) -> None:
        self.surface = surface
        self.tiles = heap.allocate(grid.tile_count * ctypes.sizeof(records.HotTile), zeroed=True)
        self.planes = heap.allocate(grid.plane_bytes * plane_count(surface.format))
        self.version = surface.texture.version  # of the texture, when its pixels last agreed with these


class Targets:
    """It takes over from the `previous` one whatever the two have in common."""

    def __init__(
        self,
        heap: Heap,
        state: FramebufferState,
        previous: "Targets | None",
        generate: Callable[[Recipe], int],
        stores_generically: bool,
    ) -> None:
        self.state, self.grid = state, grid_of(state)
        grid, formats = self.grid, tuple(surface and surface.format for surface in state.cbufs)
        self.layout = TargetLayout(formats, state.zsbuf and state.zsbuf.format, grid.samples)
        kin = previous if previous and previous.grid == grid else None
        self._tiles: Block = (
            kin._tiles if kin else heap.allocate(grid.tile_count * ctypes.sizeof(records.Tile), True)
        )
        self._ids: Block = kin._ids if kin else heap.allocate(grid.plane_bytes)
        inherited = {hot.surface.identity: hot for hot in kin.hot.values()} if kin else {}
        self.hot: dict[int, HotSurface] = {
            index: inherited.pop(surface.identity, None) or HotSurface(heap, surface, grid)
            for index, surface in attachments_of(state).items()
        }
        self.dirty = 0  # a bit for each attachment whose hot tiles are ahead of its surface

        record = records.Framebuffer(*grid, *grid.tiles_across, self._tiles.offset, self._ids.offset)
        for index, hot in self.hot.items():
            format = hot.surface.format
            load = generate(LoadTile(format, grid.samples))
            store = generate(StoreTile(format, grid.samples, is_generic=stores_generically))
            places = hot.tiles.offset, hot.planes.offset
            record.attachments[index] = records.Attachment(
                hot.surface.image(), *places, plane_count(format), load, store
            )
        self.block = heap.upload(record)

    def holding(self, resource: Resource) -> int:
        """A bit for each attachment that is part of a resource."""
        return sum(1 << index for index, hot in self.hot.items() if hot.surface.texture is resource)

    def chosen(self, attachments: int) -> list[HotSurface]:
        return [hot for index, hot in self.hot.items() if attachments >> index & 1]
