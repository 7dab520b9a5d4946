"""Balanced fits against known best errors, and on samples of every kind."""

import math
import pickle

import mpmath
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import hiprec_rational as hr
from hiprec_rational.methods.balanced import sources

BEST_FOR_ABS = {10: 2.689570600851835e-4, 20: 4.875957512631913e-6, 48: 2.381499690721783e-9}


def has_warning(fit, words):
    return any(words in text for text in fit.warnings)


@pytest.mark.parametrize(
    ("function", "domain", "order", "best"),
    [
        ("abs(x)", (-1, 1), 210, 1.247737118670534e-19),
        ("abs(x)*exp(x)", (-1, 1), 101, 1.56649e-13),
        ("sqrt(x)", (0, 1), 15, 2.173987820169794e-7),
        ("abs(x-0.5)", (0, 1), 11, BEST_FOR_ABS[10] / 2),
        (lambda x: abs(x - 1), (0, 2), 10, BEST_FOR_ABS[10]),
        ("exp(x)", (-1, 1), 3, 1.5506691e-7),
        ("exp(-x)", (0, "inf"), 16, 2.124853710495224e-16),
        ("exp(-x^2)", ("-inf", "inf"), 16, 1.172265211633491e-8),
        ("erf(x)", (20, 21), 3, 2.972347485937355e-179),
    ],
)
def test_the_estimate_and_the_fit_are_near_the_best(function, domain, order, best):
    fit = hr.balanced(function, domain, order=order)
    assert 0.95 < fit.best_error_estimate / best < 1.001
    assert 0.9999 < fit.max_error / best < 1.2
    assert abs(2 * fit.lower_bound / fit.best_error_estimate - 1) < 1e-6
    assert fit.order <= order and fit.verified_digits >= 15 and not fit.warnings


@pytest.mark.parametrize(
    ("function", "domain", "order"), [("x^0.1", (0, 1), 5), ("sqrt(abs(x))*exp(x)", (-1, 1), 7)]
)
def test_strong_singularities_come_near_the_best(function, domain, order):
    best = hr.minimax(function, domain, (order, order), verify=4).max_error
    fit = hr.balanced(function, domain, order=order, verify=4)
    assert fit.lower_bound < best < fit.max_error < 1.15 * best


def test_an_entire_function_whose_poles_are_far_away():
    # Braess's asymptotic formula for the best error of exp(a·x), which is within 1% here.
    a, n, factorial = mpmath.mpf("1.148"), 43, mpmath.factorial
    best = 2 * (a / 2) ** (2 * n + 1) * factorial(n) ** 2 / factorial(2 * n) / factorial(2 * n + 1)
    fit = hr.balanced("exp(1.148*x)", order=n, verify=4)
    assert abs(fit.max_error / best - 1) < 0.02 and not fit.warnings


def test_irregular_samples_of_a_kink_and_of_a_jump():
    x = np.random.default_rng(1).uniform(-1, 1, 200)
    assert hr.balanced(hr.Samples(x, abs(x - 0.2)), order=10).ratio_to_estimate < 2
    jump = hr.balanced(hr.Samples(x, np.sign(x)), order=8)
    assert jump.max_error < 0.1 and abs(jump.limited_at) < 0.05


def test_a_pole_within_a_gap_of_bare_data_is_reported():
    x = np.linspace(-1, 1, 60)
    fit = hr.balanced(hr.Samples(x, np.maximum(x, 0)), order=7)
    assert abs(fit(0)) > 10 * fit.max_error and abs(fit.limited_at) < 0.04


def test_one_svd_serves_every_lower_order(monkeypatch):
    fit = hr.balanced("abs(x)", order=48)
    monkeypatch.setattr(sources, "balanced_svd", None)
    for order, best in BEST_FOR_ABS.items():
        assert 0.95 < fit.singular_values[order] / best < 1
        assert 1 < fit.with_order(order).max_error / best < 1.2


def test_the_error_can_be_proved():
    fit = hr.balanced("abs(x-1/3)", order=9)
    proof = hr.certify(fit)
    assert proof.proved and float(proof.lower) == float(fit.max_error) == float(proof.upper)


def test_a_tolerance_gives_the_lowest_order():
    fit = hr.balanced("exp(x)*sqrt(1+x)", tol="1e-5")
    assert fit.max_error <= 1e-5 < fit.with_order(fit.order - 1).max_error
    assert hr.balanced("exp(x)", tol="1e-100").order == 27


def test_a_tolerance_that_the_samples_cannot_give_is_reported():
    samples = hr.sample("abs(x)", hr.points.linspace(20))
    with pytest.raises(hr.ConvergenceError, match="not reached"):
        hr.balanced(samples, tol="1e-9")
    assert has_warning(hr.balanced(samples, tol="1e-9", force=True), "not reached")


@pytest.mark.parametrize(
    ("order", "best"), [(21, 1.498729594593331e-5), (60, 1.25383626021683e-15)]
)
def test_the_sign_function_on_two_intervals(order, best):
    fit = hr.balanced("sign(x)", "[-1, -0.001] + [0.001, 1]", order=order)
    assert fit.lower_bound < best < fit.max_error < 1.3 * best


def test_a_narrow_bump_is_fitted():
    fit = hr.balanced("exp(x)+1e-3*exp(-1e6*(x^2-0.5)^2)", (0, 1), order=12)
    x = mpmath.sqrt(0.5)
    assert abs(fit(x) - mpmath.exp(x) - 1e-3) < 1.01 * fit.max_error < 1e-6


