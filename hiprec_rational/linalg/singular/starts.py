"""Double-precision starts for the SVD, which `refinement` carries to the working precision.

Singular vectors are held by their coordinates in two bases, u = X·a and v = Y·b, and satisfy
M₀·b = σ·a and M₁·a = σ·b. For a well-conditioned matrix A the bases are the identity, M₀ = A and
M₁ = Aᴴ. For factors X·diag(d)·Yᴴ, M₀ = diag(d)·YᴴY and M₁ = diag(d)·XᴴX. Since d then carries all
the grading, doubles start even the smallest singular value to a dozen digits.
"""

from dataclasses import dataclass
from typing import cast

import numpy as np

from hiprec_rational.arithmetic.arrays import Array, exponents, powers_of_two, to_doubles
from hiprec_rational.arithmetic.precision import DOUBLE_BITS, working_bits
from hiprec_rational.linalg.products.cores import in_threads
from hiprec_rational.linalg.products.panels import Gram, Panels
from hiprec_rational.linalg.products.planes import Planes
from hiprec_rational.linalg.products.threads import scipy_part
from hiprec_rational.linalg.singular.jacobi import cluster_ends, graded_log_values, graded_svd
from hiprec_rational.linalg.singular.rook import Factors

# Residuals are computed to this many bits below their target, for the errors that sums gather.
RESIDUAL_GUARD_BITS = 16
# The two sides run on two threads if their matrices have more entries than this.
THREADED_ENTRIES = 20_000
# A step gains the digits by which a gap exceeds 1e-16·σ_1. Values whose gap is below the first
# fraction of σ_1 are refined together; for small values it shrinks, but never below the second.
_DENSE_GAP, _LEAST_DENSE_GAP, _RELATIVE_DENSE_GAP = 1e-7, 1e-11, 1e-3
_DENSE_DEPTH = 33  # A dense start serves singular values within this many bits of the largest.
# After a second SVD, the rounding of the corrections sets these limits, as fractions of σ_1.
_DEEPEST, _LEAST_DEEP_GAP = 1e-14, 1e-18
# Pivots this many bits below the last value wanted do not show in its vectors in doubles.
_START_DEPTH = 52
# A coordinate is at most its pivot over σ, times the norm of a factor. This many bits bound that.
_FACTOR_NORM_BITS = 10


@dataclass(frozen=True)
class Side:
    """What the refinement needs of the left vectors, or of the right ones."""

    operator: Planes | Gram  # M₀ or M₁, without the pivots.
    coordinates: Array  # a or b, in doubles, for every singular vector of the start.
    projection: Array  # UᴴX or VᴴY, in doubles.
    spanned: int  # The start's vectors span this many leading columns of X or Y.
    basis: Panels | None  # X or Y, unless it is the identity.


@dataclass(frozen=True)
class Start:
    """Singular triplets in doubles, with what it takes to compute their exact residuals."""

    sides: tuple[Side, Side]
    log_values: Array  # log₂ of the singular values over 2^exponent, descending.
    cluster_ends: Array  # The counts at which the leading vectors can be cut.
    log_pivots: Array | None  # log₂ d over 2^exponent, for graded factors.
    exponent: int

    @property
    def reach(self) -> int:
        """How many singular triplets this start can serve."""
        return int(self.cluster_ends.max(initial=0))


@dataclass(frozen=True)
class GradedMatrix:
    """Rank-revealing factors, with all their singular values to about 12 digits."""

    factors: Factors
    triangles: tuple[Array, Array]  # Of the QR factorisations of X and Y, in doubles.
    log_values: Array  # log₂ σ, descending.

    @staticmethod
    def of(factors: Factors) -> "GradedMatrix":
        """The factors must have a rank of at least 1."""
        rx, ry = factors.x.triangle(), factors.y.triangle()
        top = factors.exponents[0]
        return GradedMatrix(
            factors, (rx, ry), graded_log_values(rx, factors.exponents - top, ry) + top
        )

    def start(self, count: int) -> Start:
        """A start for the leading `count` triplets, to be refined at the working precision."""
        ends, pivots = cluster_ends(self.log_values), self.factors.exponents
        last = ends[np.searchsorted(ends, count)]
        least, (rx, ry) = self.log_values[last - 1], self.triangles
        head = slice(int(max(last, np.count_nonzero(pivots > least - _START_DEPTH))))
        u, logs, v = graded_svd(rx[head, head], pivots[head] - pivots[0], ry[head, head])
        depths = np.maximum(int(least) - pivots - _FACTOR_NORM_BITS, 0)

        x, y, floor = self.factors.x, self.factors.y, -working_bits() - RESIDUAL_GUARD_BITS
        large = x.shape[0] * len(pivots) > THREADED_ENTRIES
        grams = in_threads(lambda factor: factor.gram(floor, depths), (x, y), large)

        def side(basis: Panels, triangle: Array, vectors: Array, gram: Gram) -> Side:
            coordinates = np.zeros((len(pivots), head.stop), vectors.dtype)
            coordinates[head] = scipy_part("linalg").solve_triangular(triangle[head, head], vectors)
            return Side(gram, coordinates, vectors.conj().T @ triangle[head], head.stop, basis)

        sides = side(x, rx, u, grams[1]), side(y, ry, v, grams[0])
        return Start(sides, logs, ends[ends <= last], pivots - pivots[0], int(pivots[0]))


