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


def test_a_delay_is_not_taken_for_noise():
    s = 1j * np.linspace(1, 40, 40)
    fit = hr.loewner(hr.Samples(s, np.exp(-2 * s) / (s + 1), frequency_response=True), digits=30)
    assert fit.order < 40 and fit.rms_error < 1e-12


def test_graded_points_are_not_taken_for_noise():
    x = np.geomspace(1e-8, 1, 80)
    assert hr.loewner(hr.Samples(x, np.sqrt(x)), digits=30).rms_error < 1e-11


@pytest.mark.parametrize(
    ("f", "decimals", "order"), [(np.exp, 6, 4), (np.exp, 2, 3), (np.sin, 4, 4)]
)
def test_rounded_samples_are_fitted_to_their_last_digit(f, decimals, order):
    x = [f"{k / 10:.2f}" for k in range(30)]
    fit = hr.loewner(hr.Samples(x, [f"{f(float(t)):.{decimals}f}" for t in x]), digits=25)
    assert fit.order == order and fit.rms_error < 10.0**-decimals
    assert all("taken as exact" in text for text in fit.warnings)


def test_weak_resonances_are_found_under_the_noise_of_strong_ones():
    s = 1j * np.linspace(1, 100, 100)
    real, imag = np.random.default_rng(1).normal(size=(2, 100))
    y = sum(1 / (s * s + 0.004 * w * s + w * w) for w in (7, 20, 45, 70, 93))
    samples = hr.Samples(s, y * (1 + 0.01 * (real + 1j * imag)), frequency_response=True)
    found = sorted(float(p.imag) for p in hr.loewner(samples, digits=25).poles if p.imag >= 0)
    assert found == pytest.approx([7, 20, 45, 70, 93], abs=0.1)


def test_rounding_that_is_not_recognised_draws_a_warning():
    x = [f"{k / 10:.2f}" for k in range(30)]
    fit = hr.loewner(hr.Samples(x, [f"{np.exp(float(t)):.3f}" for t in x]), digits=25)
    assert any("follows any noise" in text for text in fit.warnings)
