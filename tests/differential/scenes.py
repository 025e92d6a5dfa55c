"""Random frames, in Gallium's terms. They keep to what OpenGL defines closely enough to compare.

Vertices lie on the grid of 256 subpixels that both renderers snap to, so coverage has one right answer.
"""

from typing import NamedTuple

import numpy as np

from swr.state import pipeline as state
from swr.state.enums import (
    BlendFactor,
    BlendFunc,
    Face,
    Func,
    LogicOp,
    Mask,
    Prim,
    SpriteCoordMode,
    StencilOp,
    TexFilter,
    TexMipFilter,
    TexWrap,
)
from swr.state.formats import Format
from tests.differential.shaders import QUALIFIERS, Shaders

WIDTH, HEIGHT = 112, 80  # four tiles, three of them cut short

# For each format: OpenGL's name, and the largest step between two of its values up to 1.
COLOR_FORMATS = {
    Format.R8G8B8A8_UNORM: (0x8058, 1 / 255),
    Format.R8G8B8A8_SRGB: (0x8C43, 1 / 255),
    Format.R8G8_UNORM: (0x822B, 1 / 255),
    Format.R16G16B16A16_UNORM: (0x805B, 1 / 65535),
    Format.R10G10B10A2_UNORM: (0x8059, 1 / 1023),
    Format.R16G16B16A16_FLOAT: (0x881A, 2**-10),
    Format.R32G32B32A32_FLOAT: (0x8814, 2**-23),
    Format.R32_FLOAT: (0x822E, 2**-23),
    Format.R8G8B8A8_UINT: (0x8D7C, 1),
}
DEPTH_FORMATS = {
    Format.Z16_UNORM: (0x81A5, 1 / 65535),
    Format.Z24_UNORM_S8_UINT: (0x88F0, 2**-24),
    Format.Z32_FLOAT: (0x8CAC, 2**-24),
    Format.Z32_FLOAT_S8X24_UINT: (0x8CAD, 2**-24),
}
MODES = {
    1: [Prim.POINTS],
    2: [Prim.LINES, Prim.LINE_STRIP, Prim.LINE_LOOP, Prim.LINES_ADJACENCY],
    3: [Prim.TRIANGLES, Prim.TRIANGLE_STRIP, Prim.TRIANGLE_FAN, Prim.TRIANGLES_ADJACENCY],
}
_ALWAYS_INSIDE = 0.65  # of the view volume, however an instance and a geometry shader shift it
_WRAPS = [TexWrap.REPEAT, TexWrap.MIRROR_REPEAT, TexWrap.CLAMP_TO_EDGE, TexWrap.CLAMP_TO_BORDER]


class Draw(NamedTuple):
    shaders: Shaders
    mode: Prim
    attributes: list[np.ndarray]  # the last has a row for each instance
    indices: np.ndarray | None  # the largest number of its type restarts
    viewport: tuple[int, int, int, int]
    depth_range: tuple[float, float]
    scissor: tuple[int, int, int, int]
    rasterizer: state.RasterizerState
    tests: state.DepthStencilAlphaState
    stencil_references: tuple[int, int]
    blend: state.BlendState
    blend_color: tuple[float, ...]
    sample_mask: int
    constants: np.ndarray
    sampler: state.SamplerState


class Scene(NamedTuple):
    colors: tuple[Format, ...]
    depth_stencil: Format
    samples: int
    clear_color: tuple[float, ...]
    clear_depth: float
    clear_stencil: int
    texture: list[np.ndarray]  # RGBA8 levels
    draws: list[Draw]


