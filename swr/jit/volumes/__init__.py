"""Ray casting. Each lane is the ray through one pixel, and a vector of rays marches in step.

`voxels` reads values and gradients, `media` turns a stride of them into light and density, and `rays` adds
those up from the front and lays the result over a tile.
"""

from swr.jit.volumes.media import Medium
from swr.jit.volumes.rays import CastRays
from swr.jit.volumes.voxels import VOXEL_TYPES

__all__ = ["VOXEL_TYPES", "CastRays", "Medium"]
