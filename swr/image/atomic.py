"""Files that appear whole or not at all."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from swr.errors import Error, InputError

_NOT_THE_CALLERS_FAULT = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, None)


@contextmanager
def _draft(path: Path) -> Iterator[Path]:
    """A name beside `path` that is removed afterwards, with the system's errors turned into ours."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".swr-{os.urandom(8).hex()}.partial")
    try:
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}")
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {path}: it is {'a folder' if target.is_dir() else 'not a file'}")
        yield draft
    except OSError as error:
        kind = Error if error.errno in _NOT_THE_CALLERS_FAULT else InputError
        raise kind(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file to write, which takes the place of `path` only if the block ends well."""
    with _draft(path) as draft:
        with draft.open("xb") as file:
            yield file
        draft.replace(os.path.realpath(path))


def check_writable(path: Path) -> None:
    with _draft(path) as draft:
        draft.touch()