class _Dice:
    def __init__(self, seed):
        self.numbers = np.random.default_rng(seed)
        self.uniform = self.numbers.uniform

    def chance(self, probability):
        return bool(self.uniform() < probability)

    def below(self, *bounds):
        return int(self.numbers.integers(*bounds))

    def pick(self, options):
        return list(options)[self.below(len(options))]

    def color(self, *shape):
        """Exact in eight bits."""
        return self.numbers.integers(256, size=(*shape, 4)) / 255

    def box(self):
        x, y = self.below(WIDTH // 3), self.below(HEIGHT // 3)
        return x, y, self.below(WIDTH // 2, WIDTH - x), self.below(HEIGHT // 2, HEIGHT - y)


def _clip_positions(dice, ndc, viewport, has_perspective):
    subpixels = np.array([viewport[2] * 128, viewport[3] * 128])
    ndc[:, :2] = np.round(ndc[:, :2] * subpixels) / subpixels
    w = dice.uniform(0.7, 2.5, (len(ndc), 1)) if has_perspective else 1
    return np.column_stack([ndc, np.ones(len(ndc))]) * w


def _loose_vertices(dice, corners, viewport, may_leave, may_recede):
    count = dice.below(6, 20) if corners > 1 else dice.below(30, 300)
    reach = [dice.pick([0.95, 1.4])] * 2 + [dice.pick([0.9, 1.5])] if may_leave else _ALWAYS_INSIDE
    ndc = dice.uniform(-1, 1, (count, 3)) * reach
    if corners == 2:  # llvmpipe does not interpolate along a line as OpenGL says, so nothing may vary there
        ndc[:, 2] = ndc[0, 2] / 2
    clip = _clip_positions(dice, ndc, viewport, has_perspective=may_recede and dice.chance(0.6))
    if corners == 3 and may_leave and may_recede and dice.chance(0.2):
        clip[dice.below(count), 2:] = -2.0, -0.5  # behind the eye
    indices = None
    if dice.chance(0.5):
        indices = dice.numbers.permutation(count).astype(
            dice.pick([np.uint8, np.uint16, np.uint32][count > 250 :])
        )
        indices[dice.below(count)] = np.iinfo(indices.dtype).max
    return clip, dice.color(count), dice.uniform(0, 1, (count, 4)), indices


def _heavy_mesh(dice, viewport, may_recede):
    """A sheet that folds over itself, of triangles smaller than a pixel."""
    side = dice.below(70, 150)
    u, v = np.mgrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j].reshape(2, -1, 1)
    waves = np.sin(u * dice.uniform(1, 5, 11) + v * dice.uniform(1, 5, 11) + dice.uniform(0, 6, 11))
    ndc = np.hstack([u, v, u]) * (_ALWAYS_INSIDE - 0.25) + waves[:, :3] * 0.25
    first = np.arange(side * side).reshape(side, side)[:-1, :-1].reshape(-1, 1)
    triangles = (first + np.array([0, 1, side, side, 1, side + 1])).reshape(-1, 3)
    indices = (
        (dice.numbers.permutation(triangles) if dice.chance(0.3) else triangles).astype(np.uint32).ravel()
    )
    clip = _clip_positions(dice, ndc, viewport, has_perspective=False) * (
        1.5 + waves[:, 3:4] * dice.pick([0, 0.5]) * may_recede
    )
    return clip, waves[:, 3:7] / 2 + 0.5, waves[:, 7:] / 2 + 0.5, indices


def _tests(dice, is_opaque):
    def stencil():
        masks = (dice.pick([0xFF, dice.below(256)]) for _ in range(2))
        return state.StencilState(True, dice.pick(Func), *masks, *(dice.pick(StencilOp) for _ in range(3)))

    if is_opaque:
        return state.DepthStencilAlphaState(
            state.DepthState(True, True, dice.pick([Func.LESS, Func.LEQUAL, Func.GREATER, Func.GEQUAL]))
        )
    depth = state.DepthState(dice.chance(0.6), dice.chance(0.7), dice.pick([*Func][1:]))
    sides = (stencil(), stencil()) if dice.chance(0.5) else (state.StencilState(),) * 2
    return state.DepthStencilAlphaState(depth, sides)


def _blend(dice, colors, has_second_source, has_logic_op):
    factors = [each for each in BlendFactor if has_second_source or "SRC1" not in each.name]

    def target(format):
        equations = [dice.pick(each) for each in [[*BlendFunc, BlendFunc.ADD], factors, factors] * 2]
        if format is Format.R16G16B16A16_FLOAT:  # llvmpipe truncates halves, and feedback would amplify that
            equations = [BlendFunc.ADD, BlendFactor.CONST_COLOR, BlendFactor.INV_CONST_COLOR] * 2
        mask = Mask(dice.below(1, 16)) if dice.chance(0.3) else Mask.RGBA
        return state.RenderTargetBlendState(has_second_source or dice.chance(0.7), *equations, mask)

    return state.BlendState(tuple(map(target, colors)), True, has_logic_op, dice.pick(LogicOp))


def _sampler(dice):
    return state.SamplerState(
        wrap_s=dice.pick(_WRAPS),
        wrap_t=dice.pick(_WRAPS),
        min_img_filter=dice.pick(TexFilter),
        mag_img_filter=dice.pick(TexFilter),
        min_mip_filter=dice.pick(TexMipFilter),
        lod_bias=dice.pick([0, 0, 1, -1]),
        min_lod=dice.pick([-1000, -1000, 1.25]),
        max_lod=dice.pick([1000, 1000, 2.25]),
        border_color=tuple(dice.color()),
    )


def _rasterizer(dice, samples, shaders, may_leave):
    reads_z = "z and w" in shaders.steps  # llvmpipe shows it before it is clamped to the range of depth
    has_offset = shaders.corners == 3 and not reads_z and dice.chance(0.25)
    return state.RasterizerState(
        flatshade_first=not shaders.doubles and dice.chance(0.5),  # or the order of a strip's corners is open
        front_ccw=dice.chance(0.5),
        cull_mode=dice.pick([Face.NONE, Face.NONE, Face.FRONT, Face.BACK]),
        offset_tri=has_offset,
        offset_units=dice.below(-1, 2) * has_offset,
        offset_scale=dice.uniform(-2, 2) * has_offset,
        line_width=1 if may_leave else dice.pick([1, 2, 3]),  # or it matters whether it is clipped first
        point_size=dice.pick([1, 2, 4.5]),
        point_size_per_vertex=dice.chance(0.5),
        point_quad_rasterization=True,
        sprite_coord_mode=dice.pick(SpriteCoordMode),
        scissor=samples == 1 and dice.chance(0.4),  # llvmpipe's lets some samples next to it through
        multisample=samples > 1,
        depth_clip=dice.chance(0.8) or reads_z,
        clip_plane_enable=(1 << shaders.clip_distances) - 1,
    )


def _steps(dice, corners, samples, is_opaque):
    """With several samples, z, w and sprite coordinates may be taken anywhere in the pixel."""
    steps = ["tint", "mix", "branch", "face", "window", "primitive", "texture", "texture", "level"]
    steps += {1: ["sprite"] * 3 * (samples == 1), 2: [], 3: ["derivatives"]}[corners]
    steps += ["z and w"] if samples == 1 else ["sample"]
    steps += [] if is_opaque else ["discard", "depth"] * 2
    chosen = [dice.pick(steps) for _ in range(dice.below(4))]
    return tuple(sorted(chosen, key="discard".__eq__))  # derivatives are undefined after it


def _draw(dice, colors, samples):
    corners = dice.pick([1, 2, 3, 3, 3, 3, 3])
    is_heavy, is_opaque = corners == 3 and dice.chance(0.2), dice.chance(0.35)
    # One step of rounding would change every bit that a logic op sees, so it gets exact colours.
    has_logic_op = (
        not (is_opaque or is_heavy) and all("8_U" in each.name for each in colors) and dice.chance(0.5)
    )
    has_second_source = (
        not is_opaque and len(colors) == 1 and "UINT" not in colors[0].name and dice.chance(0.3)
    )
    may_leave = not is_heavy and dice.chance(0.65)  # the view volume
    modes = [
        mode for mode in QUALIFIERS if not (may_leave and mode == "LINEAR")
    ]  # which llvmpipe clips wrongly
    shaders = Shaders(
        corners,
        tuple(
            "CONSTANT" if has_logic_op or corners == 2 else dice.pick([*modes, modes[0]]) for _ in range(2)
        ),
        () if has_logic_op else _steps(dice, corners, samples, is_opaque),
        tuple("UINT" in each.name for each in colors),
        has_second_source,
        clip_distances=dice.pick([0, 0, 1, 2]) * may_leave,
        doubles=dice.chance(0.2),
    )
    # llvmpipe cuts wide points and lines off at the viewport, which OpenGL does not.
    viewport = dice.box() if corners == 3 and dice.chance(0.3) else (0, 0, WIDTH, HEIGHT)
    # It also divides each sample's inputs by the w of the pixel's centre.
    may_recede = corners != 2 and "sample" not in shaders.steps
    *attributes, indices = (
        _heavy_mesh(dice, viewport, may_recede)
        if is_heavy
        else _loose_vertices(dice, corners, viewport, may_leave, may_recede)
    )
    extras = dice.uniform(-0.4, 1, (len(attributes[0]), 4))
    extras[:, 3] = dice.numbers.integers(8, 80, len(extras)) / 8
    shifts = dice.numbers.integers(-4, 5, (dice.pick([1, 1, 2, 3]), 4)) / 32 * (1, 1, 0.7, 0)
    return Draw(
        shaders,
        Prim.TRIANGLES
        if is_heavy
        else dice.pick([m for m in MODES[corners] if not shaders.doubles or m < Prim.QUADS]),
        [np.float32(each) for each in (*attributes, extras, shifts)],
        indices,
        viewport,
        dice.pick([(0, 1), (0, 1), (1, 0), (0.25, 0.875)]),
        dice.box(),
        _rasterizer(dice, samples, shaders, may_leave),
        _tests(dice, is_opaque),
        (dice.below(256), dice.below(256)),
        state.BlendState() if is_opaque else _blend(dice, colors, has_second_source, has_logic_op),
        tuple(dice.color()),
        dice.below(1, 16) if samples > 1 and dice.chance(0.2) else 15,
        np.float32(dice.uniform(0, 1, (2, 4)) * [[1], [0.4]]),
        _sampler(dice),
    )


def random_scene(seed):
    dice = _Dice(seed)
    formats = [*COLOR_FORMATS, *[Format.R8G8B8A8_UNORM] * 3]
    colors, samples = tuple(dice.pick(formats) for _ in range(dice.pick([1, 1, 2, 4]))), dice.pick([1, 1, 4])
    width, height = dice.pick([(16, 16), (32, 8), (13, 22)])
    sizes = [(max(height >> k, 1), max(width >> k, 1)) for k in range(max(width, height).bit_length())]
    return Scene(
        colors,
        dice.pick(DEPTH_FORMATS),
        samples,
        tuple(dice.numbers.integers(4, size=4) / 3),
        dice.uniform(0.4, 0.8),
        dice.below(256),
        [np.uint8(np.round(dice.color(*size) * 255)) for size in sizes],
        [_draw(dice, colors, samples) for _ in range(dice.below(1, 5))],
    )
