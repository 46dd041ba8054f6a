"""Stop the work for a request that is no longer wanted."""

import threading


class Cancelled(Exception):
    """A newer request has taken the place of the one that was being worked on."""


class Cancellation(threading.Event):
    """Set from any thread, to make the work for one request stop."""

    def check(self) -> None:
        if self.is_set():
            raise Cancelled
