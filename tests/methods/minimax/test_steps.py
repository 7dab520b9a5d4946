"""The parts of the iteration that have an answer of their own."""

import gmpy2
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hiprec_rational.arithmetic.arrays import array, largest
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.methods.minimax.exchange.interpolant import interpolate
from hiprec_rational.methods.minimax.exchange.reference import alternating
from hiprec_rational.methods.minimax.verdict import judge
from hiprec_rational.problem.domain import as_interval
from hiprec_rational.problem.function import as_function
from hiprec_rational.problem.target import Target
from hiprec_rational.rational.function import Rational


@given(st.integers(0, 12), st.integers(0, 12))
def test_interpolation_of_any_type(m, n):
    with working(100):
        t = 1000 + array(np.sqrt(np.arange(m + n + 1)))
        values = np.array([gmpy2.exp(point - 1000) for point in t])
        r = interpolate(t, values, values**0, (m, n), 0)
        assert (len(r.p), len(r.q)) == (m + 1, n + 1)
        assert largest(r(t) - values) < 1e-24


@given(st.lists(st.integers(-50, 50).filter(bool), min_size=1), st.integers(1, 8))
def test_thinning_keeps_alternation_and_the_largest(numbers, count):
    errors = np.array(numbers)
    kept = errors[alternating(errors, count)]
    assert len(kept) == min(count, 1 + np.count_nonzero(np.diff(np.sign(errors))))
    assert (kept[1:] * kept[:-1] < 0).all()
    assert abs(kept).max() == abs(errors).max()


def test_verdict_rejects_what_is_not_best():
    target = Target(as_function("abs(x-1/2)"), as_interval((-1, 1)))
    best = ["9/25", "-17/25", "16/25"]
    with working(100):
        assert judge(target, Rational(best, [1], digits=30), (2, 0)).is_level(1e-28)
        shifted = Rational(["0.36000000000000000001", *best[1:]], [1], digits=30)
        assert not judge(target, shifted, (2, 0)).is_level(1e-28)
        assert judge(target, Rational(best, [1], digits=30), (3, 0)).lower == 0
        assert not judge(target, Rational([1], [0, 1], digits=30), (0, 1)).is_level(1)
