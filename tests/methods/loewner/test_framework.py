"""The Loewner framework on general functions: identities, exact recovery and the back ends."""

import math
import pickle
import random
import warnings
from fractions import Fraction
from functools import partial

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hiprec_rational as hr

PARTITIONS = ["alternating", "split", "same", "hermite"]
FUNCTIONS = ["abs(x)", "x*abs(x)", "exp(x)*sqrt(abs(x))", "abs(x)*exp(i*x)", "abs(x - 0.3)"]
TWENTY = [Fraction(2 * k - 19, 19) for k in range(20)]


def size(matrix):
    return mpmath.norm(matrix, mpmath.inf)


@pytest.mark.parametrize("partition", PARTITIONS)
@pytest.mark.parametrize("function", ["abs(x)", "exp(x)*sqrt(abs(x))", "abs(x)*exp(i*x)"])
def test_fast_agrees_with_the_textbook_route(partition, function):
    samples = hr.sample(function, hr.points.chebyshev(20))
    fast, textbook = (
        hr.loewner(samples, order=6, partition=partition, digits=60, backend=backend)
        for backend in ("fast", "mpmath")
    )
    with mpmath.workdps(70):
        for a, b in zip(fast.singular_values, textbook.singular_values, strict=True):
            assert abs(a - b) < 1e-40 * b
        assert abs(fast("0.37") - textbook("0.37")) < 1e-40


def test_float64_is_a_labelled_cross_check():
    samples = hr.sample("abs(x)*exp(x)", hr.points.newman(64))
    double, fast = hr.loewner(samples, order=16, backend="float64"), hr.loewner(samples, order=16)
    assert "cross-check" in double.warnings[0] and double.verified_digits is None
    assert abs(double.max_error_inside / fast.max_error_inside - 1) < 1e-7


@given(st.sampled_from(FUNCTIONS), st.sampled_from(PARTITIONS), st.integers(2, 7))
def test_sylvester_and_shift_identities(function, partition, pairs):
    samples = hr.sample(function, hr.points.logspace(2 * pairs, inner="0.1"))
    pencil = hr.spectrum(samples, partition=partition, digits=40).pencil
    with mpmath.workdps(40):
        m, lam = mpmath.diag(pencil.left_points), mpmath.diag(pencil.right_points)
        down, across = mpmath.ones(m.rows, 1), mpmath.ones(1, lam.rows)
        loewner, shifted, v, w = pencil.L, pencil.Ls, pencil.V, pencil.W
        assert size(m * loewner - loewner * lam - v * across + down * w) < 1e-37
        assert size(m * shifted - shifted * lam - m * v * across + down * w * lam) < 1e-37
        assert size(shifted - loewner * lam - v * across) < 1e-37
        assert size(shifted - m * loewner - down * w) < 1e-37


@given(st.integers(1, 6), st.sampled_from(PARTITIONS), st.integers(0, 999))
def test_a_random_rational_function_is_recovered(order, partition, seed):
    rng = random.Random(seed)
    poles = sorted(Fraction(k, 7) for k in rng.sample([*range(-30, -8), *range(9, 30)], order))
    residues = [rng.randint(1, 9) for _ in poles]
    text = " + ".join(f"{c}/(x - ({p}))" for c, p in zip(residues, poles, strict=True))
    fit = hr.loewner(hr.sample(text, hr.points.chebyshev(32)), partition=partition, digits=80)
    found = sorted(zip(fit.rational.poles(), fit.rational.residues(), strict=True))
    with mpmath.workdps(80):
        for (pole, residue), p, c in zip(found, poles, residues, strict=True):
            assert abs(pole - mpmath.mpf(p)) < 1e-40 and abs(residue - c) < 1e-40


@pytest.mark.parametrize("function", ["abs(x)", "abs(x)*exp(i*x)"])
def test_the_realization_is_the_function_returned(function):
    fit = hr.loewner(hr.sample(function, hr.points.newman(40)), order=12, digits=40)
    system = fit.realization
    with mpmath.workdps(60):
        value = system.C * mpmath.lu_solve(0.25 * system.E - system.A, system.B)
        assert abs(value[0] - fit(0.25)) < 1e-38


