import pytest

from swr import InputError
from swr.knobs import read_knobs


def test_defaults_are_those_of_the_openswr_manual():
    knobs = read_knobs()
    assert (knobs.MAX_DRAWS_IN_FLIGHT, knobs.MAX_PRIMS_PER_DRAW, knobs.WORKER_SPIN_LOOP_COUNT) == (
        160,
        2040,
        5000,
    )
    assert (knobs.FAST_CLEAR, knobs.USE_GENERIC_STORETILE, knobs.SINGLE_THREADED) == (True, False, False)
    assert (knobs.MAX_WORKER_THREADS, knobs.MAX_THREADS_PER_CORE) == (0, 1)


@pytest.mark.parametrize(("text", "value"), [("48", 48), ("0x30", 48), ("060", 48), (" 48 ", 48)])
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
        ({"FAST_CLAER": 1}, "the nearest is KNOB_FAST_CLEAR"),
    ],
)
def test_a_bad_knob_is_named(knobs, message):
    with pytest.raises(InputError, match=message):
        read_knobs(knobs)
