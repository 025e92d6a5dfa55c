"""ParaView's `.series`: a JSON list of files and their times."""

import json

from swr.errors import InputError
from swr.io.model import Model
from swr.io.source import Source
from swr.io.vtk import collections, series
from swr.scene.common import checks


def listed_steps(source: Source) -> dict[float, list[str]]:
    """The file of each time, in order of time. A later entry for a time replaces an earlier."""
    try:
        document = json.loads(source.read())
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON: {error}") from None
    files, steps = document.get("files") if isinstance(document, dict) else None, {}
    if not (files and isinstance(files, list)):
        raise InputError('it has no list of "files"')
    for number, entry in enumerate(files):
        if not (isinstance(entry, dict) and isinstance(entry.get("name"), str)):
            raise InputError(f'entry {number} of its files has no "name"')
        steps[checks.number(f"the time of {entry['name']!r:.80}", entry.get("time"))] = [entry["name"]]
    return dict(sorted(steps.items()))


def read(source: Source) -> Model:
    times = list(steps := listed_steps(source))
    time = times[series.chosen_step(times, source.step, source.time)]
    return collections.read_all(list(map(source.find, steps[time])), source, None, time)._replace(times=times)
