"""The levelling equations of the Remez exchange, as a definite eigenproblem in barycentric form.

On a reference of m + n + 2 points, (g − h·s)·q must take the values of a polynomial of degree m,
where g is the function, s the alternating signs over the weight, and h the level. So its products
with the polynomials of degree n have no divided difference of order m + n + 1. See Filip,
Nakatsukasa, Trefethen and Beckermann, SIAM J. Sci. Comput. 40 (2018).
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, elementwise, largest, vector
from hiprec_rational.arithmetic.precision import (
    epsilon,
    extra_bits,
    working,
    working_bits,
)
from hiprec_rational.errors import HiprecError
from hiprec_rational.linalg.backends.interface import Backend, get_backend
from hiprec_rational.methods.minimax.exchange.interpolant import (
    Breakdown,
    Degrees,
    Iterate,
    all_finite,
    interpolate,
    node_products,
)
from hiprec_rational.methods.minimax.exchange.reference import Trial
from hiprec_rational.methods.minimax.standard_form.form import StandardForm

# The dense step costs O(n³), and is not tried past this degree of the denominator.
_LARGEST_DEGREE = 150
# Below this spread one Newton step solves the levelling equations well enough.
_NEWTON_SPREAD = 0.5
# A reference that gives a pole is moved halfway back to the last good one, at most this often.
_RETREATS = 3
# Inverse iteration is shifted this many rounding errors off the eigenvalue, to stay regular.
_SHIFT = 1024
_GUARD_BITS = 32


class Levelled(NamedTuple):
    """An iterate whose error is level on `reference`: exactly, or else to second order."""

    iterate: Iterate
    reference: Array
    is_exact: bool


def levellings(form: StandardForm, trial: Trial, reference: Array) -> Iterator[Levelled]:
    """Successors of `trial` that are level on its `reference`, or near it, the cheapest first."""
    is_polynomial = not trial.degrees[1]
    if form.is_structured and (trial.spread < _NEWTON_SPREAD or is_polynomial):
        with suppress(Breakdown):
            yield Levelled(_level_by_newton(form, trial, reference), reference, is_polynomial)
    last = trial.source
    for k in range(1 if last is None else 1 + _RETREATS):
        t = last + (reference - last) / 2**k if k and last is not None else reference
        with suppress(Breakdown):
            iterate = level_by_eigenvalues(form, trial.degrees, t, trial.iterate.guard)
            yield Levelled(iterate, t, True)


def _level_by_newton(form: StandardForm, trial: Trial, t: Array) -> Iterate:
    """Level the error in O(n²) operations, exactly for polynomials and else to second order.

    The level is a mean of the peaks' heights, under the weights that annihilate every first-order
    change of R. Interpolation at all points but one then gives R.
    """
    (goal, weight), (p, q) = form.sample(t), trial.iterate.parts(t)
    errors = goal - weight * p / q
    shares = q * q / (weight * node_products(t))
    level = np.dot(shares, np.abs(errors)) / shares.sum()
    values = (goal - np.where(errors > 0, level, -level)) / weight
    # What is left of the mismatch is least at the point with the largest share.
    kept = np.arange(len(t)) != np.argmax(shares)
    return interpolate(t[kept], values[kept], weight[kept], trial.degrees, trial.iterate.guard)


def level_by_eigenvalues(form: StandardForm, degrees: Degrees, t: Array, guard: int) -> Iterate:
    """The function whose error alternates at one height on t, with a denominator of one sign."""
    m, n = degrees
    goal, weight = form.sample(t)
    values, signs = goal / weight, (-1) ** np.arange(len(t)) / weight
    if (n > _LARGEST_DEGREE and form.is_structured) or not all_finite(values):
        raise Breakdown
    masses = 1 / (weight * node_products(t))
    basis = _lagrange_basis(t, _spaced(n + 1, len(t)), masses)
    with working(form.linear_algebra_bits or working_bits()):
        level, weights = _positive_solution(form.backend, basis, masses, values / signs)
    q = np.dot(basis, weights)
    kept = _spaced(m + 1, len(t))
    values = values - level * signs
    return _from_values(t[kept], (values * q)[kept], t, q, degrees, guard)


def _from_values(
    p_nodes: Array, p: Array, t: Array, q: Array, degrees: Degrees, guard: int
) -> Iterate:
    """The iterate with the values p at `p_nodes` and q at t."""
    m, n = degrees
    kept = _spaced(n + 1, len(t))
    sizes = np.abs(q[np.minimum(np.searchsorted(t, p_nodes), len(t) - 1)])
    with extra_bits(_GUARD_BITS):
        above = interpolate(p_nodes, p, 1 / sizes, (m, 0), guard)
        below = interpolate(t[kept], q[kept], 1 / np.abs(q[kept]), (n, 0), above.guard)
    return Iterate(above.p, below.p, below.guard)


def _spaced(count: int, total: int) -> Array:
    """`count` indices below `total`, evenly spread."""
    return (2 * np.arange(count) + 1) * total // (2 * count)


def _lagrange_basis(t: Array, support: Array, masses: Array) -> Array:
    """The Lagrange polynomials of t[support] at t, scaled to unit length under `masses`."""
    gaps = t[:, None] - t[support]
    basis = np.prod(gaps, axis=1)[:, None] / gaps
    basis[support] = mpfr(0)
    for column, row in enumerate(support):
        basis[row, column] = np.prod(np.delete(gaps[row], column)) * mpfr(1)
    return basis / elementwise(gmpy2.sqrt, np.dot(masses, basis * basis))


def _positive_solution(name: str, basis: Array, masses: Array, ratios: Array) -> tuple[mpfr, Array]:
    """The level, and the coordinates of the one eigenvector q that does not change sign."""
    if basis.shape[1] == 1:
        return np.dot(masses, ratios) / masses.sum(), vector([mpfr(1)])
    backend = get_backend(name)
    rows = basis * elementwise(gmpy2.sqrt, masses)[:, None]
    left, right = backend.matmul(rows.T, ratios[:, None] * rows), backend.matmul(rows.T, rows)
    try:
        levels = sorted((value.real for value in backend.eigvals(left, right)), key=abs)
        for level in levels:
            weights = _eigenvector(backend, left, right, level)
            q = np.dot(basis, weights)
            if (q * q[0] > 0).all():
                return level, weights
    except HiprecError as error:
        raise Breakdown from error
    raise Breakdown


def _eigenvector(backend: Backend, left: Array, right: Array, level: mpfr) -> Array:
    """By inverse iteration, from a shift just far enough off to keep the matrix regular."""
    shifted = left - (level + _SHIFT * epsilon() * largest(left)) * right
    weights = vector(gmpy2.sqrt(k + 2) for k in range(len(left)))
    for _ in range(2):
        weights = backend.solve(shifted, np.dot(right, weights))
        weights = weights / largest(weights)
    return weights
