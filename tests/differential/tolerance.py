"""How far two correct renderers may differ on a scene, and why.

Scenes leave out what OpenGL leaves open and what llvmpipe gets wrong; `scenes` says where. Within the
rest, every sample of every attachment must agree, but for the few pixels that `allowance` explains.
"""

import numpy as np

from swr.state.enums import TexMipFilter
from tests.differential.scenes import COLOR_FORMATS, DEPTH_FORMATS, HEIGHT, WIDTH

# llvmpipe snaps the corners that clipping makes, and interpolates from those. A slope times 1/512 pixel.
COLOR_SLACK, DEPTH_SLACK = 2e-3, 1e-4
# It blends 8-bit targets with 8-bit products and approximates sRGB, in each of several layers.
COLOR_STEPS = 2.5
# OpenGL leaves the size of a polygon offset's unit open. Scenes use at most one, of two steps here.
DEPTH_STEPS = 3
# Its logarithm is linear between powers of two: 0.043 of a level at worst. A lookup gives half a colour.
LOD_SLACK = 0.043 / 2


def _mixes_levels(draw):
    return draw.shaders.steps.count("texture") * (draw.sampler.min_mip_filter is TexMipFilter.LINEAR)


def tolerance(scene, name, expected):
    if name == "stencil":
        return 0
    if name == "depth":
        return DEPTH_STEPS * DEPTH_FORMATS[scene.depth_stencil][1] + DEPTH_SLACK
    format, slack = scene.colors[name], COLOR_SLACK + LOD_SLACK * sum(map(_mixes_levels, scene.draws))
    if "UINT" in format.name:  # the shader truncates 255 times a colour
        return np.ceil(255 * slack)
    slack *= 3 if "SRGB" in format.name else 1  # the curve is steep in the dark
    return (COLOR_STEPS * COLOR_FORMATS[format][1] + slack) * np.maximum(1, abs(expected))


def disagreeing(scene, ours, theirs):
    """A mask of pixels."""
    agree = [abs(ours[name] - theirs[name]) <= tolerance(scene, name, theirs[name]) for name in theirs]
    return ~np.all([each.all(axis=(2, 3)) for each in agree], axis=0)


def allowance(scene):
    """Pixels that may differ by any amount.

    Rounding decides those that lie on a threshold: where depths cross, along a clipped edge, between two
    texels, at a discard or a branch. And OpenGL lets a line differ from the ideal by a fragment at its end.
    """
    lines = [draw for draw in scene.draws if draw.shaders.corners == 2]
    ends = sum(
        len(draw.attributes[0]) * len(draw.attributes[-1]) * (1 + draw.shaders.doubles) for draw in lines
    )
    return WIDTH * HEIGHT // 500 + ends
