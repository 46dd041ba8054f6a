"""Denoise a camera for as long as it is wanted."""

import os
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vdenoise import kernels, pipeline
from vdenoise.api.arguments import checked
from vdenoise.api.profiles import fit_profile, load_profile, watch_profile
from vdenoise.engine import Engine
from vdenoise.errors import UsageError, issue_warning
from vdenoise.live.capture.address import Address, is_url, locate, without_secrets
from vdenoise.live.capture.camera import Camera
from vdenoise.live.capture.feed import Feed
from vdenoise.live.filter import LiveFilter, LiveFrame
from vdenoise.live.monitor import PipeStalled, RunMonitor
from vdenoise.live.options import PREVIEW_HOST, CaptureSettings
from vdenoise.live.outputs.choice import OutputSettings, choose_outputs
from vdenoise.live.outputs.rotation import dated_name
from vdenoise.live.schema import summary_fields
from vdenoise.live.status import LiveStats, LiveStatus, LiveSummary
from vdenoise.live.warmup import load_kernels, preallocate
from vdenoise.media.base import Warn
from vdenoise.media.opencv_settings import one_thread
from vdenoise.report.live import LiveReports
from vdenoise.report.reporting import FileName, Reports, report_names
from vdenoise.report.writers.outputs import check_report_names
from vdenoise.settings import Bitrate, Encoding, Reader, Settings, parse_bitrate

if TYPE_CHECKING:
    from vdenoise.live.preview.server import Preview