@pytest.mark.parametrize("options", [{}, {"order": 1}, {"order": 2}, {"tol": "1e-20"}])
@pytest.mark.parametrize("digits", [40, None])
def test_a_feedthrough_is_found_though_l_has_rank_one(options, digits):
    samples = hr.Samples(range(1, 11), [2 + Fraction(1, s + 1) for s in range(1, 11)])
    r = hr.loewner(samples, digits=digits, **options).rational
    assert r.degrees == (1, 1)
    assert abs(r.poles()[0] + 1) < 1e-30 and abs(r.polynomial_part()[0] - 2) < 1e-30


@pytest.mark.parametrize("options", [{}, {"order": 1}, {"order": 3}, {"tol": "1e-12"}])
@pytest.mark.parametrize(("number", "tolerance"), [(Fraction, 1e-30), (float, 1e-9)])
def test_a_polynomial_part_is_found(options, number, tolerance):
    samples = hr.Samples(TWENTY, [number(x + 1 / (x - 2)) for x in TWENTY])
    r = hr.loewner(samples, digits=40, **options).rational
    found = [*r.poles(), *r.residues(), *r.polynomial_part()]
    assert all(abs(a - b) < tolerance for a, b in zip(found, [2, 1, 0, 1], strict=True))


@pytest.mark.parametrize("constant", [0, 3])
def test_constant_data_give_order_zero(constant):
    fit = hr.loewner(hr.Samples(range(6), [constant] * 6), digits=30)
    assert fit.order == 0 and abs(fit(17) - constant) < 1e-28


@pytest.mark.parametrize("number", [Fraction, float])
@pytest.mark.parametrize("digits", [40, None])
def test_an_order_above_the_rank_gives_the_rank(number, digits):
    samples = hr.Samples(TWENTY, [number(1 / (x - 2) + 1 / (x + 3)) for x in TWENTY])
    with pytest.raises(hr.InputError, match="numerical rank, 2"):
        hr.loewner(samples, order=5, digits=digits)
    with pytest.raises(hr.InputError, match="only 10 singular values"):
        hr.loewner(samples, order=11, digits=digits)


def test_a_point_in_both_sets_needs_a_derivative():
    x, y = [1, 2, 3], ["1/2", "1/3", "1/4"]
    with pytest.raises(hr.InputError, match="x = 2 is in both"):
        hr.loewner(hr.Samples(x, y), left=[1, 2], right=[2, 3], order=1)
    with pytest.raises(hr.InputError, match="x = 1 is in both"):
        hr.loewner(hr.Samples(x, y), partition="hermite", order=1)
    samples = hr.Samples(x, y, derivatives=["-1/4", "-1/9", "-1/16"])
    fit = hr.loewner(samples, left=[1, 2], right=[2, 3], order=1, digits=30)
    assert abs(fit.rational.poles()[0] + 1) < 1e-27


def test_an_order_that_parts_equal_singular_values_is_flagged():
    samples = hr.sample("abs(x)", hr.points.newman(40, origin=False))
    fit = hr.loewner(samples, order=5, partition="split", digits=40)
    assert "5 and 6 are equal" in fit.warnings[0]


@pytest.mark.parametrize("power", [3000, -3000])
def test_scaled_data_give_the_scaled_fit(power):
    y = [abs(x) + x**3 for x in TWENTY]
    plain = hr.loewner(hr.Samples(TWENTY, y), order=6, digits=30)
    scaled = hr.loewner(
        hr.Samples(TWENTY, [v * Fraction(2) ** power for v in y]), order=6, digits=30
    )
    with mpmath.workdps(30):
        assert abs(mpmath.ldexp(scaled.max_error, -power) / plain.max_error - 1) < 1e-20


def test_floats_draw_one_warning_and_text_draws_none():
    x = ["0.1", "0.2", "0.4", "0.7", "0.9", "1.3"]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        hr.loewner(hr.Samples(x, [math.sqrt(float(t)) for t in x]), order=2)
        hr.loewner(hr.Samples(x, ["1", "3", "4.5", "5", "5.25", "5.3"]), order=2)
    assert len(caught) == 1 and "16 digits" in str(caught[0].message)
    assert caught[0].filename == __file__


