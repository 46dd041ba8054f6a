"""What the engine knew where a segment ended, kept so that the next can go on from it exactly."""

import json
from contextlib import suppress
from dataclasses import dataclass
from io import BytesIO
from zipfile import ZipFile

from vdenoise.jobs.plan.frames import Mark
from vdenoise.jobs.segment.render import Carry
from vdenoise.jobs.store.fingerprint import program
from vdenoise.jobs.store.packing import pack, unpack
from vdenoise.jobs.store.segments import DAMAGE, Store, replacing
from vdenoise.media.base import Warn
from vdenoise.report.estimate.evidence import EvidenceCollector

VERSION = 2
"""Of checkpoints alone. Raising it costs a job that has been begun one preroll, and no segment."""

KEPT = 8
"""Resuming needs only the latest. The others mend segments that a crash has damaged."""

_INDEX, _SAMPLES = "checkpoint.json", "samples"


@dataclass(frozen=True)
class Checkpoints:
    """Those of a walk from frame `origin` on: ZIP files, named after the frame that follows."""

    store: Store
    origin: int

    def load(self, first: Mark, warn: Warn) -> Carry:
        """An empty one if there is no whole checkpoint by this very program."""
        empty = Carry([None] * len(first.positions), EvidenceCollector())
        start = first.spot.number
        if not (path := self.store.checkpoint(start)).exists():
            return empty
        with suppress(*DAMAGE), ZipFile(path) as archive:
            index = json.loads(archive.read(_INDEX))
            if index["identity"] == self._identity(first):
                samples = BytesIO(archive.read(_SAMPLES))  # whole, so that its checksum is tested
                states, witness = (unpack(index[key], samples) for key in ("engine", "report"))
                return Carry(states, witness)
        warn(f"the checkpoint at frame {start} cannot be used, so a preroll takes its place")
        return empty

    def save(self, following: Mark, carry: Carry) -> None:
        """Keep what a segment has left, and drop the oldest checkpoints."""
        start = following.spot.number
        with replacing(self.store.checkpoint(start)) as partial, ZipFile(partial, "w") as archive:
            with archive.open(_SAMPLES, "w", force_zip64=True) as samples:
                engine = pack(carry.states, samples)
                report = pack(carry.witness, samples)
            index = {"identity": self._identity(following), "engine": engine, "report": report}
            archive.writestr(_INDEX, json.dumps(index))
        self.clear(start, KEPT)

    def clear(self, last: int, kept: int = 0) -> None:
        """Drop those up to frame `last`, but for the latest `kept`."""
        stored = self.store.folder.glob("[0-9]" * 9 + ".checkpoint")
        ours = (path for path in stored if self.origin < int(path.stem) <= last)
        for path in sorted(ours, reverse=True)[kept:]:
            path.unlink(missing_ok=True)

    def _identity(self, first: Mark) -> dict[str, object]:
        return {"version": VERSION, "program": program(), "job": self.store.job, "link": first.link}
