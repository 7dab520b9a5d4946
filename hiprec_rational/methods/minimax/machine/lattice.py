"""The point of a lattice that is closest to a given one, in the maximum norm.

LLL reduction and Babai's rounding give a point that is close in the Euclidean norm. A depth-first
search around it, bounded by linear programs, then lowers the maximum norm.
"""

import math

import numpy as np
from flint import fmpz_mat

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.linalg.products.threads import scipy_part

# The search ignores gains below this share of the distance.
_GAP = 1e-3
# A reduced vector this many times longer than the distance cannot help, and could overflow.
_USELESS_LENGTH = 2**20
# The search solves at most this many linear programs, which take about 3 ms each in 13 dimensions.
_MAX_PROGRAMS = 400
# Larger programs are slower, so fewer are allowed: those with this many entries in all.
_MAX_PROGRAM_ENTRIES = 2 * 10**6


class ReducedLattice:
    """Whole combinations of the rows of a basis, as `reduce_lattice` leaves them.

    `residual` is the target plus the combination that Babai's rounding chose.
    """

    def __init__(self, basis: Array, residual: Array) -> None:
        self.basis, self.residual = basis, residual

    @property
    def distance(self) -> int:
        """The maximum norm of `residual`."""
        return max(map(abs, self.residual))

    def closest(self) -> Array:
        """The shortest residual that the search finds. It is never longer than Babai's."""
        distance = self.distance
        basis = self.basis[np.abs(self.basis).max(axis=1) < _USELESS_LENGTH * distance]
        if not len(basis):
            return self.residual
        search = _Search(
            (basis / distance).astype(float).T, (self.residual / distance).astype(float)
        )
        return self.residual + np.array(search.run(), dtype=object) @ basis


def reduce_lattice(basis: Array, target: Array) -> ReducedLattice:
    """Reduce independent rows of Python integers, and bring the target near 0 by adding them.

    The target joins the basis with one more entry, so large that LLL never swaps it forward and
    only subtracts from it. That is Babai's rounding (Kannan's embedding).
    """
    height = 4 * basis.shape[1] * max(np.abs(basis).max(), np.abs(target).max())
    rows = [[*row, 0] for row in basis.tolist()] + [[*target, height]]
    reduced = np.array([list(map(int, row)) for row in fmpz_mat(rows).lll().tolist()], dtype=object)
    return ReducedLattice(reduced[:-1, :-1], reduced[-1, :-1] * (reduced[-1, -1] // height))


class _Search:
    """Minimises max |residual + columns·z| over whole z, which it fixes from the last entry on."""

    def __init__(self, columns: Array, residual: Array) -> None:
        self._columns, self._residual = columns, residual
        self._best, self._least = [0] * columns.shape[1], 1.0
        self._programs = max(min(_MAX_PROGRAMS, _MAX_PROGRAM_ENTRIES // columns.size), 1)

    def run(self) -> list[int]:
        # The columns' lengths range widely, so the programs are posed in an orthonormal basis.
        self._q, self._r = np.linalg.qr(self._columns)
        self._descend(self._residual, [])
        return self._best

    def _descend(self, residual: Array, fixed: list[int]) -> bool:
        """Search below the last multipliers, `fixed`. False if no better point can lie there."""
        free = len(self._best) - len(fixed)
        bound, z = self._relaxed(residual, free)
        if not bound < (1 - _GAP) * self._least:
            return False
        whole = self._nearest_plane(z)
        distance = np.abs(residual + self._columns[:, :free] @ whole).max()
        if distance < self._least:
            self._best, self._least = [*map(int, whole), *fixed], distance
        if not free:
            return True
        # The bound is convex in this multiplier, so each direction ends at its first failure.
        sides = [(math.floor(z[-1]), -1), (math.floor(z[-1]) + 1, 1)]
        while sides and bound < (1 - _GAP) * self._least:
            sides.sort(key=lambda side: abs(side[0] - z[-1]))
            value, step = sides.pop(0)
            if self._descend(residual + value * self._columns[:, free - 1], [value, *fixed]):
                sides.append((value + step, step))
        return True

    def _nearest_plane(self, z: Array) -> Array:
        """Whole multipliers near z. Each makes up for the rounding of those after it."""
        whole = z.copy()
        for k in reversed(range(len(z))):
            whole[k] = np.rint(
                z[k] + self._r[k, k + 1 : len(z)] @ (z - whole)[k + 1 :] / self._r[k, k]
            )
        return whole

    def _relaxed(self, residual: Array, free: int) -> tuple[float, Array]:
        """The least maximum norm over real multipliers of the first columns, and those."""
        if not free:
            return np.abs(residual).max(), np.zeros(0)
        if self._programs == 0:
            return math.inf, np.zeros(free)
        self._programs -= 1
        q, height = self._q[:, :free], -np.ones((len(residual), 1))
        found = scipy_part("optimize").linprog(
            np.r_[np.zeros(free), 1],
            A_ub=np.block([[q, height], [-q, height]]),
            b_ub=np.r_[-residual, residual],
            bounds=(None, None),
            options={"presolve": False},
        )
        if not found.success:
            return math.inf, np.zeros(free)
        return found.fun, scipy_part("linalg").solve_triangular(self._r[:free, :free], found.x[:-1])
