"""What the engine knew where a segment ended, kept so that the next can go on from it exactly."""

import json
from contextlib import suppress
from dataclasses import dataclass
from io import BytesIO
from zipfile import ZipFile

from vdenoise.handover import Handover
from vdenoise.jobs.fingerprint import program
from vdenoise.jobs.packing import pack, unpack
from vdenoise.jobs.store import DAMAGE, VERSION, Store, replacing
from vdenoise.media.base import Warn

KEPT = 8
"""Resuming needs only the latest. The others mend segments that a crash has damaged."""

_INDEX, _SAMPLES = "checkpoint.json", "samples"


@dataclass(frozen=True)
class Checkpoints:
    """One job's, each a ZIP file that is named after the next segment's first frame."""

    store: Store

    def load(self, start: int, warn: Warn) -> list[Handover]:
        """One for each field, or none if there is no whole checkpoint by this very program."""
        if not (path := self.store.checkpoint(start)).exists():
            return []
        with suppress(*DAMAGE), ZipFile(path) as archive:
            index = json.loads(archive.read(_INDEX))
            if index["identity"] == self._identity(start):
                samples = BytesIO(archive.read(_SAMPLES))  # whole, so that its checksum is tested
                return [Handover(memory) for memory in unpack(index["memories"], samples)]
        warn(f"the checkpoint at frame {start} cannot be used, so a lead-in takes its place")
        return []

    def save(self, start: int, handovers: list[Handover]) -> None:
        """Keep what the handovers were left, and drop the oldest checkpoints."""
        with replacing(self.store.checkpoint(start)) as partial, ZipFile(partial, "w") as archive:
            with archive.open(_SAMPLES, "w", force_zip64=True) as samples:
                memories = pack([handover.left for handover in handovers], samples)
            index = {"identity": self._identity(start), "memories": memories}
            archive.writestr(_INDEX, json.dumps(index))
        stored = self.store.folder.glob("[0-9]" * 9 + ".checkpoint")
        for path in sorted(path for path in stored if int(path.stem) <= start)[:-KEPT]:
            path.unlink(missing_ok=True)

    def _identity(self, start: int) -> dict[str, object]:
        return {"version": VERSION, "program": program(), "job": self.store.job, "start": start}
