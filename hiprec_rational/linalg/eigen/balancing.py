"""Exact similarities that make an eigenproblem smaller or better scaled."""

import numpy as np

from hiprec_rational.arithmetic.arrays import ZERO_EXPONENT, Array, exponents, powers_of_two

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
    return a * powers_of_two(shifts) * powers_of_two(-shifts)[:, None]


def _least_squares_shifts(sizes: Array) -> Array:
    """Level all the exponents at once. Sweeps alone would creep along a graded band."""
    present = np.isfinite(sizes)
    excess = np.where(present, sizes - (sizes[present].mean() if present.any() else 0), 0)
    links = present + present.T.astype(float)
    laplacian = np.diag(links.sum(axis=1)) - links
    return np.rint(np.linalg.lstsq(laplacian, excess.sum(axis=1) - excess.sum(axis=0))[0])
