"""The prepass for a model whose pieces are loaded apart. It finds what loading the model whole would.

A cloud's strays and its spacing can be judged only from all its pieces, so their positions are gathered in
this process, thinned if they are many.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from swr.batch.dependencies.fingerprints import Fingerprints
from swr.batch.executors.executor import Executor
from swr.batch.job.steps import Step
from swr.batch.tasks import clouds
from swr.batch.tasks.extents import Extent, extent_of_piece, outline_of, thinned_clouds_and_rest, union
from swr.batch.tasks.replies import collecting_warnings
from swr.batch.tasks.tasks import MeasurePiece
from swr.errors import Error
from swr.io.views import View
from swr.scene.camera import framing
from swr.scene.common.progress import progress
from swr.scene.objects.base import SceneObject


class PieceFailed(Exception):
    """Carries one piece's error, which fails its step and not the whole run."""


class Pieces:
    """Measures one step, with a task for each piece. `inputs` has the files that the tasks have read."""

    def __init__(self, executor: Executor, step: Step) -> None:
        self._executor, self._step, self.inputs = executor, step, Fingerprints()

    def extent(self, views: Sequence[View]) -> Extent:
        whole = union(self._measure(extent_of_piece))
        trimmed = self._without_strays(whole) if whole.point_count else None
        bulk, whole = trimmed or ([], whole)
        if not views:
            return whole
        # The outline depends on where the eye is, which follows from the box of the whole.
        extents = self._measure(partial(extent_of_piece, fitted=views, whole=whole, with_clouds=not trimmed))
        outlines = union(extents).outline, outline_of(bulk, views, whole.stand_in())
        return whole._replace(outline=np.concatenate(outlines))

    def point_sizes(
        self, whole: Extent, cameras: clouds.Cameras, size: tuple[int, int]
    ) -> clouds.SizesByView:
        stride = clouds.stride_for(whole.point_count)
        dense = [clouds.at_full_density(piece, stride) for piece in self._gather(whole)[0]]
        return {
            view.name: [clouds.sizes_of(piece, camera, size) for piece in dense]
            for view, camera in cameras
            if camera
        }

    def _measure(self, measure: Callable[[list[SceneObject]], Any]) -> list[Any]:
        """What `measure` gives for each piece, in order."""
        tasks = [MeasurePiece(self._step, measure, piece) for piece in range(len(self._step.files))]
        outcomes = zip(progress(tasks, "piece"), self._executor.outcomes(tasks), strict=True)
        ended = dict(pair for _, pair in outcomes)
        for task in tasks:
            if isinstance(ended[task], Error):
                raise PieceFailed(ended[task])
            self.inputs |= ended[task][1]
        return [ended[task][0] for task in tasks]

    def _gather(self, whole: Extent) -> tuple[list[list[SceneObject]], Extent]:
        """The thinned clouds of each piece, and the extent of all the other objects."""
        stride = clouds.stride_for(whole.point_count)
        points, extents = zip(*self._measure(partial(thinned_clouds_and_rest, stride=stride)))
        return clouds.gathered(points, self._step.is_split), union(extents)

    def _without_strays(self, whole: Extent) -> tuple[list[SceneObject], Extent] | None:
        """The clouds less their strays, and the extent that the model then has. None if nothing strays."""
        gathered, rest = self._gather(whole)
        found = [cloud for piece in gathered for cloud in piece]
        with collecting_warnings() as messages:
            model = framing.shown([*found, *rest.stand_in()])
        self._executor.warn(self._step, messages)
        if (bulk := model[: len(found)]) == found:
            return None
        if whole.origin and len(found) == 1:  # strays do not count for the middle of a cloud
            whole = whole._replace(origin=tuple(found[0]._vertices.origin.tolist()))
        return bulk, whole._replace(outline=outline_of(model, (), model))
