import json
import math
import socket
import threading
import time

import numpy as np
import pytest

import vdenoise
from tests.live.runs import Run, wait_for
from tests.videos import probe, times
from tools.cameras import film
from vdenoise.live.capture import feed, outage
from vdenoise.live.capture.address import locate
from vdenoise.live.capture.av_connection import open_stream
from vdenoise.live.capture.connection import OPEN_SECONDS, ConnectionFailed, ConnectionLost
from vdenoise.live.status import LiveStats

pytestmark = pytest.mark.usefixtures("needs_ffmpeg")
KINDS = ["rtsp", "mjpeg"]
READERS = [("rtsp", "av"), ("mjpeg", "av"), ("rtsp", "opencv")]


@pytest.mark.parametrize("kind", KINDS)
def test_a_closed_stream_goes_on_in_the_same_file_at_the_first_size(serve, tmp_path, kind):
    camera = serve(kind)
    with Run(camera.url, tmp_path / "out.mp4") as run:
        camera.show(film((192, 108), 30))
        camera.drop()
        run.said("is back")
        run.more(12)
    assert run.warnings == [
        f"{camera.url} has closed; reconnecting",
        f"{camera.url} has changed to 192x108; it is scaled to 128x72",
    ]
    found = probe(tmp_path / "out.mp4")
    assert times(found) == pytest.approx(np.subtract(run.times, run.times[0]), abs=0.001)
    assert {(frame["width"], frame["height"]) for frame in found["frames"]} == {(128, 72)}
    assert run.summary.reconnects == 1
    assert np.diff(run.times).max() < 3


@pytest.mark.parametrize("kind", KINDS)
def test_a_freeze_is_noticed_within_five_seconds_and_told_at_its_length(serve, tmp_path, kind):
    camera, statuses = serve(kind), []
    with Run(camera.url, on_status=statuses.append, reports=tmp_path / "r.json") as run:
        camera.is_frozen, frozen = True, time.monotonic()
        run.until(lambda: run.warnings)
        noticed = time.monotonic()
        run.until(lambda: not statuses[-1].is_connected)
        camera.is_frozen = False
        run.until(lambda: statuses[-1].is_connected)
        run.more(3)
    assert noticed - frozen < 5
    assert run.warnings == [f"{camera.url} has sent nothing for 4 seconds; reconnecting"]
    assert run.summary.reconnects == 1
    assert np.diff(run.times).max() > 3.5
    rows = json.loads((tmp_path / "r.json").read_text())["frames"]
    gap = np.diff([row["time"] for row in rows]).max()
    assert float(run.said("is back").split()[-2]) == pytest.approx(gap, abs=0.5)
    states = {(status.is_connected, status.problem) for status in statuses}
    assert states == {(True, None), (False, "it sends no pictures")}


@pytest.mark.parametrize(("kind", "reader"), READERS)
def test_a_password_that_is_refused_later_is_named_as_the_cause(serve, monkeypatch, kind, reader):
    monkeypatch.setattr(outage, "FIRST_DIAGNOSIS", 0)
    monkeypatch.setattr(outage, "NEXT_DIAGNOSIS", 0)
    camera, statuses = serve(kind, login="admin:sesame"), []
    cause = "the user name or the password is wrong or missing"
    url = camera.url.replace("://", "://admin:sesame@")
    with Run(url, on_status=statuses.append, reader=reader) as run:
        camera.require("admin:another")
        camera.drop()
        run.until(lambda: statuses[-1].problem == cause)
        camera.require("admin:sesame")
        run.until(lambda: statuses[-1].reconnects)
    assert run.warnings == [
        f"{camera.url} has closed; reconnecting",
        f"cannot reconnect to {camera.url}: {cause}; still trying",
    ]
    assert statuses[-1].problem is None
    assert "sesame" not in repr((statuses, run.notices, run.summary))


