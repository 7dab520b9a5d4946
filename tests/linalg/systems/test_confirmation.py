"""Ill-conditioned solves, against exact rational answers."""

from fractions import Fraction

import mpmath
import pytest

import hiprec_rational as hr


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
