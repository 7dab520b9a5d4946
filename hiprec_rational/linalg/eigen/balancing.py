"""Exact similarities that make an eigenproblem smaller or better scaled."""

import gmpy2
import numpy as np

from hiprec_rational.arithmetic.arrays import (
    ZERO_EXPONENT,
    Array,
    elementwise,
    exponents,
    powers_of_two,
)
from hiprec_rational.arithmetic.precision import DOUBLE_BITS, working
from hiprec_rational.linalg.products.threads import scipy_part

# Balancing only improves the scaling, so it may stop early. It usually settles in a few sweeps.
_MAX_SWEEPS = 30


def irreducible_parts(pattern: Array) -> list[Array]:
    """The index sets of the diagonal blocks, once a permutation makes the matrix triangular."""
    if pattern.all():
        return [np.arange(len(pattern))]
    count, labels = scipy_part("sparse.csgraph").connected_components(pattern, connection="strong")
    return [np.flatnonzero(labels == label) for label in range(count)]


def balanced(a: Array) -> Array:
    """D⁻¹·A·D, for powers of two that bring each row and its column to a like size."""
    shifts = balancing_shifts(a)
    return a * powers_of_two(shifts) * powers_of_two(-shifts)[:, None]


def balancing_shifts(a: Array) -> Array:
    """The binary exponents of the diagonal D with which `balanced` scales A."""
    found = exponents(a)
    sizes = np.where(found == ZERO_EXPONENT, -np.inf, found)
    logs = _logarithms(a)
    starts = np.zeros(len(a)), _least_squares_shifts(logs)
    shifts = np.rint(min(starts, key=lambda shifts: _off_diagonal_norm(logs, shifts)))
    for _ in range(_MAX_SWEEPS):
        before = shifts.copy()
        for k in range(len(a)):
            row, column = (sizes[k] + shifts).max(), (sizes[:, k] - shifts).max()
            if np.isfinite(row) and np.isfinite(column):
                shifts[k] += np.trunc(((row - column) / 2 - shifts[k]) / 2) * 2
        if (shifts == before).all():
            break
    return shifts


def _logarithms(a: Array) -> Array:
    """log₂|a_ij|. Whole exponents would not do, since their errors add up along a band."""
    with working(DOUBLE_BITS):
        return elementwise(gmpy2.log2, np.abs(a)).astype(float)


def _off_diagonal_norm(logs: Array, shifts: Array) -> float:
    """log₂ of the sum of squares that the shifts leave. A large diagonal would hide any gain."""
    scaled = (logs + shifts - shifts[:, None])[~np.eye(len(logs), dtype=bool)]
    return float(np.logaddexp2.reduce(2 * scaled, initial=-np.inf))


def _least_squares_shifts(sizes: Array) -> Array:
    """The shifts that make the logarithms of all entries most alike, in the least-squares sense.

    Sweeps over single rows converge slowly on a banded matrix whose rows are graded in size.
    """
    present = np.isfinite(sizes)
    excess = np.where(present, sizes - (sizes[present].mean() if present.any() else 0), 0)
    links = present + present.T.astype(float)
    laplacian = np.diag(links.sum(axis=1)) - links
    return np.linalg.lstsq(laplacian, excess.sum(axis=1) - excess.sum(axis=0))[0]
