"""Short runs of the campaigns that need a process of their own."""

import re

from tests.core.children import output_of, start


def test_promise_5_random_pipelines_stay_inside_their_resources():
    summary = output_of(start("-m", "fuzz.pipelines", "--count", 8))
    assert "computed" in summary and "drew pixels" in summary and "faults" not in summary


def test_code_for_aarch64_compiles_and_the_rings_atomics_are_ordered():
    kernels = [f"swr.core.scheduler:{name}" for name in ("acquire_retired", "release_code")]
    printed = output_of(start("-m", "fuzz.foreign", "aarch64", "--pipelines", 2, *kernels))
    assert re.match(r"aarch64: [1-9]\d* generated functions and 2 kernels compile", printed)
    assert printed.endswith("ordered accesses: 1 ldar, 1 stlr\n")
