"""`cast_rays`, which draws volumes: an operation on every tile. This is swr's own addition."""

from functools import lru_cache, partial
from itertools import product
from typing import Annotated, Any

import numpy as np

from swr.core.heap import Block
from swr.errors import InputError
from swr.gallium.binding.cso import Handle
from swr.gallium.culling.bricks import brick_ranges, classified
from swr.gallium.ops.set_state import own_handle
from swr.gallium.parts import Parts, catch_up
from swr.gallium.pipeline.fixed_function import whole_viewport
from swr.gallium.queue.hot_tiles import HotTileQueue
from swr.gallium.resource.resources import Resource, upload_array
from swr.jit.stage import Stage
from swr.jit.volumes import VOXEL_TYPES, CastRays, Medium
from swr.native.records import volumes as records
from swr.native.records.pipeline import Box as PixelBox
from swr.native.records.targets import CAST_RAYS, TileOperation
from swr.state import limits
from swr.state.checked import checked, description
from swr.state.enums import Bind
from swr.state.formats import Format, layout
from swr.state.pipeline import ViewportState
from swr.state.resources import Box

_MOST_ROWS = 4095
_CORNERS = np.array(list(product((0, 1), repeat=3)))


def _numbers(value: Any) -> np.ndarray:
    if not (isinstance(value, np.ndarray) and value.dtype.kind == "f" and value.shape[1:] == (4,)):
        raise ValueError("an array of floats with four columns")
    if not np.isfinite(value).all():
        raise ValueError("finite")
    return value


FourColumns = Annotated[np.ndarray, _numbers]


@description
class VolumeInfo:
    texture: Resource  # with bind VOLUME
    box: Box  # its voxels, around which lies a border for their gradients
    to_view: FourColumns  # a matrix, from the voxels' numbers in the box
    table: FourColumns  # rows of red, green, blue and density. The first and last stand for all beyond
    low: float = 0.0  # the values in the middle of the second row, and of the last but one
    high: float = 1.0
    distance: float = 1.0  # over which a density of 1 lets 1/e through
    is_log: bool = False
    keeps_maximum: bool = False  # only a ray's highest value shows, and its density is its opacity
    is_transposed: bool = False  # `to_view` takes the texture's z, y and x
    clip_planes: FourColumns | None = None  # in view space
    lighting: Handle | None = None
    flat_gradient: float = 1.0  # in values a voxel: where the gradient is less, the lighting fades out

    def validate(self) -> None:
        texture, box = self.texture, self.box
        if Bind.VOLUME not in texture.bind or texture.format not in VOXEL_TYPES:
            formats = ", ".join(each.name for each in VOXEL_TYPES)
            raise InputError(f"VolumeInfo.texture must have bind VOLUME, and one of the formats {formats}")
        ends = zip(box.start, box.size, texture.whole(0).size)
        if not all(start >= 1 and size >= 2 and start + size < whole for start, size, whole in ends):
            raise InputError(
                "VolumeInfo.box must be 2 voxels or more a side, with a texel to spare all round"
            )
        if len(self.to_view) != 4 or not 3 <= len(self.table) <= _MOST_ROWS or self.table.min() < 0:
            raise InputError(
                f"VolumeInfo.to_view must have 4 rows, and table 3 to {_MOST_ROWS}, none negative"
            )
        if self.table[:, :3].max() > 1 or min(self.distance, self.flat_gradient, self.high - self.low) <= 0:
            raise InputError("VolumeInfo needs colours up to 1, low under high, and distances above 0")
        if (self.is_log and self.low <= 0) or not np.linalg.det(self.to_view):
            raise InputError("VolumeInfo.to_view must have an inverse, and with is_log, low must be above 0")
        if self.clip_planes is not None and len(self.clip_planes) > limits.MAX_CLIP_PLANES:
            raise InputError(f"VolumeInfo.clip_planes may have {limits.MAX_CLIP_PLANES} rows")

    def in_own_order(self, along_z_y_x: tuple[int, ...]) -> tuple[int, ...]:
        return along_z_y_x if self.is_transposed else along_z_y_x[::-1]

    @property
    def last(self) -> np.ndarray:
        return np.array(self.in_own_order(self.box.size[::-1])) - 1.0

    @property
    def corners(self) -> np.ndarray:
        """The box's corners in view space, as (8, 4)."""
        return np.column_stack([_CORNERS * self.last, np.ones(8)]) @ self.to_view.T


