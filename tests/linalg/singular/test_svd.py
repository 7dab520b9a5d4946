"""The SVD, against planted spectra and mpmath."""

import random

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hiprec_rational as hr

DIGITS = 50
SPECTRA = st.lists(
    st.sampled_from(
        [
            "1",
            "1.00000001",
            "1." + "0" * 29 + "1",
            "0.5",
            "3e-9",
            "1e-20",
            "1.00001e-20",
            "1e-41",
            "0",
        ]
    ),
    min_size=1,
    max_size=8,
)


def random_matrix(rng, rows, columns, is_complex=False):
    def entry():
        return rng.uniform(-1, 1) + (1j * rng.uniform(-1, 1) if is_complex else 0)

    return mpmath.matrix([[entry() for _ in range(columns)] for _ in range(rows)])


def orthonormal(rng, rows, columns, is_complex):
    return mpmath.qr(random_matrix(rng, rows + 1, rows + 1, is_complex))[0][:, :columns]


def assert_is_svd(a, factors, digits):
    u, s, v = factors
    with mpmath.workdps(digits + 20):
        tolerance, size = mpmath.mpf(10) ** (1 - digits), len(s)
        assert list(s) == sorted(s, reverse=True) and s[size - 1] >= 0
        assert mpmath.norm(u.H * u - mpmath.eye(size), mpmath.inf) <= tolerance
        assert mpmath.norm(v * v.H - mpmath.eye(size), mpmath.inf) <= tolerance
        residual = mpmath.matrix(a) * v.H - u * mpmath.diag(s)
        assert mpmath.norm(residual, mpmath.inf) <= tolerance * s[0]


@given(SPECTRA, st.integers(0, 3), st.booleans(), st.booleans(), st.integers(0, 999))
def test_planted_spectra_with_clusters_ties_and_zeros(values, extra, is_complex, wide, seed):
    rng, size = random.Random(seed), len(values)
    with mpmath.workdps(DIGITS + 20):
        planted = sorted(map(mpmath.mpf, values), reverse=True)
        u, v = (
            orthonormal(rng, size + extra, size, is_complex),
            orthonormal(rng, size, size, is_complex),
        )
        a = u * mpmath.diag(planted) * v.H
        a = a.T if wide else a
    factors = hr.linalg.svd(a, digits=DIGITS)
    assert_is_svd(a, factors, DIGITS)
    with mpmath.workdps(DIGITS + 20):
        for found, true in zip(factors[1], [*planted, 0], strict=True):
            assert abs(found - true) <= planted[0] * mpmath.mpf(10) ** (1 - DIGITS)


@pytest.mark.parametrize("backend", ["fast", "mpmath", "float64"])
def test_a_block_diagonal_matrix_with_a_triple_value(backend):
    a = [[1, 0, 0, 0], [0, 2, 1, 0], [0, 1, 2, 0], [0, 0, 0, -1]]
    factors = hr.linalg.svd(a, digits=40, backend=backend)
    assert_is_svd(a, factors, 15 if backend == "float64" else 40)
    assert [float(s) for s in factors[1]] == pytest.approx([3, 1, 1, 1], rel=1e-15, abs=0)


@pytest.mark.parametrize(
    "a",
    [
        [[0, 0], [0, 0], [0, 0]],
        [[1, 2, 3], [2, 4, 6]],
        [[3, 0, 4]],
        [[3], [4j]],
        [[-2]],
        [[0, 1], [0, 0]],
    ],
)
@pytest.mark.parametrize("scale", ["1", "1e5000", "1e-5000"])
def test_degenerate_shapes_at_any_scale(a, scale):
    with mpmath.workdps(30):
        scaled = mpmath.matrix(a) * mpmath.mpf(scale)
    assert_is_svd(scaled, hr.linalg.svd(scaled, digits=30), 30)


@pytest.mark.parametrize("is_complex", [False, True])
def test_grading_beyond_the_range_of_doubles_keeps_every_value(is_complex):
    with mpmath.workdps(40):
        grading = mpmath.diag([mpmath.mpf(10) ** (-45 * k) for k in range(12)])
        a = random_matrix(random.Random(1), 12, 12, is_complex) * grading
    with mpmath.workdps(600):
        expected = mpmath.svd(a, compute_uv=False)
    factors = hr.linalg.svd(a, digits=40)
    assert_is_svd(a, factors, 40)
    assert all(abs(s - true) < 1e-37 * true for s, true in zip(factors[1], expected, strict=True))


def test_a_truncated_svd_is_the_head_of_the_full_one():
    hilbert = [[f"1/{i + j + 1}" for j in range(14)] for i in range(20)]
    u, s, v = hr.linalg.svd(hilbert, rank=9, digits=60)
    assert (u.rows, u.cols, v.rows, v.cols) == (20, 9, 9, 14)
    full = hr.linalg.svd(hilbert, digits=60, backend="mpmath")[1]
    assert all(abs(a - b) < 1e-59 for a, b in zip(s, full, strict=False))


@pytest.mark.parametrize("digits", [3, 700])
def test_very_few_and_very_many_digits(digits):
    a = random_matrix(random.Random(2), 7, 5)
    assert_is_svd(a, hr.linalg.svd(a, digits=digits), digits)
