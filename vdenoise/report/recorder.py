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
class _Waiting:
    given: Frame
    clean: Frame | None
    is_cut: bool


class Recorder:
    """Sees each frame twice: as it goes into a filter, and on any thread as it comes out.

    Args:
        is_denoising: Whether the filter denoises, or only passes on a video that is compared.
        keeps_stills: Whether to hold on to a few frames for a page.
        first: The number of the first frame, for a segment of a longer video.
        witness: For such a segment, what the estimate has seen so far. It is kept up to date.
    """

    def __init__(
        self,
        info: VideoInfo,
        reference: "Reference | None",
        is_denoising: bool,
        keeps_stills: bool,
        first: int = 0,
        witness: "EvidenceCollector | None" = None,
    ) -> None:
        self.info, self.reference, self.stills = info, reference, StillPicker()
        self.is_denoising, self._keeps_stills = is_denoising, keeps_stills
        self.first, self._witness = first, witness
        self._waiting: deque[_Waiting] = deque()
        self._held: Frame | None = None
        self._table = Table()

    def expect(self, frame: Frame) -> None:
        """Take the frame that is going in."""
        clean, is_cut = self.reference.pair(frame) if self.reference else (None, False)
        self.expect_pair(frame, clean, is_cut)

    def expect_pair(self, frame: Frame, clean: Frame | None, is_cut: bool) -> None:
        """The same, with what `Reference.pair` gave for it."""
        self._waiting.append(_Waiting(frame, clean, is_cut))

    def warm_up(self, given: Frame, result: Frame) -> None:
        """Let the estimate settle on a frame from before the first."""
        self._estimator.estimate(given, result, None)

    def record(self, result: Frame) -> None:
        """Take the next frame that came out. It is scored once the one after it is known."""
        if self._held:
            self._score(self._held, result)
        self._held = result

    def _score(self, result: Frame, following: Frame | None) -> None:
        waiting, index = self._waiting.popleft(), self.first + len(self._table)
        time = index / self.info.rate if result.time is None else result.time
        row = {"frame": index, "time": float(time)}
        is_cut = result.findings.is_cut if result.findings else waiting.is_cut
        row["scene_cut"] = is_cut or (index > 0 and waiting.given.starts_anew)
        if waiting.clean:
            from vdenoise.report.scores import metrics  # loads OpenCV, so only if needed

            row |= metrics.scores(waiting.clean, result)
            if self.is_denoising:
                row["input_psnr"] = metrics.psnrs(waiting.clean, waiting.given)["psnr"]
        if result.findings:
            row |= self._estimator.estimate(waiting.given, result, following)
        if result.sigma:
            row["sigma"] = result.sigma.get("y", sum(result.sigma.values()) / len(result.sigma))
        self._table.add(row)
        before = waiting.given if self.is_denoising else waiting.clean
        if self._keeps_stills and before:
            self.stills.offer(Still(index, before, result), row)

    @cached_property
    def _estimator(self) -> "Estimator":
        from vdenoise.report.estimate.estimator import Estimator  # late, as the engine is

        return Estimator(self._witness)

    def extend(self, columns: Columns) -> None:
        """In place of frames, take the `columns` of the next segment's recorder."""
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
