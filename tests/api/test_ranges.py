"""`start` and `end`: the frames, their context, the other tracks, and jobs."""

import json
import subprocess
from contextlib import closing
from fractions import Fraction

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from tests.jobs.clips import (
    UNTOUCHED,
    assert_same_frames,
    denoise,
    in_segments,
    long_clip,
    lumas,
    stop_at,
    write_gray,
)
from tests.videos import ffmpeg, make, pass_through, probe, psnr, read_frames, times, tracks
from vdenoise import UsageError
from vdenoise.cli.denoise import denoise as command
from vdenoise.media.pyav.read import index
from vdenoise.media.pyav.read.source import AvSource
from vdenoise.media.pyav.write.timecode import advance

pytestmark = pytest.mark.usefixtures("needs_ffmpeg")

OPEN_GOP = ["-pix_fmt", "yuv420p", "-x264-params", "open-gop=1:keyint=12:b-adapt=0:scenecut=0"]
NTSC = Fraction(30000, 1001)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("open_gop.mp4", OPEN_GOP),
        ("variable.mkv", [*OPEN_GOP, "-vf", "select='lt(mod(n*n,7),3)'", "-vsync", "vfr"]),
        ("late.ts", ["-c:v", "mpeg2video", "-bf", "2"]),
        ("b_frames.avi", ["-c:v", "mpeg4", "-bf", "2"]),
        ("bare.h264", OPEN_GOP),
    ],
)
def test_a_range_is_exact_to_the_frame_and_begins_at_0(tmp_path, name, options):
    source = make(tmp_path / name, *options, frames=90)
    whole = read_frames(source)
    wanted = [each for each in whole if 2.6 <= float(each.time - whole[0].time) < 3.19]
    pass_through(source, output := tmp_path / "out.mkv", start="0:02.6", end=3.2, codec="ffv1")
    assert np.array_equal(lumas(output), [each.planes[0] for each in wanted])
    assert times(probe(output)) == pytest.approx([each.time - wanted[0].time for each in wanted])


def test_a_range_decodes_only_what_is_near_it(tmp_path, monkeypatch):
    source = make(tmp_path / "in.mp4", *OPEN_GOP, frames=400)
    decoded, convert = [], AvSource._make_planar
    monkeypatch.setattr(AvSource, "_make_planar", lambda *a: decoded.append(1) or convert(*a))
    assert denoise(source, tmp_path / "out.mp4", "live", start="300f", end="305f").frames == 5
    assert len(decoded) < 100  # a preroll of 48, and the default CRF's trial


