"""Singular values far below the largest, against closed forms and mpmath at a higher precision."""

from fractions import Fraction

import mpmath
import pytest

import hiprec_rational as hr


@pytest.mark.parametrize("gap", [60, 120, 700])
def test_a_tiny_singular_value_is_not_zero(gap):
    values = hr.linalg.svdvals([[1, 1], [1, 1 + Fraction(1, 2**gap)]], digits=30)
    with mpmath.workdps(40):  # Their product is the determinant.
        assert abs(values[0] * values[1] * 2**gap - 1) < 1e-30


def test_every_singular_value_of_a_hilbert_matrix_has_all_its_digits():
    a = [[Fraction(1, i + j + 1) for j in range(16)] for i in range(20)]
    u, values, v = hr.linalg.svd(a, digits=15)
    with mpmath.workdps(50):
        exact = mpmath.svd(mpmath.matrix(a), compute_uv=False)
        assert max(abs(s / t - 1) for s, t in zip(values, exact, strict=True)) < 1e-15
        assert mpmath.norm(u * mpmath.diag(values) * v - mpmath.matrix(a)) < 1e-15


def test_an_exact_zero_is_zero_though_rounding_hides_it():
    a = [[Fraction(3 * i + j + 1, 7) for j in range(3)] for i in range(4)]
    assert [value == 0 for value in hr.linalg.svdvals(a, digits=30)] == [False, False, True]
    assert list(hr.linalg.svdvals([[0, 0], [0, 0]])) == [0, 0]
    assert hr.linalg.svdvals([["0.1", "0.1j"], ["0.3j", "-0.3"]])[1] == 0
