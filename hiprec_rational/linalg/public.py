"""The public functions of linear algebra, which check their arguments and pick a back end."""

import warnings
from typing import Literal, TypeAlias, overload

import gmpy2
import mpmath
import numpy as np

from hiprec_rational.arithmetic.arrays import (
    Array,
    adjoint,
    largest,
    norm,
    real_part,
    to_list,
    to_matrix,
    zeros,
)
from hiprec_rational.arithmetic.convert import to_mpmath
from hiprec_rational.arithmetic.precision import BITS_PER_DIGIT, epsilon, extra_bits, working_bits
from hiprec_rational.arithmetic.public_types import Number, Real
from hiprec_rational.errors import HiprecWarning
from hiprec_rational.limits import check_flag, check_integer
from hiprec_rational.linalg.arguments import (
    accepts_capitals,
    conforming,
    hermitian,
    pencil,
    scope,
    square,
)
from hiprec_rational.linalg.backends.interface import Backend
from hiprec_rational.linalg.eigen.other_backends import library_eig, library_eigh
from hiprec_rational.linalg.eigen.vectors import Eigensystem
from hiprec_rational.linalg.exact import modular
from hiprec_rational.linalg.exact.confirmation import shared_bits
from hiprec_rational.linalg.exact.eigenproblem import exact_eig, exact_eigvals
from hiprec_rational.linalg.exact.entries import ExactMatrix, MatrixLike
from hiprec_rational.linalg.exact.systems import exact_lstsq, exact_solve, least_norm_solution
from hiprec_rational.linalg.products.matmul import entrywise_matmul

_EigResult: TypeAlias = (
    list[Number]
    | tuple[list[Number], mpmath.matrix]
    | tuple[list[Number], mpmath.matrix, mpmath.matrix]
)


@accepts_capitals
def svd(
    a: MatrixLike, *, rank: int | None = None, digits: int | None = None, backend: str = "fast"
) -> tuple[mpmath.matrix, mpmath.matrix, mpmath.matrix]:
    """U, S and V with A = U·diag(S)·V, as `mpmath.svd` gives them.

    S is a column of the min(rows, columns) singular values, descending, or of the `rank` largest.
    Each is right to `digits` relative to its own size, and is 0 only if it is exactly 0. The
    residual, and the orthonormality of U's columns and V's rows, hold to `digits`.

    >>> U, S, V = svd([[2, 1], [1, 2]], digits=30)
    >>> [float(s) for s in S]
    [3.0, 1.0]
    """
    with scope(digits, backend) as engine:
        u, s, v = _triplets(a, rank, engine)
        return to_matrix(u), to_matrix(s), to_matrix(adjoint(v))


@accepts_capitals
def svdvals(a: MatrixLike, *, digits: int | None = None, backend: str = "fast") -> mpmath.matrix:
    """The singular values as a descending column, like `mpmath.svd(A, compute_uv=False)`.

    Each is right to `digits` relative to its own size, and is 0 only if it is exactly 0.

    >>> S = svdvals([[1, 1], [1, "1.000000000000000000000000000000000000000001"]], digits=20)
    >>> mpmath.nstr(S[1], 20)
    '5.0e-43'
    """
    with scope(digits, backend) as engine:
        return to_matrix(_triplets(a, None, engine)[1])


@accepts_capitals
def eigvals(
    a: MatrixLike,
    b: MatrixLike | None = None,
    *,
    B: MatrixLike | None = None,
    digits: int | None = None,
    backend: str = "fast",
) -> list[Number]:
    """The eigenvalues of A, or of the pencil A − λB, whose second matrix may be named `b` or `B`.

    They come in order of real and then imaginary part, with `mpmath.inf` last for the infinite
    ones. Each is right to `digits` relative to its own modulus, multiple ones too, or a warning
    says how many digits are. One is infinite or 0 only if it is exactly so: a B that is singular
    only to within its rounding gives huge finite values. A singular pencil is refused.
    The `mpmath` and `float64` back ends have only the accuracy of those libraries.

    >>> eigvals([[2, 0], [0, 1]], B=[[1, 0], [0, 0]], digits=30)
    [mpf('2.0'), mpf('inf')]
    """
    with scope(digits, backend) as engine:
        first, second = pencil(a, b)
        if engine.structured:
            return to_list(exact_eigvals(first, second))
        values = engine.eigvals(first.rounded(), None if second is None else second.rounded())
        _warn_of_lost_eigenvalues(values, first, second)
        return to_list(values)


