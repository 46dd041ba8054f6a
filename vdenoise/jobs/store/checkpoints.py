"""The engine's state at the end of a segment, saved so that the next goes on from it exactly."""

import json
from contextlib import suppress
from dataclasses import dataclass
from io import BytesIO
from zipfile import ZipFile

from vdenoise.jobs.plan.frames import FrameInfo
from vdenoise.jobs.segment.render import SegmentState
from vdenoise.jobs.store.fingerprint import program
from vdenoise.jobs.store.packing import pack, unpack
from vdenoise.jobs.store.segments import DAMAGE, Store, replacing
from vdenoise.media.base import Warn
from vdenoise.report.estimate.evidence import EvidenceCollector

VERSION = 2
"""The version of checkpoints alone. Raising it costs a begun job one preroll, and no segment."""

KEPT = 8
"""Resuming needs only the latest. The others mend segments that a crash has damaged."""

_INDEX, _SAMPLES = "checkpoint.json", "samples"


@dataclass(frozen=True)
class Checkpoints:
    """One runner's checkpoints, from frame `origin` on: ZIP files named after the next frame."""

    store: Store
    origin: int

    def load(self, first: FrameInfo, warn: Warn) -> SegmentState:
        """The state before this frame: empty, unless this very program left a whole checkpoint."""
        empty = SegmentState([], EvidenceCollector())
        start = first.id.number
        if not (path := self.store.checkpoint(start)).exists():
            return empty
        with suppress(*DAMAGE), ZipFile(path) as archive:
            index = json.loads(archive.read(_INDEX))
            if index["identity"] == self._identity(first):
                samples = BytesIO(archive.read(_SAMPLES))  # whole, so that its checksum is tested
                states, evidence = (unpack(index[key], samples) for key in ("engine", "report"))
                return SegmentState(states, evidence)
        warn(f"the checkpoint at frame {start} cannot be used, so a preroll takes its place")
        return empty

    def save(self, following: FrameInfo, state: SegmentState) -> None:
        """Save the state that a segment has left, and drop the oldest checkpoints."""
        start = following.id.number
        with replacing(self.store.checkpoint(start)) as partial, ZipFile(partial, "w") as archive:
            with archive.open(_SAMPLES, "w", force_zip64=True) as samples:
                engine = pack(state.engines, samples)
                report = pack(state.evidence, samples)
            index = {"identity": self._identity(following), "engine": engine, "report": report}
            archive.writestr(_INDEX, json.dumps(index))
        self.clear(start, KEPT)

    def clear(self, last: int, kept: int = 0) -> None:
        """Drop those up to frame `last`, but for the latest `kept`."""
        stored = self.store.folder.glob("[0-9]" * 9 + ".checkpoint")
        ours = (path for path in stored if self.origin < int(path.stem) <= last)
        for path in sorted(ours, reverse=True)[kept:]:
            path.unlink(missing_ok=True)

    def _identity(self, first: FrameInfo) -> dict[str, object]:
        return {"version": VERSION, "program": program(), "job": self.store.job, "link": first.link}
