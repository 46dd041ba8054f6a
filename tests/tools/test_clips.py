import numpy as np
import pytest

from tests.videos import CLEAN_SAMPLE, probe, samples, tracks
from tools.clips import SOUND_RATE, add_noise, psnr, read_clip, split, stack, write_clip


@pytest.mark.parametrize(("leak", "correlation"), [(0, 0), (0.5, 2 / 3)])
def test_noise_keeps_its_deviation_as_it_leaks(leak, correlation):
    noise = add_noise(np.zeros((200, 300)), 10, 0, leak)
    assert noise.std() == pytest.approx(10, rel=0.02)
    for each in noise, noise.T:
        assert np.mean(each[1:] * each[:-1]) / 100 == pytest.approx(correlation, abs=0.03)


def test_only_8_bit_samples_are_clipped():
    white = np.full(1000, 255, np.uint8)
    floats = add_noise(white.astype(np.float32), 10, 0)
    assert floats.max() > 275
    np.testing.assert_array_equal(add_noise(white, 10, 0), np.minimum(floats.round(), 255))


def test_psnr_does_not_wrap_around():
    black = np.zeros(4, np.uint8)
    assert [psnr(black, black + level) for level in (0, 1, 255)] == pytest.approx(
        [100, 48.13, 0], abs=0.01
    )


@pytest.mark.parametrize(("name", "options"), [("a.y4m", {}), ("a.mkv", {"qp": 0})])
def test_ffmpeg_decodes_what_was_written(needs_ffmpeg, tmp_path, name, options):
    clip = read_clip(CLEAN_SAMPLE, 3, (34, 18))
    assert [plane.shape for plane in split(clip[0])] == [(18, 34), (9, 17), (9, 17)]
    path = write_clip(tmp_path / name, (stack(split(each)) for each in clip), **options)
    assert samples(path) == np.array(clip).tobytes()


def test_the_sound_lasts_as_long_as_the_pictures(needs_ffmpeg, tmp_path):
    clip, sound = read_clip(CLEAN_SAMPLE, 12, (32, 18)), np.zeros(SOUND_RATE, np.float32)
    found = probe(write_clip(tmp_path / "a.mp4", clip, 12, sound))
    for track in found["video"], *tracks(found, "audio"):
        assert float(track["duration"]) == pytest.approx(1, abs=0.05)
    assert len(found["streams"]) == 2
