import gc
import weakref
from datetime import datetime

import numpy as np
import pytest

import vdenoise
from tests.live.outputs import FILM, Outputs
from tests.videos import make, probe, psnr, read_frames, samples, times
from tools.cameras import film
from vdenoise.live.outputs import files, rotation
from vdenoise.live.outputs.muxer import PacketMuxer
from vdenoise.media.pyav.write.real_time import MUXER_OPTIONS

pytestmark = pytest.mark.usefixtures("needs_ffmpeg")


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("a.mkv", None),
        ("a.mp4", None),
        ("a.mov", None),
        ("a.webm", None),
        ("a.mp4", "hevc"),
        ("a.mkv", "ffv1"),
        ("a.ts", None),
    ],
)
def test_an_unfinished_file_plays_in_its_true_colours_and_times(tmp_path, name, codec):
    sink, seconds = Outputs(tmp_path / name, codec=codec), [0, 0.1, 0.25, 0.3, 1, 1.1, 1.2, 2, 3, 4]
    sink.write(seconds)
    found = probe(tmp_path / name)
    assert times(found)[:8] == pytest.approx(seconds[:8], abs=0.001)
    decoded = np.frombuffer(samples(tmp_path / name, "bgr24"), np.uint8).reshape(-1, 72, 128, 3)
    assert psnr(FILM[:8], decoded[:8]) > 29
    assert (found["video"]["color_space"], found["video"]["color_range"]) == ("smpte170m", "tv")
    sink.finish()
    assert times(probe(tmp_path / name)) == pytest.approx(seconds, abs=0.001)


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4"])
def test_a_recording_goes_on_after_an_outage_of_days(tmp_path, name):
    sink, seconds = Outputs(tmp_path / name), [0, 0.1, 300_000, 300_000.1]
    sink.write(seconds)
    sink.finish()
    assert times(probe(tmp_path / name)) == pytest.approx(seconds, abs=0.001)


@pytest.mark.parametrize("name", ["a.mp4", "a.y4m"])
def test_an_odd_size_is_kept(tmp_path, name):
    odd = [picture[:71, :127] for picture in FILM]
    sink = Outputs(tmp_path / name, size=(127, 71))
    sink.write([0, 0.1], odd)
    sink.finish()
    decoded = np.frombuffer(samples(tmp_path / name, "bgr24"), np.uint8).reshape(2, 71, 127, 3)
    assert psnr(odd[:2], decoded) > 27


@pytest.mark.parametrize(("width", "red"), [(640, [81, 90, 240]), (1280, [63, 102, 240])])
def test_y4m_has_the_matrix_that_players_assume_for_its_width(tmp_path, width, red):
    sink = Outputs(tmp_path / "a.y4m", size=(width, 8))
    sink.write([0], [np.full((8, width, 3), (0, 0, 255), np.uint8)])
    sink.finish()
    [frame] = read_frames(tmp_path / "a.y4m")
    assert [plane.mean() for plane in frame.planes] == pytest.approx(red, abs=1)


def test_rotation_loses_no_frame_and_replaces_no_file(tmp_path, monkeypatch):
    class Stopped:
        now = staticmethod(lambda: datetime(2025, 1, 31, 22))

    monkeypatch.setattr(rotation, "datetime", Stopped)
    (earlier := tmp_path / "night-2025-01-31_22-00-00.mkv").write_text("earlier footage")
    sink = Outputs(tmp_path / "night.mkv", rotate=1)
    sink.write([0, 30, 59, 60, 61, 200])
    sink.finish()
    assert earlier.read_text() == "earlier footage"
    later = sorted(set(tmp_path.iterdir()) - {earlier})
    assert [path.name for path in later] == [f"{earlier.stem}_{n}.mkv" for n in (2, 3, 4)]
    assert [times(probe(path)) for path in later] == [[0, 30, 59], [0, 1], [0]]


def test_a_file_that_appears_while_the_camera_opens_is_kept(tmp_path):
    sink = Outputs(tmp_path / "a.mkv")
    (tmp_path / "a.mkv").write_text("another run's")
    with pytest.raises(vdenoise.OutputError, match="exists"):
        sink.write([0])
    assert (tmp_path / "a.mkv").read_text() == "another run's"


