"""The socket that Mesa connects to."""

import os
import socket


def listen(path: str) -> socket.socket:
    """Listen at a path, for this user alone. It raises if anything is there already."""
    listener = socket.socket(socket.AF_UNIX)
    try:
        os.fchmod(listener.fileno(), 0o600)  # Linux gives the file this mode, so it is never open to others
        listener.bind(path)
        listener.listen(socket.SOMAXCONN)
    except OSError:
        listener.close()
        raise
    return listener
