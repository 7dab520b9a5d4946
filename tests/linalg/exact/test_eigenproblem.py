"""Eigenvalues and vectors of exact matrices, against planted spectra and closed forms."""

import warnings
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

import hiprec_rational as hr

seeds = st.integers(0, 9999)


@pytest.fixture(autouse=True)
def precision(settings_are_restored):
    with mpmath.workdps(80), warnings.catch_warnings():
        warnings.filterwarnings("error", "Only", hr.HiprecWarning)
        yield


def unimodular(size, seed):
    """A dense integer matrix, and its inverse."""
    random = np.random.default_rng(seed)
    matrix, inverse = (np.eye(size, dtype=int).astype(object) for _ in range(2))
    for _ in range(3 * size * (size > 1)):
        i, j = random.choice(size, 2, replace=False)
        sign = int(random.choice([-1, 1]))
        matrix[i] += sign * matrix[j]
        inverse[:, j] -= sign * inverse[:, i]
    return matrix, inverse


def disguised(core, seed=0):
    matrix, inverse = unimodular(len(core), seed)
    return matrix @ np.array(core, dtype=object) @ inverse


def jordan(*blocks):
    parts = (value * np.eye(size) + np.eye(size, k=1) for value, size in blocks)
    return scipy.linalg.block_diag(*parts).astype(int).astype(object)


def assert_eigensystem(a, b, values, left, right):
    a = mpmath.matrix(np.asarray(a).tolist())
    b = mpmath.eye(a.rows) if b is None else mpmath.matrix(np.asarray(b).tolist())
    for k, value in enumerate(values):
        singular = b if value == mpmath.inf else a - value * b
        size = mpmath.norm(b) if value == mpmath.inf else mpmath.norm(a) + mpmath.norm(value * b)
        assert abs(mpmath.norm(right[:, k]) - 1) < 1e-30
        assert mpmath.norm(singular * right[:, k]) <= 1e-30 * size
        assert mpmath.norm(left[k, :] * singular) <= 1e-30 * size * mpmath.norm(left[k, :])


@pytest.mark.parametrize("gap", [120, 200, 3000])
def test_a_nearly_singular_pencil_has_no_infinite_eigenvalue_and_no_zero(gap):
    nearly = [[1, 1], [1, 1 + Fraction(1, 2**gap)]]
    assert hr.linalg.eigvals(np.eye(2), nearly, digits=30) == [0.5, 2 ** (gap + 1)]
    assert hr.linalg.eigvals(nearly, digits=30) == [mpmath.ldexp(1, -gap - 1), 2]


def test_huge_and_tiny_eigenvalues_beside_infinite_and_zero_ones():
    tiny = Fraction(1, 2**400)
    a, b = jordan((0, 2), (1, 1), (1, 1), (1, 1), (1, 1)), np.eye(6, dtype=int).astype(object)
    a[2, 2], b[3, 3], b[4:, 4:] = tiny, tiny, [[0, 1], [0, 0]]
    (p, _), (q, _) = unimodular(6, 1), unimodular(6, 2)
    values, left, right = hr.linalg.eig(p @ a @ q, p @ b @ q, left=True, digits=30)
    assert values == [0, 0, mpmath.ldexp(1, -400), 2**400, mpmath.inf, mpmath.inf]
    assert_eigensystem(p @ a @ q, p @ b @ q, values, left, right)


def test_a_nearly_singular_pencil_is_not_refused():
    a, b = [[1, 2], [2, 4 + Fraction(1, 2**500)]], [[3, 1], [6, 2]]
    assert hr.linalg.eigvals(a, b, digits=30)[1] == mpmath.inf
    with pytest.raises(hr.InputError, match="pencil is singular"):
        hr.linalg.eigvals([["0.1", "0.2"], ["0.2", "0.4"]], b, digits=30)


def test_an_entry_that_both_runs_would_drop_still_splits_a_jordan_block():
    a = jordan((1, 4))
    a[3, 0] = Fraction(1, 2**320)
    step = mpmath.ldexp(1, -80)
    expected = [1 - step, 1 - step * 1j, 1 + step * 1j, 1 + step]
    found = hr.linalg.eigvals(a, digits=30)
    assert [z.real for z in found] == [z.real for z in expected]
    assert all(
        abs(z.imag - e.imag) <= 1e-30 * abs(e.imag) for z, e in zip(found, expected, strict=True)
    )


