import gmpy2
import mpmath
import numpy as np
import pytest
import scipy.linalg
from gmpy2 import mpc, mpfr
from hypothesis import given, settings
from hypothesis import strategies as st

import hiprec_rational as hr
from hiprec_rational.arithmetic.arrays import array, identity, powers_of_two, to_matrix
from hiprec_rational.arithmetic.precision import bits_for, epsilon, working
from hiprec_rational.errors import HiprecWarning, InputError
from hiprec_rational.linalg.eigen import decoupling
from hiprec_rational.linalg.eigen import values as eigen
from hiprec_rational.linalg.eigen.deflation import pencil_eigvals
from hiprec_rational.linalg.eigen.values import eigvals
from hiprec_rational.linalg.systems.elimination import SingularError

INF = gmpy2.inf()
seeds = st.integers(0, 9999)


@pytest.fixture(autouse=True)
def precision(settings_are_restored):
    with working(bits_for(40)):
        yield


def assert_spectrum(found, expected, tolerance=None):
    """Each value matches one of the expected ones, relative to its own size."""
    remaining = list(array(list(expected)))
    assert len(found) == len(remaining)
    for value in found:
        if value == INF:
            remaining.remove(INF)
            continue
        match = remaining.pop(int(np.argmin([abs(other - value) for other in remaining])))
        assert match != INF
        assert abs(value - match) <= (tolerance or 4 * epsilon()) * abs(match)


def disguised(matrix, seed):
    """A dense matrix that is exactly similar, by integer row and column operations."""
    random, result = np.random.default_rng(seed), array(matrix)
    for _ in range(4 * len(result) * (len(result) > 1)):
        i, j = random.choice(len(result), 2, replace=False)
        sign = int(random.choice([-1, 1]))
        result[i] += result[j] * sign
        result[:, j] -= result[:, i] * sign
    return result


def jordan(value, size):
    return value * np.eye(size) + np.eye(size, k=1)


