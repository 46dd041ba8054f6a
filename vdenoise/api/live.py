"""Denoise a camera for as long as it is wanted."""

import os
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vdenoise import kernels, pipeline
from vdenoise.api.arguments import checked
from vdenoise.engine import Engine
from vdenoise.errors import UsageError, issue_warning
from vdenoise.live.capture.address import Address, is_url, locate, without_secrets
from vdenoise.live.capture.camera import Camera
from vdenoise.live.capture.feed import Feed
from vdenoise.live.filter import LiveFilter, LiveFrame
from vdenoise.live.monitor import PipeStalled, RunMonitor
from vdenoise.live.options import PREVIEW_HOST, CaptureSettings
from vdenoise.live.outputs.fanout import Fanout
from vdenoise.live.outputs.recording import Recording
from vdenoise.live.outputs.virtual import VirtualCamera
from vdenoise.live.schema import summary_fields
from vdenoise.live.status import LiveStats, LiveStatus, LiveSummary
from vdenoise.live.warmup import load_kernels, preallocate
from vdenoise.media.base import PIPE, Warn
from vdenoise.media.opencv_settings import one_thread
from vdenoise.report.live import LiveReports
from vdenoise.report.reporting import FileName, Reports, report_names
from vdenoise.settings import Encoding, Settings

if TYPE_CHECKING:
    from vdenoise.live.preview.server import Preview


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
    capture, stop = CaptureSettings(size, rate, duration, loop), stop or threading.Event()
    stats, notify = LiveStats(on_warning or issue_warning), on_notice or _ignore

    # Check every name and option, before any file is made or the camera is opened.
    address = locate(source)
    if destination is None and (codec or crf is not None or rotate is not None):
        raise UsageError("a codec, a crf and rotation need a file to record to")
    if preview is None and host != PREVIEW_HOST:
        raise UsageError("a host is for the preview, which was not asked for")
    encoding = Encoding(codec, crf, threads=max(settings.thread_count // 2, 1))
    recording = _recording(destination, address, encoding, rotate, overwrite)
    live_reports = _reports(reports, address, recording, stats, overwrite)
    outputs = Fanout(recording, _virtual_camera(virtual_camera))

    with ExitStack() as whole_run, ExitStack() as until_running:
        whole_run.enter_context(one_thread)  # OpenCV's pool would spin on the engine's cores
        server = None if preview is None else whole_run.enter_context(_listen(host, preview))

        # Load the kernels first, so that no frame has to wait for them.
        if not kernels.is_compiled():
            _check_source(address, capture, notify)  # a wrong address should not cost the wait
            notify("Compiling for this machine. It happens once, and may take a minute.")
        engine = until_running.enter_context(Engine(settings, "deferred"))
        load_kernels(engine)

        # Open the source. The feed is closed here, since the pipeline cannot stop a source that is
        # waiting for its camera to come back.
        feed = whole_run.enter_context(closing(Feed(address, capture, stats, notify)))
        camera = Camera(feed, address, capture, stop, stats.warn)
        info, live_filter = camera.info, LiveFilter(settings, engine)
        preallocate(engine, info.width, info.height)

        # Open the outputs, now that the size and the rate are known.
        until_running.enter_context(closing(outputs)).open(info, stats.warn, notify)
        if on_status:
            on_status(stats.status())
        whole_run.enter_context(closing(live_reports)).open(info)
        notify(
            f"Denoising {address.name}: {info.width}x{info.height} at {float(info.rate):.4g} fps"
        )
        if server:
            server.serve(address.name, live_filter, stats)
            notify(f"Preview: {server.url}")

        # Run the pipeline that files use, under its real-time policy. It closes its own stages.
        pipe_stop = stop if outputs.has_pipe else None
        monitor = RunMonitor(camera, stats, live_reports, pipe_stop, on_frame, on_status)
        real_time = pipeline.RealTime(stats.drop, live_filter.note_lag, monitor.on_tick)
        until_running.pop_all()
        with suppress(PipeStalled):
            pipeline.run(camera, live_filter, outputs, monitor.on_written, real_time)
    return stats.summary()


def _recording(
    destination: FileName | None,
    address: Address,
    encoding: Encoding,
    rotate: float | None,
    overwrite: bool,
) -> Recording | None:
    if destination is None:
        return None
    path = None if destination == PIPE else _local_path(destination)
    return Recording(path, encoding, rotate, _file_status(address), overwrite)


def _reports(
    reports: Reports | None,
    address: Address,
    recording: Recording | None,
    stats: LiveStats,
    overwrite: bool,
) -> LiveReports:
    files = {"input": address.name}
    if recording:
        files["output"] = str(recording.path or "standard output")
    paths = [_local_path(name) for name in report_names(reports)]
    others = {
        "the input video": address.path,
        "the recording": recording.path if recording else None,
    }

    def summarize() -> dict[str, Any]:
        return {"files": files, **summary_fields(stats.summary())}

    return LiveReports(paths, _file_status(address), others, overwrite, summarize)


def _virtual_camera(choice: bool | str) -> VirtualCamera | None:
    return VirtualCamera(choice if isinstance(choice, str) else None) if choice else None


def _listen(host: str, port: int) -> "closing[Preview]":
    """Take the preview's port. The web server's library is loaded only if it is needed."""
    from vdenoise.live.preview.server import Preview

    return closing(Preview(host, port))


def _check_source(
    address: Address, capture: CaptureSettings, notify: Callable[[str], None]
) -> None:
    """Connect once, and raise an InputError if no picture comes."""
    with closing(Feed(address, capture, LiveStats(_ignore), notify)) as feed:
        feed.open()


def _file_status(address: Address) -> os.stat_result:
    """What identifies the input file, so that no output replaces it. A camera has no such file."""
    return (address.path or Path(os.devnull)).stat()


def _local_path(name: FileName) -> Path:
    if is_url(text := os.fspath(name)):
        raise UsageError(f"cannot write to {without_secrets(text)}: only the source can be a URL")
    return Path(name)


def _ignore(message: str) -> None:
    pass
