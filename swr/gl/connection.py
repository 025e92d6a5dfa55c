"""One socket: it cuts what arrives into messages, and answers them."""

import os
import socket
import struct
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from swr.errors import Error, InputError, OutOfMemory
from swr.gallium import ResourceTemplate, Screen
from swr.gl import caps, protocol, staging
from swr.gl.client import Client
from swr.gl.layout import ProtocolError
from swr.gl.resources import StagedResource, template_of

_HEADER = struct.Struct("=II")
_MOST_BYTES = 1 << 20  # Mesa's longest message has 260 KiB
_MOST_AT_ONCE = 1 << 18
_FENCE = (1 << 17, 8)  # the bind flags and the size that mark a new buffer as one
_ONLY_STAGING = 1 << 19
_NO_STAGING = np.empty(0, np.uint8)


@cache
def _caps() -> bytes:
    return caps.caps(Screen())


def _body_bytes(length: int, number: int) -> int:
    """The size of a message's body. An upload's length also counts its data, which is not sent."""
    if number not in protocol.MESSAGES:
        raise ProtocolError(f"message {number} is not one that swr knows")
    if number == protocol.UPLOAD:
        return protocol.MESSAGES[number].layout.size
    if (size := length if number == protocol.HELLO else 4 * length) > _MOST_BYTES:
        raise ProtocolError(f"a message may have {_MOST_BYTES:,} bytes, not {size:,}")
    return size


class Connection:
    """A client's socket. It never blocks: a client reads each answer, so there is room for the next."""

    def __init__(self, peer: socket.socket, warn: Callable[[str], None]) -> None:
        self.name, self._socket, self._warn = "a client", peer, warn
        self._client, self._received = Client(), bytearray()
        self._arrivals = memoryview(bytearray(_MOST_AT_ONCE))

    def receive(self) -> bool:
        """Act on the whole messages that have come. Returns False once the client has hung up."""
        if not (count := self._socket.recv_into(self._arrivals)):
            return False
        received = self._received
        received += self._arrivals[:count]
        while len(received) >= _HEADER.size:
            length, number = _HEADER.unpack_from(received)
            if len(received) < (end := _HEADER.size + _body_bytes(length, number)):
                break
            name, layout = protocol.MESSAGES[number]
            body = bytes(received[_HEADER.size : end])
            del received[:end]
            try:
                getattr(self, name)(**layout.decode(body))
            except Error as error:
                raise type(error)(f"{name}: {error}") from None
        return True

    def close(self) -> None:
        """Close the socket, wait for the client's work in flight, and free its memory."""
        self._socket.close()
        self._client.close()

    def _answer(self, *words: int, data: bytes = b"") -> None:
        self._socket.sendall(struct.pack(f"{len(words)}I", *words) + data)

    # Greetings

    def hello(self, data: bytes) -> None:
        name = data.partition(b"\0")[0][:64].decode(errors="replace")
        self.name = "".join(filter(str.isprintable, name)) or self.name

    def ping(self) -> None:
        self._answer(0, 10)

    def agree_version(self, version: int) -> None:
        if version < protocol.VERSION:
            raise ProtocolError(f"its Mesa speaks version {version}, and swr needs {protocol.VERSION}")
        self._answer(1, 11, protocol.VERSION)

    def send_caps(self) -> None:
        """Send the caps. The header has the number of bytes plus one, and the version of their layout."""
        self._answer(4 * caps.WORDS + 1, 2, data=_caps())

    def send_old_caps(self) -> None:
        self._answer(4 * caps.OLD_WORDS + 1, 1, 1, data=_caps()[4 : 4 * caps.OLD_WORDS])

    # Resources

    def create(self, handle: int, bind: int, size: int, **description: Any) -> None:
        """Make a resource, and send its staging memory. If none is sent, OpenGL says it is out of memory."""
        client = self._client
        template = ResourceTemplate() if bind == _ONLY_STAGING else template_of(client.screen, **description)
        if not size:  # a multisampled texture has no staging, and gets no answer
            client.resources[handle] = StagedResource(client.screen.resource_create(template), _NO_STAGING)
            return
        descriptor = staging.new_file(size)
        try:
            if (bind, size) == _FENCE:
                client.set_fence(handle)
            else:
                memory = np.asarray(staging.Mapping(descriptor, size))
                client.resources[handle] = StagedResource(client.screen.resource_create(template), memory)
        except (InputError, OutOfMemory) as error:
            self._warn(f"{self.name} is refused a resource: {error}")
            self._answer(data=b"\0")
        else:
            socket.send_fds(self._socket, [b"\0"], [descriptor])
        finally:
            os.close(descriptor)

    def release(self, handle: int) -> None:
        self._client.release(handle)

    def upload(self, handle: int, level: int, box: Sequence[int], offset: int) -> None:
        self._client.transfer(handle, level, box, offset, protocol.TO_SERVER)

    def download(self, handle: int, level: int, box: Sequence[int], offset: int) -> None:
        self._client.transfer(handle, level, box, offset, protocol.TO_CLIENT)

    def submit(self, data: bytes) -> None:
        self._client.submit(data)

    def wait(self, handle: int, blocks: int) -> None:
        self._answer(1, 7, self._client.is_busy(handle, bool(blocks)))
