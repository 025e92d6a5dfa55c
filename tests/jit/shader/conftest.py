import pytest

from tests.native.harness import TARGETS, WIDTHS


@pytest.fixture(params=WIDTHS)
def width(request):
    """This CPU, at each vector width."""
    return WIDTHS[request.param]


@pytest.fixture(params=TARGETS)
def target(request):
    """This CPU at each vector width, and each older instruction set that it runs."""
    return TARGETS[request.param]
