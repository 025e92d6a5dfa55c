"""What the diffuse colour of an MTL material, `Kd`, means beside a texture.

The format says that it multiplies the texture. But many exporters write a colour that their own program
does not use once there is a texture, and to follow that would leave the model dark or black.
"""

from collections.abc import Sequence

_STOCK_GREYS = (
    0.0,  # Maya
    0.4,  # trimesh
    0.588,  # 3ds Max
    0.6,  # Meshroom
    0.64,  # Blender before 2.8
    0.753,  # MeshLab
    0.8,  # Blender
)
_ROUNDING = 0.003  # of a colour that was kept in bytes


def texture_tint(diffuse: Sequence[float] | None) -> tuple[float, ...] | None:
    """Return the colour that multiplies the texture, or None for an exporter's black or stock grey."""
    if diffuse is None or any(all(abs(each - grey) < _ROUNDING for each in diffuse) for grey in _STOCK_GREYS):
        return None
    return tuple(diffuse)
