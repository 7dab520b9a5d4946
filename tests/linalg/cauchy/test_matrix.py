"""Elimination on generators, and the mirror split, against the dense matrix."""

from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpfr
from hypothesis import given
from hypothesis import strategies as st

from hiprec_rational.arithmetic.arrays import adjoint, array, largest, zeros
from hiprec_rational.arithmetic.precision import epsilon, working
from hiprec_rational.linalg.backends.interface import get_backend
from hiprec_rational.linalg.cauchy.decomposition import decompose
from hiprec_rational.linalg.cauchy.matrix import CauchyLike, CauchyRemainder
from hiprec_rational.linalg.cauchy.mirror import mirror_blocks
from hiprec_rational.linalg.products.planes import Planes
from hiprec_rational.linalg.singular.rook import rook_factors
from hiprec_rational.linalg.singular.starts import log2
from hiprec_rational.linalg.systems.least_squares import least_squares

NOWHERE = np.array([], dtype=int)


def divided_differences(f, left, right):
    mu, lam = array(left), array(right)
    generators = np.column_stack([f(mu), mu**0]), np.column_stack([lam**0, -f(lam)])
    return CauchyLike(mu, lam, *generators, NOWHERE, NOWHERE, zeros(0))


def test_the_search_finds_a_block_that_no_rook_reaches():
    with working(120):
        left, right = zeros(300, 2), zeros(300, 2)
        left[0, 0] = right[0, 0] = left[17, 1] = mpfr(1)
        right[203, 1] = mpfr("1e-20")
        matrix = CauchyLike(
            array(range(300)), array(range(300)) + 0.5, left, right, NOWHERE, NOWHERE, zeros(0)
        )
        factors = rook_factors(CauchyRemainder(matrix), matrix.shape, mpfr("1e-30"))
        assert len(factors.exponents) == 2
        x, y = (f.times(Planes.from_doubles(np.eye(2)), -200) for f in (factors.x, factors.y))
        product = x.to_array(factors.exponents) @ adjoint(y.to_array())
        assert largest(product - matrix.dense()) < 1e-30


@pytest.mark.parametrize(
    ("f", "blocks"),
    [(lambda x: 1 / (1 + abs(x)), 2), (lambda x: x * abs(x), 2), (lambda x: x + abs(x) ** 3, 0)],
)
@pytest.mark.parametrize("noisy", [False, True])
def test_the_decomposition_gives_triplets_of_the_dense_matrix(f, blocks, noisy):
    with working(150):
        matrix = divided_differences(f, [-5, 1, -1, 3, -3, 5], [0, 2, -2, 4, -4, 6, -6])
        assert len(mirror_blocks(matrix)) == blocks
        found = decompose(matrix, get_backend("fast"), negligible=mpfr(0), noisy=noisy).leading(3)
        expected = get_backend("mpmath").svd(matrix.dense(), 3)
        assert largest(found.s - expected.s) < 1e-40
        assert largest(matrix.dense() @ found.v - found.u * found.s) < 1e-40


def test_least_squares_survives_a_condition_number_near_the_precision():
    with working(150):
        a = array([[f"1/{i + j + 1}" for j in range(18)] for i in range(30)])
        x = array(range(18))
        assert largest(least_squares(a, a @ x) - x) < 1e-15


@pytest.mark.parametrize("f", [abs, lambda x: x * abs(x), lambda x: abs(x) + x * x * x])
def test_nodes_graded_over_many_decades_cost_no_digits(f):
    sizes = [Fraction(1, 16**k) for k in range(24)]
    left, right = ([sign * x for x in sizes[k::2] for sign in (1, -1)] for k in (0, 1))
    with working(300):
        expected = get_backend("mpmath").svd(divided_differences(f, left, right).dense()).s
    with working(70):
        matrix = divided_differences(f, left, right)
        found = decompose(matrix, get_backend("fast"), negligible=mpfr(2) ** -68).leading(24).s
        assert len(found) >= np.count_nonzero(expected > 1e-18)
        assert largest(found - expected[: len(found)]) < 1e-18


