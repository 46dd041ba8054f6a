"""Measuring a noise profile, and denoising with one."""

import numpy as np
import pytest
import tifffile

import vdenoise
from tests.api.test_measure import write
from tests.scenes import noisy, pan, psnr, through_h264
from tests.videos import ffmpeg, read_frames, y4m_bytes
from vdenoise.noise.profile import NoiseProfile

SHAPE = (96, 128)


def shoot(name="astronaut", gain=1.0, seed=0, count=8):
    """A clean clip, and the same from a camera whose grain is strongest in the shadows."""
    clean = pan(name, count, shape=SHAPE)
    return clean, noisy(clean, gain * (12 - clean / 30), blur=0.3, seed=seed)


def measure(source, **options):
    warnings, path = [], source.with_suffix(".json")
    vdenoise.measure_file(source, save=path, on_warning=warnings.append, **options)
    return path, warnings


def denoise(source, suffix=".y4m", **options):
    output = source.with_name(f"out{suffix}")
    summary = vdenoise.denoise_file(source, output, overwrite=True, on_warning=id, **options)
    return np.array([frame.planes[0] for frame in read_frames(output)]), summary


@pytest.fixture(scope="module")
def profile(tmp_path_factory):
    path, warnings = measure(write(tmp_path_factory.mktemp("profile") / "a.y4m", shoot()[1]))
    assert warnings == []
    return path


def test_it_holds_the_cameras_noise_by_brightness(profile):
    [luma] = NoiseProfile.from_json(profile.read_text()).channels
    assert luma.sigmas[2:-2] == pytest.approx(12 - luma.levels[2:-2] / 30, rel=0.2)
    assert luma.sigmas[2] > 1.3 * luma.sigmas[-3]


@pytest.mark.parametrize("count", [8, 1])
def test_on_other_footage_of_that_camera_it_is_no_worse_than_measuring(profile, tmp_path, count):
    clean, clip = shoot("coffee", seed=1, count=count)
    source = write(tmp_path / "b.y4m", clip)
    (blind, _), (told, summary) = denoise(source), denoise(source, noise_profile=profile)
    assert psnr(clean, told).mean() > psnr(clean, blind).mean() - 0.05
    assert not np.array_equal(told, blind)
    assert summary.warnings == ()


def test_nor_where_a_codec_makes_the_noise_vary_from_frame_to_frame(tmp_path):
    clean, clip = shoot()
    source = write(tmp_path / "a.y4m", through_h264(clip, 26, tmp_path / "a.mp4"))
    told, summary = denoise(source, noise_profile=measure(source)[0])
    assert psnr(clean, told).mean() > psnr(clean, denoise(source)[0]).mean() - 0.05
    assert summary.warnings == ()


def test_it_saves_fine_texture_that_a_single_picture_passes_off_as_noise(tmp_path):
    plain = np.full((8, *SHAPE), 128.0)
    path, _ = measure(write(tmp_path / "plain.y4m", noisy(plain, 2)))
    sand = noisy(plain[:1], 10, seed=1)
    source = write(tmp_path / "sand.y4m", noisy(sand, 2, seed=2))
    assert psnr(sand, denoise(source, noise_profile=path)[0]) > psnr(sand, denoise(source)[0]) + 6


@pytest.mark.parametrize(("gain", "outcome"), [(0.3, "detail may be lost"), (2.5, "will be left")])
def test_footage_that_does_not_match_is_warned_of_once(profile, tmp_path, gain, outcome):
    _, summary = denoise(write(tmp_path / "b.y4m", shoot(gain=gain)[1]), noise_profile=profile)
    [warning] = summary.warnings
    assert "does not match" in warning
    assert outcome in warning
    assert summary.sigma["y"] == pytest.approx(np.mean(12 - shoot()[0] / 30), rel=0.15)


def test_an_opening_of_black_and_a_title_is_no_mismatch(profile, tmp_path):
    clean, clip = shoot()
    opening = [np.full((20, *SHAPE), 16), clean[:1].repeat(20, 0)]
    source = write(tmp_path / "b.y4m", np.concatenate([*opening, clip]))
    assert denoise(source, preset="live", noise_profile=profile)[1].warnings == ()


@pytest.mark.parametrize(
    ("name", "filters"),
    [
        ("b.mkv", "format=yuv420p10le"),
        ("b.mkv", "scale=out_range=full,format=yuv420p"),
        ("b.mkv", "format=yuv444p"),
        ("b.png", "format=yuv444p,scale=in_color_matrix=bt709,format=rgb24"),
    ],
)
def test_it_follows_the_footage_into_another_format(needs_ffmpeg, tmp_path, name, filters):
    source, converted = tmp_path / "a.y4m", tmp_path / name
    source.write_bytes(y4m_bytes(4, 128, 96))
    codec = ["-c:v", "ffv1"] if name == "b.mkv" else ["-frames:v", 1]
    ffmpeg("-i", source, "-vf", filters, *codec, converted)
    [first, *_] = read_frames(converted)
    _, summary = denoise(converted, converted.suffix, noise_profile=measure(source)[0])
    found, true = list(summary.sigma.values()), [plane.std() for plane in first.planes]
    if name == "b.png":  # the engine takes RGB's channels as independent, so only the sum holds
        found, true = np.linalg.norm(found), np.linalg.norm(true)
    assert found == pytest.approx(true, rel=0.1)
    assert summary.warnings == ()


