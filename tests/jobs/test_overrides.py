"""What the user says of the footage reaches a single pass, segments and workers alike."""

import numpy as np
import pytest

import vdenoise
from tests.jobs.clips import assert_same_frames, denoise, in_segments, lumas, write_gray
from vdenoise.media.y4m.header import parse_header


def flat_noise(path, sigma, tags="Ip", stripes=0):
    clip = np.random.default_rng(0).normal(100, sigma, (60, 64, 64))
    clip[:, ::2] += stripes
    return write_gray(path, clip.round().astype("u1"), tags=tags)


@pytest.mark.parametrize(
    ("tags", "order", "flag"), [("Ip", "bff", "bb"), ("It", "progressive", None)]
)
def test_a_field_order_counts_as_if_the_file_had_it(tmp_path, tags, order, flag):
    wrong = flat_noise(tmp_path / "wrong.y4m", 8, tags, stripes=40)
    right = flat_noise(tmp_path / "right.y4m", 8, f"I{order[0]}", stripes=40)
    denoise(right, expected := tmp_path / "expected.y4m", "live", field_order=order)
    denoise(wrong, single := tmp_path / "single.y4m", "live", field_order=order)
    in_segments(1, wrong, joined := tmp_path / "joined.y4m", "live", field_order=order)
    for output in (single, joined):
        assert parse_header(output.read_bytes().split(b"\n")[0], "").field_order == flag
        assert_same_frames(output, expected)


def test_a_noise_profile_is_used_everywhere_and_a_misfit_is_named_once(tmp_path):
    profile = tmp_path / "camera.json"
    quiet = flat_noise(tmp_path / "quiet.y4m", 2)
    vdenoise.measure_file(quiet, save=profile, on_warning=lambda text: None)
    source = flat_noise(tmp_path / "loud.y4m", 12)
    for number, options in enumerate([{}, {"start": 1}, {"jobs": 2}]):
        output = tmp_path / f"{number}.y4m"
        summary = denoise(source, output, "live", noise_profile=profile, **options)
        assert summary.sigma["y"] == pytest.approx(2, abs=0.5)
        assert lumas(output)[-1].std() > 6  # most of the noise is taken for detail
        assert sum("profile" in each for each in summary.warnings) == 1
    with pytest.raises(vdenoise.OutputError, match=r"camera\.json"):
        denoise(source, profile, noise_profile=profile, overwrite=True)
