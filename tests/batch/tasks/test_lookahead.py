"""Loading a step while the one before it is drawn."""

import threading
import warnings

import pytest

import swr
from swr.batch.executors import budget
from swr.batch.job.steps import Step
from swr.batch.tasks import lookahead
from swr.batch.tasks.lookahead import Lookahead
from swr.batch.tasks.replies import collecting_warnings
from tests.batch.jobs import SERIES, contents, names, records, write_job, write_step, write_steps

FIRST, SECOND, THIRD = (Step((name,), name, (100 << 20,)) for name in "abc")
ROOM = 1 << 30


def name_of(step):
    return step.name


@pytest.mark.parametrize("is_known_early", [False, True])
def test_the_next_step_is_read_once_the_present_one_is_loaded(is_known_early):
    ahead, has_read = Lookahead(), threading.Event()
    calls = [
        lambda: ahead.drawing(FIRST, lambda step: has_read.set() or step.name, ROOM),
        lambda: ahead.expect(SECOND),
    ]
    calls[is_known_early]()
    assert not has_read.is_set()
    calls[not is_known_early]()
    assert has_read.wait(60) and ahead.take(SECOND) == "b" and ahead.take(SECOND) is None


@pytest.mark.parametrize(
    ("expected", "room", "taken"),
    [(SECOND, 999 << 20, SECOND), (FIRST, ROOM, FIRST), (SECOND, ROOM, THIRD)],
    ids=["it does not fit", "it is loaded already", "another is wanted"],
)
def test_nothing_is_taken_if(expected, room, taken):
    ahead = Lookahead()
    ahead.expect(expected)
    ahead.drawing(FIRST, name_of, room)
    assert ahead.take(taken) is None


def test_a_warning_goes_to_the_task_of_its_step_and_an_error_is_left_to_be_met_again():
    def read(step):
        warnings.warn(f"{step.name} is odd", stacklevel=1)
        return 1 / (step is SECOND)

    ahead = Lookahead()
    with warnings.catch_warnings(), collecting_warnings() as heard:
        warnings.simplefilter("always")
        for step, outcome in ((SECOND, 1), (THIRD, None)):
            ahead.expect(step)
            ahead.drawing(FIRST, read, ROOM)
            assert ahead.take(step) == outcome and heard == ["b is odd"]


def test_a_job_is_the_same_with_its_steps_loaded_ahead(tmp_path, monkeypatch):
    folders = tmp_path / "plain", tmp_path / "ahead"
    for folder in folders:
        write_steps(folder, 5)[2].write_text("broken")
        write_job(folder, **SERIES)
    plain = swr.batch.run(folders[0] / "job.toml", cores=1)

    ahead, taken, take = folders[1] / "job.toml", [], Lookahead.take
    monkeypatch.setattr(lookahead, "WORTH_THREADS_BYTES", 0)
    monkeypatch.setattr(budget.Budget, "rounds", lambda self, tasks: [(1, list(tasks))])
    monkeypatch.setattr(budget.Budget, "share", lambda *_: budget.Allowance({}, 2, 0, ROOM))
    monkeypatch.setattr(Lookahead, "take", lambda *given: taken.append(take(*given)) or taken[-1])
    report = swr.batch.run(ahead)
    assert any(taken) and names(report.failed) == names(plain.failed) == ["s2.png"]
    assert contents(folders[1] / "out") == contents(folders[0] / "out")
    assert all(list(each["inputs"]) == [f"steps/s{each['index']}.vtu"] for each in records(folders[1]))
    write_step(folders[1] / "steps/s3.vtu", 2)
    assert names(swr.batch.run(ahead).made) == ["s3.png"]