def test_each_cause_is_told_once_and_a_camera_that_has_just_come_back_is_not_blamed(
    serve, monkeypatch
):
    monkeypatch.setattr(outage, "FIRST_DIAGNOSIS", 0)
    monkeypatch.setattr(outage, "NEXT_DIAGNOSIS", 0)
    camera, warnings = serve("mjpeg", rate=200), []
    stats = LiveStats(warnings.append)
    down = outage.Outage(locate(camera.url), ConnectionLost("has frozen"), 0, stats, print)
    for camera.is_busy in (True, True, False, True):
        down.note_failure(time.perf_counter())
        assert "5XX" in stats.status().problem.upper()
    down.note_failure(time.perf_counter() - OPEN_SECONDS)
    assert stats.status().problem == "it sends no pictures"
    assert len(warnings) == 2


def test_retries_begin_at_once_and_then_back_off(serve, monkeypatch):
    camera, pauses = serve("mjpeg"), []

    class Unwaited(threading.Event):
        def wait(self, seconds):
            pauses.append(seconds)
            camera.is_busy = len(pauses) < 7
            return self.is_set()

    def open_noting(self, real=feed.Feed.open):
        self._closed = Unwaited()
        return real(self)

    monkeypatch.setattr(feed.Feed, "open", open_noting)
    monkeypatch.setattr(outage, "FIRST_DIAGNOSIS", math.inf)
    with Run(camera.url) as run:
        camera.drop()
        run.said("is back")
    assert pauses == [0, 0.25, 0.5, 1, 2, 2, 2]
    assert (len(camera.requests), run.summary.reconnects) == (8, 1)


def test_the_duration_ends_a_run_whose_camera_is_gone(serve):
    camera = serve("mjpeg")
    with Run(camera.url, duration=1) as run:
        camera.is_busy = True
        camera.drop()
        run.until(run.has_ended)
    wait_for(lambda: "vdenoise-capture" not in [each.name for each in threading.enumerate()])
    assert run.summary.reconnects == 0


def test_an_interrupt_while_the_camera_is_gone_keeps_everything_and_leaves_no_thread(
    serve, tmp_path
):
    camera, report = serve("mjpeg"), tmp_path / "r.json"

    def interrupt(status):
        if status.frames and not camera.is_busy:
            camera.is_busy = True
            camera.drop()
        if not status.is_connected:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), pytest.warns(vdenoise.VdenoiseWarning, match="closed"):
        vdenoise.denoise_live(camera.url, tmp_path / "a.mkv", reports=report, on_status=interrupt)
    wait_for(lambda: not [each for each in threading.enumerate() if "vdenoise" in each.name])
    assert len(probe(tmp_path / "a.mkv")["frames"]) == len(json.loads(report.read_text())["frames"])


def test_a_server_that_never_answers_is_given_up_within_ten_seconds(compiled):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url, started = f"rtsp://127.0.0.1:{silent.getsockname()[1]}/video", time.monotonic()
        with pytest.raises(vdenoise.InputError, match=f"{url}: no picture came in 6 seconds"):
            vdenoise.denoise_live(url)
        assert time.monotonic() - started < 10


@pytest.mark.parametrize("scheme", ["rtsp", "http", "rtmp"])
def test_silence_is_named_whatever_error_the_timeout_turns_into(scheme):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = locate(f"{scheme}://127.0.0.1:{silent.getsockname()[1]}/video")
        with pytest.raises(ConnectionFailed, match="it sends no pictures"):
            open_stream(address, False, 0.3)


@pytest.mark.parametrize(("kind", "reader"), READERS)
def test_a_refusal_names_its_cause(serve, kind, reader):
    url = serve(kind, login="admin:right").url
    with pytest.raises(vdenoise.InputError, match="the user name or the password is wrong"):
        vdenoise.denoise_live(url.replace("://", "://admin:wrong@"), reader=reader)
    with pytest.raises(vdenoise.InputError, match=r"videos: .*404"):
        vdenoise.denoise_live(url.replace("://", "://admin:right@") + "s", reader=reader)
