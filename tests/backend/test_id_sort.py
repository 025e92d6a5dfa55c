import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr import gallium as g
from tests.rig import FLAT, Rig, depth_test

SIZE = 64


@pytest.mark.parametrize("samples", [1, 4])
def test_a_tile_shades_draws_whose_ids_are_too_far_apart_for_one_sort(samples):
    """Each pixel is a square of one of three draws, and 17 million unseen points lie between each two."""
    rig, rng = Rig(SIZE, SIZE, samples=samples), np.random.default_rng(0)
    owners, colors = rng.integers(0, 3, (SIZE, SIZE)), rng.integers(0, 99, (SIZE, SIZE, 4)).astype("f4")
    rig.bind(fs=FLAT, depth_stencil_alpha=depth_test(), rasterizer=g.RasterizerState(multisample=True))
    square = [(0, 0), (1, 0), (0, 1), (1, 0), (1, 1), (0, 1)]
    for owner in range(3):
        y, x = np.nonzero(owners == owner)
        rig.draw(
            rig.clip((np.column_stack([x, y])[:, None] + square).reshape(-1, 2)), colors[y, x].repeat(6, 0)
        )
        if owner < 2:
            rig.draw(np.tile((9, 9, 0, 1), (1000, 1)), mode=g.Prim.POINTS, instance_count=17_000)
    picture = rig.texture(rig.color.format, bind=g.Bind.RENDER_TARGET)
    rig.context.blit(g.BlitInfo(g.BlitImage(picture), g.BlitImage(rig.color)))
    assert_array_equal(rig.read(picture), colors)
