"""Threads that share the tiles of a frame."""

import threading
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(eq=False)
class _Batch:
    function: Callable[[Any], Any]
    waiting: deque[tuple[int, Any]]  # the items that no thread has taken, with their places
    results: list[Any]
    unfinished: int
    errors: list[BaseException] = field(default_factory=list)


class Workers:
    """A thread pool whose callers work while they wait.

    That lets a task start tasks of its own without deadlock, which `ThreadPoolExecutor` cannot:
    while one plane is in a serial step, the other threads take another plane's tiles. A caller
    takes its own items first, or it would put off its next serial step until the others were idle.
    """

    def __init__(self, count: int) -> None:
        self._batches: list[_Batch] = []  # that have items waiting, the oldest first
        self._changed = threading.Condition()
        self._closed = False
        self._threads = [
            threading.Thread(target=self._work, args=(lambda: self._closed,), daemon=True)
            for _ in range(count - 1)
        ]
        for thread in self._threads:
            thread.start()

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Call `function` on every item, and return the results in order."""
        items = list(items)
        if len(items) < 2 or not self._threads:
            return [function(item) for item in items]
        batch = _Batch(function, deque(enumerate(items)), [None] * len(items), len(items))
        with self._changed:
            self._batches.append(batch)
            self._changed.notify_all()
        self._work(lambda: not batch.unfinished, batch)
        if batch.errors:
            raise batch.errors[0]
        return batch.results

    def both(self, first: Callable[[], Item], second: Callable[[], Result]) -> tuple[Item, Result]:
        """Call two functions side by side."""
        calls: list[Callable[[], Any]] = [first, second]
        one, other = self.map(lambda call: call(), calls)
        return one, other

    def close(self) -> None:
        """Stop the threads once they have finished the tasks in hand."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def _work(self, done: Callable[[], bool], own: _Batch | None = None) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: done() or self._batches)
                if done():
                    return
                batch = own if own and own.waiting else self._batches[0]
                index, item = batch.waiting.popleft()
                if not batch.waiting:
                    self._batches.remove(batch)
            try:
                if not batch.errors:
                    batch.results[index] = batch.function(item)
            except BaseException as error:
                batch.errors.append(error)
                if not isinstance(error, Exception):
                    raise  # Ctrl-C does not wait for other threads' tasks
            finally:
                with self._changed:
                    batch.unfinished -= 1
                    if not batch.unfinished:
                        self._changed.notify_all()
                del batch, item
