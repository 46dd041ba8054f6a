"""A source's own samples and tags reach the recording, while callbacks get the standard picture."""

import av
import numpy as np
import pytest

import vdenoise
from tests.live.runs import HUNG_SECONDS, Run
from tests.videos import ffmpeg, make, probe, psnr, read_frames, samples, side_data
from tools.cameras import film
from vdenoise import pipeline
from vdenoise.compute import queues
from vdenoise.live import pictures
from vdenoise.live.capture import feed

pytestmark = pytest.mark.usefixtures("compiled", "needs_ffmpeg")
TAGS = ("pix_fmt", "color_range", "color_space", "color_transfer", "color_primaries")
TAGS += ("sample_aspect_ratio", "r_frame_rate")
BT709 = "scale=out_color_matrix=bt709", "-colorspace", "bt709", "-color_primaries", "bt709"
HLG = "scale=out_color_matrix=bt2020", "-colorspace", "bt2020nc", "-color_trc", "arib-std-b67"


@pytest.fixture(autouse=True)
def no_frame_is_dropped(monkeypatch):
    """However busy the machine is."""
    monkeypatch.setattr(queues, "STALE_SECONDS", HUNG_SECONDS)
    monkeypatch.setattr(pipeline, "READ_AHEAD", 100)
    monkeypatch.setattr(feed, "_MOST_WAITING", 100)


def copy(source, destination, **options):
    frames, quiet = [], {"on_warning": print}
    vdenoise.denoise_live(
        source, destination, strength=0, on_frame=frames.append, **options, **quiet
    )
    return frames


def shown(path, size):
    """The frames as a player shows them."""
    return np.frombuffer(samples(path, "bgr24"), np.uint8).reshape(-1, size[1], size[0], 3)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mp4", ("-pix_fmt", "yuv420p", "-vf", *BT709)),
        ("a.mkv", ("-pix_fmt", "yuv420p10le", "-vf", *HLG)),
        ("a.mp4", ("-pix_fmt", "yuv444p", "-vf", "setsar=4/3")),
        ("a.ts", ("-pix_fmt", "yuv420p", "-vf", "setfield=tff", "-flags", "+ildct")),
        ("a.mkv", ("-c:v", "ffv1", "-pix_fmt", "yuv422p", "-vf", "scale=out_range=pc")),
        ("a.mkv", ("-c:v", "ffv1", "-pix_fmt", "gray")),
    ],
)
def test_a_lossless_recording_equals_the_input(tmp_path, name, options):
    source, output = make(tmp_path / name, *options, frames=4), tmp_path / "out.mkv"
    frames = copy(source, output, codec="ffv1")
    assert samples(output) == samples(source)
    before, after = probe(source), probe(output)
    given = {tag: before["video"][tag] for tag in TAGS if tag in before["video"]}
    assert {"sample_aspect_ratio": "1:1", **after["video"]}.items() >= given.items()
    assert after["frames"][0]["interlaced_frame"] == before["frames"][0]["interlaced_frame"]
    assert {(frame.format, *frame.sigma) for frame in frames} == {(pictures.FORMAT, *"yuv")}
    grey = [
        np.mean(each, axis=3)
        for each in (list(map(pictures.to_bgr, frames)), shown(source, (64, 48)))
    ]
    assert psnr(*grey) > 24
    assert grey[0].mean() == pytest.approx(grey[1].mean(), abs=2)


def test_a_callback_gets_the_colours_of_bt601_from_a_source_in_bt709(tmp_path):
    red = "-f", "lavfi", "-i", "color=red:size=64x48:duration=0.1,format=rgb24"
    ffmpeg(*red, "-c:v", "ffv1", "-pix_fmt", "yuv420p", "-vf", *BT709, source := tmp_path / "a.mkv")
    frames = copy(source, tmp_path / "out.mkv")
    means = [
        [p.mean() for p in each[0].planes] for each in (frames, read_frames(tmp_path / "out.mkv"))
    ]
    np.testing.assert_allclose(means, [[81, 90, 240], [63, 102, 240]], atol=2)


@pytest.mark.parametrize(
    ("degrees", "is_mirrored", "size"), [(0, True, (64, 48)), (90, False, (48, 64))]
)
def test_the_orientation_is_kept_or_applied(tmp_path, degrees, is_mirrored, size):
    with av.open(source := tmp_path / "in.mp4", "w") as file:
        video = file.add_stream("libx264", 25, width=64, height=48)
        video.set_display_rotation(degrees, hflip=is_mirrored)
        for bgr in film((64, 48), 4, sigma=0):
            file.mux(video.encode(av.VideoFrame.from_ndarray(bgr, "bgr24")))
        file.mux(video.encode(None))
    frames = copy(source, [tmp_path / "a.mp4", tmp_path / "a.y4m"])
    copy(source, tmp_path / "a.ts")
    matrices = [side_data(probe(each))["displaymatrix"] for each in (source, tmp_path / "a.mp4")]
    assert matrices[0] == matrices[1]
    assert probe(tmp_path / "a.ts")["video"]["width"] == size[0]
    upright = shown(source, size)
    assert psnr(upright, list(map(pictures.to_bgr, frames))) > 28
    for name in ("a.mp4", "a.y4m", "a.ts"):
        assert np.abs(shown(tmp_path / name, size) - upright.astype(int)).mean() < 7


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4"])
def test_a_network_camera_s_own_samples_and_rate_are_recorded(serve, tmp_path, name):
    camera = serve("rtsp", rate=15)
    options = {"codec": "ffv1"} if name == "a.mkv" else {"crf": 0}
    with Run(camera.url, tmp_path / name, strength=0, **options) as run:
        run.more(10)
    (tmp_path / "sent.h264").write_bytes(b"".join(camera._packets))
    sent, recorded = (
        np.frombuffer(samples(tmp_path / each), np.uint8).reshape(-1, 128 * 108)
        for each in ("sent.h264", name)
    )
    assert {frame.tobytes() for frame in recorded} <= {frame.tobytes() for frame in sent}
    assert run.said("Denoising").endswith("at 15 fps")
    assert name != "a.mkv" or probe(tmp_path / name)["video"]["avg_frame_rate"] == "15/1"


def test_opencv_can_still_read_a_file(tmp_path):
    source = make(tmp_path / "in.mkv", "-c:v", "ffv1", "-pix_fmt", "yuv444p", frames=4)
    copy(source, tmp_path / "a.mkv", codec="ffv1", reader="opencv")
    assert probe(tmp_path / "a.mkv")["video"]["pix_fmt"] == "yuv420p"
    assert psnr(*(shown(each, (64, 48)).mean(axis=3) for each in (source, tmp_path / "a.mkv"))) > 24
