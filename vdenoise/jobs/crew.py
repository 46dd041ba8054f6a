"""What runs orders side by side."""

from concurrent.futures import Future
from typing import Protocol

from vdenoise.jobs.orders import Order, Outcome

ATTEMPTS = 3
"""A stretch whose worker is lost this often is probably what kills them."""


class WorkerLost(Exception):
    """Every worker that took an order died."""


class Crew(Protocol):
    """Takes orders, and hands a lost worker's order to another."""

    def submit(self, order: Order) -> Future[Outcome]: ...

    def outcome(self, future: Future[Outcome]) -> Outcome:
        """Of a future that is done. It raises the worker's error, or `WorkerLost`."""

    def close(self) -> None:
        """Drop the orders that are unfinished."""
