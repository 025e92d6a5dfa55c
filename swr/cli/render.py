"""`swr render`. Its options come in groups, and each group goes to one function of the Python API."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

import swr
from swr.cli.options import (
    COLOR,
    DIRECTION,
    LEVELS,
    NAMED_RANGE,
    OPACITY,
    OUTPUT_FILE,
    PLANE,
    POINT,
    RANGE,
    SEEDED,
    SIZE,
    Grouped,
    expanded,
    given,
    option,
    switch,
)
from swr.native.toolchain.garbage import collection_paused
from swr.scene.common.progress import progress

if TYPE_CHECKING:
    from swr.scene.objects.base import SceneObject

Point = tuple[float, float, float]

_GROUPS = {
    "Output": [
        option(
            "-o --output",
            "OUT",
            "A .png, .jpg, .tif, .npy or .exr; for a turntable, also .gif or .mp4.",
            required=True,
        ),
        option(
            "--save",
            OUTPUT_FILE,
            "Also write depth, mask, object_id, face_id, normal, vertex_ids or barycentric.",
            multiple=True,
        ),
        option("--depth-scale", float, "Counts to a unit of depth in a 16-bit PNG.  [default: 1000]"),
        option("--fps", float, "Frames a second of a film.  [default: 30]"),
    ],
    "Figure": [
        option("--size", SIZE, "In pixels.  [default: 1280x720]"),
        option("--scale", float, "The same figure with N times the pixels each way, for print."),
        option("--samples", int, "Samples a pixel; 1 is not antialiased.  [default: 4]"),
        option("--background", COLOR, "A name, #rrggbb, R,G,B[,A] or transparent.  [default: white]"),
        option("--title", "TEXT", "Words along the top."),
        switch("--axes", "Show which way X, Y and Z point."),
        switch("--colorbar/--no-colorbar", "Show a colour bar for scalars.  [default: yes]"),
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
        option("--eye", POINT, "Where the camera is, instead of the five above."),
        option("--target", POINT, "What --eye looks at.  [default: the middle of the model]"),
        option(
            "--up", DIRECTION, "Which way is up: x to -z, or X,Y,Z.  [default: z, but y for glTF and OBJ]"
        ),
        option("--turntable", click.IntRange(min=1), "N frames, once around the up axis."),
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
_NEEDS = {
    **{each.name: ["scalars", "volume"] for each in _GROUPS["Scalars"][2:]},
    **{name: ["scalars", "volume"] for name in ("label", "number_format")},
    **{name: ["volume"] for name in ("opacity_distance", "blending")},
    "component": ["scalars"],
    "target": ["eye"],
    "fps": ["turntable"],
    "warp_scale": ["warp"],
    "edge_color": ["edges", "feature_edges"],
    "feature_angle": ["smooth", "feature_edges"],
}
_FOR_SURFACES = {"slice", "contour", "streamlines", "edges", "feature_edges", "wireframe", "warp", "texture"}
_CLASHES = [
    *(("eye", name) for name in ("view", "azimuth", "elevation", "zoom", "orthographic")),
    ("color", "scalars"),
    ("texture", "scalars"),
    ("edges", "feature_edges"),
]


@click.command(cls=Grouped, groups=_GROUPS)
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
def render(files: tuple[str, ...], **values: Any) -> None:
    """Draw files together in one picture, or in a turntable."""
    with collection_paused():
        from swr.image import is_film
        from swr.io.facts import is_scan
        from swr.io.formats import loaded_for
        from swr.scene.figure.film import check_destinations
        from swr.scene.objects.override_material import restyled

    values = given(**values)
    output, figure, camera, scalars, look, loading = (
        {each.name: values[each.name] for each in group if each.name in values} for group in _GROUPS.values()
    )
    path, save, depth_scale = output.pop("output"), output.pop("save"), output.get("depth_scale")
    if not (frames := camera.pop("turntable", None)) and is_film(path):
        raise click.UsageError(f"cannot write {path}: a film needs --turntable N")
    check_destinations([("color", path), *save], depth_scale, frames)
    changes = _material_changes(**scalars, **look)
    loading["blocks"], is_volume = loading.pop("block") or None, loading.pop("volume", None)
    is_surface = bool(save or values.keys() & _FOR_SURFACES)
    volumes = [
        (each, is_scan(each) and not is_surface if is_volume is None else is_volume)
        for each in expanded(files)
    ]
    _check_together(values.keys() - {"volume"} | {"volume" for _, is_volume in volumes if is_volume})

    loaded = (
        loaded_for(changes, file, volume=volume, **loading) for file, volume in progress(volumes, "file")
    )
    objects = [each for some in loaded for each in some]
    objects = restyled(objects, changes)
    cameras = _cameras(objects, frames, **camera)
    if frames:
        if len(dict(save)) < len(save):
            raise click.UsageError("a turntable can --save each output only once")
        swr.film(objects, path, cameras, save=dict(save), **output, **figure)
        return
    frame = swr.render(objects, cameras[0], outputs=["color", *dict(save)], **figure)
    for name, file in (*save, ("color", path)):
        frame.save(file, name, depth_scale=depth_scale)


def _check_together(given: set[str]) -> None:
    def flags(*names: Any) -> str:
        return " or ".join(f"--{name.replace('_', '-')}" for name in names)

    for name, others in _NEEDS.items():
        if name in given and given.isdisjoint(others):
            raise click.UsageError(f"{flags(name)} needs {flags(*others)}")
    for pair in _CLASHES:
        if given >= set(pair):
            raise click.UsageError(f"give either {flags(*pair)}, not both")


def _material_changes(
    component: str | None = None, feature_edges: bool = False, **changes: Any
) -> dict[str, Any]:
    if component is not None and "scalars" in changes:
        changes["scalars"] = changes["scalars"], int(component) if component.isdecimal() else component
    if feature_edges:
        changes["edges"] = "feature"
    material = swr.Material(**changes)  # so that a fault in them shows before anything is loaded
    return {name: getattr(material, name) for name in changes}


def _cameras(
    objects: list[SceneObject],
    frames: int | None,
    eye: Point | None = None,
    target: Point | None = None,
    **fit: Any,
) -> Sequence[swr.Camera]:
    from swr.scene.camera.framing import shown
    from swr.scene.objects.scene_extent import scene_centre, scene_up

    if eye is None:
        return swr.Camera.turntable(objects, frames, **fit) if frames else [swr.Camera.fit(objects, **fit)]
    centre, up = target or scene_centre(shown(objects)), fit.get("up") or scene_up(objects)
    camera = swr.Camera.look_at(eye, centre, up)
    return camera._orbit(centre, up, frames) if frames else [camera]
