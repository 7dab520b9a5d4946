"""The problem on a grid, for every sign class of the denominator at once.

Let s be the sign of q at each point. Then p/q errs by at most h if and only if all the slacks
s·(h·q ± (goal·q − weight·p)) are at least 0. They are linear in the coordinates z of p and q, so
this reads A·z ≥ 0, where a change of class changes only the signs of rows. By Stiemke's theorem
there is no such z if Aᵀ·y = 0 for some y > 0. Non-negative least squares finds either y or z. In a
basis that makes A orthonormal, doubles are enough for that, however small h is.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, from_doubles, to_doubles, zeros
from hiprec_rational.linalg.products.matmul import matmul
from hiprec_rational.linalg.products.threads import scipy_part
from hiprec_rational.methods.minimax.exchange.bases import orthonormal_polynomials, orthonormalising
from hiprec_rational.methods.minimax.exchange.interpolant import Breakdown, Iterate
from hiprec_rational.methods.minimax.exchange.levelling import from_values
from hiprec_rational.methods.minimax.exchange.reference import alternating
from hiprec_rational.methods.minimax.lapack import least_squares
from hiprec_rational.methods.minimax.standard_form.form import Flips, StandardForm
from hiprec_rational.methods.minimax.starts.correction import centred

# Each entry of the table is right to the last bit, and a sum or product adds no more than this.
_ROUNDING = 4 * np.finfo(float).eps
# Least squares takes a few pivots for each unknown. This cap only ends a cycle.
_PIVOTS_PER_UNKNOWN = 100


class Solution(NamedTuple):
    """An iterate that errs by less than `level` on the grid. The `active` points hold it there."""

    iterate: Iterate
    level: float
    peaks: Array
    active: Array


class Discrete:
    """The slacks at the points t, for errors of up to about `level`, which is their unit.

    `denominator` gives the values of a q that is expected to be of the size of the best.
    """

    def __init__(
        self, form: StandardForm, t: Array, denominator: Callable[[Array], Array], level: mpfr
    ) -> None:
        (goal, weight), sizes = form.sample(t), np.abs(denominator(t))
        # A pole all but on one point would make its row drown the others.
        sizes = np.maximum(np.r_[sizes[1:], sizes[-1:]], np.r_[sizes[:1], sizes[:-1]])
        t, goal, weight, sizes = (part[weight > 0] for part in (t, goal, weight, sizes))
        (m, n), self._form, self._t, self._weight = form.degrees, form, t, weight
        above = orthonormal_polynomials(t, weight / sizes, m) * form.scale
        below = orthonormal_polynomials(t, 1 / sizes, n)
        rows = np.r_[
            np.c_[-above, goal[:, None] * below], np.c_[zeros(len(t), m + 1), level * below]
        ]
        self._change = orthonormalising(rows)
        self._p, self._q = above * (sizes / weight)[:, None], below * sizes[:, None]
        table = to_doubles(matmul(rows, self._change)).reshape(2, len(t), -1)
        if not np.isfinite(table).all():
            raise Breakdown
        self._errors, self._heights = table / np.linalg.norm(table, axis=(0, 2))[:, None]
        self._intervals = form.interval_of(t)

    def excludes(self, flips: Flips, level: float) -> bool:
        """Whether every function of this class is shown to err by more than `level`.

        If y ≥ 1 and A·z ≥ 0, then ‖Aᵀy‖·‖z‖ ≥ yᵀA·z ≥ ‖A·z‖. So it is enough that ‖Aᵀy‖, with all
        that rounding may hide, is below the least singular value of A.
        """
        slacks = self._slacks(flips, level)
        basis, triangle = np.linalg.qr(slacks)
        extra = _non_negative(basis.T, -basis.sum(axis=0))
        y = 1 + extra
        doubt = _ROUNDING * (len(y) ** 2 + (np.count_nonzero(extra) + 1) * extra.sum())
        residual = slacks.sum(axis=0) + extra @ slacks
        return bool(np.linalg.norm(residual) + doubt < np.linalg.svd(triangle)[1][-1])

    def solution(self, flips: Flips, levels: list[float]) -> Solution:
        """A function of this class that stays below the first of the levels for which one is found.

        If none is found, the function is the nearest miss. Its q still shows the scale of the best.
        """
        for level in levels:
            basis, triangle = np.linalg.qr(self._slacks(flips, level))
            # The widest margin is set by the face of the rows' convex hull that is nearest to 0.
            rows = np.r_[basis.T, np.ones((1, len(basis)))]
            face = np.flatnonzero(_non_negative(rows, np.eye(len(rows))[-1]))
            z = least_squares(basis[face], np.ones(len(face)))
            if (basis @ z).min() > 0:
                z = centred(basis, z / (basis @ z).mean())
                break
        z, degrees = least_squares(triangle, z), self._form.degrees
        a, b = np.split(np.dot(self._change, from_doubles(z)), [degrees[0] + 1])
        values, heights = (np.dot(self._p, a), np.dot(self._q, b)), self._heights @ z
        if not heights.all():
            raise Breakdown
        peaks = self._t[alternating(self._errors @ z / heights)]
        iterate = from_values(self._t, *values, self._weight, degrees, 0)
        return Solution(iterate, level, peaks, self._t[np.unique(face % len(self._t))])

    def _slacks(self, flips: Flips, level: float) -> Array:
        signs = (-1) ** np.cumsum([0, *flips])[self._intervals]
        heights = level * signs[:, None] * self._heights
        return np.r_[heights + self._errors, heights - self._errors]


def _non_negative(matrix: Array, sides: Array) -> Array:
    """The x ≥ 0 of least ‖matrix·x − sides‖. It is 0 after a failure, and callers check it."""
    try:
        return scipy_part("optimize").nnls(
            matrix, sides, maxiter=_PIVOTS_PER_UNKNOWN * len(matrix)
        )[0]
    except (RuntimeError, ValueError):
        return np.zeros(matrix.shape[1])
