"""Streams of calls, as targets: a trace, and what Mesa sends to `swr gl`.

A few valid bytes can ask for hours of drawing and gigabytes, so draws are tossed and memory is short.
`fuzz.pipelines` takes over from there.
"""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

from fuzz.targets import Target
from swr.core import limits
from swr.gallium.replay import replay_trace
from swr.gl.connection import Connection
from tests.gl.wire import BUFFER, DRAW, R8, RGBA8, SIDE, STATE, TARGET, TEXTURE_2D, VERTICES, command, words
from tests.shared_files import ROOT

_MEMORY_BYTES = 128 << 20
_BOX = (0, 0, 0, SIDE, SIDE, 1)
_TEXTURE, _SCRATCH = 3, 4


@contextmanager
def _thrift() -> Iterator[None]:
    knobs = {"KNOB_TOSS_DRAW": "1", "KNOB_SINGLE_THREADED": "1"}
    with patch.dict(os.environ, knobs), patch.object(limits, "memory_left", lambda: _MEMORY_BYTES):
        yield


def _traces() -> list[bytes]:
    """The tests' trace, and its beginnings."""
    *lines, end = (ROOT / "tests/gallium/debug/version_1.jsonl").read_bytes().splitlines(keepends=True)
    return [b"".join([*lines[:count], end]) for count in (25, 50, len(lines))]


def _replay(content: bytes, folder: Path) -> None:
    (path := folder / "trace.jsonl").unlink(missing_ok=True)
    path.write_bytes(content)
    with _thrift():
        replay_trace(path)


def _message(number: int, *values: object) -> bytes:
    body = words(*values)
    return words(len(body) // 4, number) + body


def _sessions() -> list[bytes]:
    opening = [
        words(4, 8) + b"fuzz",
        _message(11, 2),
        _message(12, TARGET, TEXTURE_2D, RGBA8, 2, SIDE, SIDE, 1, 1, 0, 0, 4 * SIDE * SIDE),
        _message(12, _TEXTURE, TEXTURE_2D, RGBA8, 8, SIDE, SIDE, 1, 1, 1, 0, 8 * SIDE * SIDE),
        *(_message(12, handle, BUFFER, R8, 0, 64, 1, 1, 1, 0, 0, 64) for handle in (VERTICES, _SCRATCH)),
    ]
    sampling = [
        command(1, 20, _TEXTURE, RGBA8, 0, 0x100, 0x688, kind=6),
        command(1, 21, 0, 0.0, 0.0, 9.0, 0, 0, 0, 0, kind=7),
        command(10, 1, 0, 20),
        command(18, 1, 0, 21),
        command(12, 1, 0, 1.0, 2.0, 3.0, 4.0),
        command(27, 0, 1, 16, 32, VERTICES),
        command(34, 1, 0, 0, 32, _SCRATCH),
        command(35, 1, 0, RGBA8, 3, 0, 0, _TEXTURE),
    ]
    fixed = [
        command(1, 22, 0, 0, *[15 << 27] * 8, kind=1),
        command(1, 23, 2, 1.0, 0, 0, 1.0, 0.0, 0.0, 0.0, kind=2),
        command(1, 24, 7, 0, 0, 0.0, kind=3),
        *(command(2, 21 + kind, kind=kind) for kind in (1, 2, 3)),
        command(15, 0, 0, 8 << 16 | 8),
        command(14, 0.0, 0.5, 1.0, 1.0),
        command(22, *range(32)),
        command(23, *[0.5] * 32),
        command(32, *[2.0] * 6),
        command(7, 4, 0, 0, 0, 0, 0, 0, 0),
    ]
    queries = [
        command(1, 25, 0, 0, _SCRATCH, kind=9),
        command(1, 26, _SCRATCH, 16, 32, kind=10),
        command(25, 0, 26),
        command(19, 25),
        command(20, 25),
        command(21, 25),
        command(42, 25, _SCRATCH, 1, 1, 32, 0),
        command(26, 25, 0, 0),
        command(3, 25, kind=9),
    ]
    copies = [
        command(17, _TEXTURE, 0, 0, 0, 0, TARGET, 0, *_BOX),
        command(16, 15, 0, 0, TARGET, 0, RGBA8, *_BOX, _TEXTURE, 0, RGBA8, *_BOX),
        command(45, _TEXTURE, 1, 0, 16, 64, 0, 0, 0, 4, 4, 1, VERTICES, 0),
        command(47, _TEXTURE, 0, *_BOX, 1, 2, 3, 4),
        command(11, VERTICES, 2, 0),
        command(38, 8 << 16 | 8, 1),
    ]
    ending = [_message(13, TARGET, 0, *_BOX, 0, 0), _message(7, _SCRATCH, 1), _message(3, _TEXTURE)]
    one_of_many = [STATE[-3], command(11, _SCRATCH, 2, 0), command(12, 1, 0, 1.0, 2.0, 3.0, 4.0), DRAW]
    submitted = ([*STATE, DRAW], [*STATE, *one_of_many * 40], sampling, [*STATE[:4], *fixed], queries, copies)
    return [b"".join([*opening, _message(6, b"".join(each)), *ending]) for each in submitted]


def _serve(content: bytes, _: Path) -> None:
    """Over a pair of sockets that has no name."""
    ours, theirs = socket.socketpair()
    with _thrift(), ours, theirs:
        theirs.sendall(content)
        theirs.shutdown(socket.SHUT_WR)
        ours.setblocking(False)
        connection = Connection(ours, lambda warning: None)
        try:
            while connection.receive():
                pass
        except BlockingIOError:  # it has asked for more answers than fit, and the server drops it
            pass
        finally:
            connection.close()


TRACE = Target(_traces, _replay)
VTEST = Target(_sessions, _serve)
