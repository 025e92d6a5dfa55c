"""Random sequences of calls, against arrays that are changed one call at a time."""

import numpy as np
import pytest

from swr import gallium as g
from tests.gallium.bench import Bench, noise
from tests.rig import ADDITIVE, FLAT

SIZE, LAYERS = 70, 2


class Model:
    def __init__(self, bench, seed):
        self.bench, self.random = bench, np.random.default_rng(seed)
        self.arrays = [noise(LAYERS, SIZE, SIZE, 4, seed=k) for k in range(3)]
        self.textures = list(map(bench.filled, self.arrays))
        bench.bind(blend=ADDITIVE)
        self.attach()

    def pick(self):
        return self.random.integers(len(self.arrays)), self.random.integers(LAYERS)

    def surface(self, index, layer):
        return self.bench.surface(self.textures[index], first_layer=layer)

    def region(self, layer):
        (x, y), (width, height) = self.random.integers(0, 30, 2), self.random.integers(30, 41, 2)
        return g.Box(x, y, layer, width, height), np.s_[layer, y : y + height, x : x + width]

    def attach(self):
        self.bound, self.extent = self.pick(), self.random.choice([SIZE, 33])
        self.bench.attach(self.surface(*self.bound), size=(self.extent,) * 2)

    def drawn(self):
        index, layer = self.bound
        return self.arrays[index][layer, : self.extent, : self.extent]

    def draw(self):
        self.bench.bind(fs=FLAT)
        self.bench.cover(color := self.random.integers(0, 4, 4))
        self.drawn()[...] += color.astype("f4")

    def draw_sampling(self):
        if (picked := self.pick()) != self.bound:
            self.bench.sample(self.textures[picked[0]], first_layer=picked[1])
            self.bench.cover()
            self.drawn()[...] += self.arrays[picked[0]][picked[1], : self.extent, : self.extent] + 1

    def clear(self):
        self.bench.context.clear(color=(1, 2, 3, 4))
        self.arrays[self.bound[0]][self.bound[1]] = (1, 2, 3, 4)

    def clear_surface(self):
        index, layer = self.pick()
        box, place = self.region(layer)
        self.bench.context.clear_render_target(
            self.surface(index, layer), (7,) * 4, *box.start[:2], *box.size[:2]
        )
        self.arrays[index][place] = 7

    def write(self):
        index, layer = self.pick()
        box, place = self.region(layer)
        self.arrays[index][place] = data = noise(box.height, box.width, 4, seed=self.random)
        self.bench.write(self.textures[index], data, box=box)

    def blit(self):
        (dst, dst_layer), (src, src_layer), step = self.pick(), self.pick(), self.random.choice([1, -1])
        box, (_, rows, columns) = self.region(dst_layer)
        source = g.Box(box.x + box.width * (step < 0), box.y, src_layer, step * box.width, box.height)
        self.bench.blit(self.textures[dst], self.textures[src], box, source)
        self.arrays[dst][dst_layer, rows, columns] = self.arrays[src][src_layer, rows, columns][:, ::step]

    def flush(self):
        self.bench.context.flush()

    def check(self, index=None):
        index = self.pick()[0] if index is None else index
        np.testing.assert_array_equal(self.bench.read(self.textures[index]), self.arrays[index])


CALLS = "attach draw draw draw_sampling draw_sampling clear clear_surface write blit blit flush check"


@pytest.mark.parametrize("worker_count", [0, 1])
@pytest.mark.parametrize("ring", [1, 3, 160])
def test_calls_take_effect_in_order(ring, worker_count):
    model = Model(Bench(worker_count=worker_count, knobs={"MAX_DRAWS_IN_FLIGHT": ring}), ring + worker_count)
    for name in model.random.choice(CALLS.split(), 800):
        getattr(model, name)()
    for index in range(len(model.arrays)):
        model.check(index)
