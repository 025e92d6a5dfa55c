"""`swr view` in a process of its own, and a tab of Chromium that is open on a viewer."""

import base64
import io
import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
from PIL import Image

from tests.shared_files import require_module

_PIXELS = """canvas => {
    const copy = document.createElement("canvas");
    [copy.width, copy.height] = [canvas.width, canvas.height];
    copy.getContext("2d").drawImage(canvas, 0, 0);
    return copy.toDataURL();
}"""


@contextmanager
def served(*arguments, **settings):
    """The process, with the address that it printed as its `url`."""
    require_module("aiohttp"), require_module("simplejpeg")
    command = [sys.executable, "-m", "swr", "view", *map(str, arguments), "--no-browser"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **settings
    ) as process:
        try:
            process.url = process.stdout.readline().strip()
            assert process.url, process.stderr.read()
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            process.wait(20)


class Tab:
    def __init__(self, page):
        self.page, self.canvas = page, page.locator(".swr canvas")

    def __getitem__(self, label):
        return self.page.locator(".swr").get_by_label(label, exact=True)

    def press(self, words):
        self.page.locator(".swr").get_by_role("button", name=words, exact=True).click()

    def picture(self):
        """Wait for the exact picture of the present view."""
        self.page.wait_for_selector('.swr[data-picture="exact"]', timeout=90_000)
        return np.asarray(
            Image.open(io.BytesIO(base64.b64decode(self.canvas.evaluate(_PIXELS).split(",")[1])))
        )

    @contextmanager
    def drawing(self):
        """Do something that the server must answer before a picture is asked for."""
        self.page.evaluate("""() => {
            const root = document.querySelector(".swr");
            window.asked = new Promise(done => root.addEventListener("swr-asked", () => done()));
        }""")
        yield
        self.page.evaluate("window.asked")

    def at(self, x, y):
        box = self.canvas.bounding_box()
        return box["x"] + x, box["y"] + y

    def drag(self, start, end, button="left"):
        mouse = self.page.mouse
        mouse.move(*self.at(*start)), mouse.down(button=button)
        mouse.move(*self.at(*end), steps=5), mouse.up(button=button)

    def copied(self, form):
        text = self.page.locator(".swr textarea")
        text.evaluate("box => box.value = ''")
        self.press(form)
        while not text.input_value():
            assert self.page.locator('.swr-status[data-kind="error"]:visible').count() == 0
        return text.input_value()

    def drawn_by_python(self, objects):
        """The picture that the copied Python draws of these objects."""
        code, names = self.copied("Python").replace(".save('view.png')", ""), {"objects": objects}
        exec(code.replace("swr.render(", "frame = swr.render("), names)
        return names["frame"].color

    def camera(self):
        import swr

        code = self.copied("Python")
        return eval(code[code.index("swr.Camera.look_at") : code.index("swr.render")], {"swr": swr})
