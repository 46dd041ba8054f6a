"""What the engine, the published methods and every wrapper around them have in common."""

from collections.abc import Iterator
from typing import Protocol

from vdenoise.frame import NO_CONTROLS, Controls, Frame


class FrameFilter(Protocol):
    """Outputs one frame for each that it takes, in order and perhaps delayed.

    Frames whose controls say `is_context`, a segment's preroll and look-ahead, are not output.

    `push` and `flush` do their work at once, except that the frames they return may be finished
    only as they are taken. Take them all, in order.
    """

    def push(self, frame: Frame, controls: Controls = NO_CONTROLS) -> Iterator[Frame]:
        """Take the next frame, and return those that are now ready."""

    def flush(self) -> Iterator[Frame]:
        """End the stream, and return the frames still held. Another stream may follow."""

    def close(self) -> None:
        """Stop any worker threads."""
