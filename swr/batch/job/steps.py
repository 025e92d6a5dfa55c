"""From a job's patterns to its steps. A step is what one picture shows: a file, or several together."""

import glob
import os
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from swr.batch.dependencies.fingerprints import fingerprint_of, name_in
from swr.batch.job.document import path_text
from swr.batch.job.numbering import in_natural_order, patterns
from swr.batch.job.render_settings import blaming
from swr.errors import InputError
from swr.io import facts
from swr.io.documents import list_of
from swr.scene.common import checks

_HINTS_AT_TIME = re.compile(r"step|frame|time|\.p?vt[a-z](\.gz)?$", re.IGNORECASE)
_USUALLY_SERIES = (".e", ".ex2", ".exo", ".foam", ".case", ".xdmf", ".xmf", ".vtkhdf", ".frd")

Lister = Callable[[Path], list[facts.SeriesStep]]  # gives the steps inside a file


class Step(NamedTuple):
    files: tuple[str, ...]  # each is loaded by itself
    name: str  # the file that it is called after
    sizes: tuple[int, ...]  # of the files, in bytes, with the pieces that they name
    time: float | None = None
    series: str | None = None  # the .pvd that lists it, or the file that has it inside
    moment: float | None = None  # its time, if that alone tells it from other steps of the same files

    @property
    def label(self) -> str:
        return self.name if self.moment is None else f"{self.name} at time {self.moment:.12g}"

    def stem_in(self, folder: Path) -> str:
        """The name without its extension. A folder, or a name that ends in a decimal, stays whole."""
        if os.path.isdir(folder / self.name):
            return PurePath(self.name).name
        path = PurePath(re.sub(r"(?i)\.gz$", "", self.name))
        return path.name if re.search(r"(?i)\d\.\d+(e[-+]?\d+)?$", path.name) else path.stem

    @property
    def is_split(self) -> bool:
        """Whether its files are the pieces of one data set."""
        return self.name not in self.files


def _matches(folder: Path, pattern: Any, with_folders: bool) -> list[str]:
    """The files that a pattern matches, in order. An existing file's name is not read as a pattern."""
    pattern = os.path.expanduser(path_text(pattern))
    is_name = os.path.lexists(folder / pattern)
    names = [pattern] if is_name else glob.glob(pattern, root_dir=folder, recursive=True)
    names = [name_in(folder, name) for name in names if with_folders or facts.may_be_model(folder / name)]
    if not names:
        raise InputError(f"no file matches {pattern!r} in {folder}")
    return in_natural_order(names)


def _pieces(folder: Path, name: str) -> list[str]:
    """The pieces of a .pvtu or the like. Any other file, or one that does not parse, is its own piece."""
    if ".pvt" in name.lower():
        with suppress(InputError):
            return [name_in(folder, path) for path in facts.piece_files(folder / name)] or [name]
    return [name]


def _step(folder: Path, names: list[str], splits: bool, *when: Any) -> Step:
    pieces = {name: _pieces(folder, name) for name in names}
    if splits:
        pieces = {piece: [piece] for listed in pieces.values() for piece in listed}
    sizes = (
        sum((fingerprint_of(folder / piece) or [0])[0] for piece in listed) for listed in pieces.values()
    )
    return Step(tuple(pieces), names[0], tuple(sizes), *when)


def steps_listed_by(times: Callable[[Path], Any], code: Path, path: Path) -> list[facts.SeriesStep]:
    """The steps inside a file, by a function of the user's that is in the file `code`."""
    try:
        listed = checks.finite("the times", checks.numbers("the times", list(times(path))))
    except (Exception, SystemExit) as error:
        raise blaming(code, error) from None
    if listed.ndim != 1 or not 0 < len(set(listed)) == len(listed):
        raise InputError(f"{path}: times must give some numbers, all different")
    return [facts.SeriesStep(time, (path,)) for time in sorted(map(float, listed))]


def warn_of_steps(path: Path) -> list[facts.SeriesStep]:
    """List none, for a loader that cannot be told which step to load."""
    if path.suffix.lower() in _USUALLY_SERIES and (count := len(facts.steps_of(path))) > 1:
        cause = f"{path.name} has {count} steps, but the loader is called once"
        warnings.warn(f"{cause}; give it an argument called time to draw them all", stacklevel=1)
    return []


def _steps_in(folder: Path, name: str, inner_steps: Lister | None, splits: bool) -> Iterator[Step]:
    """The steps of a series, or else the file as one step; as it always is with no `inner_steps`.

    Steps depend on their own files and not on their .pvd, to which a running solver goes on adding.
    """
    lister = facts.steps_of if inner_steps and facts.is_list_of_steps(name) else inner_steps
    if not (listed := lister(folder / name) if lister else []):
        yield _step(folder, [name], splits)
    for time, paths in listed:
        when = () if time is None else (time, name)
        yield _step(folder, [name_in(folder, path) for path in paths], splits, *when)


def steps_of(
    folder: Path, inputs: Any, has_loader: bool, splits: bool, inner_steps: Lister | None
) -> list[Step]:
    """The steps of `inputs`, in which a nested list is one step. `splits` replaces a .pvtu by its pieces."""
    steps: list[Step] = []
    for entry in list_of(inputs):
        names = [name for pattern in list_of(entry) for name in _matches(folder, pattern, has_loader)]
        if isinstance(entry, list):
            steps.append(_step(folder, list(dict.fromkeys(names)), splits))
        else:
            steps += [step for name in names for step in _steps_in(folder, name, inner_steps, splits)]
    steps = list(dict.fromkeys(steps))
    uses = Counter(step.files for step in steps)
    return [step._replace(moment=step.time) if uses[step.files] > 1 else step for step in steps]


def looks_like_a_series(steps: list[Step], job_hints_at_time: bool) -> bool:
    """Guess whether the steps are a time series. Numbered names are not enough: models have them too."""
    if all(step.series for step in steps):
        return True
    ending = "/".join(PurePath(steps[0].name).parts[-2:])
    are_alike = len(set(patterns([step.name for step in steps]))) == 1
    return are_alike and (job_hints_at_time or bool(_HINTS_AT_TIME.search(ending)))
