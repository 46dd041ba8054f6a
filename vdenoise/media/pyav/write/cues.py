"""Lay subtitles that overlap end to end, for MP4, which shows one at a time."""

from dataclasses import dataclass

_LENGTH_BYTES = 2
_LONGEST_TEXT = 0xFFFF


@dataclass(frozen=True)
class Cue:
    """A `mov_text` sample, which is the text's length, the text and its styles, and its times."""

    start: int
    end: int
    sample: bytes


class OneAtATime:
    """Where cues overlap, their lines are shown together, without styles."""

    def __init__(self) -> None:
        self._shown: list[Cue] = []
        self._now = 0

    def push(self, cue: Cue) -> list[Cue]:
        """Take cues in the order of their starts, and return those that are settled."""
        settled = self._advance(cue.start)
        self._now = max(self._now, cue.start)
        if cue.end > self._now:
            self._shown.append(cue)
        return settled

    def flush(self) -> list[Cue]:
        return self._advance(max((cue.end for cue in self._shown), default=0))

    def _advance(self, time: int) -> list[Cue]:
        settled = []
        while self._shown and self._now < time:
            end = min(time, *(cue.end for cue in self._shown))
            settled.append(Cue(self._now, end, _join([cue.sample for cue in self._shown])))
            self._now, self._shown = end, [cue for cue in self._shown if cue.end > end]
        return settled


def _join(samples: list[bytes]) -> bytes:
    if len(samples) == 1:
        return samples[0]
    lines = (each[_LENGTH_BYTES:][: int.from_bytes(each[:_LENGTH_BYTES])] for each in samples)
    text = b"\n".join(lines)[:_LONGEST_TEXT]
    return len(text).to_bytes(_LENGTH_BYTES) + text
