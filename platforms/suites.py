"""The tests that each platform is given, as arguments for pytest."""

SUITES = {
    "windows": [
        f"tests/{folder}"
        for folder in (
            *("native", "jit", "frontend", "backend", "core", "compute", "gallium"),
            *("scene", "datasets", "io", "image", "batch", "cli", "profile", "report"),
        )
    ],
    "aarch64": [],
}
