"""Quadratic polygons, which list their corners and then the middles of their sides."""

import numpy as np

from swr.datasets import domains, elements
from swr.datasets.cell_types import POLYGON, QUADRATIC_POLYGON
from swr.datasets.model import Block, Dataset, Role
from swr.datasets.points import NO_ID


@np.errstate(all="ignore")
def with_triangle_fans(dataset: Dataset) -> Dataset:
    """Replace each quadratic polygon with a fan of quadratic triangles around the mean of its nodes.

    One that is not star-shaped about that mean becomes the straight polygon through its nodes.
    """
    blocks, fans, count = [], [], len(dataset.points)
    triangle = elements.of_degrees(domains.TRIANGLE, (2, 2))
    for block in dataset.blocks:
        if block.shape is not QUADRATIC_POLYGON:
            blocks.append(block)
            continue
        sides = block.nodes.shape[1] // 2
        if sides < 2:
            continue
        rims = block.nodes[:, np.arange(2 * sides).reshape(2, sides).T.ravel()]
        is_fan = _is_star_shaped(dataset.points[rims].astype(np.float64))
        blocks.append(Block(POLYGON, rims, block.cells).where(~is_fan))
        fans.append(rims := rims[is_fan])
        # Each polygon gains its centre, and the middle of the spoke to each corner.
        new = np.arange(count, count := count + len(rims) * (sides + 1)).reshape(-1, sides + 1)
        corners, spokes, centres = rims[:, ::2], new[:, 1:], new[:, [0] * sides]
        nodes = [corners, np.roll(corners, -1, 1), centres, rims[:, 1::2], np.roll(spokes, -1, 1), spokes]
        cells = np.repeat(block.cells[is_fan], sides)
        blocks.append(Block(triangle.shape, np.stack(nodes, axis=2).reshape(-1, 6), cells))

    def extended(values: np.ndarray, keeps_type: bool) -> np.ndarray:
        parts = [values]
        for rims in fans:
            first = values[rims[:, :1]].astype(np.float64)
            centres = first + (values[rims] - first).mean(axis=1, keepdims=True)
            new = np.concatenate([centres, (centres + values[rims[:, ::2]]) / 2], axis=1)
            parts.append(new.reshape(-1, *values.shape[1:]))
        return np.concatenate(parts).astype(values.dtype if keeps_type or values.dtype.kind == "f" else float)

    point_data = {key: extended(values, isinstance(key, Role)) for key, values in dataset.point_data.items()}
    ids = dataset.point_ids()
    point_data[Role.IDS] = np.concatenate([ids, np.full(count - len(ids), NO_ID)])
    return dataset.changed(points=extended(dataset.points, False), blocks=blocks, point_data=point_data)


def _is_star_shaped(rims: np.ndarray) -> np.ndarray:
    spokes = rims - rims.mean(axis=1, keepdims=True)
    areas = np.cross(spokes, np.roll(spokes, -1, axis=1))
    return ((areas * areas.sum(axis=1, keepdims=True)).sum(axis=2) > 0).all(axis=1)
