import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.kernels.cases import rngs
from tests.reference import fitting as twin
from vdenoise.kernels import fitting
from vdenoise.noise.evidence import fit_spectrum, fit_variances


@given(rngs, st.integers(2, 32), st.sampled_from([1e-6, 1, 1e9]), st.integers(1, 8))
def test_the_fits(rng, knots, level, side):
    totals = rng.exponential(5, (3, knots, 8, 8)).astype(np.float32)
    totals[0] *= level * rng.lognormal(0, 3, (8, 8))
    totals[:, rng.integers(knots, size=knots // 2)] = totals[:, :, 0, 0] = 0
    spectrum, variances = 0.5 + rng.random((8, 8), "f4"), level * (0.5 + rng.random(knots, "f4"))
    model = totals, spectrum, variances, side
    assert_allclose(fitting.weigh(*model), twin.weigh(*model), rtol=1e-4, atol=1e-20)
    assert_allclose(fit_spectrum(totals, variances), twin.fit_spectrum(totals, variances), 1e-4)
    found = fit_variances(totals, spectrum, 0.04, 0.01)
    assert_allclose(found, twin.fit_variances(totals.astype(float), spectrum, 0.04, 0.01), 1e-4)


@given(rngs, st.integers(0, 50))
def test_look_up(rng, count):
    brightness, variances = rng.uniform(0, 255, count).astype("f4"), rng.random(17, "f4")
    out = np.empty_like(brightness)
    fitting.look_up(brightness, 30.0, 200.0, variances, out)
    assert_allclose(out, twin.look_up(brightness, 30, 200, variances), atol=1e-5)