@pytest.mark.parametrize(
    ("name", "options"), [("a.mp4", OPEN_GOP), ("a.mxf", ["-c:v", "mpeg2video", "-bf", "2"])]
)
def test_a_large_files_index_comes_from_its_header(tmp_path, monkeypatch, name, options):
    source = make(tmp_path / name, *options, frames=100)
    expected = index.list_frames(source)
    monkeypatch.setattr(index, "LARGE_BYTES", 0)
    monkeypatch.setattr(index, "_list_from_packets", lambda path: "read through")
    assert index.list_frames(source) == expected and len(expected.times) == 100
    uneven = make(tmp_path / "b.mp4", "-vf", "select='not(eq(n,70))'", "-vsync", "vfr", frames=100)
    assert index.list_frames(uneven) == "read through"


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    """A still picture in noise, which context cleans the most, and the same without noise."""
    folder, random = tmp_path_factory.mktemp("ranges"), np.random.default_rng(0)
    picture = np.kron(random.integers(60, 200, (16, 16)), np.ones((4, 4)))
    clean = np.array([picture + number // 10 for number in range(200)])
    noisy = (clean + random.normal(0, 12, clean.shape)).round().astype("u1")
    return write_gray(folder / "noisy.y4m", noisy), write_gray(
        folder / "clean.y4m", clean.astype("u1")
    )


def test_the_ends_of_a_range_are_as_clean_as_in_the_whole_and_are_scored(scene, tmp_path):
    noisy, clean = scene
    whole = denoise(noisy, tmp_path / "whole.y4m", end="110f", reference=clean).report
    part = denoise(noisy, tmp_path / "part.y4m", start="70f", end="76f", reference=clean)
    assert part.warnings == ()
    scores = [
        psnr(*pair) for pair in zip(lumas(clean)[70:], lumas(tmp_path / "part.y4m"), strict=False)
    ]
    assert part.report.columns["psnr"] == pytest.approx(scores)
    assert scores == pytest.approx(list(whole.columns["psnr"][70:76]), abs=0.3)


def test_a_range_resumes_to_the_frames_of_a_single_pass(scene, tmp_path):
    options = {"start": "60f", "end": "150f", "reference": scene[1]}
    single = denoise(scene[0], tmp_path / "single.y4m", **options)

    def run(*arguments, **more):
        return in_segments(1, *arguments, **more)

    stop_at(60, scene[0], output := tmp_path / "job.y4m", run=run, **options)
    resumed = run(scene[0], output, **options)
    assert (resumed.frames, resumed.resumed >= 25, resumed.warnings) == (90, True, ())
    assert_same_frames(output, tmp_path / "single.y4m")
    assert resumed.report.frames == single.report.frames


def test_another_range_does_not_take_up_a_jobs_segments(scene, tmp_path):
    def run(*arguments, **more):
        return in_segments(1, *arguments, **UNTOUCHED, **more)

    stop_at(60, scene[0], output := tmp_path / "job.y4m", run=run, start="60f")
    summary = run(scene[0], output, start="61f")
    assert summary.resumed == 0 and "the settings have changed (start)" in summary.warnings[0]


@pytest.mark.parametrize("has_reference", [False, True])
def test_workers_share_a_range(tmp_path, has_reference):
    source = long_clip(tmp_path / "in.mp4", *OPEN_GOP, frames=500, rate=25)
    options = {**UNTOUCHED, "method": "multiframe", "reference": source if has_reference else None}
    summary = denoise(source, tmp_path / "out.y4m", start="330f", end="430f", jobs=2, **options)
    assert np.array_equal(lumas(tmp_path / "out.y4m"), lumas(source)[330:430])
    assert not [each for each in summary.warnings if "seek" in each]
    assert not has_reference or list(summary.report.columns["psnr"]) == [np.inf] * 100


def test_a_pipe_is_read_up_to_the_range(scene, tmp_path):
    def through_pipe(start):
        with (
            subprocess.Popen(["cat", scene[0]], stdout=subprocess.PIPE) as cat,
            closing(cat.stdout),
        ):
            name = f"/dev/fd/{cat.stdout.fileno()}"
            return denoise(name, tmp_path / "out.y4m", start=start, end=9, **UNTOUCHED)

    with pytest.raises(UsageError, match="start, frame 200, is past the end"):
        through_pipe(8)
    assert through_pipe(7.8).frames == 5
    assert np.array_equal(lumas(tmp_path / "out.y4m"), lumas(scene[0])[195:])


def test_damage_in_a_range_is_warned_of(tmp_path):
    whole = make(tmp_path / "whole.mkv", *OPEN_GOP, frames=100).read_bytes()
    (source := tmp_path / "cut.mkv").write_bytes(whole[:-1500])
    assert "cut.mkv is " in pass_through(source, tmp_path / "out.mkv", start=2.5)


@pytest.fixture(scope="module")
def programme(tmp_path_factory):
    """50 s with AAC, PCM, subtitles, chapters, a second video and a drop-frame timecode."""
    folder = tmp_path_factory.mktemp("programme")
    cues = [("01,000", "02,000"), ("39,000", "41,000"), ("41,500", "45,000"), ("46,000", "47,000")]
    text = (f"{n}\n00:00:{a} --> 00:00:{b}\ncue {n}\n\n" for n, (a, b) in enumerate(cues, 1))
    (folder / "cues.srt").write_text("".join(text))
    marks = enumerate([(0, 30), (30, 41), (41, 44), (44, 50)])
    chapters = (f"[CHAPTER]\nTIMEBASE=1/1\nSTART={a}\nEND={b}\ntitle=c{n}\n" for n, (a, b) in marks)
    (folder / "chapters.txt").write_text(";FFMETADATA1\n" + "".join(chapters))
    ffmpeg(
        *("-f", "lavfi", "-i", "testsrc=size=32x32:rate=30000/1001:duration=50"),
        *("-f", "lavfi", "-i", "aevalsrc=0.5*sin(40*t*t):s=8000:d=50"),
        *("-i", folder / "cues.srt", "-i", folder / "chapters.txt", "-map_chapters", "3"),
        *("-map", "0", "-map", "1", "-map", "1", "-map", "2", "-map", "0", "-g", "25"),
        *("-preset", "ultrafast", "-pix_fmt", "yuv420p", "-c:a:0", "aac", "-c:a:1", "pcm_s16le"),
        *("-c:s", "mov_text", "-timecode", "00:00:30;00", folder / "in.mov"),
    )
    return folder / "in.mov"


def heard(path, track):
    """From time 0 on, at 8 kHz."""
    steady = ["-af", "aresample=8000:async=1:first_pts=0:min_hard_comp=0.001"]
    sound = ffmpeg("-copyts", "-i", path, "-map", f"0:a:{track}", *steady, "-f", "s16le", "-")
    return np.frombuffer(sound, "<i2").astype(float)


@pytest.mark.parametrize("suffix", ["mov", "mkv", "webm"])
def test_the_other_tracks_are_cut_to_match(programme, tmp_path, suffix):
    """Frames 1200 to 1289 last from 40.04 s to 43.043 s."""
    pass_through(programme, output := tmp_path / f"out.{suffix}", start=40.02, end="1290f")
    found = probe(output)
    assert len(found["frames"]) == 90
    assert float(found["format"]["duration"]) == pytest.approx(3.003, abs=0.13)
    marks = [
        (e["tags"]["title"], float(e["start_time"]), float(e["end_time"]))
        for e in found["chapters"]
    ]
    assert marks == [
        ("c1", 0, pytest.approx(0.96)),
        ("c2", pytest.approx(0.96), pytest.approx(3.003)),
    ]
    cues = ffmpeg("-copyts", "-i", output, "-f", "srt", "-").decode()
    assert [line for line in cues.splitlines() if "-->" in line] == [
        "00:00:00,000 --> 00:00:00,960",
        "00:00:01,460 --> 00:00:03,003",
    ]
    tags = {key.lower(): value for key, value in found["video"]["tags"].items()}
    assert tags["timecode"] == "00:01:10;02"
    expected = heard(programme, 1)[320_320:344_344]
    for track in (0, 1):
        sound = heard(output, track)
        if track and suffix != "webm":
            assert np.array_equal(sound, expected)
        elif suffix == "mov":  # whose edit list cuts within a packet
            assert psnr(expected[:1000], sound[:1000], 2**15) > 25
        lags = np.correlate(sound[4000:20000], expected[4100:19900])
        assert abs(lags.argmax() - 100) <= 8  # a millisecond
    if suffix == "mov":
        assert [float(each["duration"]) for each in tracks(found, "video")] == [3.003] * 2


@pytest.mark.parametrize(
    ("timecode", "frames", "rate", "expected"),
    [
        ("01:00:00:00", 1501, 25, "01:01:00:01"),
        ("23:59:59:23", 1, Fraction(24000, 1001), "00:00:00:00"),
        ("00:00:59:29", 1, NTSC, "00:01:00:00"),
        ("00:00:59;29", 1, NTSC, "00:01:00;02"),
        ("00:09:59;29", 1, NTSC, "00:10:00;00"),
        ("00:00:00;00", 107_892, NTSC, "01:00:00;00"),
        ("00:00:59;59", 1, 2 * NTSC, "00:01:00;04"),
    ],
)
def test_a_timecode_counts_on(timecode, frames, rate, expected):
    assert advance(timecode, frames, rate) == expected


@given(st.integers(0, 10**6), st.integers(0, 10**6), st.sampled_from([NTSC, 2 * NTSC]))
def test_drop_frame_steps_add_up(first, second, rate):
    start = "00:58:30;07"
    assert advance(advance(start, first, rate), second, rate) == advance(
        start, first + second, rate
    )


def test_the_command_takes_a_range_and_an_encoders_settings(scene, tmp_path):
    flags = "--start 0:01 --end 30f --pix-fmt yuv420p --bitrate 99k --encoder-option g=2 --quiet"
    names = [str(scene[0]), str(tmp_path / "out.mp4"), "--report", str(tmp_path / "report.json")]
    result = CliRunner().invoke(command, [*names, *flags.split()], catch_exceptions=False)
    assert result.exit_code == 0
    assert [each["key_frame"] for each in probe(tmp_path / "out.mp4")["frames"]] == [1, 0, 1, 0, 1]
    assert b"bitrate=99 " in (tmp_path / "out.mp4").read_bytes()
    assert len(json.loads((tmp_path / "report.json").read_text())["frames"]) == 5
