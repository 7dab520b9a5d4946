"""Ill-conditioned solves, against exact rational answers."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import fmpq, fmpq_mat
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import hiprec_rational as hr
from hiprec_rational.linalg.exact import confirmation


@pytest.mark.parametrize(("size", "digits"), [(10, 30), (30, 30), (40, 5), (60, 100)])
def test_hilbert_systems_keep_every_digit(size, digits):
    a = [[Fraction(1, i + j + 1) for j in range(size)] for i in range(size)]
    b = [[sum(row) / 3, 0] for row in a]
    x = hr.linalg.solve(a, b, digits=digits)
    with mpmath.workdps(2 * digits):
        assert max(abs(3 * x[k, 0] - 1) for k in range(size)) < mpmath.mpf(10) ** -digits
    assert not any(x[:, 1])


@pytest.mark.parametrize("gap", [60, 130, 400])
def test_digits_of_the_entries_that_both_runs_round_away_still_count(gap):
    tiny = Fraction(1, 2**gap)
    x = hr.linalg.solve([[1, 1], [1, 1 + tiny]], [1, 1 + tiny / 2**80], digits=30)
    assert abs(x[1] - 2.0**-80) < 1e-30


@pytest.mark.parametrize("b", [[1, 1, 1], [1, 0, 0], [0, 0, 0]])
def test_a_singular_matrix_is_refused_though_its_rounding_is_not(b):
    a = [[Fraction(3 * i + j + 1, 7) for j in range(3)] for i in range(3)]
    with pytest.raises(hr.InputError, match="singular"):
        hr.linalg.solve(a, b, digits=30)


def test_a_nearly_singular_matrix_is_not_singular():
    x = hr.linalg.solve([[1, 1], [1, 1 + Fraction(1, 2**5000)]], [0, 1], digits=20)
    assert list(x) == [-(2**5000), 2**5000]


def test_a_condition_number_past_the_cap_is_reported(monkeypatch):
    monkeypatch.setattr(confirmation, "_MAX_BITS", 0)
    with pytest.warns(hr.HiprecWarning, match="Only 0 digits of the solution"):
        hr.linalg.solve([[1, 1], [1, 1 + Fraction(1, 2**5000)]], [0, 1], digits=20)


def assert_digits(found, exact, digits):
    """Against rationals, relative to the largest of them."""
    exact = [Fraction(int(q.p), int(q.q)) for q in exact.entries()]
    errors = [abs(Fraction(*x.as_integer_ratio()) - q) for x, q in zip(found, exact, strict=True)]
    assert max(errors) <= max(map(abs, exact)) / 10**digits


def test_least_squares_on_an_ill_conditioned_vandermonde_matrix():
    a = [[Fraction(k, 40) ** j for j in range(25)] for k in range(41)]
    b = [[Fraction(abs(k - 13), 7)] for k in range(41)]
    x, residual = hr.linalg.lstsq(a, b, digits=15)
    a, b = (fmpq_mat([[fmpq(*q.as_integer_ratio()) for q in row] for row in m]) for m in (a, b))
    exact = (a.transpose() * a).solve(a.transpose() * b)
    assert_digits(x, exact, 15)
    misfit = a * exact - b
    assert_digits([residual**2], misfit.transpose() * misfit, 14)


@given(st.integers(1, 5), st.integers(0, 3), st.integers(0, 3), st.integers(0, 9999))
def test_the_solution_of_least_norm_for_any_shape_and_rank(rank, rows, columns, seed):
    random = np.random.default_rng(seed)
    shapes = (rank + rows, rank), (rank, rank + columns), (rank + rows, 1)
    f, g, b = (fmpq_mat(random.integers(-999, 999, shape).tolist()) for shape in shapes)
    a, sides = ([[int(q) for q in row] for row in m.tolist()] for m in (f * g, b))
    x, residual = hr.linalg.lstsq(a, sides, digits=25)
    inner = (f.transpose() * f).solve(f.transpose() * b)
    assert_digits(x, g.transpose() * (g * g.transpose()).solve(inner), 25)
    assert (residual == 0) == (rows == 0)


def test_least_squares_solutions_that_are_exactly_zero():
    x, residual = hr.linalg.lstsq([[1], [1j]], [[3, 1], [-3j, 1j]], digits=30)
    assert x.tolist() == [[0, 1]]
    assert residual == pytest.approx(18**0.5, rel=1e-15, abs=0)
    x, residual = hr.linalg.lstsq([[0, 0]], [2], digits=30)
    assert (list(x), residual) == ([0, 0], 2)


def test_sparse_matrices_are_read_in_full():
    a = sparse.csr_array([[2, 1, 0], [1, 2, 1], [0, 1, 2]])
    assert list(hr.linalg.solve(a, sparse.csr_matrix([[3], [4], [3]]))) == [1, 1, 1]
    with pytest.raises(hr.InputError, match="dense"):
        hr.linalg.eig(sparse.eye(10**6))
