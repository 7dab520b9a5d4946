"""Löwner's weights, by products and by the tree code."""

import gmpy2
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hiprec_rational.arithmetic.arrays import array, identity, largest, vector
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.problem.balancing import FAST_ERROR, balancing_weights, interlaced


@given(st.lists(st.integers(-(10**9), 10**9), min_size=2, max_size=14, unique=True))
def test_the_cauchy_matrix_gets_orthonormal_columns(points):
    with working(200):
        x = array(points)
        w, sides = balancing_weights(x).weights, interlaced(x)
        q = w[sides.left, None] * w[sides.right] / (x[sides.left, None] - x[sides.right])
        assert largest(q.T @ q - identity(q.shape[1])) < 1e-55
        assert largest(balancing_weights(x, 0).weights / w - 1) < FAST_ERROR


def test_the_tree_code_holds_its_digits_on_graded_and_on_random_points():
    with working(250):
        graded = vector(
            gmpy2.mpfr("0.3") + side * gmpy2.exp10(-k / 7) for k in range(300) for side in (1, -1)
        )
        for x in (graded, array(np.random.default_rng(0).random(501))):
            exact, fast = balancing_weights(x), balancing_weights(x, 0)
            assert (exact.error, fast.error) == (0, FAST_ERROR)
            assert largest(fast.weights / exact.weights - 1) < FAST_ERROR / 50
