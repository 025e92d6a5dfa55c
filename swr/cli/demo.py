"""`swr demo`."""

import statistics
import time

import click

import swr
from swr.cli.options import SIZE
from swr.scene.common.progress import progress

_TIMED_FRAMES = 10
_ELEVATION = 62


@click.command()
@click.option("-o", "--output", metavar="FILE", default="demo.png", show_default=True, help="The picture.")
@click.option("--size", type=SIZE, default="1920x1080", show_default=True, help="In pixels.")
@click.option(
    "--triangles",
    type=click.IntRange(min=1000),
    metavar="N",
    default=5_000_000,
    show_default=True,
    help="About how many the model has.",
)
def demo(output: str, size: tuple[int, int], triangles: int) -> None:
    """Draw a generated model, and print the rate."""
    from swr.cli.demo_model import knot
    from swr.image import check_destination

    check_destination(output)
    with swr.Renderer(*size) as renderer:
        model = knot(triangles)
        cameras = [
            swr.Camera.fit(model, "front", azimuth=3 * step, elevation=_ELEVATION)
            for step in range(1 + _TIMED_FRAMES)
        ]
        seconds = []
        for camera in progress(cameras, "frame"):
            start = time.perf_counter()
            renderer.render([model], camera)
            seconds.append(time.perf_counter() - start)
    frame_seconds = statistics.median(seconds[1:])  # the first frame also starts the workers
    click.echo(
        f"{model.triangle_count:,} triangles at {size[0]}x{size[1]}: {1e3 * frame_seconds:.1f} ms a frame, "
        f"{model.triangle_count / frame_seconds / 1e6:.1f} million triangles/s"
    )
    swr.render(model, cameras[0], size).save(output)
    click.echo(f"Wrote {output}, antialiased.")
