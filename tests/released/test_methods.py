"""The published methods keep their names, options and defaults, which no signature shows."""

import numpy as np
import pytest

import vdenoise

WHITE = {"border": "mirror", "estimator": "eigenfilter"}
WAVELET = {**WHITE, "wavelet": "sym8", "levels": 4}
ORTHONORMAL = {**WAVELET, "spins": 1}
UNDECIMATED = {**WHITE, "wavelet": "haar", "levels": 5}
POISSON = {"border": "mirror", "gain": None, "dark_offset": None, "read_noise": None}

DEFAULTS = {
    "default": {},
    "visushrink": ORTHONORMAL,
    "visushrink-hard": ORTHONORMAL,
    "sureshrink": ORTHONORMAL,
    "bayesshrink": ORTHONORMAL,
    "mmse": ORTHONORMAL,
    "lloyd-max": {**WAVELET, "distortion": 0.1},
    "pointwise": ORTHONORMAL,
    "interscale": ORTHONORMAL,
    "intercolor": {**ORTHONORMAL, "levels": 5, "covariance": None},
    "multivariate": ORTHONORMAL,
    "multiframe": {**WAVELET, "spins": 4, "frames": 5},
    "undecimated": {**UNDECIMATED, "covariance": None},
    "multivariate-undecimated": UNDECIMATED,
    "dictionary": UNDECIMATED,
    "filterbank": WHITE,
    "filterbank-c": WHITE,
    "pure-let": {**POISSON, "levels": 4, "spins": 4, "frames": 3},
    "pure-let-undecimated": {**POISSON, "levels": 5},
}


@pytest.mark.parametrize("method", DEFAULTS)
def test_a_method_gives_the_same_with_its_defaults_spelt_out(method):
    frames = DEFAULTS[method].get("frames", 1)
    noisy = np.random.default_rng(1).normal(100, 10, (frames, 64, 64)).astype(np.float32)
    implied = vdenoise.denoise(noisy, method=method)
    np.testing.assert_array_equal(
        vdenoise.denoise(noisy, method=method, **DEFAULTS[method]), implied
    )
    assert implied.std() < noisy.std()
