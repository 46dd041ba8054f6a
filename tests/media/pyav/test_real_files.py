"""Files from phones, cameras and browsers keep what they had, or a warning says otherwise."""

from fractions import Fraction
from functools import cache

import pytest

from tests.videos import pass_through, probe, side_data, times, tracks
from vdenoise import InputError

pytestmark = pytest.mark.usefixtures("needs_ffmpeg")

# For each file, the words of every warning that is due, for both containers or for one.
WARNINGS = {
    "av1_10bit_hdr10.mp4": {},
    "gif_variable_delay.gif": {".mp4": ["without its alpha"]},
    "gray_rawvideo.avi": {".mp4": ["converted to yuv420p"]},
    "h264_444_10bit_odd.mp4": {".mp4": ["321x241, so the output is h264 in yuv444p10le"]},
    "h264_chapters.mkv": {".mp4": ["chroma reduced"]},
    "h264_cover_art.mkv": {".mp4": ["tags of track 1 (DESCRIPTION)"]},
    "h264_edit_list.mp4": {},
    "h264_flash.flv": {},
    "h264_interlaced_avchd.mts": {".mp4": ["subtitle track 2"]},
    "h264_interlaced_raw.h264": {},
    "h264_multitrack_subs.mp4": {".mkv": ["subtitle track 2", "subtitle track 5"]},
    "h264_rotate90.mov": {".mkv": ["data track 2 (mebx)", "rotation"]},
    "h264_sar2x1.mp4": {},
    "h264_start_8s.mp4": {},
    "h264_vfr_gap.mp4": {},
    "hevc_10bit_hlg_dovi.mov": {"": ["Dolby Vision"], ".mkv": ["data track 2", "rotation"]},
    "hevc_12bit_pq.mp4": {".mp4": ["12 bits, so the output is hevc"]},
    "hevc_mpegts.ts": {},
    "mjpeg_422_fullrange.avi": {
        ".mkv": ["chroma siting"],
        ".mp4": ["audio track 1 (pcm_s16le) is converted", "chroma reduced"],
    },
    "prores_422_10bit.mov": {".mp4": ["converted to yuv420p10le, with its chroma reduced"]},
    "vp9_alpha.webm": {".mp4": ["without its alpha", "audio track 1 (vorbis) is converted"]},
    "vp9_odd_size.webm": {".mp4": ["few players"]},
    "vp9_resolution_change.ivf": {"": ["frame 50"]},
    "vp9_vfr_no_duration.webm": {},
}
MILLISECOND = 0.00101

probe_once = cache(probe)


@pytest.mark.parametrize("suffix", [".mkv", ".mp4"])
@pytest.mark.parametrize("name", WARNINGS)
def test_nothing_is_lost_silently(test_data, tmp_path, name, suffix):
    source, output = test_data / "formats" / name, tmp_path / f"out{suffix}"
    is_slow = "av1" in name or "avchd" in name
    warnings = pass_through(source, output, crf=45 if is_slow else None)

    due = WARNINGS[name].get("", []) + WARNINGS[name].get(suffix, [])
    assert len(warnings.splitlines()) == len(due), warnings
    assert all(words in warnings for words in due), warnings
    before, after = probe_once(source), probe(output)
    check_frames(before, after)
    check_picture(before, after, warnings)
    check_tracks(before, after, warnings)
    assert chapters(after) == chapters(before)
    assert title(after["format"]) == title(before["format"])


def test_audio_alone_is_refused(test_data, tmp_path):
    with pytest.raises(InputError, match="no video track"):
        pass_through(test_data / "formats" / "audio_only.mp4", tmp_path / "out.mp4")


def check_frames(before, after):
    if "best_effort_timestamp_time" in before["frames"][0]:
        expected = times(before)
    else:
        expected = [index / 25 for index in range(len(before["frames"]))]
    assert times(after) == pytest.approx(expected, abs=MILLISECOND)
    for flag in ("interlaced_frame", "top_field_first"):
        assert after["frames"][0][flag] == before["frames"][0][flag]


def check_picture(before, after, warnings):
    old, new = before["frames"][0], after["frames"][0]
    assert (new["width"], new["height"]) == (old["width"], old["height"])
    if "plays everywhere" in warnings:
        assert f"converted to {new['pix_fmt'].replace('yuvj', 'yuv')}" in warnings
    elif "alpha" not in warnings:
        hidden_alpha = before["format"]["filename"].endswith("vp9_alpha.webm")
        assert new["pix_fmt"] == ("yuva420p" if hidden_alpha else old["pix_fmt"])
    for tag in ("color_range", "color_space", "color_primaries", "color_transfer"):
        if tag in before["video"]:
            assert after["video"].get(tag) == before["video"][tag], tag
    if "chroma_location" in before["video"] and "siting" not in warnings:
        assert after["video"]["chroma_location"] == before["video"]["chroma_location"]
    assert aspect(after) == aspect(before)
    old, new = side_data(before), side_data(after)
    for key in ("red_x", "green_y", "white_point_x", "max_luminance", "max_content", "max_average"):
        assert Fraction(new.get(key, 0)) == Fraction(old.get(key, 0)), key
    if "rotation" not in warnings:
        assert new.get("rotation") == old.get("rotation")


def check_tracks(before, after, warnings):
    left_out = "".join(line for line in warnings.splitlines() if "left out" in line)
    for kind in ("video", "audio", "subtitle"):
        kept = [t for t in tracks(before, kind) if f"{kind} track {t['index']}" not in left_out]
        for old, new in zip(kept, tracks(after, kind), strict=True):
            assert language(new) == language(old)
            assert new["disposition"]["attached_pic"] == old["disposition"]["attached_pic"]
            for key in ("channels", "sample_rate"):
                assert new.get(key) == old.get(key)
            if kind == "subtitle" or old is before["video"] or old["disposition"]["attached_pic"]:
                continue
            if f"track {old['index']}" not in warnings:
                assert new["codec_name"] == old["codec_name"]
                assert new["nb_read_packets"] == old["nb_read_packets"]
            # Priming samples, which some containers hide, may be shown before the start.
            assert -0.13 < float(new["start_time"]) - float(old["start_time"]) < 0.025


def aspect(found):
    return found["video"].get("sample_aspect_ratio", "1:1")


def language(stream):
    return stream.get("tags", {}).get("language", "und")


def title(thing):
    return {key.lower(): value for key, value in thing.get("tags", {}).items()}.get("title")


def chapters(found):
    return [(round(float(c["start_time"]), 3), title(c)) for c in found["chapters"]]
