"""What the engine knew where a segment ended, kept so that the next can go on from it exactly."""

import json
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from zipfile import ZipFile

import numpy as np
from numpy.typing import NDArray

from vdenoise.handover import Handover
from vdenoise.jobs.fingerprint import program
from vdenoise.jobs.packing import pack, unpack
from vdenoise.jobs.store import DAMAGE, VERSION, Store, replacing
from vdenoise.media.base import Warn

KEPT = 8
"""Resuming needs only the latest. The others mend segments that a crash has damaged."""

_INDEX = "checkpoint.json"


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
            if index["identity"] == self._identity(start) and archive.testzip() is None:
                arrays = [np.load(archive.open(f"{n}.npy")) for n in range(index["arrays"])]
                return [Handover(memory) for memory in unpack(index["memories"], arrays)]
        warn(f"the checkpoint at frame {start} cannot be used, so a lead-in takes its place")
        return []

    def save(self, start: int, handovers: list[Handover]) -> None:
        """Keep what the handovers were left, and drop the oldest checkpoints."""
        arrays: list[NDArray[Any]] = []
        memories = pack([handover.left for handover in handovers], arrays)
        index = {"identity": self._identity(start), "arrays": len(arrays), "memories": memories}
        with replacing(self.store.checkpoint(start)) as partial, ZipFile(partial, "w") as archive:
            archive.writestr(_INDEX, json.dumps(index))
            for number, array in enumerate(arrays):
                with archive.open(f"{number}.npy", "w") as file:
                    np.save(file, array)
        stored = self.store.folder.glob("[0-9]" * 9 + ".checkpoint")
        for path in sorted(path for path in stored if int(path.stem) <= start)[:-KEPT]:
            path.unlink(missing_ok=True)

    def _identity(self, start: int) -> dict[str, object]:
        return {"version": VERSION, "program": program(), "job": self.store.job, "start": start}