@overload
def eig(
    a: MatrixLike,
    b: MatrixLike | None = None,
    *,
    B: MatrixLike | None = None,
    left: Literal[False] = False,
    right: Literal[True] = True,
    digits: int | None = None,
    backend: str = "fast",
) -> tuple[list[Number], mpmath.matrix]: ...
@overload
def eig(
    a: MatrixLike,
    b: MatrixLike | None = None,
    *,
    B: MatrixLike | None = None,
    left: Literal[True],
    right: Literal[True] = True,
    digits: int | None = None,
    backend: str = "fast",
) -> tuple[list[Number], mpmath.matrix, mpmath.matrix]: ...
@overload
def eig(
    a: MatrixLike,
    b: MatrixLike | None = None,
    *,
    B: MatrixLike | None = None,
    left: Literal[True],
    right: Literal[False],
    digits: int | None = None,
    backend: str = "fast",
) -> tuple[list[Number], mpmath.matrix]: ...
@overload
def eig(
    a: MatrixLike,
    b: MatrixLike | None = None,
    *,
    B: MatrixLike | None = None,
    left: Literal[False] = False,
    right: Literal[False],
    digits: int | None = None,
    backend: str = "fast",
) -> list[Number]: ...
@overload
def eig(
    a: MatrixLike,
    b: MatrixLike | None = None,
    *,
    B: MatrixLike | None = None,
    left: bool = False,
    right: bool = True,
    digits: int | None = None,
    backend: str = "fast",
) -> _EigResult: ...
@accepts_capitals
def eig(
    a: MatrixLike,
    b: MatrixLike | None = None,
    *,
    B: MatrixLike | None = None,
    left: bool = False,
    right: bool = True,
    digits: int | None = None,
    backend: str = "fast",
) -> _EigResult:
    """Eigenvalues and eigenvectors of A, or of the pencil A − λB, as `mpmath.eig` gives them.

    The result is (E, ER), or with `left` (E, EL, ER). `right=False` leaves out ER, and gives E
    alone if that is all. E is the list that `eigvals` gives. The columns of ER and the rows of EL
    satisfy

        A·ER[:, k] = E[k]·B·ER[:, k]        EL[k, :]·A = E[k]·EL[k, :]·B,

    and B·ER[:, k] = EL[k, :]·B = 0 for an infinite eigenvalue.

    Each vector is right to `digits` relative to its largest entry. A right vector has length 1,
    its largest entry is positive, and those of a multiple eigenvalue are orthonormal. The left
    ones are scaled so that EL·B·ER = I, with A in place of B for infinite eigenvalues. A defective
    eigenvalue has too few vectors for that: they have length 1 and are repeated, with a warning.

    >>> E, EL, ER = eig([[2, 1], [0, 3]], left=True, digits=30)
    >>> E, ER[:, 0].T.tolist(), EL[0, :].tolist()
    ([mpf('2.0'), mpf('3.0')], [[mpf('1.0'), mpf('0.0')]], [[mpf('1.0'), mpf('-1.0')]])
    """
    left, right = check_flag("left", left), check_flag("right", right)
    if not (left or right):
        return eigvals(a, b, digits=digits, backend=backend)
    with scope(digits, backend) as engine:
        first, second = pencil(a, b)
        if engine.structured:
            found = exact_eig(first, second, left, right)
        else:
            found = library_eig(
                first.rounded(), None if second is None else second.rounded(), engine
            )
            _warn_of_lost_eigenvalues(found.values, first, second)
        sides = [to_matrix(found.left.T)] if left and found.left is not None else []
        sides += [to_matrix(found.right)] if right and found.right is not None else []
        values = to_list(found.values)
        return (values, sides[0], sides[1]) if left and right else (values, sides[0])


