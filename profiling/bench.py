"""Measure swr against llvmpipe, PyVista and Embree, and check that they draw the same pictures.

    python -m profiling.bench [WORKLOAD ...] [--frames N] [--save DIR] [--json FILE]

A frame is: clear, draw every part with a depth test and no face culling, and have the colours in an array.
"""

import compileall
import json
import sys
from functools import partial
from pathlib import Path
from typing import Any

import click

from conformance.drivers import ROOT
from profiling import batches, embree, endurance, parallelism, pvbatch, races, viewer, volume_races
from profiling.agreement import LEVELS, MOST_COLOR_PERCENT, MOST_COVERAGE_PERCENT
from profiling.assembly import parts
from profiling.contestant import GL_PROGRAMS, BenchmarkError
from profiling.figures import FIGURES
from profiling.latency import latency
from profiling.loading import loading
from profiling.scans import MESHES
from profiling.startup import startup
from profiling.workloads import HUGE, WORKLOADS

COLUMNS = {
    "swr_ms": ("swr ms", ".1f"),
    "llvmpipe_ms": ("llvmpipe ms", ".1f"),
    "current_ms": ("current ms", ".1f"),
    "swr_ratio": ("ratio", ".2f"),
    "floor_ms": ("floor ms", ".1f"),
    "gl_ms": ("swr gl ms", ".1f"),
    "gl_ratio": ("gl ratio", ".2f"),
    "swr_first_ms": ("swr 1st", ".0f"),
    "peer_first_ms": ("llvmpipe 1st", ".0f"),
    "peak_mb": ("peak MB", ".0f"),
    "allowance_mb": ("allowed", ".0f"),
    "coverage_percent": ("coverage %", ".4f"),
    "color_percent": ("colour %", ".4f"),
}
LEGEND = f"""
ms: the median frame. ratio: the faster llvmpipe's time over swr's. gl: llvmpipe's script under `swr gl`.
floor: for the bytes or the instructions that it must take, on this machine.
1st: ms to the first frame, upload included.
peak: swr's PSS less the caller's arrays. allowed: 1.3 x the geometry + 300 MB + 60 MB a worker.
coverage, colour: pixels that differ in coverage (at most {MOST_COVERAGE_PERCENT}%), \
and by more than {LEVELS} levels (at most {MOST_COLOR_PERCENT}%).
"""
_TRACED = ("surface-10m", "surface-1m", "shuffled-4m", "inside-4m", "glyphs-20k", "draws-5k", "surface-100m")
# Other measurements: what takes each, given the number of frames, and how its result reads.
EXTRAS = {
    **{
        name: (
            partial(races.gl_program, name),
            "{workload}: {gl_ms:.0f} ms under swr gl, {peer_ms:.0f} ms on llvmpipe: "
            "{gl_ratio:.2f}x; {color_percent:.3f}% of pixels differ in colour",
        )
        for name in GL_PROGRAMS
    },
    **{
        f"embree-{name}": (
            partial(races.against_embree, name),
            "{workload}: {swr_ms:.1f} ms, {peer_ms:.1f} ms on Embree: {ratio:.2f}x. First frames: "
            "{swr_first_ms:.0f} and {peer_first_ms:.0f} ms. The pictures agree: {agrees}",
        )
        for name in _TRACED
    },
    "scaling": (
        races.scaling,
        "{workload}: {one_ms:.1f} ms on one core, {all_ms:.1f} ms on {cores}: {ratio:.2f}x as fast. "
        "Separate processes reach {ceiling:.2f}x",
    ),
    "looks": (
        races.looks,
        "{workload}: {plain:.1f}x as it is, {kit:.1f}x with the light kit, {scalars:.1f}x with scalars",
    ),
    "antialiasing": (
        races.antialiasing,
        "{workload}: {plain_ms:.1f} ms with 1 sample, {smooth_ms:.1f} ms with 4: {ratio:.2f}x as long",
    ),
    "profiling": (
        races.profiling_cost,
        "{workload}: {off_ms:.1f} ms, and {on_ms:.1f} ms with a profile and its timeline: {percent:+.1f}%",
    ),
    "parts": (
        parts,
        "{count:,} objects: {each_us:.1f} us each to make, frame and draw ({tenth_us:.1f} for a tenth). "
        "A frame: {steady_ms:.0f} ms, {changed:.2f}x that after a change, {with_ids:.2f}x on asking for ids",
    ),
    "curve": (races.curve, "{workload}, a frame at a time and as a film:\n{table}"),
    "latency": (
        latency,
        "a draw call: {draw_us:.1f} us. A new shader of 100 instructions: "
        "{fragment_ms:.0f} ms (fragment), {vertex_ms:.0f} ms (vertex)",
    ),
    "loading": (
        loading,
        "loading {triangles:,} triangles: at worst {worst_ratio:.2f}x as fast as VTK's reader, for {worst}",
    ),
    "startup": (
        startup,
        "swr render of {triangles:,} triangles: {cold_s:.1f} s on an empty code cache, then {warm_s:.2f} s; "
        "a worker process takes {worker_cpu_ms:.0f} ms of CPU and {worker_pss_mb:.1f} MB",
    ),
    **volume_races.EXTRAS,
    **viewer.EXTRAS,
    **parallelism.EXTRAS,
    **pvbatch.EXTRAS,
    **batches.EXTRAS,
    **endurance.EXTRAS,
}