def test_floats_keep_their_own_scale(tmp_path):
    clean, clip = shoot()
    tifffile.imwrite(source := tmp_path / "a.tif", (clip / 1e4).astype(np.float32))
    _, summary = denoise(source, ".tif", noise_profile=measure(source)[0])
    assert summary.sigma["y"] == pytest.approx(np.std(clip - clean) / 1e4, rel=0.1)
    assert summary.warnings == ()


def test_arrays_take_it_at_any_depth(profile):
    clip = shoot(gain=0.3)[1].astype(np.uint16) * 257
    with vdenoise.Denoiser("live", noise_profile=profile) as denoiser:
        for image in clip:
            denoiser.push(image)
        assert denoiser.sigma["y"] / 257 == pytest.approx(np.mean(12 - shoot()[0] / 30), rel=0.15)
        with pytest.warns(vdenoise.VdenoiseWarning, match="does not match"):
            denoiser.flush()


@pytest.mark.parametrize(
    ("options", "sigma"),
    [
        ({"end": "6f", "region": "0,0,64,96"}, 3),
        ({"end": 0.24, "region": (64, 0, 64, 96)}, 6),
        ({"start": "6f", "region": "64, 16, 64, 80"}, 12),
    ],
)
def test_a_range_and_a_region_choose_the_sample(tmp_path, options, sigma):
    sigmas = np.kron([[[3, 6]], [[6, 12]]], np.ones((6, 96, 64)))
    source = write(tmp_path / "a.y4m", noisy(np.full(sigmas.shape, 128), sigmas))
    [luma] = NoiseProfile.from_json(measure(source, **options)[0].read_text()).channels
    assert luma.sigmas == pytest.approx(sigma, rel=0.15)


def test_a_region_is_where_a_player_shows_it(needs_ffmpeg, tmp_path):
    sigmas = np.kron([[[3, 3], [12, 3]]], np.ones((4, 64, 80)))
    source = write(tmp_path / "a.y4m", noisy(np.full(sigmas.shape, 128), sigmas))
    ffmpeg("-i", source, "-c:v", "libx264", "-qp", 0, coded := tmp_path / "a.mp4")
    ffmpeg("-i", coded, "-c", "copy", "-metadata:s:v", "rotate=90", turned := tmp_path / "b.mp4")
    ffmpeg("-i", turned, shown := tmp_path / "shown.y4m")
    assert read_frames(shown)[0].planes[0].shape == (160, 128)
    for region in "0,0,64,80", "64,0,64,80", "0,80,64,80", "64,80,64,80":
        a, b = (vdenoise.measure_file(n, region=region, on_warning=id) for n in (turned, shown))
        assert a["y"].sigma == pytest.approx(b["y"].sigma, rel=0.2)


@pytest.mark.parametrize(
    ("clip", "options", "flaw"),
    [
        (shoot()[1], {"region": "0,0,24,24"}, "too small"),
        (np.tile(shoot()[1][:1], (2, 2)), {}, "single picture"),
        (np.full((4, *SHAPE), 99), {}, "next to no noise"),
        (noisy(np.full((4, *SHAPE), 255)), {}, "clipped"),
        (np.concatenate([shoot(gain=g, count=12)[1] for g in (0.5, 1.5)]), {}, "sigma varies"),
    ],
)
def test_a_poor_sample_is_warned_of(tmp_path, clip, options, flaw):
    path, [warning] = measure(write(tmp_path / "a.y4m", clip), **options)
    assert flaw in warning
    assert NoiseProfile.from_json(path.read_text())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"region": "1,2,3"}, "must be X,Y,W,H"),
        ({"region": (-1, 0, 32, 32)}, "must be X,Y,W,H"),
        ({"region": (0.5, 0, 32, 32)}, "four whole numbers"),
        ({"region": "0,0,8,64"}, "16 pixels a side"),
        ({"region": "100,0,32,32"}, "outside the picture, which is 128x96"),
        ({"start": "soon"}, "start must be"),
        ({"start": 9}, "past the end"),
        ({"save": "a.y4m", "overwrite": True}, "never overwritten"),
        ({"save": "old.json"}, "exists"),
        ({"save": "-"}, "needs a file"),
        ({"grain_table": "nowhere/a.tbl"}, "cannot write"),
        ({"grain_table": "new.json"}, "both"),
    ],
)
def test_a_bad_measurement_is_refused_before_any_work(tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "a.y4m", np.zeros((2, *SHAPE)))
    (tmp_path / "old.json").write_text("mine")
    with pytest.raises(vdenoise.VdenoiseError, match=cause):
        vdenoise.measure_file("a.y4m", **{"save": "new.json", **options}, on_open=pytest.fail)
    assert sorted(each.name for each in tmp_path.iterdir()) == ["a.y4m", "old.json"]
    assert (tmp_path / "old.json").read_text() == "mine"


def test_a_bad_profile_is_refused_before_any_work(profile, tmp_path):
    source = write(tmp_path / "a.y4m", np.zeros((2, *SHAPE)))
    for options, cause in [
        ({"noise_profile": tmp_path / "no.json"}, "cannot read the noise profile"),
        ({"noise_profile": source}, "is not a noise profile"),
        ({"noise_profile": profile, "sigma": 3}, "not both"),
        ({"noise_profile": profile, "method": "interscale"}, "takes no noise profile"),
    ]:
        with pytest.raises(vdenoise.VdenoiseError, match=cause):
            denoise(source, **options)
    assert list(tmp_path.iterdir()) == [source]
