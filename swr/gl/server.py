"""The loop that serves every connection. It is the one API thread of them all.

Waiting on a client's work takes every core as it is, so more threads would only fight over the GIL.
"""

import os
import selectors
import socket
import struct
import traceback
from collections.abc import Callable

from swr.errors import Error
from swr.gl.connection import Connection

_CREDENTIALS = struct.Struct("iII")  # process, user and group


def _user_of(peer: socket.socket) -> int:
    return _CREDENTIALS.unpack(peer.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size))[1]


class Server:
    """Serves all connections. Whatever goes wrong with one ends that one alone, and `warn` is told why."""

    def __init__(self, listeners: list[socket.socket], warn: Callable[[str], None]) -> None:
        self.accepted, self._warn = 0, warn
        self._selector = selectors.DefaultSelector()
        self._stopping, self._stopper = socket.socketpair()
        for each in (*listeners, self._stopping):
            each.setblocking(False)
            self._selector.register(each, selectors.EVENT_READ)

    def stop(self) -> None:
        """Make `serve` return. Any thread may."""
        self._stopper.close()

    def serve(self) -> None:
        try:
            while True:
                for key, _ in self._selector.select():
                    if key.fileobj is self._stopping:
                        return
                    if key.data is None:
                        self._accept(key.fileobj)  # type: ignore[arg-type]
                    elif not self._receive(key.data):
                        self._selector.unregister(key.fileobj)
                        key.data.close()
        finally:
            for key in self._selector.get_map().values():
                if key.data:
                    key.fileobj.close()  # type: ignore[union-attr]
            self._selector.close()
            self._stopping.close()

    def _accept(self, listener: socket.socket) -> None:
        try:
            peer, _ = listener.accept()
        except (BlockingIOError, ConnectionError):
            return
        if (user := _user_of(peer)) != os.geteuid():
            self._warn(f"refused a connection from user {user}")
            peer.close()
            return
        peer.setblocking(False)
        self._selector.register(peer, selectors.EVENT_READ, Connection(peer, self._warn))
        self.accepted += 1

    def _receive(self, connection: Connection) -> bool:
        """Act on what a client has sent. Returns whether the connection goes on."""
        try:
            return connection.receive()
        except ConnectionError:
            return False
        except BlockingIOError:
            cause = "it does not read its answers"
        except (Error, MemoryError, OSError) as error:
            cause = str(error) or "out of memory"
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            cause = f"a fault in swr: {error!r} at {place.filename}:{place.lineno}"
        self._warn(f"dropped {connection.name}: {cause}")
        return False
