"""Sound that must be converted keeps every channel."""

import av
import numpy as np
import pytest

from tests.videos import ffmpeg, probe, tracks, transcode

pytestmark = pytest.mark.usefixtures("needs_ffmpeg")

RATE = 48_000


def write_tones(path, layout, codec="pcm_s16le"):
    """Each channel has a tone of its own, far above an LFE channel's band. Returns them."""
    pitches = 1000 + 500 * np.arange(av.AudioLayout(layout).nb_channels)
    waves = 8000 * np.sin(2 * np.pi * np.arange(RATE // 4)[:, None] * pitches / RATE)
    sound = av.AudioFrame.from_ndarray(waves.astype("i2").reshape(1, -1), "s16", layout)
    sound.rate, sound.pts = RATE, 0
    with av.open(path, "w") as file:
        video = file.add_stream("mpeg4", 25, width=32, height=32)
        audio = file.add_stream(codec, RATE, layout=layout)
        picture = av.VideoFrame.from_ndarray(np.zeros((48, 32), "u1"), "yuv420p")
        file.mux(video.encode(picture) + video.encode() + audio.encode(sound) + audio.encode())
    return pitches


def spectra_of(path, count):
    """Each channel's amplitudes, 10 Hz apart."""
    sound = np.frombuffer(ffmpeg("-i", path, "-f", "f32le", "-"), "f4").reshape(-1, count)
    return np.abs(np.fft.rfft(sound[RATE // 10 : RATE // 5], axis=0)) / (RATE / 20)


@pytest.mark.parametrize(
    ("count", "suffix"),
    [(3, ".mp4"), (6, ".mp4"), (8, ".mp4"), (10, ".mp4"), (6, ".webm"), (7, ".ts"), (6, ".flv")],
)
def test_no_unnamed_channel_is_taken_for_lfe(tmp_path, count, suffix):
    pitches, output = write_tones(tmp_path / "in.mkv", f"{count} channels"), tmp_path / f"o{suffix}"
    assert "is converted" in transcode(tmp_path / "in.mkv", output)
    spectra = spectra_of(output, count)
    assert (10 * spectra.argmax(0) == pitches).all()
    assert spectra.max(0) == pytest.approx(8000 / 32768, rel=0.1)


@pytest.mark.parametrize(
    ("layout", "written"), [("quad", "quad"), ("5.1(side)", "5.1"), ("7.1", "7.1")]
)
def test_a_named_layout_is_kept(tmp_path, layout, written):
    write_tones(tmp_path / "in.mov", layout)
    transcode(tmp_path / "in.mov", tmp_path / "out.mp4")
    assert tracks(probe(tmp_path / "out.mp4"), "audio")[0]["channel_layout"] == written


def test_apple_s_order_of_7_1_reaches_the_same_loudspeakers(tmp_path):
    pitches = write_tones(tmp_path / "in.mov", "FL+FR+FC+LFE+SL+SR+BL+BR")
    transcode(tmp_path / "in.mov", tmp_path / "out.mp4")
    assert tracks(probe(tmp_path / "out.mp4"), "audio")[0]["channel_layout"] == "7.1"
    assert (10 * spectra_of(tmp_path / "out.mp4", 8).argmax(0)[4:] == pitches[[6, 7, 4, 5]]).all()


def test_more_channels_than_a_container_holds_are_named(tmp_path):
    write_tones(tmp_path / "in.mkv", "10 channels")
    assert "left out: audio track 1" in transcode(tmp_path / "in.mkv", tmp_path / "out.ts")
