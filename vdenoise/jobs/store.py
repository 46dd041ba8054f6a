"""Finished segments on disk: each a ZIP file, whose checksums show any damage."""

import json
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from zipfile import BadZipFile, ZipFile

VERSION = 1
"""Of the manifest, the segments and the checkpoints."""

VIDEO = "video"
"""The member that holds the encoded packets, or for Y4M the samples."""

DAMAGE = (OSError, EOFError, BadZipFile, zlib.error, KeyError, TypeError, ValueError, RuntimeError)
"""What reading a damaged file may raise."""

_RECORD = "record.json"


@dataclass
class Record:
    """What a finished segment says of itself.

    Attributes:
        job: The digest of the job's fingerprint.
        digest: The `Segment`'s.
        stamps: Of the packets, in the order stored; or for Y4M the frames' times, as fractions.
        sigma_sums, bits: Summed over the frames.
    """

    job: str
    start: int = 0
    end: int = 0
    digest: str = ""
    stamps: list[str] = field(default_factory=list)
    sigma_sums: dict[str, float] = field(default_factory=dict)
    bits: float = 0.0
    warnings: list[str] = field(default_factory=list)
    version: int = VERSION


@dataclass(frozen=True)
class Store:
    """One job's segments in its work folder. Any process may add to them."""

    folder: Path
    job: str

    def path(self, start: int) -> Path:
        return self.folder / f"{start:09}.segment"

    def checkpoint(self, start: int) -> Path:
        """Where the engine's memory of the frames before `start` is kept."""
        return self.path(start).with_suffix(".checkpoint")

    def find(self, start: int) -> Record | None:
        """The record of the segment that starts here, if it is whole and of this job."""
        with suppress(*DAMAGE), ZipFile(self.path(start)) as archive:
            record = read_record(archive)
            is_ours = (record.version, record.job, record.start) == (VERSION, self.job, start)
            if is_ours and archive.getinfo(VIDEO) and archive.testzip() is None:
                return record
        return None

    @contextmanager
    def create(self, start: int, record: Record) -> Iterator[ZipFile]:
        """The segment appears if the block succeeds, with the record as it then is."""
        with replacing(self.path(start)) as partial, ZipFile(partial, "w") as archive:
            yield archive
            archive.writestr(_RECORD, json.dumps(vars(record)))

    def discard(self, record: Record) -> None:
        """Delete a segment, and the checkpoint that it left."""
        self.checkpoint(record.end).unlink(missing_ok=True)
        self.path(record.start).unlink(missing_ok=True)

    def tell_progress(self, start: int, count: int) -> None:
        """Say how many of a segment's frames are done, to whoever shares the storage."""
        with suppress(OSError):
            self.path(start).with_suffix(".progress").write_text(f"{count}\n")

    def progress(self) -> dict[int, int]:
        """What was last told of each segment, by its start."""
        counts = {}
        for path in self.folder.glob("*.progress"):
            with suppress(OSError, ValueError):
                counts[int(path.stem)] = int(path.read_text())
        return counts

    def forget_progress(self, start: int) -> None:
        with suppress(OSError):
            self.path(start).with_suffix(".progress").unlink()


def read_record(archive: ZipFile) -> Record:
    return Record(**json.loads(archive.read(_RECORD)))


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
