"""Buffers whose pages come and go."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr import InputError
from swr import gallium as g
from tests.lab import Lab, kernel

PAGE = 1 << 16


@pytest.fixture
def lab():
    return Lab(worker_count=2)


def sparse(lab, size):
    assert lab.screen.get_param(g.Cap.SPARSE_BUFFER_PAGE_SIZE) == PAGE
    return lab.screen.resource_create(g.ResourceTemplate(width0=size, flags=g.ResourceFlag.SPARSE))


def test_a_page_keeps_its_contents_until_it_is_uncommitted(lab):
    buffer, words = sparse(lab, 3 * PAGE + 256), np.arange(3 * PAGE // 4 + 64)
    neighbour = lab.buffer(np.ones(PAGE, "u1"))
    assert lab.context.resource_commit(buffer, 0, None, True)
    lab.context.set_shader_buffers(g.ShaderStage.COMPUTE, 0, [g.ShaderBuffer(buffer)])
    lab.launch(kernel("STORE BUFFER[0].x, TEMP[9].w, TEMP[9].y"), len(words) // 64, 64)
    for page, size, commit in [(1, PAGE, False), (1, PAGE, False), (3, 256, False), (0, 2 * PAGE, True)]:
        assert lab.context.resource_commit(buffer, 0, g.Box(page * PAGE, width=size), commit)
    assert_array_equal(lab.words(buffer), words * (4 * words // PAGE % 2 == 0))
    assert lab.read(neighbour).all()


def test_only_whole_pages_of_a_sparse_buffer_can_be_committed(lab):
    for box in (g.Box(4, width=PAGE), g.Box(width=PAGE + 4), g.Box(PAGE, width=2 * PAGE)):
        with pytest.raises(InputError, match=r"(?i)box"):
            lab.context.resource_commit(sparse(lab, 2 * PAGE), 0, box, True)
    with pytest.raises(InputError, match="SPARSE"):
        lab.context.resource_commit(lab.buffer(np.zeros(PAGE, "u1")), 0, None, True)
    with pytest.raises(InputError, match="SPARSE"):
        lab.texture(g.Format.R8_UNORM, flags=g.ResourceFlag.SPARSE)
