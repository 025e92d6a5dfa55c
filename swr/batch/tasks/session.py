"""What one process keeps from task to task: the job's code, its loaded models and a renderer."""

import platform
import threading
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from swr.batch.dependencies.fingerprints import Fingerprints, fingerprints_of, note, shortened
from swr.batch.dependencies.watching import DependencyTracker, fingerprints_named_in
from swr.batch.job.render_settings import RenderSettings, blaming, file_of, function_of, material_changes
from swr.batch.job.steps import Step
from swr.batch.tasks.extents import Extent
from swr.batch.tasks.lookahead import Lookahead
from swr.batch.tasks.shared_range import centred_in
from swr.core.threads import most_threads
from swr.errors import Error, InputError
from swr.io import facts
from swr.io.filters import Filters
from swr.io.formats import model_in
from swr.io.in_memory import model_from
from swr.io.model import Emptied, Model, NothingToDraw, side_by_side
from swr.io.source import naming, reporting_to
from swr.scene.convert.detect import object_list
from swr.scene.figure.figure import Figure, figure_of
from swr.scene.material.material import array_name
from swr.scene.objects.base import SceneObject
from swr.scene.objects.fields import named_arrays
from swr.scene.objects.override_material import restyled
from swr.scene.objects.summary import size_bytes

_LARGE_BYTES = 64 << 20  # before loading more, the figure is closed to free the model that it last drew
_DRAWN_OVER_LOADED = 2  # drawing a model adds its edges, normals and meshlets


class Allowance(NamedTuple):
    """What one process may use of its machine."""

    knobs: Mapping[str, Any]
    threads: int
    keep_bytes: float = 0  # for models that will be drawn again
    ahead_bytes: float = 0  # for the model that is being drawn and the next together; 0 loads none ahead


class Loaded(NamedTuple):
    objects: list[SceneObject]
    inputs: Fingerprints

    @property
    def size_bytes(self) -> int:
        return size_bytes(self.objects)


def _new_figure(settings: RenderSettings, *knobs: tuple[str, Any], **defaults: Any) -> Figure:
    return figure_of(settings.output, **{**defaults, **settings.figure}, knobs=dict(knobs))


