import pytest

from tests.native.harness import TARGETS


@pytest.fixture(params=TARGETS)
def target(request):
    return TARGETS[request.param]
