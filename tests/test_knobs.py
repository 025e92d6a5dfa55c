import pytest

from swr import InputError
from swr.knobs import read_knobs

# The names, types and defaults of OpenSWR's manual.
OPENSWR = {
    **dict.fromkeys(("ENABLE_ASSERT_DIALOGS", "FAST_CLEAR"), True),
    **dict.fromkeys(
        ("SINGLE_THREADED", "DUMP_SHADER_IR", "USE_GENERIC_STORETILE", "BUCKETS_ENABLE_THREADVIZ"), False
    ),
    **{
        f"TOSS_{point}": False
        for point in ("DRAW", "QUEUE_FE", "FETCH", "IA", "VS", "SETUP_TRIS", "BIN_TRIS", "RS")
    },
    **dict.fromkeys(("MAX_NUMA_NODES", "MAX_CORES_PER_NUMA_NODE", "MAX_WORKER_THREADS"), 0),
    "MAX_THREADS_PER_CORE": 1,
    "BUCKETS_START_FRAME": 1200,
    "BUCKETS_END_FRAME": 1400,
    "WORKER_SPIN_LOOP_COUNT": 5000,
    "MAX_DRAWS_IN_FLIGHT": 160,
    "MAX_PRIMS_PER_DRAW": 2040,
    "MAX_TESS_PRIMS_PER_DRAW": 16,
    "MAX_FRAC_ODD_TESS_FACTOR": 63.0,
    "MAX_FRAC_EVEN_TESS_FACTOR": 64.0,
    "MAX_INTEGER_TESS_FACTOR": 64,
}


def test_openswrs_27_knobs_have_their_types_and_defaults():
    knobs = read_knobs()
    assert len(OPENSWR) == 27
    assert {name: repr(getattr(knobs, name)) for name in OPENSWR} == {
        name: repr(v) for name, v in OPENSWR.items()
    }


def test_an_unknown_name_is_a_warning_with_the_nearest(monkeypatch):
    with pytest.warns(UserWarning, match="no knob FAST_CLAER; the nearest is KNOB_FAST_CLEAR"):
        assert read_knobs({"FAST_CLAER": 0}).FAST_CLEAR
    monkeypatch.setenv("KNOB_MAX_WORKER_THREAD", "2")
    with pytest.warns(UserWarning, match="the nearest is KNOB_MAX_WORKER_THREADS"):
        read_knobs()


@pytest.mark.filterwarnings("error")
def test_the_knobs_of_later_versions_are_accepted(monkeypatch):
    monkeypatch.setenv("SCRATCH", "/scratch")
    later = {
        "AR_ENABLE_PIPELINE_STATS": "1",
        "JIT_OPTIMIZATION_LEVEL": "-1",
        "JIT_CACHE_DIR": "${SCRATCH}/a%SCRATCH%",
    }
    for name, text in (later | {"MAX_FRAC_ODD_TESS_FACTOR": "31.0f"}).items():
        monkeypatch.setenv(f"KNOB_{name}", text)
    knobs = read_knobs()
    assert (knobs.JIT_CACHE_DIR, knobs.MAX_FRAC_ODD_TESS_FACTOR) == ("/scratch/a/scratch", 31.0)


@pytest.mark.parametrize(("text", "value"), [("48", 48), ("0x30", 48), ("060", 48), (" 48u ", 48)])
def test_integers_are_read_as_c_reads_them(monkeypatch, text, value):
    monkeypatch.setenv("KNOB_MAX_PRIMS_PER_DRAW", text)
    assert value == read_knobs().MAX_PRIMS_PER_DRAW


@pytest.mark.parametrize(("texts", "value"), [("1 2 y T true YES", True), ("0 n F false No", False)])
def test_booleans(monkeypatch, texts, value):
    for text in texts.split():
        monkeypatch.setenv("KNOB_SINGLE_THREADED", text)
        assert read_knobs().SINGLE_THREADED is value


def test_an_argument_wins_over_the_environment(monkeypatch):
    monkeypatch.setenv("KNOB_MAX_DRAWS_IN_FLIGHT", "8")
    monkeypatch.setenv("KNOB_FAST_CLEAR", "0")
    knobs = read_knobs({"KNOB_MAX_DRAWS_IN_FLIGHT": 4, "max_prims_per_draw": 96})
    assert (knobs.MAX_DRAWS_IN_FLIGHT, knobs.MAX_PRIMS_PER_DRAW, knobs.FAST_CLEAR) == (4, 96, False)


@pytest.mark.parametrize(
    ("knobs", "message"),
    [
        ({"MAX_DRAWS_IN_FLIGHT": 0}, "KNOB_MAX_DRAWS_IN_FLIGHT must be an integer from 1 to 65536, not 0"),
        ({"MAX_PRIMS_PER_DRAW": "many"}, "KNOB_MAX_PRIMS_PER_DRAW must be an integer from 1"),
        ({"FAST_CLEAR": "perhaps"}, "KNOB_FAST_CLEAR must be true or false, not 'perhaps'"),
        ({"MAX_FRAC_ODD_TESS_FACTOR": "nan"}, "must be a number from 1 to 63"),
        ({"ENABLE_RDTSC": 1, "BUCKETS_END_FRAME": 9}, "KNOB_BUCKETS_END_FRAME must be above .* 1200, not 9"),
    ],
)
def test_a_bad_knob_is_named(knobs, message):
    with pytest.raises(InputError, match=message):
        read_knobs(knobs)
