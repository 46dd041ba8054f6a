from fractions import Fraction

import numpy as np
import pytest

from tests.cli.running import UNTOUCHED, run
from tests.videos import ffmpeg, make, pass_through, probe, psnr, samples, side_data, times, tone
from vdenoise import UsageError, VdenoiseError

pytestmark = pytest.mark.usefixtures("needs_ffmpeg")

TEN_FRAMES = pytest.approx([index / 25 for index in range(10)], abs=1e-4)


def lossless(folder, *options, pix_fmt="yuv420p", **picture):
    return make(folder / "in.mkv", "-c:v", "ffv1", "-pix_fmt", pix_fmt, *options, **picture)


def closeness(source, output):
    return psnr(*(np.frombuffer(samples(path, "yuv444p"), np.uint8) for path in (source, output)))


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".mov", ".webm", ".avi", ".flv", ".ts"])
def test_each_container_holds_the_picture_and_the_sound(tmp_path, suffix):
    source = lossless(tmp_path, "-c:a", "pcm_s16le", inputs=tone())
    output = tmp_path / f"out{suffix}"
    pass_through(source, output)
    found = times(probe(output))
    assert [time - found[0] for time in found] == TEN_FRAMES
    assert closeness(source, output) > 38
    sound = np.frombuffer(ffmpeg("-i", output, "-ar", "8000", "-f", "s16le", "-"), "<i2")
    assert len(sound) / 8000 == pytest.approx(0.4, abs=0.05)
    assert np.abs(np.fft.rfft(sound, 8000)).argmax() == 440


@pytest.mark.parametrize(
    ("codec", "name"),
    [*[(c, "out.mkv") for c in ("hevc", "vp9", "av1", "mpeg4", "mjpeg")], ("prores", "out.mov")],
)
def test_a_codec_can_be_chosen(tmp_path, capfd, codec, name):
    source = lossless(tmp_path, size="64x64")
    pass_through(source, tmp_path / name, codec=codec)
    assert capfd.readouterr() == ("", "")
    found = probe(tmp_path / name)
    assert found["video"]["codec_name"] == codec
    assert times(found) == TEN_FRAMES
    assert closeness(source, tmp_path / name) > 30


@pytest.mark.parametrize("frames", [1, 2, 3])
def test_a_very_short_hevc_clip_has_sound_timestamps(tmp_path, frames):
    pass_through(lossless(tmp_path, frames=frames), tmp_path / "out.mp4", codec="hevc")
    found = probe(tmp_path / "out.mp4")
    assert times(found) == pytest.approx([index / 25 for index in range(frames)])
    assert float(found["video"]["duration"]) == pytest.approx(frames / 25)


@pytest.mark.parametrize(
    ("pix_fmt", "size", "threads"), [("gray", "40x30", 1), ("yuv420p", "64x64", 17)]
)
def test_hevc_takes_a_narrow_picture_and_many_threads(tmp_path, pix_fmt, size, threads):
    source, output = lossless(tmp_path, pix_fmt=pix_fmt, size=size, frames=20), tmp_path / "o.mkv"
    options = ["--codec", "hevc", "--threads", threads, *UNTOUCHED]
    assert run("denoise", source, output, *options).returncode == 0  # a corrupt heap would abort
    assert probe(output)["video"]["codec_name"] == "hevc"
    assert closeness(source, output) > 38


@pytest.mark.parametrize("codec", ["h264_nvenc", "hevc_qsv", "h264_amf"])
def test_a_hardware_encoder_is_used_or_named(tmp_path, codec):
    source, output = lossless(tmp_path, size="256x256", frames=2), tmp_path / "out.mp4"
    try:
        pass_through(source, output, codec=codec)
    except VdenoiseError as error:
        assert str(error).startswith((f"cannot use {codec}: no such device", "there is no codec"))
        assert not output.exists()
    else:
        assert closeness(source, output) > 38


def test_crf_0_is_lossless_h264(tmp_path):
    source = lossless(tmp_path)
    pass_through(source, tmp_path / "out.mp4", crf=0)
    assert samples(tmp_path / "out.mp4") == samples(source)


@pytest.mark.parametrize(
    ("pix_fmt", "size", "name", "codec", "written"),
    [
        ("yuv420p", "1x1", "out.mp4", "vp9", "yuv420p"),
        ("yuv420p", "33x17", "out.mov", "h264", "yuv444p"),
        ("yuv420p10le", "33x17", "out.mp4", "h264", "yuv444p10le"),
        ("yuv420p10le", "33x17", "out.mkv", "ffv1", "yuv420p10le"),
        ("yuv444p16le", "32x32", "out.mp4", "hevc", "yuv444p12le"),
        ("yuv411p", "32x32", "out.mov", "h264", "yuv422p"),
        ("yuva420p", "32x32", "out.mkv", "ffv1", "yuva420p"),
        ("gray", "32x32", "out.mkv", "hevc", "gray"),
        ("gray", "32x32", "out.webm", "vp9", "yuv420p"),
    ],
)
def test_the_default_codec_changes_the_picture_least(tmp_path, pix_fmt, size, name, codec, written):
    source = lossless(tmp_path, pix_fmt=pix_fmt, size=size, frames=2)
    warnings = pass_through(source, tmp_path / name)
    video = probe(tmp_path / name)["video"]
    assert (video["codec_name"], video["pix_fmt"]) == (codec, written)
    assert f"{video['width']}x{video['height']}" == size
    assert (f"converted to {written}" in warnings) == (written != pix_fmt)


