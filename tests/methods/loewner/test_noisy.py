"""The default model of noisy data."""

import numpy as np
import pytest

import hiprec_rational as hr


@pytest.mark.parametrize("seed", range(2))
def test_a_constant_term_near_the_noise_does_not_move_the_pole(seed):
    s, tau = 2j * np.pi * np.geomspace(0.1, 1e5, 61), 46.7 * 10.4e-6
    real, imag = np.random.default_rng(seed).normal(size=(2, 61))
    z = (29.1 + 46.7 / (1 + s * tau)) * (1 + 0.021 * (real + 1j * imag))
    fit = hr.loewner(hr.Samples(s, z, frequency_response=True), digits=25)
    (pole,) = fit.rational.poles()
    assert abs(pole * tau + 1) < 0.06
