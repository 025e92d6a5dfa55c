"""Serving an older Mesa, which connects to one fixed path whatever it is told.

The command gets a mount namespace in which the job's private socket covers that path, so any number of jobs
can run and nobody else's socket is touched. Where namespaces are forbidden, one job at a time has the path.
"""

import ctypes
import errno
import fcntl
import os
import socket
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from swr.errors import Error
from swr.gl.listener import listen

PATH = "/tmp/.virgl_test"
_NEW_MOUNTS, _NEW_USERS = 0x20000, 0x10000000
_BIND, _RECURSIVE, _SLAVE = 0x1000, 0x4000, 0x80000
_libc = ctypes.CDLL(None, use_errno=True)


def _mount(source: str, target: str, flags: int) -> None:
    if _libc.mount(os.fsencode(source), os.fsencode(target), None, ctypes.c_ulong(flags), None):
        raise OSError(ctypes.get_errno(), "mount")


def cover(path: str, private: str) -> None:
    """Mount a socket over the fixed path, in a child between fork and exec. It keeps its user and group."""
    user, group = os.geteuid(), os.getegid()
    if _libc.unshare(_NEW_MOUNTS):
        if _libc.unshare(_NEW_MOUNTS | _NEW_USERS):
            raise OSError(ctypes.get_errno(), "unshare")
        identity = {"uid_map": f"{user} {user} 1", "setgroups": "deny", "gid_map": f"{group} {group} 1"}
        for name, text in identity.items():
            Path("/proc/self", name).write_text(text)
    _mount("none", "/", _RECURSIVE | _SLAVE)  # so that the next mount is seen nowhere else
    _mount(private, path, _BIND)


def _is_at(path: str, known: os.stat_result) -> bool:
    with suppress(FileNotFoundError):
        return os.path.samestat(os.lstat(path), known)
    return False


def _remove_if_unused(path: str, descriptor: int) -> None:
    """Remove the placeholder, unless a job holds a shared lock on it: that would undo the job's mount."""
    known = os.fstat(descriptor)
    with suppress(BlockingIOError, PermissionError):
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if stat.S_ISREG(known.st_mode) and not known.st_size and _is_at(path, known):
            os.unlink(path)


def _open(path: str, flags: int) -> int:
    return os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK | flags, 0o444)


def _share_placeholder(path: str) -> int | None:
    """A locked descriptor of the file at the path, which is made if need be. None if it cannot be opened."""
    while True:
        try:
            with suppress(FileExistsError):
                os.close(_open(path, os.O_CREAT | os.O_EXCL))
            descriptor = _open(path, 0)
        except FileNotFoundError:
            if not os.path.isdir(os.path.dirname(path)):
                raise
            continue
        except OSError as error:
            if error.errno in (errno.ENXIO, errno.EACCES) and os.path.lexists(path):
                return None  # someone's socket or file, which can be covered as it is
            raise
        fcntl.flock(descriptor, fcntl.LOCK_SH)
        if _is_at(path, os.fstat(descriptor)):
            return descriptor
        os.close(descriptor)


@contextmanager
def mount_point(path: str) -> Iterator[None]:
    """See that something is at the path for as long as the block lasts."""
    try:
        descriptor = _share_placeholder(path)
    except OSError as error:
        raise Error(f"this Mesa can only connect to {path}, which cannot be used: {error.strerror}") from None
    try:
        yield
    finally:
        if descriptor is not None:
            _remove_if_unused(path, descriptor)
            os.close(descriptor)


def _is_abandoned(path: str) -> bool:
    """Whether it is this user's socket and nobody serves it. A server sees a client come and go."""
    known = os.lstat(path)
    if not stat.S_ISSOCK(known.st_mode) or known.st_uid != os.geteuid():
        return False
    with socket.socket(socket.AF_UNIX) as probe:
        probe.setblocking(False)
        return probe.connect_ex(path) == errno.ECONNREFUSED


@contextmanager
def _in_turn(path: str) -> Iterator[None]:
    """Take turns with other jobs at bind and listen, since between the two a socket looks abandoned."""
    folder = os.open(os.path.dirname(path), os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
        yield
    finally:
        os.close(folder)


@contextmanager
def occupied(path: str) -> Iterator[socket.socket]:
    """Listen at the path itself, if nobody else does."""
    with _in_turn(path):
        if os.path.lexists(path) and _is_abandoned(path):
            os.unlink(path)
        try:
            listener, own = listen(path), os.lstat(path)
        except OSError as error:
            cause = "is taken" if error.errno == errno.EADDRINUSE else f"cannot be made ({error.strerror})"
            raise Error(
                f"this Mesa can only connect to {path}, which {cause}, and mount namespaces are forbidden "
                "here; wait for the other job, allow user namespaces, or use a newer Mesa"
            ) from None
    with listener:
        try:
            yield listener
        finally:
            if _is_at(path, own):
                os.unlink(path)


def clear(path: str) -> None:
    """Remove the placeholder or the socket of a job that was killed, unless another job is using it."""
    with _in_turn(path):
        if _is_abandoned(path):
            os.unlink(path)
            return
    descriptor = _open(path, 0)
    _remove_if_unused(path, descriptor)
    os.close(descriptor)
