"""Who may talk to the viewer, and how it bears faults."""

import asyncio
import json
import signal
import socket
import subprocess
import sys
import time
from http.client import HTTPConnection
from urllib.parse import urlsplit

import psutil
import pytest
from numpy.testing import assert_array_equal

from profiling.slow_link import SlowLink
from tests.batch.jobs import write_step
from tests.shared_files import require_module
from tests.viewer.tabs import Tab, served

pytestmark = pytest.mark.skipif(
    sys.platform != "linux", reason="it signals and counts processes as Linux does"
)

VIEW = {
    "hidden": [],
    "material": {},
    "load": {},
    "camera": {"eye": [4, 0, 0], "target": [0, 0, 0], "up": [0, 0, 1]},
}


def draw(number=1, **changes):
    return json.dumps(
        {
            "type": "draw",
            "id": number,
            "view": VIEW | changes,
            "size": [64, 48],
            "density": 1,
            "moving": False,
        }
    )


@pytest.fixture(scope="module")
def viewer(tmp_path_factory):
    with served(write_step(tmp_path_factory.mktemp("viewer") / "ball.vtu")) as process:
        yield process


def status(url, path=None, **headers):
    parts = urlsplit(url)
    (connection := HTTPConnection(parts.netloc)).request(
        "GET", (path or "{}").format(parts.path), headers=headers
    )
    with connection.getresponse() as response:
        return response.status


def talk(url, script):
    """Run a coroutine with a WebSocket, and with a function that awaits its next message of a type."""
    aiohttp = require_module("aiohttp")

    async def run():
        async with aiohttp.ClientSession() as session, session.ws_connect(url + "socket") as client:

            async def answer(kind):
                async for message in client:
                    if (header := json.loads(message.data.partition(b"\n")[0]))["type"] == kind:
                        return header

            await client.send_str('{"type": "hello"}')
            await answer("hello")
            return await asyncio.wait_for(script(client, answer), 90)

    return asyncio.run(run())


def test_it_listens_on_loopback_and_says_how_to_tunnel(viewer):
    (listening,) = [
        each.laddr for each in psutil.Process(viewer.pid).net_connections() if each.status == "LISTEN"
    ]
    assert (
        listening == ("127.0.0.1", port := urlsplit(viewer.url).port) and len(urlsplit(viewer.url).path) > 32
    )
    with served(
        "--port", 0, viewer.args[4], env={"SSH_CONNECTION": "x", **psutil.Process().environ()}
    ) as other:
        assert f"ssh -N -L {urlsplit(other.url).port}:127.0.0.1:" in other.stdout.readline()
        assert urlsplit(other.url).path != urlsplit(viewer.url).path and urlsplit(other.url).port != port


