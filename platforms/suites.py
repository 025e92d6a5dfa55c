"""The tests that each platform is given, as arguments for pytest."""

_FOLDERS = {
    "windows": "frontend backend core compute gallium scene datasets io image batch cli profile report",
    # A sample, since qemu is thirty times slower.
    "aarch64": "native/simd backend frontend/test_triangles.py frontend/test_lines.py"
    " core/test_determinism.py core/test_pool.py scene/render/test_tubes.py scene/render/test_renderer.py"
    " scene/render/test_volumes.py",
}
SUITES = {platform: [f"tests/{each}" for each in names.split()] for platform, names in _FOLDERS.items()}
SUITES["windows"].append("--ignore=tests/batch/executors/test_dask_executor.py")  # Dask hangs under wine
