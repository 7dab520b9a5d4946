"""AAA on data with few distinct values, whose Loewner matrix has blocks of zeros."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hiprec_rational as hr

TWO = np.r_[np.linspace(-3, -1, 20), np.linspace(1, 3, 20)]
UNEVEN = np.r_[np.linspace(-1, -0.05, 50), np.linspace(0.1, 2, 35)]
BANDS = np.r_[np.linspace(0, 0.3, 25), np.linspace(0.4, 0.6, 25), np.linspace(0.7, 1, 25)]
STAIRS = np.concatenate([np.linspace(k, k + 0.7, 20) for k in range(3)])
CIRCLE = np.exp(2j * np.pi * np.arange(30) / 30) / 2
DISCS = np.r_[CIRCLE - 1, CIRCLE + 1]
AXIS = 1j * np.r_[np.linspace(0.05, 1, 20), np.linspace(1.5, 3, 20)]


@pytest.mark.parametrize(
    ("x", "y", "degree", "bound"),
    [
        (TWO, np.sign(TWO), 12, 3.8e-9),  # The error of the Loewner fit of this order.
        (UNEVEN, np.sign(UNEVEN), 16, 1e-7),
        (BANDS, 1.0 * (abs(BANDS - 0.5) < 0.15), 20, 1e-7),
        (STAIRS, np.floor(STAIRS), 20, 1e-6),
        (DISCS, np.where(DISCS.real > 0, 1j, 2), 14, 1e-6),
        (AXIS, 1.0 * (abs(AXIS) < 1.2), 15, 1e-4),
        (AXIS, 1.0 * (abs(AXIS) < 1.2), 16, 1e-4),
    ],
)
def test_steps_and_filters_are_fitted(x, y, degree, bound):
    fit = hr.aaa(hr.Samples(x, y, frequency_response=x is AXIS), degree=degree, digits=25)
    assert fit.order <= degree
    assert max(abs(value - truth) for value, truth in zip(fit(x), y, strict=True)) < bound


def test_the_blend_is_the_same_on_every_back_end_and_at_every_precision():
    samples = hr.Samples(TWO, np.sign(TWO))
    fit = hr.aaa(samples, degree=5)
    assert fit.verified_digits >= 15
    for backend in ("mpmath", "float64"):
        other = hr.aaa(samples, degree=5, digits=20, backend=backend)
        assert float(other.max_error) == pytest.approx(float(fit.max_error), rel=1e-7, abs=0)


def test_a_result_far_worse_than_an_earlier_step_says_so():
    x = np.linspace(-1, 1, 200)
    samples = hr.Samples(x, abs(x))
    errors = [step.max_error for step in hr.aaa(samples, degree=14, digits=20).history]
    worse = [k for k in range(1, 15) if errors[k] > 10 * min(errors[:k])]
    assert worse
    for degree in (worse[0], worse[0] + 1):
        fit = hr.aaa(samples, degree=degree, digits=20)
        assert any("the step of degree" in text for text in fit.warnings) == (degree in worse)


@settings(max_examples=5, deadline=None)
@given(st.integers(15, 30), st.integers(15, 30), st.integers(1, 9), st.sampled_from([-1, 0, 5j]))
def test_any_two_levels_on_two_intervals_converge(left, right, width, level):
    x = np.r_[np.linspace(-1 - width, -1, left), np.linspace(1, 2, right)]
    fit = hr.aaa(hr.Samples(x, np.where(x > 0, 1, level)), degree=12, digits=25)
    assert fit.max_error < 1e-6


def _spaced(a, b, count):
    return [a + Fraction(b - a) * k / (count - 1) for k in range(count)]


@pytest.mark.parametrize(("low", "high"), [(60, 4), (8, 5), (2, 30)])
def test_a_level_with_few_samples_does_not_end_the_steps(low, high):
    x = _spaced(-3, -1, low) + _spaced(1, 2, high)
    fit = hr.aaa(hr.Samples(x, [int(t > 0) for t in x]), tol="1e-9", digits=30)
    assert fit.max_error <= 1e-9 and not fit.warnings
    between = _spaced(-3, -1, 47) + _spaced(1, 2, 47)
    assert max(abs(fit.rational(t) - int(t > 0)) for t in between) < 1e-6


def test_a_narrow_pass_band_reaches_the_degree_that_was_asked_for():
    x = _spaced(-1, 1, 101)
    fit = hr.aaa(hr.Samples(x, [int(t > 0.85) for t in x]), degree=16, digits=30)
    assert fit.order == 16 and fit.max_error < 1e-7


@pytest.mark.parametrize("count", [24, 41])
def test_a_kink_among_few_samples_is_not_blamed_on_the_precision(count):
    x = _spaced(-1, 1, count)
    with pytest.warns(hr.HiprecWarning) as caught:
        fit = hr.aaa(hr.Samples(x, [abs(t - Fraction(3, 10)) for t in x]), digits=30)
    assert "Past a kink" in str(caught[0].message) and fit.max_error < 1e-5