@description
class RayInfo:
    volumes: tuple[VolumeInfo, ...]
    projection: FourColumns  # to clip space, in which z runs from 0 to w. It must not be oblique
    step: float  # between a ray's samples, in view space

    def validate(self) -> None:
        if not 1 <= len(self.volumes) <= limits.MAX_VOLUMES:
            raise InputError(f"a picture may have 1 to {limits.MAX_VOLUMES} volumes, not {len(self.volumes)}")
        if len(self.volumes) > 1 and any(each.keeps_maximum for each in self.volumes):
            raise InputError("a volume that shows its maximum cannot be drawn with other volumes")
        if len(self.projection) != 4 or self.projection[2:, :2].any() or not np.linalg.det(self.projection):
            raise InputError("RayInfo.projection must be a perspective or an orthographic matrix")
        if self.step * limits.MAX_RAY_STEPS < sum(2 * _reach(each.corners) for each in self.volumes):
            raise InputError(f"RayInfo.step is so short that a ray could take over {limits.MAX_RAY_STEPS:,}")


def _reach(corners: np.ndarray) -> float:
    return np.linalg.norm(corners - corners.mean(axis=0), axis=1).max()


def _ramp(rows: np.ndarray) -> records.Ramp:
    return records.Ramp(*map(tuple, rows[:, :3].tolist()))


def _rays(
    info: RayInfo, viewport: ViewportState, middle_z: float
) -> tuple[records.Rays, np.ndarray, np.ndarray]:
    """The record without its volumes, and the ramps of the rays' origins and directions in view space."""
    matrix, scale, shift = info.projection, np.array(viewport.scale), np.array(viewport.translate)
    ndc, unproject = np.array([(0, 0), (1, 0), (0, 1)]) / scale[:2], np.linalg.inv(matrix[:2, :2]).T
    first = np.array([[1.0], [0], [0]])
    directions = np.hstack([(first * matrix[:2, 2] - ndc * matrix[3, 2]) @ unproject, -first, 0 * first])
    at_zero = np.hstack([(ndc * matrix[3, 3] - first * matrix[:2, 3]) @ unproject, 0 * first, first])
    (zz, zw), (wz, ww) = matrix[2:, 2:]
    terms = np.array([(-middle_z * zz - zw, middle_z * wz + ww), (-zz * info.step, wz * info.step)])
    terms = terms / (terms[1] @ (1, 0.5)) + 0.0  # for a clip depth
    with np.errstate(divide="ignore", over="ignore"):
        nearest, farthest = sorted(np.divide(*(terms @ [(1, 1), (0, 1)])).astype(np.float32))
    of_depth = terms @ [(1, 0), (-shift[2] / scale[2], 1 / scale[2])] + 0.0
    record = records.Rays(middle=tuple(shift[:2] - 0.5), directions=_ramp(directions))
    record.depth_terms, record.nearest, record.farthest = tuple(of_depth.flat), nearest, farthest
    return record, at_zero - middle_z * directions, directions * info.step


def _pixel_box(info: RayInfo, viewport: ViewportState, corners: np.ndarray) -> PixelBox:
    clip = corners @ info.projection.T
    if clip[:, 3].min() <= 0:
        return PixelBox(0, 0, limits.MAX_TARGET_SIZE, limits.MAX_TARGET_SIZE)
    pixels = (clip[:, :2] / clip[:, 3:] * viewport.scale[:2] + viewport.translate[:2]).clip(-2, 1 << 20)
    return PixelBox(*map(int, pixels.min(axis=0) - 1), *map(int, pixels.max(axis=0) + 2))


