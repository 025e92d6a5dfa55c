import threading

import pytest

from swr.core import threads


@pytest.mark.parametrize(
    ("pace", "cores", "busy"), [("INFLATING", 12, 12), ("COPYING", 12, 8), ("COPYING", 1, 1)]
)
def test_work_is_covered_in_order_by_as_many_threads_as_it_can_use(monkeypatch, pace, cores, busy):
    monkeypatch.setattr(threads, "_usable_cores", lambda: cores)
    everyone, seen = threading.Barrier(busy), set()

    def work(first, end):
        if threading.get_ident() not in seen:
            seen.add(threading.get_ident())
            everyone.wait(60)
        return range(first, end)

    shares = threads.in_shares(work, 1000, 1 << 30, getattr(threads, pace))
    assert [item for share in shares for item in share] == list(range(1000))
    assert len(seen) == busy
