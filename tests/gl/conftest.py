import threading

import pytest

from swr.gl.listener import listen
from swr.gl.server import Server
from tests.gl.wire import Wire


class Served:
    """A server on a thread of this process, and what it has warned of."""

    def __init__(self, path):
        self.path, self.warnings, self._wires = path, [], []
        self._listener = listen(path)
        self._server = Server([self._listener], self.warnings.append)
        self._thread = threading.Thread(target=self._server.serve)
        self._thread.start()

    def connect(self):
        self._wires.append(Wire(self.path))
        return self._wires[-1]

    def stop(self):
        for wire in self._wires:
            wire.socket.close()
        self._server.stop()
        self._thread.join()
        self._listener.close()


@pytest.fixture
def served(tmp_path_factory):
    served = Served(str(tmp_path_factory.mktemp("gl") / "socket"))
    yield served
    served.stop()
