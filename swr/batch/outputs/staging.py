"""Outputs are written in a hidden folder beside their place, and then moved there.

The folder is named after the job and the shard. So a later run can clear away what a killed one left, and
never touches what another job is writing.
"""

import errno
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from swr.errors import Error, InputError
from swr.image.atomic import NOT_THE_CALLERS_FAULT, replace

_NAME_ERRORS = (errno.ENAMETOOLONG, errno.EILSEQ, errno.EINVAL)


class CannotWrite(Error):
    """The fault is the disk's or the folder's, so the frames that follow would fail too."""


class BadName(Error):
    """The file system refuses the name of one output."""


def cannot_write(path: Path, error: OSError) -> Error:
    """The error for a write before any work. Unless the disk is at fault, it counts as bad input."""
    kind = CannotWrite if error.errno in NOT_THE_CALLERS_FAULT else InputError
    return kind(f"cannot write {path}: {error.strerror or error}")


@contextmanager
def _hidden_folder(beside: Path, tag: str) -> Iterator[Path]:
    folder = beside.parent / f".swr-{tag}-{os.urandom(6).hex()}.partial"
    try:
        folder.mkdir(parents=True)
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def staged(path: Path, tag: str, is_same: Callable[[Path, Path], bool] | None = None) -> Iterator[Path]:
    """A path to write, which takes the place of `path` if the block ends well.

    The old file stays if `is_same` holds for the two.
    """
    try:
        with _hidden_folder(path, tag) as folder:
            draft = folder / path.name
            try:
                yield draft
            except (CannotWrite, BadName):
                raise
            except Error as error:
                if isinstance(error.__cause__, OSError):
                    raise error.__cause__ from None
                kind = CannotWrite if type(error) is Error or not folder.is_dir() else type(error)
                raise kind(str(error).replace(str(draft), str(path))) from None
            if not (is_same and path.is_file() and is_same(draft, path)):
                replace(draft, path)
    except OSError as error:
        kind = BadName if error.errno in _NAME_ERRORS else CannotWrite
        raise kind(str(cannot_write(path, error))) from None


def check_folder(path: Path, tag: str) -> None:
    try:
        with _hidden_folder(path, tag):
            pass
    except OSError as error:
        raise cannot_write(path, error) from None


def remove_leftovers(folders: Iterable[Path], tag: str) -> None:
    """Remove the hidden folders whose tag begins like this one."""
    for folder in folders:
        with suppress(OSError):
            for left in list(folder.glob(f".swr-{tag}*.partial")):
                shutil.rmtree(left, ignore_errors=True)
