"""The public linear algebra: checks, conversion and the choice of a back end.

Matrices may be `mpmath.matrix`, NumPy arrays or nested lists, with text and fractions read exactly.
As in mpmath, `digits` defaults to the caller's `mp.dps`.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import gmpy2
import mpmath
import numpy as np

from hiprec_rational.arithmetic.arrays import Array, adjoint, array, to_list, to_matrix
from hiprec_rational.arithmetic.precision import DOUBLE_DIGITS, bits_for, working, working_bits
from hiprec_rational.errors import InputError
from hiprec_rational.limits import check_digits, check_integer
from hiprec_rational.linalg.backends.interface import Backend, get_backend
from hiprec_rational.linalg.eigen.values import entry_bits
from hiprec_rational.linalg.products.matmul import entrywise_matmul
from hiprec_rational.linalg.products.threads import reproducible
from hiprec_rational.linalg.systems.confirmation import confirmed_solve
from hiprec_rational.memory import number_bytes, require

# The matrix, a working copy, and the result both as an array and as mpmath numbers.
_COPIES = 5


def svd(
    a: Any, *, rank: int | None = None, digits: int | None = None, backend: str = "fast"
) -> tuple[mpmath.matrix, mpmath.matrix, mpmath.matrix]:
    """U, S and V with A = U·diag(S)·V, as `mpmath.svd` gives them.

    S is a column of the min(rows, columns) singular values, descending, or of the `rank` largest.

    >>> U, S, V = svd([[2, 1], [1, 2]], digits=30)
    >>> [float(s) for s in S]
    [3.0, 1.0]
    """
    with _scope(digits, backend) as engine:
        matrix = _matrix(a, "A")
        if rank is not None:
            rank = check_integer("rank", rank, 1, min(matrix.shape))
        found = engine.svd(matrix, rank)
        return to_matrix(found.u), to_matrix(found.s), to_matrix(adjoint(found.v))


def eigvals(
    a: Any, b: Any = None, *, digits: int | None = None, backend: str = "fast"
) -> list[Any]:
    """The eigenvalues of A, or of the pencil A − λB, with `mpmath.inf` for the infinite ones.

    >>> eigvals([[2, 0], [0, 1]], [[1, 0], [0, 0]], digits=30)
    [mpf('2.0'), mpf('inf')]
    """
    with _scope(digits, backend) as engine:
        # A sensitive eigenvalue depends on digits of the entries far past the working precision.
        bits = entry_bits if engine.structured else None
        first, second = _square(a, "A", bits), None if b is None else _square(b, "B", bits)
        if second is not None and len(second) != len(first):
            raise InputError(f"A is {_size(first)} but B is {_size(second)}.")
        return to_list(engine.eigvals(first, second))


def solve(a: Any, b: Any, *, digits: int | None = None, backend: str = "fast") -> mpmath.matrix:
    """The X with A·X = B. A singular A is refused.

    On `fast` the entries are taken as exact, and each column is right to `digits`, relative to its
    largest entry. A condition number past about 10^(digits + 300) counts as singular.

    >>> solve([[0, 1], [2, 0]], [3, 1], digits=30).T.tolist()
    [[mpf('0.5'), mpf('3.0')]]
    """
    with _scope(digits, backend) as engine:

        def system() -> tuple[Array, Array]:
            matrix, sides = _square(a, "A"), _matrix(b, "B")
            _check_conformable(matrix, sides)
            return matrix, sides

        return to_matrix(confirmed_solve(system) if engine.structured else engine.solve(*system()))


def matmul(a: Any, b: Any, *, digits: int | None = None, backend: str = "fast") -> mpmath.matrix:
    """The product A·B, with each entry as accurate as its own dot product allows.

    >>> matmul([[1, 2]], [[3], [4]], digits=30)[0, 0]
    mpf('11.0')
    """
    with _scope(digits, backend) as engine:
        left, right = _matrix(a, "A"), _matrix(b, "B")
        _check_conformable(left, right)
        return to_matrix((entrywise_matmul if engine.structured else engine.matmul)(left, right))


@contextmanager
def _scope(digits: int | None, backend: str) -> Iterator[Backend]:
    engine = get_backend(backend)
    digits = check_digits(mpmath.mp.dps if digits is None else digits)
    with working(bits_for(DOUBLE_DIGITS if backend == "float64" else digits)), reproducible():
        yield engine


def _matrix(values: Any, name: str, bits: Callable[[int], int] | None = None) -> Array:
    """At the working precision, or at the `bits` for its number of rows."""
    table = np.array(values.tolist() if isinstance(values, mpmath.matrix) else values, dtype=object)
    if table.ndim not in (1, 2) or not table.size or isinstance(table.flat[0], list | tuple):
        raise InputError(f"{name} must be a matrix with at least one entry, in rows of one length.")
    with working(working_bits() if bits is None else bits(len(table))):
        size = _COPIES * table.size * number_bytes(working_bits())
        require(size, f"Work on {name}, of {table.size:,} entries,", "Use fewer digits.")
        matrix = array(table.reshape(len(table), -1))
    if not all(map(gmpy2.is_finite, matrix.flat)):
        raise InputError(f"{name} holds NaN or inf.")
    return matrix


def _square(values: Any, name: str, bits: Callable[[int], int] | None = None) -> Array:
    matrix = _matrix(values, name, bits)
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} must be square, not {_size(matrix)}.")
    return matrix


def _check_conformable(a: Array, b: Array) -> None:
    if a.shape[1] != len(b):
        raise InputError(f"A is {_size(a)} and B is {_size(b)}, which do not fit together.")


def _size(matrix: Array) -> str:
    return "{}×{}".format(*matrix.shape)
