"""What both cameras do: play footage in a loop, whether or not anyone is watching."""

import itertools
import threading
import time


class Camera:
    """A context manager. The footage is encoded beforehand, so that serving it costs little.

    Attributes:
        url: Where it is, without a password.
        is_frozen: While set, connections stay open and get nothing.
        sent: When each picture was last sent, by its number, on `time.monotonic`'s clock.
    """

    url: str

    def __init__(self, pictures, rate):
        self.rate, self.is_frozen, self.sent = rate, False, {}
        self._packets = self._encode(pictures)
        self._closed = threading.Event()
        self._player = threading.Thread(target=self._play, daemon=True)

    def show(self, pictures):
        """Change the footage."""
        self._packets = self._encode(pictures)

    def drop(self):
        """Close every connection, and go on listening."""
        raise NotImplementedError

    def require(self, login):
        """From now on, let in only those who know this `user:password`."""
        raise NotImplementedError

    def __enter__(self):
        self._player.start()
        return self

    def __exit__(self, *details):
        self._closed.set()
        self._player.join()

    def _play(self):
        due = time.perf_counter()
        for count in itertools.count():
            due = max(due + 1 / self.rate, time.perf_counter())
            if self._closed.wait(due - time.perf_counter()):
                return
            if not self.is_frozen:
                packets = self._packets
                self.sent[count % len(packets)] = time.monotonic()
                self._send_picture(count % len(packets), packets[count % len(packets)])

    def _encode(self, pictures):
        raise NotImplementedError

    def _send_picture(self, number, packet):
        raise NotImplementedError
