"""Choose the CRF at which a clip comes out no larger than it went in, unless that would show.

A few excerpts are denoised and encoded at two CRFs. Both the logarithm of the size and the PSNR
are nearly linear in the CRF, so those two trials give the CRF at which each limit is reached.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING

from vdenoise.compute.heap import return_freed_memory
from vdenoise.compute.queues import Queue
from vdenoise.filters.choice import open_filter
from vdenoise.frame import Frame
from vdenoise.jobs.spec import JobSpec
from vdenoise.media.base import VideoInfo
from vdenoise.methods.settings import MethodSettings
from vdenoise.pipeline import run_stages
from vdenoise.settings import DEFAULT_CRF, Encoding, Settings

if TYPE_CHECKING:
    from vdenoise.media.pyav.read.excerpts import CodedFrame
    from vdenoise.media.pyav.write.containers import Container
    from vdenoise.media.pyav.write.trial import TrialResult

MOST_SIZE = 1.25
"""Of the output's video stream, over the input's."""

LEAST_PSNR = 43.0
"""Of the output against the lossless result, in dB. It wins where both cannot hold."""

# The trials miss the size by about a fifth, at worst by 60%, and the PSNR by about half a dB.
_AIMED_SIZE = 0.7
_PSNR_MARGIN = 0.4
_CLOSE_SIZES = (0.85, 2.5)  # between these, a tenth more bits may decide whether the limit holds

_INPUT_CODECS = ("h264", "hevc")
_TRIAL_CRFS = {"libx264": (14, 24), "libx264rgb": (14, 24), "libx265": (14, 24)}
_TRIAL_CRFS |= {"libvpx-vp9": (16, 36)}
_KEY_FRAME_INTERVAL = 250
_SETTLING_SHARE = 5  # the first fifth of an excerpt is less clean than a whole run's frames
_LEAST_SLOPE = 0.01  # for each step of the CRF, on a picture so plain that the CRF does nothing
_LEAST_ERROR = 1e-10


def plan_trial(spec: JobSpec) -> Callable[[], Encoding] | None:
    """What finds this clip's `default_crf`, if the user chose no codec, CRF or bit rate.

    Its encoding `is_quick` unless the size is close to its limit, and does not depend on the number
    of threads or jobs.
    """
    encoding, info = spec.encoding, spec.info
    if encoding.codec is not None or not info.origin:
        return None
    from vdenoise.media.pyav.read.excerpts import list_coded_frames
    from vdenoise.media.pyav.write.containers import CONTAINERS
    from vdenoise.media.pyav.write.encoders import choose_encoder
    from vdenoise.media.pyav.write.options import sets_the_rate

    if sets_the_rate(encoding) or not (container := CONTAINERS.get(spec.suffix)):
        return None
    crfs = _TRIAL_CRFS.get(choose_encoder(info, container, encoding).name)
    if not crfs or not (coded := list_coded_frames(info.origin, _INPUT_CODECS, info.span)):
        return None
    return partial(_run_trial, spec, info.origin, container, crfs, coded)


def _run_trial(
    spec: JobSpec,
    origin: Path,
    container: "Container",
    crfs: tuple[int, int],
    coded: "list[CodedFrame]",
) -> Encoding:
    from vdenoise.media.pyav.read.excerpts import ClipExcerpt, read_excerpts
    from vdenoise.media.pyav.write.trial import encode_trial

    encoding, info, excerpts = spec.encoding, spec.info, Queue[ClipExcerpt](1)
    sampled: list[CodedFrame] = []
    trials: dict[int, list[TrialResult]] = {crf: [] for crf in crfs}
    heights = []
    tried = [replace(encoding, default_crf=crf, is_quick=True) for crf in crfs]

    def decode() -> None:
        with closing(read_excerpts(origin, info, coded)) as found:
            for excerpt in found:
                excerpts.put(excerpt)
        excerpts.put(None)

    def try_out() -> None:
        open_filter(spec.settings, spec.method).close()  # Numba loads while the first is decoded
        for start, part, frames in iter(excerpts.get, None):
            settled = len(frames) // _SETTLING_SHARE if len(frames) < len(coded) else 0
            clean = _denoise(frames, part, spec.settings, spec.method)[settled:]
            sampled.extend(coded[start + settled : start + len(frames)])
            heights.append(part.height)
            with ThreadPoolExecutor(spec.settings.thread_count) as pool:
                results = pool.map(partial(encode_trial, clean, part, container), tried)
            for crf, result in zip(crfs, results, strict=True):
                trials[crf].append(result)

    run_stages([decode, try_out], [excerpts])
    return_freed_memory()
    scale = info.height / heights[-1]
    sizes = [scale * _predict_size(trials[crf], sampled, coded) for crf in crfs]
    psnrs = [_predict_psnr(trials[crf]) for crf in crfs]
    crf = fit_crf(crfs, sizes, psnrs)
    size = sizes[0] * (sizes[1] / sizes[0]) ** ((crf - crfs[0]) / (crfs[1] - crfs[0]))
    is_close = _CLOSE_SIZES[0] < size < _CLOSE_SIZES[1]
    return replace(encoding, default_crf=crf, is_quick=not is_close)


def fit_crf(crfs: Sequence[float], sizes: Sequence[float], psnrs: Sequence[float]) -> float:
    """The CRF to use, given the size over the input's and the PSNR at a lower and a higher one."""

    def crf_for(target: float, values: Sequence[float]) -> float:
        slope = max((values[0] - values[1]) / (crfs[1] - crfs[0]), _LEAST_SLOPE)
        return crfs[0] + (values[0] - target) / slope

    log_sizes = [math.log(size) for size in sizes]
    lowest, highest = crf_for(math.log(MOST_SIZE), log_sizes), crf_for(LEAST_PSNR, psnrs)
    crf = min(
        crf_for(math.log(_AIMED_SIZE), log_sizes),
        (lowest + 2 * highest) / 3,  # where the limits are close; the size is the less certain
        crf_for(LEAST_PSNR + _PSNR_MARGIN, psnrs),
        2 * crfs[1] - crfs[0],  # beyond which the lines say little
    )
    return max(round(2 * crf) / 2, DEFAULT_CRF)


def _denoise(
    frames: list[Frame], info: VideoInfo, settings: Settings, method: MethodSettings
) -> list[Frame]:
    """With the `live` preset, which foretells the others' size and PSNR as well as they do."""
    quick = replace(settings, preset="live")
    with closing(open_filter(quick, method, "overlapped", bool(info.field_order))) as denoiser:
        clean = [result for frame in frames for result in denoiser.push(frame)]
        return [*clean, *denoiser.flush()]


def _predict_size(
    results: "list[TrialResult]", sampled: "list[CodedFrame]", coded: "list[CodedFrame]"
) -> float:
    """Over the input's. The input's own packets tell how much busier the rest of the clip is."""
    key_frames = math.ceil(len(coded) / _KEY_FRAME_INTERVAL)
    key = fmean(each.sizes[0] for each in results)
    other = fmean(fmean(each.sizes[1:] or each.sizes) for each in results)
    some, every = ([each.size for each in part if not each.is_key] for part in (sampled, coded))
    other *= fmean(every) / fmean(some) if some else 1
    return (key_frames * key + (len(coded) - key_frames) * other) / sum(c.size for c in coded)


def _predict_psnr(results: "list[TrialResult]") -> float:
    """Of luma, or of all planes if that is lower."""
    luma, whole = fmean(r.luma_error for r in results), fmean(r.error for r in results)
    return -10 * math.log10(max(luma, whole, _LEAST_ERROR))