@pytest.mark.parametrize(
    ("name", "codec"),
    [("out.mp4", "h264"), ("out.mov", None), ("out.mkv", None), ("out.mkv", "ffv1")],
)
@pytest.mark.parametrize("fields", ["tff", "bff"])
def test_tags_and_uneven_times_are_kept(tmp_path, name, codec, fields):
    source = make(
        tmp_path / "in.mp4",
        *("-vf", f"setsar=32/27,setfield={fields},setpts=PTS+(2+gte(N\\,7))/TB", "-vsync", "vfr"),
        *("-pix_fmt", "yuv422p10le", "-flags", "+ildct", "-color_range", "pc"),
        *("-colorspace", "bt709", "-color_primaries", "bt470bg", "-color_trc", "gamma28"),
    )
    warnings = pass_through(source, tmp_path / name, codec=codec)
    before, after = probe(source), probe(tmp_path / name)
    assert times(after) == pytest.approx(times(before), abs=1e-4)
    assert (warnings, after["video"]["sample_aspect_ratio"]) == ("", "32:27")
    for key in ("pix_fmt", "color_range", "color_space", "color_primaries"):
        assert after["video"][key] == before["video"][key]
    flags = {(frame["interlaced_frame"], frame["top_field_first"]) for frame in after["frames"]}
    assert flags == {(1, fields == "tff")}


def test_hdr10_metadata_is_kept_or_named(tmp_path):
    display = "G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50)"
    source = make(
        tmp_path / "in.mp4",
        *("-c:v", "libx265", "-pix_fmt", "yuv420p10le", "-color_trc", "smpte2084"),
        *("-x265-params", f"log-level=none:master-display={display}:max-cll=900,300"),
        size="64x64",
    )
    for codec in ("hevc", "h264"):
        assert pass_through(source, tmp_path / f"{codec}.mp4", codec=codec) == ""
        # An old ffprobe reads these from HEVC only, so look at H.264 through a second pass.
        pass_through(tmp_path / f"{codec}.mp4", tmp_path / "again.mp4", overwrite=True)
        found = side_data(probe(tmp_path / "again.mp4"))
        assert (found["red_x"], found["green_y"]) == ("34000/50000", "34500/50000")
        assert (found["min_luminance"], found["max_content"]) == ("50/10000", 900)
    assert "HDR10" in pass_through(source, tmp_path / "out.avi", codec="ffv1")
    for name, codec in (("ffv1.mkv", "ffv1"), ("vp9.mp4", "vp9"), ("prores.mov", "prores")):
        assert "HDR10" not in pass_through(source, tmp_path / name, codec=codec)
        found = probe(tmp_path / name)
        header = {key: Fraction(v) for key, v in side_data(found).items() if "type" not in key}
        assert (header["red_x"], header["blue_y"]) == (Fraction("0.68"), Fraction("0.06"))
        assert (header["min_luminance"], header["max_luminance"]) == (Fraction("0.005"), 1000)
        assert (header["max_content"], header["max_average"]) == (900, 300)
        assert times(found) == TEN_FRAMES


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("out.xyz", {}, "must end in one of"),
        ("out.mp4", {"codec": "nothing"}, "no codec 'nothing'"),
        ("out.mp4", {"codec": "aac"}, "no codec 'aac'"),
        ("out.webm", {"codec": "h264"}, "cannot hold h264"),
        ("out.mp4", {"crf": 52}, "between 0 and 51"),
        ("out.mkv", {"codec": "ffv1", "crf": 9}, "takes no crf"),
        ("out.y4m", {"crf": 9}, "not compressed"),
    ],
)
def test_an_impossible_encoding_is_refused(tmp_path, name, options, cause):
    source = lossless(tmp_path, frames=1)
    with pytest.raises(UsageError, match=cause):
        pass_through(source, tmp_path / name, **options)
    assert list(tmp_path.iterdir()) == [source]


def test_prores_with_alpha_becomes_an_ffv1_that_older_players_decode(tmp_path):
    source = make(tmp_path / "in.mov", "-c:v", "prores_ks", "-pix_fmt", "yuva444p10le", frames=1)
    assert "converted to yuva444p16le" in pass_through(source, tmp_path / "out.mkv")
    assert closeness(source, tmp_path / "out.mkv") > 45