def _place_table(queue: HotTileQueue, volume: VolumeInfo, record: records.Volume, skips: bool) -> list[Block]:
    """Give the record its table and its bricks. The last few of each texture are kept until it changes."""
    texture, (dtype, _) = volume.texture, layout(volume.texture.format).array_type

    def classifier() -> Any:
        voxels = texture.texels(0, volume.box).view(dtype)[:, 0, :, :, 0]
        return lru_cache(4)(partial(classified, queue.heap, brick_ranges(voxels)))

    low, high = np.log2([volume.low, volume.high]) if volume.is_log else (volume.low, volume.high)
    record.low, record.last_row = low, len(volume.table) - 1
    record.gain = min((len(volume.table) - 3) / (high - low), 1e38)
    key = (
        volume.table.astype(np.float32).tobytes(),
        record.low,
        record.gain,
        volume.is_log,
        volume.keeps_maximum,
    )
    table, record.density, bricks, pitches = texture.remembered(volume.box, classifier)(*key)
    if not skips:
        bricks, pitches = upload_array(queue.heap, np.full(1, 0xFFFF, np.uint16)), (0, 0, 0)
    record.table, record.bricks, record.brick_pitches = (
        table.offset,
        bricks.offset,
        volume.in_own_order(pitches),
    )
    return [table, bricks, texture.storage]


def _place_volume(
    volume: VolumeInfo, record: records.Volume, origins: np.ndarray, directions: np.ndarray
) -> None:
    texture, to_voxels = volume.texture, np.linalg.inv(volume.to_view)
    pitches = texture.width0 * texture.height0, texture.width0, 1
    first = int(np.dot(volume.box.start[::-1], pitches)) * layout(texture.format).block_bytes
    record.voxels, record.pitches = texture.storage.offset + first, volume.in_own_order(pitches)
    record.last = tuple(volume.last)
    record.origins, record.directions = _ramp(origins @ to_voxels.T), _ramp(directions @ to_voxels.T)
    to_normal = to_voxels[:3, :3].T / np.linalg.norm(to_voxels[:3, :3], axis=1).max()
    record.to_normal = tuple((to_normal * min(0.5 / volume.flat_gradient, 1e38)).flat)
    if volume.clip_planes is not None:
        planes = volume.clip_planes @ volume.to_view
        planes /= np.abs(planes[:, :3]).max(axis=1, keepdims=True, initial=1e-300)
        record.plane_count, record.planes = len(planes), tuple(planes.flat)


def _medium(context: Parts, volume: VolumeInfo) -> Medium:
    program = own_handle(context, volume.lighting, "fs").value.tokens if volume.lighting else None
    if program and Stage(program).output("COLOR") is None:
        raise InputError("VolumeInfo.lighting must write a colour")
    texture = volume.texture.live("VolumeInfo.texture")
    return Medium(texture.format, volume.is_transposed, volume.is_log, volume.keeps_maximum, program)


def cast_rays(context: Parts, info: RayInfo) -> None:
    """Draw volumes over the first colour buffer, and among the order-independent draws just before."""
    checked("info", info, RayInfo)
    catch_up(context)
    queue, media = context.queue, tuple(_medium(context, each) for each in info.volumes)
    colors, depth, samples = (attached := queue.attach(context.state.framebuffer)).layout
    if not (colors and colors[0]) or layout(colors[0]).is_pure_integer or depth is not Format.Z32_FLOAT:
        raise InputError(
            "cast_rays needs a first colour buffer that is not of integers, and depth in Z32_FLOAT"
        )
    if context.recorder:
        raise InputError("cast_rays cannot be recorded")
    if context.queries.skips(queue):
        return
    viewport = context.state.parameters.viewports[0] or whole_viewport(attached.grid.extent[:2], True)
    if not all(viewport.scale):
        raise InputError("cast_rays needs a viewport with no scale of zero")
    corners, reads = np.concatenate([each.corners for each in info.volumes]), list[Block]()
    record, origins, directions = _rays(info, viewport, corners[:, 2].mean())
    record.cast, record.box = (
        queue.code_id(CastRays(media, colors[0], samples)),
        _pixel_box(info, viewport, corners),
    )
    for volume, own in zip(info.volumes, record.volumes):
        # The bricks allow for steps of up to a voxel.
        stride = info.step * np.linalg.norm(np.linalg.inv(volume.to_view[:3, :3]), axis=1).max()
        reads += _place_table(
            queue, volume, own, stride < 1.2 and not queue.knobs.DISABLE_EMPTY_SPACE_SKIPPING
        )
        own.density = min(own.density * (1 if volume.keeps_maximum else info.step / volume.distance), 1.0)
        _place_volume(volume, own, origins, directions)
    record.turn = 0x7FFFFFFF * queue.sorts_greater_first
    rays = queue.heap.upload(record)
    queue.cast_rays(queue.heap.upload(TileOperation(CAST_RAYS, rays=rays.offset)), [rays, *reads])
