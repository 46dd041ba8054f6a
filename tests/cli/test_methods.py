import os
import re

import numpy as np
import pytest
from PIL import Image

from tests.cli.running import assert_refused, imported_by, run
from tests.methods.pictures import colour_scene, denoise, noisy
from tests.videos import CLEAN_SAMPLE, NOISY_SAMPLE, file_psnr

IMAGE = noisy(colour_scene(40, 48), 10).astype(np.uint8)


@pytest.fixture
def source(tmp_path):
    Image.fromarray(IMAGE).save(tmp_path / "in.png")
    return tmp_path / "in.png"


def test_options_reach_the_method(source, tmp_path):
    options = {"wavelet": "db2", "levels": 2, "spins": 3, "border": "periodic"}
    flags = [f"--{name}={value}" for name, value in options.items()]
    flags += ["--method=intercolor", "--covariance=90,9,0,9,100,0,0,0,120"]
    assert run("denoise", source, tmp_path / "out.png", *flags).returncode == 0
    options |= {"covariance": [[90, 9, 0], [9, 100, 0], [0, 0, 120]], "channel_order": "rgb"}
    assert np.array_equal(Image.open(tmp_path / "out.png"), denoise(IMAGE, "intercolor", **options))


def test_lloyd_max_prints_its_rate(source, tmp_path):
    printed = run("denoise", source, tmp_path / "out.png", "--method=lloyd-max").stderr.decode()
    assert 1 < float(re.search(r"(\S+) bits a pixel", printed)[1]) < 3 * 5


def test_only_a_methods_first_run_says_that_it_compiles(source, tmp_path):
    fresh = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    runs = [run("denoise", source, tmp_path / n, "--method=mmse", env=fresh) for n in "ab"]
    assert [b"Compiling" in each.stderr for each in runs] == [True, False]


def test_a_method_denoises_subsampled_video(tmp_path):
    output = tmp_path / "out.y4m"
    assert (
        run("denoise", NOISY_SAMPLE, output, "--method=intercolor", "--threads=1").returncode == 0
    )
    assert file_psnr(CLEAN_SAMPLE, output) > file_psnr(CLEAN_SAMPLE, NOISY_SAMPLE) + 2


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--spins=2"], "spins does not apply to the default method"),
        (["--method=interscale", "--wavelet=morl"], "not 'morl'"),
        (["--method=intercolor", "--covariance=1,2"], "nine numbers"),
        (["--crf=10"], "neither a codec nor a crf"),
    ],
)
def test_refusals(source, tmp_path, flags, cause):
    assert_refused(run("denoise", source, tmp_path / "out.png", *flags), 2, cause)
    assert list(tmp_path.iterdir()) == [source]


def test_the_default_method_loads_no_wavelets(source, tmp_path):
    loaded = imported_by("denoise", source, tmp_path / "out.png", "--preset=live")
    assert "PIL" in loaded
    assert not loaded & {"pywt", "tifffile", "av"}
