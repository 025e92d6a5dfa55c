from tests.frontend.conftest import rng, workers  # noqa: F401
