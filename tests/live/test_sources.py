import functools
import threading
import time
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import cv2
import numpy as np
import pytest

import vdenoise
from tests.live.runs import Run
from tests.videos import CLEAN_SAMPLE, NOISY_SAMPLE, make, probe, psnr, read_frames, times
from tools.cameras import film, read_number

pytestmark = pytest.mark.usefixtures("compiled", "needs_ffmpeg")


def test_a_file_is_denoised_at_its_own_pace():
    clean, noisy, moments = read_frames(CLEAN_SAMPLE), read_frames(NOISY_SAMPLE), []
    with Run(NOISY_SAMPLE, on_frame=lambda frame: moments.append(time.monotonic())) as run:
        run.until(run.has_ended)
    assert run.summary.frames + run.summary.dropped == 48
    assert run.times[-1] >= 1.95
    assert moments[-1] - moments[0] > run.times[-1] - run.times[0] - run.summary.delay_max - 0.1
    truth = clean[-1].planes[0]
    assert psnr(truth, run.frames[-1].planes[0]) > psnr(truth, noisy[-1].planes[0]) + 4


def test_a_loop_ends_with_the_duration_at_the_size_and_rate_asked_for(tmp_path):
    source, output = make(tmp_path / "in.mkv", frames=5), tmp_path / "out.mkv"
    summary = vdenoise.denoise_live(source, output, loop=True, duration=1.2, size=(32, 20), rate=5)
    found = probe(output)
    assert (found["video"]["width"], found["video"]["height"]) == (32, 20)
    assert found["video"]["r_frame_rate"] == "5/1"
    assert 0.4 < summary.seconds < 1.2  # the file itself lasts 0.2 s
    assert summary.frames == len(found["frames"]) <= 7


def test_a_file_on_a_web_server_is_paced_and_ends(tmp_path):
    make(tmp_path / "in.mkv", frames=15)
    handler = functools.partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            summary = vdenoise.denoise_live(f"http://127.0.0.1:{server.server_port}/in.mkv")
        finally:
            server.shutdown()
    assert (summary.frames + summary.dropped, summary.reconnects) == (15, 0)
    assert summary.seconds >= 0.55


def test_times_and_the_rate_come_from_arrival_not_from_the_claim(serve, tmp_path):
    camera = serve("mjpeg", film((128, 72), 256), rate=8)
    assert cv2.VideoCapture(camera.url).get(cv2.CAP_PROP_FPS) == 25
    with Run(camera.url, tmp_path / "out.mkv") as run:
        run.more(16)
    found = probe(tmp_path / "out.mkv")
    sent = [camera.sent[read_number(frame.planes[0])] for frame in run.frames]
    assert times(found) == pytest.approx(np.subtract(run.times, run.times[0]), abs=0.001)
    assert np.polyfit(np.subtract(sent, sent[0]), times(found), 1)[0] == pytest.approx(1, abs=0.15)
    assert float(run.said("Denoising").split()[-2]) == pytest.approx(8, rel=0.3)


def test_a_decoder_holds_back_no_frames(serve):
    """FFmpeg's H.264 parser keeps one, until it sees the next begin."""
    camera = serve("rtsp", film((128, 72), 250), rate=25)

    def last_sent():
        return max(sent := dict(camera.sent), key=sent.get)

    with Run(camera.url) as run:
        camera.is_frozen = True
        run.until(lambda: (last_sent() - read_number(run.frames[-1].planes[0])) % 250 == 1)
        assert not run.warnings
        camera.is_frozen = False


def test_the_noise_estimate_follows_the_gain_within_five_frames(serve):
    dim = [(picture * 0.6).astype(np.uint8) for picture in film((256, 144), 40, sigma=4)]
    camera = serve("mjpeg", dim[:20] + film((256, 144), 40, sigma=7)[20:], rate=20)
    checked = {False: 0, True: 0}

    def check():
        """Each frame that follows a change and four more frames at the new gain."""
        frames = list(run.frames)
        gains = [read_number(frame.planes[0] * 1.4) >= 20 for frame in frames]
        for index in range(5, len(frames)):
            if gains[index - 5 : index + 1] == [not gains[index]] + [gains[index]] * 5:
                checked[gains[index]] = frames[index - 1].sigma["y"]
        return all(checked.values())

    with Run(camera.url) as run:
        run.until(check)
    assert [checked[False], checked[True]] == pytest.approx([0.6 * 4, 7], rel=0.15)


def test_a_device_is_asked_for_the_size_and_the_rate(serve, monkeypatch):
    """No test machine has a webcam, so a stream that takes notes stands in for OpenCV's device."""
    camera, asked, real = serve("mjpeg"), {}, cv2.VideoCapture

    class Device:
        def __init__(self, *arguments):
            asked["device"], self._stream = arguments, real(camera.url)
            self.set = asked.__setitem__

        def __getattr__(self, name):
            return getattr(self._stream, name)

    monkeypatch.setattr(cv2, "VideoCapture", Device)
    with Run("/dev/null", size=(1280, 720), rate=15) as run:
        pass
    assert asked == {
        "device": ("/dev/null", cv2.CAP_V4L2),
        cv2.CAP_PROP_FOURCC: int.from_bytes(b"MJPG", "little"),
        cv2.CAP_PROP_FRAME_WIDTH: 1280,
        cv2.CAP_PROP_FRAME_HEIGHT: 720,
        cv2.CAP_PROP_FPS: 15,
    }
    assert run.warnings == ["/dev/null cannot give that size; it gives 128x72"]
    assert run.frames[0].planes[0].shape == (72, 128)


def test_a_noise_profile_is_used_and_held_against_the_footage(tmp_path):
    vdenoise.measure_file(NOISY_SAMPLE, save=tmp_path / "noise.json")
    with Run(CLEAN_SAMPLE, loop=True, noise_profile=tmp_path / "noise.json") as run:
        run.warned("the noise profile does not match this footage")
    assert run.summary.sigma > 3  # the clean sample's own is under 1
