import numpy as np
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture(scope="module", params=[0, 1, 3], ids="{}-workers".format)
def workers(request):
    """Its scope makes pytest group tests by count, since changing that restarts the workers."""
    return request.param
