"""Make whichever of a job's segments are missing, here or on workers."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from functools import partial

from vdenoise.errors import InputError
from vdenoise.jobs.plan.excerpt import read_index
from vdenoise.jobs.plan.frames import Take
from vdenoise.jobs.plan.marking import Marker, Partner, no_partner
from vdenoise.jobs.plan.planning import guess, place_seams, survey
from vdenoise.jobs.plan.stretches import Stretch
from vdenoise.jobs.segment.reader import Reel
from vdenoise.jobs.segment.render import Task
from vdenoise.jobs.segment.runner import Walk
from vdenoise.jobs.store.segments import Record
from vdenoise.jobs.workers.dispatch import Dispatch
from vdenoise.jobs.workers.work_item import Crew
from vdenoise.media.base import Source, Warn, count_of

_MOST_WALKS = 3


class Job:
    """Tries the cheapest way first. Each keeps what the others made, if it proves right.

    1. Workers find their stretches from the index, so that nothing is decoded twice.
    2. If that guess is wrong, or none can be made, the command decodes the input to mark them.
    3. Without workers, and for all that they could not do, the command walks the input itself.

    The `source` and the `partner` are read at most once, since they tell the user what they meet.
    """

    def __init__(
        self,
        task: Task,
        source: Source,
        partner: Partner,
        on_progress: Callable[[int], None],
        warn: Warn,
    ) -> None:
        self._task, self._spec, self._store = task, task.spec, task.store
        self._unread: tuple[Source, Partner] | None = source, partner
        self._on_progress, self._warn, self._told = on_progress, warn, 0

    def share_out(self, crew: Crew, limit: int | None) -> None:
        """Have workers make all that they can."""
        spec, margins = self._spec, self._task.margins
        index = read_index(spec.source.path)
        stored = list(filter(None, map(self._store.peek, self._store.starts())))
        seams = place_seams(index.count, self._task.seconds * spec.info.rate, stored)
        stretches = guess(spec, index, seams, margins)
        dispatch = partial(Dispatch, crew, limit, self._task, self._tell)
        if not (stretches and self._try(dispatch(), stretches, index.count)):
            self._survey(dispatch(), seams)

    def complete(self) -> list[Record]:
        """Make the rest here, and what was damaged since. Returns every segment's, in order."""
        records = [] if self._unread else self._store.follow()
        for _ in range(_MOST_WALKS):
            if records:
                break
            with ExitStack() as opened:
                reel = Reel(self._read(opened), self._task.margins)
                Walk(self._task, reel, self._tell, self._warn).go()
            records = self._store.follow()
        if not records:
            path = self._spec.source.path
            raise InputError(f"{path} gives other frames each time that it is read")
        self._tell(records[-1].end)
        return records

    def _try(self, dispatch: Dispatch, stretches: list[Stretch], count: int) -> bool:
        """Whether the stretches turned out to be where they were guessed."""
        for stretch in stretches:
            dispatch.add(stretch)
        while dispatch.is_busy and dispatch.is_in_step:
            dispatch.poll(is_waiting=True)
        if not dispatch.is_in_step:
            dispatch.call_off()
            return False
        outcomes = list(filter(None, dispatch.outcomes.values()))
        if all(each.is_sound for each in outcomes) and sum(e.frames for e in outcomes) == count:
            self._unread = None  # it has nothing to tell
        self._pass_on_warnings(dispatch)
        return True

    def _survey(self, dispatch: Dispatch, seams: list[int]) -> None:
        def polling(takes: Iterator[Take]) -> Iterator[Take]:
            for take in takes:
                dispatch.poll()
                yield take

        with ExitStack() as opened:
            reel = Reel(polling(self._read(opened)), self._task.margins)
            for stretch in survey(reel, seams, self._task.margins):
                dispatch.add(stretch)
        while dispatch.is_busy:
            dispatch.poll(is_waiting=True)
        self._pass_on_warnings(dispatch)
        if missed := sum(not (each and each.links) for each in dispatch.outcomes.values()):
            self._warn(
                f"seeking does not reach {count_of(missed, 'part')} of {len(dispatch.outcomes)}, "
                "for lack of an index, bad timestamps or damage: "
                "denoising those here, one after another"
            )

    def _pass_on_warnings(self, dispatch: Dispatch) -> None:
        for outcome in filter(None, dispatch.outcomes.values()):
            for warning in outcome.warnings:
                self._warn(warning)

    def _read(self, opened: ExitStack) -> Iterator[Take]:
        """The whole input: silently, if all that there is to say has been said."""
        (source, partner), self._unread = self._unread or self._reopen(opened), None
        return Marker(self._spec).mark(source.frames(), partner)

    def _reopen(self, opened: ExitStack) -> tuple[Source, Partner]:
        spec = self._spec
        source = opened.enter_context(closing(spec.source.open()))
        if not spec.reference:
            return source, no_partner
        from vdenoise.report.scores.reference import Reference

        clean = opened.enter_context(closing(spec.reference.open()))
        reference = Reference(clean, spec.info, ("", ""), spec.offset, lambda text: None)
        return source, reference.pair

    def _tell(self, done: int) -> None:
        if done > self._told:
            self._told = done
            self._on_progress(done)
