import threading
from contextlib import closing

import pytest

from vdenoise.compute.workers import Workers


@pytest.mark.parametrize("count", [1, 2, 5])
def test_tasks_may_start_tasks_and_results_keep_their_order(count):
    with closing(Workers(count)) as workers:
        table = workers.map(lambda i: workers.map(lambda j: i * j, range(7)), range(9))
    assert table == [[i * j for j in range(7)] for i in range(9)]


def test_tasks_run_at_the_same_time():
    meeting = threading.Barrier(3, timeout=30)
    with closing(Workers(3)) as workers:
        assert sorted(workers.map(lambda _: meeting.wait(), range(3))) == [0, 1, 2]


def test_an_error_reaches_the_caller_and_the_workers_live_on():
    with closing(Workers(3)) as workers:
        with pytest.raises(ZeroDivisionError):
            workers.map(lambda i: 1 / i, range(-5, 5))
        assert workers.both(lambda: "a", lambda: 2) == ("a", 2)


def test_closing_ends_the_threads():
    before = set(threading.enumerate())
    workers = Workers(4)
    started = set(threading.enumerate()) - before
    workers.close()
    for thread in started:
        thread.join(30)
    assert [thread.is_alive() for thread in started] == [False] * 3


def test_a_caller_takes_its_own_items_before_older_ones():
    order, is_held, is_done = [], threading.Event(), threading.Event()

    def outer(item):
        if item == 0:
            is_held.wait(30)
            workers.map(order.append, ["own", "own"])
            is_done.set()
        elif item == 1:
            is_held.set()
            is_done.wait(30)
        else:
            order.append("older")

    with closing(Workers(2)) as workers:
        workers.map(outer, range(3))
    assert order == ["own", "own", "older"]
