"""Exact similarities that make an eigenproblem smaller or better scaled."""

import numpy as np

from hiprec_rational.arithmetic.arrays import ZERO_EXPONENT, Array, exponents, powers_of_two

# Balancing only improves the scaling, so it may stop early. It usually settles in a few sweeps.
_MAX_SWEEPS = 30


def irreducible_parts(pattern: Array) -> list[Array]:
    """The index sets of the diagonal blocks, once a permutation makes the matrix triangular."""
    if pattern.all():
        return [np.arange(len(pattern))]
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(pattern, connection="strong")
    return [np.flatnonzero(labels == label) for label in range(count)]


def balanced(a: Array) -> Array:
    """D⁻¹·A·D, for powers of two that bring each row and its column to a like size."""
    shifts = balancing_shifts(a)
    return a * powers_of_two(shifts) * powers_of_two(-shifts)[:, None]


def balancing_shifts(a: Array) -> Array:
    """The binary exponents of the diagonal D with which `balanced` scales A."""
    found = exponents(a)
    sizes = np.where(found == ZERO_EXPONENT, -np.inf, found)
    starts = np.zeros(len(a)), _least_squares_shifts(sizes)
    shifts = min(starts, key=lambda shifts: (sizes + shifts - shifts[:, None]).max())
    for _ in range(_MAX_SWEEPS):
        before = shifts.copy()
        for k in range(len(a)):
            row, column = (sizes[k] + shifts).max(), (sizes[:, k] - shifts).max()
            if np.isfinite(row) and np.isfinite(column):
                shifts[k] += np.trunc(((row - column) / 2 - shifts[k]) / 2) * 2
        if (shifts == before).all():
            break
    return shifts


def _least_squares_shifts(sizes: Array) -> Array:
    """The shifts that make the exponents of all entries most alike, in the least-squares sense.

    Sweeps over single rows converge slowly on a banded matrix whose rows are graded in size.
    """
    present = np.isfinite(sizes)
    excess = np.where(present, sizes - (sizes[present].mean() if present.any() else 0), 0)
    links = present + present.T.astype(float)
    laplacian = np.diag(links.sum(axis=1)) - links
    return np.rint(np.linalg.lstsq(laplacian, excess.sum(axis=1) - excess.sum(axis=0))[0])
