"""The updated least singular vector, and its parts, against mpmath."""

import mpmath
import numpy as np
import pytest
from gmpy2 import mpfr
from hypothesis import given
from hypothesis import strategies as st

from hiprec_rational.arithmetic.arrays import (
    adjoint,
    array,
    from_doubles,
    identity,
    largest,
    norm,
    to_doubles,
    to_matrix,
)
from hiprec_rational.arithmetic.convert import rounded
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.linalg.backends.interface import get_backend
from hiprec_rational.linalg.least_vector.cholesky import inverse_cholesky, least_eigenvector
from hiprec_rational.linalg.least_vector.dominant import dominant_eigenvector
from hiprec_rational.linalg.least_vector.updating import (
    InverseGram,
    WholeMatrix,
)
from hiprec_rational.linalg.products.growing import GrowingMatrix

SEEDS = st.integers(0, 2**32 - 1)


def random_matrix(seed, rows, columns, is_complex):
    generator = np.random.default_rng(seed)
    entries = generator.normal(size=(rows, columns))
    return from_doubles(
        entries + 1j * generator.normal(size=entries.shape) if is_complex else entries
    )


def least_singular_value(a):
    with working(600):
        return rounded(min(mpmath.svd(to_matrix(a), compute_uv=False)))


def updated(a, removed):
    """Grow by columns, and lose one of the first `removed` rows before each of the last ones."""
    inverse, size, lost = InverseGram(mpfr(1)), a.shape[1], 0
    with working(inverse.bits):
        for j in range(size):
            if j >= size - removed:
                inverse.remove_row(a[lost, :j])
                lost += 1
            inverse.append_column(adjoint(a[lost:, : j + 1]) @ a[lost:, j])
    return inverse


@given(SEEDS, st.booleans(), st.integers(0, 3))
def test_updates_give_the_least_singular_vector(seed, is_complex, removed):
    with working(200):
        a = random_matrix(seed, 9, 5, is_complex)
        v, _ = updated(a, removed).least_vector()
        assert abs(norm(a[removed:] @ v) / least_singular_value(a[removed:]) - 1) < 1e-55


def test_a_condition_number_near_the_precision_is_resolved():
    with working(200):
        a = array([[f"1/{i + j + 1}" for j in range(24)] for i in range(36)])
        v, headroom = updated(a, 10).least_vector()
        truth = least_singular_value(a[10:])
        assert truth < 1e-38 and headroom > 1e10
        assert abs(norm(a[10:] @ v) / truth - 1) < 1e-15


@pytest.mark.parametrize("name", ["fast", "mpmath", "float64"])
def test_null_vectors_are_found_and_flagged(name):
    with working(53):
        for rows in ([[1, 2, 3]], [[1, 2, 3], [4, 5, 6], [7, 8, 9], [1, 1, 1]], [[0, 0, 0]]):
            a = array(rows)
            v, headroom = WholeMatrix(a, get_backend(name)).least_vector()
            assert abs(norm(v) - 1) < 1e-14 and norm(a @ v) < 1e-13 and headroom < 10


@given(SEEDS, st.booleans())
def test_the_constrained_vector_solves_the_normal_equations(seed, is_complex):
    with working(150):
        a, c = random_matrix(seed, 7, 4, is_complex), random_matrix(seed + 1, 1, 4, is_complex)[0]
        by_svd = WholeMatrix(a, get_backend("mpmath")).constrained_vector(c)[0]
        for v in (updated(a, 0).constrained_vector(c)[0], by_svd):
            ratios = adjoint(a) @ (a @ v) / c
            assert largest(ratios / ratios[0] - 1) < 1e-35


def test_eigenvalues_closer_than_doubles_can_see_are_separated():
    with working(200):
        u = array([1, 2, 2]) / 3
        reflection = identity(3) - 2 * np.outer(u, u)
        m = reflection * array([1, 1 - mpfr(2) ** -70, "0.5"]) @ reflection
        v, value = dominant_eigenvector(m.dot, *np.linalg.eigh(to_doubles(m)), mpfr(1e-50))
        assert abs(value - 1) < 1e-55 and abs(abs(v @ reflection[0]) - 1) < 1e-55


@given(SEEDS, st.booleans())
def test_inverse_cholesky_and_the_least_eigenvector(seed, is_complex):
    with working(200):
        a = random_matrix(seed, 9, 6, is_complex)
        gram, ridge = adjoint(a) @ a, mpfr(1e-58)
        factor = inverse_cholesky(gram, ridge)
        assert largest(adjoint(factor) @ gram @ factor - identity(6)) < 1e-50
        b = random_matrix(seed + 1, 9, 6, is_complex)
        metric = adjoint(b) @ b
        whitening = inverse_cholesky(metric, ridge)
        v = least_eigenvector(factor, metric, whitening, mpfr(1e-50))
        assert abs(norm(a @ v) / norm(b @ v) / least_singular_value(a @ whitening) - 1) < 1e-50


@given(SEEDS, st.booleans())
def test_a_growing_matrix_multiplies_within_its_bounds(seed, is_complex):
    with working(300):
        a = random_matrix(seed, 30, 20, is_complex) * array([f"1e{5 * j}" for j in range(20)])
        grown = GrowingMatrix(30, 200, is_complex)
        for column in a.T:
            products = grown.append(column)
        assert largest(products / (adjoint(a) @ a[:, -1]) - 1) < 1e-50
        assert largest(grown.row(7) / a[7] - 1) < 1e-50
        v = 1 / a[0]
        estimate, bound = grown.estimate_product(v, mpfr(1e-8))
        truth = to_doubles(a @ v)
        scale = 2.0 ** round(np.log2(np.linalg.norm(estimate) / np.linalg.norm(truth)))
        assert np.abs(estimate - scale * truth).max() <= bound < 1e-5 * scale
