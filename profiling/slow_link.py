"""A proxy on loopback that delays what passes through it, and limits its rate."""

import queue
import socket
import threading
import time
from contextlib import suppress
from typing import Any, Self
from urllib.parse import urlsplit


def _started(function: Any, *arguments: Any) -> None:
    threading.Thread(target=function, args=arguments, daemon=True).start()


class SlowLink:
    """`url` leads to the page that is given. A round trip takes `seconds`. Its buffers have no end."""

    def __init__(self, url: str, seconds: float, bits_a_second: float) -> None:
        self._delay, self._rate, self._port = seconds / 2, bits_a_second / 8, urlsplit(url).port
        self._listener, self._sockets = socket.create_server(("127.0.0.1", 0)), list[socket.socket]()
        self.url = url.replace(f":{self._port}/", f":{self._listener.getsockname()[1]}/")
        _started(self._accept)

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                pair = self._listener.accept()[0], socket.create_connection(("127.0.0.1", self._port))
                self._sockets += pair
                for source, sink in (pair, pair[::-1]):
                    sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    _started(self._take, source, on_the_way := queue.SimpleQueue[tuple[float, bytes]]())
                    _started(self._deliver, on_the_way, sink)

    def _take(self, source: socket.socket, on_the_way: queue.SimpleQueue[tuple[float, bytes]]) -> None:
        free_at = 0.0
        with suppress(OSError):
            while data := source.recv(1 << 14):
                free_at = max(free_at, time.monotonic()) + len(data) / self._rate
                on_the_way.put((free_at + self._delay, data))
        on_the_way.put((0, b""))

    def _deliver(self, on_the_way: queue.SimpleQueue[tuple[float, bytes]], sink: socket.socket) -> None:
        with suppress(OSError):
            while (packet := on_the_way.get())[1]:
                time.sleep(max(packet[0] - time.monotonic(), 0))
                sink.sendall(packet[1])
            sink.shutdown(socket.SHUT_WR)

    def drop(self) -> None:
        """End every connection that is open."""
        while self._sockets:
            with suppress(OSError), self._sockets.pop() as each:
                each.shutdown(socket.SHUT_RDWR)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with self._listener:
            self._listener.shutdown(socket.SHUT_RDWR)
        self.drop()
