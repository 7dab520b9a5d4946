from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hiprec_rational.arithmetic.arrays import array, largest, powers_of_two
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.errors import InputError
from hiprec_rational.linalg.systems.elimination import SingularError, solve


@pytest.fixture(autouse=True)
def precision(settings_are_restored):
    with working(170):
        yield


@given(st.integers(1, 12), st.integers(0, 999), st.booleans())
def test_a_planted_solution_is_recovered_whatever_the_scaling(size, seed, is_complex):
    random = np.random.default_rng(seed)
    a = array(random.normal(size=(size, size)) + (1j * np.eye(size) if is_complex else 0))
    x = array(random.normal(size=(size, 3)))
    rows = powers_of_two(random.integers(-9000, 9000, (size, 1)))
    assert largest(solve(a * rows, a @ x * rows) - x) < 1e-45
    assert largest(solve(a * rows.T, a @ x[:, 0]) * rows[:, 0] - x[:, 0]) < 1e-45


def test_small_and_zero_diagonals_are_not_singular():
    assert list(solve(array([[0, 1], [1, 0]]), array([2, 3]))) == [3, 2]
    assert list(solve(array([[1, 0], [0, "1e-60"]]), array([1, "1e-60"]))) == [1, 1]


def test_the_inverse_of_a_hilbert_matrix_sums_to_its_size_squared():
    hilbert = array([[Fraction(1, i + j + 1) for j in range(20)] for i in range(20)])
    assert abs(solve(hilbert, array([1] * 20)).sum() - 400) < 1e-15


@pytest.mark.parametrize(
    "rows", [[[0]], [[1, 2], [2, 4]], [[1, 0], [3, 0]], [[1, 2, 3], [4, 5, 6], [7, 8, 9]]]
)
def test_singular_matrices_are_refused(rows):
    with pytest.raises(SingularError, match="singular"):
        solve(array(rows), array([1] * len(rows)))


@given(st.integers(2, 14), st.integers(0, 999))
def test_products_of_lower_rank_are_refused(size, seed):
    random = np.random.default_rng(seed)
    left, right = random.integers(-9, 10, (2, size, size - 1))
    with pytest.raises(SingularError):
        solve(array(left @ right.T), array([1] * size))


def test_shapes_are_checked():
    with pytest.raises(InputError, match="square"):
        solve(array([[1, 2]]), array([1]))
    with pytest.raises(InputError, match="right-hand side"):
        solve(array([[1]]), array([1, 2]))


def test_many_right_hand_sides():
    a, x = map(array, np.random.default_rng(0).normal(size=(2, 70, 70)))
    assert largest(solve(a, a @ x) - x) < 1e-45
