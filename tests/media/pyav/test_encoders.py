"""Pixel formats, bit rates and the encoders' own options."""

import shlex

import numpy as np
import pytest

import vdenoise
from tests.videos import (
    ffmpeg,
    make,
    pass_through,
    probe,
    read_frames,
    side_data,
    tone,
    y4m_bytes,
)
from vdenoise import UsageError

pytestmark = pytest.mark.usefixtures("needs_ffmpeg")


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    (path := tmp_path_factory.mktemp("encoders") / "in.y4m").write_bytes(
        y4m_bytes(6, 64, 64, "F25:1 C420mpeg2")
    )
    return path


@pytest.mark.parametrize(
    ("name", "pix_fmt", "codec"),
    [
        ("a.mp4", "yuv420p10le", "hevc"),
        ("a.mp4", "yuv444p", "h264"),
        ("a.mkv", "yuv422p16le", "ffv1"),
        ("a.ivf", "yuv420p10le", "av1"),
        ("a.y4m", "yuv444p12le", "rawvideo"),
        ("a.y4m", "gray", "rawvideo"),
    ],
)
def test_the_output_has_the_pixel_format_asked_for(clip, tmp_path, name, pix_fmt, codec):
    assert pass_through(clip, tmp_path / name, pix_fmt=pix_fmt) == ""
    found = probe(tmp_path / name)
    assert (found["video"]["codec_name"], found["video"]["pix_fmt"]) == (codec, pix_fmt)
    assert (len(found["frames"]), found["video"]["r_frame_rate"]) == (6, "25/1")


def test_a_deeper_pixel_format_is_denoised_at_its_depth_and_scored_so(clip, tmp_path):
    output = tmp_path / "out.y4m"
    summary = vdenoise.denoise_file(clip, output, "live", pix_fmt="yuv420p10", reference=clip)
    assert np.mean(read_frames(output)[-1].planes[0] % 4 != 0) > 0.5
    assert summary.report.columns["psnr"] == pytest.approx([28.1] * 6, abs=1)  # a deviation of 10


def test_ivf_names_the_sound_that_it_leaves_out(tmp_path):
    source = make(tmp_path / "in.mkv", "-pix_fmt", "yuv420p", inputs=tone())
    assert "left out: audio track 1" in pass_through(source, tmp_path / "a.ivf", codec="vp9")
    assert len(probe(tmp_path / "a.ivf")["frames"]) == 10


def test_options_reach_the_encoder_and_replace_its_default_crf(clip, tmp_path):
    options = ["x264-params=ref=5", "x264-params=aq-mode=0", "preset=fast", "qp=30"]
    pass_through(clip, output := tmp_path / "out.mp4", encoder_option=options)
    settings = set(output.read_bytes().split())
    assert {b"ref=5", b"subme=6", b"rc=cqp", b"qp=30"} <= settings


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.mp4", {"encoder_option": "prest=slow"}, "no option 'prest'; did you mean preset?"),
        ("a.mp4", {"encoder_option": "ar=44100"}, "libx264 has no option 'ar'"),
        ("a.mp4", {"encoder_option": "x264-params=reff=5"}, "Error parsing option 'reff = 5'"),
        ("a.mp4", {"encoder_option": "preset=quick"}, "invalid preset 'quick'"),
        ("a.mp4", {"encoder_option": "maxrate=1M"}, "no bufsize, ignored"),
        ("a.mp4", {"encoder_option": "qp=20", "crf": 20}, "ignore all but one of crf and qp"),
        (
            "a.mkv",
            {"codec": "hevc", "encoder_option": "x265-params=reff=5"},
            "Unknown option: reff",
        ),
        ("a.ivf", {"encoder_option": "svtav1-params=tunee=0"}, "Error parsing option tunee"),
        ("a.mov", {"codec": "prores", "encoder_option": "g=12"}, "prores_ks has no option 'g'"),
        ("a.y4m", {"encoder_option": "g=12"}, "neither a bitrate nor encoder options"),
        ("a.mkv", {"codec": "ffv1", "bitrate": "1M"}, "ffv1 is lossless"),
        ("a.mkv", {"crf": 20, "bitrate": "1M"}, "a bitrate or a crf, not both"),
        ("a.mkv", {"pix_fmt": "yuv421p"}, "there is no pixel format 'yuv421p'"),
        ("a.mkv", {"codec": "av1", "pix_fmt": "yuv444p"}, "takes such as yuv420p, yuv420p10le"),
        ("a.y4m", {"pix_fmt": "rgb24"}, "Y4M cannot hold rgb24"),
        ("a.png", {"pix_fmt": "rgb24"}, "take no pix fmt"),
    ],
)
def test_what_would_be_ignored_is_refused_in_one_line(clip, tmp_path, capfd, name, options, cause):
    with pytest.raises(UsageError) as refusal:
        pass_through(clip, tmp_path / name, on_progress=pytest.fail, **options)
    assert cause in str(refusal.value) and "\n" not in str(refusal.value)
    assert (capfd.readouterr().err, list(tmp_path.iterdir())) == ("", [])


def test_the_flags_that_a_pipe_names_restore_its_tags(tmp_path):
    display = "G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50)"
    parameters = f"log-level=none:master-display={display}:max-cll=1000,400"
    hevc = ["-c:v", "libx265", "-pix_fmt", "yuv420p10le"]
    colour = ["-colorspace", "bt2020nc", "-color_primaries", "bt2020", "-color_trc", "smpte2084"]
    source = make(tmp_path / "in.mkv", *hevc, *colour, "-x265-params", parameters, frames=3)
    _, *advice = pass_through(source, piped := tmp_path / "out.y4m").splitlines()
    flags = {words[0]: words[1:] for words in (shlex.split(e.split(": ")[1]) for e in advice)}
    ffmpeg(*flags["ffmpeg"], *hevc, again := tmp_path / "again.mkv", stdin=piped.read_bytes())
    old, new = probe(source), probe(again)
    for key in ("color_space", "color_primaries", "color_transfer"):
        assert new["video"][key] == old["video"][key]
    assert side_data(new) == side_data(old) and side_data(new)["max_content"] == 1000
    assert flags["x265"][-4:] == ["--master-display", display, "--max-cll", "1000,400"]
    assert flags["SvtAv1EncApp"][-3] == (
        "G(0.265,0.69)B(0.15,0.06)R(0.68,0.32)WP(0.3127,0.329)L(1000,0.005)"
    )
