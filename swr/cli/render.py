"""`swr render`."""

from contextlib import closing
from typing import Any

import click

import swr
from swr.cli.options import OUTPUT_FILE, Grouped, given, option
from swr.cli.picture_options import GROUPS, Request, request_of
from swr.native.toolchain.garbage import collection_paused
from swr.scene.common.progress import progress

_OUTPUT = [
    option(
        "-o --output",
        "OUT",
        "A .png, .jpg, .tif, .pdf, .svg, .npy or .exr; for a turntable, also .gif or .mp4.",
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
    option("--turntable", click.IntRange(min=1), "N frames, once around the up axis."),
]


@click.command(cls=Grouped, groups={"Output": _OUTPUT, **GROUPS})
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
def render(files: tuple[str, ...], output: str, save: tuple[tuple[str, str], ...], **values: Any) -> None:
    """Draw files together in one picture, or in a turntable."""
    with collection_paused():
        from swr.image import is_film
        from swr.io.formats import loaded_for
        from swr.io.views import view_of
        from swr.scene.figure.figure import figure_of
        from swr.scene.figure.film import check_destinations
        from swr.scene.material.material import checked_arguments
        from swr.scene.objects.override_material import restyled

    values = given(**values)
    frames, depth_scale = values.get("turntable"), values.get("depth_scale")
    if not frames and is_film(output):
        raise click.UsageError(f"cannot write {output}: a film needs --turntable N")
    if frames and len(dict(save)) < len(save):
        raise click.UsageError("a turntable can --save each output only once")
    check_destinations([("color", output), *save], depth_scale, frames)
    asked = request_of(files, values, needs_surface=bool(save))
    changes, view = checked_arguments(asked.material), view_of(asked.view, 0, frames, is_named=False)
    figure = figure_of(output, **asked.figure)

    objects = []
    for (file, volume), loading in zip(progress(asked.files, "file"), _loadings(asked)):
        objects += loaded_for(changes, file, volume=volume, **loading)
    objects = restyled(objects, changes)
    objects += (swr.Label(*each) for each in asked.labels)
    cameras = view.cameras(objects)
    if frames:
        timing = given(fps=values.get("fps"), depth_scale=depth_scale)
        swr.film(objects, output, cameras, save=dict(save), **timing, **asked.figure)
        return
    with closing(figure):
        frame = figure.render(objects, cameras[0], ["color", *dict(save)])
    for name, file in (*save, ("color", output)):
        frame.save(file, name, depth_scale=depth_scale)


def _loadings(asked: Request) -> list[dict[str, Any]]:
    """The keywords for each file. One that is no series, beside one that is, takes no step."""
    timeless = {key: each for key, each in asked.loading.items() if key not in ("step", "time")}
    if timeless == asked.loading:
        return [timeless] * len(asked.files)
    from swr.io.facts import taking_a_step

    in_time = taking_a_step(files := [file for file, _ in asked.files])
    return [asked.loading if file in in_time else timeless for file in files]
