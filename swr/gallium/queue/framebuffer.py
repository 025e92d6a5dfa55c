"""The framebuffer that a context is drawing to, with the hot tiles of its attachments."""

import ctypes
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from swr.core.code_library import Variant
from swr.core.heap import Block, Heap
from swr.errors import InputError
from swr.gallium.resource.descriptions import FramebufferState
from swr.gallium.resource.resources import Resource, Surface
from swr.jit.tiles import LoadTile, StoreTile, plane_count
from swr.knobs import Knobs
from swr.native.records import targets as records
from swr.native.records.targets import DEPTH_STENCIL, MAX_TILES, PLANE_WORDS, TILE_SIZE
from swr.state.formats import Format, layout
from swr.state.resources import Box

_TILE_BYTES = ctypes.sizeof(records.Tile)


class TargetLayout(NamedTuple):
    """The formats and the sample count of a framebuffer: all of it that shapes code."""

    colors: tuple[Format | None, ...]
    depth_stencil: Format | None
    samples: int


class TileGrid(NamedTuple):
    width: int
    height: int
    layers: int
    samples: int

    @property
    def extent(self) -> tuple[int, int, int]:
        return self.width, self.height, self.layers

    def resolves_to(self, other: "TileGrid") -> bool:
        return self.samples > other.samples == 1 and self.extent == other.extent

    @property
    def tiles_across(self) -> tuple[int, int]:
        return max(-(-self.width // TILE_SIZE), 1), max(-(-self.height // TILE_SIZE), 1)

    @property
    def tile_count(self) -> int:
        return self.tiles_across[0] * self.tiles_across[1] * self.layers

    @property
    def plane_bytes(self) -> int:
        """The size of one plane, over every tile and sample."""
        return self.tile_count * self.samples * PLANE_WORDS * 4


def framebuffer_of(surface: Surface) -> FramebufferState:
    """A framebuffer with this surface alone."""
    if layout(surface.format).is_depth_stencil:
        return FramebufferState(surface.width, surface.height, zsbuf=surface)
    return FramebufferState(surface.width, surface.height, (surface,))


def attachments_of(state: FramebufferState) -> dict[int, Surface]:
    numbered = (*enumerate(state.cbufs), (DEPTH_STENCIL, state.zsbuf))
    return {index: surface for index, surface in numbered if surface}


def grid_of(state: FramebufferState) -> TileGrid:
    surfaces = attachments_of(state).values()
    layers = min((len(surface.layers) for surface in surfaces), default=state.layers or 1)
    samples = max((surface.texture.samples for surface in surfaces), default=state.samples or 1)
    grid = TileGrid(state.width, state.height, layers, samples)
    if grid.tile_count > MAX_TILES:
        raise InputError(
            f"FramebufferState: all layers together may have {MAX_TILES:,} tiles of 64x64 pixels"
        )
    return grid


class HotSurface:
    """The hot tiles of one attachment."""

    def __init__(self, heap: Heap, surface: Surface, grid: TileGrid) -> None:
        self.surface = surface
        self.store = 0  # the code id that writes a tile out, once it is attached
        self.tiles = heap.allocate(grid.tile_count * ctypes.sizeof(records.HotTile), zeroed=True)
        self.planes = heap.allocate_for_workers(grid.plane_bytes * plane_count(surface.format))
        self.version = surface.texture.version  # of the texture, when its pixels last agreed with these

    @property
    def is_stale(self) -> bool:
        return self.version != self.surface.texture.version

    def forget(self) -> None:
        """Have its tiles loaded from the surface again. No job may be using them."""
        self.version = self.surface.texture.version
        self.tiles.zero()


class HotTileSet:
    """A framebuffer as jobs draw to it. It takes over the memory that it has in common with `previous`."""

    def __init__(
        self,
        heap: Heap,
        state: FramebufferState,
        previous: "HotTileSet | None",
        generate: Callable[[Variant], int],
        knobs: Knobs,
    ) -> None:
        self.framebuffer, self.grid, self.version = state, grid_of(state), object()
        self.tile_count, self.tiles_across = self.grid.tile_count, self.grid.tiles_across
        self.clears: dict[Hashable, tuple[Block, int]] = {}  # its first few, and the bits that they dirty
        grid, formats = self.grid, tuple(surface.format if surface else None for surface in state.cbufs)
        self.layout = TargetLayout(formats, state.zsbuf.format if state.zsbuf else None, grid.samples)
        kin = previous if previous and previous.grid == grid else None
        self._tiles: Block = kin._tiles if kin else heap.allocate(self.tile_count * _TILE_BYTES, zeroed=True)
        self._visibility: Block = kin._visibility if kin else heap.allocate_for_workers(2 * grid.plane_bytes)
        inherited: dict[Any, Any] = {hot.surface.identity: hot for hot in kin.hot.values()} if kin else {}
        self.hot: dict[int, HotSurface] = {
            index: inherited.pop(surface.identity, None) or HotSurface(heap, surface, grid)
            for index, surface in attachments_of(state).items()
        }

        record = records.Framebuffer(*grid, *grid.tiles_across, self._tiles.offset, self._visibility.offset)
        for index, hot in self.hot.items():
            format, places = hot.surface.format, (hot.surface.image(), hot.tiles.offset, hot.planes.offset)
            load = generate(LoadTile(format, grid.samples))
            hot.store = generate(StoreTile(format, grid.samples, is_generic=knobs.USE_GENERIC_STORETILE))
            record.attachments[index] = records.Attachment(*places, plane_count(format), load, hot.store)
        self.block = heap.upload(record)
        self._covering: dict[Hashable, int] = {}
        for index, hot in self.hot.items():
            if hot.surface.extent == grid.extent:
                self._covering.setdefault(hot.surface.identity, 1 << index)

    def _bits(self, test: Callable[[Surface], bool]) -> int:
        return sum(1 << index for index, hot in self.hot.items() if test(hot.surface))

    def holding(self, resource: Resource) -> int:
        """A bit for each attachment that is part of a resource."""
        return self._bits(lambda surface: surface.texture is resource) if resource.has_surface else 0

    def covering(self, wanted: Surface) -> int:
        """The bit of an attachment that has hot tiles for all of this surface, or else zero."""
        return self._covering.get(wanted.identity, 0)

    def mirroring(self, resource: Resource, level: int, box: Box) -> int:
        """A bit for each attachment that has hot tiles for just this box."""
        if box.start[:2] != (0, 0) or box.size != self.grid.extent:
            return 0
        wanted = resource, level, box.z, box.size
        return self._bits(lambda each: (each.texture, each.level, each.layers.start, each.extent) == wanted)

    def shared_with(self, state: FramebufferState) -> int:
        """A bit for each attachment whose hot tiles another framebuffer would take over."""
        identities = {surface.identity for surface in attachments_of(state).values()}
        return self._bits(lambda each: each.identity in identities) if grid_of(state) == self.grid else 0

    def mark_stored(self, attachments: int) -> None:
        """Note a store. It makes none of these hot tiles stale, not even those of another layer."""
        current = [hot for hot in self.hot.values() if not hot.is_stale]
        for hot in self.chosen(attachments):
            hot.surface.texture.mark_written()
        for hot in current:
            hot.version = hot.surface.texture.version

    def chosen(self, attachments: int) -> list[HotSurface]:
        return [hot for index, hot in self.hot.items() if attachments >> index & 1]
