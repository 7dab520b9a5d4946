import math
from fractions import Fraction

import mpmath as mp
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hiprec_rational as hr


@given(st.lists(st.integers(-99, 99), min_size=1, max_size=6), st.integers(1, 3))
def test_polynomials_are_exact(coefficients, power):
    n = [7, 3, 12, 5, 9, 20, 4, 15, 11]
    values = [sum(c * Fraction(1, k**power) ** j for j, c in enumerate(coefficients)) for k in n]
    limit = hr.richardson(n, values, power=power, digits=40)
    assert abs(limit.value - coefficients[0]) <= limit.error < 1e-30


@mp.workdps(50)
def test_estimate_covers_the_error():
    n = range(10, 31)
    sums = [sum(Fraction(1, j * j) for j in range(1, k + 1)) for k in n]
    limit = hr.richardson(n, sums, digits=50)
    assert abs(limit.value - mp.pi**2 / 6) < limit.error < 1e-22


def test_doubles_stop_the_table_early():
    n = range(10, 41)
    limit = hr.richardson(n, [k * math.sin(1 / k) + 1 / k for k in n])
    assert abs(limit.value - 1) < limit.error < 1e-6
    assert limit.terms < 12


@mp.workdps(40)
def test_stahls_constant():
    n = [2 * k * k for k in range(2, 8)]
    errors = [hr.minimax("abs(x)", (-1, 1), (k, k), digits=25).max_error for k in n]
    values = [mp.exp(mp.pi * mp.sqrt(k)) * error for k, error in zip(n, errors, strict=True)]
    limit = hr.richardson(n, values, power="1/2", digits=25)
    assert abs(limit.value - 8) < limit.error < 1e-2


@pytest.mark.parametrize(
    ("n", "values", "power"),
    [
        ([1, 2], [1, 2], 1),
        ([1, 2, 3], [1, 2, 3, 4], 1),
        ([1, 2, 2], [1, 2, 3], 1),
        ([0, 1, 2], [1, 2, 3], 1),
        ([1, 2, 3], [1, math.nan, 3], 1),
        ([1, 2, 3], [1, 2j, 3], 1),
        ([1, 2, 3], [1, 2, 3], 0),
        (5, [1, 2, 3], 1),
    ],
)
def test_refusals(n, values, power):
    with pytest.raises(hr.InputError):
        hr.richardson(n, values, power=power)