class Session:
    """Threads may share a session. One loads at a time and one draws at a time, but all may save."""

    def __init__(self, settings: RenderSettings, lookahead: Lookahead | None = None) -> None:
        if not settings.folder.is_dir():
            raise Error(
                f"{platform.node()} cannot see {settings.folder}: the workers must share the job's files"
            )
        self.settings, self.share, self.is_cancelled = settings, Allowance({}, 1), False
        self._tracker = DependencyTracker(settings.folder)
        has_code = settings.loader or any("shader" in each for each in settings.materials)
        with self._tracker.starting() if has_code else nullcontext():
            self.looks = [material_changes(settings.folder, each) for each in settings.materials]
            self.changes = self.looks[0]
            self._loader = function_of(settings.folder, settings.loader) if settings.loader else None
        self._loading, self.drawing = threading.Lock(), threading.RLock()
        self._lookahead = lookahead or Lookahead()
        self._figure = lru_cache(1)(partial(_new_figure, settings))
        self._group: Hashable = None
        self._kept: dict[Hashable, Loaded] = {}

    @contextmanager
    def figure(self, title: str | None = None, **defaults: Any) -> Iterator[Figure]:
        """The session's figure, for this thread alone until the block ends."""
        with self.drawing:
            figure = self._figure(*self.share.knobs.items(), **defaults)
            figure.title = title
            yield figure

    def close_figure(self) -> None:
        with self.drawing:
            self._figure.cache_clear()

    def whole(self, step: Step, group: Hashable = None) -> Loaded:
        """Load a step. It is kept until one of another `group` is loaded; by default each is its own."""
        if sum(step.sizes) > _LARGE_BYTES and step not in self._kept:
            self.close_figure()
        with self._turn(group or step):
            if step not in self._kept:
                self._kept[step] = self._lookahead.take(step) or self._styled(step)
            return self._kept[step]

    def load_ahead(self, step: Step, loaded: Loaded) -> None:
        """Let the next step be loaded while this one is drawn. A job's own loader may not be thread-safe."""
        if self.share.ahead_bytes and not self._loader:
            spare_bytes = self.share.ahead_bytes - _DRAWN_OVER_LOADED * loaded.size_bytes
            self._lookahead.drawing(step, self._styled, spare_bytes)

    def _styled(self, step: Step) -> Loaded:
        with self._within_share():
            objects, inputs = self._read(step, step.files)
            with naming(step.name):
                styled = objects if self.settings.layers else objects and restyled(objects, self.changes)
            return Loaded([*styled, *self.settings.labels], inputs)

    def piece(self, step: Step, file: str, whole: Extent | None = None) -> Loaded:
        """Load one file of a step, and keep it if there is room. `whole` is the step's extent."""
        with self._turn(step):
            loaded = self._kept.pop(file, None) or self._styled_piece(file, *self._read(step, (file,), True))
            if whole and whole.origin and step.is_split:
                loaded = loaded._replace(objects=[centred_in(whole, each) for each in loaded.objects])
            if sum(each.size_bytes for each in (loaded, *self._kept.values())) < self.share.keep_bytes:
                self._kept[file] = loaded
            return loaded

    @contextmanager
    def _turn(self, group: Hashable) -> Iterator[None]:
        with self._loading, self._within_share():
            self.check()
            if group != self._group:
                self._group, self._kept = group, {}
            yield

    @contextmanager
    def _within_share(self) -> Iterator[None]:
        token = most_threads.set(self.share.threads)
        try:
            yield
        finally:
            most_threads.reset(token)

    def check(self) -> None:
        if self.is_cancelled:
            raise Error("the job was stopped")

    def _styled_piece(self, file: str, objects: list[SceneObject], inputs: Fingerprints) -> Loaded:
        changes, scalars = self.changes, self.changes.get("scalars")
        name = array_name(scalars)
        with naming(file):
            if any(each.material.scalars not in (None, scalars) for each in objects):
                raise InputError("with sort_last, scalars must be chosen under [material]")
            if not any(name in named_arrays(each) for each in objects):  # another piece may have it
                changes = {**changes, "scalars": None}
            return Loaded(objects and restyled(objects, changes), inputs)

    def _read(self, step: Step, files: tuple[str, ...], may_be_empty: bool = False) -> Loaded:
        folder = self.settings.folder
        inputs = fingerprints_of(folder, files)
        try:
            if self._loader:
                with self._tracker.loading(files, inputs):
                    objects = self._by_loader(step, files)
            else:
                for path in filter(facts.is_read_by_library, (folder / file for file in files)):
                    inputs |= fingerprints_named_in(folder, path)
                with reporting_to(partial(note, folder, inputs)):
                    objects = self._by_swr(step, files)
        except NothingToDraw:
            if not may_be_empty or self._loader:
                raise
            objects = []
        if step.series and step.series not in files:  # a .pvd may grow
            inputs.pop(step.series, None)
        return Loaded(objects, inputs | self._tracker.common | inputs)

    def _models(self, step: Step, files: tuple[str, ...]) -> Iterator[tuple[Path, Model]]:
        folder = self.settings.folder
        if step.series and len(files) > 1:  # a plane through the centre needs them all at once
            yield folder / step.series, model_in(folder / step.series, time=step.time)
            return
        is_inside = step.series and (step.series == files[0] or facts.steps_of(folder / files[0]))
        paths = [folder / file for file in files]
        in_time = [] if self.settings.step is None else facts.taking_a_step(paths)
        for path in paths:
            index = self.settings.step if path in in_time else None
            yield path, model_in(path, index, step.time if is_inside else None)

    def _by_swr(self, step: Step, files: tuple[str, ...]) -> list[SceneObject]:
        if self.settings.layers:
            return self._layers(step, [model for _, model in self._models(step, files)])
        objects = []
        for path, model in self._models(step, files):
            with self._unless_emptied(step), naming(path):
                objects += Filters(**self.settings.loading).objects_in(model, self.changes)
        return objects

    def _layers(self, step: Step, models: list[Model]) -> list[SceneObject]:
        model, objects = side_by_side(models), []
        for number, (layer, look) in enumerate(zip(self.settings.layers, self.looks), 1):
            with self._unless_emptied(step), naming(f"{step.name}: layer {layer.name or number}"):
                made = restyled(Filters(**layer.loading).objects_in(model, look), look)
                objects += [each.replace(name=layer.name) for each in made] if layer.name else made
        return objects

    @contextmanager
    def _unless_emptied(self, step: Step) -> Iterator[None]:
        """Let a step of a series go without a contour or a threshold that its values do not reach."""
        try:
            yield
        except Emptied as error:
            if not self.settings.is_series:
                raise
            when = "" if step.moment is None else f" (at time {step.moment:.12g})"
            warnings.warn(f"{shortened(self.settings.folder, str(error))}{when}", stacklevel=1)

    def _by_loader(self, step: Step, files: tuple[str, ...]) -> list[SceneObject]:
        settings, take = self.settings, model_from if self.settings.layers else object_list
        when = {"time": step.time} if settings.tells_time and step.series in files else {}
        made = [
            self._call_loader(settings.folder / file, take, {**settings.loading, **when}) for file in files
        ]
        return self._layers(step, made) if settings.layers else [each for some in made for each in some]

    def _call_loader(self, path: Path, take: Callable[[Any], Any], keywords: Mapping[str, Any]) -> Any:
        assert self._loader
        try:
            return take(self._loader(path, **keywords))
        except MemoryError:
            raise
        except (Exception, SystemExit) as raised:
            error = blaming(file_of(self.settings.folder, self.settings.loader), raised)
            raise type(error)(error if str(path) in str(error) else f"{path}: {error}") from None
