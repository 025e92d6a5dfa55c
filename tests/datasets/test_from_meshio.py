import numpy as np
import pytest

from swr.datasets.from_meshio import dataset_of


@pytest.mark.parametrize("kind", ["tetra", "polyhedron4"])
def test_an_empty_block_is_passed_over(kind):
    meshio = pytest.importorskip("meshio")
    dataset = dataset_of(meshio.Mesh(np.eye(3), [(kind, []), ("triangle", [[0, 1, 2]])]))
    assert [(block.nodes.tolist(), block.cells.tolist()) for block in dataset.blocks] == [([[0, 1, 2]], [0])]