def test_every_request_needs_the_token_and_our_own_host_and_origin(viewer):
    allowed = [status(viewer.url), status(viewer.url, "{}viewer.js"), status(viewer.url, Host="localhost:9")]
    assert allowed == [200] * 3
    for path in ("/", "/viewer.js", "/socket", "/x/socket", "/x{}", "/%C3%A9/"):
        assert status(viewer.url, path) == 403
    for headers in (
        {"Host": "example.test"},
        {"Host": "localhost.example.test"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ):
        assert status(viewer.url, **headers) == status(viewer.url, "{}socket", **headers) == 403
    assert status(viewer.url, "{}..%2Fserver.py") == status(viewer.url, "{}../server.py") == 404


@pytest.mark.parametrize(
    "message",
    [
        *(
            "",
            "[]",
            "{",
            '{"type": "close"}',
            '{"type": []}',
            '{"type": "draw"}',
            "[" * 60_000,
            " " * 70_000,
            b"\0",
        ),
        draw(material={"texture": "ball.vtu"}),
        draw(material={"shader": "a.py:b"}),
        draw(load={"source": "ball.vtu"}),
        draw(camera=VIEW["camera"] | {"fov_y": float("nan")}),
    ],
    ids=len,
)
def test_a_malformed_message_ends_only_its_connection(viewer, message):
    async def bad(client, answer):
        await (client.send_bytes if isinstance(message, bytes) else client.send_str)(message)
        return await answer("draw")

    async def good(client, answer):
        assert await asyncio.to_thread(talk, viewer.url, bad) is None
        await client.send_str(draw())
        return await answer("draw")

    assert "error" not in talk(viewer.url, good)


def test_a_view_that_cannot_be_drawn_is_an_error_and_no_more(viewer):
    async def script(client, answer):
        await client.send_str(draw(material={"scalars": "T"}))
        assert "unknown array 'T'" in (await answer("draw"))["error"]
        await client.send_str(draw(2))
        return await answer("draw")

    assert talk(viewer.url, script)["id"] == 2


def test_only_the_newest_request_is_drawn_once_there_is_room(viewer):
    async def script(client, answer):
        for number in (1, 2):
            await client.send_str(draw(number)), await answer("draw")
        for number in range(3, 50):
            await client.send_str(draw(number)), await answer("heard")
        await client.send_str('{"type": "shown"}')
        return await answer("draw")

    assert talk(viewer.url, script)["id"] == 49


def test_a_killed_worker_costs_no_more_than_its_frame(viewer):
    async def script(client, answer):
        await client.send_str(draw()), await answer("draw")
        workers = [each for child in psutil.Process(viewer.pid).children() for each in child.children()]
        if not workers:
            pytest.skip("one core has no workers")
        workers[0].kill()
        await client.send_str(draw(2))
        return await answer("draw")

    assert talk(viewer.url, script).keys() >= {"id", "kinds"}


def test_a_reload_or_a_lost_connection_keeps_the_view_and_tabs_keep_apart(viewer, open_tab):
    with SlowLink(viewer.url, seconds=0.02, bits_a_second=1e7) as link:
        tab, other = open_tab(link.url), open_tab(viewer.url)
        first = other.picture()
        tab.drag((250, 200), (200, 260)), tab["Array"].select_option(label="p")
        changed = tab.picture()
        tab.page.reload()
        assert_array_equal(tab.picture(), changed)
        link.drop()
        tab.page.wait_for_selector('.swr[data-picture="stale"]')
        assert_array_equal(tab.picture(), changed)
    other.page.reload()
    assert_array_equal(Tab(other.page).picture(), first)
    assert (first != changed).any()


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_idle_it_sleeps_and_a_signal_leaves_nothing(tmp_path, open_tab, ending):
    with served(write_step(tmp_path / "ball.vtu")) as viewer:
        open_tab(viewer.url)
        family = [process := psutil.Process(viewer.pid), *process.children(recursive=True)]
        deadline = time.monotonic() + 30  # an idle worker still wakes once a second
        while {each.status() for each in family} != {"sleeping"}:
            assert time.monotonic() < deadline
            time.sleep(0.1)
        viewer.send_signal(ending)
        assert viewer.wait(20) in (130, -ending) and "Traceback" not in viewer.stderr.read()
    assert not [each for each in psutil.wait_procs(family[1:], 10)[1] if each.status() != "zombie"]
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", urlsplit(viewer.url).port))


def test_a_bad_file_or_a_port_in_use_is_one_line(viewer, tmp_path):
    (tmp_path / "bad.ply").write_text("ply")
    cases = {
        "bad.ply: ": ["bad.ply"],
        "no.ply: ": ["no.ply"],
        "cannot listen": [viewer.args[4], "--port", str(urlsplit(viewer.url).port)],
    }
    for cause, arguments in cases.items():
        command = [sys.executable, "-m", "swr", "view", "--no-browser", *arguments]
        ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60, check=False)
        assert ended.returncode == 2 and cause in ended.stderr and ended.stderr.count("\n") == 1
