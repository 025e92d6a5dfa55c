"""Invocations of a group pass values to one another through shared memory."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr import ShaderError
from tests.lab import Lab, kernel

# What stands between a store and another invocation's load.
SYNCHRONIZERS = {"BARRIER": "BARRIER", "MEMBAR": "MEMBAR <7>; MEMBAR <24>; BARRIER"}
GROUPS = 7


def shared_through(code, block, worker_count=0):
    """Random numbers as [group, invocation], and what the code makes of them in TEMP[0].x."""
    lab, numbers = Lab(worker_count=worker_count), np.random.default_rng(0).integers(0, 999, (GROUPS, block))
    buffer = lab.storage(np.uint32(numbers))
    main, _, subroutine = code.partition("END;")
    load, store = "LOAD TEMP[0].x, BUFFER[0], TEMP[9].w", "STORE BUFFER[0].x, TEMP[9].w, TEMP[0]"
    text = kernel("DCL MEMORY[0], SHARED", load, main, store, subroutine=subroutine)
    lab.launch(text, GROUPS, block, shared=4 * block)
    return numbers, lab.words(buffer).reshape(numbers.shape)


def rotation(between="BARRIER"):
    """Each invocation takes the next one's number."""
    return f"""STORE MEMORY[0].x, TEMP[9].z, TEMP[0]; {between}
        UADD TEMP[8].x, TEMP[9].x, <1>; UMOD TEMP[8].x, TEMP[8].x, SV[2].x; UMUL TEMP[8].x, TEMP[8].x, <4>
        LOAD TEMP[0].x, MEMORY[0], TEMP[8].x; BARRIER"""


def repeated(count, code, counter):
    return f"""MOV {counter}, <0>; BGNLOOP; USGE TEMP[7].x, {counter}, {count}; UIF TEMP[7].x; BRK; ENDIF
        UADD {counter}, {counter}, <1>; {code}; ENDLOOP"""


@pytest.mark.parametrize("block", [3, 41])
@pytest.mark.parametrize("name", SYNCHRONIZERS)
def test_a_neighbours_store_is_seen(name, block):
    numbers, found = shared_through(rotation(SYNCHRONIZERS[name]), block)
    assert_array_equal(found, np.roll(numbers, -1, axis=1))


@pytest.mark.parametrize("block", [2, 64, 1024])
def test_a_reduction(block):
    code = """STORE MEMORY[0].x, TEMP[9].z, TEMP[0]; UMUL TEMP[1].x, SV[2].x, <2>
        BGNLOOP
          BARRIER; USLT TEMP[2].x, TEMP[1].x, <4>; UIF TEMP[2].x; BRK; ENDIF
          USLT TEMP[2].x, TEMP[9].z, TEMP[1].x
          UIF TEMP[2].x
            UADD TEMP[3].x, TEMP[9].z, TEMP[1].x; LOAD TEMP[3].x, MEMORY[0], TEMP[3].x
            UADD TEMP[0].x, TEMP[0].x, TEMP[3].x; STORE MEMORY[0].x, TEMP[9].z, TEMP[0]
          ENDIF
          USHR TEMP[1].x, TEMP[1].x, <1>
        ENDLOOP
        LOAD TEMP[0].x, MEMORY[0], <0>"""
    numbers, found = shared_through(code, block, worker_count=2)
    assert_array_equal(found.T, [numbers.sum(axis=1)] * block)


@pytest.mark.parametrize("block", [1, 7, 100])
def test_a_prefix_sum(block):
    code = """MOV TEMP[1].x, <1>
        BGNLOOP
          USGE TEMP[2].x, TEMP[1].x, SV[2].x; UIF TEMP[2].x; BRK; ENDIF
          STORE MEMORY[0].x, TEMP[9].z, TEMP[0]; BARRIER
          UMAD TEMP[3].x, TEMP[1].x, <-4>, TEMP[9].z; LOAD TEMP[3].x, MEMORY[0], TEMP[3].x
          UADD TEMP[0].x, TEMP[0].x, TEMP[3].x; BARRIER; SHL TEMP[1].x, TEMP[1].x, <1>
        ENDLOOP"""
    numbers, found = shared_through(code, block, worker_count=2)
    assert_array_equal(found, numbers.cumsum(axis=1))


