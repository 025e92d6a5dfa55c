"""`swr compile`."""

from itertools import product
from typing import Any

import click

import swr
from swr.errors import InputError
from swr.scene.common.progress import progress

# The options of `Material` that need code of their own, for each kind of object.
_LOOKS: dict[str, list[dict[str, Any]]] = {
    "Mesh": [{}, {"smooth": True}, {"edges": True}, {"opacity": 0.5}],
    "Points": [{}, {"spheres": True, "point_size": 8}, {"opacity": 0.5}],
    "Lines": [{}, {"tubes": True, "line_width": 4}, {"opacity": 0.5}],
}
_CELLS: dict[str, list[Any]] = {"Mesh": [[(0, 1, 2)]], "Points": [], "Lines": [[(0, 1), (1, 2)]]}


@click.command("compile")
@click.option("--kernels", "only_kernels", is_flag=True, help="Leave out the shaders of the usual looks.")
def compile_ahead(only_kernels: bool) -> None:
    """Fill the code cache ahead of time, for this CPU.

    For container images and cluster jobs. SWR_CACHE_DIR says where the code is kept.
    """
    import numpy as np

    from swr.core.code_library import most_compilers
    from swr.native.toolchain import build, cache

    if not cache.is_enabled():
        raise InputError("KNOB_JIT_ENABLE_CACHE is off, so nothing that is compiled would be kept")
    build.kernel_objects(build.entry_points(), most_compilers())
    if build.lacking(build.entry_points()):
        raise InputError(f"the code cannot be kept in {cache.directory()}; set SWR_CACHE_DIR to a folder")
    corners = np.eye(3)
    looks = [(kind, look) for kind in _LOOKS for look in _LOOKS[kind] if not only_kernels]
    for (kind, look), scalars in progress(list(product(looks, (None, "x"))), "look"):
        material = swr.Material(scalars=scalars, **look)
        swr.render(
            getattr(swr, kind)(corners, *_CELLS[kind], point_data={"x": corners[0]}, material=material)
        )
    for kind, lighting in () if only_kernels else product(("f4", "u1", "i2", "u2"), ("kit", "none")):
        swr.render(
            swr.Volume(np.arange(8, dtype=kind).reshape(2, 2, 2).T), material=swr.Material(lighting=lighting)
        )
    click.echo(f"The code is in {cache.directory()}")
