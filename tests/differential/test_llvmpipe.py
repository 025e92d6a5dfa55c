"""Random state and geometry give the same frame on swr and on llvmpipe. `SWR_SEEDS=1000` tries more."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

from tests.differential import on_llvmpipe, on_swr
from tests.differential.scenes import random_scene
from tests.differential.tolerance import allowance, disagreeing
from tests.shared_files import require_mesa


@pytest.fixture(scope="module")
def mesa():
    require_mesa()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        yield process


@pytest.mark.parametrize("seed", range(int(os.environ.get("SWR_SEEDS", 60))))
def test_a_random_frame_is_the_same(mesa, seed):
    scene = random_scene(seed)
    theirs = mesa.submit(on_llvmpipe.render, scene)
    wrong = disagreeing(scene, on_swr.render(scene), theirs.result())
    assert wrong.sum() <= allowance(scene), f"rows and columns: {np.argwhere(wrong)[:10].tolist()}"


def test_a_missing_draw_would_be_noticed(mesa):
    scenes = [random_scene(seed) for seed in range(10)]
    noticed = 0
    for scene in scenes:
        theirs = mesa.submit(on_llvmpipe.render, scene)
        ours = on_swr.render(scene._replace(draws=scene.draws[:-1]))
        noticed += disagreeing(scene, ours, theirs.result()).sum() > allowance(scene)
    assert noticed >= 0.7 * len(scenes)
