import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Tests keep their code out of the user's cache, and are not steered by the user's knobs.
os.environ.setdefault("SWR_CACHE_DIR", str(Path(__file__).parents[1] / ".pytest_cache" / "code"))
for name in [name for name in os.environ if name.startswith("KNOB_")]:
    del os.environ[name]

if sys.platform != "linux":  # `swr gl` is Linux's, and the benchmarks compare with it
    collect_ignore = ["gl", "cli/test_gl.py", "conformance", "differential", "fuzz", "profiling"]

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Fill the cache, or swr would do so in the background, among processes that tests count."""
    if not hasattr(session.config, "workerinput"):
        subprocess.run([sys.executable, "-m", "swr", "compile", "--kernels"], check=True)


@pytest.fixture(scope="module")
def browser():
    from tests.shared_files import require

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    require(chromium and importlib.util.find_spec("playwright"), "needs chromium, and swr's `browser` extra")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)
