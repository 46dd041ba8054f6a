"""Denoise a camera for as long as it is wanted."""

import os
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from vdenoise import kernels, pipeline
from vdenoise.api.arguments import checked
from vdenoise.engine import Engine
from vdenoise.errors import UsageError, issue_warning
from vdenoise.live.capture.address import is_url, locate, without_secrets
from vdenoise.live.capture.camera import Camera
from vdenoise.live.capture.feed import Feed
from vdenoise.live.filter import LiveFilter, LiveFrame
from vdenoise.live.options import PREVIEW_HOST, Request
from vdenoise.live.outputs.fanout import Fanout
from vdenoise.live.outputs.recording import Recording
from vdenoise.live.outputs.reports import LiveReports
from vdenoise.live.outputs.virtual import VirtualCamera
from vdenoise.live.progress import Abandoned, Progress
from vdenoise.live.status import LiveStats, LiveStatus, LiveSummary
from vdenoise.live.warmup import load_kernels, take_memory
from vdenoise.media.base import PIPE, Warn
from vdenoise.media.opencv_settings import one_thread
from vdenoise.report.reporting import FileName, Reports
from vdenoise.settings import Encoding, Settings


@checked
def denoise_live(
    source: int | FileName,
    destination: FileName | None = None,
    *,
    strength: float = Settings.strength,
    chroma_strength: float | None = None,
    grain: float = Settings.grain,
    sigma: float | None = None,
    threads: int | None = None,
    size: tuple[int, int] | None = None,
    rate: float | None = None,
    duration: float | None = None,
    loop: bool = False,
    codec: str | None = None,
    crf: float | None = None,
    rotate: float | None = None,
    preview: int | None = None,
    host: str = PREVIEW_HOST,
    virtual_camera: bool | str = False,
    reports: Reports | None = None,
    overwrite: bool = False,
    stop: threading.Event | None = None,
    on_frame: Callable[[LiveFrame], None] | None = None,
    on_status: Callable[[LiveStatus], None] | None = None,
    on_notice: Callable[[str], None] | None = None,
    on_warning: Warn | None = None,
) -> LiveSummary:
    """Denoise a camera with the `live` preset, until `stop` is set or the duration is over.

    A source that freezes or closes is reconnected, and frames that the machine has no time for are
    dropped. However the run ends, even by KeyboardInterrupt, what it recorded and reported is kept.

    Args:
        source: A camera's index or device, an RTSP or HTTP address, or a file to play.
        destination: A `.mkv`, `.mp4`, `.mov`, `.webm`, `.ts` or `.y4m` file, or "-" for Y4M on
            standard output.
        strength, chroma_strength, grain, sigma, threads: As for `denoise_file`.
        size: The width and height. A device is asked for them, and other sources are scaled.
        rate: The most frames a second.
        duration: The seconds from the first frame to the end.
        loop: Play a file again and again.
        codec: `h264`, `hevc`, `vp9` or the lossless `ffv1`.
        crf: The encoder's constant rate factor; lower is better and larger.
        rotate: Begin a new file every so many minutes, named after the time.
        preview: The port of the preview page, or 0 for any free one.
        host: The address that the preview listens on.
        virtual_camera: True for the first free virtual camera, or the name of one.
        reports: Files for each frame's delay and noise: `.csv`, `.json`, `.html` or `.png`.
        overwrite: Replace an existing recording or report, once the source has opened.
        stop: Ends the run when any thread sets it.
        on_frame: Called from another thread with each frame that came out, as 4:2:0 planes.
        on_status: Called once the source is open, and then about twice a second.
        on_notice: Called with lines such as the preview's address, perhaps from another thread.
        on_warning: The same for warnings, which are otherwise issued as `VdenoiseWarning`.

    Raises:
        UsageError: An option makes no sense.
        InputError: The source cannot be opened at the start.
        OutputError: An output exists or cannot be written, or the preview's port is taken.

    Example:
        >>> denoise_live("rtsp://camera/main", "night.mkv", rotate=60).dropped  # doctest: +SKIP
    """
    settings = Settings.from_arguments({**locals(), "preset": "live"})
    request, stop = Request(size, rate, duration, loop), stop or threading.Event()
    stats, say = LiveStats(on_warning or issue_warning), on_notice or (lambda text: None)
    address = locate(source)
    if destination is None and (codec or crf is not None or rotate is not None):
        raise UsageError("a codec, a crf and rotation need a file to record to")
    if preview is None and host != PREVIEW_HOST:
        raise UsageError("a host is for the preview, which was not asked for")
    status, names = (address.path or Path(os.devnull)).stat(), {"input": address.name}
    recording, path = None, None if destination in (None, PIPE) else _file(destination or "")
    if destination is not None:
        encoding = Encoding(codec, crf, max(settings.thread_count // 2, 1))
        recording = Recording(path, encoding, rotate, status, overwrite)
        names["output"] = str(path or "standard output")
    wanted = [reports] if isinstance(reports, str | os.PathLike) else reports or ()
    others = {"the input video": address.path, "the recording": path}
    reporting = LiveReports(map(_file, wanted), status, others, overwrite, names, stats)
    device = virtual_camera if isinstance(virtual_camera, str) else None
    outlets = Fanout(recording, VirtualCamera(device) if virtual_camera else None)

    with ExitStack() as whole_run, ExitStack() as opened:
        whole_run.enter_context(one_thread)  # OpenCV's pool would spin on the engine's cores
        page = None
        if preview is not None:
            from vdenoise.live.preview.server import Preview

            page = whole_run.enter_context(closing(Preview(host, preview)))
        if not kernels.is_compiled():
            with closing(Feed(address, request, LiveStats(lambda text: None), say)) as trial:
                trial.open()  # so that a wrong address is not found only after the wait
            say("Compiling for this machine. It happens once, and may take a minute.")
        engine = opened.enter_context(Engine(settings, "deferred"))
        load_kernels(engine)
        # The pipeline cannot stop a source that is waiting for its camera to come back.
        feed = whole_run.enter_context(closing(Feed(address, request, stats, say)))
        camera = Camera(feed, address, request, stop, stats.warn)
        info, denoiser = camera.info, LiveFilter(settings, engine)
        take_memory(engine, info.width, info.height)
        opened.enter_context(closing(outlets)).open(info, stats.warn, say)
        if on_status:
            on_status(stats.status())
        whole_run.enter_context(closing(reporting)).open(info)
        say(f"Denoising {address.name}: {info.width}x{info.height} at {float(info.rate):.4g} fps")
        if page:
            page.serve(address.name, denoiser, stats)
            say(f"Preview: {page.url}")
        give_up = stop if outlets.has_pipe else None
        progress = Progress(camera, stats, reporting, give_up, on_frame, on_status)
        opened.pop_all()  # from here on, each stage of the pipeline closes its own
        real_time = pipeline.RealTime(stats.drop, denoiser.note_lag, progress.on_tick)
        with suppress(Abandoned):
            pipeline.run(camera, denoiser, outlets, progress.on_written, real_time)
    return stats.summary()


def _file(name: FileName) -> Path:
    if is_url(text := os.fspath(name)):
        raise UsageError(f"cannot write to {without_secrets(text)}: only the source can be a URL")
    return Path(name)
