"""The public linear algebra on every back end."""

import mpmath
import numpy as np
import pytest
import scipy.linalg

import hiprec_rational as hr

pytestmark = pytest.mark.parametrize("backend", ["fast", "mpmath", "float64"])


def test_eigenvalues_of_the_hadamard_matrix(backend):
    values = hr.linalg.eigvals(scipy.linalg.hadamard(8), digits=15, backend=backend)
    expected = [-(8**0.5)] * 4 + [8**0.5] * 4
    assert sorted(map(complex, values), key=lambda z: z.real) == pytest.approx(expected, rel=1e-14)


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
