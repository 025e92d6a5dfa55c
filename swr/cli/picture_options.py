"""The options that describe a picture. Each group of them goes to one function of the Python API."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click

import swr
from swr.cli.options import (
    COLOR,
    DIRECTION,
    LABEL,
    LEVELS,
    NAMED_RANGE,
    OPACITY,
    PLANE,
    POINT,
    RANGE,
    SEEDED,
    SIZE,
    WHOLE_PLANE,
    Qualified,
    expanded,
    option,
    switch,
)
from swr.errors import InputError

GROUPS = {
    "Figure": [
        option("--size", SIZE, "In pixels.  [default: 1280x720]"),
        option("--scale", float, "The same figure with N times the pixels each way, for print."),
        option("--samples", int, "Samples a pixel; 1 is not antialiased.  [default: 4]"),
        option("--background", COLOR, "A name, #rrggbb, R,G,B[,A] or transparent.  [default: white]"),
        option("--title", "TEXT", "Words along the top. Any text may have $maths$."),
        switch("--axes", "Show which way X, Y and Z point."),
        option("--dpi", float, "The resolution that the file states.  [default: 96 times --scale]"),
        option("--font-size", float, "In pixels.  [default: to suit --size]"),
        Qualified("--grid", "UNIT", "A box with ticks. For three titles, write A,B,C."),
        Qualified("--scale-bar", "UNIT", "Show a round length."),
        Qualified("--extremes", "min|max", "Mark those of the scalars.", ("min", "max").__contains__),
        switch("--legend", "List the named parts, or the categories of the scalars."),
        option("--annotate", LABEL, "Words with a leader to a point.", multiple=True),
        Qualified(
            "--colorbar", "SIDE", "Its side: right (default) or bottom.", ("right", "bottom").__contains__
        ),
        switch("--no-colorbar", "Leave the colour bar out."),
        option("--label", "TEXT", "The colour bar's label.  [default: the array's name]"),
        option("--number-format", "FORMAT", "The colour bar's numbers, such as .2f or %.3g."),
        switch("--ambient-occlusion", "Darken hollows."),
        switch("--eye-dome/--no-eye-dome", "Shade by depth.  [default: for points without normals]"),
    ],
    "Camera": [
        option("--view", "SIDE", "iso (default), front, back, left, right, top, bottom, +x to -z."),
        option("--azimuth", float, "Degrees from there about the up axis."),
        option("--elevation", float, "Degrees from there upwards."),
        option("--zoom", float, "Enlarge the model N times."),
        switch("--orthographic", "No perspective."),
        option("--eye", POINT, "Where the camera is, instead of the first four above."),
        option("--target", POINT, "What --eye looks at.  [default: the middle of the model]"),
        option(
            "--up", DIRECTION, "Which way is up: x to -z, or X,Y,Z.  [default: z, but y for glTF and OBJ]"
        ),
        option("--fov", float, "The degrees that --eye sees from top to bottom.  [default: 45]"),
        option("--ortho-height", float, "The units that it sees so, with no perspective."),
        option("--camera", "FILE", "ParaView's .pvcc, or the JSON of a job's view, instead of all these."),
    ],
    "Scalars": [
        option("--scalars", "NAME", "Colour by this point or cell array."),
        option("--component", "NAME", "Its 0, 1, ...; x, y, z; xx, xy, ...; magnitude or von_mises."),
        option("--cmap", "NAME", "The colour map.  [default: viridis]"),
        option("--clim", RANGE, "The values at its ends.  [default: the least and the greatest]"),
        switch("--log-scale", "Map the logarithm."),
        option("--bands", int, "Use only N colours."),
        option("--nan-color", COLOR, "For values that are NaN.  [default: grey]"),
        option("--below-color", COLOR, "For values below --clim."),
        option("--above-color", COLOR, "For values above --clim."),
    ],
    "Look": [
        option("--color", COLOR, "One colour, instead of the file's colours and textures."),
        option("--texture", "FILE", "A picture, laid on by the file's texture coordinates."),
        option("--opacity", OPACITY, "From 0 to 1; or by the scalars, as VALUE:N,VALUE:N,..."),
        option("--opacity-distance", float, "The thickness of a volume that has that opacity."),
        option("--blending", "NAME", "For a volume: composite (default) or maximum."),
        option("--lighting", "NAME", "kit (default), headlight or none."),
        switch("--smooth/--flat", "Make normals, or ignore the file's."),
        option("--feature-angle", float, "Degrees beyond which faces meet in a crease.  [default: 30]"),
        switch("--edges", "Draw the edges of the cells."),
        switch("--feature-edges", "Draw only creases and borders."),
        option("--edge-color", COLOR, "For either kind of edges."),
        switch("--wireframe", "Draw the edges and not the faces."),
        option("--line-width", float, "In pixels.  [default: 1]"),
        option("--point-size", float, "In pixels.  [default: larger for sparser clouds]"),
        switch("--spheres", "Draw points as spheres."),
        switch("--tubes", "Draw lines as tubes, as wide as --line-width."),
        option(
            "--clip-plane", WHOLE_PLANE, "X,Y,Z:NX,NY,NZ. As --clip, but quick and hollow.", multiple=True
        ),
        option("--cull", "SIDE", "Leave out the faces that show this side: back or front."),
        option("--warp", "NAME", "Move the points by this vector array."),
        option("--warp-scale", float, "Multiply it by N."),
    ],
    "Loading": [
        option("--step", int, "The time step with this index.  [default: 0]"),
        option("--time", float, "The time step nearest to this."),
        option("--block", "NAME", "Only the parts with this name, in which * is anything.", multiple=True),
        switch("--cell-to-point", "Average cell data onto the points."),
        option("--clip", PLANE, "Remove the side that a normal points at: x to -z, or X,Y,Z:NX,NY,NZ."),
        option("--slice", PLANE, "Keep only the section in such a plane."),
        option("--threshold", NAMED_RANGE, "Keep only the cells in this range."),
        option("--contour", LEVELS, "Isosurfaces of a solid, or isolines of a surface."),
        option("--streamlines", SEEDED, "Tubes along this vector, from N seeds.  [default: 100]"),
        switch("--volume/--no-volume", "See into it.  [default: for scans, such as NIfTI and DICOM]"),
    ],
}
# The options that mean nothing without one of some others.
NEEDS = {
    **{each.name: ["scalars", "volume"] for each in GROUPS["Scalars"][2:]},
    **{name: ["scalars", "volume"] for name in ("label", "number_format")},
    **{name: ["volume"] for name in ("opacity_distance", "blending")},
    "component": ["scalars"],
    **{name: ["eye"] for name in ("target", "fov", "ortho_height")},
    "extremes": ["scalars", "volume"],
    "fps": ["turntable"],
    "warp_scale": ["warp"],
    "edge_color": ["edges", "feature_edges"],
    "feature_angle": ["smooth", "feature_edges"],
}
_FOR_SURFACES = {"slice", "contour", "streamlines", "edges", "feature_edges", "wireframe", "warp", "texture"}
_CLASHES = [
    *(("eye", name) for name in ("view", "azimuth", "elevation", "zoom")),
    *(("camera", each.name) for each in GROUPS["Camera"][:-1]),
    ("fov", "ortho_height"),
    ("colorbar", "no_colorbar"),
    ("color", "scalars"),
    ("texture", "scalars"),
    ("edges", "feature_edges"),
    ("step", "time"),
]


class Request(NamedTuple):
    """What the options ask for, in the words of a job file."""

    files: list[tuple[str, bool]]  # each with whether it is loaded as a volume
    loading: dict[str, Any]
    material: dict[str, Any]
    figure: dict[str, Any]
    view: dict[str, Any]
    labels: list[tuple[str, Any]]


def request_of(files: Sequence[str], values: dict[str, Any], needs_surface: bool = False) -> Request:
    """`values` has the options that were given. `needs_surface` is for reasons besides these options."""
    from swr.io.readers import is_scan

    figure, view, scalars, look, loading = (
        {each.name: values[each.name] for each in group if each.name in values} for group in GROUPS.values()
    )
    material = _material(**scalars, **look)
    swr.Material(**material)  # so that a fault in it shows before anything is loaded
    if blocks := loading.pop("block"):
        loading["blocks"] = list(blocks)
    is_volume, is_surface = loading.pop("volume", None), bool(needs_surface or values.keys() & _FOR_SURFACES)
    kinds = [
        (each, is_scan(each) and not is_surface if is_volume is None else is_volume)
        for each in expanded(files)
    ]
    _check_together(values.keys() - {"volume"} | {"volume" for _, is_volume in kinds if is_volume})
    if figure.pop("no_colorbar", False):
        figure["colorbar"] = False
    if isinstance(titles := figure.get("grid"), str) and titles.count(",") == 2:
        figure["grid"] = titles.split(",")
    return Request(kinds, loading, material, figure, _view(**view), list(figure.pop("annotate")))


def _check_together(given: set[str]) -> None:
    def flags(*names: Any) -> str:
        return " or ".join(f"--{name.replace('_', '-')}" for name in names)

    for name, others in NEEDS.items():
        if name in given and given.isdisjoint(others):
            raise click.UsageError(f"{flags(name)} needs {flags(*others)}")
    for pair in _CLASHES:
        if given >= set(pair):
            raise click.UsageError(f"give either {flags(*pair)}, not both")


def _material(
    clip_plane: Any, component: str | None = None, feature_edges: bool = False, **changes: Any
) -> dict[str, Any]:
    if clip_plane:
        changes["clip_planes"] = list(clip_plane)
    if component is not None and "scalars" in changes:
        changes["scalars"] = changes["scalars"], int(component) if component.isdecimal() else component
    return changes | ({"edges": "feature"} if feature_edges else {})


def _view(camera: str | None = None, **view: Any) -> dict[str, Any]:
    if camera is None:
        return {"fov_y" if name == "fov" else name: value for name, value in view.items()}
    from swr.io.source import naming
    from swr.io.views import entries_in, entries_of

    with naming("--camera"):
        entry, *others = entries_of(camera) if camera.lstrip().startswith("{") else entries_in(Path(camera))
        if others or not isinstance(entry, dict):
            raise InputError(f"{camera} must hold one view, as a table")
    return entry
