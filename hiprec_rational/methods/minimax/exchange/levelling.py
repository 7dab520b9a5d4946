"""The levelling equations of the Remez exchange, as a symmetric eigenproblem in barycentric form.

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

from hiprec_rational.arithmetic.arrays import Array, elementwise, identity, largest, vector
from hiprec_rational.arithmetic.precision import (
    epsilon,
    extra_bits,
    working,
    working_bits,
)
from hiprec_rational.errors import HiprecError
from hiprec_rational.linalg.backends.interface import Backend, get_backend
from hiprec_rational.methods.minimax.exchange.bases import (
    orthonormal_polynomials,
    spaced,
    unevenness_bits,
)
from hiprec_rational.methods.minimax.exchange.interpolant import (
    Breakdown,
    Degrees,
    Iterate,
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
# Two levels within this relative distance are taken to be equal, as they are for sign(x).
_TIE = 2.0**-30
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
    n = degrees[1]
    goal, weight = form.sample(t)
    if (n > _LARGEST_DEGREE and form.is_structured) or not (weight > 0).all():
        raise Breakdown
    with extra_bits(_GUARD_BITS + 2 * unevenness_bits(weight)):
        signs, roots = (-1) ** np.arange(len(t)), elementwise(gmpy2.sqrt, weight * node_products(t))
        basis = orthonormal_polynomials(t, 1 / roots, n)
        with working(form.linear_algebra_bits or working_bits()):
            level, coordinates = _pole_free_solution(form, t, basis, signs * goal)
        q = np.dot(basis, coordinates) * roots
        p = (goal - level * signs) * q / weight
    return from_values(t, p, q, weight, degrees, guard)


def from_values(
    t: Array, p: Array, q: Array, weight: Array, degrees: Degrees, guard: int
) -> Iterate:
    """The iterate of this type whose numerator and denominator have the values p and q at t."""
    m, n = degrees
    top, bottom = spaced(m + 1, len(t)), spaced(n + 1, len(t))
    with extra_bits(_GUARD_BITS):
        above = interpolate(t[top], p[top], np.abs(weight / q)[top], (m, 0), guard)
        below = interpolate(t[bottom], q[bottom], 1 / np.abs(q[bottom]), (n, 0), above.guard)
    return Iterate(above.p, below.p, below.guard)


def _pole_free_solution(
    form: StandardForm, t: Array, basis: Array, signed: Array
) -> tuple[mpfr, Array]:
    """The least level whose eigenvector q keeps its sign on each interval, and that eigenvector.

    On one interval at most one does. On a union, a tie goes to a q that also keeps it in the gaps.
    """
    if basis.shape[1] == 1:
        return np.dot(basis[:, 0] ** 2, signed), vector([mpfr(1)])
    backend = get_backend(form.backend)
    matrix = backend.matmul(basis.T, signed[:, None] * basis)
    found: tuple[mpfr, Array] | None = None
    try:
        for level in sorted((value.real for value in backend.eigvals(matrix)), key=abs):
            if found is not None and abs(level) > abs(found[0]) * (1 + _TIE):
                break
            weights = _eigenvector(backend, matrix, level)
            q = np.dot(basis, weights)
            if form.is_pole_free(t, q):
                found = level, weights
                if (q * q[0] > 0).all():
                    break
    except HiprecError as error:
        raise Breakdown from error
    if found is None:
        raise Breakdown
    return found


def _eigenvector(backend: Backend, matrix: Array, level: mpfr) -> Array:
    """By inverse iteration, from a shift just far enough off to keep the matrix regular."""
    shifted = matrix - (level + _SHIFT * len(matrix) * epsilon() * largest(matrix)) * identity(
        len(matrix)
    )
    weights = vector(gmpy2.sqrt(k + 2) for k in range(len(matrix)))
    for _ in range(2):
        weights = backend.solve(shifted, weights)
        weights = weights / largest(weights)
    return weights