ROTATE = rotation()
# Code in which all of a group goes the same way, and how often each group rotates.
CONSTRUCTS = {
    "branch": (
        f"AND TEMP[1].x, SV[1].x, <1>; UIF TEMP[1].x; {ROTATE}; ELSE; {ROTATE}; {ROTATE}; ENDIF",
        [2, 1, 2, 1, 2, 1, 2],
    ),
    "switch": (
        f"""SWITCH SV[1].x; CASE <1>; {ROTATE}; CASE <2>; {ROTATE}; BRK; DEFAULT; {ROTATE}; {ROTATE}
        CASE <4>; {ROTATE}; BRK; CASE <5>; ENDSWITCH""",
        [3, 2, 1, 3, 1, 0, 3],
    ),
    "nested loops": (
        repeated("SV[1].x", repeated("TEMP[1].x", ROTATE, "TEMP[2].x"), "TEMP[1].x"),
        [0, 1, 3, 6, 10, 15, 21],
    ),
    "continue": (
        repeated(
            "SV[1].x",
            f"{ROTATE}; AND TEMP[2].x, TEMP[1].x, <1>; UIF TEMP[2].x; CONT; ENDIF; {ROTATE}",
            "TEMP[1].x",
        ),
        [0, 1, 3, 4, 6, 7, 9],
    ),
    "subroutine": (
        f"""AND TEMP[1].x, SV[1].x, <1>; CAL :0; MOV TEMP[1].x, <0>; CAL :0; END;
        BGNSUB; {ROTATE}; UIF TEMP[1].x; RET; ENDIF; {ROTATE}; ENDSUB""",
        [4, 3, 4, 3, 4, 3, 4],
    ),
}


@pytest.mark.parametrize("name", CONSTRUCTS)
def test_barriers_within_control_flow(name):
    code, turns = CONSTRUCTS[name]
    numbers, found = shared_through(code, 41)
    assert_array_equal(found, [np.roll(row, -count) for row, count in zip(numbers, turns)])


@pytest.mark.parametrize("length", [3, 40])
def test_arrays_and_addresses_outlast_a_barrier(length):
    code = f"""DCL TEMP[10..{9 + length}], ARRAY(1)
        UMOD TEMP[1].x, TEMP[9].x, <{length}>; UARL ADDR[0].x, TEMP[1].x
        MOV TEMP[ADDR[0].x+10](1).y, TEMP[0].x; {ROTATE}
        UMAD TEMP[0].x, TEMP[ADDR[0].x+10](1).y, <1000>, TEMP[0].x; UADD TEMP[0].x, TEMP[0].x, TEMP[11].y"""
    numbers, found = shared_through(code, 41)
    assert_array_equal(found, numbers * (1000 + (np.arange(41) % length == 1)) + np.roll(numbers, -1, axis=1))


ADD = "BARRIER; UADD TEMP[0].x, TEMP[0].x, <1>"
# Code in which only some reach a barrier, and what it adds for each invocation.
DIVERGENT = {
    "branch": (f"USLT TEMP[1].x, TEMP[9].x, <5>; UIF TEMP[1].x; {ADD}; ENDIF", np.arange(41) < 5),
    "return": (f"USLT TEMP[1].x, TEMP[9].x, <19>; UIF TEMP[1].x; RET; ENDIF; {ADD}", np.arange(41) >= 19),
    "loop": (repeated("TEMP[9].x", ADD, "TEMP[1].x"), np.arange(41)),
    "long": (f"UIF TEMP[9].x; {repeated('<100000>', ADD, 'TEMP[1].x')}; ENDIF", 100000 * (np.arange(41) > 0)),
}


@pytest.mark.parametrize("name", DIVERGENT)
def test_a_barrier_that_only_some_reach_holds_nobody_up(name):
    code, added = DIVERGENT[name]
    numbers, found = shared_through(code, 41)
    assert_array_equal(found, numbers + added)


def test_more_registers_than_can_wait_at_a_barrier_are_refused():
    code = """DCL TEMP[10..4000], ARRAY(1); UARL ADDR[0].x, SV[0].x; MOV TEMP[ADDR[0].x+10](1), SV[0]; BARRIER
        MOV TEMP[0], TEMP[ADDR[0].x+11](1)"""
    with pytest.raises(ShaderError, match="at a barrier"):
        shared_through(code, 1024)
