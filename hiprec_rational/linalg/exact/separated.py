"""The common case of the eigenproblem: simple eigenvalues, well apart from each other and from 0.

Doubles then show how many bits the conditioning can cost, so one refinement suffices, where the
general case compares two. With κ = cond(X), a residual E = X⁻¹(A·X − X·Λ) moves an eigenvalue by
at most ‖E‖ and a vector by about κ·‖E‖/gap, and rounding A adds κ times that rounding to E.
Scaling a left vector against its right one costs one more factor κ.
"""

import numpy as np
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import (
    Array,
    conjugate,
    elementwise,
    exponents,
    powers_of_two,
    to_doubles,
)
from hiprec_rational.arithmetic.convert import Scalar, scaled
from hiprec_rational.arithmetic.precision import extra_bits, working_bits
from hiprec_rational.linalg.eigen.decoupling import is_worth_refining, refine
from hiprec_rational.linalg.eigen.vectors import Eigensystem, leading_rows, normalised
from hiprec_rational.linalg.exact.entries import ExactMatrix
from hiprec_rational.linalg.products.planes import WIDTH, Planes

# The most bits that κ³/gap may cost. Doubles then resolve the gap and κ to several digits.
_MAX_LOSS_BITS = 44
# For the constants in the bounds, beside the factor n between an entry's size and the norm.
_GUARD_BITS = 8


def separated_eig(a: ExactMatrix, left: bool, right: bool) -> Eigensystem | None:
    """The eigensystem, right in every digit, or None if this is not the common case."""
    size, wanted = len(a), working_bits()
    guard = _GUARD_BITS + size.bit_length()
    if not (a.pattern.any() and is_worth_refining(size, wanted)):
        return None
    with extra_bits(_MAX_LOSS_BITS + guard):
        matrix = a.rounded()
        top = int(exponents(matrix).max())
        matrix = matrix * scaled(mpfr(1), -top)
        try:
            values, x0 = np.linalg.eig(to_doubles(matrix))
        except np.linalg.LinAlgError:
            return None
        if not (loss := _loss_bits(values, x0)) <= _MAX_LOSS_BITS:
            return None
        floor = -wanted - guard - int(loss)
        planes = Planes.from_array(matrix, floor - WIDTH)
        start = np.diag(values), np.arange(size), floor
        if not (refined := refine(planes, x0, *start)):
            return None
        # Of a conjugate pair LAPACK gives the upper first, and only that one is worked on.
        lower = values.imag < 0 if a.imag is None else np.zeros(size, bool)
        found = refined[1][np.diag_indices(size)][None][:, ~lower].to_array()
        x = y = None
        if left or right:
            x = normalised(refined[0][:, ~lower].to_array(), leading_rows(x0[:, ~lower]))
        if left:
            # The adjoint has the conjugates of the left vectors as its right ones.
            y0 = np.linalg.inv(x0).conj().T
            if not (adjoint := refine(planes.adjoint(), y0, start[0].conj(), *start[1:])):
                return None
            y = conjugate(adjoint[0][:, ~lower].to_array())
            y = y / (y * x).sum(axis=0)
    source = np.cumsum(~lower) - 1

    def completed(columns: Array) -> Array:
        whole = _rounded(columns)[:, source]
        whole[:, lower] = conjugate(whole[:, lower])
        return whole

    return Eigensystem(
        completed(found)[0] * scaled(mpfr(1), top),
        None if y is None else completed(y),
        completed(x) if right and x is not None else None,
    ).in_order()


def _loss_bits(values: Array, vectors: Array) -> float:
    """log₂(κ³/gap), where 0 counts as one more eigenvalue."""
    distances = np.abs(np.subtract.outer(values, values))
    np.fill_diagonal(distances, np.abs(values))
    with np.errstate(all="ignore"):
        return float(3 * np.log2(np.linalg.cond(vectors)) - np.log2(min(distances.min(), 1)))


def _rounded(columns: Array) -> Array:
    """At the working precision, without the parts below the rounding of their column."""

    def number(value: Scalar, least: mpfr) -> Scalar:
        real = +value.real if abs(value.real) > least else mpfr(0)
        return mpc(real, +value.imag) if abs(value.imag) > least else real

    least = powers_of_two(exponents(columns).max(axis=0) - working_bits() - _GUARD_BITS // 2)
    return elementwise(number, columns, least)
