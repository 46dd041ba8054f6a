"""Work out the answers to a request, the most urgent first."""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from vdenoise.api.noise_excerpts import LENGTH, excerpt_of
from vdenoise.api.profiles import fit_profile, load_profile
from vdenoise.api.region import Region
from vdenoise.detect.letterbox import NO_LETTERBOX
from vdenoise.frame import Frame
from vdenoise.kernels import is_compiled
from vdenoise.media.base import VideoInfo, Warn
from vdenoise.preview.cancellation import Cancellation
from vdenoise.preview.command import command_for, output_suffix, save_profile
from vdenoise.preview.frames import FrameCache, FrameStore
from vdenoise.preview.pictures import Painter
from vdenoise.preview.request import ViewRequest
from vdenoise.preview.timing import LEAST_FRAMES, seconds_per_frame
from vdenoise.report.writers.page.origins import image_origins
from vdenoise.settings import Preset, Settings

if TYPE_CHECKING:  # the engine is imported late, so that the first input does not wait for Numba
    from vdenoise.api.survey import Survey

LOOP_SECONDS, MOST_LOOP_FRAMES = 2, 120
_RESULT_BYTES = 300 << 20  # so that going back to a setting, or to the loop, denoises nothing


class Answer(NamedTuple):
    """One message to the page. Its `kind` says what the fields are."""

    kind: str
    fields: dict[str, Any]
    pictures: Sequence[bytes] = ()


class PreviewSession:
    """One file's preview. All of its work is done on one thread.

    Args:
        source: The file's name, as the user gave it.
    """

    def __init__(self, source: str, store: FrameStore) -> None:
        self._source, self._store = source, store
        self._images = image_origins(store.info, source)
        self._results = FrameCache(_RESULT_BYTES)
        self._final: set[tuple[Settings, int]] = set()  # results that no better one was to follow
        self._seconds_per_frame: dict[Preset, float] = {}
        self._profile: Path | None = None
        self._last_survey: tuple[object, Survey] | None = None
        self._first_time = store.nearest(0, Cancellation())[1].time or 0

    def answer(self, request: ViewRequest, cancellation: Cancellation) -> Iterator[Answer]:
        """The input, a result, the noise in the region, any more results, and the run's time."""
        store = self._store
        number, frame = store.nearest(request.frame, cancellation)
        if request.saves:  # which is not to be lost to a newer request
            survey = self._survey(number, request.region, Cancellation())
            self._profile = save_profile(self._source, survey.profile().to_json())
            yield Answer("saved", {"path": str(self._profile), "warning": survey.warning()})
        profile = self._profile if request.uses_profile or request.saves else None
        painter = Painter(frame, self._info_at(number))
        about = {
            "source": self._source,
            "image": self._images[number][0] if len(self._images) > 1 else None,
            "count": store.count,
            "rate": float(store.info.rate),
            "size": painter.size,
            "sample_aspect": painter.display.sample_aspect,
            "notes": painter.display.notes,
            "is_compiled": is_compiled(),
            "command": command_for(self._source, store.info, request.settings, profile),
        }
        yield Answer("input", about | self._place(number, frame), (painter.paint(frame),))

        settings = fit_profile(load_profile(request.settings, profile), store.info)
        wanted = self._loop_from(number) if request.is_loop else range(number, number + 1)
        warnings: list[str] = []

        def results() -> Iterator[Answer]:
            for index, result in self._denoised(wanted, settings, cancellation, warnings.append):
                if not painter.fits(noisy := store.nearest(index, cancellation)[1]):
                    continue
                pictures = [painter.paint(noisy)] if request.is_loop else []
                if request.shows_removed:
                    pictures.append(painter.paint_removed(noisy, result))
                else:
                    pictures.append(painter.paint(result))
                found = {"sigma": result.sigma, "notes": [note.text for note in result.notes]}
                yield Answer("result", found | self._place(index, noisy), pictures)

        yield from islice(rest := results(), 1)
        if request.region:
            survey = self._survey(number, request.region, cancellation)
            sigma = {name: plane.sigma for name, plane in survey.planes.items()}
            yield Answer("region", {"sigma": sigma, "warning": survey.warning()})
        yield from rest
        yield Answer("complete", {"warnings": list(dict.fromkeys(warnings))})
        yield Answer("time", {"seconds": self._time(number, request.settings, cancellation)})

    def _info_at(self, number: int) -> VideoInfo:
        return self._images[number][1] if self._images else self._store.info

    def _place(self, number: int, frame: Frame) -> dict[str, Any]:
        return {"frame": number, "time": float((frame.time or 0) - self._first_time)}

    def _loop_from(self, number: int) -> range:
        """Near the end it begins earlier."""
        length = min(max(round(LOOP_SECONDS * self._store.info.rate), 2), MOST_LOOP_FRAMES)
        stop = min(number + length, self._store.count)
        return range(max(stop - length, 0), stop)

    def _denoised(
        self, wanted: range, settings: Settings, cancellation: Cancellation, warn: Warn
    ) -> Iterator[tuple[int, Frame]]:
        from vdenoise.preview.rendering import render

        keys = [(settings, number) for number in wanted]
        kept = list(filter(None, map(self._results.get, keys)))
        if len(kept) == len(keys) and self._final.issuperset(keys):
            yield from zip(wanted, kept, strict=True)
            return
        self._final.difference_update(keys)
        for number, result in render(self._store, wanted, settings, cancellation, warn):
            self._results.put((settings, number), result)
            yield number, result
        self._final.update(keys)

    def _survey(self, number: int, region: Region | None, cancellation: Cancellation) -> "Survey":
        from vdenoise.api.survey import Survey

        if not (self._last_survey and self._last_survey[0] == (number, region)):
            store, info = self._store, self._info_at(number)
            borders = region.borders(info) if region else NO_LETTERBOX
            # Near the end of a video it begins earlier. Stills may be unrelated.
            start = number if info.stills else max(min(number, store.count - LENGTH), 0)
            frames = excerpt_of(store.read(range(start, store.count), cancellation))
            self._last_survey = (number, region), Survey(info, [frames], borders)
        return self._last_survey[1]

    def _time(self, number: int, settings: Settings, cancellation: Cancellation) -> float:
        store = self._store
        if settings.preset not in self._seconds_per_frame:
            start = max(min(number, store.count - LEAST_FRAMES), 0)
            suffix = output_suffix(self._source, store.info)
            self._seconds_per_frame[settings.preset] = seconds_per_frame(
                store.path, start, suffix, Settings(settings.preset), cancellation
            )
        return self._seconds_per_frame[settings.preset] * store.count
