"""Serves the page and its WebSocket, on loopback, from a thread of its own.

Every address begins with a random token. So the page's own relative links carry it, and there is no cookie,
which a browser would also send to other users' ports.
"""

import asyncio
import json
import logging
import re
import secrets
import socket
import threading
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from aiohttp import WSCloseCode, web

from swr.errors import InputError
from swr.viewer import messages
from swr.viewer.session import Session
from swr.viewer.studio import Show

ADDRESS = "127.0.0.1"

_ASSETS = {each.name: each for each in Path(__file__).with_name("assets").iterdir()}
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?")  # a tunnel may change the port
_MOST_CLIENTS, _MOST_UNSENT = 16, 256
_HEARTBEAT_SECONDS = 60
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_SILENT = logging.Logger("swr.viewer", logging.CRITICAL)  # a stranger's bad request is nothing to print


def _packed(header: dict[str, Any], picture: bytes) -> bytes:
    """A line of JSON, and then any picture."""
    return json.dumps(header).encode() + b"\n" + picture


class Server:
    def __init__(self, show: Show, port: int = 0) -> None:
        self._show, self._token = show, secrets.token_urlsafe(24)
        self._clients: dict[web.WebSocketResponse, Session] = {}
        try:
            listener = socket.create_server((ADDRESS, port))
        except OSError as error:
            raise InputError(f"cannot listen on port {port}: {error.strerror}") from None
        self.port: int = listener.getsockname()[1]
        self.url = f"http://{ADDRESS}:{self.port}/{self._token}/"
        self._loop, self._is_closing = asyncio.new_event_loop(), asyncio.Event()
        self._thread = threading.Thread(target=self._run, args=[listener], name="swr server", daemon=True)
        self._thread.start()

    def _run(self, listener: socket.socket) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve(listener))

    async def _serve(self, listener: socket.socket) -> None:
        @web.middleware
        async def guard(request: web.Request, handler: Callable[[web.Request], Awaitable[Any]]) -> Any:
            if not self._is_allowed(request):
                raise web.HTTPForbidden(text="Open the whole address that swr printed.")
            if request.path == f"/{self._token}":
                raise web.HTTPFound(f"/{self._token}/")
            return await handler(request)

        app = web.Application(middlewares=[guard])
        app.add_routes([web.get("/{token}/socket", self._socket), web.get("/{token}/{name:[^/]*}", _asset)])
        await (runner := web.AppRunner(app, access_log=None, logger=_SILENT, shutdown_timeout=0.2)).setup()
        await web.SockSite(runner, listener).start()
        await self._is_closing.wait()
        await runner.cleanup()

    def _is_allowed(self, request: web.Request) -> bool:
        host, token = request.headers.get("Host", ""), request.path.lstrip("/").partition("/")[0]
        is_own_page = request.headers.get("Origin", f"http://{host}") == f"http://{host}"
        has_token = token.isascii() and secrets.compare_digest(token, self._token)
        return bool(_OWN_HOST.fullmatch(host)) and is_own_page and has_token

    async def _socket(self, request: web.Request) -> web.WebSocketResponse:
        if len(self._clients) >= _MOST_CLIENTS:
            raise web.HTTPServiceUnavailable(text=f"The viewer is open {_MOST_CLIENTS} times already.")
        client = web.WebSocketResponse(
            max_msg_size=messages.MOST_BYTES, compress=False, heartbeat=_HEARTBEAT_SECONDS
        )
        await client.prepare(request)
        unsent = asyncio.Queue[bytes]()

        def send(header: dict[str, Any], picture: bytes) -> None:
            with suppress(RuntimeError):  # the loop has ended
                self._loop.call_soon_threadsafe(unsent.put_nowait, _packed(header, picture))

        async def write() -> None:
            with suppress(ConnectionError):
                while True:
                    await client.send_bytes(await unsent.get())

        self._clients[client], writer = Session(self._show, send), asyncio.create_task(write())
        try:
            async for message in client:
                self._clients[client].receive(message.data if unsent.qsize() < _MOST_UNSENT else None)
        except messages.Malformed:
            await client.close(code=WSCloseCode.POLICY_VIOLATION)
        finally:
            writer.cancel()
            self._clients.pop(client).close()
        return client

    def tell(self, header: dict[str, Any]) -> None:
        for session in list(self._clients.values()):
            session.send(header, b"")

    def close(self) -> None:
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._is_closing.set)
            self._thread.join()


async def _asset(request: web.Request) -> web.Response:
    if not (path := _ASSETS.get(request.match_info["name"] or "index.html")):
        raise web.HTTPNotFound
    return web.Response(
        body=path.read_bytes(), content_type=_TYPES[path.suffix], charset="utf-8", headers=_HEADERS
    )