def log2(values: Array) -> Array:
    """log₂ of positive numbers of any size, as doubles. Zero gives −inf."""
    sizes = np.where(values != 0, exponents(values), 0)
    with np.errstate(divide="ignore"):
        return np.log2(to_doubles(values * powers_of_two(-sizes))) + sizes


def dense_floor() -> int:
    """The floor that the planes of a dense start need, relative to their largest entry."""
    return -working_bits() - _DENSE_DEPTH


def dense_start(planes: Planes, exponent: int) -> Start:
    """A start from the double SVD of planes · 2^exponent, for planes of a size near 1."""
    u, values, vh = double_svd(_doubles(planes))
    return _dense_start(planes, exponent, u, values, vh, _resolved_ends(values, 0, 0))


def deeper_start(start: Start) -> Start:
    """A dense start that reaches further, by a second SVD of what lies past the reach of this one.

    That part of the matrix is formed exactly, so doubles see it to 1e-16 of its own size.
    """
    planes, cut = cast(Planes, start.sides[0].operator), start.reach
    u, vh = start.sides[0].coordinates, start.sides[1].projection
    if not 0 < cut < len(vh):
        return start
    if is_tall := len(u) > len(vh):
        planes, u, vh = planes.adjoint(), vh.conj().T, u.conj().T
    floor = -2 * DOUBLE_BITS
    rest = _doubles(Planes.from_doubles(u[:, cut:], 4).adjoint().times(planes, floor).above(floor))
    rest -= rest @ vh[:cut].conj().T @ vh[:cut]
    turn, small, small_vh = double_svd(rest)
    u, vh = np.hstack([u[:, :cut], u[:, cut:] @ turn]), np.vstack([vh[:cut], small_vh])
    if is_tall:
        planes, u, vh = planes.adjoint(), vh.conj().T, u.conj().T
    large = np.exp2(start.log_values[:cut])
    further = _resolved_ends(small, large[0] * _DEEPEST, large[0] * _LEAST_DEEP_GAP)
    ends = np.append(start.cluster_ends, cut + further)
    return _dense_start(planes, start.exponent, u, np.append(large, small), vh, ends)


def _resolved_ends(values: Array, least_value: float, least_gap: float) -> Array:
    """The counts at which the values of one SVD in doubles can be cut for refinement."""
    gaps = np.clip(
        _RELATIVE_DENSE_GAP * values, _LEAST_DENSE_GAP * values[0], _DENSE_GAP * values[0]
    )
    is_apart = values - np.append(values[1:], -np.inf) > np.maximum(gaps, least_gap)
    return (
        np.flatnonzero(is_apart & (values > max(values[0] * 2.0**-_DENSE_DEPTH, least_value))) + 1
    )


def _dense_start(
    planes: Planes, exponent: int, u: Array, values: Array, vh: Array, ends: Array
) -> Start:
    def side(operator: Planes, vectors: Array) -> Side:
        spanned = len(vectors) if len(vectors) == len(values) else 0
        return Side(operator, vectors, vectors.conj().T, spanned, None)

    sides = side(planes, u), side(planes.adjoint(), vh.conj().T)
    logs = np.log2(np.maximum(values, np.finfo(float).tiny))
    return Start(sides, logs, ends, None, exponent)


def _doubles(planes: Planes) -> Array:
    values, exponent = planes.to_doubles()
    return values * 2.0**exponent


def double_svd(matrix: Array) -> tuple[Array, Array, Array]:
    """U, σ and Vᴴ of a matrix of doubles, in the economy size."""
    try:
        return np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:  # Divide and conquer can fail where QR iteration does not.
        return scipy_part("linalg").svd(matrix, full_matrices=False, lapack_driver="gesvd")