def test_a_fit_keeps_its_digits_through_a_pickle_and_ignores_the_ambient_precision():
    samples = hr.sample("abs(x)", hr.points.newman(40))
    fit = hr.loewner(samples, order=10, digits=70)
    with mpmath.workdps(5):
        copy, again = pickle.loads(pickle.dumps(fit)), hr.loewner(samples, order=10, digits=70)
    assert copy.to_dict() == fit.to_dict() == again.to_dict()
    assert copy.max_error == fit.max_error and copy.realization == fit.realization
    assert fit.to_dict()["max_error"] in repr(copy)
    assert copy.with_order(8).max_error == hr.loewner(samples, order=8, digits=70).max_error


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 2, "tol": "1e-3"}, "not both"),
        ({"order": 2.5}, "whole number"),
        ({"tol": 2}, "between 0 and 1"),
        ({"partition": "odd"}, "Unknown partition"),
        ({"backend": "gpu"}, "Unknown back end"),
        ({"digits": 10**9}, "past the limit"),
        ({"left": [1]}, "both the left and the right"),
        ({"left": [1], "right": [7]}, "7 is not among the samples"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(hr.InputError, match=message):
        hr.loewner(hr.Samples([1, 2, 3, 4], [1, 3, 4, 9]), **options)


def test_a_sample_that_no_low_order_can_attain_is_named():
    values = [Fraction(1, k + 1) + (k == 7) for k in range(20)]
    assert "except at x = 7" in hr.loewner(hr.Samples(range(20), values), digits=30).warnings[0]


@pytest.mark.parametrize(
    ("values", "order", "tolerance"),
    [
        (lambda x: np.sin(x) ** 2 + np.cos(x) ** 2, 0, 1e-14),
        (lambda x: (1 / (x + 3)).astype("float32"), 1, 1e-6),
        (lambda x: [2 + 1 / (mpmath.mpf(t) + 3) for t in x], 1, 1e-14),
    ],
)
def test_the_last_digit_of_the_samples_is_not_modelled(values, order, tolerance):
    x = np.linspace(-1, 1, 21)
    fit = hr.loewner(hr.Samples(x, values(x)), digits=30)
    assert fit.order == order and fit.max_error < tolerance and "taken as exact" in fit.warnings[0]


@pytest.mark.parametrize("method", [hr.loewner, partial(hr.iterate, max_steps=1)])
def test_a_nearly_rational_function_is_not_taken_for_one(method):
    fit = method(hr.sample("erf(x)", hr.points.chebyshev(20, interval=(11, 12))), order=3)
    assert fit.verified_digits >= 15


def test_rounding_of_the_poles_far_from_the_origin_is_not_silent():
    samples = hr.sample("exp(x - 1e9)", hr.points.chebyshev(12, interval=(10**9, 10**9 + 1)))
    assert "rounding" in hr.loewner(samples, order=3, digits=19).warnings[0]


def test_samples_met_only_by_a_pole_beside_its_zero_count_as_missed():
    points = hr.points.newman(64, interval=(-2, 3), endpoints=True)
    fit = hr.loewner(hr.sample("abs(x - 0.3)", points), partition="hermite", digits=40)
    assert "except at x = 0.3618" in fit.warnings[0]


def test_a_kink_with_few_samples_past_it_is_not_called_rational():
    samples = hr.sample("abs(x - 0.5)", hr.points.newman(64))
    assert "Past a kink" in hr.loewner(samples, digits=30).warnings[0]
    with pytest.raises(hr.InputError, match="Past a kink"):
        hr.loewner(samples, order=10, digits=30)


def test_near_duplicate_float_points_are_blamed():
    x = np.array([0, 0.1, 0.3, 0.1 + 0.2, 0.5, 0.7, 0.9, 1])[:, None]
    assert "near duplicates" in hr.loewner(hr.Samples(x, np.exp(x)), digits=30).warnings[1]


@pytest.mark.parametrize("frequencies", [np.logspace(-1, 2, 40), np.linspace(0.1, 50, 40)])
def test_the_order_reaches_down_to_the_noise_of_single_precision(frequencies):
    s = 1j * frequencies
    y = sum(1 / (s + k) for k in (1, 10, 20, 30)).astype(np.complex64)
    fit = hr.loewner(hr.Samples(s, y, frequency_response=True), digits=25)
    assert fit.order == 4 and fit.max_error < 2e-7


def test_an_automatic_order_avoids_a_pole_in_the_interval():
    samples = hr.sample("cos(x)", hr.points.linspace(80, interval=(0, 9)))
    fit = hr.loewner(samples, digits=30)
    assert fit.order == 12 and fit.max_error < 1e-14 and "order 11" in fit.order_reason
    assert hr.max_error(fit, "cos(x)").value == fit.max_error
