"""Measuring a model whose pieces are loaded apart, as if it were whole.

Which points of a cloud stray, and how close the rest lie, can be told only from all its pieces. So their
positions are gathered here, thinned if they are many.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from swr.batch.dependencies.fingerprints import Fingerprints
from swr.batch.executors.dispatch import Dispatcher
from swr.batch.job.steps import Step
from swr.batch.job.views import View
from swr.batch.tasks import clouds
from swr.batch.tasks.clouds import SizesByView
from swr.batch.tasks.extents import Extent, outline_of, union
from swr.batch.tasks.tasks import FitPoints, GatherPoints, MeasurePiece
from swr.errors import Error
from swr.scene.camera import framing
from swr.scene.common.progress import progress
from swr.scene.objects.base import SceneObject


def _of_each(
    dispatcher: Dispatcher, step: Step, kind: Any, *arguments: Any
) -> tuple[list[Any], Fingerprints]:
    """The result of a task for each piece, in order, and the stamps of them all."""
    tasks = [kind(step, piece, *arguments) for piece in range(len(step.files))]
    ended = dict(pair for _, pair in zip(progress(tasks, "piece"), dispatcher.outcomes(tasks), strict=True))
    outcomes = [ended[task] for task in tasks]
    for error in (each for each in outcomes if isinstance(each, Error)):
        raise _PieceFailed(error)
    inputs = {name: fingerprint for _, fingerprints in outcomes for name, fingerprint in fingerprints.items()}
    return [result for result, _ in outcomes], inputs


class _PieceFailed(Exception):
    """Carries one piece's error, as distinct from an error of the whole run."""


def _gather(
    dispatcher: Dispatcher, step: Step, whole: Extent
) -> tuple[list[list[SceneObject]], Extent, Fingerprints]:
    """The clouds, and the extent of all else."""
    results, inputs = _of_each(dispatcher, step, GatherPoints, clouds.stride_for(whole.point_count))
    points, extents = zip(*results)
    return clouds.gathered(points, step.is_split), union(extents), inputs


def _without_strays(
    dispatcher: Dispatcher, step: Step, whole: Extent
) -> tuple[list[SceneObject], Extent] | None:
    """The bulk of the clouds and the extent that the model then has, or None if nothing strays."""
    gathered, rest, _ = _gather(dispatcher, step, whole)
    found = [cloud for piece in gathered for cloud in piece]
    model = dispatcher.remarking(step, partial(framing.shown, [*found, *rest.stand_in()]))
    if (bulk := model[: len(found)]) == found:
        return None
    if whole.origin and len(found) == 1:  # strays do not count for the middle of a cloud
        whole = whole._replace(origin=tuple(found[0]._vertices.origin.tolist()))
    return bulk, whole._replace(outline=outline_of(model, (), model))


def extent(dispatcher: Dispatcher, step: Step, views: Sequence[View]) -> tuple[Extent, Fingerprints] | Error:
    try:
        extents, inputs = _of_each(dispatcher, step, MeasurePiece)
        whole = union(extents)
        trimmed = _without_strays(dispatcher, step, whole) if whole.point_count else None
        bulk, whole = trimmed or ([], whole)
        if views:  # the eye's place follows from the whole's box
            extents, inputs = _of_each(dispatcher, step, MeasurePiece, views, whole, not trimmed)
            outlines = union(extents).outline, outline_of(bulk, views, whole.stand_in())
            whole = whole._replace(outline=np.concatenate(outlines))
    except _PieceFailed as failure:
        return failure.args[0]
    return whole, inputs


def point_sizes(
    dispatcher: Dispatcher, task: FitPoints, whole: Extent, size: tuple[int, int]
) -> tuple[SizesByView, Fingerprints] | Error:
    """What the task would find if it could load the whole step."""
    try:
        gathered, _, inputs = _gather(dispatcher, task.step, whole)
    except _PieceFailed as failure:
        return failure.args[0]
    dense = [clouds.at_full_density(piece, clouds.stride_for(whole.point_count)) for piece in gathered]
    return {
        view.name: [clouds.sizes_of(piece, camera, size) for piece in dense]
        for view, camera in zip(task.views, task.cameras)
        if camera
    }, inputs