@checked
def denoise_live(
    source: int | FileName,
    destination: FileName | Sequence[FileName] | None = None,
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
    audio: bool = False,
    bitrate: Bitrate | None = None,
    keep: str | None = None,
    reader: Reader = "av",
    noise_profile: FileName | None = None,
) -> LiveSummary:
    """Denoise a camera with the `live` preset, until `stop` is set or the duration is over.

    A source that freezes or closes is reconnected, and frames that the machine has no time for are
    dropped. However the run ends, even by KeyboardInterrupt, what it recorded and reported is kept.

    Args:
        source: A camera's index or device, an RTSP or HTTP address, or a file to play. In an
            address, `{VDENOISE_NAME}` stands for that environment variable, such as a password.
        destination: A `.mkv`, `.mp4`, `.mov`, `.webm`, `.ts` or `.y4m` file; "-" for Y4M on
            standard output; an `rtsp://`, `rtmp://` or `udp://` address; or a list of these.
        strength, chroma_strength, grain, sigma, noise_profile, threads: As for `denoise_file`.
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
        on_frame: Called from another thread with each frame that came out, as upright 8-bit 4:2:0
            planes with BT.601's matrix in the limited range.
        on_status: Called once the source is open, and then about twice a second.
        on_notice: Called with lines such as the preview's address, perhaps from another thread.
        on_warning: The same for warnings, which are otherwise issued as `VdenoiseWarning`.
        audio: Keep the sound.
        bitrate: The video's constant bits a second, such as "2M", in place of a `crf`.
        keep: Delete rotated recordings beyond an age or a total size, such as "7d" or "200G".
        reader: "opencv" reads streams and files as it does devices, by way of 8-bit BGR.

    Raises:
        UsageError: An option makes no sense.
        InputError: The source cannot be opened at the start.
        OutputError: An output exists or cannot be written, or the preview's port is taken. A run
            that rotates or restreams warns of a later failure instead, and keeps trying.

    Example:
        >>> denoise_live("rtsp://camera/main", "night.mkv", rotate=60).dropped  # doctest: +SKIP
    """
    settings = Settings.from_arguments({**locals(), "preset": "live"})
    settings = load_profile(settings, noise_profile)
    capture = CaptureSettings(size, rate, duration, loop, reader, audio)
    stop = stop or threading.Event()
    stats, notify = LiveStats(on_warning or issue_warning), on_notice or _ignore

    # Check every name and option, before any file is made or the camera is opened.
    address = locate(source)
    if audio and capture.uses_opencv(address):
        raise UsageError("OpenCV, which reads webcams, gives no sound, so audio does not apply")
    if preview is None and host != PREVIEW_HOST:
        raise UsageError("a host is for the preview, which was not asked for")
    encoding = Encoding(
        codec,
        crf,
        threads=max(settings.thread_count // 2, 1),
        is_for_delivery=codec is None,
        bitrate=parse_bitrate(bitrate),
    )
    names = [os.fspath(name) for name in report_names(destination)]
    wanted = OutputSettings(names, encoding, audio, rotate, keep, virtual_camera, overwrite)
    outputs = choose_outputs(wanted, _file_status(address), stats)
    live_reports = _reports(reports, address, wanted, stats, notify)

    with ExitStack() as whole_run, ExitStack() as until_running:
        whole_run.enter_context(one_thread)  # OpenCV's pool would spin on the engine's cores
        server = None if preview is None else whole_run.enter_context(_listen(host, preview))

        # Load the kernels first, so that no frame has to wait for them.
        if not kernels.is_compiled():
            _check_source(address, capture, notify)  # a wrong address should not cost the wait
            notify("Compiling for this machine. It happens once, and may take a minute.")
        with Engine(settings, "deferred") as engine:
            load_kernels(engine)

        # Open the source. The feed is closed here, since the pipeline cannot stop a source that is
        # waiting for its camera to come back.
        feed = whole_run.enter_context(closing(Feed(address, capture, stats, notify)))
        camera = Camera(feed, address, capture, stop, stats.warn)
        info = camera.info
        settings = fit_profile(settings, info)
        fields = range(2 if info.field_order else 1)
        engines = [until_running.enter_context(Engine(settings, "deferred")) for _ in fields]
        preallocate(engines[0], info)
        live_filter = LiveFilter(settings, *engines)

        # Open the outputs, now that the size and the rate are known.
        until_running.enter_context(closing(outputs)).open(camera, stats.warn, notify)
        if on_status:
            on_status(stats.status())
        whole_run.enter_context(closing(live_reports)).open(info)
        notify(
            f"Denoising {address.name}: {info.width}x{info.height} at {float(info.rate):.4g} fps"
        )
        if server:
            server.serve(address.name, info, live_filter, stats)
            notify(f"Preview: {server.url}")

        # Run the pipeline that files use, under its real-time policy. It closes its own stages.
        monitor = RunMonitor(
            camera, stats, live_reports, outputs, stop, notify, on_frame, on_status
        )
        real_time = pipeline.RealTime(stats.drop, live_filter.note_lag, monitor.on_tick)
        denoiser = watch_profile(live_filter, settings, stats.warn, bool(info.field_order))
        until_running.pop_all()
        with suppress(PipeStalled):
            pipeline.run(camera, denoiser, outputs, monitor.on_written, real_time)
    return stats.summary()


def _reports(
    reports: Reports | None,
    address: Address,
    outputs: OutputSettings,
    stats: LiveStats,
    notify: Callable[[str], None],
) -> LiveReports:
    """A service that is started again leaves its earlier reports, and dates the new ones."""
    files = {"input": address.name}
    if outputs.destinations:
        files["output"] = stats.status().outputs[0].name
    paths = [_local_path(name) for name in report_names(reports)]
    others = {"the input video": address.path}
    others |= {f"the recording {path}": path for path in outputs.paths}
    if outputs.is_service and not outputs.overwrite:
        check_report_names(paths, others)
        for index, path in enumerate(paths):
            if path.is_file():
                paths[index] = dated_name(path)
                notify(f"{path} is kept, and this run reports to {paths[index]}")

    def summarize() -> dict[str, Any]:
        return {"files": files, **summary_fields(stats.summary())}

    warn = stats.warn if outputs.is_service else None
    return LiveReports(paths, _file_status(address), others, outputs.overwrite, summarize, warn)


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
        raise UsageError(f"cannot write to {without_secrets(text)}: a report must be a file")
    return Path(name)


def _ignore(message: str) -> None:
    pass