def _line(name: str, cells: list[str]) -> str:
    widths = (max(len(title), 6) for title, _ in COLUMNS.values())
    return f"{name:15}" + "  ".join(cell.rjust(width) for cell, width in zip(cells, widths))


def _table(workloads: list[str], frames: int, save: Path | None) -> list[races.Row]:
    """Measure the workloads, printing each one's row as soon as it is known."""
    click.echo(_line("workload", [title for title, _ in COLUMNS.values()]))
    rows = []
    for workload in workloads:
        race = races.against_pyvista if workload in FIGURES else races.against_llvmpipe
        rows.append(row := race(workload, frames, save))
        cells = [format(row[key], style) if key in row else "-" for key, (_, style) in COLUMNS.items()]
        click.echo(_line(workload, cells) + ("" if row["agrees"] else "  PICTURES DIFFER"))
    click.echo(LEGEND)
    return rows


@click.command(epilog=f"Besides workloads, these can be named: {', '.join(EXTRAS)}.")
@click.argument("names", metavar="[WORKLOAD]...", nargs=-1)
@click.option("--frames", type=click.IntRange(min=1), default=21, show_default=True, help="Timed frames.")
@click.option("--save", type=click.Path(file_okay=False, path_type=Path), help="Keep both pictures here.")
@click.option("--json", "report", type=click.File("w", lazy=False), help="Write every figure to this file.")
def main(names: tuple[str, ...], frames: int, save: Path | None, report: Any) -> None:
    """Measure the named workloads, or else everything. Exit with 1 if any pair of pictures differs."""
    known = [*FIGURES, *WORKLOADS, *EXTRAS]
    for name in names:
        if name not in known:
            raise click.UsageError(f"unknown workload {name!r}; choose from {', '.join(known)}")
    can_run = {"scan-": MESHES.is_dir(), "embree-": embree.prefix(), "paraview": pvbatch.is_installed}
    left_out = (*HUGE, *(start for start in can_run if not can_run[start]))
    names = names or tuple(name for name in known if not name.startswith(left_out))
    if save:
        save.mkdir(parents=True, exist_ok=True)

    compileall.compile_dir(ROOT / "swr", quiet=1)  # as pip does, even under PYTHONDONTWRITEBYTECODE
    workloads = [name for name in names if name not in EXTRAS]
    try:
        results: dict[str, Any] = {"workloads": _table(workloads, frames, save) if workloads else []}
        for name, (measure, wording) in EXTRAS.items():
            if name in names:
                results[name] = measure(frames)
                click.echo(wording.format(**results[name]))
    except BenchmarkError as error:
        raise click.ClickException(str(error)) from None
    if report:
        json.dump(results, report, indent=2)
    rows = [*results.pop("workloads"), *results.values()]
    sys.exit(0 if all(row.get("agrees", True) for row in rows) else 1)


if __name__ == "__main__":
    main()
