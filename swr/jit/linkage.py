"""Links shader stages, and lays out the rows of `Shading.setup` that `Setup` writes and `Shade` reads.

With (dx, dy) a fragment's offset in pixels from the primitive's origin, a plane equation is three rows for
`c + a dx + b dy`. The planes "e1" and "e2" are the screen-space weights of two corners over their w, and
"sum" is that of all three, which is 1/w. So the perspective-correct weights are e1 / sum and e2 / sum.
"""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from swr.jit.stage import Stage
from swr.state.enums import PolygonMode, SpriteCoordMode
from swr.state.pipeline import RasterizerState
from swr.tgsi import Program

_MADE_BY_RASTERIZER = ("POSITION", "FACE", "PCOORD", "PRIM_ID")
_NEVER_INTERPOLATED = ("LAYER", "VIEWPORT_INDEX")

AXIS_ROWS = "axis_x", "axis_y", "axis_offset", "axis_first", "axis_last", "tilt"  # of a tube

Row = str | tuple[str | int, ...]


class Varies(Enum):
    FLAT = auto()
    FACE_NORMAL = auto()  # the corners have positions, and every fragment gets their triangle's unit normal
    LINEAR = auto()
    PERSPECTIVE = auto()


class Link(NamedTuple):
    """One input of the fragment shader."""

    register: int
    channels: tuple[int, ...]
    varies: Varies
    front: int  # the vertex's output register
    back: int  # the one to use for a triangle that faces away

    @property
    def is_interpolated(self) -> bool:
        return self.varies in (Varies.LINEAR, Varies.PERSPECTIVE)


@dataclass(frozen=True)
class Linkage:
    corners: int
    is_unfilled: bool  # whether a triangle may be drawn as its edges or its corners
    links: tuple[Link, ...]
    sprites: tuple[int, ...]  # the inputs that a point replaces with its own coordinates
    sprite_origin: SpriteCoordMode
    smooth_points: bool
    smooth_lines: bool
    smooth_polygons: bool
    needs_facing: bool
    needs_primitive_id: bool
    needs_depth_range: bool
    is_round: bool  # whether points are spheres and lines are tubes

    @property
    def needs_axis(self) -> bool:
        return self.is_round and self.corners == 2 and bool(self.sprites)

    @property
    def needs_point_size(self) -> bool:
        return bool(self.sprites) or self.smooth_points

    @property
    def is_smooth(self) -> bool:
        return self.smooth_points or self.smooth_lines or self.smooth_polygons

    @cached_property
    def rows(self) -> dict[Row, int]:
        """Each row's number. An attribute has its value at the first corner, then the steps to the others."""
        planes = ["sum", "e1", "e2"][: self.corners] + ["across"] * self.smooth_lines
        has_linear = any(link.varies is Varies.LINEAR for link in self.links) or self.smooth_lines
        optional: dict[Row, bool] = {
            "facing": self.needs_facing,
            "primitive_id": self.needs_primitive_id,
            "part": self.is_unfilled,
            "point_size": self.needs_point_size,
            "length": self.smooth_lines,
            **dict.fromkeys(AXIS_ROWS, self.needs_axis),
            **dict.fromkeys(("z_low", "z_high"), self.needs_depth_range),
            **dict.fromkeys([("w", corner) for corner in range(1, self.corners)], has_linear),
        }
        names: list[Row] = ["x", "y", *((plane, term) for plane in planes for term in "abc")]
        names += [name for name, is_needed in optional.items() if is_needed]
        for link in self.links:
            terms = self.corners if link.is_interpolated else 1
            names += [(link.register, channel, term) for channel in link.channels for term in range(terms)]
        return {name: row for row, name in enumerate(names)}


def _links(vertex: Stage, fragment: Program, rasterizer: RasterizerState, corners: int) -> tuple[Link, ...]:
    color = Varies.FLAT if rasterizer.flatshade else Varies.PERSPECTIVE
    modes = {
        "CONSTANT": Varies.FLAT,
        "LINEAR": Varies.LINEAR,
        "PERSPECTIVE": Varies.PERSPECTIVE,
        "COLOR": color,
    }
    links = []
    for register, each in fragment.inputs.items():
        front, back = vertex.output(each.semantic, each.semantic_index), None
        if each.semantic == "COLOR" and rasterizer.light_twoside and corners == 3:
            back = vertex.output("BCOLOR", each.semantic_index)
        sides = [side for side in (front, back) if side is not None]
        if sides and each.channels and each.semantic not in _MADE_BY_RASTERIZER:
            is_flat = corners == 1 or each.semantic in _NEVER_INTERPOLATED
            varies = Varies.FLAT if is_flat else modes[each.interpolate]
            varies = Varies.FACE_NORMAL if each.semantic == "FACE_NORMAL" else varies
            links.append(Link(register, each.channels, varies, front=sides[0], back=sides[-1]))
    return tuple(links)


def fill_modes(rasterizer: RasterizerState, corners: int) -> set[PolygonMode]:
    """The polygon modes in which primitives with this many corners can be rasterized."""
    if corners < 3:
        return {PolygonMode.POINT if corners == 1 else PolygonMode.LINE}
    sides = (rasterizer.fill_front, rasterizer.fill_back)
    return {mode for side, mode in enumerate(sides) if not rasterizer.cull_mode >> side & 1}


def link(
    vertex: Stage,
    fragment: Stage,
    rasterizer: RasterizerState,
    corners: int,
    is_sharp: bool,
    tests_facing: bool,
) -> Linkage:
    """Link two stages by semantic. `is_sharp` turns off every kind of smoothing, as multisampling does."""
    program, modes = fragment.program, fill_modes(rasterizer, corners)
    is_round = vertex.is_round and corners < 3
    is_sprite = is_round or (PolygonMode.POINT in modes and rasterizer.point_quad_rasterization)
    sprites = [
        register
        for register, each in program.inputs.items()
        if each.semantic == "PCOORD"
        or (each.semantic == "TEXCOORD" and rasterizer.sprite_coord_enable >> each.semantic_index & 1)
    ]
    smoothed = set() if is_sharp or is_round else modes
    return Linkage(
        corners=corners,
        is_unfilled=corners == 3 and bool(modes - {PolygonMode.FILL}),
        links=_links(vertex, program, rasterizer, corners),
        sprites=tuple(sprites) if is_sprite else (),
        sprite_origin=rasterizer.sprite_coord_mode if is_sprite else SpriteCoordMode.UPPER_LEFT,
        smooth_points=PolygonMode.POINT in smoothed and rasterizer.point_smooth and not is_sprite,
        smooth_lines=PolygonMode.LINE in smoothed and rasterizer.line_smooth,
        smooth_polygons=PolygonMode.FILL in smoothed and rasterizer.poly_smooth,
        needs_facing=corners == 3 and (tests_facing or bool(fragment.channels_read("FACE"))),
        needs_primitive_id=bool(fragment.channels_read("PRIM_ID")),
        needs_depth_range=fragment.output("POSITION") is not None,
        is_round=is_round,
    )
