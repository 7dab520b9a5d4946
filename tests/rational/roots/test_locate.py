import random

import gmpy2
import mpmath
import numpy as np
import pytest
from gmpy2 import mpc, mpfr
from hypothesis import given
from hypothesis import strategies as st

from hiprec_rational import ConvergenceError
from hiprec_rational.arithmetic.arrays import array, real_if_possible, to_list, vector
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.rational.roots import secular
from hiprec_rational.rational.roots.locate import roots

BITS = 200


@pytest.fixture(autouse=True)
def precision():
    with working(BITS):
        yield


def expand(planted):
    """The exact coefficients of the monic polynomial with these roots."""
    with gmpy2.context(precision=40_000, trap_inexact=True):
        coefficients = vector([mpfr(1)])
        for root in planted:
            coefficients = np.r_[0, coefficients] - np.r_[coefficients, 0] * root
        return real_if_possible(coefficients)


def assert_recovered(planted, guesses=None):
    expected = sorted(planted, key=lambda z: (z.real, z.imag))
    coefficients = expand(planted)
    found = roots(coefficients, guesses)
    assert list(found) == expected
    if isinstance(coefficients[0], mpfr):
        assert [isinstance(z, mpfr) for z in found] == [z.imag == 0 for z in expected]


def with_conjugates(values):
    return [*values, *(z.conjugate() for z in values)]


HARD = {
    "wilkinson": lambda: [mpfr(k) for k in range(1, 61)],
    "graded": lambda: with_conjugates([mpc(0.01, 1) * 0.6**k for k in range(60)]),
    "cluster off 0": lambda: with_conjugates([mpc(0.3, 0.2**k) for k in range(25)]),
    "beyond doubles": lambda: [3 * gmpy2.exp2(700 * k) for k in range(-4, 5)],
    "near the axis": lambda: [*with_conjugates([mpc(1, 1e-25)]), mpfr(1), mpfr(3)],
    "close real pair": lambda: [mpfr(1), 1 + mpfr(1e-50), mpfr(-2)],
    "barely stable": lambda: with_conjugates([mpc(-1e-55, 1), mpc(-1, 3)]),
    "multiple": lambda: [mpfr(0)] * 2 + [mpfr(-1)] * 3 + with_conjugates([mpc(1, 2)] * 2),
    "multiple complex": lambda: [mpc(1, 2)] * 3 + [mpc(0, -1)] * 2 + [mpc(5)],
    "even": lambda: [s * z for s in (1, -1) for z in (mpfr(2), mpc(0, 3), mpc(1, 1), mpc(1, -1))],
    "odd complex": lambda: [mpc(0), mpc(1, 2), mpc(-1, -2)],
    "constant": list,
}


@pytest.mark.parametrize("name", HARD)
def test_planted_roots_come_back_exactly(name):
    assert_recovered(HARD[name]())


@given(
    st.lists(st.tuples(*[st.integers(-4, 4)] * 2, st.integers(-2, 2)), max_size=8), st.booleans()
)
def test_random_planted_roots(triples, real):
    planted = [mpc(a, b) * gmpy2.exp2(60 * scale) for a, b, scale in triples]
    assert_recovered(with_conjugates(planted) if real else planted)


@given(st.integers(1, 12), st.integers(0, 999))
def test_against_mpmath(degree, seed):
    rng = random.Random(seed)
    coefficients = array([rng.gauss(0, 1) for _ in range(degree + 1)])
    found = to_list(roots(coefficients))
    assert len(found) == degree
    for root in mpmath.polyroots(to_list(coefficients), maxsteps=200, extraprec=200, asc=True):
        assert min(abs(root - z) for z in found) < 1e-58 * abs(root)


def test_a_gap_below_the_range_of_doubles():
    with working(1500):
        assert_recovered([mpfr(1), 1 + gmpy2.exp2(-1200), mpfr(3)])


def test_roots_of_unity():
    found = roots(array([-1, *[0] * 100, 1]))
    assert len(set(found)) == 101
    assert max(abs(found**101 - 1)) < 1e-57


@pytest.mark.parametrize(
    "guesses",
    [[1, 2, 3, 4], [0, 0, 0, 0], ["1e900"] * 4, [1, 2], [1, 2, 3, "nan"], [1j, -1j, 2, 2]],
)
def test_guesses_never_change_the_result(guesses):
    assert_recovered([mpfr(1), mpfr(2), mpc(3, 1), mpc(3, -1)], array(guesses))


def test_a_stalled_iteration_is_reported(monkeypatch):
    monkeypatch.setattr(secular, "_MAX_SWEEPS", 0)
    with pytest.raises(ConvergenceError, match="degree 3"):
        roots(array([6, 11, 6, 1]))