@overload
def eigh(
    a: MatrixLike,
    eigvals_only: Literal[False] = False,
    *,
    digits: int | None = None,
    backend: str = "fast",
) -> tuple[mpmath.matrix, mpmath.matrix]: ...
@overload
def eigh(
    a: MatrixLike, eigvals_only: bool, *, digits: int | None = None, backend: str = "fast"
) -> mpmath.matrix: ...
@accepts_capitals
def eigh(
    a: MatrixLike, eigvals_only: bool = False, *, digits: int | None = None, backend: str = "fast"
) -> mpmath.matrix | tuple[mpmath.matrix, mpmath.matrix]:
    """E and Q with A = Q·diag(E)·Qᴴ, for a symmetric or Hermitian A, as `mpmath.eigh` gives them.

    E is a column of the real eigenvalues, ascending, and Q is orthogonal or unitary. With
    `eigvals_only` the result is E alone. Values and vectors are as accurate as those of `eig`.
    An A that is Hermitian only to within rounding stands for (A + Aᴴ)/2, and any other is refused.

    >>> E, Q = eigh([[2, "1j"], ["-1j", 2]], digits=30)
    >>> list(E)
    [mpf('1.0'), mpf('3.0')]
    """
    eigvals_only = check_flag("eigvals_only", eigvals_only)
    with scope(digits, backend) as engine:
        matrix = hermitian(a)
        if not engine.structured:
            found = library_eigh(matrix.rounded(), engine)
            _warn_of_lost_eigenvalues(found.values, matrix, None)
        elif eigvals_only:
            found = Eigensystem(exact_eigvals(matrix, None))
        else:
            found = exact_eig(matrix, None, False, True)
        values = to_matrix(real_part(found.values))
        return values if eigvals_only or found.right is None else (values, to_matrix(found.right))


@accepts_capitals
def solve(
    a: MatrixLike, b: MatrixLike, *, digits: int | None = None, backend: str = "fast"
) -> mpmath.matrix:
    """The X with A·X = B, for a vector or a matrix B. An A that is exactly singular is refused.

    Each column is right to `digits` relative to its largest entry, whatever the condition number,
    or a warning says how many digits are. The `mpmath` and `float64` back ends lose digits to the
    condition number, and warn if a step of iterative refinement shows that half are lost.

    >>> solve([[0, 1], [2, 0]], [3, 1], digits=30).T.tolist()
    [[mpf('0.5'), mpf('3.0')]]
    """
    with scope(digits, backend) as engine:
        matrix = square(a)
        sides = conforming(matrix, 0, b)
        if engine.structured:
            return to_matrix(exact_solve(matrix, sides, engine))
        x = engine.solve(matrix.rounded(), sides.rounded())
        _warn_of_inaccuracy(matrix, sides, x, engine)
        return to_matrix(x)


@accepts_capitals
def lstsq(
    a: MatrixLike, b: MatrixLike, *, digits: int | None = None, backend: str = "fast"
) -> tuple[mpmath.matrix, Real]:
    """The X that minimises ‖A·X − B‖, and that minimum, as `mpmath.qr_solve` gives them.

    A may have any shape and rank: where many X do as well, this is the one of least norm. B is a
    vector or a matrix, for which the norm is Frobenius's. Each column of X is right to `digits`
    relative to its largest entry, and the minimum is too. The rank is exact, so columns that are
    dependent only to within their rounding count as independent.

    >>> x, residual = lstsq([[1], [1], [1], [1]], [1, 1, 3, 3], digits=30)
    >>> x[0], residual
    (mpf('2.0'), mpf('2.0'))
    """
    with scope(digits, backend) as engine:
        matrix = ExactMatrix.read(a, "A")
        sides = conforming(matrix, 0, b)
        x, residual = (exact_lstsq if engine.structured else _rounded_lstsq)(matrix, sides, engine)
        return to_matrix(x), to_mpmath(residual)


