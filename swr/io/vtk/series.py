"""Series in time: the steps that a .pvd lists, and those that one XML file holds inside itself."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from swr.errors import InputError
from swr.io.vtk.markup import ARRAY_TAGS, Element


def chosen_step(times: Sequence[float], step: int | None, wanted: float | None) -> int:
    """The index, among times in rising order, of the step nearest to a wanted time, or else of `step`."""
    if wanted is not None:
        return min(range(len(times)), key=lambda step: abs(times[step] - min(wanted, times[-1])))
    if not -len(times) <= (step := step or 0) < len(times):
        raise InputError(f"there is no step {step}: the steps are numbered 0 to {len(times) - 1}")
    return step % len(times)


class _Entry(NamedTuple):
    time: float
    file: str
    part: tuple[str, ...] | None  # if it is stated


def listed_steps(collection: Element) -> tuple[dict[float, list[str]], list[str]]:
    """The files that a .pvd names for each time, in order of time, and those that belong to every step."""
    entries, always = [], []
    for element in collection.all("DataSet"):
        part, group, name, time, file = (
            element.attributes.get(key, "").strip() for key in ("part", "group", "name", "timestep", "file")
        )
        if time:
            when = element.numbers("timestep", float, 1)[0]
            entries.append(_Entry(when, file, (part, group, name) if part else None))
        elif file:
            always.append(file)
    steps: dict[float, list[str]] = {time: [] for time in sorted({entry.time for entry in entries})}
    for entry in _current([entry for entry in entries if entry.file]):
        if entry.file not in steps[entry.time]:
            steps[entry.time].append(entry.file)
    return steps, always


def _current(entries: list[_Entry]) -> list[_Entry]:
    """The entries that a restarted solver has not written again.

    An entry replaces an earlier one of the same time and part. If it states no part, it replaces those that
    are named like it, and that were listed before the times last stepped back into the middle of the series.
    """
    if _repeats_parts_at_every_step(entries):
        return entries
    start = min((entry.time for entry in entries), default=0)
    keys, runs, run = [], [], 0
    for before, entry in zip(entries[:1] + entries, entries):
        run += start < entry.time < before.time
        keys.append((entry.time, entry.part or re.sub(r"\d+", "0", entry.file)))
        runs.append(len(keys) if entry.part else run)
    latest = dict(zip(keys, runs))
    return [entry for entry, key, run in zip(entries, keys, runs) if run == latest[key]]


def _repeats_parts_at_every_step(entries: list[_Entry]) -> bool:
    """Whether the writer calls every file part 0, as some do. No restart gives such a list."""
    counts = Counter((entry.time, entry.part) for entry in entries)
    is_in_order = all(before.time <= after.time for before, after in pairwise(entries))
    return is_in_order and len({time for time, _ in counts}) > 1 and min(counts.values()) > 1


def inner_steps(content: Element) -> dict[float, int]:
    """The file's own number for each time of the steps inside it, in order of time."""
    count = len(content.attributes.get("TimeValues", "").split())
    times = content.numbers("TimeValues", float, count)
    return dict(sorted(zip(times, range(count))))


def pieces_at(content: Element, step: int) -> list[Element]:
    """The pieces of a file with steps inside, with only the arrays of one step."""
    pieces, count = content.all("Piece"), len(content.attributes["TimeValues"].split())
    labels = {each.attributes.get("TimeStep", "").strip() for piece in pieces for each in piece.descendants()}
    # Unless it appends its data, VTK writes all the pieces again for each step, and labels every one step 0.
    if labels - {""} == {"0"} and len(pieces) % count == 0:
        size = len(pieces) // count
        return pieces[step * size : (step + 1) * size]
    return [replace(piece, children=[_section_at(each, step) for each in piece.children]) for piece in pieces]


def _section_at(section: Element, step: int) -> Element:
    """A section with one step's arrays. One with no step is in all; others last until written again."""
    kept: dict[object, tuple[int, Element]] = {}
    unnamed: Counter[tuple[int, ...]] = Counter()
    for array in section.all(*ARRAY_TAGS):
        steps = array.numbers("TimeStep", int, len(array.attributes.get("TimeStep", "").split()))
        key: object = array.attributes.get("Name")
        if section.tag in ("Points", "Coordinates"):  # whose arrays go by their order
            unnamed[tuple(steps)] += 1
            key = unnamed[tuple(steps)]
        since = max((each for each in steps or [-1] if each <= step), default=None)
        if since is not None and since >= kept.get(key, (-1,))[0]:
            kept[key] = since, array
    return replace(section, children=[array for _, array in kept.values()])