@pytest.mark.parametrize("size", [8, 32])
def test_hadamard(size):
    with working(bits_for(15)):
        root = gmpy2.sqrt(size)
        expected = [-root] * (size // 2) + [root] * (size // 2)
        assert list(eigvals(array(scipy.linalg.hadamard(size)))) == expected


@pytest.mark.parametrize("size", [2, 5, 14])
@pytest.mark.parametrize("imaginary", [0, 1j])
def test_random_matrices_agree_with_mpmath(size, imaginary):
    real, imag = np.random.default_rng(size).normal(size=(2, size, size))
    a = array(real + imaginary * imag)
    with working(220):
        expected = mpmath.eig(to_matrix(a), right=False)
    assert_spectrum(eigvals(a), expected)


def test_a_large_matrix_needs_no_qr_iteration(monkeypatch):
    sizes, slow = [], decoupling.qr_eigvals
    monkeypatch.setattr(decoupling, "qr_eigvals", lambda a: sizes.append(len(a)) or slow(a))
    column = np.random.default_rng(1).integers(-99, 99, 48).tolist()
    with working(200):
        roots = [gmpy2.root_of_unity(48, k) for k in range(48)]
        expected = [sum(c * roots[j * k % 48] for j, c in enumerate(column)) for k in range(48)]
    assert_spectrum(eigvals(array(scipy.linalg.circulant(column))), expected)
    assert max(sizes) == 1


@given(st.integers(1, 16), seeds)
def test_real_matrices_give_ordered_real_values_and_exact_pairs(size, seed):
    a = np.random.default_rng(seed).normal(size=(size, size))
    values = list(eigvals(array(a)))
    assert values == sorted(values, key=lambda z: (z.real, z.imag))
    assert set(values) == {value.conjugate() for value in values}
    assert sum(isinstance(z, mpfr) for z in values) == np.isreal(np.linalg.eigvals(a)).sum()
    assert abs(sum(values) - array(a).trace()) < 1e-38


@settings(max_examples=10)
@given(st.lists(st.tuples(st.integers(-2, 2), st.integers(1, 4)), min_size=1, max_size=4), seeds)
def test_planted_jordan_blocks_come_out_exactly(blocks, seed):
    a = disguised(scipy.linalg.block_diag(*(jordan(*block) for block in blocks)), seed)
    assert list(eigvals(a)) == sorted(value for value, size in blocks for _ in range(size))


def test_defective_complex_pairs():
    a = np.kron(np.eye(3), [[0, 2], [-2, 0]]) + np.eye(6, k=2)
    assert list(eigvals(disguised(a, 0))) == [mpc(0, -2)] * 3 + [mpc(0, 2)] * 3


def test_tight_clusters():
    planted = [k % 3 + mpfr(2) ** (-7 * k) for k in range(15)]
    assert_spectrum(eigvals(disguised(np.diag(planted), 3)), planted)


@pytest.mark.parametrize("size", [3, 4, 12])
def test_cyclic_permutations_do_not_stall_the_shifts(size):
    expected = [gmpy2.root_of_unity(size, k) for k in range(size)]
    assert_spectrum(eigvals(array(np.roll(np.eye(size), 1, axis=0))), expected)


@given(st.sampled_from([3, 12]), seeds, st.sampled_from(["1e5000", "1e-5000"]), st.booleans())
def test_extreme_scales_and_gradings(size, seed, scale, is_banded):
    random = np.random.default_rng(seed)
    a = random.normal(size=(size, size))
    a = array(np.triu(np.tril(a, 1), -1) if is_banded else a)
    grading = powers_of_two(random.integers(-16000, 16000, size))
    power = mpfr(2) ** gmpy2.get_exp(mpfr(scale))
    assert_spectrum(eigvals(a * power * grading / grading[:, None]), eigvals(a) * power)


@pytest.mark.parametrize("small", ["1e-45", "1e-2500"])
def test_small_eigenvalues_of_a_graded_matrix_keep_their_digits(small):
    grading = array([mpfr(small), 1, 1 / mpfr(small)])
    a = array([[4, 1, 1], [1, 3, 1], [1, 1, 2]]) * grading * grading[:, None]
    pivots = array(["17/5", "5/2", 2])  # Of elimination from the large end.
    assert_spectrum(eigvals(a), pivots * grading**2, 1e-39)


def test_trivial_matrices():
    assert list(eigvals(array(np.zeros((3, 3))))) == [0, 0, 0]
    assert list(eigvals(array(np.ones((12, 12))))) == [0] * 11 + [12]
    assert list(eigvals(array([["1e5000", 1], [0, "1e-5000"]]))) == [*array(["1e-5000", "1e5000"])]
    assert len(eigvals(identity(0))) == 0


def test_digits_that_cannot_be_confirmed_draw_a_warning(monkeypatch):
    monkeypatch.setattr(eigen, "_MAX_BITS", 0)
    with pytest.warns(HiprecWarning, match="could be confirmed"):
        values = eigvals(disguised(jordan(1, 9), 0))
    assert_spectrum(values, [1] * 9, 1e-10)


def test_diagonal_pencils():
    assert list(eigvals(array([[2, 0], [0, 1]]), array([[1, 0], [0, 0]]))) == [2, INF]
    assert list(eigvals(identity(2), array(np.zeros((2, 2))))) == [INF, INF]


def test_a_small_entry_of_b_is_not_an_infinite_eigenvalue():
    values = eigvals(array([[2, 1], [1, 1]]), array([[1, 0], [0, "1e-5000"]]))
    assert_spectrum(values, [1, "1e5000"])


def planted_pencil(finite, chains, seed):
    """Dense and rounded, with these finite eigenvalues and Jordan chains at infinity."""
    a = scipy.linalg.block_diag(np.diag(finite), *(np.eye(size) for size in chains))
    b = scipy.linalg.block_diag(np.eye(len(finite)), *(jordan(0, size) for size in chains))
    left, right = (array(m) / 7 for m in np.random.default_rng(seed).normal(size=(2, *a.shape)))
    return left @ array(a) @ right, left @ array(b) @ right


@given(st.integers(1, 9), st.lists(st.integers(1, 4), max_size=3), seeds)
def test_jordan_chains_at_infinity(count, chains, seed):
    finite = list(range(1, count + 1))
    expected = finite + [INF] * sum(chains)
    assert_spectrum(eigvals(*planted_pencil(finite, chains, seed)), expected, 1e-30)


def test_the_deflation_serves_another_eigensolver():
    def by_mpmath(a):
        return array(mpmath.eig(to_matrix(a), right=False))

    values = pencil_eigvals(*planted_pencil([3, 1j, -2], [2, 1], 0), by_mpmath)
    assert_spectrum(values, [3, 1j, -2, INF, INF, INF], 1e-35)


def test_a_defective_finite_eigenvalue_of_a_pencil():
    b = disguised(np.diag([3, 3, 3, 7]), 1)
    assert list(eigvals(b @ disguised(jordan(5, 4), 2), b)) == [5] * 4


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ([[0]], [[0]]),
        ([[1, 2], [2, 4]], [[3, 1], [6, 2]]),
        ([[0, 1, 0], [0, 0, 1], [0, 0, 0]], [[1, 0, 0], [0, 0, 0], [0, 0, 1]]),
    ],
)
def test_singular_pencils_are_refused(a, b):
    mixing = array(np.random.default_rng(0).normal(size=np.shape(a))) / 3
    for left in (identity(len(a)), mixing):
        with pytest.raises(SingularError, match="pencil is singular"):
            eigvals(left @ array(a) @ left, left @ array(b) @ left)


def test_bad_matrices_are_refused():
    with pytest.raises(InputError, match="square"):
        eigvals(array([[1, 2]]))
    with pytest.raises(InputError, match="one size"):
        eigvals(identity(2), identity(3))
    with pytest.raises(InputError, match="not finite"):
        eigvals(array([["nan"]]))


@pytest.mark.parametrize(
    ("matrix", "expected"),
    [
        ([[0, 1, 0], [0, 0, 1], ["0.001", "-0.03", "0.3"]], ["0.1"] * 3),
        ([["0.3", 1], ["-0.01", "0.1"]], ["0.2"] * 2),
        ([[10**45 + 1, 10**45], [10**45, 10**45 + 1]], [1, 2 * 10**45 + 1]),
    ],
)
def test_exact_entries_are_not_rounded_first(matrix, expected):
    values = hr.linalg.eigvals(matrix, digits=30)
    with mpmath.workdps(60):
        pairs = zip(values, map(mpmath.mpf, expected), strict=True)
        assert max(abs(value / exact - 1) for value, exact in pairs) < 1e-29
