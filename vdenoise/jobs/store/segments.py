"""Finished segments on disk: each a ZIP file, whose checksums show any damage."""

import json
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self
from zipfile import BadZipFile, ZipFile

from vdenoise.errors import OutputError, reason

VERSION = 1
"""The version of the manifest and the segments. Raising it throws away every begun job."""

VIDEO = "video"
"""The member that holds the encoded packets, or for Y4M the samples."""

DAMAGE = (OSError, EOFError, BadZipFile, zlib.error, KeyError, TypeError, ValueError, RuntimeError)
"""What reading a damaged file may raise."""

_RECORD = "record.json"


@dataclass
class Record:
    """The metadata that is stored with a finished segment.

    Attributes:
        job: The digest of the job's fingerprint.
        link, next_link: Of its first frame, and of the one after its last if there is one.
        run: The run that made it.
        digest: Of its frames.
        stamps: Of the packets, in the order stored; or for Y4M the frames' times, as fractions.
        sigma_sums, bits, noiseless: As in `RunTotals`.
    """

    job: str
    start: int = 0
    end: int = 0
    link: str = ""
    next_link: str = ""
    run: str = ""
    digest: str = ""
    stamps: list[str] = field(default_factory=list)
    sigma_sums: dict[str, float] = field(default_factory=dict)
    bits: float = 0.0
    warnings: list[str] = field(default_factory=list)
    noiseless: int = 0
    notes: list[str] = field(default_factory=list)

    def to_json(self) -> str:
        """These keys are the stored format, whatever the fields are called."""
        stored = {"version": VERSION, "job": self.job, "run": self.run, "digest": self.digest}
        stored |= {"start": self.start, "link": self.link}
        stored |= {"end": self.end, "next_link": self.next_link}
        stored |= {"stamps": self.stamps, "warnings": self.warnings, "bits": self.bits}
        stored |= {"notes": self.notes}
        return json.dumps(stored | {"sigma_sums": self.sigma_sums, "noiseless": self.noiseless})

    @classmethod
    def from_json(cls, text: bytes) -> Self:
        """Other keys are ignored. One that is added later needs a default here."""
        stored = json.loads(text)
        if stored["version"] != VERSION:
            raise ValueError("a record of another version")
        record = cls(job=stored["job"], run=stored["run"], digest=stored["digest"])
        record.start, record.link = stored["start"], stored["link"]
        record.end, record.next_link = stored["end"], stored["next_link"]
        record.stamps, record.warnings = stored["stamps"], stored["warnings"]
        record.sigma_sums, record.bits = stored["sigma_sums"], stored["bits"]
        record.noiseless, record.notes = stored.get("noiseless", 0), stored.get("notes", [])
        return record


@dataclass(frozen=True)
class Store:
    """One job's segments in its work folder. Any process may add to them."""

    folder: Path
    job: str

    def path(self, start: int) -> Path:
        return self.folder / f"{start:09}.segment"

    def checkpoint(self, start: int) -> Path:
        """Where the engine's state before frame `start` is kept."""
        return self.path(start).with_suffix(".checkpoint")

    def starts(self) -> list[int]:
        """The first frame of each segment that has a file."""
        return [int(path.stem) for path in self.folder.glob("[0-9]" * 9 + ".segment")]

    def peek(self, start: int) -> Record | None:
        """The record of the segment that starts here, if it is of this job."""
        with suppress(*DAMAGE), ZipFile(self.path(start)) as archive:
            return self._read_record(archive, start)
        return None

    def find(self, start: int) -> Record | None:
        """Like `peek`, but only if the whole file passes its checksums."""
        with suppress(*DAMAGE), ZipFile(self.path(start)) as archive:
            if archive.getinfo(VIDEO) and archive.testzip() is None:
                return self._read_record(archive, start)
        return None

    def _read_record(self, archive: ZipFile, start: int) -> Record | None:
        record = Record.from_json(archive.read(_RECORD))
        return record if (record.job, record.start) == (self.job, start) else None

    def follow(self) -> list[Record]:
        """The records from the video's start to its end, or none if they do not link up."""
        records: list[Record] = []
        while record := self.find(records[-1].end if records else 0):
            if records and record.link != records[-1].next_link:
                break
            records.append(record)
            if not record.next_link:
                return records
        return []

    @contextmanager
    def create(self, record: Record) -> Iterator[ZipFile]:
        """The segment appears if the block succeeds, with the record as it then is."""
        with replacing(self.path(record.start)) as partial, ZipFile(partial, "w") as archive:
            yield archive
            archive.writestr(_RECORD, record.to_json())

    def make_token(self) -> Path:
        """A new file, which the end of the run or the start of the next deletes."""
        try:
            (token := self.folder / f"{os.urandom(4).hex()}.token").touch()
        except OSError as error:
            raise OutputError(f"cannot write {self.folder}: {reason(error)}") from error
        return token

    def write_progress(self, key: int, count: int) -> None:
        """Write how many of a stretch's frames are done, for the command to read."""
        with suppress(OSError):
            self.path(key).with_suffix(".progress").write_text(f"{count}\n")

    def progress(self) -> dict[int, int]:
        """The last count of each stretch, by its start."""
        counts = {}
        for path in self.folder.glob("*.progress"):
            with suppress(OSError, ValueError):
                counts[int(path.stem)] = int(path.read_text())
        return counts


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A name to write under. If the block succeeds, the file takes `path`'s place in one step."""
    partial = path.with_name(f"{path.name}.{os.urandom(4).hex()}.partial")
    try:
        yield partial
        flush_to_disk(partial)
        partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink()


def flush_to_disk(path: Path) -> None:
    """So that the file outlasts a power cut."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())
