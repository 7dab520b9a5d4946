"""Double-precision starts for the SVD, which `refinement` carries to the working precision.

Singular vectors are held by their coordinates in two bases, u = X·a and v = Y·b, and satisfy
M₀·b = σ·a and M₁·a = σ·b. For a well-conditioned matrix A the bases are the identity, M₀ = A and
M₁ = Aᴴ. For factors X·diag(d)·Yᴴ, M₀ = diag(d)·YᴴY and M₁ = diag(d)·XᴴX. Since d then carries all
the grading, doubles start even the smallest singular value to a dozen digits.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from hiprec_rational.arithmetic.arrays import Array, exponents, powers_of_two, to_doubles
from hiprec_rational.arithmetic.precision import working_bits
from hiprec_rational.linalg.products.planes import WIDTH, Planes
from hiprec_rational.linalg.singular.jacobi import cluster_ends, graded_svd
from hiprec_rational.linalg.singular.rook import Factors

_GUARD_BITS = 52
# A step gains the digits by which a gap exceeds 1e-16·σ_1. Values whose gap is below the first
# fraction of σ_1 are refined together; for small values it shrinks, but never below the second.
_DENSE_GAP, _LEAST_DENSE_GAP = 1e-7, 1e-11
_DENSE_DEPTH = 33  # A dense start serves singular values within this many bits of the largest.


@dataclass(frozen=True)
class Side:
    """What the refinement needs of the left vectors, or of the right ones."""

    operator: Planes  # M₀ or M₁, with row i divided by 2^(WIDTH·level_i).
    coordinates: Array  # a or b, in doubles, for every singular vector.
    projection: Array  # UᴴX or VᴴY, in doubles.
    basis: Planes | None  # X or Y, unless it is the identity.


@dataclass(frozen=True)
class Start:
    sides: tuple[Side, Side]
    log_values: Array  # log₂ of the singular values over 2^exponent, descending.
    cluster_ends: Array  # The counts at which the leading vectors can be cut.
    log_pivots: Array | None  # log₂ d, for graded factors.
    exponent: int
    floor: int

    @property
    def reach(self) -> int:
        """How many singular triplets this start can serve."""
        return int(self.cluster_ends.max(initial=0))


def levels_of(log_sizes: Array) -> Array:
    """The plane levels just above these sizes."""
    return np.ceil(log_sizes / WIDTH).astype(int)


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
    following = np.append(values[1:], -np.inf)
    deep_enough = values >= values[0] * 2.0**-_DENSE_DEPTH
    gaps = np.clip(1e-3 * values, _LEAST_DENSE_GAP * values[0], _DENSE_GAP * values[0])
    ends = np.flatnonzero((values - following > gaps) & deep_enough) + 1
    floor = dense_floor() + int(np.log2(min(values[deep_enough][-1], 1)))
    sides = Side(planes, u, u.conj().T, None), Side(planes.adjoint(), vh.conj().T, vh, None)
    return Start(sides, np.log2(np.maximum(values, 1e-300)), ends, None, exponent, floor)


def graded_start(factors: Factors) -> Start:
    """A start from rank-revealing factors of rank at least 1."""
    floor = -working_bits() - _GUARD_BITS
    exponent = int(exponents(factors.d[:1])[0])
    pivots = factors.d * powers_of_two(np.array([-exponent]))
    log_pivots = log2(pivots)
    mantissas = Planes.from_array(pivots[:, None], floor, -WIDTH * levels_of(log_pivots)[:, None])
    x, y = Planes.from_array(factors.x, floor), Planes.from_array(factors.y, floor)
    rx, ry = (np.asarray(np.linalg.qr(_doubles(basis), mode="r")) for basis in (x, y))
    u, log_values, v = graded_svd(rx, log_pivots, ry)

    def side(basis: Planes, triangle: Array, vectors: Array, other: Planes) -> Side:
        operator = other.gram(floor).entrywise(mantissas, floor)
        coordinates = scipy.linalg.solve_triangular(triangle, vectors)
        return Side(operator, coordinates, vectors.conj().T @ triangle, basis)

    ends = cluster_ends(log_values)
    return Start(
        (side(x, rx, u, y), side(y, ry, v, x)), log_values, ends, log_pivots, exponent, floor
    )


def _doubles(planes: Planes) -> Array:
    values, exponent = planes.to_doubles()
    return values * 2.0**exponent


def double_svd(matrix: Array) -> tuple[Array, Array, Array]:
    try:
        return scipy.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:  # Divide and conquer can fail where QR iteration does not.
        return scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
