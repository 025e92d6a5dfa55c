"""Random structured programs against the scalar interpreter, and long and endless loops."""

import random
from itertools import chain

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr.knobs import Knobs
from swr.native.simd.arith import select
from swr.native.simd.memory import at_address, load
from swr.native.simd.value import bitcast, i64, u32
from tests.jit.shader.harness import ArrayEnvironment, shade
from tests.jit.shader.interpreter import FLOW_OPCODES, Invocation, Operand
from tests.native.harness import TARGETS

COUNT = 48
ONE = 0x3F800000
ARRAYS = {1: range(2, 5), 2: range(5, 25)}  # one that is kept in vectors, and one that is kept in memory
FIRST_COUNTER = 25
HEADERS = {
    "VERT": "DCL IN[0..1]\nDCL OUT[0..1], ARRAY(1), GENERIC[0]",
    "FRAG": "DCL IN[0..1], GENERIC[0], CONSTANT\nDCL OUT[0..1], ARRAY(1), COLOR",
    "GEOM": """PROPERTY GS_INPUT_PRIMITIVE POINTS
        PROPERTY GS_OUTPUT_PRIMITIVE POINTS
        PROPERTY GS_MAX_OUTPUT_VERTICES 256
        DCL IN[][0..1], GENERIC[0]
        DCL OUT[0..1], ARRAY(1), GENERIC[0]""",
}
DECLARATIONS = """DCL TEMP[0..1]
    DCL TEMP[2..4], ARRAY(1)
    DCL TEMP[5..24], ARRAY(2)
    DCL TEMP[25..200]
    DCL ADDR[0]
    IMM[0] UINT32 {0, 1, 2, 3}"""
TEST, ADDRESS = Operand("TEMP", 0, 3), Operand("ADDR", 0, 0)


def number(value):
    return Operand("IMM", 0, value)