@pytest.mark.parametrize("backend", ["mpmath", "float64"])
def test_the_back_ends_agree(backend):
    samples = hr.sample("abs(x-0.2)", hr.points.chebyshev(30))
    fast, other = (hr.balanced(samples, order=5, digits=25, backend=b) for b in ("fast", backend))
    assert abs(other.max_error / fast.max_error - 1) < 1e-8


@pytest.mark.parametrize(("function", "order"), [("3", 0), ("x^2", 0), ("(x+1)/(x^2+2)", 2)])
def test_a_rational_function_comes_back(function, order):
    fit = hr.balanced(function, order=4, digits=30)
    assert (fit.order, fit.lower_bound) == (order, 0) and fit.max_error < 1e-27


def test_samples_that_are_nearly_constant_are_not_taken_for_it():
    fit = hr.balanced(hr.sample("erf(x)", hr.points.chebyshev(40, interval=(20, 21))), order=3)
    assert fit.max_error < 1.2 * 2.972347485937355e-179


def test_it_says_where_the_samples_limit_the_fit():
    x = np.linspace(-1, 1, 400)
    for samples in (hr.sample("abs(x-0.3)", x), hr.Samples(x, abs(x - 0.3))):
        fit = hr.balanced(samples, order=16)
        assert abs(fit.limited_at - 0.3) < 0.02 and has_warning(fit, "and not the order")
    assert hr.balanced(hr.Samples(x, np.exp(x)), order=3).limited_at is None


@pytest.mark.parametrize("order", [None, 6, 20])
def test_noisy_samples_give_a_fit_at_the_noise_level(order):
    x = np.linspace(-1, 1, 300)
    noise = np.random.default_rng(1).uniform(-1e-5, 1e-5, len(x))
    fit = hr.balanced(hr.Samples(x, np.arctan(3 * x + 1) + noise), order=order)
    assert hr.max_error(fit.rational, "atan(3*x+1)", (-1, 1)).value < 4e-5


def test_very_many_samples():
    x = np.linspace(0, 1, 6001)
    fit = hr.balanced(hr.Samples(x, np.sqrt(x)), order=5)
    assert fit.sample_count < 3000 and fit.lower_bound < fit.max_error < 1.2 * BEST_FOR_ABS[10]


@settings(max_examples=25, phases=[Phase.generate])
@given(st.lists(st.integers(-50, 50), min_size=8, max_size=16), st.integers(0, 3))
def test_any_data_leave_no_pole_and_respect_the_bound(values, order):
    fit = hr.balanced(hr.Samples(range(len(values)), values), order=order, digits=30)
    assert not [z for z in fit.poles if z.imag == 0 and 0 <= z.real <= len(values) - 1]
    assert max(fit.rational.degrees) <= order and fit.lower_bound <= fit.max_error


def test_too_few_digits():
    with pytest.raises(hr.PrecisionError, match="tell the samples apart"):
        hr.balanced("sqrt(x)", ("1e20", "1e20+1"), order=2, digits=12)
    with pytest.raises(hr.PrecisionError, match="below the rounding level"):
        hr.balanced("exp(x)", order=12, digits=20)
    assert hr.balanced("exp(x)", order=12, digits=20, force=True).max_error < 1e-16
    assert hr.balanced(lambda x: math.exp(x), order=12).max_error < 1e-14


def test_saving_and_pickling(tmp_path):
    fit = hr.balanced("abs(x)", order=6)
    hr.save(fit, tmp_path / "fit.json")
    assert hr.load(tmp_path / "fit.json").lower_bound == fit.lower_bound
    assert pickle.loads(pickle.dumps(fit)).with_order(4).max_error < 0.0095


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((hr.sample("exp(x)", [1j, 2j, 3j, 4j]),), "complex points"),
        ((hr.Samples([1, 2, 3, 4], [1j, 2, 3, 4]),), "complex values"),
        ((hr.Samples([1, 2, 3, 4], [[1, k] for k in range(4)]),), "matrices"),
        ((hr.Samples([1, 2, 2, 3], [1, 4, 4, 5]),), "at least 4 samples, and there are only 3"),
        ((hr.Samples([1], [1]),), "too few samples"),
        (("sign(x-0.3)",), "jump or no bound near x = 0.3"),
        (("sqrt(x)",), "no finite real value"),
        (("exp(i*x)",), "no finite real value"),
        (("tanh(x)", ("-inf", "inf")), "different limits"),
        (("exp(x)", "disc(0, 1)"), "real line"),
    ],
)
def test_what_it_cannot_fit_is_refused(arguments, cause):
    with pytest.raises(hr.InputError, match=cause):
        hr.balanced(*arguments, order=1)


def test_an_oscillation_that_dies_away_is_sampled_only_where_it_matters(monkeypatch):
    def stop(x, *arguments, **options):
        raise LookupError(len(x))

    monkeypatch.setattr(sources, "balanced_svd", stop)
    with pytest.raises(LookupError) as first_trial:
        hr.balanced("sinc(x^2)", (2, 70), order=2)
    # Five samples for each of its 1500 turns would make the SVD take a minute.
    assert 1000 < first_trial.value.args[0] < 3000


def test_too_many_turns_of_one_size_are_refused():
    with pytest.raises(hr.InputError, match="turns more than 1200 times"):
        hr.balanced("sin(x)", (0, 5000), order=2)
