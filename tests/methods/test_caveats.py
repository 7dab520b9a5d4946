"""A caveat belongs to the fit, whichever method made it."""

import math
from functools import partial

import numpy as np
import pytest

import hiprec_rational as hr
from hiprec_rational.cli.main import main

SAMPLES = hr.sample("abs(x-0.3)", hr.points.chebyshev(40))


@pytest.mark.parametrize(
    "method",
    [lambda: hr.loewner(SAMPLES, order=4), lambda: hr.iterate(SAMPLES, order=4, max_steps=0)],
)
def test_a_pole_in_the_interval_is_named(method):
    fit = method()
    assert fit.max_error == math.inf
    assert sum("pole in the interval" in text for text in fit.warnings) == 1


def test_the_error_off_the_poles_is_the_highest_finite_peak(tmp_path):
    fit = hr.loewner(SAMPLES, order=4)
    x = np.linspace(-1, 1, 2001)
    errors = np.abs(np.abs(x - 0.3) - np.array(fit(list(x)), dtype=float))
    padded = np.pad(errors, 1)
    is_peak = (errors >= padded[:-2]) & (errors >= padded[2:])
    is_peak &= np.abs(x - float(fit.max_error_at)) > 0.002
    assert float(fit.max_error_off_poles) == pytest.approx(errors[is_peak].max(), rel=1e-4, abs=0)
    hr.save(fit, tmp_path / "fit.json")
    assert hr.load(tmp_path / "fit.json").to_dict() == fit.to_dict()


@pytest.mark.parametrize("method", [hr.loewner, hr.aaa])
def test_unstable_poles_are_named(method):
    points = [1j * k for k in range(1, 13)]
    fit = method(hr.sample("1/(x-2)+1/(x+1)", points, frequency_response=True), digits=30)
    assert sum("1 of the 2 poles are unstable" in text for text in fit.warnings) == 1


def test_a_callables_error_is_said_to_be_sampled(tmp_path):
    fit = hr.loewner(hr.sample(abs, hr.points.newman(16)), order=4)
    hr.save(fit, tmp_path / "fit.json")
    assert fit.to_dict()["max_error_sampled"] and hr.load(tmp_path / "fit.json").max_error_sampled
    assert "max_error_sampled" not in hr.newman(4).to_dict()


def test_print_shows_what_the_terminal_does(capsys):
    with pytest.raises(SystemExit):
        main(["newman", "--n", "9"])
    fit = hr.newman(9)
    assert capsys.readouterr().out == f"{fit}\n"
    assert (fit.poles, fit.residues) == (fit.rational.poles(), fit.rational.residues())


def said(fit, words):
    return any(words in text for text in fit.warnings)


@pytest.mark.parametrize("method", [hr.loewner, hr.aaa, hr.least_squares])
def test_an_error_as_large_as_the_values_is_named(method):
    s = 1j * np.linspace(1, 40, 40)
    samples = hr.Samples(s, np.exp(-2 * s) / (s + 1), frequency_response=True)
    size = {"degree" if method is hr.aaa else "order": 1}
    assert said(method(samples, digits=25, **size), "% of the values")


def test_a_default_fit_far_above_the_noise_names_least_squares():
    x = np.linspace(0, 5, 200)
    y = np.exp(-x) * np.sin(3 * x) + 0.01 * np.random.default_rng(1).normal(size=200)
    assert said(hr.loewner(hr.Samples(x, y), digits=25), "Try `least-squares`, which minimises")


def test_small_values_that_are_lost_are_named_unless_they_are_noise():
    s = 2j * np.pi * np.geomspace(0.01, 1e6, 81)
    real, imag = np.random.default_rng(1).normal(size=(2, 81))
    z, noise = 5 + 1 / (s * 1e-6) + 200 / (1 + s * 2e-3), 1e-3 * (real + 1j * imag)
    samples = hr.Samples(s, z * (1 + noise), frequency_response=True)
    assert said(hr.loewner(samples, digits=25), "relative option")
    assert said(hr.least_squares(samples, digits=25), "relative option")
    fit = hr.least_squares(samples, relative=True, digits=25)
    assert abs(fit(s[-1]) - z[-1]) < 0.01 and not said(fit, "relative option")
    buried = hr.Samples(s, 1 / (s + 1) ** 2 + noise, frequency_response=True)
    assert not said(hr.least_squares(buried, digits=25), "relative option")


@pytest.mark.parametrize(
    "method", [hr.loewner, hr.aaa, hr.least_squares, partial(hr.least_squares, relative=True)]
)
def test_a_weak_entry_that_is_lost_is_named(method):
    s = 1j * np.geomspace(0.1, 30, 100)
    top, bottom = [1 / (s + 1), 1e-3 / (s * s + 0.1 * s + 4)], [s / (s + 5), 2 + 1 / (s + 3)]
    y = np.array([top, bottom]).transpose(2, 0, 1)
    y *= 1 + 1e-3 * np.random.default_rng(0).normal(size=y.shape)
    assert said(method(hr.Samples(s, y, frequency_response=True), digits=20), "row 1, column 2")
