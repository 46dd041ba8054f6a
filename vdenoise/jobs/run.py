"""A run in segments, from taking the work folder to joining the output."""

import os
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from fractions import Fraction
from zipfile import ZipFile

from vdenoise.errors import InputError, OutputError
from vdenoise.filters.choice import open_filter
from vdenoise.frame import Note
from vdenoise.jobs.coordinator import Coordinator
from vdenoise.jobs.plan.choosing import Parallelism
from vdenoise.jobs.plan.overlap import Overlap
from vdenoise.jobs.segment.parts import Joiner, open_joiner
from vdenoise.jobs.segment.render import RunContext
from vdenoise.jobs.spec import JobSpec
from vdenoise.jobs.store.fingerprint import fingerprint, inputs
from vdenoise.jobs.store.folder import WorkFolder
from vdenoise.jobs.store.scores import load_scores
from vdenoise.jobs.store.segments import DAMAGE, VIDEO, Record, Store, flush_to_disk
from vdenoise.jobs.workers.work_item import Executor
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
    parallelism: Parallelism
    reporting: Reporting
    totals: RunTotals
    on_progress: Callable[[int], None]
    on_note: Warn

    def write(self, source: Source, output: Destination, folder: WorkFolder) -> None:
        """Fill the output, the totals and the report. The caller closes the source."""
        spec, warn = self.spec, self.totals.warn
        assert output.path
        with ExitStack() as opened:
            # Whatever is going to be refused must be, before a job is begun.
            joiner = opened.enter_context(closing(open_joiner(output, spec, warn)))
            open_filter(replace(spec.settings, threads=1), spec.method).close()
            executor = self._open_executor(opened)
            facts = fingerprint(spec, self.seconds, joiner.header)
            store = folder.begin(facts, [output.path, *self.reporting.unfinished], warn)
            self._announce(folder, store)
            run = os.urandom(8).hex()
            context = RunContext(spec, store, joiner.header, Overlap.of(spec), self.seconds, run)
            coordinator = Coordinator(context, source, self.reporting.pair, self.on_progress, warn)
            self.on_progress(0)
            if executor:
                coordinator.distribute(executor, self.parallelism.jobs)
            records = coordinator.complete()
            self.reporting.end_input()
            if inputs(spec) != facts["input"]:
                raise InputError(f"{spec.source.path} or its reference changed during the run")
            for record in records:
                self._append(joiner, store, record)
            joiner.finish()
        self.totals.resumed = sum(each.end - each.start for each in records if each.run != run)
        with output.translating_errors():
            flush_to_disk(output.path)  # since the segments are about to go
        self.reporting.finish()

    def _open_executor(self, opened: ExitStack) -> Executor | None:
        if not self.parallelism.is_wanted:
            return None
        if obstacle := _why_no_workers(self.spec):
            self.totals.warn(f"{obstacle}, so the segments are denoised here, one after another")
            return None
        executor: Executor
        if self.parallelism.scheduler is not None:
            from vdenoise.jobs.workers.cluster import Cluster

            executor = Cluster(self.parallelism.scheduler, self.on_note)
        else:
            from vdenoise.jobs.workers.processes import Processes

            executor = Processes(self.parallelism.jobs or 1)
        return opened.enter_context(closing(executor))

    def _announce(self, folder: WorkFolder, store: Store) -> None:
        place = folder.path.name
        if count := len(store.starts()):
            self.on_note(f"Resuming from {count_of(count, 'finished segment')} in {place}.")
        else:
            self.on_note(f"Saving segments in {place}. If this stops, the same command resumes it.")
            if store.folder != folder.path:
                self.on_note("The earlier run's segments are kept until the output is finished.")

    def _append(self, joiner: Joiner, store: Store, record: Record) -> None:
        path = store.path(record.start)
        try:
            with ZipFile(path) as archive, archive.open(VIDEO) as video:
                joiner.append(video, record.stamps)
                if recorder := self.reporting.recorder:
                    load_scores(archive, recorder)
        except DAMAGE:
            if store.find(record.start):
                raise
            raise OutputError(f"{path} has been damaged; run again to mend it") from None
        self.totals.add(record.end - record.start, record.sigma_sums, record.bits, record.noiseless)
        self.totals.announcer.announce(map(Note, record.notes))
        for warning in record.warnings:
            if warning not in self.totals.warnings:
                self.totals.warn(warning)


def _why_no_workers(spec: JobSpec) -> str | None:
    if spec.source.reader == "opencv":
        return "OpenCV cannot seek exactly"
    paths = [video.path for video in (spec.source, spec.reference) if video]
    has_images = any(path.is_dir() or path.suffix.lower() in SUFFIXES for path in paths)
    return "workers read videos, not images" if has_images else None
