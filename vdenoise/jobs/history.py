"""The last frames that were read, as far as a segment's lead-in needs them."""

from collections import deque
from dataclasses import replace

from vdenoise.jobs.margins import BESIDE_CUT, Margins
from vdenoise.jobs.marks import Take


class History:
    """The engine ignores a frame that repeats the last, so a freeze does not push the rest out."""

    def __init__(self, margins: Margins) -> None:
        self._margins = margins
        self._distinct: deque[Take] = deque(maxlen=margins.lead_in + margins.distant)
        self._repeats: list[Take] = []  # of the last of those, as far as it looks ahead

    def add(self, take: Take) -> None:
        margins, last = self._margins, self._distinct[-1] if self._distinct else None
        is_same = last and last.mark.spot.checksum == take.mark.spot.checksum
        if not (last and is_same and margins.is_engine and not take.frame.starts_anew):
            self._distinct.append(Take(take.mark, take.frame) if take.clean else take)
            self._repeats.clear()
        elif len(self._repeats) < margins.chunk + margins.look_ahead:
            self._repeats.append(Take(take.mark, replace(take.frame, planes=last.frame.planes)))

    def lead_in(self, is_cut: bool) -> list[Take]:
        """For a segment that starts with the next frame."""
        takes = list(self._distinct)
        if is_cut and self._margins.is_engine:
            takes = takes[-BESIDE_CUT:]
        split = max(len(takes) - self._margins.lead_in, 0)
        return [
            *(take.as_role("distant") for take in takes[:split]),
            *(take.as_role("context") for take in takes[split:] + self._repeats),
        ]
