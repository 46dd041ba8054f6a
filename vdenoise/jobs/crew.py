"""What runs orders side by side."""

from collections import deque
from concurrent.futures import Future
from typing import Protocol

from vdenoise.jobs.marks import Take
from vdenoise.jobs.orders import Order, Outcome

ATTEMPTS = 3
"""A segment whose worker is lost this often is probably what kills them."""


class WorkerLost(Exception):
    """Every worker that took an order died."""


class Crew(Protocol):
    """Takes orders, and hands a lost worker's order to another.

    Attributes:
        room: How many bytes of decoded frames may come with an order.
    """

    room: int

    def submit(self, order: Order, takes: deque[Take]) -> Future[Outcome]:
        """`takes` are all of the segment's, which it empties, or none if the worker is to seek."""

    def outcome(self, future: Future[Outcome]) -> Outcome:
        """Of a future that is done. It raises the worker's error, or `WorkerLost`."""

    def close(self) -> None:
        """Drop the orders that are unfinished."""
