"""Terms against the generated code, on random shaders."""

import numpy as np
import pytest

from swr import gallium as g
from swr import tgsi
from swr.tgsi import symbolic
from tests.rig import COVERING_TRIANGLE, Rig

NAMES = ["MOV", "ADD", "MUL", "MUL_SAT", "MAD", "MIN", "MAX", "FSLT", "FSGE", "FSEQ", "FSNE", "UCMP", "SIN"]
NAMES += [
    "USEQ",
    "USNE",
    "UADD",
    "NOT",
    "AND",
    "OR",
    "XOR",
    "DP2",
    "DP4",
    "DIV",
    "FRC",
    "ISGE",
    "ISLT",
    "USGE",
    "USLT",
]
NUMBERS = np.float32([0, -0.0, 1, -1, 0.5, 0.1, 3, 1e-40, 1e30, np.inf, np.nan])
HEAD = "FRAG\nDCL IN[0], GENERIC[0], CONSTANT\nDCL OUT[0], COLOR\nDCL CONST[0..1]\nDCL TEMP[0..1]\n"


def random_shader(random):
    def source(kind):
        file = random.choice(
            ["CONST[0]", "CONST[1]", "TEMP[0]", "TEMP[1]", "IN[0]"], p=[0.3, 0.3, 0.17, 0.17, 0.06]
        )
        return random.choice(["{}", "-{}", "|{}|" if kind == "f" else "{}"], p=[0.8, 0.1, 0.1]).format(
            f"{file}.{''.join(random.choice([*'xyzw'], 4))}"
        )

    def line():
        name = random.choice(NAMES)
        sources = ", ".join(map(source, tgsi.OPCODES[name.removesuffix("_SAT")].sources))
        return f"{name} TEMP[{random.integers(2)}].{random.choice(['xyzw', 'xy', 'zw', 'y'])}, {sources}"

    kill = random.choice(["KILL", f"KILL_IF {source('f')}", "NOP"])
    branch = [f"UIF {source('u')}", line(), kill, "ELSE", line(), "ENDIF"]
    loop = ["BGNLOOP", line(), "BRK", "ENDLOOP"] * (random.random() < 0.2)
    start = ["MOV TEMP[0], CONST[0]", "MOV TEMP[1], CONST[1]"]
    return HEAD + "\n".join([*start, line(), *branch, *loop, line(), "MOV OUT[0], TEMP[0]", "END"])


@pytest.mark.parametrize("seed", range(4))
def test_a_value_is_what_the_shader_computes(seed):
    random, rig, known = np.random.default_rng(seed), Rig(color=g.Format.R32G32B32A32_UINT), 0
    for _ in range(8):
        program = tgsi.parse(random_shader(random))
        shader = symbolic.Terms(program)
        rig.bind(fs=program, depth_stencil_alpha=g.DepthStencilAlphaState(g.DepthState(True)))
        for _ in range(20):
            words = random.choice(NUMBERS, 8).view(np.uint32)
            rig.context.set_constant_buffer(g.ShaderStage.FRAGMENT, 0, words)
            rig.context.clear()
            rig.draw(COVERING_TRIANGLE, random.choice(NUMBERS, 4))

            def value(term, words=words):
                return symbolic.value(
                    term, lambda leaf: int(words[leaf.word]) if hasattr(leaf, "word") else None
                )

            survives, discards = rig.read_depth()[0, 0] < 1, [value(each) for each in shader.discards]
            assert survives == (not any(discards)) or None in discards, program
            for channel, drawn in enumerate(rig.read()[0, 0] if survives else ()):
                assert value(shader.output(0, channel)) in (None, drawn), program
                known += value(shader.output(0, channel)) is not None
    assert known > 50
