"""A job's points of view: some that each see every step, or one that moves as the steps advance."""

from functools import partial
from typing import Any

from swr.batch.job.document import JobFile, path_text
from swr.errors import InputError
from swr.io.documents import list_of
from swr.io.views import View, entries_in, path_of, view_of
from swr.scene.camera.camera import MOST_FRAMES
from swr.scene.common import checks

_FRAMES_AROUND_ONE_STEP = 120


def _path(job: JobFile, steps: int, entries: Any) -> View:
    if clashes := job.keys.keys() & {"views", "cameras", "turntable"}:
        raise InputError(f"give either camera_path or {min(clashes)}, not both")
    usual = steps if steps > 1 else _FRAMES_AROUND_ONE_STEP
    if (frames := checks.count("frames", job.keys.get("frames", usual), MOST_FRAMES)) < steps:
        raise InputError(f"{frames} frames cannot show all {steps} steps")

    def named(entry: Any) -> list[Any]:
        is_file = isinstance(entry, str) and entry.lower().endswith((".pvcc", ".json"))
        return entries_in(job.folder / entry) if is_file else [entry]

    return path_of([each for entry in list_of(entries) for each in named(entry)], frames)


def views_in(job: JobFile, steps: int) -> list[View]:
    if path := job.read("camera_path", partial(_path, job, steps)):
        return [path]
    with job.at("frames"):
        if "frames" in job.keys:
            raise InputError("it counts those of a camera_path, and the job has none")
    turntable = job.read("turntable", partial(checks.count, "it", most=MOST_FRAMES))
    readers = {"views": list_of, "cameras": lambda name: entries_in(job.folder / path_text(name))}
    views: list[View] = []
    for key, read in readers.items():
        entries = job.read(key, read, [])
        with job.at(key):
            for entry in entries:
                views.append(view_of(entry, len(views), turntable))
    return views or [view_of("iso", 0, turntable)]