class RandomProgram:
    def __init__(self, seed):
        self.random, self.stage = random.Random(seed), list(HEADERS)[seed % 3]
        self.counter, self.callable = FIRST_COUNTER, 0
        routines = []
        for self.callable in range(2):
            routines.append([("BGNSUB",), *self.block(2, ["RET"]), ("ENDSUB",)])
        self.callable = 2
        main = [*self.block(3, ["RET"], length=8), *self.digest(), ("END",)]
        starts = [len(main), len(main) + len(routines[0])]
        self.code = [
            ("CAL", starts[each[1]]) if each[0] == "CAL" else each for each in chain(main, *routines)
        ]

    def digest(self):
        """Folds only some places into an output, so that the others may be dead."""
        total = Operand("OUT", 0, 0)
        return [("UMAD", total, total, number(3), self.place()) for _ in range(5)]

    def place(self):
        choice, channel = self.random.choice, self.random.randrange(2)
        kind = self.random.random()
        if kind < 0.08:
            array = choice([1, 2])
            return Operand(
                "TEMP", choice([ARRAYS[array][0] - 1, ARRAYS[array][-2]]), channel, array, ARRAYS[array]
            )
        if kind < 0.1:
            return Operand("OUT", -1, channel, 1, range(2))
        return Operand(
            *choice([("TEMP", k) for k in (0, 0, 1, 1, 2, 4, 5, 24)] + [("OUT", 0), ("OUT", 1)]), channel
        )

    def source(self):
        kind, channel = self.random.random(), self.random.randrange(4)
        if kind < 0.4:
            return Operand("IN", self.random.randrange(2), channel)
        return number(channel) if kind < 0.5 else self.place()

    def masked(self, destination, mask):
        varied = Operand("IN", self.random.randrange(2), self.random.randrange(4))
        return [("UADD", destination, self.source(), varied), ("AND", destination, destination, number(mask))]

    def guarded(self, body):
        return [*self.masked(TEST, 1), (self.random.choice(["IF", "UIF"]), TEST), *body, ("ENDIF",)]

    def block(self, depth, jumps, length=3):
        code = [
            each
            for _ in range(self.random.randint(length // 2, length))
            for each in self.statement(depth, jumps)
        ]
        return code + [(self.random.choice(jumps),)] * (length == 3 and self.random.random() < 0.1)

    def statement(self, depth, jumps):
        choice = self.random.choice
        kinds = ["compute"] * 4 + ["address", "jump", "effect"] + ["call"] * bool(self.callable)
        match choice(kinds + ["if", "else", "loop", "switch"] * depth):
            case "compute":
                opcode = choice(["UADD", "UADD", "XOR", "UMUL", "UDIV", "UMOD"])
                return [(opcode, self.place(), self.source(), self.source())]
            case "address":
                return self.masked(ADDRESS, 3)
            case "jump":
                return self.guarded([("MOV", self.place(), self.source()), (choice(jumps),)])
            case "effect":
                effects = {
                    "VERT": [("NOP",)],
                    "FRAG": self.guarded([("KILL",)]),
                    "GEOM": [("EMIT", number(0))],
                }
                return self.guarded(effects[self.stage])
            case "call":
                return [("CAL", self.random.randrange(self.callable))]
            case "if":
                return self.guarded(self.block(depth - 1, jumps))
            case "else":
                return self.guarded([*self.block(depth - 1, jumps), ("ELSE",), *self.block(depth - 1, jumps)])
            case "loop":
                return self.loop(self.block(depth - 1, ["BRK", "CONT", "BRK", "CONT", "RET"]))
        labels = self.random.sample(
            [("DEFAULT",), *(("CASE", number(k)) for k in range(4))], choice([0, 2, 3, 4])
        )
        arms = [
            [label, *self.block(depth - 1, [*jumps, "BRK"]), *choice([[], [("BRK",)]])] for label in labels
        ]
        return [*self.masked(TEST, 3), ("SWITCH", TEST), *chain(*arms), ("ENDSWITCH",)]

    def loop(self, body):
        self.counter += 1
        left = Operand("TEMP", self.counter, 0)
        leave = [("USEQ", TEST, left, number(0)), ("UIF", TEST), ("BRK",), ("ENDIF",)]
        count_down = [("NOT", TEST, number(0)), ("UADD", left, left, TEST)]
        return [*self.masked(left, 3), ("BGNLOOP",), *leave, *count_down, *body, ("ENDLOOP",)]

    def __str__(self):
        lines = [f"{name} {':' * (name == 'CAL')}{', '.join(map(str, rest))}" for name, *rest in self.code]
        body = "\n".join(lines).replace("IN[", "IN[0][" if self.stage == "GEOM" else "IN[")
        return "\n".join([self.stage, HEADERS[self.stage], DECLARATIONS, body])

    def interpret(self, inputs):
        words = {("IN", *place): int(word) for place, word in np.ndenumerate(inputs)}
        words |= {("IMM", 0, k): k for k in range(4)} | {("OUT", k, 3): ONE for k in range(2)}
        return Invocation(self.code, words)


def checksum(total, words):
    for word in words:
        total = total * 31 + word + 1
    return total


@pytest.mark.parametrize("seed", range(84))
def test_random_programs_agree_with_the_interpreter(seed):
    program, target = RandomProgram(seed), list(TARGETS.values())[seed % len(TARGETS)]
    generator = np.random.default_rng(seed)
    inputs = generator.integers(0, 1000, (2, 4, COUNT))
    inputs[:, :, :16] = inputs[:, :, :1]  # whole vectors that agree skip branches
    running = generator.random(COUNT) < 0.9
    wanted = [0] if seed % 4 == 0 else [0, 1]
    emitted = np.zeros(COUNT, "u4")

    class Summing(ArrayEnvironment):
        def emit_vertex(self, outputs, mask, stream):
            place = at_address(i64(emitted.ctypes.data), u32) + self.first
            words = [bitcast(value, u32) for register in wanted for value in outputs[register]]
            place[0] = select(mask, checksum(load(place), words), load(place))

    shaped = inputs[None] if program.stage == "GEOM" else inputs
    outcome = shade(str(program), shaped, target, running, wanted=wanted, environment=Summing)
    keys = [("OUT", register, channel) for register in wanted for channel in range(4)]
    assert not outcome.alive[~running].any()
    assert not emitted[~running].any()
    for lane in np.flatnonzero(running):
        expected = program.interpret(inputs[:, :, lane])
        assert outcome.alive[lane] == expected.alive
        assert (
            emitted[lane]
            == checksum(0, [each.get(key, 0) for each in expected.emitted for key in keys]) % 2**32
        )
        if expected.alive:
            assert outcome.words[wanted, :, lane].ravel().tolist() == [expected.words[key] for key in keys]


def test_the_random_programs_use_all_control_flow():
    assert {each[0] for seed in range(12) for each in RandomProgram(seed).code} >= FLOW_OPCODES


def vertex(body):
    return f"VERT\n{HEADERS['VERT']}\n{DECLARATIONS}\n{body}"


def test_if_reads_a_float_and_uif_reads_bits(width):
    text = vertex(
        "IF IN[0].x\nMOV OUT[0].x, IMM[0].y\nENDIF\nUIF IN[0].x\nMOV OUT[0].y, IMM[0].y\nENDIF\nEND"
    )
    outcome = shade(text, np.resize([0, -0.0, np.nan, 0.25], (1, 4, 16)), width)
    assert outcome.words[0, :2].tolist() == [[0, 0, 1, 1] * 4, [0, 1, 1, 1] * 4]


def test_endless_nested_loops_are_stopped_and_leave_no_lane_alive(monkeypatch):
    monkeypatch.setattr(Knobs, "LOOP_TIMEOUT", 0.001)
    text = vertex("BGNLOOP\n" * 8 + "UADD OUT[0].x, OUT[0].x, IMM[0].y\n" + "ENDLOOP\n" * 8 + "END")
    assert not shade(text, np.zeros((1, 4, 16))).alive.any()


def test_each_lane_runs_its_loop_to_the_end(width):
    text = vertex("""
        BGNLOOP
          USGE TEMP[0].x, OUT[0].x, IN[0].x
          UIF TEMP[0].x
            BRK
          ENDIF
          UADD OUT[0].x, OUT[0].x, IMM[0].y
        ENDLOOP
        END""")
    turns = np.resize([0, 5, 65537, 3_000_000, 1], (1, 4, 16))
    outcome = shade(text, turns, width)
    assert outcome.alive.all()
    assert_array_equal(outcome.words[0, 0], turns[0, 0])


def test_a_value_handed_down_a_long_chain_of_iterations_stays_live():
    chain = "\n".join(f"MOV TEMP[{k}].x, TEMP[{k + 1}].x" for k in range(30, 60))
    text = vertex(f"""
        MOV TEMP[60].x, IN[0].x
        BGNLOOP
          {chain}
          UIF TEMP[30].x
            BRK
          ENDIF
        ENDLOOP
        MOV OUT[0].x, TEMP[30].x
        END""")
    inputs = np.arange(1, 65).reshape(1, 4, 16)
    assert_array_equal(shade(text, inputs).words[0, 0], inputs[0, 0])


def test_the_deepest_nesting_compiles():
    text = vertex("UIF IN[0].x\n" * 64 + "MOV OUT[0].x, IN[0].x\n" + "ENDIF\n" * 64 + "END")
    inputs = np.arange(64).reshape(1, 4, 16) % 3
    assert_array_equal(shade(text, inputs).words[0, 0], inputs[0, 0])


@pytest.mark.parametrize(("base", "insert"), [("OUT[0].x", "TEMP[0].x"), ("TEMP[0].x", "OUT[0].x")])
def test_a_bit_field_inserted_under_a_mask(base, insert, width):
    """AVX-512 folds this into one masked instruction, which LLVM has been known to get wrong."""
    text = vertex(f"""
        UMUL OUT[0].x, IN[0].x, IN[0].x
        UMUL TEMP[0].x, IN[0].y, IN[0].y
        USLT TEMP[0].y, IN[0].z, IN[0].w
        UIF TEMP[0].y
          BFI OUT[0].x, {base}, {insert}, IMM[0].x, IMM[0].w
        ENDIF
        END""")
    x, y, z, w = inputs = np.random.default_rng(0).integers(0, 2**32, (4, COUNT), "u4")
    squares = {"OUT[0].x": x * x, "TEMP[0].x": y * y}
    expected = np.where(z < w, squares[base] // 8 * 8 + squares[insert] % 8, x * x)
    assert_array_equal(shade(text, [inputs], width).words[0, 0], expected)