@accepts_capitals
def matmul(
    a: MatrixLike, b: MatrixLike, *, digits: int | None = None, backend: str = "fast"
) -> mpmath.matrix:
    """The product A·B. An entry's error is below 10^−digits times that entry of |A|·|B|.

    >>> matmul([[1, 2]], [[3], [4]], digits=30)[0, 0]
    mpf('11.0')
    """
    with scope(digits, backend) as engine:
        left = ExactMatrix.read(a, "A")
        right = conforming(left, 1, b)
        multiply = entrywise_matmul if engine.structured else engine.matmul
        return to_matrix(multiply(left.rounded(), right.rounded()))


def _triplets(a: MatrixLike, rank: int | None, engine: Backend) -> tuple[Array, Array, Array]:
    from hiprec_rational.linalg.exact.singular import exact_svd  # SciPy is slow to import.

    matrix = ExactMatrix.read(a, "A")
    count = min(matrix.shape) if rank is None else check_integer("rank", rank, 1, min(matrix.shape))
    found = exact_svd(matrix, count) if engine.structured else engine.svd(matrix.rounded(), count)
    if not engine.structured and not found.s[-1]:
        lost = min(count, modular.rank(matrix)) - int(np.count_nonzero(found.s))
        _warn_of_rounding(lost, "singular values to 0")
    return found.u, found.s, found.v


def _rounded_lstsq(a: ExactMatrix, b: ExactMatrix, engine: Backend) -> tuple[Array, gmpy2.mpfr]:
    """Least squares without the singular values that are below the rounding of the largest."""
    matrix, sides = a.rounded(), b.rounded()
    values = engine.svd(matrix).s
    rank = int(np.count_nonzero(values > max(a.shape) * epsilon() * values[0]))
    _warn_of_rounding(modular.rank(a) - rank, "singular values to 0")
    x = least_norm_solution(matrix, sides, rank, engine) if rank else zeros(a.shape[1], b.shape[1])
    return x, norm(engine.matmul(matrix, x) - sides)


def _warn_of_inaccuracy(a: ExactMatrix, b: ExactMatrix, x: Array, engine: Backend) -> None:
    """Estimate the error of a rounded solution as A⁻¹ times its residual in the exact system."""
    with extra_bits(working_bits()):
        residual = b.rounded() - entrywise_matmul(a.rounded(), x)
    if not (size := largest(residual)) or not gmpy2.is_finite(size):
        return
    # The residual is scaled to 1, since it may lie below the range of doubles.
    refined, nonzero = x + engine.solve(a.rounded(), residual / size) * size, (x != 0).any(axis=0)
    bits = shared_bits(refined[:, nonzero], x[:, nonzero])
    if bits < working_bits() // 2:
        right = max(0, int(bits / BITS_PER_DIGIT))
        warnings.warn(
            f"The matrix is so ill-conditioned that only about {right} digits of the solution are "
            "right on this back end. The fast back end keeps them all.",
            HiprecWarning,
            stacklevel=2,
        )


def _warn_of_lost_eigenvalues(values: Array, a: ExactMatrix, b: ExactMatrix | None) -> None:
    infinite, zero = (sum(map(test, values)) for test in (gmpy2.is_infinite, gmpy2.is_zero))
    if infinite or zero:
        counts = modular.multiplicities(a, b)
        _warn_of_rounding(infinite - counts.infinite, "finite eigenvalues to inf")
        _warn_of_rounding(zero - counts.zero, "nonzero eigenvalues to 0")


def _warn_of_rounding(count: int, change: str) -> None:
    if count > 0:
        warnings.warn(
            f"Rounding on this back end changed {count} of the {change}. "
            "The fast back end takes the entries as exact.",
            HiprecWarning,
            stacklevel=2,
        )
