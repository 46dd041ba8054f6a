"""Make whichever of a job's segments are missing, here or on workers."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial

from vdenoise.errors import InputError
from vdenoise.jobs.plan.frames import InputFrame
from vdenoise.jobs.plan.planning import place_seams, plan_by_decoding, plan_from_index, read_index
from vdenoise.jobs.plan.scanning import FrameScanner, PairWithReference
from vdenoise.jobs.plan.stretches import Stretch
from vdenoise.jobs.segment.reader import SegmentReader
from vdenoise.jobs.segment.render import RunContext
from vdenoise.jobs.segment.runner import SegmentRunner
from vdenoise.jobs.store.segments import Record
from vdenoise.jobs.workers.dispatcher import Dispatcher
from vdenoise.jobs.workers.work_item import Executor
from vdenoise.media.base import Source, Warn, count_of

_MOST_PASSES = 3  # one to check the stored segments, one to redo the bad ones, and one to spare


@dataclass
class Coordinator:
    """Gets all segments made, by the cheapest way that works. Each way keeps the others' work.

    1. Workers find their stretches from the index, so that nothing is decoded twice.
    2. If the index is wrong or missing, the command decodes the input to find the stretches.
    3. Without workers, and for all that they could not do, the command runs the segments itself.

    `source` and `pair` are read at most once, so that the user gets their warnings only once.
    """

    context: RunContext
    source: Source
    pair: PairWithReference
    on_progress: Callable[[int], None]
    warn: Warn
    needs_reading: bool = True  # the source may still have warnings to give

    def distribute(self, executor: Executor, limit: int | None) -> None:
        """Have workers make all that they can."""
        spec, store = self.context.spec, self.context.store
        index = read_index(spec, self.source)
        stored = list(filter(None, map(store.peek, store.starts())))
        seams = place_seams(index.count, self.context.seconds * spec.info.rate, stored)
        stretches = plan_from_index(spec, index, seams)
        dispatcher = partial(Dispatcher, self.context, executor, limit, self.on_progress)
        if not (stretches and self._run_indexed(dispatcher(), stretches, index.count)):
            self._run_scanned(dispatcher(), seams)

    def complete(self) -> list[Record]:
        """Make the missing and damaged segments here. Returns all records, in order."""
        records = [] if self.needs_reading else self.context.store.follow()
        for _ in range(_MOST_PASSES):
            if records:
                break
            with ExitStack() as opened:
                reader = SegmentReader(
                    self._read(opened), self.context.overlap, self.context.spec.end
                )
                SegmentRunner(self.context, reader, self.on_progress, self.warn).run()
            records = self.context.store.follow()
        if not records:
            path = self.context.spec.source.path
            raise InputError(f"{path} gives other frames each time that it is read")
        self.on_progress(records[-1].end)
        return records

    def _run_indexed(self, dispatcher: Dispatcher, stretches: list[Stretch], count: int) -> bool:
        """Run the stretches, and say whether they were where the index put them."""
        for stretch in stretches:
            dispatcher.add(stretch)
        while dispatcher.is_busy and dispatcher.seams_match:
            dispatcher.poll(is_waiting=True)
        if not dispatcher.seams_match:
            dispatcher.cancel()
            return False
        results = list(filter(None, dispatcher.results.values()))
        if all(each.is_flawless for each in results) and sum(e.frames for e in results) == count:
            self.needs_reading = False
        dispatcher.finish(self.warn)
        return True

    def _run_scanned(self, dispatcher: Dispatcher, seams: list[int]) -> None:
        def polling(items: Iterator[InputFrame]) -> Iterator[InputFrame]:
            for item in items:
                dispatcher.poll()
                yield item

        with ExitStack() as opened:
            reader = SegmentReader(
                polling(self._read(opened)), self.context.overlap, self.context.spec.end
            )
            for stretch in plan_by_decoding(reader, seams):
                dispatcher.add(stretch)
        dispatcher.finish(self.warn)
        if missed := sum(not (each and each.links) for each in dispatcher.results.values()):
            self.warn(
                f"seeking does not reach {count_of(missed, 'part')} of {len(dispatcher.results)}, "
                "for lack of an index, bad timestamps or damage: "
                "denoising those here, one after another"
            )

    def _read(self, opened: ExitStack) -> Iterator[InputFrame]:
        """Read the whole input. Only the first reading gives warnings."""
        spec = self.context.spec
        if self.needs_reading:
            self.needs_reading = False
            return FrameScanner(spec).read(self.source, self.pair)
        source, pair = opened.enter_context(closing(spec.source.open())), None
        if spec.reference:
            from vdenoise.report.scores.reference import Reference

            clean = opened.enter_context(closing(spec.reference.open()))
            pair = Reference(clean, spec.info, ("", ""), spec.offset, lambda text: None).pair
        return FrameScanner(spec).read(source, pair)
