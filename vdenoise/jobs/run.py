"""A run in segments, from taking the work folder to joining the output."""

import os
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from zipfile import ZipFile

from vdenoise.errors import InputError, OutputError
from vdenoise.jobs.job import Job
from vdenoise.jobs.plan.choosing import Spread
from vdenoise.jobs.plan.margins import Margins
from vdenoise.jobs.segment.parts import Joiner, open_joiner
from vdenoise.jobs.segment.render import Task
from vdenoise.jobs.spec import JobSpec
from vdenoise.jobs.store.fingerprint import fingerprint, inputs
from vdenoise.jobs.store.folder import WorkFolder
from vdenoise.jobs.store.scores import load_scores
from vdenoise.jobs.store.segments import DAMAGE, VIDEO, Record, Store, flush_to_disk
from vdenoise.jobs.workers.work_item import Crew
from vdenoise.media.base import Source, Warn, count_of
from vdenoise.media.destination import Destination
from vdenoise.media.stills.base import SUFFIXES
from vdenoise.report.reporting import Reporting
from vdenoise.report.totals import RunTotals


@dataclass(frozen=True)
class SegmentedRun:
    """One attempt at a job. `seconds` is how long a segment lasts."""

    spec: JobSpec
    seconds: Fraction
    spread: Spread
    reporting: Reporting
    totals: RunTotals
    on_progress: Callable[[int], None]
    on_note: Warn | None

    def write(self, source: Source, output: Destination, folder: WorkFolder) -> None:
        """Fill the output, the tally and the report. The caller closes the source."""
        spec, warn = self.spec, self.totals.warn
        assert output.path
        with ExitStack() as opened:
            # Whatever is going to be refused must be, before a job is begun.
            joiner = opened.enter_context(closing(open_joiner(output, spec, warn)))
            spec.open_filter(1)[0].close()
            crew = self._hire(opened)
            facts = fingerprint(spec, self.seconds, joiner.header)
            store = folder.begin(facts, [output.path, *self.reporting.unfinished], warn)
            self._announce(folder, store)
            run = os.urandom(8).hex()
            task = Task(spec, store, joiner.header, Margins.of(spec), self.seconds, run)
            job = Job(task, source, self.reporting.pair, self.on_progress, warn)
            self.on_progress(0)
            if crew:
                job.share_out(crew, self.spread.jobs)
            records = job.complete()
            self.reporting.end_input()
            if inputs(spec) != facts["input"]:
                raise InputError(f"{spec.source.path} or its reference changed during the run")
            for record in records:
                self._append(joiner, store, record)
            joiner.finish()
        self.totals.resumed = sum(each.end - each.start for each in records if each.run != run)
        with output.reporting():
            flush_to_disk(output.path)  # since the segments are about to go
        self.reporting.finish()

    def _hire(self, opened: ExitStack) -> Crew | None:
        if not self.spread.is_wanted:
            return None
        if obstacle := _why_not_seekable(self.spec):
            self.totals.warn(f"{obstacle}, so the segments are denoised here, one after another")
            return None
        crew: Crew
        if self.spread.scheduler is not None:
            from vdenoise.jobs.workers.cluster import Cluster

            crew = Cluster(self.spread.scheduler, self._note)
        else:
            from vdenoise.jobs.workers.processes import Processes

            crew = Processes(self.spread.jobs or 1)
        return opened.enter_context(closing(crew))

    def _note(self, text: str) -> None:
        if self.on_note:
            self.on_note(text)

    def _announce(self, folder: WorkFolder, store: Store) -> None:
        place = folder.path.name
        if count := len(store.starts()):
            self._note(f"Resuming from {count_of(count, 'finished segment')} in {place}.")
        else:
            self._note(f"Saving segments in {place}. If this stops, the same command resumes it.")
            if store.folder != folder.path:
                self._note("The earlier run's segments are kept until the output is finished.")

    def _append(self, joiner: Joiner, store: Store, record: Record) -> None:
        start = record.start
        try:
            with ZipFile(store.path(start)) as archive, archive.open(VIDEO) as video:
                joiner.append(video, record.stamps)
                if recorder := self.reporting.recorder:
                    load_scores(archive, recorder)
        except DAMAGE:
            if store.find(start):
                raise
            raise OutputError(
                f"{store.path(start)} has been damaged; run again to mend it"
            ) from None
        self.totals.add(record.end - record.start, record.sigma_sums, record.bits, record.noiseless)
        for warning in record.warnings:
            if warning not in self.totals.warnings:
                self.totals.warn(warning)


def _why_not_seekable(spec: JobSpec) -> str | None:
    if spec.source.reader == "opencv":
        return "OpenCV cannot seek exactly"
    videos = filter(None, (spec.source, spec.reference))
    return "workers read videos, not images" if any(_is_images(v.path) for v in videos) else None


def _is_images(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in SUFFIXES
