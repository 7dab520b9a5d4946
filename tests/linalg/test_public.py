"""The public linear algebra on every back end."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.linalg

import hiprec_rational as hr

pytestmark = pytest.mark.parametrize("backend", ["fast", "mpmath", "float64"])


def test_eigenvalues_of_the_hadamard_matrix(backend):
    values = hr.linalg.eigvals(scipy.linalg.hadamard(8), digits=15, backend=backend)
    expected = [-(8**0.5)] * 4 + [8**0.5] * 4
    assert sorted(map(complex, values), key=lambda z: z.real) == pytest.approx(
        expected, rel=1e-14, abs=0
    )


def test_a_pencil_with_an_infinite_eigenvalue(backend):
    values = hr.linalg.eigvals(np.diag([2, 1]), np.diag([1, 0]), digits=30, backend=backend)
    assert values == [2, mpmath.inf]


def test_solve_needs_pivoting_and_ignores_scaling(backend):
    assert list(hr.linalg.solve([[0, 1], [1, 0]], [2, 3j], digits=50, backend=backend)) == [3j, 2]
    x = hr.linalg.solve([[1, 0], [0, 2.0**-200]], [[1, 2], [1, 0]], digits=50, backend=backend)
    assert x.tolist() == [[1, 2], [2**200, 0]]
    with pytest.raises(hr.InputError, match="singular"):
        hr.linalg.solve([[1, 2], [2, 4]], [1, 1], digits=50, backend=backend)


def test_a_product_keeps_small_entries_of_badly_scaled_rows(backend):
    a = np.triu(np.ones((40, 40))) * 2.0 ** (-4 * np.arange(40))
    product = hr.linalg.matmul(a, np.eye(40), digits=30, backend=backend)
    assert product.tolist() == a.tolist()


def test_text_is_read_exactly(backend):
    product = hr.linalg.matmul([["0.1"]], [[10]], digits=60, backend=backend)
    assert abs(product[0, 0] - 1) < 1e-60


@pytest.mark.parametrize(
    ("call", "arguments", "message"),
    [
        ("svd", ([[1, float("nan")]],), "NaN"),
        ("svd", ([],), "at least one entry"),
        ("svd", ([[1, 2], [3]],), "rows of one length"),
        ("svd", ([["one"]],), "not a number"),
        ("eigvals", ([[1, 2]],), "square"),
        ("eigvals", ([[1]], np.eye(2)), "1×1 but B is 2×2"),
        ("matmul", ([[1, 2]], [[1, 2]]), "do not fit"),
    ],
)
def test_bad_input_is_named(backend, call, arguments, message):
    with pytest.raises(hr.InputError, match=message):
        getattr(hr.linalg, call)(*arguments, digits=20, backend=backend)


def test_matrices_may_be_named_in_either_case(backend):
    a, b = np.diag([2, 6]), np.diag([1, 2])
    for names in ({"a": a, "b": b}, {"A": a, "B": b}, {"a": a, "B": b}):
        assert hr.linalg.eigvals(**names, backend=backend) == [2, 3]
        assert hr.linalg.matmul(**names, backend=backend)[1, 1] == 12
    with pytest.raises(hr.InputError, match="B is given twice"):
        hr.linalg.eig(a, b, B=b, backend=backend)


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ([[3, -1, 2], [2, 5, -5], [-2, -3, 7]], None),
        ([[1, 2j], [3, -1]], None),
        ([[2, 1], [0, 2]], None),
        ([[5]], [[2]]),
        ([[0, 1], [-4, 0]], [[2, 1], [0, 1]]),
        ([[1, 2, 0], [3, 4, 1], [0, 1, 1]], [[1, 0, 0], [0, 0, 1], [0, 0, 0]]),
    ],
)
def test_eig_follows_the_conventions_of_mpmath(backend, a, b):
    options = {"B": b, "digits": 30, "backend": backend}
    values, left, right = hr.linalg.eig(a, left=True, **options)
    assert hr.linalg.eig(a, **options) == (values, right)
    assert hr.linalg.eig(a, left=True, right=False, **options) == (values, left)
    assert len(hr.linalg.eig(a, right=False, **options)) == len(a)
    with mpmath.workdps(40):
        a, b = mpmath.matrix(a), mpmath.eye(len(a)) if b is None else mpmath.matrix(b)
        for k, value in enumerate(values):
            singular = b if value == mpmath.inf else a - value * b
            residual = mpmath.norm(singular * right[:, k]) + mpmath.norm(left[k, :] * singular)
            assert residual < (1e-13 if backend == "float64" else 1e-28)
            assert mpmath.norm(right[:, k]) == pytest.approx(1)
            assert mpmath.norm(left[k, :]) > 0.1


def test_eigh_svdvals_and_lstsq_agree_with_mpmath(backend):
    a, b = mpmath.matrix([[2, 1 + 1j, 0], [1 - 1j, -3, 2], [0, 2, 1]]), mpmath.matrix([1, 2j, 3])
    with mpmath.workdps(30):
        values, q = hr.linalg.eigh(a, backend=backend)
        x, residual = hr.linalg.lstsq(a[:, :2], b, backend=backend)
        exact = mpmath.lu_solve(a[:, :2].H * a[:, :2], a[:, :2].H * b)
        errors = [
            values - mpmath.eigh(a, eigvals_only=True),
            q * mpmath.diag(values) * q.H - a,
            hr.linalg.svdvals(a, backend=backend) - mpmath.svd(a, compute_uv=False),
            x - exact,
            residual - mpmath.norm(a[:, :2] * exact - b),
        ]
    assert max(map(mpmath.norm, errors)) < (1e-13 if backend == "float64" else 1e-28)


def test_eigh_allows_for_rounding_but_not_for_a_mistake(backend):
    with pytest.warns(hr.HiprecWarning, match="differs from its adjoint"):
        hr.linalg.eigh([[1, 1], [1 + 1e-11, 3]], digits=30, backend=backend)
    with pytest.raises(hr.InputError, match="needs a Hermitian matrix"):
        hr.linalg.eigh([[1, 2], [0, 1]], backend=backend)


def test_no_back_end_loses_an_eigenvalue_without_a_word(backend, recwarn):
    nearly = [[1, 1], [1, 1 + Fraction(1, 2**120)]]
    values = hr.linalg.eigvals(np.eye(2), nearly, digits=30, backend=backend)
    is_reported = any("finite eigenvalues to inf" in str(w.message) for w in recwarn)
    assert values[1] == (mpmath.inf if is_reported else 2**121)


@pytest.mark.parametrize("exponent", [-990, -470, 470, 990])
def test_eigenvalues_of_a_huge_or_tiny_matrix_keep_its_scale(backend, exponent):
    a, scale = np.array([[1.0, 2], [4, 3]]) * 2.0**exponent, mpmath.mpf(2) ** exponent
    options = {"digits": 15, "backend": backend}
    for values in (hr.linalg.eigvals(a, **options), hr.linalg.eig(a, **options)[0]):
        assert [float(z / scale) for z in values] == pytest.approx([-1, 5], rel=1e-14, abs=0)


def test_an_ill_conditioned_solution_is_right_or_has_a_warning(backend):
    hilbert = [[Fraction(1, i + j + 1) for j in range(14)] for i in range(14)]
    sides = [[sum(row), 0] for row in hilbert]
    if backend == "fast":
        assert hr.linalg.solve(hilbert, sides, digits=15).tolist() == [[1, 0]] * 14
    else:
        with pytest.warns(hr.HiprecWarning, match="only about [0-2] digits of the solution"):
            hr.linalg.solve(hilbert, sides, digits=15, backend=backend)
