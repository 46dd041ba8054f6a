import threading
from contextlib import closing
from functools import partial

import pytest

from vdenoise.api.late_sink import LateSink
from vdenoise.errors import InputError
from vdenoise.settings import Encoding


class ListSink:
    def __init__(self, log, encoding):
        self.write, self.finish, self.close = (
            log.append,
            partial(log.append, "finished"),
            partial(log.append, "closed"),
        )
        log.append(encoding)


def test_the_sink_is_opened_once_with_what_was_chosen():
    log = []
    with closing(LateSink(lambda: Encoding(crf=21), partial(ListSink, log))) as sink:
        sink.write("first")
        sink.write("second")
        sink.finish()
    assert log == [Encoding(crf=21), "first", "second", "finished", "closed"]


def test_a_failed_choice_is_raised_to_the_writer_and_opens_nothing():
    def choose():
        raise InputError("damaged")

    log = []
    with (
        closing(LateSink(choose, partial(ListSink, log))) as sink,
        pytest.raises(InputError, match="damaged"),
    ):
        sink.write("first")
    assert log == []


def test_closing_does_not_wait_for_the_choice():
    log, is_closed, waits = [], threading.Event(), []
    LateSink(lambda: waits.append(is_closed.wait(30)), partial(ListSink, log)).close()
    assert (log, waits) == ([], [])
    is_closed.set()