@pytest.mark.parametrize("f", [abs, lambda x: abs(x) + x * x * x])
def test_triplets_from_the_middle_are_those_of_the_whole_list(f, monkeypatch):
    monkeypatch.setattr("hiprec_rational.linalg.products.panels._LEAST_WIDTH", 4)
    monkeypatch.setattr("hiprec_rational.linalg.products.panels._WIDTH_A_PLANE", 0)
    sizes = [Fraction(k * k, 3600) for k in range(1, 61)]
    left, right = ([sign * x for x in sizes[k::2] for sign in (1, -1)] for k in (0, 1))
    with working(600):
        matrix = divided_differences(f, left, right)
        decomposition = decompose(matrix, get_backend("fast"), negligible=mpfr(2) ** -595)
        whole, dense = decomposition.leading(60), matrix.dense()
        assert np.allclose(decomposition.log_values, log2(whole.s), rtol=0, atol=1e-10)
        for first, stop in [(0, 1), (7, 8), (20, 25)]:
            part = decomposition.between(first, stop)
            assert largest(part.s / whole.s[first:stop] - 1) < 1e-175
            assert largest(dense @ part.v - part.u * part.s) < 1e-175
            assert largest(dense.T @ part.u - part.v * part.s) < 1e-175
            weights = matrix.column_nodes + 2
            expected = part.v.T @ (weights[:, None] * part.v)
            assert largest(part.right.compressed(weights) - expected) < 1e-175
            assert largest(part.right.along(weights[:, None])[:, 0] - weights @ part.v) < 1e-175


@pytest.mark.parametrize("shape", [(14, 20), (20, 14), (15, 15)])
@pytest.mark.parametrize("turn", [1, 1j])
def test_noise_at_the_twelfth_digit_needs_no_elimination(shape, turn, monkeypatch):
    monkeypatch.delattr("hiprec_rational.linalg.cauchy.decomposition._eliminated")
    monkeypatch.setattr("hiprec_rational.linalg.cauchy.on_planes._BAND_ENTRIES", 50)
    random = np.random.default_rng(0)

    def f(x):
        return 1 / (x + 3) + 1 / (x + 50) + array(1e-13 * random.normal(size=len(x)))

    with working(130):
        left, right = np.arange(shape[0]) * turn, (np.arange(shape[1]) + 0.5) * turn
        matrix = divided_differences(f, left, right)
        found = decompose(matrix, get_backend("fast"), negligible=mpfr(0), noisy=True).leading(9)
        u, v = found.u, found.v
    with working(250):
        expected = get_backend("mpmath").svd(matrix.dense(), 9).s
        assert expected[-1] < 1e-11 * expected[0]
        assert largest(found.s / expected - 1) < 1e-34
        assert largest(matrix.dense() @ v - u * found.s) < 1e-38
        assert largest(adjoint(v) @ v - np.eye(9)) < 1e-37


@given(
    st.sampled_from([abs, lambda x: x * abs(x) + 1j * x, lambda x: 1 / (1 + 9 * x * x) + x**5]),
    st.integers(2, 9),
    st.sampled_from([2, 3, 1000]),
    st.sampled_from([30, 120, 700]),
    st.booleans(),
)
def test_triplets_fit_the_exact_matrix_to_the_negligible_size(f, count, ratio, bits, noisy):
    sizes = [Fraction(1, ratio**k) for k in range(2 * count)]
    left, right = ([sign * x for x in sizes[k::2] for sign in (1, -1)] for k in (0, 1))
    with working(bits):
        matrix = divided_differences(f, left, right)
        gaps = matrix.row_nodes[:, None] - matrix.column_nodes
        negligible = epsilon() * largest(np.abs(matrix.left) @ np.abs(matrix.right.T) / gaps)
        found = decompose(matrix, get_backend("fast"), negligible=negligible, noisy=noisy)
        found = found.leading(count)
    with working(3 * bits + 400):
        dense = matrix.dense()
        assert largest(dense @ found.v - found.u * found.s) <= 8 * negligible
        assert largest(adjoint(dense) @ found.u - found.v * found.s) <= 8 * negligible
        assert largest(adjoint(found.v) @ found.v - np.eye(len(found.s))) < 2 ** mpfr(3 - bits)
