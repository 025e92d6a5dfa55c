"""`make conformance`."""

import shutil
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import click

from conformance import judging
from conformance.piglit import sample_options

_PARTS = "scenes", "paraview", "vtk", "piglit"
# llvmpipe leaves gaps between lines that are shorter than a pixel.
_KNOWN_TO_DIFFER = {"Filters-Core-TestSurfaceNets2D2", "Filters-FlowPaths-TestFindCell"}


def _listed(pictures: list[judging.Picture]) -> bool:
    for each in pictures:
        click.echo(f"{each.name:16}{each.differing:8.2%}{'' if each.matches else '  DIFFERS'}")
    return all(each.matches for each in pictures)


def _vtk(folder: Path, tree: Path, jobs: int) -> bool:
    pictures, seconds = judging.vtk_tests(folder, tree, jobs)
    if not pictures:
        raise click.UsageError(f"{tree} has no Testing/Python/*.py that draws on llvmpipe")
    _listed(differing := [each for each in pictures if not each.matches])
    share = 1 - len(differing) / len(pictures)
    click.echo(
        f"{len(pictures) - len(differing)} of VTK's {len(pictures)} tests match: {share:.2%}. "
        f"They take {seconds['swr']:.0f} s, and {seconds['llvmpipe']:.0f} s on llvmpipe"
    )
    return {each.name for each in differing} <= _KNOWN_TO_DIFFER


def _piglit(folder: Path, **options: object) -> bool:
    passes, losses = judging.piglit(folder, **options)
    for cause, count in Counter(loss.cause for loss in losses if loss.cause).most_common():
        click.echo(f"{count:4} known: {cause}")
    for loss in losses:
        if not loss.cause:
            click.echo(f"{loss.result:>10}: {loss.name}")
    kept = passes - len(losses)
    click.echo(f"swr passes {kept} of the {passes} tests that llvmpipe passes: {kept / max(passes, 1):.1%}")
    return all(loss.cause for loss in losses)


@click.command()
@click.argument(
    "parts", metavar=" ".join(f"[{part}]" for part in _PARTS), nargs=-1, type=click.Choice(_PARTS)
)
@click.option("--vtk-source", "tree", type=click.Path(exists=True, path_type=Path), help="VTK's source tree.")
@click.option("-o", "folder", type=Path, default="build/conformance", show_default=True, help="For results.")
@sample_options
def main(parts: tuple[str, ...], tree: Path | None, folder: Path, **options: Any) -> None:
    """Compare swr with llvmpipe. Exit with 1 if a scene differs, or a test is lost for no known cause."""
    lacks = {"paraview": not shutil.which("pvbatch") and "pvbatch", "vtk": not tree and "--vtk-source"}
    for part in parts or _PARTS:
        if lacks.get(part) and parts:
            raise click.UsageError(f"{part} needs {lacks[part]}")
        if lacks.get(part):
            click.echo(f"Leaving out {part}, which needs {lacks[part]}")
    parts = parts or tuple(each for each in _PARTS if not lacks.get(each))
    folder, verdicts = folder.resolve(), []
    if "scenes" in parts:
        verdicts.append(_listed(judging.scenes(folder)))
    if "paraview" in parts:
        for ranks in (1, 2):
            click.echo(f"ParaView on {ranks} rank(s):")
            verdicts.append(_listed(judging.paraview(folder / f"paraview-{ranks}", ranks)))
    if "vtk" in parts and tree:
        verdicts.append(_vtk(folder / "vtk", tree.resolve(), options["jobs"]))
    if "piglit" in parts:
        verdicts.append(_piglit(folder, **options))
    click.echo(f"The pictures, and what each failed test printed, are in {folder}")
    sys.exit(not all(verdicts))


main()
