import json
import signal
import socket
import time
from itertools import islice
from urllib.request import urlopen

import av
import numpy as np
import psutil
import pytest

from tests.live.outputs import Outputs
from tests.live.runs import HUNG_SECONDS, Run, wait_for
from tests.videos import probe, samples
from tools.cameras import film
from vdenoise.live.outputs import restream

pytestmark = pytest.mark.usefixtures("needs_ffmpeg")


def watch(url, count):
    """The codecs that a viewer of the server is offered, and the luma of so many frames."""
    options = {"rtsp_transport": "tcp", "fpsprobesize": "0"}
    with av.open(url, container_options=options, timeout=HUNG_SECONDS) as stream:
        codecs = [each.codec_context.name for each in stream.streams]
        frames = islice(stream.decode(video=0), count)
        return codecs, [frame.to_ndarray().tobytes() for frame in frames]


def senders():
    return [each for each in psutil.Process().children() if "sender" in " ".join(each.cmdline())]


@pytest.mark.parametrize("protocol", ["rtsp", "rtmp"])
def test_the_receiver_gets_what_is_recorded_and_may_restart(serve, receive, tmp_path, protocol):
    camera, server = serve("rtsp", rate=10, beep_every=5), receive("me:sesame")
    login = {"rtsp": server.rtsp.replace("://", "://me:sesame@")}
    url = login.get(protocol, f"{server.rtmp}?user=me&pass=sesame")
    name, output = getattr(server, protocol), tmp_path / "a.mkv"
    server.stop()
    with Run(camera.url, [output, url], audio=True, preview=0) as run:

        def status():
            with urlopen(run.said("Preview").split()[-1] + "status") as answer:
                return json.load(answer)

        run.warned(f"cannot send to {name}: connection refused; still trying")
        assert (status()["is_healthy"], status()["is_connected"]) == (False, True)
        assert [each["problem"] for each in status()["outputs"]] == [None, "connection refused"]
        server.start()
        run.until(lambda: status()["is_healthy"])
        server.stop()
        server.start()
        run.until(lambda: status()["outputs"][1]["reconnects"] == 2)
        run.until(lambda: "is publishing" in server.log)
        codecs, seen = watch(server.rtsp, 5)
        assert "sesame" not in repr((status(), [each.cmdline() for each in senders()]))
    assert codecs == ["h264", "aac"]
    assert b"".join(seen) in samples(output)
    recording, sent = run.summary.outputs
    assert len(probe(output)["frames"]) == recording.frames == run.summary.frames
    assert (sent.name, sent.frames + sent.missed) == (name, run.summary.frames)
    assert "sesame" not in repr((run.notices, run.summary))
    assert not senders()


def test_a_refused_password_is_named_and_not_shown(receive):
    server = receive("me:right")
    sink = Outputs(server.rtsp.replace("://", "://me:sesame@"))
    sink.write([0])
    wait_for(lambda: sink.warnings)
    sink.finish()
    cause = "the user name or the password is wrong or missing"
    assert sink.warnings == [f"cannot send to {server.rtsp}: {cause}; still trying"]


@pytest.mark.parametrize("is_connected", [False, True])
def test_a_receiver_that_hangs_costs_the_recording_nothing(
    receive, tmp_path, monkeypatch, is_connected
):
    server, noise = receive(), film((640, 360), 2, sigma=20)
    sink, count = Outputs(tmp_path / "a.mkv", server.rtsp, size=(640, 360), crf=1), 0

    def write_until(condition):
        def step():
            nonlocal count
            sink.write([count / 2], noise[count % 2 :])
            sink.tend()
            count += 1
            time.sleep(0.05)
            return condition(sink.stats.status().outputs[1])

        wait_for(step)

    if is_connected:
        write_until(lambda sent: sent.frames)
    server.process.send_signal(signal.SIGSTOP)
    with monkeypatch.context() as impatient:
        impatient.setattr(restream, "ANSWER_SECONDS", 1)
        write_until(lambda sent: sent.problem == "it does not answer")
    server.process.send_signal(signal.SIGCONT)
    write_until(lambda sent: sent.reconnects)
    sink.finish()
    with av.open(tmp_path / "a.mkv") as file:
        assert sum(bool(each.size) for each in file.demux()) == count
    assert not senders()


def test_udp_gets_mpeg_ts_from_the_first_frame_in_a_form_that_receivers_take(tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        sink = Outputs(f"udp://127.0.0.1:{listener.getsockname()[1]}", size=(127, 71))
        sink.write(np.arange(8) / 10, [each[:71, :127] for each in film((128, 72), 8, sigma=0)])
        wait_for(lambda: sink.stats.status().outputs[0].frames == 8)
        sink.finish()
        listener.setblocking(False)
        with (tmp_path / "a.ts").open("wb") as file, pytest.raises(BlockingIOError):
            while True:
                file.write(listener.recv(1316))
    found = probe(tmp_path / "a.ts")
    assert [found["video"][key] for key in ("pix_fmt", "width", "height")] == ["yuv420p", 126, 70]
    assert len(found["frames"]) == 8
