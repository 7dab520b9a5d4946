"""Unions of intervals, where poles may lie in the gaps."""

from itertools import product

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import hiprec_rational as hr
from hiprec_rational.arithmetic.arrays import array
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.methods.minimax.gaps import _negative_eigenvalues


@mp.workdps(80)
def zolotarev_error(ratio, n):
    """The best error for sign(x) on ±[ratio, 1], from the nome of the elliptic modulus."""
    k = mp.kfrom(q=mp.qfrom(k=mp.mpf(ratio)) ** (mp.mpf(1) / n))
    return (1 - k) / (1 + k)


@pytest.mark.parametrize("n", [21, 60])
def test_sign_matches_zolotarev(n):
    fit = hr.minimax("sign(x)", "[-1, -0.001] + [0.001, 1]", (n, n), digits=30)
    with mp.workdps(60):
        for bound in (fit.max_error, fit.lower_bound):
            assert abs(bound / zolotarev_error("0.001", n) - 1) < 1e-28
    assert len(fit.alternation_points) == 2 * n + 2 and not fit.warnings


@pytest.mark.parametrize("n", [4, 13])
@mp.workdps(60)
def test_sign_without_symmetry_depends_on_the_cross_ratio_alone(n):
    fit = hr.minimax("sign(x)", "[-2, -0.01] + [0.1, 1]", (n, n), digits=30)
    a, b, c, d = map(mp.mpf, ("-2", "-0.01", "0.1", "1"))
    root = mp.sqrt((c - a) * (d - b) / ((c - b) * (d - a)))
    ratio = (root - mp.sqrt(root**2 - 1)) ** 2
    assert abs(fit.max_error / zolotarev_error(ratio, n) - 1) < 1e-28
    assert not any(z.imag == 0 and b < z.real < c for z in fit.rational.poles())


def test_a_pole_goes_into_the_gap():
    fit = hr.minimax("tan(x)", "[0, 1.5] + [1.7, 3]", (4, 4), digits=20)
    assert min(abs(z - mp.pi / 2) for z in fit.rational.poles()) < 1e-6
    assert fit.converged and not fit.warnings


def test_an_odd_function_may_need_an_odd_denominator():
    fit = hr.minimax("coth(x)", "[-2, -0.1] + [0.1, 2]", (5, 5), digits=20)
    assert min(map(abs, fit.rational.poles())) < 1e-15 and fit.max_error < 2e-7


def is_feasible(x, f, signs, degree, level):
    """Whether a linear program finds a function within `level`, whose q has these signs."""
    basis = np.polynomial.chebyshev.chebvander(x / 2, degree) * signs[:, None]
    rows = [np.c_[-s * basis, (s * f - level)[:, None] * basis] for s in (1, -1)]
    table = np.vstack([*rows, np.c_[0 * basis, -basis]])
    limits = np.r_[np.zeros(2 * len(x)), -np.ones(len(x))]
    return linprog(np.zeros(2 * degree + 2), table, limits, bounds=(None, None)).success


@pytest.mark.parametrize(
    ("text", "f", "degree"),
    [("abs(x)", np.abs, 1), ("abs(x)", np.abs, 2), ("sin(3*x)", lambda x: np.sin(3 * x), 2)],
)
def test_no_pattern_of_poles_in_the_gaps_does_better(text, f, degree):
    ends = [(-2, -1), (-0.5, 0.25), (1, 2)]
    error = float(hr.minimax(text, ends, (degree, degree), digits=15).max_error)
    x = np.concatenate([np.linspace(a, b, 91) for a, b in ends])
    patterns = [np.repeat([1, s, t], 91) for s in (1, -1) for t in (1, -1)]
    assert not any(is_feasible(x, f(x), signs, degree, 0.99 * error) for signs in patterns)
    assert any(is_feasible(x, f(x), signs, degree, 1.01 * error) for signs in patterns)


BANDS = [(-1.9, -1.1), (-0.9, -0.1), (0.1, 0.8), (1.2, 1.9)]


@pytest.mark.parametrize("degree", [2, 3, 5, 6])
@pytest.mark.parametrize(
    ("text", "steps"),
    [("sign(sin(pi*x))", [1, -1, 1, -1]), ("sign(x+1)+sign(x)+sign(x-1)", [-3, -1, 1, 3])],
)
def test_filters_and_staircases_on_four_bands(text, steps, degree):
    error = float(hr.minimax(text, BANDS, (degree, degree), digits=15).max_error)
    x = np.concatenate(
        [(a + b + (b - a) * np.cos(np.linspace(0, np.pi, 60))) / 2 for a, b in BANDS]
    )
    f = np.repeat(steps, 60)
    patterns = [np.repeat([1, *signs], 60) for signs in product((1, -1), repeat=3)]
    assert not any(is_feasible(x, f, signs, degree, 0.98 * error) for signs in patterns)
    assert any(is_feasible(x, f, signs, degree, 1.01 * error) for signs in patterns)


def test_opposite_limits_at_infinity_are_refused():
    with pytest.raises(hr.InputError, match="one finite limit"):
        hr.minimax("sign(x)", "[-inf, -1] + [1, inf]", (8, 8))


def test_zero_is_no_answer_where_a_pole_in_the_gap_beats_it():
    """The error of 0 alternates, yet 1/x is exact but for the small second term."""
    fit = hr.minimax("1/x + x/100", "[-1, -0.5] + [0.5, 2]", (0, 1), digits=15)
    assert fit.max_error < 0.02


def test_unbounded_unions():
    """x → 1/x takes one problem to the other, and keeps the type (n, n)."""
    outer = hr.minimax("exp(-1/abs(x))", "[-inf, -1] + [1, inf]", (4, 4), digits=20)
    inner = hr.minimax("exp(-abs(x))", (-1, 1), (4, 4), digits=20)
    assert outer.max_error == pytest.approx(inner.max_error, rel=1e-14, abs=0)


@settings(max_examples=20)
@given(st.integers(0, 1000), st.integers(0, 4))
def test_the_index_of_a_form_against_its_eigenvalues(seed, degree):
    draw = np.random.default_rng(seed)
    x, masses = np.linspace(-1, 1, 9) + draw.uniform(0, 0.1, 9), draw.normal(size=9)
    basis = np.polynomial.chebyshev.chebvander(x, degree)
    expected = np.count_nonzero(np.linalg.eigvalsh(basis.T @ (masses[:, None] * basis)) < 0)
    with working(200):
        assert _negative_eigenvalues(array(x), array(masses), degree) == expected


def test_intervals_of_very_different_lengths():
    """A gap in the positive side helps a little, so two problems without it bracket the error."""
    fit = hr.minimax("sign(x)", "[-1e6, -1] + [0.001, 1] + [10, 1e4]", (12, 12), digits=15)
    whole, far = (
        hr.minimax("sign(x)", f"[-1e6, -1] + [{start}, 1e4]", (12, 12), digits=15).max_error
        for start in ("0.001", "10")
    )
    assert far < fit.max_error < whole and fit.converged


def test_a_tolerance_passes_over_a_type_that_is_undecided():
    bands = "[-inf, -2] + [-1, 1] + [2, inf]"
    fit = hr.minimax("(1 - sign(abs(x) - 1.5))/2", bands, tol="1e-4", digits=15)
    assert fit.degrees == (10, 10) and fit.max_error < 1e-4
    assert "(9, 9)" in fit.warnings[-1]
