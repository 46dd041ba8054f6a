"""Segments join into the stream that one encoder would have written."""

from dataclasses import replace
from itertools import pairwise

import av
import numpy as np
import pytest

from tests.jobs.clips import (
    UNTOUCHED,
    assert_decodes_cleanly,
    assert_same_frames,
    denoise,
    in_segments,
    long_clip,
    single_pass,
    stop_at,
)
from tests.videos import ffmpeg, probe, read_frames, times, tone, tracks
from vdenoise import OutputError
from vdenoise.jobs.segment.parts import open_joiner

pytestmark = pytest.mark.usefixtures("needs_ffmpeg")

FORMATS = [
    *[(suffix, None) for suffix in (".mp4", ".mkv", ".mov", ".webm", ".avi", ".flv", ".ts")],
    *[(".mp4", "hevc"), (".ts", "hevc"), (".mp4", "av1"), (".mkv", "av1"), (".mov", "prores")],
    *[(".mkv", "ffv1"), (".avi", "mjpeg"), (".avi", "mpeg4"), (".mkv", "mpeg2video")],
]


@pytest.fixture(scope="module")
def uneven(tmp_path_factory):
    """Sound, a title and 74 frames, some of which are far apart and some close."""
    steps = "setpts='(N/25+0.3*floor((N+23)/24)-0.035*eq(mod(N,24),0)*gt(N,0))/TB'"
    timing = ["-vf", f"settb=1/1000,{steps}", "-vsync", "0", "-enc_time_base", "1/1000"]
    tags = ["-metadata", "title=Night", "-pix_fmt", "yuv420p"]
    path = tmp_path_factory.mktemp("uneven") / "uneven.mkv"
    return long_clip(path, *timing, *tags, frames=74, rate=25, size="64x64", inputs=tone(4))


def luma_errors(source, output):
    """Of every frame of the output against every frame of the source."""
    given, found = (
        np.array([frame.planes[0] / 2**frame.format.depth for frame in read_frames(path)])
        for path in (source, output)
    )
    return np.array([np.abs(given - frame).mean((1, 2)) for frame in found])


def packets(path):
    with av.open(path) as container:
        return [(p.pts, p.dts, p.is_keyframe) for p in container.demux(video=0) if p.size]


@pytest.mark.parametrize(("suffix", "codec"), FORMATS)
def test_every_container_and_codec(uneven, tmp_path, suffix, codec):
    whole, joined = tmp_path / f"whole{suffix}", tmp_path / f"joined{suffix}"
    expected = single_pass(uneven, whole, codec=codec, **UNTOUCHED)
    found = in_segments("1/2", uneven, joined, codec=codec, **UNTOUCHED)  # 24, 24, 24 and 2 frames

    assert sorted(found.warnings) == sorted(expected.warnings)
    assert_decodes_cleanly(joined)
    before, after = probe(whole), probe(joined)
    assert times(after) == times(before)
    assert len(times(after)) == 74
    assert all(after["frames"][start]["key_frame"] for start in (24, 48, 72))
    assert after["format"].get("tags") == before["format"].get("tags")
    assert tracks(after, "audio") == tracks(before, "audio")
    assert float(after["format"]["duration"]) == pytest.approx(
        float(before["format"]["duration"]), abs=0.002
    )
    errors, expected_errors = luma_errors(uneven, joined), luma_errors(uneven, whole).diagonal()
    assert errors.argmin(1).tolist() == list(range(74))
    assert errors.diagonal().mean() <= 1.2 * expected_errors.mean()
    # Without B-frames, x264 spends ever less on a segment's last frames, which nothing refers to.
    most = 1.6 if (suffix, codec) == (".avi", None) else 1.3
    assert errors.diagonal().max() <= most * expected_errors.max()
    stamps = [(pts, dts) for pts, dts, _ in packets(joined) if dts is not None]
    assert all(earlier[1] < later[1] for earlier, later in pairwise(stamps))
    assert all(dts <= pts for pts, dts in stamps)


def test_b_frames_get_the_decoding_times_of_one_encoder(uneven, tmp_path):
    single_pass(uneven, tmp_path / "whole.mp4", **UNTOUCHED)
    in_segments("1/2", uneven, tmp_path / "joined.mp4", **UNTOUCHED)
    whole, joined = packets(tmp_path / "whole.mp4"), packets(tmp_path / "joined.mp4")
    assert any(earlier[0] > later[0] for earlier, later in pairwise(joined))
    assert [dts for _, dts, _ in joined] == [dts for _, dts, _ in whole]


@pytest.mark.parametrize("depth", [None, 10])
def test_y4m_is_the_same_byte_for_byte(uneven, tmp_path, depth):
    expected = single_pass(uneven, tmp_path / "whole.y4m", depth=depth, **UNTOUCHED)
    found = in_segments("1/2", uneven, tmp_path / "joined.y4m", depth=depth, **UNTOUCHED)
    assert (tmp_path / "joined.y4m").read_bytes() == (tmp_path / "whole.y4m").read_bytes()
    assert found.warnings == expected.warnings
    assert any("variable frame rate" in warning for warning in found.warnings)


def test_alpha_beside_vp9_is_kept(tmp_path):
    fade = "format=yuva420p,geq=lum='lum(X,Y)':a='3*N+X'"
    source = long_clip(tmp_path / "in.mkv", "-vf", fade, "-c:v", "ffv1", frames=50, rate=25)
    in_segments("1/2", source, tmp_path / "out.webm", **UNTOUCHED)
    given, found = ([f.planes[3] for f in read_frames(p)] for p in (source, tmp_path / "out.webm"))
    assert np.abs(np.subtract(given, found, dtype=int)).mean((1, 2)).max() < 1


def test_hevc_joins_whatever_threads_its_encoders_had(tmp_path):
    source, output = (
        long_clip(tmp_path / "in.mkv", size="64x128", frames=130, rate=2),
        tmp_path / "out.mp4",
    )
    stop_at(60, source, output, codec="hevc", crf=30, threads=1, **UNTOUCHED)
    assert denoise(source, output, codec="hevc", crf=30, threads=3, **UNTOUCHED).resumed == 48
    assert_decodes_cleanly(output)


def test_an_encoder_with_another_header_is_refused(uneven, tmp_path, monkeypatch):
    def other_joiner(output, spec, warn):
        return open_joiner(output, replace(spec, encoding=replace(spec.encoding, crf=30)), warn)

    monkeypatch.setattr("vdenoise.jobs.run.open_joiner", other_joiner)
    with pytest.raises(OutputError, match="another header"):
        in_segments("1/2", uneven, tmp_path / "out.mp4", **UNTOUCHED)
    assert not any(tmp_path.iterdir())


def test_subtitles_and_chapters_are_added_once(tmp_path):
    cues = tmp_path / "cues.srt"
    cues.write_text("1\n00:00:09,000 --> 00:00:12,000\nAcross a join\n")
    chapters = tmp_path / "chapters.txt"
    chapters.write_text(";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1\nSTART=5\nEND=30\ntitle=One\n")
    source = long_clip(tmp_path / "in.mkv", "-c:s", "srt", inputs=["-i", cues, "-i", chapters])
    denoise(source, tmp_path / "out.mkv", codec="ffv1", **UNTOUCHED)
    assert_same_frames(source, tmp_path / "out.mkv")
    assert ffmpeg("-i", tmp_path / "out.mkv", "-f", "srt", "-").strip() == cues.read_bytes().strip()
    assert [c["tags"]["title"] for c in probe(tmp_path / "out.mkv")["chapters"]] == ["One"]
