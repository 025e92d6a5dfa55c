import pytest

from tests.gallium.bench import Bench


@pytest.fixture
def bench():
    return Bench()
