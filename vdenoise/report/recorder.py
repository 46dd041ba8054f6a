"""Score frames as they pass, and make a report of them at the end."""

from collections import deque
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from vdenoise.frame import Frame
from vdenoise.media.base import VideoInfo
from vdenoise.report.stills import Still, StillPicker
from vdenoise.report.summary import summarize
from vdenoise.report.table import Columns, Report, Table

if TYPE_CHECKING:
    from vdenoise.report.estimate.estimator import Estimator
    from vdenoise.report.estimate.evidence import EvidenceCollector
    from vdenoise.report.scores.reference import Reference

_MEASURED = ("psnr", *(f"psnr_{plane}" for plane in "yuvrgb"), "ssim", "input_psnr")


@dataclass(frozen=True)
class _PendingFrame:
    given: Frame
    clean: Frame | None
    is_cut: bool


class Recorder:
    """Sees each frame twice: as it goes into a filter, and on any thread as it comes out.

    Args:
        is_denoising: Whether the filter denoises, or only passes on a video that is compared.
        keeps_stills: Whether to hold on to a few frames for a page.
        first: The number of the first frame, for a segment of a longer video.
        collector: For such a segment, the estimate's state so far. It is updated in place.
    """

    def __init__(
        self,
        info: VideoInfo,
        reference: "Reference | None",
        is_denoising: bool,
        keeps_stills: bool,
        first: int = 0,
        collector: "EvidenceCollector | None" = None,
    ) -> None:
        self.info, self.reference, self.stills = info, reference, StillPicker()
        self.is_denoising, self._keeps_stills = is_denoising, keeps_stills
        self.first, self._collector = first, collector
        self._pending: deque[_PendingFrame] = deque()
        self._held: Frame | None = None
        self._table = Table()

    def expect(self, frame: Frame) -> None:
        """Take the frame that is going in."""
        clean, is_cut = self.reference.pair(frame) if self.reference else (None, False)
        self.expect_pair(frame, clean, is_cut)

    def expect_pair(self, frame: Frame, clean: Frame | None, is_cut: bool) -> None:
        """Like `expect`, for a caller that has already called `Reference.pair`."""
        self._pending.append(_PendingFrame(frame, clean, is_cut))

    def warm_up(self, given: Frame, result: Frame) -> None:
        """Let the estimate settle on a preroll frame, which gets no row."""
        self._estimator.estimate(given, result, None)

    def record(self, result: Frame) -> None:
        """Take the next frame that came out. It is scored once the one after it is known."""
        if self._held:
            self._score(self._held, result)
        self._held = result

    def _score(self, result: Frame, following: Frame | None) -> None:
        pending, index = self._pending.popleft(), self.first + len(self._table)
        time = index / self.info.rate if result.time is None else result.time
        row = {"frame": index, "time": float(time)}
        is_cut = result.findings.is_cut if result.findings else pending.is_cut
        row["scene_cut"] = is_cut or (index > 0 and pending.given.starts_anew)
        if pending.clean:
            from vdenoise.report.scores import metrics  # loads OpenCV, so only if needed

            row |= metrics.scores(pending.clean, result)
            if self.is_denoising:
                row["input_psnr"] = metrics.psnrs(pending.clean, pending.given)["psnr"]
        if result.findings:
            row |= self._estimator.estimate(pending.given, result, following)
        if result.sigma:
            row["sigma"] = result.sigma.get("y", sum(result.sigma.values()) / len(result.sigma))
        self._table.add(row)
        before = pending.given if self.is_denoising else pending.clean
        if self._keeps_stills and before:
            self.stills.offer(Still(index, before, result), row)

    @cached_property
    def _estimator(self) -> "Estimator":
        from vdenoise.report.estimate.estimator import Estimator  # late, as the engine is

        return Estimator(self._collector)

    def extend(self, columns: Columns) -> None:
        """Append the `columns` that the next segment's recorder made."""
        self._table.extend(columns)

    def columns(self) -> Columns:
        """End the record. Scores against a reference that turned out wrong are left out."""
        if self._held:
            self._score(self._held, None)
            self._held = None
        if mismatch := self.reference and self.reference.mismatch:
            self._table.erase(_MEASURED, mismatch.start)
            if not self.is_denoising:
                self.stills.forget(mismatch.start)
        return self._table.columns()

    def report(self, files: dict[str, str], warnings: list[str]) -> Report:
        """End the record, and sum it up."""
        columns = self.columns()
        return Report({"files": files, **summarize(columns), "warnings": warnings}, columns)