@settings(max_examples=12)
@given(st.lists(st.tuples(st.integers(-1, 2), st.integers(1, 4)), min_size=1, max_size=4), seeds)
def test_planted_jordan_blocks_have_one_vector_each(blocks, seed):
    a = disguised(jordan(*blocks), seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        values, left, right = hr.linalg.eig(a, left=True, digits=30)
    assert values == sorted(value for value, size in blocks for _ in range(size))
    assert_eigensystem(a, None, values, left, right)
    for vectors in (left, right):
        doubles = np.array(vectors.tolist(), dtype=float)
        assert np.linalg.matrix_rank(doubles, tol=1e-11) == len(blocks)
    is_defective = any(size > 1 for _, size in blocks)
    assert ["do not form a basis" in str(w.message) for w in caught] == [True] * is_defective


def test_a_tiny_coupling_still_makes_an_eigenvalue_defective():
    with pytest.warns(hr.HiprecWarning, match="eigenspace of dimension 1"):
        _, right = hr.linalg.eig([[1, "1e-200"], [0, 1]], digits=20)
    assert right.tolist() == [[1, 1], [0, 0]]


def test_a_long_jordan_block():
    values, right = hr.linalg.eig(jordan((3, 24)), digits=30)
    assert values == [3] * 24
    assert right.tolist() == [[1] * 24] + [[0] * 24] * 23


@pytest.mark.parametrize("size", [4, 13])
def test_the_vectors_of_a_tight_cluster_are_the_planted_ones(size):
    planted = [1 + Fraction(k, 10**45) if k < 3 else k for k in range(size)]
    vectors = mpmath.matrix(unimodular(size, 0)[0].tolist())
    _, right = hr.linalg.eig(disguised(np.diag(planted)), digits=30)
    found = [right[:, k] for k in range(size)]
    for x in (vectors[:, k] / mpmath.norm(vectors[:, k]) for k in range(size)):
        assert min(mpmath.norm(x - sign * y) for y in found for sign in (1, -1)) < 1e-30


@pytest.mark.parametrize("size", [1, 5, 14])
@pytest.mark.parametrize("imaginary", [0, 1j])
@pytest.mark.parametrize("is_pencil", [False, True])
def test_left_vectors_are_dual_to_the_right_ones(size, imaginary, is_pencil):
    real, imag, b = np.random.default_rng(size).normal(size=(3, size, size))
    a, b = real + imaginary * imag, b if is_pencil else None
    values, left, right = hr.linalg.eig(a, b, left=True, digits=30)
    assert_eigensystem(a, b, values, left, right)
    weighted = mpmath.matrix(b.tolist()) * right if is_pencil else right
    assert mpmath.norm(left * weighted - mpmath.eye(size)) < 1e-28
    assert values == hr.linalg.eigvals(a, b, digits=30)
    for k, value in enumerate(values if not imaginary else ()):
        assert right[:, values.index(value.conjugate())] == right[:, k].conjugate()


def test_a_toeplitz_matrix_matches_its_closed_form_in_every_digit():
    size = 24
    a = 2 * np.eye(size) - np.eye(size, k=1) - np.eye(size, k=-1)
    values, vectors = hr.linalg.eigh(a, digits=60)
    for k in range(size):
        angle = (k + 1) * mpmath.pi / (size + 1)
        x = mpmath.matrix([mpmath.sin(j * angle) for j in range(1, size + 1)])
        x *= mpmath.sign(vectors[0, k]) / mpmath.norm(x)
        assert abs(values[k] / (2 - 2 * mpmath.cos(angle)) - 1) < 1e-60
        assert mpmath.norm(vectors[:, k] - x) < 1e-60


@pytest.mark.parametrize(
    "a",
    [
        scipy.linalg.hadamard(16),
        np.ones((12, 12)),
        np.zeros((3, 3)),
        np.kron(np.eye(3), [[1, 2j], [-2j, 1]]),
        np.diag(abs(np.arange(-10, 11))) + np.eye(21, k=1) + np.eye(21, k=-1),  # Wilkinson's.
        np.array([[Fraction(1, i + j + 1) for j in range(14)] for i in range(14)]),
    ],
)
def test_hermitian_matrices_get_a_unitary_basis(a):
    values, q = hr.linalg.eigh(a, digits=30)
    assert list(values) == sorted(values) == list(hr.linalg.eigh(a, True, digits=30))
    assert mpmath.norm(q.H * q - mpmath.eye(len(a))) < 1e-29
    assert mpmath.norm(q * mpmath.diag(values) * q.H - mpmath.matrix(a.tolist())) < 1e-28
    assert np.iscomplexobj(a) or all(isinstance(entry, mpmath.mpf) for entry in q)


def test_jordan_blocks_at_far_scales_have_real_eigenvalues_and_their_own_vectors():
    tiny, huge = Fraction(1, 10**150), Fraction(10**150)
    planted = [tiny] * 3 + [Fraction(1)] * 2 + [1 + tiny] + [huge] * 3
    core = np.diag(np.array(planted, dtype=object)) + np.diag([1, 1, 0, 1, 0, 0, 1, 1], 1)
    basis, inverse = unimodular(9, 1)
    with pytest.warns(hr.HiprecWarning, match="So do 2 more"):
        values, right = hr.linalg.eig(basis @ core @ inverse, digits=20)
    for value, exact in zip(values, planted, strict=True):
        assert isinstance(value, mpmath.mpf) and abs(value / exact - 1) < 1e-20
    for k in (0, 6):
        x = mpmath.matrix(basis[:, k].tolist())
        x /= mpmath.norm(x)
        assert min(mpmath.norm(right[:, k] - x), mpmath.norm(right[:, k] + x)) < 1e-20
