"""Planted noise is found at its level, and structure is not taken for noise."""

import mpmath
import numpy as np
import pytest

import hiprec_rational as hr
from hiprec_rational.problem.noise import noise_of

LINE = np.linspace(-1, 1, 120)
SCATTERED = np.random.default_rng(0).uniform(-1, 1, 120)
GRADED = np.geomspace(1e-12, 1, 40)
DECADES = 1j * np.geomspace(1, 1e5, 51)
BAND = 1j * np.linspace(0.5, 11, 200)
CIRCLE = np.exp(2j * np.pi * np.arange(100) / 100)


def resonances(s):
    return sum(1 / (s * s + 0.002 * w * s + w * w) for w in np.linspace(1, 10, 14))


def two_port(s):
    return np.array([[1 / (s + 10), 0 * s], [s / (s + 300), 2 + 0 * s]]).transpose(2, 0, 1)


SMOOTH = {
    "exp": (LINE, np.exp(LINE)),
    "kink": (SCATTERED, abs(SCATTERED - 0.3) * np.exp(SCATTERED)),
    "circuit": (DECADES, 29.1 + 46.7 / (1 + DECADES * 46.7 * 10.4e-6)),
    "roll-off": (DECADES, 1 / (1 + DECADES / 100) ** 3),
    "resonances": (BAND, resonances(BAND)),
    "circle": (CIRCLE, np.log(1.1 - CIRCLE)),
    "matrix": (DECADES, two_port(DECADES)),
}
ROUGH = {
    "jump": (LINE, np.sign(LINE)),
    "stairs": (LINE, np.floor(10 * LINE)),
    "kinks": (LINE, abs(np.sin(20 * LINE))),
    "fast wave": (LINE, np.exp(LINE) + 1e-3 * np.sin(150 * LINE)),
    "root": (GRADED, np.sqrt(GRADED)),
    "zero": (LINE, 0 * LINE),
    "few": (LINE[:5], np.exp(LINE[:5])),
}


@pytest.mark.parametrize("name", SMOOTH | ROUGH)
def test_exact_samples_have_no_noise(name):
    assert noise_of(hr.Samples(*(SMOOTH | ROUGH)[name])) is None


@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("name", SMOOTH)
def test_planted_noise_is_found(name, relative):
    x, y = SMOOTH[name]
    errors = 1e-4 * np.random.default_rng(1).normal(size=y.shape) * (y if relative else y.std())
    found = noise_of(hr.Samples(x, y + errors))
    assert 1 / 2.5 < found.rms / np.sqrt(np.mean(abs(errors) ** 2)) < 2.5


def test_noise_in_proportion_to_the_values_is_called_relative():
    x, y = SMOOTH["roll-off"]
    errors = 1e-4 * np.random.default_rng(2).normal(size=y.shape)
    assert noise_of(hr.Samples(x, y * (1 + errors))).is_relative
    assert not noise_of(hr.Samples(x, y + errors)).is_relative


def test_rounding_to_the_digits_of_a_file_is_not_noise(tmp_path):
    np.savetxt(tmp_path / "short.txt", [(k, np.exp(k / 50)) for k in range(100)], fmt="%.6g")
    assert noise_of(hr.read_samples(tmp_path / "short.txt")) is None


def test_noise_below_double_precision():
    errors = np.random.default_rng(3).normal(size=100)
    with mpmath.workdps(50):
        x = mpmath.linspace(1, 2, 100)
        clean = [mpmath.sqrt(t) for t in x]
        noisy = [value + 1e-25 * error for value, error in zip(clean, errors, strict=True)]
    assert noise_of(hr.Samples(x, clean)) is None
    assert 0.5e-25 < noise_of(hr.Samples(x, noisy)).rms < 2e-25
