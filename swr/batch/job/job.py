"""A job file, checked whole: its steps, its views, and the frames and films that they make."""

import inspect
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, takewhile
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from swr import knobs
from swr.batch.dependencies.fingerprints import digest, name_in, with_slashes
from swr.batch.job.document import JobFile, path_text
from swr.batch.job.layers import LOAD_KEYS, MATERIAL_KEYS, layers_in, loading_in, material_in
from swr.batch.job.render_settings import RenderSettings, file_of, function_of
from swr.batch.job.steps import Lister, Step, looks_like_a_series, steps_listed_by, steps_of, warn_of_steps
from swr.batch.job.templates import Template
from swr.batch.job.times import folder_times, times_to_show
from swr.batch.job.views import views_in
from swr.errors import InputError
from swr.image import check_destination, is_film
from swr.image.film import FEWEST_FPS, encoder_for
from swr.image.pixels import checked_scale
from swr.io import facts
from swr.io.documents import check_key, list_of, table_of
from swr.io.views import View
from swr.scene.annotation import text
from swr.scene.common import checks
from swr.scene.figure.figure import SETTINGS, figure_of
from swr.scene.objects.label import Label
from swr.scene.render.frame import OUTPUTS
from swr.state.checked import checked

VERSION = 1
SHARED = ("camera", "clim")  # what the steps of a series have in common

_FIGURE_KEYS = [name for name in ("size", *SETTINGS) if name not in ("title", "knobs")]
_KEYS = [
    *("version", "inputs", "loader", "times", "load", "layers", "series", "time_step", "sort_last"),
    *("views", "cameras", "turntable", "camera_path", "frames"),
    *("output", "save", "depth_scale", "film", "fps", "labels"),
    *("title", *_FIGURE_KEYS, "material", "knobs"),
]
_COMPOSITED = ("color", "depth", "mask")  # the outputs that sort-last can make
_FILMED = (".png", ".jpg", ".jpeg", ".tif", ".tiff")
_FRAMES_OF_A_FILM = ".frames/{index:05}_{view}_{frame:05}.png"
_IGNORES_CASE = sys.platform in ("win32", "darwin")  # as their disks do, unless they were set up otherwise


class Shot(NamedTuple):
    """One frame to make."""

    step: Step
    step_index: int
    time: float | None
    may_state_time: bool  # its file may state another time, and has not been read for it
    view: View
    lead: View  # the view whose first camera sets the point size: the film's first, or else `view`
    turn: int  # which frame of the view's turntable or path
    title: str | None
    outputs: Mapping[str, str]  # the file of each

    @property
    def name(self) -> str:
        return self.outputs["color"]

    def __str__(self) -> str:
        turn = f", frame {self.turn}" if self.view.frames > 1 else ""
        return f"{self.step.name} (index {self.step_index}, view {self.view.name}{turn})"


