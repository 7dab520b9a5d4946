"""AAA's default on noisy data, against the models that made them."""

from pathlib import Path

import mpmath
import numpy as np
import pytest

import hiprec_rational as hr


def complex_noise(seed, count):
    real, imag = np.random.default_rng(seed).normal(size=(2, count))
    return real + 1j * imag


@pytest.mark.parametrize(("decades", "level"), [((0, 5), 1e-4), ((-1, 6), 1e-4), ((1, 4), 1e-3)])
def test_the_rc_circuit_gives_its_three_values(decades, level):
    s = 2j * np.pi * np.logspace(*decades, 10 * (decades[1] - decades[0]) + 1)
    z = (29.1 + 46.7 / (1 + s * 46.7 * 10.4e-6)) * (1 + level * complex_noise(0, len(s)))
    fit = hr.aaa(hr.Samples(s, z, frequency_response=True))
    (pole,), (residue,) = fit.rational.poles(), fit.rational.residues()
    found = [float(value) for value in (fit(1e30), -residue / pole, 1 / residue)]
    assert found == pytest.approx([29.1, 46.7, 10.4e-6], rel=10 * level, abs=0)
    assert any("noise" in text for text in fit.warnings)


def test_an_even_order_is_found_although_nodes_come_in_pairs():
    s = 1j * np.linspace(0.1, 5, 100)
    y = 1 / (s * s + 0.2 * s + 2) + 1e-3 * complex_noise(1, 100)
    poles = hr.aaa(hr.Samples(s, y, frequency_response=True), digits=20).rational.poles()
    assert sorted(map(complex, poles), key=np.imag) == pytest.approx(
        [-0.1 - 1.99**0.5 * 1j, -0.1 + 1.99**0.5 * 1j], abs=1e-3
    )


@pytest.mark.parametrize("truth", [np.exp, lambda x: np.sin(40 * x), lambda x: 3 + 0 * x])
def test_the_fit_is_nearer_to_the_truth_than_the_samples_are(truth):
    x = np.linspace(-1, 1, 400)
    y = truth(x) + 1e-4 * complex_noise(2, 400).real
    values = hr.aaa(hr.Samples(x, y), digits=20)(x).astype(float)
    assert np.sqrt(np.mean((values - truth(x)) ** 2)) < 0.7e-4


def test_an_explicit_degree_still_interpolates():
    x = np.linspace(-1, 1, 60)
    y = np.exp(x) + 1e-4 * complex_noise(3, 60).real
    fit = hr.aaa(hr.Samples(x, y), degree=7, digits=20)
    assert fit.order == 7 and set(map(float, fit.barycentric.values)) <= set(y)


@pytest.mark.parametrize(("noise", "bound"), [(0, 1e-42), (1e-25, 1e-23)])
def test_the_default_uses_the_digits_that_the_data_hold(noise, bound):
    with mpmath.workdps(50):
        x = mpmath.linspace(-1, 1, 80)
        y = [mpmath.exp(t) + noise * e for t, e in zip(x, complex_noise(4, 80).real, strict=True)]
    fit = hr.aaa(hr.Samples(x, y))
    assert fit.max_error < bound and fit.order <= (10 if noise else 15)


def test_a_measured_one_port_is_as_good_as_vector_fitting():
    data = Path(pytest.importorskip("skrf").__file__).parent / "data"
    fit = hr.aaa(hr.read_samples(data / "ring slot measured.s1p"), digits=20)
    assert fit.order <= 6 and fit.rms_error < 2.14e-2  # scikit-rf's, at order 4.
