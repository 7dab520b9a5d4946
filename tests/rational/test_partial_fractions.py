import pickle

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hiprec_rational as hr

X = hr.Rational([0, 1], [1], digits=30)


def polynomial(coefficients, x):
    return sum((c * x**k for k, c in enumerate(coefficients)), 0 * coefficients[0])


def by_sections(fractions, x):
    with mpmath.workdps(fractions.digits):
        parts = (
            polynomial(s.numerator, x) / polynomial(s.denominator, x) ** s.power
            for s in fractions.sections
        )
        return sum(parts, polynomial(fractions.polynomial_part, x))


@settings(max_examples=25)
@given(
    st.dictionaries(
        st.sampled_from([0, -1, 2, 1j, 1 - 2j]),
        st.lists(st.sampled_from([0, 1, -3, 2j]), max_size=2),
    )
)
def test_planted_terms_come_back(parts):
    planted = [(z, k, c) for z, row in parts.items() for k, c in enumerate([*row, 5], 1)]
    fractions = sum((c / (X - z) ** k for z, k, c in planted), 2 * X + 7).partial_fractions()
    planted.sort(key=lambda term: (term[0].real, term[0].imag, term[1]))
    assert list(map(tuple, fractions.terms)) == planted
    assert fractions.polynomial_part == [7, 2]


def test_planted_sections_come_back():
    q = X**2 + 2 * X + 4
    r = (1 + 2 * X) / q + (3 - X) / q**2 + (5 + 7 * X) / q**3 + 4 / (X - 1)
    found = [(s.numerator, s.denominator, s.power) for s in r.partial_fractions().sections]
    assert found == [
        ([1, 2], [4, 2, 1], 1), ([3, -1], [4, 2, 1], 2), ([5, 7], [4, 2, 1], 3), ([4], [-1, 1], 1)
    ]  # fmt: skip
    assert (1 / (X - 1j)).partial_fractions().sections is None


@pytest.mark.parametrize(
    "r",
    [
        1 / ((X - 1) * (X - 1 - mpmath.mpf(2) ** -90) * (X + 3)),
        1 / ((X - "1/3") ** 2 + "1e-40") ** 2,
        (X**2 - 3) ** 9 / (X + 50) ** 7,
        np.array([[1, 2], [0, 3]]) / (X**2 + 2) ** 2 + np.eye(2) / (X**2 + "2.000000001"),
        0 * X,
    ],
    ids=range(5),
)
def test_the_sums_keep_the_digits_however_the_terms_cancel(r):
    fractions = pickle.loads(pickle.dumps(r.partial_fractions()))
    for x in map(mpmath.mpf, (-2.5, 1 / 3, 0.9, 2.2)):
        for total in (fractions(x), by_sections(fractions, x)):
            with mpmath.workdps(60):
                assert mpmath.norm(total - r(x)) <= 1e-30 * mpmath.norm(r(x))


def test_digits_beyond_the_function_s_own():
    fractions = (1 / (X**2 - 2)).partial_fractions(digits=100)
    with mpmath.workdps(100):
        assert (fractions.digits, fractions.poles[1]) == (100, mpmath.sqrt(2))
        assert fractions.coefficients[1] == mpmath.sqrt(0.125)


def test_too_few_digits_draw_a_warning():
    with pytest.warns(hr.HiprecWarning, match="cancel by up to"):
        (1 / ((X - 1) * (X - "1.00000000000000000001"))).partial_fractions(digits=15)


def test_the_sum_has_a_fit_s_error():
    fit = hr.minimax("exp(x)", ("-inf", 0), (80, 80), digits=90)
    fractions = fit.rational.partial_fractions()
    with mpmath.workdps(120):
        peaks = [x for x in fit.alternation_points if mpmath.isfinite(x)]
        errors = [abs(fractions(x) - mpmath.exp(x)) / fit.max_error for x in peaks]
    assert errors == pytest.approx([1] * len(peaks), rel=1e-7, abs=0)