class Job:
    def __init__(self, path: str | os.PathLike[Any]) -> None:
        self.document = document = JobFile(path)
        self.folder, self._keys, self._read = document.folder, document.keys, document.read
        self._read("version", _version)
        for key in self._keys:
            with document.at(key):
                _check_top_key(key)
        for key in ("inputs", "output"):
            if key not in self._keys:
                raise InputError(f"{path}: it has no {key}; that key must come before any [table]")

        self.knobs = self._knobs()
        self.sort_last = self._read("sort_last", partial(checks.flag, "it"), False)
        self.settings = self._settings()
        self._inner_steps = self._read("times", self._listed_by, self._usual_lister())
        self.steps = self._read("inputs", self._steps)
        self.views = views_in(document, len(self.steps))
        self.fps = self._read("fps", partial(checks.number, "it", above=0), 30.0)
        self._title = self._read("title", _title)
        self._outputs, self._film = self._templates()
        self.shared = self._read("series", _shared, SHARED if self._looks_like_a_series() else ())
        self.settings = self.settings._replace(is_series=bool(self.shared) and len(self.steps) > 1)
        self.shots: list[Shot] = []
        self.films: dict[str, list[Shot]] = {}
        self._add_shots()
        self._check_outputs()
        self.recorded_settings = self._recorded_settings()

    def _table(self, name: str, known: Any, check: Callable[[str, Any], object]) -> dict[str, Any]:
        return self.document.table(self._keys.get(name, {}), name, known=known, check=check)

    def _knobs(self) -> dict[str, Any]:
        def check(key: str, value: Any) -> None:
            check_key(knob_name(key), knobs.DECLARATIONS)
            knobs._read(knobs.DECLARATIONS[knob_name(key)], value)

        knobs.read_knobs()  # a fault in the environment is not the job's
        chosen = {knob_name(key): value for key, value in self._table("knobs", None, check).items()}
        self._read("knobs", lambda _: knobs.read_knobs(chosen))
        return chosen

    def _settings(self) -> RenderSettings:
        figure: dict[str, Any] = {}
        for key in filter(self._keys.__contains__, _FIGURE_KEYS):
            figure[key] = self._keys[key]
            self._read(key, lambda _: figure_of(**figure, knobs=self.knobs))
        material = material_in(self.document, self._keys.get("material", {}), "material")
        tells_time, step = False, None
        if loader := self._read("loader", partial(function_of, self.folder)):
            loading = self._read("load", table_of, {})
            tells_time = "times" in self._keys or ("time" not in loading and _takes_time(loader))
            with self.document.at("load" if loading else "loader"):
                _check_call(loader, loading | ({"time": 0.0} if tells_time else {}))
        else:
            loading = dict(self._read("load", table_of, {}))
            with self.document.at("load", "step"):
                step = checked("it", loading.pop("step", None), int | None)
            loading = loading_in(self.document, loading, "load")
        layers = layers_in(self.document, {} if loader else loading, material)
        depth_scale = self._read("depth_scale", checked_scale)
        run, reference = os.urandom(8).hex(), self._keys.get("loader")
        settings = RenderSettings(run, self.folder, figure, material, reference, loading, depth_scale, layers)
        settings = settings._replace(
            labels=self._read("labels", _labels, []), output=self._read("output", path_text)
        )
        with self.document.at("sort_last"):
            if self.sort_last and (whole := _needs_it_whole(settings)):
                raise InputError(f"it draws one piece at a time, so it cannot have {whole}")
        return settings._replace(tells_time=tells_time, step=step)

    def _usual_lister(self) -> Lister:
        return facts.steps_of if self.settings.tells_time or not self.settings.loader else warn_of_steps

    def _listed_by(self, reference: Any) -> Lister:
        if not self.settings.loader:
            raise InputError("it lists the steps for a loader, and the job has none")
        return partial(steps_listed_by, function_of(self.folder, reference), file_of(self.folder, reference))

    def _steps(self, inputs: Any) -> list[Step]:
        splits = self.sort_last and not _needs_neighbours(self.settings)
        inner_steps = self._inner_steps if self.settings.step is None else None
        steps = steps_of(self.folder, inputs, bool(self.settings.loader), splits, inner_steps)
        is_apart = any(len(step.files) > 1 and (self.sort_last or not step.series) for step in steps)
        planes = [each.get(key) for each in self.settings.filters for key in ("clip", "slice")]
        if is_apart and not self.settings.layers and any(isinstance(plane, str) for plane in planes):
            raise InputError("files that are loaded apart have no common centre, so give the plane an origin")
        return steps

    def _templates(self) -> tuple[dict[str, Template], Template | None]:
        def template(written: Any) -> Template:
            return Template(os.path.expanduser(path_text(written)))

        def check(output: str, written: Any) -> None:
            template(written)
            if self.sort_last and output not in _COMPOSITED:
                raise InputError(f"sort_last makes only {', '.join(_COMPOSITED)}")

        color, film = self._read("output", template), self._read("film", template)
        if is_film(self._keys["output"]) and not film:
            color, film = template(self._keys["output"] + _FRAMES_OF_A_FILM), color
        saved = self._table("save", OUTPUTS[1:], check)
        return {"color": color} | {output: template(each) for output, each in saved.items()}, film

    def _shows_time(self) -> bool:
        templates = *self._outputs.values(), self._title, self._film
        return any(each and "time" in each.fields for each in templates)

    def _times(self) -> tuple[Sequence[float | None], bool]:
        """Each step's time unless a series gives one, and whether its file may still state another."""
        if time_step := self._read("time_step", partial(checks.number, "it", above=0)):
            return [index * time_step for index in range(len(self.steps))], False
        if self._shows_time():
            with self.document.at("inputs"):
                return times_to_show(self.folder, self.steps), False
        return folder_times(self.folder, self.steps), True

    def _looks_like_a_series(self) -> bool:
        if "camera_path" in self._keys:
            return True
        has_time = "time_step" in self._keys or self._shows_time()
        is_one_film = self._film is not None and not self._film.fields & {"stem", "folder", "index"}
        return looks_like_a_series(self.steps, has_time or is_one_film or self.settings.has_fields)

    def _add_shots(self) -> None:
        times, may_state_time = self._times()
        folders = _told_apart([(self.folder / step.name).parent for step in self.steps])
        for index, (step, folder, time) in enumerate(zip(self.steps, folders, times)):
            time = time if step.time is None else step.time
            of_step = {"stem": step.stem_in(self.folder), "folder": folder, "index": index, "time": time}
            for view in self.views:
                first, end = (view.frames * each // len(self.steps) for each in (index, index + 1))
                for turn in range(first, end) if view.keyframes else range(view.frames):
                    fields = of_step | {"view": view.name, "frame": turn}
                    files = {
                        key: name_in(self.folder, each.filled(fields)) for key, each in self._outputs.items()
                    }
                    title = self._title and self._title.filled(fields)
                    film = self._film and name_in(self.folder, self._film.filled(fields))
                    filmed = self.films.setdefault(film, []) if film else []
                    lead = filmed[0].view if filmed else view
                    shot = Shot(step, index, time, may_state_time, view, lead, turn, title, files)
                    self.shots.append(shot)
                    filmed.append(shot)

    def _check_outputs(self) -> None:
        inputs = {_on_disk(name) for step in self.steps for name in (step.name, *step.files)}
        taken: dict[str, tuple[str, Shot]] = {}
        for output in self._outputs:
            with self.document.at(*(["output"] if output == "color" else ["save", output])):
                _check_formats([shot.outputs[output] for shot in self.shots], output)
                for shot in self.shots:
                    if (place := _on_disk(name := shot.outputs[output])) in inputs:
                        raise InputError(f"{name} is an input, and would be overwritten")
                    if place in taken:
                        raise InputError(_clash(name, *taken[place], output, shot))
                    taken[place] = output, shot
        with self.document.at("film" if "film" in self._keys else "output"):
            _check_formats(list(self.films), "film")
            if self.films and not all(shot.name.lower().endswith(_FILMED) for shot in self.shots):
                raise InputError(f"a film is made from the frames, so they must be {', '.join(_FILMED)}")
        with self.document.at("fps"):
            for name in self.films:
                checks.within("it", self.fps, FEWEST_FPS, encoder_for(Path(name)).most_fps)

    def _recorded_settings(self) -> dict[str, Any]:
        """The settings that shape every picture, for the manifest. Of the knobs, only toss points do."""
        materials, loader = self.settings.materials, self.settings.loader
        in_force = knobs.read_knobs(self.knobs)
        code = [
            file_of(self.folder, each) for each in (loader, *(m.get("shader") for m in materials)) if each
        ]
        named = [*code, *(self.folder / each["texture"] for each in materials if "texture" in each)]
        tosses = (name for name, knob in knobs.DECLARATIONS.items() if knob.group == knobs.TOSS)
        others = {
            "material": self.settings.material,
            **{key: self._keys.get(key) for key in ("layers", "labels")},
            "loader": loader,
            "load": self._keys.get("load"),
            "depth_scale": self.settings.depth_scale,
            "contents": {name_in(self.folder, file): digest(file.read_bytes().hex()) for file in named},
            "knobs": [name for name in tosses if getattr(in_force, name)],
        }
        return {**self.settings.figure, **{key: value for key, value in others.items() if value}}


def knob_name(key: str) -> str:
    return key.upper().removeprefix(knobs.PREFIX)


def _on_disk(name: str) -> str:
    """The same text for all the names that may be of one file."""
    return name.lower() if _IGNORES_CASE else name


def _told_apart(folders: Sequence[PurePath]) -> list[str]:
    """Each folder below the one that holds them all. On several drives, each begins with its drive's name."""
    levels = zip(*(map(os.path.normcase, folder.parts) for folder in folders))
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    below = ([folder.drive.strip(":\\"), *folder.parts[1:]][shared:] for folder in folders)
    return [with_slashes("/".join(parts)) or "." for parts in below]


def _needs_neighbours(settings: RenderSettings) -> bool:
    """Whether a cell's look depends on the cells around it, so that pieces drawn apart would show seams."""
    material, keywords = settings.material, {key for each in settings.filters for key in each if each[key]}
    shows_seams = material.get("smooth") or material.get("wireframe") or material.get("edges") == "feature"
    return bool(keywords & {"cell_to_point", "contour"} or shows_seams)


def _needs_it_whole(settings: RenderSettings) -> str | None:
    """Words for what cannot be made piece by piece, if the job has any such thing."""
    keywords = (key for each in settings.filters for key in ("volume", "streamlines") if each.get(key))
    others = {"layers": settings.layers, "labels": settings.labels, **settings.figure}
    return next(chain(filter(others.get, ("layers", "labels", "extremes", "legend")), keywords), None)


def _title(written: Any) -> Template:
    template = Template(checks.text("it", written), is_title=True)
    text.checked("it", template.sample)
    return template


def _labels(entries: Any) -> list[Label]:
    for entry in list_of(entries):
        if set(table_of(entry)) != {"text", "at"}:
            raise InputError(f"each must have text and at, not {entry!r:.60}")
    return [Label(text.checked("text", each["text"]), each["at"]) for each in list_of(entries)]


def _version(version: Any) -> None:
    if checks.count("it", version, 1 << 31) > VERSION:
        raise InputError(f"this swr reads jobs up to version {VERSION}; a newer one is needed")


def _check_top_key(key: str) -> None:
    for table, known in (("material", MATERIAL_KEYS), ("load", LOAD_KEYS), ("knobs", knobs.DECLARATIONS)):
        if key in known:
            raise InputError(f"it belongs under [{table}]")
    check_key(key, _KEYS)


def _shared(series: Any) -> tuple[str, ...]:
    if not (isinstance(series, bool) or series in SHARED):
        raise InputError(f'it must be true, false, "camera" or "clim", not {series!r:.60}')
    return (series,) if isinstance(series, str) else SHARED * series


def _takes_time(loader: Callable[..., Any]) -> bool:
    with suppress(ValueError):
        return "time" in inspect.signature(loader).parameters
    return False


def _check_call(loader: Callable[..., Any], keywords: Mapping[str, Any]) -> None:
    try:
        inspect.signature(loader).bind(Path(), **keywords)
    except TypeError as error:
        raise InputError(f"the loader is called with a path and the keys of [load]: {error}") from None
    except ValueError:  # a compiled function need not have a signature
        pass


def _check_formats(names: list[str], output: str) -> None:
    """Check the extension of each name in a scratch folder, since its own folder may not exist yet."""
    with TemporaryDirectory() as scratch:
        for extension, name in {PurePath(name).suffix: name for name in names}.items():
            try:
                check_destination(trial := Path(scratch, f"a{extension}"), output)
            except InputError as error:
                raise InputError(str(error).replace(str(trial), name)) from None


def _clash(name: str, first_output: str, first: Shot, second_output: str, second: Shot) -> str:
    if first_output != second_output:
        return f"{first_output} and {second_output} would both be written to {name}"
    differences = {
        "add {frame}": first.turn != second.turn,
        "add {view}": first.view.name != second.view.name,
        "add {stem} or {index}": PurePath(first.step.name).stem != PurePath(second.step.name).stem,
        "add {time} or {index}": first.step.moment != second.step.moment,
        "add {folder} or {index}": first.step_index != second.step_index,
    }
    hint = next((words for words, differs in differences.items() if differs), "give each view its own name")
    return f"{first} and {second} would both be written to {name}; {hint}"
