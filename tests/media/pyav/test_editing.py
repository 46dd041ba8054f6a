"""ProRes, DNxHR and MXF, as an editor needs them back."""

from contextlib import closing

import numpy as np
import pytest

from tests.videos import ffmpeg, make, pass_through, probe, psnr, samples, tracks
from vdenoise import UsageError
from vdenoise.media.base import Colour
from vdenoise.media.opening import open_source

pytestmark = pytest.mark.usefixtures("needs_ffmpeg")

SIZE = "256x128"
HDR = ["-colorspace", "bt2020nc", "-color_primaries", "bt2020", "-color_trc", "smpte2084"]
REEL = ["-timecode", "01:02:03:04", "-metadata", "reel_name=A001"]
REEL += ["-metadata:s:v", "reel_name=A001"]
KEPT = ("codec_name", "profile", "pix_fmt")


def prores(profile, pix_fmt="yuv422p10le"):
    return ["-c:v", "prores_ks", "-profile:v", profile, "-pix_fmt", pix_fmt]


def dnx(profile, pix_fmt="yuv422p"):
    return ["-c:v", "dnxhd", "-profile:v", profile, "-pix_fmt", pix_fmt]


def sound(seconds, rate=48_000, frequency=440):
    return ["-f", "lavfi", "-i", f"sine={frequency}:r={rate}:d={seconds}"]


def pcm(path, track=0):
    return np.frombuffer(ffmpeg("-i", path, "-map", f"0:a:{track}", "-f", "s16le", "-"), "<i2")


def all_tags(found):
    holders = [found["format"], *found["streams"]]
    return {key: value for each in holders for key, value in each.get("tags", {}).items()}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    path = tmp_path_factory.mktemp("editing") / "plain.mp4"
    return make(path, "-pix_fmt", "yuv420p", size=SIZE, frames=2)


@pytest.mark.parametrize(
    ("codec", "before", "after"),
    [
        (prores("lt"), "mov", "mov"),
        (prores("proxy"), "mov", "mxf"),
        (dnx("dnxhr_sq"), "mxf", "mxf"),
        (dnx("dnxhr_hqx", "yuv422p10le"), "mxf", "mov"),
        (dnx("dnxhr_444", "gbrp10le"), "mov", "mov"),
    ],
)
def test_an_editors_file_comes_back_as_it_went(tmp_path, codec, before, after):
    two = [*sound(0.12), *sound(0.12, frequency=1000)]
    layout = ["-map", "0", "-map", "1", "-map", "2", "-c:a", "pcm_s24le"]
    colour = [] if "gbrp10le" in codec else HDR
    options = [*codec, *colour, *REEL, *layout]
    source = make(tmp_path / f"in.{before}", *options, size=SIZE, frames=3, inputs=two)
    output = tmp_path / f"out.{after}"
    assert pass_through(source, output) == ""
    old, new = probe(source), probe(output)
    assert [new["video"].get(key) for key in KEPT] == [old["video"].get(key) for key in KEPT]
    if colour:  # FFmpeg's decoder of DNxHR says BT.709 whatever the container does
        with closing(open_source(output, "av", pytest.fail)) as again:
            assert again.info.colour == Colour(9, 9, 16, full_range=False)
        assert [new["video"][key] for key in ("color_primaries", "color_transfer")] == HDR[3::2]
    assert (all_tags(new)["timecode"], all_tags(new)["reel_name"]) == ("01:02:03:04", "A001")
    assert [each["codec_name"] for each in tracks(new, "audio")] == ["pcm_s24le"] * 2
    assert all(np.array_equal(pcm(output, each), pcm(source, each)) for each in (0, 1))
    pictures = (np.frombuffer(samples(each, "yuv422p"), "u1") for each in (source, output))
    assert psnr(*pictures) > 40


@pytest.mark.parametrize("suffix", ["mov", "mxf"])
def test_prores_keeps_its_alpha(tmp_path, suffix):
    ramp = ["-vf", "format=yuva444p,geq=lum=p(X\\,Y):a=X"]
    source = make(
        tmp_path / "in.mov", *ramp, *prores("4444xq", "yuva444p10le"), size=SIZE, frames=2
    )
    warning = pass_through(source, output := tmp_path / f"out.{suffix}")
    assert "prores-4444xq" in warning and "converted to yuva444p10le" in warning
    assert probe(output)["video"]["profile"] == "XQ"
    old, new = (np.frombuffer(samples(each, "rgba"), "u1")[3::4] for each in (source, output))
    assert np.array_equal(new, old) and (new.min(), new.max()) == (0, 255)


