"""`swr compile`."""

from tests.core.children import output_of, start

DRAWS_WITHOUT_COMPILING = """
import numpy as np, swr
from swr.native.toolchain import build, codegen
build._compile = codegen.optimize = None
points = np.random.default_rng(0).normal(size=(30, 3)).astype("f4")
swr.render(swr.Mesh(points, np.arange(30)[::-1].reshape(-1, 3), material=swr.Material("red", opacity=0.3)))
swr.render(swr.Points(points, material=swr.Material(spheres=True, point_size=5)))
"""


def test_after_it_the_usual_looks_compile_nothing():
    assert "The code is in" in output_of(start("-m", "swr", "compile"))
    output_of(start("-c", DRAWS_WITHOUT_COMPILING))


def test_it_says_when_nothing_would_be_kept():
    process = start("-m", "swr", "compile", KNOB_JIT_ENABLE_CACHE=0)
    assert "KNOB_JIT_ENABLE_CACHE is off" in process.communicate()[1] and process.returncode == 2
