"""Toss points: dropping every draw's work from some stage on, to see what the stages cost."""

from dataclasses import replace
from typing import NamedTuple

from swr import tgsi
from swr.jit.stage import Stage
from swr.jit.vertices import Shaded
from swr.knobs import Knobs
from swr.native.records import pipeline as records


class TossPoint(NamedTuple):
    dropped: str = ""  # the members of `Stages` that are left without code
    in_kernels: int = 0  # for `Pipeline.toss_point`
    only_fetches: bool = False


# In the order of the pipeline.
_POINTS = {
    "TOSS_QUEUE_FE": TossPoint("assemble geometry positions primitives setup shade"),
    "TOSS_IA": TossPoint("geometry positions primitives setup shade"),
    "TOSS_FETCH": TossPoint("geometry primitives setup shade", only_fetches=True),
    "TOSS_VS": TossPoint("primitives setup shade"),
    "TOSS_SETUP_TRIS": TossPoint("setup shade", records.TOSS_SETUP_TRIS),
    "TOSS_BIN_TRIS": TossPoint("setup shade", records.TOSS_BIN_TRIS),
    "TOSS_RS": TossPoint("setup shade", records.TOSS_RS),
}


def toss_point(knobs: Knobs) -> TossPoint:
    chosen = (point for name, point in _POINTS.items() if knobs.ENABLE_TOSS_POINTS and getattr(knobs, name))
    return next(chosen, TossPoint())


def fetching_only(source: Shaded) -> Shaded:
    """The same vertices with a shader that only adds up its inputs, since what is unused is not fetched."""
    inputs = [f"IN[{register}]" for register, each in source.stage.program.inputs.items() if each.channels]
    lines = ["VERT", *(f"DCL {each}" for each in inputs), "DCL OUT[0], POSITION"]
    lines += [f"ADD OUT[0], OUT[0], {each}" for each in inputs]
    return replace(source, stage=Stage(tgsi.parse("\n".join([*lines, "END"]))))