def test_interlaced_dnxhd_keeps_its_compression_id(tmp_path):
    options = ["-c:v", "dnxhd", "-b:v", "120M", "-pix_fmt", "yuv422p", "-flags", "+ildct"]
    source = make(tmp_path / "in.mxf", "-vf", "setfield=tff", *options, size="1920x1080", frames=1)
    output = tmp_path / "out.mov"
    assert pass_through(source, output) == ""
    packet = ffmpeg("-i", output, "-c", "copy", "-f", "rawvideo", "-")
    assert int.from_bytes(packet[0x28:0x2C]) == 1242
    assert probe(output)["frames"][0]["interlaced_frame"]


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("a.mov", {"codec": "prores-422"}, ("Standard", "yuv422p10le")),
        ("a.mov", {"codec": "prores_4444"}, ("4444", "yuv444p12le")),
        ("a.mov", {"codec": "prores", "encoder_option": "profile=1"}, ("LT", "yuv422p10le")),
        ("a.mov", {"codec": "dnxhr-lb"}, ("DNXHR LB", "yuv422p")),
        ("a.mxf", {}, ("DNXHR HQ", "yuv422p")),
        ("a.mxf", {"depth": 10}, ("DNXHR HQX", "yuv422p10le")),
        ("a.mxf", {"pix_fmt": "yuv444p10le"}, ("DNXHR 444", "yuv444p10le")),
        ("a.mxf", {"crf": 20}, ("High", "yuv420p")),
    ],
)
def test_a_profile_is_chosen_by_name_or_by_picture(plain, tmp_path, name, options, expected):
    pass_through(plain, tmp_path / name, **options)
    found = probe(tmp_path / name)
    assert (found["video"]["profile"], found["video"]["pix_fmt"]) == expected
    assert len(found["frames"]) == 2


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.mov", {"codec": "prores-best"}, "the profiles are prores-422, prores-4444,"),
        ("a.mov", {"codec": "dnxhd-sq"}, "not 256x128; try dnxhr-sq"),
        (
            "a.mov",
            {"codec": "dnxhr-hq", "pix_fmt": "yuv422p10le"},
            "dnxhr-hq cannot hold yuv422p10",
        ),
        ("a.mov", {"codec": "prores", "bitrate": "9M"}, "prores takes no bitrate"),
        ("a.mov", {"codec": "prores", "encoder_option": "profile=x"}, "has no profile 'x'"),
        ("a.mp4", {"codec": "prores-lt"}, "mp4 files cannot hold prores-lt; try .mov"),
        ("a.mxf", {"codec": "hevc"}, "mxf files cannot hold hevc"),
    ],
)
def test_what_a_profile_cannot_hold_is_refused(plain, tmp_path, name, options, cause):
    with pytest.raises(UsageError, match=cause):
        pass_through(plain, tmp_path / name, on_progress=pytest.fail, **options)
    assert not list(tmp_path.iterdir())


def test_mxf_explains_a_frame_rate_and_dnxhr_a_size_before_denoising(tmp_path):
    source = make(tmp_path / "in.mp4", "-r", "15")
    with pytest.raises(UsageError, match="MXF cannot hold 15 frames a second"):
        pass_through(source, tmp_path / "out.mxf", on_progress=pytest.fail)
    with pytest.raises(UsageError, match="at least 256x120, not 64x48; try prores"):
        pass_through(source, tmp_path / "out.mov", codec="dnxhr", on_progress=pytest.fail)


def test_mxf_gets_every_frame_and_sound_in_step_though_it_has_no_timestamps(tmp_path):
    """The sound is first, compressed, at 44.1 kHz, late and short, and the video has a gap."""
    late = ["-itsoffset", "0.2", *sound(0.2, 44_100)]
    gap = ["-vf", "select='not(eq(n,3))'", "-vsync", "vfr", "-output_ts_offset", "8"]
    layout = ["-map", "1", "-map", "0", "-c:a", "flac"]
    source = make(tmp_path / "in.mkv", *gap, *layout, frames=20, inputs=late)
    warnings = pass_through(source, output := tmp_path / "out.mxf")
    assert "converted to pcm_s24le at 48000 Hz" in warnings
    assert len(probe(output)["frames"]) == 20
    heard = pcm(output)
    loud = np.flatnonzero(abs(heard) > 100)
    assert (loud[0], loud[-1]) == pytest.approx((9600, 19200), abs=50)
    assert len(heard) == 38_400


def test_what_dnxhr_in_mxf_loses_is_named(tmp_path):
    source = make(tmp_path / "in.mkv", "-vf", "setsar=4/3", size=SIZE, frames=1)
    warnings = pass_through(source, tmp_path / "out.mxf", field_order="bff")
    assert "lacks the sample aspect ratio 4/3" in warnings and "passes for progressive" in warnings


def test_full_range_is_limited_for_prores(tmp_path):
    source = make(tmp_path / "in.mkv", "-pix_fmt", "yuvj422p", "-c:v", "mjpeg", frames=1)
    assert "converted to limited range" in pass_through(source, tmp_path / "a.mov", codec="prores")
    pictures = (samples(each, "yuv422p") for each in (source, tmp_path / "a.mov"))
    assert psnr(*(np.frombuffer(each, "u1") for each in pictures)) > 40
