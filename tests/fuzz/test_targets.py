import subprocess
import sys
from random import Random

import pytest

from fuzz.mutations import mutated
from fuzz.targets import TARGETS, Target, is_accepted, target_named
from tests.shared_files import ROOT, require_module

EXTRAS = {"las": "laspy"}
INPUTS = 200


@pytest.mark.parametrize("name", TARGETS)
def test_seeds_are_accepted_and_damaged_ones_end_in_a_result_or_an_error(name, tmp_path):
    if name in EXTRAS:
        require_module(EXTRAS[name])
    target, random = target_named(name), Random(name)
    seeds = target.seeds()
    for seed in seeds:
        target.parse(seed, tmp_path)
    inputs = {mutated(random.choice(seeds), random) for _ in range(INPUTS)}
    assert len(inputs) > INPUTS / 2
    assert sum(is_accepted(target, content, tmp_path) for content in sorted(inputs))


def test_any_other_exception_is_a_fault(tmp_path):
    with pytest.raises(ValueError, match="invalid literal"):
        is_accepted(Target(list, lambda content, _: int(content)), b"x", tmp_path)


def test_the_command_runs_kept_inputs(tmp_path):
    (kept := tmp_path / "kept").write_bytes(b"ply\n")
    command = [sys.executable, "-m", "fuzz", "ply", kept, "--out", tmp_path]
    assert subprocess.check_output(command, cwd=ROOT, text=True) == f"{kept}: refused\n"