def test_overwriting_waits_for_a_source_that_works(compiled, tmp_path):
    outputs = old, report = tmp_path / "old.mkv", tmp_path / "old.json"
    for path in (*outputs, tmp_path / "text.mp4"):
        path.write_text("earlier footage")
    with pytest.raises(vdenoise.InputError, match="not a video"):
        vdenoise.denoise_live(tmp_path / "text.mp4", old, reports=report, overwrite=True)
    assert [path.read_text() for path in outputs] == ["earlier footage"] * 2
    source = make(tmp_path / "in.mkv", frames=2)
    with pytest.raises(vdenoise.OutputError, match="is the input"):
        vdenoise.denoise_live(source, source, overwrite=True)
    summary = vdenoise.denoise_live(source, old, reports=report, overwrite=True)
    assert len(probe(old)["frames"]) == summary.frames


@pytest.mark.parametrize("name", ["a.mp4", "a.mov"])
def test_finishing_only_appends_to_a_recording(tmp_path, name):
    sink = Outputs(path := tmp_path / name)
    sink.write(range(10))
    unfinished = path.read_bytes()
    sink.finish()
    assert b"moof" in unfinished
    assert path.read_bytes().startswith(unfinished)


@pytest.mark.parametrize(("crf", "setting"), [(None, b" qp=24 "), (18, b" crf=18.0 ")])
def test_h264_has_a_constant_quantizer_unless_a_rate_factor_is_given(tmp_path, crf, setting):
    sink = Outputs(tmp_path / "a.mkv", crf=crf)
    sink.write([0, 0.1])
    sink.finish()
    assert setting in (tmp_path / "a.mkv").read_bytes()  # x264 writes its settings into the stream


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "codec"),
    [
        *((f"a{suffix}", None) for suffix in MUXER_OPTIONS),
        ("a.mp4", "hevc"),
        ("a.mkv", "ffv1"),
    ],
)
def test_rotation_frees_each_muxer_at_once_and_every_option_is_used(
    tmp_path, monkeypatch, name, codec
):
    alive = weakref.WeakSet()

    class Watched(PacketMuxer):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            alive.add(self)

    monkeypatch.setattr(files, "PacketMuxer", Watched)
    gc.disable()
    try:
        sink = Outputs(tmp_path / name, codec=codec, rotate=1)
        sink.write([0, 60, 120])
        assert len(alive) == 1
        sink.finish()
        assert not alive
    finally:
        gc.enable()
    assert len(list(tmp_path.iterdir())) == 3


def test_several_recordings_hold_the_same_encoding(tmp_path):
    paths = [tmp_path / name for name in ("a.mkv", "a.mp4", "a.ts", "a.y4m")]
    sink = Outputs(*paths)
    sink.write(np.arange(12) / 10)
    sink.finish()
    *coded, plain = map(samples, paths)
    assert coded[0] == coded[1] == coded[2] != plain
    assert psnr(*(np.frombuffer(each, np.uint8) for each in (coded[0], plain))) > 35


def test_outputs_that_share_no_codec_are_refused(tmp_path):
    with pytest.raises(vdenoise.UsageError, match="no codec suits them all"):
        Outputs(tmp_path / "a.webm", tmp_path / "a.ts")
    assert not list(tmp_path.iterdir())


def test_key_frames_go_by_time_however_few_frames_come(tmp_path):
    sink, seconds = Outputs(tmp_path / "a.mkv"), [*np.arange(30) / 10, 3.5, 4.1, 5, 9, 9.5]
    sink.write(seconds)
    sink.finish()
    frames = probe(tmp_path / "a.mkv")["frames"]
    assert [time for time, f in zip(seconds, frames, strict=True) if f["key_frame"]] == [
        0,
        2,
        4.1,
        9,
    ]


@pytest.mark.parametrize(("codec", "sigma"), [("h264", 0), ("h264", 4), ("hevc", 4)])
def test_the_bit_rate_is_held_when_the_camera_slows_down(tmp_path, codec, sigma):
    sink, footage = (
        Outputs(tmp_path / "a.mp4", codec=codec, bitrate=200_000),
        film((128, 72), 12, sigma),
    )
    seconds = np.r_[np.arange(0, 6, 0.1), np.arange(6, 14, 0.2)]
    sink.write(seconds, footage if sigma else footage[:1])
    sink.finish()
    sizes = np.array([int(each["pkt_size"]) for each in probe(tmp_path / "a.mp4")["frames"]])
    for part in (sizes[:60], sizes[70:]):
        assert 8 * part.sum() / 6 == pytest.approx(200_000, rel=0.1)
    last = np.frombuffer(samples(tmp_path / "a.mp4", "bgr24"), np.uint8).reshape(-1, 72, 128, 3)[-1]
    assert psnr(footage[99 % 12 if sigma else 0].mean(axis=2), last.mean(axis=2)) > 33
